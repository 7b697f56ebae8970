"""Periods of years, and months."""

import re
from typing import Any, NamedTuple

import numpy as np

MONTHS = tuple(range(1, 13))
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

RANGE = r"\s*(?:[-–—:]|\.\.|\bto\b)\s*"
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
        years = [int(year) for year in re.split(RANGE, given.strip())]
        given = years * 2 if len(years) == 1 else years
    first, last = given
    if not (first == int(first) and last == int(last) and 0 <= first <= last <= 9999):
        raise ValueError(given)
    return Period(int(first), int(last))
