"""A synthetic temperature record with known shifts, to try the analysis without any data."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import xarray as xr

from warpframe import parameters
from warpframe.climate.shift.periods import A_PERIOD, Period, as_period
from warpframe.errors import InputError, located
from warpframe.warps.blocks import require_memory

_MOST_READINGS = 2 * 10**7
# At the peak of a comparison, as measured.
_NUMBERS_PER_READING = 17


def _shifts(given: Any) -> dict[str, float]:
    shifts = {str(as_period(years)): float(shift) for years, shift in dict(given).items()}
    if len(shifts) < len(given) or not np.isfinite(list(shifts.values())).all():
        raise ValueError(given)
    return shifts


@attrs.frozen(kw_only=True)
class Synthetic:
    """The sum of a mean, seasons, autocorrelated weather, a level for each year, and the shifts."""

    years: Period = parameters.checked(as_period, A_PERIOD)
    shifts: Mapping[str, float] = parameters.checked(
        _shifts, 'a table of periods and numbers, as in { "2010-2019" = 1.5 }', {}
    )
    readings_per_day: int = parameters.count(1, most=1440)
    mean: float = parameters.number(10)
    season_amplitude: float = parameters.number(8)
    weather_sd: float = parameters.number(3, above=0)
    weather_days: float = parameters.number(3, above=0)
    year_sd: float = parameters.number(0.5, above=0)

    def __attrs_post_init__(self) -> None:
        if (readings := self._readings()) > _MOST_READINGS:
            raise InputError(f"at most {_MOST_READINGS:,} readings are made, got {readings:,}")
        for period in map(as_period, self.shifts):
            if period.last < self.years.first or period.first > self.years.last:
                raise InputError(f"the shift of {period} lies outside the years {self.years}")

    def series(self, rng: np.random.Generator) -> xr.DataArray:
        """The record, rounded to a tenth of a degree as real ones are."""
        from scipy.signal import lfilter

        require_memory(
            _NUMBERS_PER_READING * self._readings(),
            f"comparing {self._readings():,} synthetic readings",
            "ask for fewer years or readings_per_day",
        )
        bounds = np.array([self.years.first, self.years.last + 1]) - 1970
        start, end = bounds.astype("M8[Y]").astype("M8[s]")
        times = np.arange(start, end, np.timedelta64(86_400 // self.readings_per_day, "s"))
        years = times.astype("M8[Y]")
        phase = (times - years) / np.timedelta64(1, "D") / 365.25
        kept = np.exp(-1 / (self.weather_days * self.readings_per_day))
        gusts = rng.normal(0, self.weather_sd, times.size)
        gusts[1:] *= np.sqrt(1 - kept**2)
        levels = rng.normal(self.mean, self.year_sd, bounds[1] - bounds[0])
        calendar = np.arange(*bounds) + 1970
        for name, shift in self.shifts.items():
            first, last = as_period(name)
            levels[(calendar >= first) & (calendar <= last)] += shift
        values = levels[years.astype(int) - bounds[0]] + lfilter([1], [1, -kept], gusts)
        values -= self.season_amplitude * np.cos(2 * np.pi * phase)
        about = {"long_name": "synthetic temperature", "units": "degC"}
        return xr.DataArray(values.round(1), {"time": times}, "time", "temperature", about)

    def account(self) -> str:
        """What the record is, in a sentence."""
        truth = ", ".join(f"{shift:+g} degC in {years}" for years, shift in self.shifts.items())
        return f"The record is synthetic, {self.years}. Its true shift: {truth or 'none'}."

    def _readings(self) -> int:
        return (self.years.last - self.years.first + 1) * 365 * self.readings_per_day


def declare_synthetic(given: Any) -> Synthetic:
    """The record that a ``[synthetic]`` table declares."""
    if not isinstance(given, Mapping):
        raise TypeError(given)
    with located("synthetic"):
        return parameters.build(Synthetic, given, "key")
