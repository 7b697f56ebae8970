"""Quantiles of a stream of rows, in bounded memory and with a bound on their error."""

import math
from typing import Self

import attrs
import numpy as np

from warpframe.warps.blocks import block_rows, rows_in_cache
from warpframe.warps.grid import Array

PROBABILITIES = np.array([0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975])

ENOUGH_ROWS = 2**18
"""So many independent rows give the quantiles of any longer stream to 0.8% in probability."""

_RISK = 1e-9  # the chance that some quantile lies outside the stated bound


@attrs.frozen(eq=False)
class QuantileSketch:
    """Each column's sorted values, thinned to about a thousand at evenly spaced ranks.

    Layers that stand for equally many rows are merged and thinned again, like the carries of a
    binary counter (Munro and Paterson, 1980), so memory grows as the logarithm of the rows.
    Merging with an empty sketch closes it: only the quantiles are kept, and it takes no more rows.

    Attributes
    ----------
    layers : tuple of ndarray (columns, kept)
    counts : tuple of int
        How many rows each layer stands for.
    rank_error : float
        By how many rows a rank can be off, at most.
    known : ndarray or None
        The quantiles themselves, if the sketch is of a single block or has been closed.
    """

    layers: tuple[Array, ...] = ()
    counts: tuple[int, ...] = ()
    rank_error: float = 0.0
    known: Array | None = None

    @classmethod
    def of(cls, rows: Array) -> Self:
        """The sketch of one block (rows, columns)."""
        ordered = rows.T.copy()
        ordered.sort(axis=1)
        layer, rank_error = _thin(ordered, len(rows))
        exact = at_positions(ordered, PROBABILITIES * (len(rows) - 1)).T
        return cls(layers=(layer,), counts=(len(rows),), rank_error=rank_error, known=exact)

    def merge(self, other: Self) -> Self:
        """The sketch of both streams together."""
        if not self.layers:  # closed
            return self
        if not other.layers:
            found, error = self.quantiles()
            total = sum(self.counts)
            return type(self)(layers=(), counts=(total,), rank_error=error * total, known=found)
        layers, counts = [*self.layers, *other.layers], [*self.counts, *other.counts]
        rank_error = self.rank_error + other.rank_error
        while len(counts) > 1 and counts[-1] == counts[-2]:
            both = np.hstack(layers[-2:])
            both.sort(axis=1)
            counts[-2:] = [2 * counts[-1]]
            layer, added = _thin(both, counts[-1])
            layers[-2:] = [layer]
            rank_error += added
        return type(self)(tuple(layers), tuple(counts), rank_error)

    def quantiles(self, among: int = 0) -> tuple[Array, float]:
        """The quantiles (probability, column), and the largest error of their probabilities.

        If the sketch holds only the first of `among` independent rows, the error allows for that.
        """
        total = sum(self.counts)
        if among > total:
            found, error = self.quantiles()
            # Serfling's (1974) bound for sampling without replacement, on each side of each value.
            tails = math.log(2 * found.size / _RISK)
            return found, error + math.sqrt(tails * (1 - (total - 1) / among) / (2 * total))
        if self.known is not None:
            return self.known, 0.0 if self.layers else self.rank_error / total
        kept = np.array([layer.shape[1] for layer in self.layers])
        weights = np.repeat(self.counts / kept, kept)
        found = np.empty((PROBABILITIES.size, len(self.layers[0])))
        for some in block_rows(found.shape[1], rows_in_cache(weights.size)):
            values = np.hstack([layer[some] for layer in self.layers])
            order = values.argsort(axis=1, kind="stable")
            ranks = weights[order].cumsum(axis=1) - (weights[order] + 1) / 2
            values = np.take_along_axis(values, order, axis=1)
            found[:, some] = [_interpolate(ranks, values, p * (total - 1)) for p in PROBABILITIES]
        # Interpolation can move a rank by one more weight.
        return found, (self.rank_error + weights.max()) / total if self.rank_error else 0.0


def _interpolate(ranks: Array, values: Array, rank: float) -> Array:
    """`numpy.interp` at one rank, in each row."""
    upper = (ranks <= rank).sum(axis=1).clip(1, ranks.shape[1] - 1)
    rows = np.arange(len(ranks))
    before, after = ranks[rows, upper - 1], ranks[rows, upper]
    low, high = values[rows, upper - 1], values[rows, upper]
    return np.asarray(low + (high - low) * np.clip((rank - before) / (after - before), 0, 1))


def _thin(ordered: Array, count: int) -> tuple[Array, float]:
    """Keep evenly spaced ranks of values that stand for `count` rows; give the rank error too."""
    columns, size = ordered.shape
    kept = min(1024, max(32, 2**22 // columns))
    if size <= kept:
        return ordered, 0.0
    return at_positions(ordered, (np.arange(kept) + 0.5) * size / kept - 0.5), count / (2 * kept)


def at_positions(rows: Array, positions: Array) -> Array:
    """Each row's values at these positions, interpolated between whole ones."""
    below = rows.take(np.floor(positions).astype(int), axis=1)
    above = rows.take(np.ceil(positions).astype(int), axis=1)
    return below + (above - below) * (positions % 1)
