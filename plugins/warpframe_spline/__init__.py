"""Monotone cubic splines with Dirichlet weights."""

import functools
from collections.abc import Iterator

import attrs
import numpy as np

import warpframe as wf

Array = wf.kit.Array

_KEPT_VALUES = 2**22  # the largest table of the basis; a longer grid is cut into slabs


@attrs.frozen(kw_only=True)
class Spline(wf.Sampler):
    """Smooth warps whose mean is exactly the target: cubic splines with Dirichlet weights.

    See Also
    --------
    dirichlet : The limit as m grows.
    mzw, srvf : Other smooth paths, from Gaussian series.

    Notes
    -----
    Let B₀, …, Bₘ be the cubic B-splines on evenly spaced knots. Each I-spline Iⱼ = Bⱼ + … + Bₘ
    rises from 0 to 1. With φ the target and α the gaps between the Greville points, a path is

        w(t) = Σ βⱼ·Iⱼ(φ(t)), where β ~ Dirichlet(θ·α).

    Splines reproduce straight lines: Σ αⱼ·Iⱼ(u) = u. So the mean is exactly φ, and the variance is
    (Σ αⱼ·Iⱼ(φ)² − φ²)/(1 + θ).

    References
    ----------
    For I-splines, see ``IsplineBasis`` in the R package CMLS. It cites Ramsay (1988), "Monotone
    regression splines in action". The law of the weights is warpframe's own.
    """

    name = "spline"
    target: wf.Target = wf.fields.target()
    m: int = wf.fields.count(8, least=3, most=1000, help="number of basis functions")
    theta: float = wf.fields.theta()

    def draw(self, size: int, grid: Array, rng: np.random.Generator) -> Array:
        sums = wf.kit.dirichlet_sums(self.theta, np.tile(_shares(self.m), (size, 1)), rng)
        slabs = [np.diff(sums) @ basis for _, basis in self._slabs(grid)]
        return np.hstack(slabs) if len(slabs) > 1 else slabs[0]

    def block_size(self, grid: Array) -> int:
        return max(1, 2**17 // max(grid.size, 4 * self.m))

    def moments(self, grid: Array) -> tuple[Array, Array]:
        spread = [_shares(self.m) @ (basis - u) ** 2 for u, basis in self._slabs(grid)]
        return self.target(grid), np.concatenate(spread) / (1 + self.theta)

    def limit_variance(self, grid: Array) -> Array:
        return self.target(grid) * (1 - self.target(grid)) / (1 + self.theta)

    def _slabs(self, grid: Array) -> Iterator[tuple[Array, Array]]:
        """The target's values on each slab of the grid, and the basis at those values."""
        levels, step = self.target(grid), _KEPT_VALUES // self.m
        for start in range(0, grid.size, step):
            u = levels[start : start + step]
            yield u, _basis(self.m, u.tobytes())


def _knots(m: int) -> Array:
    return np.clip(np.arange(-3, m + 2) / (m - 2), 0, 1)


@functools.lru_cache(maxsize=16)
def _shares(m: int) -> Array:
    """The gaps between the Greville points, each of which is the mean of three knots."""
    knots = _knots(m)
    return (knots[4:-1] - knots[1:-4]) / 3


@functools.lru_cache(maxsize=4)
def _basis(m: int, levels: bytes) -> Array:
    """Iⱼ = Bⱼ + … + Bₘ at these levels, as (m, levels). They come as bytes, to be a cache's key."""
    from scipy.interpolate import BSpline

    coefficients = np.tri(m + 1, m, -1)  # each column picks the B-splines of one sum
    values = BSpline(_knots(m), coefficients, 3)(np.frombuffer(levels))
    rising = np.maximum.accumulate(values.clip(0, 1))  # rounding must not make one fall
    return np.ascontiguousarray(rising.T)


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``spline``."""
    return [Spline]
