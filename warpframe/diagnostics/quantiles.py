"""Quantiles of a stream of rows, in bounded memory and with a bound on their error."""

from typing import Self

import attrs
import numpy as np

from warpframe.warps.grid import Array

PROBABILITIES = np.array([0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975])


@attrs.frozen(eq=False)
class QuantileSketch:
    """Each column's sorted values, thinned to a few hundred at evenly spaced ranks.

    Layers that stand for equally many rows are merged and thinned again, like the carries of a
    binary counter (Munro and Paterson, 1980), so memory grows as the logarithm of the rows.

    Attributes
    ----------
    layers : tuple of ndarray (columns, kept)
    counts : tuple of int
        How many rows each layer stands for.
    rank_error : float
        By how many rows a rank can be off, at most.
    exact : ndarray or None
        The quantiles themselves, as long as there has been one block.
    """

    layers: tuple[Array, ...]
    counts: tuple[int, ...]
    rank_error: float
    exact: Array | None = None

    @classmethod
    def of(cls, rows: Array) -> Self:
        """The sketch of one block (rows, columns)."""
        ordered = rows.T.copy()
        ordered.sort(axis=1)
        layer, rank_error = _thin(ordered, len(rows))
        return cls(
            (layer,), (len(rows),), rank_error, _at(ordered, PROBABILITIES * (len(rows) - 1)).T
        )

    def merge(self, other: Self) -> Self:
        """The sketch of both streams together."""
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

    def quantiles(self) -> tuple[Array, float]:
        """The quantiles (probability, column), and the largest error of their probabilities."""
        if self.exact is not None:
            return self.exact, 0.0
        kept = np.array([layer.shape[1] for layer in self.layers])
        weights = np.repeat(self.counts / kept, kept)
        total = sum(self.counts)
        found = np.empty((PROBABILITIES.size, len(self.layers[0])))
        for column in range(found.shape[1]):
            values = np.concatenate([layer[column] for layer in self.layers])
            order = values.argsort(kind="stable")
            ranks = np.cumsum(weights[order]) - (weights[order] + 1) / 2
            found[:, column] = np.interp(PROBABILITIES * (total - 1), ranks, values[order])
        # Interpolation can move a rank by one more weight.
        return found, (self.rank_error + weights.max()) / total if self.rank_error else 0.0


def _thin(ordered: Array, count: int) -> tuple[Array, float]:
    columns, size = ordered.shape
    kept = min(512, max(32, 2**21 // columns))
    if size <= kept:
        return ordered, 0.0
    return _at(ordered, (np.arange(kept) + 0.5) * size / kept - 0.5), count / (2 * kept)


def _at(ordered: Array, positions: Array) -> Array:
    below = ordered.take(np.floor(positions).astype(int), axis=1)
    above = ordered.take(np.ceil(positions).astype(int), axis=1)
    return below + (above - below) * (positions % 1)
