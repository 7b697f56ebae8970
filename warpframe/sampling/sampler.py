"""The base class of every algorithm, and the drawing and checking of its paths."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from warpframe.errors import InputError, PluginError, counted
from warpframe.parameters import whole_number
from warpframe.pluggable import Pluggable
from warpframe.warps.blocks import block_rows, require_memory
from warpframe.warps.ensemble import (
    dimensionless,
    find_flaw,
    label_paths,
    mend_rounding,
    time_coordinate,
)
from warpframe.warps.grid import DEFAULT_GRID, Array, GridLike, make_grid

RngLike: TypeAlias = Any
"""Whatever `numpy.random.default_rng` takes."""

CACHE_VALUES = 2**15
"""How many numbers a block holds, so that its few arrays stay in the processor's cache."""

_PLUGIN_ROUNDING = 1e-9


@attrs.frozen(kw_only=True, slots=False)
class Sampler(Pluggable, ABC):
    """An algorithm that draws random warps, with its parameters.

    A subclass declares its parameters as attrs fields, sets `name`, and writes `draw`. `sample`
    does the blocking, seeding, checking and labelling. A field called `target` lets experiments
    cross the sampler with their targets and match its mean; one called `theta` lets them match its
    variance.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen(kw_only=True)
    ... class Power(wf.Sampler):
    ...     name = "power"
    ...     sigma: float = attrs.field(default=0.3, validator=attrs.validators.gt(0))
    ...
    ...     def draw(self, size, grid, rng):
    ...         return grid ** rng.lognormal(0, self.sigma, (size, 1))
    >>> Power(sigma=0.5).sample(100, grid=11, rng=0).sizes
    Frozen({'path': 100, 't': 11})
    """

    name: ClassVar[str]

    @abstractmethod
    def draw(self, size: int, grid: Array, rng: np.random.Generator) -> Array:
        """One block of paths, as an array ``(size, len(grid))``.

        `size` is at least 1. `grid` increases within [0, 1]; it may be uneven or lack its ends.
        All randomness comes from `rng`. Flaws up to 1e-9 are taken for rounding and mended.
        """

    def moments(self, grid: Array) -> tuple[Array, Array] | None:
        """The exact mean and variance on `grid`. Override this if the algorithm has a theory."""
        return None

    def limit_variance(self, grid: Array) -> Array | None:
        """The variance that the algorithm tends to as it is refined, if that is known."""
        return None

    def block_size(self, grid: Array) -> int:
        """How many paths `draw` is asked for at once. It may depend on the parameters and grid."""
        return max(1, CACHE_VALUES // grid.size)

    def sample(
        self, size: int, grid: GridLike = DEFAULT_GRID, *, rng: RngLike = None
    ) -> xr.DataArray:
        """Draw an ensemble.

        Parameters
        ----------
        size : int
            The number of paths.
        grid : int or array_like
            A number of evenly spaced points, or increasing points within [0, 1].
        rng : optional
            Whatever `numpy.random.default_rng` takes. A seed gives the same paths under the same
            versions of warpframe and NumPy; across versions only the law is promised.

        Returns
        -------
        DataArray
            ``warp`` (path, t). Every path is finite, non-decreasing, 0 at t=0 and 1 at t=1.

        Examples
        --------
        >>> import warpframe as wf
        >>> paths = wf.make_sampler("bk", n=25, theta=10).sample(3, grid=[0, 0.3, 1], rng=42)
        >>> paths.sel(t=1).values
        array([1., 1., 1.])
        """
        points = make_grid(grid)
        return label_paths(draw_paths(self, size, points, make_rng(rng)), points)

    def exact_moments(self, grid: GridLike = DEFAULT_GRID) -> xr.Dataset | None:
        """The mean and variance of the paths at these very parameters.

        Parameters
        ----------
        grid : int or array_like
            As for `sample`.

        Returns
        -------
        Dataset or None
            ``exact_mean`` and ``exact_variance`` over `t`; None if the algorithm has no theory.

        Examples
        --------
        >>> import warpframe as wf
        >>> moments = wf.make_sampler("bk", n=25, theta=10).exact_moments([0.5])
        >>> print(moments["exact_variance"].values.round(5))
        [0.02156]
        """
        points = make_grid(grid)
        moments = self.moments(points)
        if moments is None:
            return None
        variables = {
            f"exact_{name}": ("t", values, dimensionless(f"exact {name}"))
            for name, values in zip(("mean", "variance"), moments, strict=True)
        }
        return xr.Dataset(variables, coords={"t": time_coordinate(points)})

    def _draw_into(self, block: Array, grid: Array, rng: np.random.Generator) -> None:
        block[:] = _as_block(self, self.draw(len(block), grid, rng), block.shape, "a non-warp")
        if grid[-1] == 1:  # an end just off 1 is the commonest flaw, and is quick to mend here
            block[np.abs(block[:, -1] - 1) <= _PLUGIN_ROUNDING, -1] = 1.0
        mended = validate_paths(self, block, len(block), grid)
        if mended is not block:
            block[:] = mended


def make_rng(rng: RngLike) -> np.random.Generator:
    """A generator from a user's `rng` argument."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be None, a whole number from 0 up, or a numpy Generator, got {rng!r}"
        ) from None


def require_sampler(given: Any) -> None:
    """Refuse what is not a sampler, such as its name or the result that holds it."""
    if isinstance(given, Sampler):
        return
    if isinstance(getattr(given, "sampler", None), Sampler):
        raise InputError(f"a sampler is needed; give the `.sampler` of this {type(given).__name__}")
    raise InputError(f"a sampler is needed, as make_sampler gives, got {given!r}")


def name_of(sampler: Sampler) -> str:
    """The algorithm's name, or its class's if it has none."""
    return getattr(sampler, "name", type(sampler).__name__)


def draw_paths(sampler: Sampler, size: int, grid: Array, rng: np.random.Generator) -> Array:
    """What `Sampler.sample` draws, without the labels."""
    size = whole_number("size", size)
    work = f"{counted(size, 'path')} of {counted(grid.size, 'point')}"
    advice = "draw fewer, or run an experiment, which streams them to disk"
    require_memory(size * (grid.size + 2), work, advice)  # with their labels
    paths = np.empty((size, grid.size))
    for rows in block_rows(len(paths), sampler.block_size(grid)):
        fill_block(sampler, paths[rows], grid, rng)
    return paths


def draw_block(sampler: Sampler, size: int, grid: Array, rng: np.random.Generator) -> Array:
    """One call of `draw`, checked."""
    return fill_block(sampler, np.empty((size, grid.size)), grid, rng)


def fill_block(sampler: Sampler, block: Array, grid: Array, rng: np.random.Generator) -> Array:
    """Fill the rows of `block` with one checked call of `draw`."""
    read_only = grid.view()
    read_only.flags.writeable = False
    sampler._draw_into(block, read_only, rng)
    return block


def validate_paths(
    sampler: Sampler, drawn: ArrayLike, size: int, grid: Array, what: str = "a non-warp"
) -> Array:
    """Return the drawn paths with rounding mended, or raise a `PluginError` for a larger flaw."""
    paths = _as_block(sampler, drawn, (size, grid.size), what)
    if find_flaw(paths, grid) is None:
        return paths
    if flaw := find_flaw(paths, grid, _PLUGIN_ROUNDING):
        row, reason = flaw
        raise _blame(sampler, what, f"in row {row} of a block, {reason}")
    return mend_rounding(paths.copy(), grid)


def _as_block(sampler: Sampler, drawn: ArrayLike, shape: tuple[int, ...], what: str) -> Array:
    try:
        paths = np.asarray(drawn).astype(float, casting="safe", copy=False)
    except (TypeError, ValueError):
        raise _blame(sampler, what, f"{type(drawn).__name__} is no array of real numbers") from None
    if paths.shape != shape:
        raise _blame(sampler, what, f"the shape is {paths.shape} instead of {shape}")
    return paths


def _blame(sampler: Sampler, what: str, reason: str) -> PluginError:
    return PluginError(f"sampler {name_of(sampler)!r} returned {what}: {reason}")
