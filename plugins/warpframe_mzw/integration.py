"""w(t) = ∫₀ᵗ exp(Y) dφ / ∫₀¹ exp(Y) dφ, on an inner mesh that meets a tolerance."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

import warpframe as wf
from warpframe_mzw.series import Array, Basis

_KEPT_VALUES = 2**23  # the largest table of the basis; a larger one is computed in slabs each time
_MOST_NODES = 2**21
_gauss_rule = functools.cache(np.polynomial.legendre.leggauss)


class Quadrature:
    """Gauss nodes in each cell of a mesh that contains the output grid.

    The nodes are placed in u = φ(t), so φ′ is never needed, the weights are positive, and a
    constant Y gives φ exactly.
    """

    def __init__(
        self, target: wf.Target, basis: Basis, m: int, grid: Array, cells: int, order: int
    ) -> None:
        whole, asked = wf.kit.with_ends(grid)
        # Each gap of the grid is cut into equal parts, none wider than 1/cells.
        parts = np.ceil(np.diff(whole) * cells - 1e-9).clip(1).astype(int)
        starts = np.r_[0, np.cumsum(parts)]
        cuts = np.interp(np.arange(starts[-1] + 1), starts, whole)
        mesh = np.union1d(cuts, target.corners)
        levels = np.maximum.accumulate(target(mesh))
        nodes, weights = _gauss_rule(order)
        t = target.quick_inverse(levels[:-1] + np.outer((nodes + 1) / 2, np.diff(levels)))
        self.nodes = np.clip(t, mesh[:-1], mesh[1:]).ravel()
        with np.errstate(divide="ignore"):
            self._log_weights = np.log(np.outer(weights, np.diff(levels))).ravel()
        self._columns = np.searchsorted(mesh, whole[asked])
        self._basis, self._m, self._order = basis, m, order

    def warps(self, scores: Array) -> Array:
        """The paths on the output grid, for scores (size, m)."""
        exponent = self._series(scores)
        exponent += self._log_weights
        exponent -= exponent.max(axis=1, keepdims=True)
        masses = np.exp(exponent, out=exponent).reshape(len(scores), self._order, -1)
        cell_masses = functools.reduce(np.add, masses.swapaxes(0, 1))  # the sum over a cell's nodes
        sums = np.zeros((len(scores), masses.shape[2] + 1))
        np.cumsum(cell_masses, axis=1, out=sums[:, 1:])
        paths = sums if self._columns.size == sums.shape[1] else sums.take(self._columns, axis=1)
        paths /= sums[:, -1:].copy()
        return paths

    def _series(self, scores: Array) -> Array:
        slabs = math.ceil(self._m * self.nodes.size / _KEPT_VALUES)
        if slabs == 1:
            return scores @ self._table
        parts = np.array_split(self.nodes, 4 * slabs)
        return np.hstack([scores @ self._basis(self._m, part) for part in parts])

    @functools.cached_property
    def _table(self) -> Array:
        return np.ascontiguousarray(self._basis(self._m, self.nodes))


def choose_quadrature(
    target: wf.Target, basis: Basis, grid: Array, trial_scores: Array, tolerance: float
) -> Quadrature:
    """The coarsest rule whose trial paths lie well within `tolerance` of two finer rules'."""
    m = trial_scores.shape[1]
    compared = slice(None, None, 1 + grid.size // 2**15)  # the error changes slowly along t
    recent: list[tuple[Quadrature, Array]] = []
    for cells, order in _refinements(m, grid.size):
        rule = Quadrature(target, basis, m, grid, cells, order)
        if rule.nodes.size > _MOST_NODES + 3 * grid.size:
            break
        pieces = np.array_split(
            trial_scores, math.ceil(len(trial_scores) * rule.nodes.size / 2**22)
        )
        some = [rule.warps(piece)[:, compared].copy() for piece in pieces if piece.size]
        recent.append((rule, np.vstack(some)))
        if len(recent) == 3:
            candidate, paths = recent.pop(0)
            if all(np.abs(paths - finer).max() <= tolerance / 4 for _, finer in recent):
                return candidate
    raise wf.InputError(
        f"the integral does not settle to within {tolerance:g} on {_MOST_NODES:,} nodes; "
        "raise `tolerance`, or choose smaller variances or a smoother basis"
    )


def _refinements(m: int, points: int) -> Iterator[tuple[int, int]]:
    """Ever finer rules, each as its number of cells and its number of nodes in a cell."""
    cells = max(m, 16)
    for order in (1, 2, 3, 4):
        yield cells, order
    for doublings in itertools.count(1):
        yield max(cells, points) * 2**doublings, 4
