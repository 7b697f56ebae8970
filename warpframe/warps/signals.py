"""Warping signals: series over any interval, with any number of channels."""

from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from warpframe.errors import InputError, choose, located
from warpframe.warps.grid import Array, GridLike
from warpframe.warps.interpolation import METHODS, Values
from warpframe.warps.operands import (
    Operand,
    Result,
    grid_of,
    like_input,
    read_operands,
    require_pairs,
)
from warpframe.warps.operations import evaluate

SignalLike: TypeAlias = xr.DataArray | xr.Dataset | pd.DataFrame | ArrayLike

# A name that no user has, so that the signal is free to have a "t" of any meaning.
_INNER = "__warped_time__"


def apply(
    paths: Operand,
    signal: SignalLike,
    dim: Hashable | None = None,
    *,
    method: str = "linear",
    grid: GridLike | None = None,
    times: ArrayLike | None = None,
) -> Result:
    """Warp a signal: signal∘w, on the signal's own axis.

    The signal's first time stands for 0 and its last for 1. Where w(t) > t the result shows a
    later part of the signal, so features arrive earlier.

    Parameters
    ----------
    paths : DataArray, array_like, Target or function
        One warp or many, on any grid.
    signal : DataArray, Dataset, pandas Series or DataFrame, or array_like
        Dimensions that it shares with `paths` are paired, so that each signal has its own warp.
        Along the others, such as channels, the warp is the same. The first axis of a plain array
        of several dimensions is paired with the paths; give it length 1 to use all of them.
    dim : str or int, optional
        The time axis. By default it is ``time``, ``t`` or the only dimension of a labelled
        signal, and the last axis of a plain one.
    method : {"linear", "cubic", "nearest"}
        How to read the signal between its samples. Use "nearest" for class labels.
    grid : int or array_like, optional
        The grid of plain `paths`, which is even by default.
    times : array_like, optional
        The times of a signal that does not carry them, which are even by default.

    Returns
    -------
    DataArray, Dataset or ndarray
        The dimensions of the paths, then those of the signal. Plain if the arrays given are plain.

    Examples
    --------
    >>> apply([[0, 0.5, 1], [0, 0.75, 1]], [0, 0, 8, 0, 0])
    array([[0., 0., 8., 0., 0.],
           [0., 4., 0., 0., 0.]])
    >>> apply(np.sqrt, ["sit", "sit", "walk", "walk", "run"], method="nearest")
    array(['sit', 'walk', 'walk', 'walk', 'run'], dtype='<U4')
    """
    method = choose("method", method, METHODS)
    (warps,) = read_operands(grid, paths=paths)
    with located("signal"):
        if isinstance(signal, pd.Series | pd.DataFrame):
            signal = _from_pandas(signal)
        if isinstance(signal, xr.DataArray | xr.Dataset):
            labelled, dim = signal, time_dimension(signal, dim)
        else:
            labelled, dim = _label_plain(signal, warps, dim), "time"
        if dim in warps.dims[:-1]:
            raise InputError(f"its time axis cannot be {dim!r}, which is a dimension of the paths")
        if times is not None:
            labelled = with_times(labelled, dim, times)
        knots = unit_times(labelled, dim)
    warped_times = _warp_times(paths, warps, knots).rename(t=_INNER)
    if isinstance(labelled, xr.Dataset):
        warped = {
            name: _resample(series, dim, knots, warped_times, method)
            for name, series in labelled.data_vars.items()
            if dim in series.dims
        }
        return labelled.assign(warped)
    return like_input(_resample(labelled, dim, knots, warped_times, method), paths, signal)


def time_dimension(signal: xr.DataArray | xr.Dataset, dim: Hashable | None) -> Hashable:
    """The dimension named, or else the one that is evidently time."""
    dims = tuple(signal.dims)
    candidates = [dim] if dim is not None else dims if len(dims) == 1 else ["time", "t"]
    for candidate in candidates:
        if candidate in dims:
            return candidate
    raise InputError(
        f"it has no dimension {candidates[0]!r}; name its time axis with `dim`, one of {dims}"
    )


def with_times(signal: Any, dim: Hashable, times: ArrayLike) -> Any:
    """A DataArray or Dataset that lacks labels along `dim`, with `times` as those labels."""
    if dim in signal.coords:
        raise InputError(f"it carries its own times along {dim!r}; leave out `times`")
    if np.shape(times) != (signal.sizes[dim],):
        hint = "; is it transposed?" if np.size(times) in signal.sizes.values() else ""
        raise InputError(
            f"its time axis has {signal.sizes[dim]} samples, "
            f"but the times have the shape {np.shape(times)}{hint}"
        )
    return signal.assign_coords({dim: (dim, pd.Index(np.asarray(times)))})


def unit_times(signal: xr.DataArray | xr.Dataset, dim: Hashable) -> Array:
    """The signal's times, carried onto [0, 1]."""
    size = signal.sizes[dim]
    if size < 2:
        raise InputError(f"it needs at least 2 samples along {dim!r}, got {size}")
    index = signal.indexes[dim] if dim in signal.indexes else pd.RangeIndex(size)
    elapsed = _elapsed(index, dim)
    if (unknown := np.flatnonzero(~np.isfinite(elapsed))).size:
        raise InputError(f"{dim!r} is {index[unknown[0]]} at position {unknown[0]}")
    unit: Array = elapsed / (np.abs(elapsed).max() or 1.0)
    if (stalls := np.flatnonzero(np.diff(unit) <= 0)).size:
        at = stalls[0] + 1
        raise InputError(
            f"{dim!r} must increase, got {index[at]} after {index[at - 1]} at position {at}; "
            f"see .sortby and .drop_duplicates"
        )
    return unit


def _elapsed(index: Any, dim: Hashable) -> Array:
    """Time since the first label. Whole numbers are subtracted first, for their last digits."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif type(index) is pd.Index:
        index = index.infer_objects()
    if index.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            return np.asarray(index.to_numpy(float) - float(index[0]))
    if index.dtype.kind in "iu":
        return np.asarray(index.to_numpy(np.int64) - np.int64(index[0]), dtype=float)
    try:
        return np.asarray(pd.TimedeltaIndex(index - index[0]) / pd.Timedelta(1, "s"))
    except (TypeError, ValueError):
        raise InputError(
            f"{dim!r} must hold numbers, dates or durations, got {index[0]!r}. "
            f"Convert it, or drop it with .drop_vars({dim!r}) if the samples are evenly spaced"
        ) from None


def _from_pandas(table: "pd.Series[Any] | pd.DataFrame") -> xr.DataArray:
    dims = [table.index.name or "time"]
    if isinstance(table, pd.DataFrame):
        dims.append(table.columns.name or "channel")
    return xr.DataArray(table, dims=dims)


def _label_plain(signal: ArrayLike, warps: xr.DataArray, axis: Hashable | None) -> xr.DataArray:
    """A plain array with its time axis named, and its first axis named after the paths'."""
    try:
        array = xr.DataArray(np.asanyarray(signal))
    except ValueError as error:
        raise InputError(f"it must be an array: {error}") from None
    if array.ndim == 0:
        raise InputError(f"it must be an array, got {signal!r}")
    ensemble = warps.dims[:-1] if array.ndim > 1 else ()
    first = 1 if ensemble else 0
    at = _time_axis(array.shape, axis, first, warps.sizes["t"])
    array = array.rename({array.dims[at]: "time"})
    if not ensemble or at == 0:
        return array
    paired = "path" if "path" in ensemble else ensemble[-1]
    if array.shape[0] == 1:
        return array.squeeze(array.dims[0])
    if array.shape[0] != warps.sizes[paired]:
        raise InputError(
            f"its first axis must hold one signal for each of the {warps.sizes[paired]} paths, "
            f"got the shape {array.shape}. If it is (time, path), transpose it; "
            "if it is (time, channel), give dim=0; if (channel, time), give signal[None]"
        )
    return array.rename({array.dims[0]: paired})


def _time_axis(shape: tuple[int, ...], axis: Hashable | None, first: int, points: int) -> int:
    """The time axis of a plain array, whose axes before `first` belong to the paths."""
    if isinstance(axis, int | np.integer) and -len(shape) <= axis < len(shape):
        return int(axis) % len(shape)
    if axis not in (None, "time"):
        raise InputError(f"`dim` must number one of its {len(shape)} axes, got {axis!r}")
    others = shape[first:-1]
    if shape[-1] != points and (points in others or any(size > shape[-1] for size in others)):
        raise InputError(
            f"time is taken to be its last axis, but the shape {shape} looks transposed. "
            f"Say which axis is time, as in dim={first} or dim=-1"
        )
    return len(shape) - 1


def _warp_times(given: Operand, warps: xr.DataArray, knots: Array) -> xr.DataArray:
    """The warps at the signal's own times, without labels along `t`."""
    if not np.array_equal(grid_of(warps), knots):
        warps = evaluate(given, warps, xr.DataArray(knots, coords={"t": knots}))
    return warps.drop_vars([name for name, coord in warps.coords.items() if "t" in coord.dims])


def _resample(
    signal: xr.DataArray, dim: Hashable, knots: Array, warped_times: xr.DataArray, method: str
) -> xr.DataArray:
    require_pairs({"paths": warped_times, "signal": signal})
    values = signal.values
    if method != "nearest" and values.dtype.kind not in "fc":
        if values.dtype.kind not in "biu":
            raise InputError(
                f"{signal.name or 'signal'}: {method} interpolation needs numbers, got the type "
                f"{signal.dtype}. Dates belong in the index; for class labels use method='nearest'"
            )
        values = values.astype(float)

    def interpolate(series: Values, points: Array) -> Values:
        return METHODS[method](knots, series, points)

    warped: xr.DataArray = xr.apply_ufunc(
        interpolate,
        signal.copy(data=values),
        warped_times,
        input_core_dims=[[dim], [_INNER]],
        output_core_dims=[[dim]],
        keep_attrs=True,
    )
    added = [name for name in warped_times.dims[:-1] if name not in signal.dims]
    return warped.rename(signal.name).transpose(*added, *signal.dims)
