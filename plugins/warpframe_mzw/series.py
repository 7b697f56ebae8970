"""The bases and score laws of the random series Y = Σ Gᵢ·bᵢ."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

import warpframe as wf

Array: TypeAlias = wf.kit.Array

Basis = Callable[[int, Array], Array]
"""``basis(m, t)`` gives the first m functions at the points t, as an array (m, len(t))."""

Scores = Callable[[np.random.Generator, tuple[int, int]], Array]
"""``scores(rng, shape)`` gives independent numbers of mean 0 and variance 1."""


def fourier(m: int, t: Array) -> Array:
    """√2·sin 2πt, √2·cos 2πt, √2·sin 4πt, and so on."""
    values: Array = np.outer(2 * np.pi * (np.arange(m) // 2 + 1), t)
    np.sin(values[0::2], out=values[0::2])
    np.cos(values[1::2], out=values[1::2])
    values *= np.sqrt(2)
    return values


def cosine(m: int, t: Array) -> Array:
    """√2·cos πt, √2·cos 2πt, and so on."""
    values: Array = np.sqrt(2) * np.cos(np.outer(np.pi * np.arange(1, m + 1), t))
    return values


def legendre(m: int, t: Array) -> Array:
    """The orthonormal polynomials on [0, 1], from degree 1."""
    norms = np.sqrt(2 * np.arange(m + 1) + 1)
    return np.asarray((np.polynomial.legendre.legvander(2 * t - 1, m) * norms).T[1:], dtype=float)


BASES: dict[str, Basis] = {"fourier": fourier, "cosine": cosine, "legendre": legendre}

SCORES: dict[str, Scores] = {
    "normal": lambda rng, shape: rng.standard_normal(shape),
    "laplace": lambda rng, shape: rng.laplace(0, np.sqrt(0.5), shape),
    "uniform": lambda rng, shape: rng.uniform(-np.sqrt(3), np.sqrt(3), shape),
}
