"""What every operation on warps shares: reading its arguments, pairing them, labelling results."""

from collections.abc import Callable, Hashable, Mapping
from itertools import combinations
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import xarray as xr

from warpframe.errors import InputError, located
from warpframe.warps.ensemble import (
    WarpsLike,
    as_warps,
    dimensionless,
    label_paths,
    time_coordinate,
)
from warpframe.warps.functions import FunctionTarget
from warpframe.warps.grid import DEFAULT_GRID, Array, GridLike, make_grid, with_ends
from warpframe.warps.numerics import Function
from warpframe.warps.own_units import as_unit_warps
from warpframe.warps.target import Target

Operand: TypeAlias = WarpsLike | Function
Result: TypeAlias = Any
"""A DataArray or a NumPy array, whichever the arguments were."""

# Arguments are read in this order, so that each can take its grid from those before it.
_LABELLED, _PLAIN, _FUNCTION = range(3)


def read_operands(grid: GridLike | None, **operands: Operand) -> list[xr.DataArray]:
    """Return each argument as checked, labelled warps.

    A plain array lies on `grid`. Without that, it takes the grid of a labelled argument of its
    length, or else an even one. A function is tabulated on the grid of the first array.
    """
    read: dict[str, xr.DataArray] = {}
    kinds = {name: _kind(operand) for name, operand in operands.items()}
    for name in sorted(operands, key=lambda name: kinds[name]):
        operand: Any = operands[name]
        known = next((grid_of(warps) for warps in read.values()), None)
        with located(name):
            if kinds[name] == _FUNCTION:
                requested = DEFAULT_GRID if grid is None else grid
                read[name] = _tabulate(operand, make_grid(requested if known is None else known))
            elif kinds[name] == _LABELLED:
                labelled = warps_of_fdata(operand) if is_fdata(operand) else operand
                read[name] = _checked(labelled, None if _PLAIN in kinds.values() else grid)
            else:
                points = _if_fitting(known, operand) if grid is None else grid
                read[name] = _checked(operand, points)
    require_pairs({name: read[name] for name in operands}, apart="t")
    return [read[name] for name in operands]


def is_function(operand: object) -> TypeGuard[Function]:
    """Whether this is a target or a function. scikit-fda's data can be called, but are samples."""
    return callable(operand) and not is_fdata(operand)


def is_fdata(given: object) -> bool:
    """Whether this is one of scikit-fda's functional data, told without importing that library."""
    return hasattr(type(given), "dim_codomain")


def fdata_samples(data: Any) -> tuple[Array, Array]:
    """The values (path, time, channel) of an ``FDataGrid``, and their times."""
    if not hasattr(data, "data_matrix"):
        raise InputError(
            f"expected an FDataGrid, got {type(data).__name__}; other FData have .to_grid()"
        )
    values = np.array(data.data_matrix, dtype=float)
    if values.ndim != 3:
        raise InputError(f"expected functions of one variable, got {values.ndim - 2} variables")
    return values, np.asarray(data.grid_points[0], dtype=float)


def warps_of_fdata(data: Any) -> xr.DataArray:
    """The warps in an ``FDataGrid``, carried from its ``domain_range`` onto [0, 1]."""
    values, times = fdata_samples(data)
    if values.shape[-1] != 1:
        raise InputError(f"functions have one value if they are warps, got {values.shape[-1]}")
    ((start, end),) = data.domain_range
    span = end - start
    return as_warps(label_paths((values[..., 0] - start) / span, (times - start) / span))


def grid_of(warps: xr.DataArray) -> Array:
    """The grid of labelled warps, in double precision."""
    return np.asarray(warps["t"].values, dtype=float)


def _kind(operand: Operand) -> int:
    if is_fdata(operand) or (isinstance(operand, xr.DataArray) and "t" in operand.coords):
        return _LABELLED
    return _FUNCTION if callable(operand) else _PLAIN


def _checked(warps: WarpsLike, grid: GridLike | None) -> xr.DataArray:
    """Checked warps. Times that reach outside [0, 1] are in their own units, and are rescaled."""
    times = np.asarray(warps.coords.get("t", grid) if isinstance(warps, xr.DataArray) else grid)
    if times.ndim == 1 and times.dtype.kind in "iuf" and ((times < 0) | (times > 1)).any():
        return as_unit_warps(warps, grid)
    return as_warps(warps, grid)


def _if_fitting(grid: Array | None, warps: WarpsLike) -> Array | None:
    """Another argument's grid, if it fits these warps."""
    try:
        return grid if grid is not None and np.shape(warps)[-1:] == grid.shape else None
    except (TypeError, ValueError):  # not an array, as as_warps goes on to say
        return None


def _tabulate(function: Function, grid: Array) -> xr.DataArray:
    target = as_target(function)
    target.check()
    return as_warps(target(grid), grid)


def as_target(function: Function) -> Target:
    """A target as it is, and a vectorised function with an inverse and a derivative added."""
    return function if isinstance(function, Target) else FunctionTarget(function)


def closed(values: Array, grid: Array) -> tuple[Array, Array]:
    """Warps and their grid, with the points (0, 0) and (1, 1) added where the grid lacks them."""
    points, given = with_ends(grid)
    if points.size == grid.size:
        return values, grid
    padded = np.empty((*values.shape[:-1], points.size))
    padded[..., 0], padded[..., -1] = 0.0, 1.0
    padded[..., given] = values
    return padded, points


def require_pairs(arrays: Mapping[str, xr.DataArray], *, apart: Hashable = None) -> None:
    """Refuse arrays that differ along a shared dimension, where xarray would drop the surplus."""
    for (one, first), (other, second) in combinations(arrays.items(), 2):
        for dim in first.dims:
            if dim == apart or dim not in second.dims:
                continue
            cannot = f"{one} and {other} cannot be paired along {dim!r}"
            if first.sizes[dim] != second.sizes[dim]:
                raise InputError(
                    f"{cannot}: their lengths are {first.sizes[dim]} and {second.sizes[dim]}. "
                    f"To use one with all the others, give it without that dimension"
                )
            ours, theirs = first.indexes.get(dim), second.indexes.get(dim)
            if ours is None or theirs is None or ours.equals(theirs):
                continue
            at = int(np.argmax(ours != theirs))
            raise InputError(
                f"{cannot}: at position {at} their labels are {ours[at]} and {theirs[at]}. "
                f"Pair them by label with .sel, or by position with .drop_vars({dim!r})"
            )


def along_t(function: Callable[..., Any], *arrays: xr.DataArray) -> xr.DataArray:
    """Broadcast arrays by name and map their last axes, `t`, to a new one without labels."""
    result: xr.DataArray = xr.apply_ufunc(
        function,
        *arrays,
        input_core_dims=[["t"]] * len(arrays),
        output_core_dims=[["t"]],
        exclude_dims={"t"},
        keep_attrs=True,
    )
    return result


def described(array: xr.DataArray, name: str, long_name: str) -> xr.DataArray:
    """The array under a new name, without the attributes of what it was computed from."""
    renamed = array.rename(name)
    renamed.attrs = dimensionless(long_name)
    return renamed


def as_result(values: xr.DataArray, grid: Array) -> xr.DataArray:
    """Computed warps, named and put on their grid."""
    return described(values, "warp", "warping function").assign_coords(t=time_coordinate(grid))


def like_input(result: xr.DataArray, *operands: object) -> Result:
    """The result as a plain array if the arguments were plain arrays, and labelled otherwise."""
    arrays = [operand for operand in operands if not is_function(operand)]
    if arrays and not any(isinstance(each, xr.DataArray) or is_fdata(each) for each in arrays):
        return result.values[()]
    return result
