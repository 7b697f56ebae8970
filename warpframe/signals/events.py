"""Where warping puts the things that happened at given times."""

from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from warpframe.errors import InputError, located
from warpframe.warps.ensemble import is_ragged
from warpframe.warps.grid import Array
from warpframe.warps.operands import (
    Operand,
    Result,
    as_target,
    closed,
    grid_of,
    is_fdata,
    is_function,
    read_operands,
    require_pairs,
)


def move_events(paths: Operand, times: Any, *, interval: Any = (0, 1), grid: Any = None) -> Result:
    """The times at which `apply` shows what happened at `times`: w⁻¹, on the signal's own axis.

    No event is lost and none overtakes another. Where a warp is flat, the event goes to the start
    of the flat stretch, except that the last time stays the last.

    Parameters
    ----------
    paths : DataArray, FDataGrid, array_like, Target or function
        One warp or many, as for `apply`.
    times : array_like
        Numbers or dates: a single one, a row for all the paths, or a row for each path. The rows
        of a list may differ in length. NaN and NaT stay as they are, so they can pad a row. A
        DataArray is paired with the paths by the names of its dimensions, and keeps its labels.
    interval : pair, default (0, 1)
        The signal's first and last time. For positions in an array it is ``(0, length - 1)``.
    grid : int or array_like, optional
        The grid of plain `paths`, which is even by default.

    Returns
    -------
    DataArray, ndarray or list
        The dimensions of the paths, then ``event``. It is labelled if the paths are, and a list
        if the rows differ in length.

    See Also
    --------
    apply : Warp the signal in which the events happened.

    Examples
    --------
    >>> move_events(np.sqrt, [12, 24], interval=(0, 24))
    array([ 6., 24.])
    >>> move_events([[0, 0.5, 1], [0, 0.8, 1]], [[4.0], [4.0, 9.0]], interval=(0, 10))
    [array([4.]), array([2.5, 7.5])]
    """
    (warps,) = read_operands(grid, paths=paths)
    values, knots = closed(warps.values.reshape(-1, warps.sizes["t"]), grid_of(warps))

    def move(row: int, some: Any) -> Any:
        levels, start, span = _event_levels(some, interval)
        if is_function(paths):
            inverse = as_target(paths).inverse(np.nan_to_num(levels))
            shares = np.where(np.isnan(levels), np.nan, inverse)
        else:
            shares = invert_at(values[row], knots, levels)
        with np.errstate(invalid="ignore"):  # on Windows, NumPy warns as it makes NaT of NaN
            return start + span * shares

    layout = warps.isel(t=0, drop=True)  # the dimensions and labels of the paths
    with located("times"):
        if isinstance(times, xr.DataArray):
            require_pairs({"paths": layout, "times": times})
            times = times.broadcast_like(layout).transpose(*layout.dims, ...)
            rows = times.values.reshape(len(values), -1)
            moved = [move(row, some) for row, some in enumerate(rows)]
            return times.copy(data=np.reshape(moved, times.shape))
        ragged = is_ragged(times)
        if ragged or _dimensions(times) == 2:
            if len(values) not in (1, len(times)):
                raise InputError(
                    f"give one row for each of the {len(values)} paths, got {len(times)}"
                )
            moved = [move(row % len(values), some) for row, some in enumerate(times)]
        else:
            moved = [move(row, times) for row in range(len(values))]
    if ragged:
        return moved
    result = np.array(moved)
    if len(moved) != len(values):  # one warp for many rows
        return result
    result = result.reshape((*warps.shape[:-1], *result.shape[1:]))
    if not (isinstance(paths, xr.DataArray) or is_fdata(paths)):
        return result[()]
    dims = layout.dims if result.ndim == layout.ndim else (*layout.dims, "event")
    return xr.DataArray(result, layout.coords, dims, name="time")


def invert_at(warp: Array, knots: Array, levels: Array) -> Array:
    """For each level, the least time at which the warp reaches it; level 1 gives the last time.

    The warp must include both its ends.
    """
    upper = np.searchsorted(warp, levels).clip(1, warp.size - 1)
    below, rise = warp[upper - 1], warp[upper] - warp[upper - 1]
    share = (levels - below) / np.where(rise > 0, rise, 1.0)
    moved = np.minimum(knots[upper - 1] + share * (knots[upper] - knots[upper - 1]), knots[upper])
    return np.asarray(np.where(levels == 1, knots[-1], moved))


def _dimensions(times: Any) -> int:
    with suppress(ValueError):  # NumPy refuses rows that are nested unevenly
        if np.ndim(times) <= 2:
            return np.ndim(times)
    raise InputError("give a single time, a row of them, or a row for each path")


def _event_levels(times: ArrayLike, interval: Any) -> tuple[Array, Any, Any]:
    """The times carried onto [0, 1], with the start and the length of the interval."""
    given = np.asarray(times)
    dated = given.dtype.kind in "mM"
    if not dated and given.dtype.kind not in "iuf":
        raise InputError(
            f"they must be numbers or numpy dates, got the type {given.dtype}; "
            "convert other dates with np.array(times, 'datetime64[us]')"
        )
    # A unit as coarse as days would round the moved times.
    unit = "ns" if "ns" in given.dtype.name else "us"
    kind = f"{given.dtype.kind}8[{unit}]" if dated else float
    try:
        start, end = (np.array(each, dtype=kind)[()] for each in interval)
        valid = np.ndim(start) == np.ndim(end) == 0 and start < end and np.isfinite(end - start)
        if dated and np.asarray(interval).dtype.kind in "iuf":
            valid = False  # NumPy would read the numbers as dates
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise InputError(
            "`interval` must be a start and a later end, both numbers or both dates as the times "
            f"are, got {interval!r}"
        )
    levels = np.asarray((given.astype(kind) - start) / (end - start))
    outside = (levels < 0) | (levels > 1)
    if outside.any():
        raise InputError(f"{given[outside].flat[0]} lies outside the interval {start} to {end}")
    return levels, start, end - start
