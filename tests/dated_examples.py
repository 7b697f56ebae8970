"""Small synthetic records for the tests of period comparisons."""

import numpy as np
import pandas as pd


def daily(first, last, *, seed=0, year_sd=0.0, shift_from=None, shift=0.0, decimals=None):
    """Standard normal readings, with a level for each year and a shift from some year on."""
    rng = np.random.default_rng(seed)
    days = pd.date_range(f"{first}-01-01", f"{last}-12-31")
    levels = rng.normal(0, year_sd, last - first + 1)[days.year - first]
    values = rng.normal(size=days.size) + levels + shift * (days.year >= (shift_from or last + 1))
    return pd.Series(values if decimals is None else values.round(decimals), days, name="temp")


def write_record(path, series):
    series.rename_axis("date").to_csv(path)
    return path
