"""A record cut into periods, and the reasons to doubt a period."""

from collections.abc import Iterator
from typing import Any, Self

import attrs
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from warpframe.errors import InputError
from warpframe.shift.periods import MONTH_DAYS, MONTH_NAMES, MONTHS, Period
from warpframe.warps.grid import Array

ENOUGH_YEARS = 5
"""With fewer years than this, bands from resampled years rest on too few distinct resamples."""

# The part of the readings that would have to change month to even the months out, and so the most
# that they can move a distribution function. One month missing in ten years stays just under it.
_UNEVEN = 0.008


@attrs.frozen(eq=False)
class Sample:
    """The readings of one period, by year."""

    name: str
    by_year: dict[int, Array]
    by_month: NDArray[np.int64]

    @property
    def size(self) -> int:
        """The number of readings."""
        return int(self.by_month.sum())

    def pooled(self) -> Array:
        """All the readings."""
        return np.concatenate(list(self.by_year.values()))

    def span(self) -> tuple[float, float]:
        """The least and the greatest reading."""
        years = self.by_year.values()
        return min(year[0] for year in years), max(year[-1] for year in years)


@attrs.frozen(eq=False)
class Record:
    """The readings in the chosen months: sorted within each year, and counted by month."""

    by_year: dict[int, Array]
    by_month: dict[int, NDArray[np.int64]]
    months: tuple[int, ...]

    @classmethod
    def of(cls, series: xr.DataArray, months: tuple[int, ...] | None) -> Self:
        """The record of a dated series, without its missing values."""
        months = months or MONTHS
        clock, values = series[series.dims[0]].dt, np.asarray(series.values, dtype=float)
        if np.isinf(values).any():
            at = series[series.dims[0]].values[np.isinf(values).argmax()]
            raise InputError(f"the series is infinite at {at}")
        year, month = clock.year.values, clock.month.values
        rows = np.flatnonzero(~np.isnan(values) & np.isin(month, months))
        if not rows.size:
            raise InputError(f"the series has no values{_in_months(months)}")
        rows = rows[np.argsort(year[rows], kind="stable")]
        groups = np.split(rows, np.flatnonzero(np.diff(year[rows])) + 1)
        years = {int(year[group[0]]): group for group in groups}
        return cls(
            {y: np.sort(values[group]) for y, group in years.items()},
            {
                y: np.bincount(month[group].astype(int) - 1, minlength=12)
                for y, group in years.items()
            },
            months,
        )

    def years_in(self, period: Period) -> list[int]:
        """The years of a period that have readings."""
        return [year for year in self.by_year if period.first <= year <= period.last]

    def decades(self) -> list[Period]:
        """The calendar decades, each from its first year with readings to its last."""
        starts = dict.fromkeys(year // 10 * 10 for year in self.by_year)
        decades = (self.years_in(Period(start, start + 9)) for start in starts)
        return [Period(years[0], years[-1]) for years in decades]

    def sample(self, period: Period, role: str) -> Sample:
        """The readings of a period, which must vary."""
        name, years = f"the {role} {period}", self.years_in(period)
        if not years:
            raise InputError(
                f"{name} has no data{_in_months(self.months)}; "
                f"the record runs from {min(self.by_year)} to {max(self.by_year)}"
            )
        by_month = np.sum([self.by_month[year] for year in years], axis=0)
        sample = Sample(name, {year: self.by_year[year] for year in years}, by_month)
        low, high = sample.span()
        if low == high:
            raise InputError(f"the series is constant in {name}: every value is {low:g}")
        return sample

    def warnings(self, sample: Sample) -> Iterator[str]:
        """The reasons not to take a comparison with this sample at face value."""
        if (years := len(sample.by_year)) == 1:
            yield f"{sample.name} has too few years for a band: one year cannot be resampled"
        elif years < ENOUGH_YEARS:
            yield (
                f"{sample.name} has too few years for a band to be trusted: {years}, "
                f"where it takes {ENOUGH_YEARS}"
            )
        chosen = np.array(self.months) - 1
        shares, days = sample.by_month[chosen] / sample.size, MONTH_DAYS[chosen]
        # Monthly readings are even when each month has as many, and others when each day has.
        if (
            min(np.abs(shares - even).sum() / 2 for even in (days / days.sum(), 1 / days.size))
            > _UNEVEN
        ):
            cover = shares / days
            least, most = (MONTH_NAMES[month] for month in chosen[[cover.argmin(), cover.argmax()]])
            yield (
                f"the months of {sample.name} are unevenly covered: {least} has "
                f"{cover.min() / cover.max():.0%} as many values a day as {most}. "
                "A missing season looks like a shift; choose other years, or only some months"
            )
        low, high = sample.span()
        if not any(((year > low) & (year < high)).any() for year in sample.by_year.values()):
            yield f"{sample.name} has only two distinct values, whose shares a warp cannot show"


def as_series(series: Any) -> xr.DataArray:
    """A user's dated series as a DataArray of numbers over one dimension of dates."""
    if isinstance(series, pd.Series) and isinstance(series.index, pd.DatetimeIndex):
        dates = series.index.tz_localize(None)
        series = xr.DataArray(
            series.to_numpy(na_value=np.nan), {"time": dates}, "time", series.name
        )
    wanted = "series must be a DataArray or a pandas Series of numbers over dates"
    if not isinstance(series, xr.DataArray):
        undated = " without a DatetimeIndex" if isinstance(series, pd.Series) else ""
        raise InputError(f"{wanted}, got {type(series).__name__}{undated}")
    if series.ndim != 1:
        raise InputError(f"{wanted}, got the dimensions {series.dims}")
    if series.dtype.kind not in "iuf":
        raise InputError(f"{wanted}, got values of type {series.dtype}")
    if not hasattr(getattr(series[series.dims[0]], "dt", None), "year"):
        raise InputError(f"{wanted}, but its coordinate {series.dims[0]!r} holds no dates")
    return series


def _in_months(months: tuple[int, ...]) -> str:
    return "" if months == MONTHS else f" in {', '.join(MONTH_NAMES[m - 1] for m in months)}"
