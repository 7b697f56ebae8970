"""The bases and score laws of the random series Y = Σ Gᵢ·bᵢ."""

import hashlib
import uuid
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import warpframe as wf

Array = wf.kit.Array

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


@attrs.frozen
class Standardised:
    """A scipy.stats distribution, frozen or of the newer kind, at mean 0 and variance 1."""

    distribution: Any = attrs.field(eq=False)
    mean: float
    deviation: float
    _token: uuid.UUID = attrs.field(factory=uuid.uuid4, init=False, repr=False)  # to compare by

    def __call__(self, rng: np.random.Generator, shape: tuple[int, int]) -> Array:
        if hasattr(self.distribution, "rvs"):
            drawn = self.distribution.rvs(size=shape, random_state=rng)
        else:
            drawn = self.distribution.sample(shape, rng=rng)
        return np.asarray((drawn - self.mean) / self.deviation, dtype=float)

    def description(self) -> dict[str, str]:
        """The family, and a digest that tells its members apart."""
        family = getattr(self.distribution, "dist", self.distribution)
        levels = self.distribution.cdf(self.mean + self.deviation * np.linspace(-4, 4, 256))
        return {
            "distribution": getattr(family, "name", None) or type(family).__name__,
            "digest": hashlib.sha256(levels.round(12).tobytes()).hexdigest()[:16],
        }


def own_scores(given: Any) -> Scores:
    """A user's law of scores, from a distribution or a function."""
    if not hasattr(given, "cdf"):
        return _function(given, "scores", f"{', '.join(SCORES)}, a scipy.stats distribution")
    try:
        deviation = float(given.std() if hasattr(given, "std") else given.standard_deviation())
    except TypeError:
        raise wf.InputError("scores needs one distribution, with its parameters set") from None
    if not 0 < deviation < np.inf:
        raise wf.InputError(f"scores must have a finite variance above 0, got {deviation**2}")
    return Standardised(given, float(given.mean()), deviation)


def own_basis(given: Any) -> Basis:
    """A user's basis."""
    return _function(given, "basis", ", ".join(BASES))


def _function(given: Any, name: str, alternatives: str) -> Callable[..., Array]:
    if not callable(given):
        raise wf.InputError(f"{name} must be {alternatives} or a function, got {given!r}")
    function: Callable[..., Array] = given
    return function
