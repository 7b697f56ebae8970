"""Periods of years, months and seasons, as users write them."""

import re
from typing import Any, NamedTuple

import numpy as np

MONTHS = tuple(range(1, 13))
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
A_PERIOD = 'a first and a last year, as in "1970-1990" or [1970, 1990]'

_RANGE = r"\s*(?:[-–—:]|\.\.|\bto\b)\s*"
_INITIALS = "JFMAMJJASOND"


class Period(NamedTuple):
    """Whole years, both ends included."""

    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first}-{self.last}"


class Season(NamedTuple):
    """Consecutive months. It counts in the year of its last month."""

    name: str
    months: tuple[int, ...]


def as_period(given: Any) -> Period:
    """A period from two years or from text such as "1970-1990"; or a `ValueError`."""
    if isinstance(given, str):
        years = [int(year) for year in re.split(_RANGE, given.strip())]
        given = years * 2 if len(years) == 1 else years
    first, last = given
    if not (first == int(first) and last == int(last) and 0 <= first <= last <= 9999):
        raise ValueError(given)
    return Period(int(first), int(last))


def as_months(given: Any) -> tuple[int, ...]:
    """The months of a number, a name or a range such as "Dec-Feb"; or a `ValueError`."""
    ends = [_month(end) for end in re.split(_RANGE, str(given).strip(), maxsplit=1)]
    return _consecutive(ends[0], (ends[-1] - ends[0]) % 12 + 1)


def as_season(given: Any) -> Season:
    """A season from initials such as "DJF", or from a range of months; or a `ValueError`."""
    if isinstance(given, Season):
        return given
    name = str(given).strip().upper()
    if 2 <= len(name) <= 12 and name in 2 * _INITIALS:
        return Season(name, _consecutive((2 * _INITIALS).index(name) + 1, len(name)))
    months = as_months(given)
    ends = dict.fromkeys(MONTH_NAMES[month - 1][:3] for month in (months[0], months[-1]))
    return Season("-".join(ends), months)


def _month(word: str) -> int:
    if word.isdigit():
        return MONTHS[MONTHS.index(int(word))]
    (month,) = (m for m in MONTHS if MONTH_NAMES[m - 1].casefold().startswith(word.casefold()))
    return month


def _consecutive(first: int, count: int) -> tuple[int, ...]:
    return tuple((first + step - 1) % 12 + 1 for step in range(count))
