"""Smooth warps whose mean is exactly the target: I-splines (Ramsay, 1988) with Dirichlet weights.

With α the gaps between the Greville points and β ~ Dirichlet(θα), w(t) = Σ βⱼ·Iⱼ(φ(t)). Splines
reproduce straight lines, Σ αⱼ·Iⱼ(u) = u, and so E w = φ.
"""

import functools
from collections.abc import Iterator
from typing import TypeAlias

import attrs
import numpy as np

import warpframe as wf

Array: TypeAlias = wf.kit.Array

_KEPT_VALUES = 2**22  # of the basis; a longer grid is taken in slabs


@attrs.frozen(kw_only=True)
class Spline(wf.Sampler):
    """Smooth warps whose mean is exactly the target: cubic splines with Dirichlet weights."""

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
    """Iⱼ = Bⱼ + … + Bₘ at these levels, as (m, levels)."""
    from scipy.interpolate import BSpline

    values = BSpline(_knots(m), np.tri(m + 1, m, -1), 3)(np.frombuffer(levels))
    return np.ascontiguousarray(np.maximum.accumulate(values.clip(0, 1)).T)


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``spline``."""
    return [Spline]
