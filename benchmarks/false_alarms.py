"""How often `compare_periods` finds a shift where there is none, and one that is there.

    python benchmarks/false_alarms.py alarms
    python benchmarks/false_alarms.py power
    python benchmarks/false_alarms.py splits RECORD.csv --value temp_c

`alarms` and `power` draw synthetic records whose yearly levels follow an autoregression. `splits`
shuffles the full years of a real record, so that nothing has changed. All use only public names,
and so measure any release.
"""

import argparse
import functools
import warnings
import zlib
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal

import warpframe as wf

START, RESAMPLES = 1900, 199
YEAR_SD, WEATHER_SD, SEASON_AMPLITUDE = 0.6, 3, 8
CORRELATIONS = (0, 0.3, 0.5)
FREQUENCIES = {"annual": "YS", "monthly": "MS"}


class Design(NamedTuple):
    """The record ends with the period, `gap` years after the reference; below 0 they overlap."""

    readings: str
    period: int
    reference: int
    gap: int = 0

    @property
    def years(self) -> int:
        """The length of the record."""
        return self.reference + self.gap + self.period


DESIGNS = [
    *(Design("daily", *years) for years in [(10, 30), (30, 30), (5, 30), (2, 30)]),
    *(Design("daily", *years) for years in [(11, 21, -6), (11, 21, -11), (10, 10), (5, 5), (2, 5)]),
    *(Design("annual", *years) for years in [(10, 30), (2, 30), (10, 10)]),
    *(Design(readings, 10, 30) for readings in ("monthly", "noise", "whole degrees", "rain")),
    *(Design(readings, 10, 30) for readings in ("annual counts", "thinned", "rounded once")),
]
POWER = [
    (Design("daily", 10, 30), 0.75),
    (Design("daily", 30, 30), 0.5),
    (Design("daily", 5, 30), 1),
    (Design("daily", 11, 21, -1), 0.8),
    (Design("daily", 10, 10), 0.9),
    (Design("daily", 5, 5), 1.4),
    (Design("monthly", 10, 30), 0.9),
    (Design("annual", 10, 30), 0.75),
]


@functools.cache
def calendar(years: int, frequency: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times of a record, the number of each one's year, and the seasonal cycle."""
    times = pd.date_range(str(START), f"{START + years - 1}-12-31 23:00", freq=frequency)
    cycle = -SEASON_AMPLITUDE * np.cos(2 * np.pi * times.day_of_year.values / 365.25)
    return times.values, times.year.values - START, cycle


def autoregression(size: int, correlation: float, rng: np.random.Generator) -> np.ndarray:
    """A stationary series of variance 1."""
    noise = rng.normal(size=size)
    noise[1:] *= np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], noise)


def draw(
    design: Design, correlation: float, shift: float, rng: np.random.Generator
) -> xr.DataArray:
    """A synthetic record, with `shift` added to the period."""
    kind = design.readings
    times, year, cycle = calendar(design.years, FREQUENCIES.get(kind.split()[0], "D"))
    late = year >= design.years - design.period
    level = YEAR_SD * autoregression(design.years, correlation, rng)[year] + shift * late
    weather = rng.normal(0, WEATHER_SD, year.size)
    values = (level + cycle + weather).round(1)
    if kind == "annual":
        values = level
    elif kind == "annual counts":
        values = rng.poisson(2 * np.exp(level))
    elif kind == "noise":  # the years have no level of their own
        values = weather
    elif kind == "monthly":
        values = level + cycle + weather / 3
    elif kind == "whole degrees":
        values = ((level + weather) / 3).round()
    elif kind == "rain":
        wet = rng.random(year.size) < 0.3 * np.exp(level / 3)
        values = (wet * rng.gamma(0.7, 6 * np.exp(level / 3))).round(1)
    elif kind == "thinned":  # the period is read on one day in ten
        values[late & (rng.random(year.size) > 0.1)] = np.nan
    elif kind == "rounded once":  # the reference is in whole degrees, and the period in tenths
        values = np.where(late, (level + weather).round(1), (level + weather).round())
    return xr.DataArray(values, {"time": times}, "time")


def findings(
    series: xr.DataArray, design: Design, rng: np.random.Generator, method: str = "block"
) -> tuple[bool, bool]:
    """Whether the verdict is a shift, and whether the band of the quantile shifts leaves 0."""
    last = START + design.years - 1
    try:
        result = wf.compare_periods(
            series,
            [(last - design.period + 1, last)],
            reference=(START, START + design.reference - 1),
            methods=method,
            resamples=RESAMPLES if method == "block" else None,
            rng=rng,
        )
    except wf.InputError:  # release 0.1.0 refuses a period that lies beyond the reference
        return False, False
    beyond = (result["quantile_shift_lower"] > 0) | (result["quantile_shift_upper"] < 0)
    return result["shifted"].item(), beyond.any().item()


def rates(design: Design, correlation: float, shift: float, records: int) -> str:
    """The rates of both findings, as two cells. Every release is given the same records."""
    seed = zlib.crc32(repr((design, correlation, shift)).encode())
    streams = np.random.default_rng(seed).spawn(records)
    found = [findings(draw(design, correlation, shift, rng), design, rng) for rng in streams]
    return " | ".join(f"{100 * rate:.1f}" for rate in np.mean(found, axis=0))


def shuffled(years: list[xr.DataArray], count: int, rng: np.random.Generator) -> xr.DataArray:
    """Some years at random, dated as if they followed one another from `START`."""
    chosen = [years[index] for index in rng.choice(len(years), count, replace=False)]
    times = [
        np.datetime64(f"{START + place}-01")
        + (month := t.astype("M8[M]")).astype(int) % 12
        + (t - month)
        for place, t in enumerate(year["time"].values for year in chosen)
    ]
    values = np.concatenate([year.values for year in chosen])
    return xr.DataArray(values, {"time": np.concatenate(times)}, "time")


def print_splits(series: xr.DataArray, records: int) -> None:
    """The false alarms of each method over random splits of a real record."""
    years = [year for _, year in series.groupby("time.year")]
    usual = np.median([year.size for year in years])
    years = [year for year in years if year.size >= 0.95 * usual]
    print("period | reference | gap | block | quantile band | paper")
    for design in Design("", 11, 21), Design("", 11, 21, -6), Design("", 2, 21):
        rng = np.random.default_rng(design.years)
        block, paper = (
            np.mean(
                [findings(shuffled(years, design.years, rng), design, rng, name) for _ in range(n)],
                axis=0,
            )
            for name, n in [("block", records), ("paper", max(1, records // 20))]
        )
        print(*design[1:], *(f"{100 * x:.1f}" for x in (*block, paper[0])), sep=" | ", flush=True)


def main() -> None:
    """Print a table of rates, in per cent."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", choices=["alarms", "power", "splits"])
    parser.add_argument("files", nargs="*", help="the record to split")
    parser.add_argument("--value", help="its column")
    parser.add_argument("--records", type=int, default=500, help="for each rate (default 500)")
    parser.add_argument("--readings", help="only the designs with these, as in annual")
    given = parser.parse_args()
    warnings.simplefilter("ignore", wf.WarpframeWarning)
    if given.study == "splits":
        print_splits(wf.read_series(given.files, value=given.value), given.records)
        return
    cases = {design: [(correlation, 0.0) for correlation in CORRELATIONS] for design in DESIGNS}
    if given.study == "power":
        cases = {design: [(0, shift)] for design, shift in POWER}
    print("readings | period | reference | gap | verdict and quantile band, for each case")
    for design, settings in cases.items():
        if given.readings in (None, design.readings):
            cells = (rates(design, *setting, given.records) for setting in settings)
            print(*design, *cells, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
