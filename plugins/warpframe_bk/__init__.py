"""The algorithm of Bharath and Kurtek."""

import attrs
import numpy as np

import warpframe as wf

Array = wf.kit.Array


@attrs.frozen(kw_only=True)
class BK(wf.KnotSampler):
    """Bharath and Kurtek: uniform knots in time, with Dirichlet increments around the target.

    See Also
    --------
    cdf : Puts the target into the places of the knots instead of their weights.
    dirichlet : The limit as n grows.

    Notes
    -----
    A path joins (0, 0), the knots (Uⱼ, α₁ + … + αⱼ) and (1, 1) by straight lines. U₁ < … < Uₙ are
    sorted uniforms, U₀ = 0 and Uₙ₊₁ = 1. With φ the target, the n + 1 increments are

        α ~ Dirichlet(θ·(φ(U₁) − φ(U₀)), …, θ·(φ(Uₙ₊₁) − φ(Uₙ))).

    As n grows, the mean tends to φ and the variance to φ(1 − φ)/(1 + θ), with errors of order 1/n.
    `exact_moments` gives both at the n that you chose.

    References
    ----------
    Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with applications to
    temperature data", sections 2.1 and 3. They correct Algorithm 2 of Bharath and Kurtek (2020),
    "Distribution on warp maps for alignment of open and closed curves", and we follow them.
    """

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
        # Only the first and last knot in each cell of the grid affect the values on the grid.
        # The others can be left out, since a sum of Dirichlet weights is a Dirichlet weight.
        x, _ = wf.kit.cell_extremes(self.n, grid, size, rng)
        return x, self._heights(x, rng)

    def _heights(self, x: Array, rng: np.random.Generator) -> Array:
        return wf.kit.dirichlet_sums(self.theta, np.diff(self.target(x)), rng)

    def moments(self, grid: Array) -> tuple[Array, Array]:
        breaks = self.target.corners
        # If the target does all its rising in a short stretch, the quadrature needs nodes there.
        quantiles = self.target.inverse([0.01, 0.5, 0.99])
        if np.ptp(quantiles) < 0.5:
            breaks = np.append(breaks, quantiles)
        mean, variance = np.transpose([self._moments_at(t, breaks) for t in grid])
        return mean, variance

    def _moments_at(self, t: float, breaks: Array) -> tuple[float, float]:
        if t in (0, 1):
            return t, 0.0
        u, v, probability = wf.kit.neighbours(t, self.n, breaks)
        along = (t - u) / np.maximum(v - u, 1e-300)
        below = self.target(u)
        rise = self.target(v) - below
        # The mean and variance given that u and v are the knots around t.
        given_mean = below + along * rise
        given_variance = (below + along**2 * rise - given_mean**2) / (1 + self.theta)
        mean = np.sum(probability * given_mean)
        variance = np.sum(probability * (given_variance + (given_mean - mean) ** 2))
        return mean, max(variance, 0.0)

    def limit_variance(self, grid: Array) -> Array:
        return self.target(grid) * (1 - self.target(grid)) / (1 + self.theta)


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``bk``."""
    return [BK]
