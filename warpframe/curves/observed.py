"""Observed curves in any of their forms, checked and labelled alike."""

import itertools
import os
import warnings
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from warpframe.curves.curve_tables import LEAST_POINTS, curves_in_table
from warpframe.curves.resampling import RESAMPLE, resampled
from warpframe.curves.table_columns import Columns, read_table
from warpframe.errors import InputError, WarpframeWarning, choose, located
from warpframe.parameters import whole_number
from warpframe.signals.apply import time_dimension, unit_times, with_times
from warpframe.signals.conversions import from_fdatagrid
from warpframe.tables.decoding import file_kind
from warpframe.warps.ensemble import is_ragged, time_coordinate
from warpframe.warps.grid import Array, even_grid


def as_curves(
    given: Any, times: ArrayLike | None, columns: Columns, resample: int | None
) -> xr.DataArray:
    """Curves (path, t) without gaps. t runs from 0 to 1, and ``time`` holds their own times."""
    with located(given if isinstance(given, str | os.PathLike) else "curves"):
        curves, axis = _labelled(given, columns, resample is not None)
        if times is not None:
            curves = with_times(curves, axis, times)
        if curves.dtype.kind not in "iufb":
            raise InputError(f"the values must be real numbers, got the type {curves.dtype}")
        index = curves.get_index(axis)
        if index.is_monotonic_decreasing and index.dtype.kind != "O":
            curves = curves[:, ::-1]
        if resample is not None:
            unit_times(curves, axis)  # refuses times that are out of order
            curves = resampled(curves, whole_number("resample", resample, LEAST_POINTS))
        if curves.shape[0] < 2 or curves.shape[1] < LEAST_POINTS:
            raise InputError(
                f"registration needs at least 2 curves of {LEAST_POINTS} points, "
                f"got {curves.shape[0]} of {curves.shape[1]}"
            )
        grid = unit_times(curves, axis)
        if np.abs(grid - even_grid(grid.size)).max() < 1e-12:
            grid = even_grid(grid.size).copy()
        values = curves.values.astype(float, order="C")
        _refuse_gaps(curves, values, axis)
    if doubt := _doubt(values):
        warnings.warn(doubt, WarpframeWarning, stacklevel=3)

    coordinates = {"path": np.arange(len(values)), "t": time_coordinate(grid)}
    for name, labels in curves.coords.items():
        is_time = name in (axis, "time") and labels.dims == (axis,)
        if is_time and not np.array_equal(labels.values, grid):
            coordinates["time"] = "t", labels.values, {"long_name": "original time"} | labels.attrs
        elif labels.dims == curves.dims[:1] and name not in ("curve", "warp", "time", "t"):
            coordinates[str(name)] = "path", labels.values, labels.attrs
    return xr.DataArray(values, coordinates, ("path", "t"), attrs=curves.attrs)


def read_netcdf(file: Path) -> xr.Dataset:
    """The variables of a plain NetCDF file, in memory."""
    try:
        return xr.load_dataset(file)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"the file is truncated or damaged ({error})") from error


def _labelled(given: Any, columns: Columns, own_times: bool) -> tuple[xr.DataArray, Hashable]:
    """The curves with time as the second of two dimensions, and the name of that dimension."""
    if isinstance(given, str | os.PathLike):
        file = Path(given).expanduser()
        given = read_netcdf(file) if file_kind(file) == "netcdf" else read_table(file, columns)
    if isinstance(given, pd.DataFrame):
        return curves_in_table(_with_index_as_column(given), columns, own_times), "time"
    if columns.curve is not None or not (columns.value is None or isinstance(given, xr.Dataset)):
        raise InputError("only a table has columns for `curve` and `value` to name")
    dim: Any = columns.dim
    if isinstance(given, xr.Dataset):
        tables = [str(name) for name, variable in given.data_vars.items() if variable.ndim == 2]
        if columns.value is None and "curve" not in tables and len(tables) != 1:
            raise InputError(
                f"one variable must hold the curves, or be named by `value`; got {tables}"
            )
        wanted = columns.value or ("curve" if "curve" in tables else tables[0])
        given = given[choose("variable", wanted, tables)]
    if hasattr(given, "grid_points") or hasattr(given, "basis"):
        given, dim = from_fdatagrid(given, "time"), None
    if is_ragged(given):
        lengths = [np.size(curve) for curve in given]
        if not own_times or any(np.ndim(curve) != 1 for curve in given):
            raise InputError(
                f"the curves differ in length, from {min(lengths)} to {max(lengths)}; {RESAMPLE}"
            )
        given = np.transpose(list(itertools.zip_longest(*given, fillvalue=np.nan)))
    if np.ndim(given) != 2:
        raise InputError(f"give an array (curve, time), not one of the shape {np.shape(given)}")
    if not isinstance(given, xr.DataArray):
        if dim is not None:
            raise InputError("a plain array has one curve in each row; leave out `dim`")
        return xr.DataArray(given, dims=("path", "time")), "time"
    axis = time_dimension(given, dim)
    return given.transpose(..., axis), axis


def _with_index_as_column(table: pd.DataFrame) -> pd.DataFrame:
    """Move the index into the table. If it has no name, dates or fractions in it are the times."""
    if isinstance(table.index, pd.MultiIndex):
        return table.reset_index(allow_duplicates=True)
    if table.index.name is None and table.index.dtype.kind in "iu":
        return table
    name = "time" if table.index.dtype.kind in "fmM" else ""
    return table.reset_index(names=table.index.name or name, allow_duplicates=True)


def _refuse_gaps(curves: xr.DataArray, values: Array, axis: Hashable) -> None:
    missing = ~np.isfinite(values)
    if not missing.any():
        return
    row, at = np.argwhere(missing)[0]
    name = repr(curves["label"].values[row].item()) if "label" in curves.coords else row
    time = curves[axis].values[at]
    if missing[row, at:].all() and 0 < at < values.shape[1] - 1:
        cause = f"the curves differ in length: curve {name} has no value from the time {time} on"
    else:
        cause = f"curve {name} has a gap: it is {values[row, at]} at the time {time}"
    raise InputError(
        f"{cause}. In all, {missing.any(axis=1).sum()} of the {len(values)} curves lack values; "
        f"leave those out, or {RESAMPLE}"
    )


def _doubt(values: Array) -> str | None:
    """A warning, if the curves seem to have labels at one end or to be transposed."""
    for end, inwards in (("first", values), ("last", values[:, ::-1])):
        outer, steps = inwards[:, 0], np.diff(inwards).std(axis=0)
        is_whole = (outer % 1 == 0).all() and (inwards[:, 1:] % 1 > 0).mean() > 0.5
        jumps = steps[0] > (steps[1] if is_whole else 10 * steps[1:].max())
        if jumps and len(values) >= 4 and np.ptp(outer) > 0:
            return (
                f"the {end} value of each curve is unlike the others. If that column holds labels "
                "or another quantity, leave it out, or name it with `curve` (--curve)"
            )
    if len(values) >= 10 and _autocorrelation(values) < 0.3 and _autocorrelation(values.T) > 0.5:
        return (
            f"the {len(values)} curves are rough, yet each is like the next; are they transposed? "
            "Give one curve in each row, or say where the times are with `dim` (--time)"
        )
    return None


def _autocorrelation(values: Array) -> float:
    """The correlation of neighbours within a row, after the means of rows and columns are gone."""
    residuals = values - values.mean(axis=0)
    residuals -= residuals.mean(axis=1, keepdims=True)
    return float(
        np.vdot(residuals[:, 1:], residuals[:, :-1]) / (np.vdot(residuals, residuals) or 1)
    )
