"""The CDF algorithm of Le Méhauté, Coeurjolly and Descary."""

import attrs
import numpy as np

import warpframe as wf

Array = wf.kit.Array


@attrs.frozen(kw_only=True)
class CDF(wf.KnotSampler):
    """A smoothed empirical distribution function of the target, with Dirichlet weights.

    See Also
    --------
    bk : Puts the target into the weights of the knots instead, and can vary far less.
    dirichlet : The limit as n grows.

    Notes
    -----
    With φ the target and U₁ < … < Uₙ sorted uniforms, straight lines join (0, 0), (1, 1) and

        (φ⁻¹(Uⱼ), β₁ + … + βⱼ − p·βⱼ), where β ~ Dirichlet(θ/n, …, θ/n).

    As n grows, the mean tends to φ and the variance to φ(1 − φ)/(1 + θ). At a finite n, no θ
    brings the variance below about φ(1 − φ)/n. `exact_moments` gives the true values.

    References
    ----------
    Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with applications to
    temperature data", sections 2.2 and 3. They build on the polygonal estimator of Blanke and Bosq
    (2018), which is the case θ = ∞.
    """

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
        # Only the first and last knot in each cell of the grid affect the values on the grid. So a
        # cell needs three weights: of its first knot, of all those between, and of its last knot.
        u, counts = wf.kit.cell_extremes(self.n, self.target(grid), size, rng)
        has_first, has_last = counts >= 1, counts >= 2
        between = counts - has_first - has_last
        members = np.stack([has_first, between, has_last], axis=-1).reshape(size, -1)
        sums = wf.kit.dirichlet_sums(self.theta, members / self.n, rng)
        y = u.copy()
        y[:, 1:-1:2] = has_first * self._partway(sums[:, 0:-1:3], sums[:, 1::3])
        y[:, 2:-1:2] = has_last * self._partway(sums[:, 2::3], sums[:, 3::3])
        if not has_last.all():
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
        # Given u and v, w(t) is a sum of weights. Those of the knots at u and v count in part, and
        # those of the knots before u in full. The number of the latter is binomial.
        has_left, has_right = u > 0, v < 1
        at_u = has_left * (1 - p + along * p)
        at_v = has_right * along * (1 - p)
        chance = u / np.maximum(u + (1 - v), 1e-300)
        count = (n - has_left - has_right) * chance
        given_mean = (count + at_u + at_v) / n
        from_count = count * (1 - chance) / n**2
        squares = (count + at_u**2 + at_v**2) / n
        from_weights = (squares - given_mean**2 - from_count) / (1 + self.theta)
        mean = np.sum(probability * given_mean)
        variance = np.sum(probability * (from_weights + from_count + (given_mean - mean) ** 2))
        return mean, max(variance, 0.0)

    def limit_variance(self, grid: Array) -> Array:
        return self.target(grid) * (1 - self.target(grid)) / (1 + self.theta)


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``cdf``."""
    return [CDF]
