"""A sampler's mean and variance, as a search over its parameters sees them."""

import attrs
import numpy as np

from warpframe.global_state import on_one_thread
from warpframe.parameters import parameters_of
from warpframe.sampling.sampler import Sampler, draw_block
from warpframe.warps.blocks import block_rows
from warpframe.warps.grid import Array, integration_weights
from warpframe.warps.target import Target

_MEAN_ERROR = 5e-4
_FEWEST_PATHS, _MOST_PATHS = 20_000, 200_000


@attrs.frozen
class Moments:
    """A mean and a variance on a grid, with the mean's largest standard error (0 if exact)."""

    grid: Array
    mean: Array
    variance: Array
    error: float = 0.0

    def bias(self, wanted: Target) -> float:
        """The largest distance of the mean from `wanted`."""
        return float(np.abs(self.mean - wanted(self.grid)).max())

    @property
    def integrated_variance(self) -> float:
        """∫ Var w(t) dt."""
        return float(self.variance @ integration_weights(self.grid))


@attrs.frozen
class MomentEstimator:
    """Measures samplers on one grid, always with the same random numbers."""

    grid: Array
    seed: int
    paths: int = _FEWEST_PATHS

    def __call__(self, sampler: Sampler) -> Moments:
        """The exact moments if the sampler has them, and otherwise those of its draws."""
        exact = sampler.moments(self.grid)
        return self.simulate(sampler) if exact is None else Moments(self.grid, *exact)

    def simulate(self, sampler: Sampler) -> Moments:
        """The moments of the sampler's draws."""
        # Blocks are too small to gain from threads, which are very slow on a busy machine.
        return on_one_thread(lambda: self._simulate(sampler))

    def _simulate(self, sampler: Sampler) -> Moments:
        rng = np.random.default_rng(self.seed)
        # Sums are taken about one path, so that a tiny variance keeps its digits.
        origin = draw_block(sampler, 1, self.grid, rng)[0]
        sums, squares = np.zeros((2, self.grid.size))
        for rows in block_rows(self.paths, sampler.block_size(self.grid)):
            offsets = draw_block(sampler, rows.stop - rows.start, self.grid, rng) - origin
            sums += offsets.sum(axis=0)
            squares += np.einsum("ij,ij->j", offsets, offsets)
        variance = np.maximum(squares - sums**2 / self.paths, 0.0) / (self.paths - 1)
        error = (variance.max() / self.paths) ** 0.5
        return Moments(self.grid, origin + sums / self.paths, variance, error)

    def with_paths(self, paths: int) -> "MomentEstimator":
        """The same estimator with another number of paths."""
        return attrs.evolve(self, paths=paths)

    def sized_for_mean(self, sampler: Sampler) -> "MomentEstimator":
        """The same estimator with enough paths to know this sampler's mean to three decimals."""
        needed = self.with_paths(1000).simulate(sampler).variance.max() / _MEAN_ERROR**2
        return self.with_paths(int(np.clip(needed, _FEWEST_PATHS, _MOST_PATHS)))


def draw_seed(rng: np.random.Generator) -> int:
    """A seed for an estimator."""
    return int(rng.integers(2**63))


def has_field(sampler: Sampler, name: str) -> bool:
    """Whether the sampler takes this parameter."""
    return name in parameters_of(type(sampler))


def has_exact_moments(sampler: Sampler) -> bool:
    """Whether the sampler has a formula for its mean and variance."""
    return sampler.moments(np.zeros(1)) is not None


def mesh_along(target: Target, cells: int) -> Array:
    """Points along the target's graph, crowding both ends, where a mean can bend without bound."""
    return points_along(target, (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2)


def points_along(target: Target, shares: Array) -> Array:
    """Where (t + φ(t))/2 reaches each share, so that no steep or flat stretch is missed."""
    even = np.linspace(0, 1, 1025)
    t = np.union1d(even, target.inverse(even))
    return np.unique(np.interp(shares, (t + target(t)) / 2, t).round(12))
