"""What a user asks of a comparison of periods, checked."""

import itertools
from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np

from warpframe import parameters
from warpframe.climate.shift.distributions import critical_rank
from warpframe.climate.shift.methods import DEFAULTS, METHODS, TRUSTED
from warpframe.climate.shift.periods import (
    A_PERIOD,
    Period,
    Season,
    as_months,
    as_period,
    as_season,
)
from warpframe.errors import InputError, choose
from warpframe.parameters.values import require
from warpframe.warps.grid import DEFAULT_GRID, Array, make_grid

# Resamples or splits, times grid points: the curves of one period that are in memory at once.
_MOST_VALUES = 25_000_000
_MOST_ITEMS = 100_000
_FOUR_SEASONS = ("DJF", "MAM", "JJA", "SON")


def _periods(given: Any) -> tuple[Period, ...]:
    listed = _items(given)
    if len(listed) == 2 and not any(isinstance(item, Iterable) for item in listed):
        listed = [listed]
    return _distinct(map(as_period, listed))


def _months(given: Any) -> tuple[int, ...]:
    return _distinct(sorted(month for item in _items(given) for month in as_months(item)))


def _seasons(given: Any) -> tuple[Season, ...]:
    listed = _items(given)
    if [str(item).strip().casefold() for item in listed] == ["all"]:
        listed = list(_FOUR_SEASONS)
    return _distinct(map(as_season, listed))


def _methods(given: Any) -> tuple[str, ...]:
    return _distinct(choose("method", method, METHODS) for method in _items(given))


def _items(given: Any) -> list[Any]:
    if isinstance(given, str):
        return given.split(",")
    listed = [*itertools.islice(given, _MOST_ITEMS + 1)] if isinstance(given, Iterable) else [given]
    return require(listed, len(listed) <= _MOST_ITEMS)


def _distinct(items: Iterable[Any]) -> tuple[Any, ...]:
    distinct = tuple(dict.fromkeys(items))
    return require(distinct, distinct)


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
    seasons: tuple[Season, ...] | None = parameters.checked(
        _seasons, 'initials of months such as "DJF", ranges such as "Nov-Mar", or "all"', None
    )
    hours: bool = parameters.flag(True)
    methods: tuple[str, ...] | None = parameters.checked(_methods, "names of methods", None)
    level: float = parameters.number(0.95, above=0, below=1)
    splits: int = parameters.count(50, least=2, most=10_000)
    resamples: int | None = parameters.count(None, least=2, most=100_000)
    grid: Array = attrs.field(default=DEFAULT_GRID, converter=make_grid)

    def methods_for(self, many_places: bool) -> tuple[str, ...]:
        """The methods to run, checked against the other options."""
        methods = self.methods or ((TRUSTED,) if many_places else DEFAULTS)
        for season in self.seasons or ():
            if self.months and set(self.months).isdisjoint(season.months):
                raise InputError(f"the season {season.name} has none of the months to keep")
        if not ((self.grid > 0) & (self.grid < 1)).any():
            raise InputError("grid needs a point between 0 and 1, where warps can differ")
        # The band of the quantile shifts has as many resamples as the trusted method.
        resamples = [self.resamples_for(name) for name in (TRUSTED, *methods)]
        if critical_rank(self.level, min(resamples)) > min(resamples):
            needed = np.ceil(self.level / (1 - self.level) - 1e-6)
            raise InputError(
                f"a band at level {self.level} needs resamples of {needed:,.0f} or more, "
                f"got {min(resamples)}"
            )
        splits = self.splits if "paper" in methods else 0
        for name, count in ("resamples", max(resamples)), ("splits", splits):
            if count * self.grid.size > _MOST_VALUES:
                raise InputError(
                    f"{count:,} {name} times a grid of {self.grid.size:,} points is past the "
                    f"limit of {_MOST_VALUES:,}"
                )
        return methods

    def resamples_for(self, method: str) -> int:
        """The number of resamples that one method draws."""
        return self.resamples or METHODS[method].resamples
