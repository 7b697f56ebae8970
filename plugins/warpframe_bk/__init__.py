"""The BK algorithm.

Bharath and Kurtek (2020), "Distribution on warp maps for alignment of open and closed curves",
as corrected by Le Méhauté, Coeurjolly and Descary.
"""

from typing import TypeAlias

import attrs
import numpy as np

import warpframe as wf

Array: TypeAlias = wf.kit.Array


@attrs.frozen(kw_only=True)
class BK(wf.KnotSampler):
    """Bharath and Kurtek: uniform knots in time, with Dirichlet increments around the target."""

    name = "bk"
    target: wf.Target = wf.fields.target()
    n: int = wf.fields.count(25, most=10**9, help="number of random knots")
    theta: float = wf.fields.theta()

    def draw_knots(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        x = wf.kit.sorted_uniforms(self.n, size, rng)
        return x, self._heights(x, rng)

    def count_knots(self) -> int:
        return self.n + 2

    def draw_knots_for(
        self, size: int, grid: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        if self.n <= 4 * grid.size:
            return self.draw_knots(size, rng)
        # The grid sees only each cell's first and last knot, and Dirichlet weights add.
        x, _ = wf.kit.cell_extremes(self.n, grid, size, rng)
        return x, self._heights(x, rng)

    def _heights(self, x: Array, rng: np.random.Generator) -> Array:
        return wf.kit.dirichlet_sums(self.theta, np.diff(self.target(x)), rng)

    def moments(self, grid: Array) -> tuple[Array, Array]:
        # A target that rises within a short stretch needs nodes there, as a corner does.
        rise = self.target.inverse([0.01, 0.5, 0.99])
        breaks = np.append(self.target.corners, rise if np.ptp(rise) < 0.5 else [])
        mean, variance = np.transpose([self._moments_at(t, breaks) for t in grid])
        return mean, variance

    def _moments_at(self, t: float, breaks: Array) -> tuple[float, float]:
        if t in (0, 1):
            return t, 0.0
        u, v, probability = wf.kit.neighbours(t, self.n, breaks)
        along = (t - u) / np.maximum(v - u, 1e-300)
        below = self.target(u)
        rise = self.target(v) - below
        # The mean and variance given the knots u and v, then the law of total variance.
        centre = below + along * rise
        spread = (below + along**2 * rise - centre**2) / (1 + self.theta)
        mean = np.sum(probability * centre)
        return mean, max(np.sum(probability * (spread + (centre - mean) ** 2)), 0.0)

    def limit_variance(self, grid: Array) -> Array:
        return self.target(grid) * (1 - self.target(grid)) / (1 + self.theta)


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``bk``."""
    return [BK]
