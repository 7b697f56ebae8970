"""The shape of a law: what still tells samplers apart at one mean and one variance."""

from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np
import xarray as xr

from warpframe.diagnostics.quantiles import at_positions
from warpframe.diagnostics.running_moments import RunningMoments
from warpframe.global_state import on_one_thread
from warpframe.warps.blocks import block_rows, rows_in_cache
from warpframe.warps.grid import Array, Arrays, integration_weights

MODES = np.arange(1, 11, dtype=np.int32)
NO_VARIANCE = 1e-24
"""A variance below this is only the error of rounding."""

_TIME_COUNT = 51
_FLAT = 0.1  # a path is flat where it rises by less than this share of the target's rise
_SLOPE_MEASURES = {
    "roughness": "mean integral of the squared gap between the slopes of a path and the target",
    "largest_slope": "mean of a path's largest slope",
    "flat_share": "mean share of the time in which a path has under a tenth of the target's slope",
}
SHAPE_NAMES = {
    "covariance": "sample covariance",
    "mode_share": "share of the variance in each mode",
    **_SLOPE_MEASURES,
    **{f"{name}_se": f"standard error of the {name.replace('_', ' ')}" for name in _SLOPE_MEASURES},
}
SHAPE_PREFIX = "shape_"
"""What goes before a name of the shape, in the group of a sampler with a parameter of that name."""


def shape_times(grid: Array) -> Array:
    """The times at which paths are read: the same on any fine grid, as slopes depend on scale."""
    return grid if grid.size < _TIME_COUNT else np.linspace(grid[0], grid[-1], _TIME_COUNT)


def shape_of(group: xr.Dataset) -> dict[str, xr.DataArray]:
    """The variables of the shape, by their usual names. An older archive has none."""
    stored = {str(name).removeprefix(SHAPE_PREFIX): name for name in group.data_vars}
    return {name: group[stored[name]] for name in SHAPE_NAMES if name in stored}


@attrs.frozen(eq=False)
class RunningShape:
    """The paths' mean and central products at `shape_times`, and moments of their slopes."""

    mean: Array
    products: Array
    slopes: RunningMoments

    @classmethod
    def of(cls, paths: Array, grid: Array, target: Array) -> Self:
        """The shape of one block (path, t)."""
        times = shape_times(grid)
        positions = np.interp(times, grid, np.arange(grid.size)).round(9)
        centre = at_positions(target[None], positions)
        values = np.empty((len(paths), times.size))
        slopes = np.full((len(paths), len(_SLOPE_MEASURES)), np.nan)
        for some in block_rows(len(paths), rows_in_cache(2 * times.size)):
            values[some] = at_positions(paths[some], positions)
            if times.size > 1:
                slopes[some] = _measure_slopes(values[some], centre, times)
        mean = values.mean(axis=0)
        values -= mean
        return cls(mean, on_one_thread(lambda: values.T @ values), RunningMoments.of(slopes))

    def merge(self, other: Self) -> Self:
        """The shape of both blocks together."""
        slopes, step = self.slopes.merge(other.slopes), other.mean - self.mean
        share = other.slopes.count / slopes.count
        between = self.slopes.count * share * np.outer(step, step)
        return type(self)(
            self.mean + share * step, self.products + other.products + between, slopes
        )

    def pack(self) -> Arrays:
        """As plain arrays, for a checkpoint."""
        return {"shape mean": self.mean, "products": self.products, "slopes": self.slopes.sums}

    @classmethod
    def unpack(cls, arrays: Mapping[str, Array]) -> Self | None:
        """The inverse of `pack`; None if the arrays hold no shape."""
        if "products" not in arrays:
            return None
        return cls(arrays["shape mean"], arrays["products"], RunningMoments(arrays["slopes"]))

    def finalize(self, grid: Array) -> dict[str, Any]:
        """The values of `SHAPE_NAMES`."""
        covariance = self.products / (self.slopes.count - 1 or np.nan)
        found = {"covariance": covariance, "mode_share": _mode_shares(covariance, grid)}
        errors = self.slopes.mean_error(self.slopes.variance)
        for name, mean, error in zip(_SLOPE_MEASURES, self.slopes.mean, errors, strict=True):
            found |= {name: mean, f"{name}_se": error}
        return found


def _measure_slopes(values: Array, target: Array, times: Array) -> Array:
    """Each path's roughness, largest slope and flat share."""
    widths, rises, target_rises = np.diff(times), np.diff(values), np.diff(target)
    roughness = np.einsum("ij,j->i", (rises - target_rises) ** 2, 1 / widths)
    flat_share = np.einsum("ij,j->i", rises < _FLAT * target_rises, widths)
    return np.column_stack([roughness, (rises / widths).max(axis=1), flat_share])


def _mode_shares(covariance: Array, grid: Array) -> Array:
    """The largest eigenvalues of the covariance operator, as shares of their sum."""
    roots = np.sqrt(integration_weights(shape_times(grid)))
    operator = covariance * np.outer(roots, roots)
    if not operator.trace() > NO_VARIANCE:
        return np.full(MODES.size, np.nan)
    eigenvalues = on_one_thread(lambda: np.linalg.eigvalsh(operator))[::-1].clip(min=0)
    return np.pad(eigenvalues / eigenvalues.sum(), (0, MODES.size))[: MODES.size]
