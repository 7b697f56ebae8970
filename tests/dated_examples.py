"""Small synthetic records for the tests of period comparisons."""

import numpy as np
import pandas as pd

import warpframe as wf


def daily(first, last, *, seed=0, year_sd=0.0, shift_from=None, shift=0.0, decimals=None):
    """Standard normal readings, with a level for each year and a shift from some year on."""
    rng = np.random.default_rng(seed)
    days = pd.date_range(f"{first}-01-01", f"{last}-12-31")
    levels = rng.normal(0, year_sd, last - first + 1)[days.year - first]
    values = rng.normal(size=days.size) + levels + shift * (days.year >= (shift_from or last + 1))
    return pd.Series(values if decimals is None else values.round(decimals), days, name="temp")


def weather(first, last, freq="3h"):
    """An unchanged climate, with warm summers and warm afternoons."""
    times = pd.date_range(f"{first}-01-01", f"{last}-12-31 23:00", freq=freq)
    cycles = 8 * np.cos(2 * np.pi * times.day_of_year / 365) + 4 * np.cos(np.pi * times.hour / 12)
    noise = np.random.default_rng(0).normal(size=times.size)
    return pd.Series((10 - cycles.values + noise).round(1), times, name="temp")


def autoregression(years, correlation, rng):
    """Yearly levels of variance 1."""
    levels = rng.normal(size=years)
    for year in range(1, years):
        levels[year] = correlation * levels[year - 1] + np.sqrt(1 - correlation**2) * levels[year]
    return levels


def annual(values, first=1961):
    return pd.Series(values, pd.date_range(str(first), periods=len(values), freq="YS"))


def compare_one(series, period, reference, method="block", **options):
    """The result of one method in one period."""
    options = {"rng": 0, "resamples": 199, **options}
    result = wf.compare_periods(series, [period], reference=reference, methods=method, **options)
    return result.isel(period=0, method=0)


def median_shift(result):
    return result["quantile_shift"].sel(t=0.5).values


def write_record(path, series):
    series.rename_axis("date").to_csv(path)
    return path
