"""Grids: the points of [0, 1] at which warps are evaluated."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from warpframe.errors import InputError
from warpframe.global_state import keep_temporaries_in_heap

Array: TypeAlias = NDArray[np.float64]
Arrays: TypeAlias = dict[str, NDArray[Any]]
GridLike: TypeAlias = int | ArrayLike

DEFAULT_GRID = 201
MAX_GRID = 1_000_001

keep_temporaries_in_heap()


def make_grid(grid: GridLike) -> Array:
    """A number of evenly spaced points, or increasing points within [0, 1], as a new array."""
    allowed = f"grid must be a whole number from 2 to {MAX_GRID:,}, or increasing points in [0, 1]"
    if isinstance(grid, int | np.integer) and 2 <= grid <= MAX_GRID:
        return even_grid(int(grid)).copy()
    try:
        points = np.array(grid)
    except ValueError:
        raise InputError(f"{allowed}, got {grid!r}") from None
    if points.ndim != 1 or points.dtype.kind not in "iuf":
        raise InputError(f"{allowed}, got {grid!r}")
    if not 1 <= points.size <= MAX_GRID:
        raise InputError(f"{allowed}, got {points.size:,} points")
    points = points.astype(float)
    is_inside = (points >= 0) & (points <= 1)
    if not is_inside.all():
        at = is_inside.argmin()
        raise InputError(f"{allowed}, got {points[at]} at position {at}")
    rises = np.diff(points) > 0
    if not rises.all():
        at = rises.argmin() + 1
        raise InputError(f"{allowed}, got {points[at]} after {points[at - 1]} at position {at}")
    return points


@functools.lru_cache(maxsize=8)
def even_grid(size: int) -> Array:
    """Evenly spaced points from 0 to 1, shared and read-only."""
    # Unlike linspace, this gives the nearest float to each point, so .sel(t=0.3) finds it.
    points = np.arange(size) / (size - 1)
    points.flags.writeable = False
    return points


def is_even(grid: Array) -> bool:
    """Whether the grid is the one that `even_grid` gives."""
    even = even_grid(grid.size)
    return grid is even or np.array_equal(grid, even)


def locate(grid: Array, *, strictly: bool = False) -> Callable[[Array], NDArray[np.intp]]:
    """A function that gives, for each time in [0, 1], the last grid point at or before it.

    The function returns positions in the grid, and -1 where there is no such point. With
    `strictly`, a grid point that equals the time does not count.
    """
    cells = grid.size - 1
    if np.abs(grid * cells - np.arange(grid.size)).max() > 0.25:
        return lambda times: np.searchsorted(grid, times, "left" if strictly else "right") - 1
    too_late = np.greater_equal if strictly else np.greater

    def by_rounding(times: Array) -> NDArray[np.intp]:
        # On a nearly even grid, the answer is the nearest point or the one before it.
        nearest = (times * cells + 0.5).astype(np.intp)
        nearest -= too_late(grid.take(nearest, mode="clip"), times)
        return nearest

    return by_rounding


def with_ends(grid: Array) -> tuple[Array, slice]:
    """The grid with 0 and 1 added where it lacks them, and the slice that gives it back.

    See Also
    --------
    dirichlet_sums : Gives running sums from 0 to 1, and so needs a grid with both ends.

    Examples
    --------
    >>> import numpy as np, warpframe as wf
    >>> wf.kit.with_ends(np.array([0.5, 1.0]))
    (array([0. , 0.5, 1. ]), slice(1, 3, None))
    """
    before = [0.0] if grid[0] > 0 else []
    after = [1.0] if grid[-1] < 1 else []
    return np.concatenate([before, grid, after]), slice(len(before), len(before) + grid.size)


def integration_weights(grid: Array) -> Array:
    """Trapezoid weights over [0, 1] for a function that is 0 at both ends, as a variance is."""
    padded: Array = np.concatenate([[0.0], grid, [1.0]])
    return (padded[2:] - padded[:-2]) / 2
