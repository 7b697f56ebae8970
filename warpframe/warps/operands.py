"""What every operation on warps shares: reading its arguments, pairing them, labelling results."""

from collections.abc import Callable, Hashable, Mapping
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from warpframe.errors import InputError, located
from warpframe.warps.ensemble import WarpsLike, as_warps, time_coordinate
from warpframe.warps.functions import FunctionTarget
from warpframe.warps.grid import DEFAULT_GRID, Array, GridLike, make_grid, with_ends
from warpframe.warps.numerics import Function
from warpframe.warps.target import Target

Operand: TypeAlias = WarpsLike | Function
Result: TypeAlias = Any
"""A DataArray or a NumPy array, whichever the arguments were."""

# Arguments are read in this order, so that each can take its grid from those before it.
_LABELLED, _PLAIN, _FUNCTION = range(3)


def read_operands(grid: GridLike | None, **operands: Operand) -> list[xr.DataArray]:
    """Each argument as checked, labelled warps.

    A plain array lies on `grid`; failing that on the grid of a labelled argument of its length;
    failing that on an even one. A function is tabulated on the grid of the first array.
    """
    read: dict[str, xr.DataArray] = {}
    ranks = {name: _rank(operand) for name, operand in operands.items()}
    for name in sorted(operands, key=ranks.__getitem__):
        operand = operands[name]
        known = next((grid_of(warps) for warps in read.values()), None)
        with located(name):
            if callable(operand):
                points = next(g for g in (known, grid, DEFAULT_GRID) if g is not None)
                read[name] = _tabulate(operand, make_grid(points))
            elif ranks[name] == _LABELLED:
                read[name] = as_warps(operand, None if _PLAIN in ranks.values() else grid)
            else:
                read[name] = as_warps(operand, _lent(known, operand) if grid is None else grid)
    require_pairs({name: read[name] for name in operands}, apart="t")
    return [read[name] for name in operands]


def grid_of(warps: xr.DataArray) -> Array:
    """The grid of labelled warps, in double precision."""
    return np.asarray(warps["t"].values, dtype=float)


def _rank(operand: Operand) -> int:
    if isinstance(operand, xr.DataArray) and "t" in operand.coords:
        return _LABELLED
    return _FUNCTION if callable(operand) else _PLAIN


def _lent(grid: Array | None, warps: WarpsLike) -> Array | None:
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
            labels = first.indexes.get(dim), second.indexes.get(dim)
            if labels[0] is None or labels[1] is None or labels[0].equals(labels[1]):
                continue
            at = int(np.argmax(labels[0] != labels[1]))
            raise InputError(
                f"{cannot}: at position {at} their labels are {labels[0][at]} and {labels[1][at]}. "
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
    renamed.attrs = {"long_name": long_name, "units": "1"}
    return renamed


def as_result(values: xr.DataArray, grid: Array) -> xr.DataArray:
    """Computed warps, named and put on their grid."""
    return described(values, "warp", "warping function").assign_coords(t=time_coordinate(grid))


def like_input(result: xr.DataArray, *operands: object) -> Result:
    """The result as a plain array if the arguments were plain arrays, and labelled otherwise."""
    arrays = [operand for operand in operands if not callable(operand)]
    if arrays and not any(isinstance(array, xr.DataArray) for array in arrays):
        return result.values[()]
    return result
