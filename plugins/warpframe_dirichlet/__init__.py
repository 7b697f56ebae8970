"""The Dirichlet process on a grid."""

import attrs
import numpy as np

import warpframe as wf

Array = wf.kit.Array


@attrs.frozen(kw_only=True)
class Dirichlet(wf.Sampler):
    """Dirichlet increments between grid points: mean φ and variance φ(1−φ)/(1+θ), exactly.

    See Also
    --------
    bk, cdf : Continuous paths that tend to this law as n grows.
    spline : Smooth paths with the same exact mean.

    Notes
    -----
    With φ the target, the increments of a path between grid points are Dirichlet(θ·Δφ), so

        w(t) ~ Beta(θ·φ(t), θ·(1 − φ(t))).

    This is the distribution function of a Dirichlet process with the base measure θ·dφ. It rises
    by jumps, so on a fine grid a path looks like a staircase.

    References
    ----------
    Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with applications to
    temperature data", section 3, find these moments as limits. Bharath and Kurtek (2020),
    "Distribution on warp maps for alignment of open and closed curves", relate `bk` to this law.
    """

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
