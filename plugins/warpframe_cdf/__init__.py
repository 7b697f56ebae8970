"""The CDF algorithm.

Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with applications to
temperature data". At θ = ∞ it is the polygonal estimator of Blanke and Bosq (2018).
"""

from typing import TypeAlias

import attrs
import numpy as np

import warpframe as wf

Array: TypeAlias = wf.kit.Array


@attrs.frozen(kw_only=True)
class CDF(wf.KnotSampler):
    """A smoothed empirical distribution function of the target, with Dirichlet weights."""

    name = "cdf"
    target: wf.Target = wf.fields.target()
    n: int = wf.fields.count(25, most=10**9, help="number of random knots")
    theta: float = wf.fields.theta()
    p: float = wf.fields.number(0.5, above=0, below=1, help="part of a weight left after its knot")

    def draw_knots(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        x = self.target.quick_inverse(wf.kit.sorted_uniforms(self.n, size, rng))
        sums = wf.kit.dirichlet_sums(self.theta, np.full((size, self.n), 1 / self.n), rng)
        y = x.copy()  # for its ends, 0 and 1
        y[:, 1:-1] = self._partway(sums[:, :-1], sums[:, 1:])
        return x, y

    def count_knots(self) -> int:
        return self.n + 2

    def draw_knots_for(
        self, size: int, grid: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        if self.n <= 4 * grid.size:
            return self.draw_knots(size, rng)
        # The grid sees only each cell's first and last knot. Dirichlet weights add, so all the
        # knots between those two share one weight.
        u, counts = wf.kit.cell_extremes(self.n, self.target(grid), size, rng)
        first, last = counts >= 1, counts >= 2
        members = np.stack([first, counts - first - last, last], axis=-1).reshape(size, -1)
        sums = wf.kit.dirichlet_sums(self.theta, members / self.n, rng)
        y = u.copy()
        y[:, 1:-1:2] = first * self._partway(sums[:, 0:-1:3], sums[:, 1::3])
        y[:, 2:-1:2] = last * self._partway(sums[:, 2::3], sums[:, 3::3])
        if not last.all():
            np.maximum.accumulate(y, axis=1, out=y)  # a missing knot repeats the one before it
        return self.target.quick_inverse(u), y

    def _partway(self, before: Array, after: Array) -> Array:
        """The height β₁ + … + βⱼ − p·βⱼ of a knot, from the sums without and with its weight."""
        return before + (1 - self.p) * (after - before)

    def moments(self, grid: Array) -> tuple[Array, Array]:
        breaks = self.target(self.target.corners)
        mean, variance = np.transpose([self._moments_at(t, breaks) for t in grid])
        return mean, variance

    def _moments_at(self, t: float, breaks: Array) -> tuple[float, float]:
        if t in (0, 1):
            return t, 0.0
        n, p = self.n, self.p
        u, v, probability = wf.kit.neighbours(float(self.target(t)), n, breaks)
        left, right = self.target.inverse(u), self.target.inverse(v)
        along = np.clip((t - left) / np.maximum(right - left, 1e-300), 0, 1)
        # w(t) counts the weights of a binomial number of knots below u in full, and those of the
        # knots at u and v in part.
        at_u, at_v = (u > 0) * (1 - p + along * p), (v < 1) * along * (1 - p)
        chance = u / np.maximum(u + (1 - v), 1e-300)
        below = (n - (u > 0) - (v < 1)) * chance
        centre = (below + at_u + at_v) / n
        scatter = below * (1 - chance) / n**2
        spread = ((below + at_u**2 + at_v**2) / n - centre**2 - scatter) / (1 + self.theta)
        mean = np.sum(probability * centre)
        return mean, max(np.sum(probability * (spread + scatter + (centre - mean) ** 2)), 0.0)

    def limit_variance(self, grid: Array) -> Array:
        return self.target(grid) * (1 - self.target(grid)) / (1 + self.theta)


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``cdf``."""
    return [CDF]
