"""Warps like some examples: a smoothed bootstrap of their slopes."""

import functools
from typing import Any

import attrs
import numpy as np

import warpframe as wf
from warpframe_empirical.bootstrap import smoothed_bootstrap

Array = wf.kit.Array

_MOST_POINTS, _MOST_VALUES = 5001, 5_000_000


@attrs.frozen(kw_only=True, repr=False)
class Interpolated(wf.Target):
    """A monotone cubic through given points, which run from (0, 0) to (1, 1)."""

    name = "interpolated"
    t: tuple[float, ...] = wf.fields.numbers(help="increasing points from 0 to 1")
    values: tuple[float, ...] = wf.fields.numbers(help="the target at those points")

    def __repr__(self) -> str:
        return f"<{self.name} target of {len(self.t)} points>"

    def check(self) -> None:
        wf.make_target("tabulated", t=self.t, values=self.values)
        if (self.t[0], self.t[-1]) != (0, 1):
            raise wf.InputError(f"t must run from 0 to 1, got {self.t[0]} to {self.t[-1]}")

    def evaluate(self, t: Array) -> Array:
        return np.asarray(self._cubic(t))

    def differentiate(self, t: Array) -> Array:
        return np.asarray(self._cubic(t, 1).clip(0))

    @functools.cached_property
    def _cubic(self) -> Any:
        return _monotone_cubic(np.array(self.t), np.array(self.values))


def _mean_of(sampler: "Empirical") -> Interpolated:
    examples = sampler.examples
    return Interpolated(t=tuple(examples.t), values=tuple(examples.values.mean(axis=0)))


@attrs.frozen(kw_only=True)
class Empirical(wf.Sampler):
    """New warps with the mean, the covariance and the roughness of some examples.

    The examples are warps w with curve ≈ template∘w. For a file of their inverses, as registration
    libraries save them, give ``examples={"file": "gamma.csv", "invert": True}``.

    See Also
    --------
    warpframe.fit : Learns this sampler from warps, and assesses it.
    warpframe.compare_fits : Ranks it among other algorithms on held-out warps.

    Notes
    -----
    A draw is a smoothed bootstrap with shrinkage of the examples' values and slopes x,

        x̄ + s·(√(1 − h²)·(xᵢ − x̄) + h·g),

    where xᵢ is a random example and g is Gaussian with the examples' covariance. The bandwidth h
    makes draws about as new as a real warp, and s gives them 1/θ of the examples' variance.

    A point through which all the examples pass stays fixed. On their grid, no slope is under
    0.9·min(θ, 1) times their least. With a `target` φ, a path w becomes w∘μ⁻¹∘φ, where μ is the
    examples' mean; that moves the fixed points and rescales the slopes.

    References
    ----------
    Wolodzko (2023), "Smoothed Bootstrap and Random Generation from Kernel Densities", the manual
    of the R package kernelboot, describes the smoothed bootstrap of vectors.

    Examples
    --------
    >>> import warpframe as wf
    >>> examples = wf.pin(wf.make_sampler("spline"), [0.5]).sample(20, grid=21, rng=0)
    >>> wf.make_sampler("empirical", examples=examples).sample(3, rng=0).sel(t=0.5).values
    array([0.5, 0.5, 0.5])
    """

    name = "empirical"
    examples: wf.fields.Examples = wf.fields.examples()
    target: wf.Target = wf.fields.target(_mean_of)
    theta: float = wf.fields.theta(1.0)

    def __attrs_post_init__(self) -> None:
        size, points = self.examples.values.shape
        if points > _MOST_POINTS or size * points > _MOST_VALUES:
            raise wf.InputError(
                f"examples may have {_MOST_POINTS:,} points and {_MOST_VALUES:,} values in all, "
                f"got {size:,} warps of {points:,} points; take fewer of either"
            )

    def draw(self, size: int, grid: Array, rng: np.random.Generator) -> Array:
        law = smoothed_bootstrap(self.examples)
        paths = law.draw(size, self.theta, rng)
        t, times = self.examples.t, self._times(grid)
        columns = np.searchsorted(t, times)
        if np.array_equal(t[columns], times):
            return paths[:, columns]
        # The cubic can flatten at its two ends, where it must still keep to the floor.
        floor = law.floor(self.theta)
        values: Array = _monotone_cubic(t, paths)(times)
        return np.clip(values, floor * times, 1 - floor * (1 - times))

    def block_size(self, grid: Array) -> int:
        # Long examples need some rows at once, or the product of matrices waits for memory.
        rows = max(32, 2**16 // self.examples.t.size)
        return max(1, min(rows, 3 * 2**16 // grid.size))

    def _times(self, grid: Array) -> Array:
        """The times μ⁻¹(φ(t)), at which paths with the mean μ have the target φ as their mean."""
        if self.target == self._mean:
            return grid
        return _inverse(self._mean, self.target(grid).tobytes())

    @functools.cached_property
    def _mean(self) -> Interpolated:
        return _mean_of(self)


@functools.lru_cache(maxsize=4)
def _inverse(mean: Interpolated, levels: bytes) -> Array:
    """The times at which the mean has these levels, which come as bytes for the cache's sake."""
    return np.maximum.accumulate(mean.inverse(np.frombuffer(levels)))


def _monotone_cubic(t: Array, values: Array) -> Any:
    from scipy.interpolate import PchipInterpolator

    with np.errstate(over="ignore"):  # the harmonic mean of slopes that have all but vanished
        return PchipInterpolator(t, values, axis=-1)


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``empirical``."""
    return [Empirical]


@wf.hookimpl
def warpframe_targets() -> list[type[wf.Target]]:
    """Offer ``interpolated``, the family of its default target."""
    return [Interpolated]
