"""Distribution functions of tied readings, the warp between two of them, and bands around it."""

import math
from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from warpframe.warps.ensemble import mend_rounding
from warpframe.warps.grid import Array

_ROUNDING = 1e-12


@attrs.frozen(eq=False)
class Distribution:
    """Straight lines through the mid-ranks of distinct values.

    The least value has rank 0 and the greatest rank 1. Were they left at their mid-ranks, a record
    with many ties at one end, such as rainfall, would seem shifted against itself.
    """

    values: Array
    ranks: Array

    @classmethod
    def of(cls, readings: Array) -> Self:
        """The distribution of some readings."""
        values, counts = np.unique(readings, return_counts=True)
        return cls.through(values, (counts.cumsum() - counts / 2) / readings.size)

    @classmethod
    def through(cls, values: Array, mid_ranks: Array) -> Self:
        """The distribution that has these mid-ranks, as parts of the whole."""
        mid_ranks[0], mid_ranks[-1] = 0, 1
        return cls(values, mid_ranks)

    def quantile(self, levels: ArrayLike) -> Array:
        """The quantile function Q."""
        return np.asarray(np.interp(np.asarray(levels), self.ranks, self.values))

    def warp_against(self, reference: "Distribution", grid: Array) -> Array | None:
        """F₀∘Q rescaled to run from 0 to 1; None if it is constant."""
        low, high = np.interp(self.values[[0, -1]], reference.values, reference.ranks)
        if low == high:
            return None
        ranks = np.interp(self.quantile(grid), reference.values, reference.ranks)
        return mend_rounding((ranks - low) / (high - low), grid)


def critical_rank(level: float, resamples: int) -> int:
    """Which of the resampled distances, from the least up, is their quantile at `level`.

    With this one a band leaves the identity exactly when the p-value is at most 1 − level.
    """
    return math.ceil(level * (resamples + 1) - 1e-9)


def critical_value(distances: Array, level: float) -> float:
    """The quantile at `level` of resampled distances."""
    return float(np.sort(distances)[critical_rank(level, distances.size) - 1])


def verdict(warp: Array, grid: Array, distances: Array, level: float) -> dict[str, Array]:
    """The band around `warp` that resampled `distances` give, and whether it holds the identity."""
    if distances.size:
        observed = np.abs(warp - grid).max() - _ROUNDING
        halfwidth = critical_value(distances, level)
        p_value = (1 + np.sum(distances >= observed)) / (1 + distances.size)
    else:
        observed = halfwidth = p_value = math.nan
    return {
        "warp": warp,
        "halfwidth": np.asarray(halfwidth),
        "p_value": np.asarray(p_value),
        "shifted": np.asarray(observed > halfwidth),
    }
