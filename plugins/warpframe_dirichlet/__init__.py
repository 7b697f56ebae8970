"""The Dirichlet process on a grid (Ferguson, 1973): the limit of BK and CDF as n grows."""

from typing import TypeAlias

import attrs
import numpy as np

import warpframe as wf

Array: TypeAlias = wf.kit.Array


@attrs.frozen(kw_only=True)
class Dirichlet(wf.Sampler):
    """Dirichlet increments between grid points: mean φ and variance φ(1−φ)/(1+θ), exactly."""

    name = "dirichlet"
    target: wf.Target = wf.fields.target()
    theta: float = wf.fields.theta()

    def draw(self, size: int, grid: Array, rng: np.random.Generator) -> Array:
        whole, asked = wf.kit.with_ends(grid)
        shares = np.broadcast_to(np.diff(self.target(whole)), (size, whole.size - 1))
        return wf.kit.dirichlet_sums(self.theta, shares, rng)[:, asked]

    def block_size(self, grid: Array) -> int:
        return max(1, 2**17 // grid.size)

    def moments(self, grid: Array) -> tuple[Array, Array]:
        return self.target(grid), self.limit_variance(grid)

    def limit_variance(self, grid: Array) -> Array:
        return self.target(grid) * (1 - self.target(grid)) / (1 + self.theta)


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``dirichlet``."""
    return [Dirichlet]
