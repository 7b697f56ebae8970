"""What a user asks of a comparison of periods, checked."""

import re
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from warpframe import parameters
from warpframe.errors import InputError, choose
from warpframe.shift.distributions import critical_rank
from warpframe.shift.methods import METHODS
from warpframe.shift.periods import A_PERIOD, MONTH_NAMES, MONTHS, RANGE, Period, as_period
from warpframe.warps.grid import DEFAULT_GRID, Array, make_grid


def _periods(given: Any) -> tuple[Period, ...]:
    listed = _items(given)
    if len(listed) == 2 and not any(isinstance(item, Iterable) for item in listed):
        listed = [listed]
    return _distinct(map(as_period, listed))


def _months(given: Any) -> tuple[int, ...]:
    months: list[int] = []
    for item in _items(given):
        ends = [_month(end) for end in re.split(RANGE, str(item).strip(), maxsplit=1)]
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
    methods: tuple[str, ...] = parameters.checked(_methods, "names of methods", tuple(METHODS))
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
        return self.resamples or METHODS[method].resamples
