"""Ensembles of warps on a grid: checking them, and labelling them."""

import os
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from warpframe.errors import InputError
from warpframe.warps.grid import Array, GridLike, make_grid

WarpsLike: TypeAlias = xr.DataArray | ArrayLike

WARP_ATTRIBUTES = {"long_name": "warping function", "units": "1"}

ROUNDING = 1e-6
"""The largest flaw put down to rounding. It covers single precision and six printed decimals."""


def dimensionless(long_name: str) -> dict[str, str]:
    """The attributes of a variable that has no unit."""
    return {"long_name": long_name, "units": "1"}


def time_coordinate(grid: Array) -> tuple[str, Array, dict[str, str]]:
    """The grid as the coordinate `t`."""
    return "t", grid, dimensionless("time before warping")


def label_paths(values: Array, grid: Array) -> xr.DataArray:
    """An array (path, t) as the DataArray ``warp``."""
    path = xr.Variable("path", np.arange(len(values)), {"long_name": "path number"})
    coords = {"path": path, "t": time_coordinate(grid)}
    return xr.DataArray(values, coords, ("path", "t"), name="warp", attrs=dict(WARP_ATTRIBUTES))


def are_exact_warps(values: Array) -> bool:
    """Whether each row runs from exactly 0 to exactly 1, and never falls."""
    flat, points = values.ravel(), values.shape[-1]
    rows = flat.size // points
    # Laid end to end, warps fall only where one row's 1 meets the next row's 0. NaN counts as a
    # fall. Counting is used since it is quicker than `all`.
    return bool(
        np.count_nonzero(flat[1:] >= flat[:-1]) == flat.size - rows
        and not np.count_nonzero(flat[::points])
        and np.count_nonzero(flat[points - 1 :: points] == 1) == rows
    )


def find_flaw(values: Array, grid: Array, tolerance: float = 0.0) -> tuple[int, str] | None:
    """The first row of `values` that is not a warp on `grid`, and where it fails."""
    if grid[0] == 0 and grid[-1] == 1 and are_exact_warps(values):
        return None
    highest_start = 0.0 if grid[0] == 0 else 1.0
    lowest_end = 1.0 if grid[-1] == 1 else 0.0
    first, last = values[:, 0], values[:, -1]
    # Written so that NaN fails each test. A row that rises between valid ends lies within [0, 1].
    starts = (first >= -tolerance) & (first <= highest_start + tolerance)
    ends = (last >= lowest_end - tolerance) & (last <= 1 + tolerance)
    peaks = np.maximum.accumulate(values, axis=1) - tolerance if tolerance else values
    rises = np.empty(values.shape, dtype=bool)  # compared flat, which is four times as quick
    np.greater_equal(values.ravel()[1:], peaks.ravel()[:-1], out=rises.ravel()[:-1])
    rises[:, -1] = True
    if rises.all() and starts.all() and ends.all():
        return None
    row = int(np.argmin(rises.all(axis=1) & starts & ends))
    path = values[row]
    if not np.isfinite(path).all():
        at = np.argmin(np.isfinite(path))
        return row, f"it is {path[at]} at t={grid[at]:.6g}"
    if not rises[row].all():
        at = np.argmin(rises[row])
        return row, (
            f"it falls from {path[: at + 1].max()} to {path[at + 1]} at t={grid[at + 1]:.6g}"
        )
    end = -1 if starts[row] else 0
    wanted = f"{grid[end]:g}" if grid[end] in (0, 1) else "within [0, 1]"
    return row, f"it is {path[end]} at t={grid[end]:.6g}, where it must be {wanted}"


def mend_rounding(values: Array, grid: Array) -> Array:
    """Make near-warps exact, in place: within [0, 1], non-decreasing, and pinned at the ends."""
    np.clip(values, 0.0, 1.0, out=values)
    if grid[0] == 0:
        values[..., 0] = 0.0
    if grid[-1] == 1:
        values[..., -1] = 1.0
    if (values[..., 1:] < values[..., :-1]).any():
        np.maximum.accumulate(values, axis=-1, out=values)
    return values


def as_warps(
    warps: WarpsLike, grid: GridLike | None = None, *, tolerance: float = ROUNDING
) -> xr.DataArray:
    """Users' warps as a DataArray with `t` last, checked, and with rounding mended in a copy.

    A plain array is one warp (t) or several (path, t), on `grid` or else evenly spaced.
    """
    labelled = _labelled(warps, grid)
    points = make_grid(labelled["t"].values)
    values = np.array(labelled.values, dtype=float, order="C")
    if flaw := find_flaw(values.reshape(-1, points.size), points, tolerance):
        row, reason = flaw
        hint = ""
        if values.ndim == 2 and _is_transposed(values, tolerance):
            hint = ". The array looks transposed: give it as (path, t), one warp in each row"
        raise InputError(f"{_name_row(labelled, row)} is not a warp: {reason}{hint}")
    return labelled.copy(data=mend_rounding(values, points))


def is_ragged(rows: Any) -> bool:
    """Whether this is a list of arrays that differ in shape."""
    if not isinstance(rows, list | tuple) and getattr(rows, "dtype", None) != np.dtype(object):
        return False
    try:
        if not len(rows) or np.ndim(next(iter(rows))) == 0:  # spares a long list of numbers
            return False
        shapes = {np.shape(row) for row in rows}
    except (TypeError, ValueError):
        return False
    return len(shapes) > 1 and () not in shapes


def _labelled(warps: WarpsLike, grid: GridLike | None) -> xr.DataArray:
    if isinstance(warps, pd.DataFrame | pd.Series) and grid is None:
        warps, grid = _values_and_grid(warps)
    if isinstance(warps, xr.DataArray):
        if "t" not in warps.dims:
            raise InputError(f"warps need a dimension 't', got the dimensions {warps.dims}")
        labelled = warps.transpose(..., "t")
        if "t" in labelled.coords and grid is not None:
            raise InputError("labelled warps carry their own grid; leave out `grid`")
        if "t" in labelled.coords:
            return labelled
    else:
        try:
            values = np.asarray(warps, dtype=float)
        except (TypeError, ValueError, RuntimeError) as error:  # the last from a tensor
            cause = "its rows differ in length" if is_ragged(warps) else error
            if isinstance(warps, str | os.PathLike):
                cause = f"read the file {str(warps)!r} with wf.read_warps"
            raise InputError(f"warps must be an array of numbers: {cause}") from None
        if values.ndim not in (1, 2):
            raise InputError(f"warps must have the shape (t,) or (path, t), got {values.shape}")
        labelled = xr.DataArray(values, dims=("path", "t")[-values.ndim :], name="warp")
    size = labelled.sizes["t"]
    if grid is None and size < 2:
        raise InputError(f"a warp needs at least 2 points, got the shape {labelled.shape}")
    points = make_grid(size if grid is None else grid)
    if points.size != size:
        hint = "; is the array transposed?" if points.size in labelled.shape else ""
        raise InputError(f"the grid has {points.size} points but each warp has {size}{hint}")
    return labelled.assign_coords(t=time_coordinate(points))


def _values_and_grid(table: Any) -> tuple[Array, Array | None]:
    """A table's values, and its labels as the grid if they are numbers other than 0, 1, 2, …."""
    table = table.T if table.index.name == "t" else table
    try:
        labels = np.asarray(table.axes[-1], dtype=float)
    except (TypeError, ValueError):
        return table.to_numpy(), None
    return table.to_numpy(), None if (np.diff(labels) == 1).all() else labels


def _is_transposed(values: Array, tolerance: float) -> bool:
    return len(values) > 1 and find_flaw(values.T, make_grid(len(values)), tolerance) is None


def _name_row(warps: xr.DataArray, row: int) -> str:
    if not (dims := warps.dims[:-1]):
        return "the input"
    index = np.unravel_index(row, warps.shape[:-1])
    labels = (f"{dim}={warps[dim].values[i]}" for dim, i in zip(dims, index, strict=True))
    return f"row {row} ({', '.join(labels)})"
