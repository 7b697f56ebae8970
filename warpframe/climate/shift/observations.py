"""The readings of one place, each with its year and its cell: a month and an hour of the day."""

from typing import Any, Self, TypeAlias

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warpframe.climate.shift.periods import MONTHS, Period, Season
from warpframe.errors import InputError
from warpframe.warps.grid import Array

Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Mask: TypeAlias = NDArray[np.bool_]

HOURS = 24
CELLS = 12 * HOURS
# In standard deviations of the whole sum. Steady hours exceed it in 1 record of 100,000.
_CUSUM_LIMIT = 2.5


@attrs.frozen(eq=False)
class TimeParts:
    """The times of a record, in any calendar. `hour` is the nearest, so that 05:52 is 6."""

    year: Integers
    month: Integers
    day: Integers
    days_in_month: Integers
    hour: Integers

    @classmethod
    def of(cls, times: Any) -> Self:
        """The parts of an index of pandas or cftime dates."""
        hour = (np.asarray(times.hour) + (np.asarray(times.minute) >= 30)) % HOURS
        small = (times.month, times.day, times.days_in_month, hour)
        return cls(np.asarray(times.year, np.int32), *(np.asarray(part, np.int8) for part in small))

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(part[rows] for part in attrs.astuple(self, recurse=False)))

    def new_day(self) -> Mask:
        """Which times are the first of their day."""
        return starts(self.year) | starts(self.month) | starts(self.day)


@attrs.frozen(eq=False)
class Observations:
    """The values of one place in order of time. Their cells are numbered 24·(month − 1) + hour."""

    values: Array
    year: Integers
    cell: Integers

    @classmethod
    def of(
        cls,
        values: Array,
        dates: TimeParts,
        months: tuple[int, ...] | None,
        season: Season | None,
        hours: bool,
    ) -> Self:
        """The readings in these months and this season. Without `hours`, a cell is a month."""
        if np.isinf(values).any():
            raise InputError("the series has an infinite value")
        if (missing := np.isnan(values)).all():
            raise InputError("the series has no values")
        if missing.any():
            values, dates = values[~missing], dates[~missing]
        year, wanted = dates.year, np.isin(dates.month, months or MONTHS)
        if season:
            year, in_season = _season_years(dates, season)
            wanted &= in_season
        return cls(values, year, _cells(dates, hours))[wanted]

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.values[rows], self.year[rows], self.cell[rows])

    def __len__(self) -> int:
        return self.values.size

    def within(self, period: Period) -> Self:
        """The readings of some years."""
        return self[slice(*self.year.searchsorted([period.first, period.last + 1]))]

    def by_year(self) -> tuple[Integers, Integers]:
        """The years that have readings, and the position among them of each reading's year."""
        first = starts(self.year)
        return self.year[first], first.cumsum() - 1

    def counts(self) -> Integers:
        """The number of readings by year, month and hour."""
        years, row = self.by_year()
        counts = np.bincount(row * CELLS + self.cell, minlength=years.size * CELLS)
        return counts.reshape(years.size, 12, HOURS)

    def without_short_years(self) -> Self:
        """Drop the years with under half the usual months: they are unlike the others."""
        months = self.counts().any(axis=2).sum(axis=1)
        short = months < np.median(months) / 2
        return self[~short[self.by_year()[1]]] if short.any() else self

    def yearly_ranks(self) -> Array:
        """The mean rank of each year's readings, after removing the daily and yearly cycles."""
        _, position = distinct_values(self.values)
        counts = np.bincount(position)
        mid_ranks = (counts.cumsum() - counts / 2) / len(self)
        ranks = self.anomalies(mid_ranks[position])
        row = self.by_year()[1]
        return np.bincount(row, ranks) / np.bincount(row)

    def anomalies(self, numbers: Array) -> Array:
        """Subtract from a number for each reading the mean of those in the same cell."""
        cell_means = np.bincount(self.cell, numbers) / np.bincount(self.cell).clip(1)
        return np.asarray(numbers - cell_means[self.cell])


def distinct_values(values: Array) -> tuple[Array, Integers]:
    """The distinct values in increasing order, and the position among them of each value."""
    # Hashing is several times faster than sorting for rounded values, and slower for others.
    first = values[:10_000]
    if np.unique(first).size < first.size / 10:
        position, distinct = pd.factorize(values, sort=True)
        return distinct, position
    return np.unique(values, return_inverse=True)


def starts(ordered: NDArray[Any]) -> Mask:
    """Where each run of equal values begins."""
    first = np.ones(ordered.size, dtype=bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return first


def _cells(dates: TimeParts, hours: bool) -> Integers:
    # The date of an annual value, and the hour of a monthly one, are only labels.
    if starts(dates.year).all():
        return np.zeros(dates.year.size, dtype=np.int16)
    cells = HOURS * (dates.month.astype(np.int16) - 1)
    is_monthly = (starts(dates.year) | starts(dates.month)).all()
    if not hours or is_monthly or _is_daily_at_steady_hours(dates):
        return cells
    return np.asarray(cells + _standard_hours(dates)[dates.hour])


def _is_daily_at_steady_hours(dates: TimeParts) -> bool:
    """Whether a day has one reading, at hours that scatter alike all through the record.

    Such hours, like those of daily maxima, need no balancing. A CUSUM test on the hours, taken as
    points on a circle, looks for a change in them.
    """
    if not dates.new_day().all():
        return False
    points = np.exp(2j * np.pi * np.arange(HOURS) / HOURS)[dates.hour]
    deviations = points - points.mean()
    # Where the hour never changes, both sides are rounding errors.
    limit = _CUSUM_LIMIT * np.linalg.norm(deviations) + 1e-6
    return bool(np.abs(deviations.cumsum()).max() <= limit)


def _standard_hours(dates: TimeParts) -> Integers:
    """Map each hour to a standard one, merging neighbours that daylight saving alternates."""
    standard = np.arange(HOURS, dtype=np.int8)
    new_day = dates.new_day()
    by_day = np.zeros((new_day.sum(), HOURS), dtype=bool)
    by_day[new_day.cumsum() - 1, dates.hour] = True
    by_year = np.logical_or.reduceat(by_day, np.flatnonzero(starts(dates.year[new_day])))

    def shared(read: Mask) -> Array:
        """For each hour and the next: the rows with both, as a share of those with the rarer."""
        later = np.roll(read, -1, axis=1)
        rarer = np.minimum(read.sum(axis=0), later.sum(axis=0))
        return np.asarray((read & later).sum(axis=0) / rarer.clip(1))

    # Under daylight saving, two hours occur in the same years but hardly ever on the same day.
    alternates = (shared(by_day) < 0.1) & (shared(by_year) > 0.5)
    paired: set[int] = set()
    for hour in np.flatnonzero(alternates).tolist():
        pair = {hour, (hour + 1) % HOURS}
        if paired.isdisjoint(pair):
            standard[list(pair)] = hour
            paired |= pair
    return standard


def _season_years(dates: TimeParts, season: Season) -> tuple[Integers, Mask]:
    """The year in which each reading's season ends, and whether it is in a whole season."""
    if starts(dates.year).all():
        raise InputError("the series has one value a year, and so no seasons")
    last_month = season.months[-1]
    year = dates.year + (dates.month > last_month)
    # The middle of each day in months from the year 0, or that of the month for monthly values.
    days = dates[dates.new_day()]
    months = 12 * days.year + days.month - 1
    times = months + (0.5 if starts(months).all() else (days.day - 0.5) / days.days_in_month)
    step = np.median(np.diff(times))
    end = 12 * year + last_month
    start = end - len(season.months)
    whole = (times[0] - step <= start) & (end <= times[-1] + step)
    return year, whole & np.isin(dates.month, season.months)
