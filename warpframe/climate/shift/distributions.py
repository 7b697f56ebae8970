"""Distribution functions of tied readings, and bands from resampled distances."""

import math
from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from warpframe.warps.grid import Array, Arrays

ROUNDING = 2e-6
"""Probabilities that differ by less are the same, in the single precision of resamples."""

# A heap is a value with at least this many times the mass of a stray value beside it.
_HEAP = 5


@attrs.frozen(eq=False)
class Distribution:
    """A distribution function that joins the mid-ranks of distinct values by straight lines."""

    values: Array
    ranks: Array

    @classmethod
    def of(cls, values: Array, masses: Array) -> Self:
        """The distribution that gives these probabilities to increasing values."""
        values, masses = values[masses > 0], masses[masses > 0]
        # Rounded records often have stray values between their heaps, from filled gaps or other
        # units. Lines through those too would make Q a staircase, which jumps at the least change.
        stray = _follows_heap(masses) & _follows_heap(masses[::-1])[::-1]
        return cls(values[~stray], mid_ranks(masses)[~stray])

    def cdf(self, values: Array) -> Array:
        """The distribution function F."""
        return np.asarray(np.interp(values, self.values, self.ranks, left=0, right=1))

    def quantile(self, levels: ArrayLike) -> Array:
        """The quantile function Q."""
        return np.asarray(np.interp(np.asarray(levels), self.ranks, self.values))


def _follows_heap(masses: Array) -> NDArray[np.bool_]:
    """Which values come after a heap that outweighs them and all that lies between."""
    total = masses.cumsum()
    reach = total + masses  # a heap outweighs all that follows it, up to this probability
    reach[0] = 0  # ties at the least value are real
    return np.asarray(total + (_HEAP - 1) * masses < np.maximum.accumulate(reach))


def mid_ranks(masses: Array) -> Array:
    """The mid-ranks of increasing values that have these probabilities, along the last axis.

    Ties within the range come from rounding, which lines through mid-ranks undo. Ties at the least
    or the greatest value, such as dry days, are real, so those values keep all their ranks.
    """
    ranks: Array = masses.cumsum(axis=-1) - masses / 2
    ranks[..., 0] += masses[..., 0] / 2
    ranks[..., -1] -= masses[..., -1] / 2
    return ranks


def critical_rank(level: float, resamples: int) -> int:
    """The rank, counted from 1, of the resampled distance that serves as their `level` quantile.

    With this rank, a band leaves the identity exactly when the p-value is at most 1 − level.
    """
    return math.ceil(level * (resamples + 1) - 1e-9)


def critical_value(distances: Array, level: float) -> float:
    """The quantile at `level` of resampled distances."""
    return float(np.sort(distances)[critical_rank(level, distances.size) - 1])


def band(warp: Array, grid: Array, distances: Array, level: float) -> Arrays:
    """The band around `warp` that resampled `distances` give, with its test of the identity."""
    observed = np.abs(warp - grid).max()
    # A resample as far out as the warp counts against a shift, however the two were rounded.
    distances = np.where(np.abs(distances - observed) < ROUNDING, observed, distances)
    halfwidth = critical_value(distances, level)
    return {
        "warp": warp,
        "halfwidth": np.asarray(halfwidth),
        "p_value": np.asarray((1 + np.sum(distances >= observed)) / (1 + distances.size)),
        "shifted": np.asarray(observed > halfwidth),
    }
