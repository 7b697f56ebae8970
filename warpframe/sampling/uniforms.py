"""Sorted uniforms: all of them, those that a grid can see, and the law of two neighbours."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from warpframe.warps.grid import Array

# The tanh-sinh rule on [0, 1]. Its nodes crowd both ends, where the integrands are singular.
_STEPS = np.arange(-30, 31) / 10
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi / 10 * np.cosh(_STEPS) * _NODES * _NODES[::-1]


def sorted_uniforms(n: int, size: int, rng: np.random.Generator) -> Array:
    """Rows of 0, then `n` sorted uniforms, then 1.

    Returns
    -------
    ndarray (size, n + 2)

    See Also
    --------
    cell_extremes : Only those of the uniforms that matter on a grid.

    Notes
    -----
    The j-th of them is Beta(j, n + 1 − j), and the n + 1 gaps are Dirichlet(1, …, 1).

    Examples
    --------
    >>> import numpy as np, warpframe as wf
    >>> wf.kit.sorted_uniforms(3, 1, np.random.default_rng(0)).round(2)
    array([[0.  , 0.02, 0.04, 0.27, 1.  ]])
    """
    rows = rng.random((size, n + 2))
    rows[:, 0], rows[:, -1] = 0.0, 1.0
    rows[:, 1:-1].sort(axis=1)
    return rows


def cell_extremes(
    n: int, edges: Array, size: int, rng: np.random.Generator
) -> tuple[Array, NDArray[np.int64]]:
    """The least and greatest of `n` uniforms in each cell, at a cost that does not grow with `n`.

    Parameters
    ----------
    n : int
    edges : ndarray
        Where to cut [0, 1] into cells. The ends are added, and repeats dropped.
    size : int
    rng : numpy.random.Generator

    Returns
    -------
    extremes : ndarray (size, 2·cells + 2)
        0, each cell's least and greatest, and 1. A cell with one uniform has it twice, and an
        empty cell repeats the value before it.
    counts : ndarray (size, cells)
        How many uniforms each cell holds.

    See Also
    --------
    sorted_uniforms : All of the uniforms.

    Notes
    -----
    The counts are multinomial. The greatest of a cell's k uniforms lies at the fraction V^(1/k) of
    the cell, for a uniform V, and the other k − 1 are uniform beneath it.

    Examples
    --------
    >>> import numpy as np, warpframe as wf
    >>> rng = np.random.default_rng(0)
    >>> extremes, counts = wf.kit.cell_extremes(10**9, np.array([0.5]), 1, rng)
    >>> print(extremes.round(3), counts.sum())
    [[0.  0.  0.5 0.5 1.  1. ]] 1000000000
    """
    edges = np.union1d(edges, [0.0, 1.0])
    widths = np.diff(edges)
    counts = rng.multinomial(n, widths, size)
    top, bottom = rng.standard_exponential((2, *counts.shape))
    with np.errstate(divide="ignore"):
        greatest = np.exp(top / -np.maximum(counts, 1.0)) * widths
        least = (1 - np.exp(bottom / -np.maximum(counts - 1.0, 0.0))) * greatest
    extremes = np.empty((size, 2 * widths.size + 2))
    extremes[:, 0], extremes[:, -1] = 0.0, 1.0
    np.add(edges[:-1], least, out=extremes[:, 1:-1:2])
    np.add(edges[:-1], greatest, out=extremes[:, 2:-1:2])
    if not counts.all():
        extremes[:, 1:-1] *= np.repeat(counts > 0, 2, axis=1)
        np.maximum.accumulate(extremes, axis=1, out=extremes)
    return extremes, counts


def neighbours(s: float, n: int, breaks: ArrayLike = ()) -> tuple[Array, Array, Array]:
    """A quadrature for the law of u ≤ s < v, the two of `n` uniforms that are nearest to `s`.

    Parameters
    ----------
    s : float
    n : int
    breaks : array_like
        Points at which the integrand is not smooth.

    Returns
    -------
    u : ndarray (rows, 1)
        It is 0 where no uniform lies on the left.
    v : ndarray (1, columns)
        It is 1 where none lies on the right.
    probability : ndarray (rows, columns)

    See Also
    --------
    cell_extremes : Draws such neighbours, where this function integrates over them.

    Notes
    -----
    The density of (u, v) is n(n − 1)·(1 − v + u)ⁿ⁻². Where u = 0 it is n·(1 − v)ⁿ⁻¹, and where
    v = 1 it is n·uⁿ⁻¹. The nodes are those of the tanh-sinh rule, on a window that shrinks as 1/n.

    Examples
    --------
    >>> import warpframe as wf
    >>> u, v, probability = wf.kit.neighbours(0.5, 999)
    >>> print((probability * (v - u)).sum().round(10))
    0.002
    """
    reach = -np.expm1(-34 / n)  # a wider gap has a probability of exp(−34)
    u, u_weights = _rule(max(s - reach, 0.0), s, breaks)
    v, v_weights = _rule(s, min(s + reach, 1.0), breaks)
    u, v = np.append(0.0, u)[:, None], np.append(v, 1.0)[None, :]
    outside = u + (1 - v)
    probability = np.zeros(outside.shape)
    probability[0, :-1] = n * outside[0, :-1] ** (n - 1) * v_weights
    probability[1:, -1] = n * outside[1:, -1] ** (n - 1) * u_weights
    if n > 1:
        density = n * (n - 1.0) * outside[1:, :-1] ** (n - 2)
        probability[1:, :-1] = density * np.outer(u_weights, v_weights)
    return u, v, probability / probability.sum()


def _rule(start: float, stop: float, breaks: ArrayLike) -> tuple[Array, Array]:
    """Nodes and weights on [start, stop], with one tanh-sinh rule between each two breaks."""
    inner = np.asarray(breaks, dtype=float)
    edges = np.array(sorted({start, *inner[(inner > start) & (inner < stop)], stop}))
    widths = (edges[1:] - edges[:-1])[:, None]
    return (edges[:-1, None] + widths * _NODES).ravel(), (widths * _WEIGHTS).ravel()
