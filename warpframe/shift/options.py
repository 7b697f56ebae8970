"""What a user asks of a comparison of periods, checked."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import attrs
import numpy as np

from warpframe import parameters
from warpframe.errors import InputError, choose
from warpframe.shift.distributions import critical_rank
from warpframe.warps.grid import DEFAULT_GRID, Array, make_grid

RESAMPLES = {"block": 1000, "paper": 100}
"""Each method, with its number of resamples unless the user gives one."""

METHODS = tuple(RESAMPLES)
MONTHS = tuple(range(1, 13))
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

_RANGE = r"\s*(?:[-–—:]|\.\.|\bto\b)\s*"
A_PERIOD = 'a first and a last year, as in "1970-1990" or [1970, 1990]'


class Period(NamedTuple):
    """Whole years, both ends included."""

    first: int
    last: int

    def __str__(self) -> str:
        return f"{self.first}-{self.last}"


def as_period(given: Any) -> Period:
    """A period from two years or from text such as "1970-1990"; or a `ValueError`."""
    if isinstance(given, str):
        years = [int(year) for year in re.split(_RANGE, given.strip())]
        given = years * 2 if len(years) == 1 else years
    first, last = given
    if not (first == int(first) and last == int(last) and 0 <= first <= last <= 9999):
        raise ValueError(given)
    return Period(int(first), int(last))


def _periods(given: Any) -> tuple[Period, ...]:
    listed = _items(given)
    if len(listed) == 2 and not any(isinstance(item, Iterable) for item in listed):
        listed = [listed]
    return _distinct(map(as_period, listed))


def _months(given: Any) -> tuple[int, ...]:
    months: list[int] = []
    for item in _items(given):
        ends = [_month(end) for end in re.split(_RANGE, str(item).strip(), maxsplit=1)]
        months += [(ends[0] + step - 1) % 12 + 1 for step in range((ends[-1] - ends[0]) % 12 + 1)]
    return _distinct(sorted(months))


def _month(word: str) -> int:
    if word.isdigit():
        return MONTHS[MONTHS.index(int(word))]
    (month,) = (m for m in MONTHS if MONTH_NAMES[m - 1].casefold().startswith(word.casefold()))
    return month


def _methods(given: Any) -> tuple[str, ...]:
    return _distinct(choose("method", method, METHODS) for method in _items(given))


def _items(given: Any) -> list[Any]:
    if isinstance(given, str):
        return given.split(",")
    return list(given) if isinstance(given, Iterable) else [given]


def _distinct(items: Iterable[Any]) -> tuple[Any, ...]:
    if not (distinct := tuple(dict.fromkeys(items))):
        raise ValueError("empty")
    return distinct


@attrs.frozen(kw_only=True, eq=False, slots=False)
class ShiftOptions:
    """The keywords of `compare_periods`, but for the record and the seed."""

    reference: Period = parameters.checked(as_period, A_PERIOD)
    periods: tuple[Period, ...] | None = parameters.checked(
        _periods, f"a list of periods, each {A_PERIOD}", None
    )
    months: tuple[int, ...] | None = parameters.checked(
        _months, 'numbers from 1 to 12, names, or a range such as "Dec-Feb"', None
    )
    methods: tuple[str, ...] = parameters.checked(_methods, '"block", "paper" or both', METHODS)
    level: float = parameters.number(0.95, above=0, below=1)
    splits: int = parameters.count(50, least=2, most=10_000)
    resamples: int | None = parameters.count(None, least=2, most=100_000)
    grid: Array = attrs.field(default=DEFAULT_GRID, converter=make_grid)

    def __attrs_post_init__(self) -> None:
        if not ((self.grid > 0) & (self.grid < 1)).any():
            raise InputError("grid needs a point between 0 and 1, where warps can differ")
        fewest = min(map(self.resamples_for, self.methods))
        if critical_rank(self.level, fewest) > fewest:
            needed = np.ceil(self.level / (1 - self.level) - 1e-6)
            raise InputError(
                f"a band at level {self.level} needs resamples of {needed:,.0f} or more, "
                f"got {fewest}"
            )

    def resamples_for(self, method: str) -> int:
        """B for one method."""
        return self.resamples or RESAMPLES[method]
