"""A comparison of periods as a table, with the sentences to read it by."""

import json

import numpy as np
import xarray as xr

from warpframe.errors import counted
from warpframe.report.page import SummaryTable
from warpframe.shift.methods import METHODS
from warpframe.shift.periods import MONTH_NAMES
from warpframe.warps.grid import integration_weights

_COLUMNS = (
    *("period", "years", "values", "method", "mean w-t", "largest", "half-width", "p-value"),
    *("verdict", "median shift", "theta"),
)


def shift_table(dataset: xr.Dataset) -> SummaryTable:
    """One row for each method and period, those to trust first."""
    rows = [
        _row(dataset.sel({"period": period, "method": method}))
        for method in sorted(dataset["method"].values, key=list(METHODS).index)
        for period in dataset["period"].values
    ]
    return SummaryTable(_COLUMNS, rows, _notes(dataset)).without_empty_columns()


def verdict_of(case: xr.Dataset) -> str:
    """What one method finds in one period, in a word or two."""
    gap, halfwidth = (case["warp"] - case["t"]).values, float(case["halfwidth"])
    if np.isnan(halfwidth):
        return "no band"
    if not case["shifted"]:
        return "no shift found"
    higher, lower = gap.max() > halfwidth, gap.min() < -halfwidth
    return "higher and lower" if higher and lower else "higher" if higher else "lower"


def units_of(dataset: xr.Dataset) -> str | None:
    """The units of the data, if the record stated them."""
    units = dataset["quantile_shift"].attrs.get("units", "1")
    return None if units == "1" else str(units)


def _row(case: xr.Dataset) -> list[object]:
    t, method = case["t"].values, case["method"].item()
    gap = case["warp"].values - t
    return [
        case["period"].item(),
        int(case["year_count"]),
        int(case["count"]),
        method,
        *(
            _rounded(value, 4)
            for value in (gap @ integration_weights(t), gap[np.abs(gap).argmax()])
        ),
        *(_rounded(case[name].item(), 4) for name in ("halfwidth", "p_value")),
        verdict_of(case),
        float(f"{np.interp(0.5, t, case['quantile_shift'].values):.3g}"),
        _rounded(case["theta"].item(), 1) if method == "paper" else None,
    ]


def _rounded(value: float, digits: int) -> float | None:
    return None if np.isnan(value) else round(float(value), digits) + 0.0


def _notes(dataset: xr.Dataset) -> list[str]:
    about = dataset.attrs
    months = json.loads(about["months"])
    only = f", in {', '.join(MONTH_NAMES[month - 1] for month in months)}" if months else ""
    units = units_of(dataset) or f"the units of {about['quantity']!r}"
    years = int(about["reference_year_count"])
    notes = [
        about["advice"],
        f"The reference is {about['reference']}: {about['reference_count']:,} values of "
        f"{counted(years, 'year')}{only}.",
        f"w above t means higher values. A period has shifted where w-t passes the half-width of "
        f"its {100 * about['level']:g}% band. The median shift is in {units}.",
        *about.get("record", "").splitlines(),
    ]
    if left_out := json.loads(about["left_out"]):
        notes.append(f"Too short to count as a decade, and left out: {', '.join(left_out)}.")
    return [*notes, *(f"Warning: {message}." for message in json.loads(about["warnings"]))]
