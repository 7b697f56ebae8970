"""The algorithm of Cheng, Dryden and Huang."""

import functools

import attrs
import numpy as np

import warpframe as wf

Array = wf.kit.Array


@attrs.frozen(kw_only=True)
class CDH(wf.KnotSampler):
    """Cheng, Dryden and Huang: fixed knots in time, with Dirichlet(θ, …, θ) increments.

    See Also
    --------
    bk : Extends this algorithm to random knots and a target.

    Notes
    -----
    A path joins (0, 0), the knots (tⱼ, α₁ + … + αⱼ) and (1, 1) by straight lines. The times are
    tⱼ = j/(n + 1) unless `partition` lists them, and the n + 1 increments are
    α ~ Dirichlet(θ, …, θ). The mean at tⱼ is μ = j/(n + 1), and the variance is
    μ(1 − μ)/(1 + (n + 1)·θ). So the paths close in on their mean as n grows.

    References
    ----------
    Cheng, Dryden and Huang (2016), "Bayesian registration of functions and curves", section 4.2, as
    described by Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with
    applications to temperature data", section 2.1.
    """

    name = "cdh"
    n: int = wf.fields.count(None, most=10**7, help="number of inner knots (25 if not listed)")
    theta: float = wf.fields.theta()
    partition: tuple[float, ...] | None = wf.fields.numbers(None, help="the inner knots, if uneven")

    def __attrs_post_init__(self) -> None:
        listed = self.partition or ()
        object.__setattr__(self, "n", self.n or len(listed) or 25)
        if listed and len(listed) != self.n:
            raise wf.InputError(f"n is {self.n} but partition lists {len(listed)} points")
        stalls = np.flatnonzero(np.diff([0, *listed, 1]) <= 0)
        if stalls.size:
            raise wf.InputError(
                "partition must increase strictly between 0 and 1, without those ends, "
                f"got {listed[min(stalls[0], self.n - 1)]}"
            )

    @functools.cached_property
    def _x(self) -> Array:
        if self.partition:
            return np.array([0, *self.partition, 1])
        return np.arange(self.n + 2) / (self.n + 1)

    def draw_knots(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        return self._draw_some(np.arange(self.n + 2), size, rng)

    def count_knots(self) -> int:
        return self.n + 2

    def draw_knots_for(
        self, size: int, grid: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        # Only the knots on either side of a grid point matter. The increments between add up.
        left = self._knot_left_of(grid)
        return self._draw_some(np.unique(np.r_[0, left, left + 1, self.n + 1]), size, rng)

    def _draw_some(
        self, knots: np.typing.NDArray[np.intp], size: int, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        y = wf.kit.dirichlet_sums(self.theta, np.tile(np.diff(knots), (size, 1)), rng)
        return np.tile(self._x[knots], (size, 1)), y

    def moments(self, grid: Array) -> tuple[Array, Array]:
        left, parts = self._knot_left_of(grid), self.n + 1
        along = (grid - self._x[left]) / (self._x[left + 1] - self._x[left])
        mean = (left + along) / parts
        variance = (mean * (1 - mean) - along * (1 - along) / parts) / (1 + parts * self.theta)
        return mean, np.maximum(variance, 0.0)

    def _knot_left_of(self, grid: Array) -> np.typing.NDArray[np.intp]:
        return np.searchsorted(self._x[1:-1], grid, side="right")


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``cdh``."""
    return [CDH]
