"""Dirichlet weights that survive any concentration."""

import math

import numpy as np

from warpframe.warps.grid import Array

_UNDERFLOW = -700.0


def dirichlet_sums(theta: float, shares: Array, rng: np.random.Generator) -> Array:
    """Running sums of Dirichlet(θ·shares) weights, for each row of `shares`.

    Parameters
    ----------
    theta : float
        The concentration, above 0. At infinity the weights are proportional to the shares.
    shares : ndarray (size, k)
        A share of 0 gets a weight of 0.
    rng : numpy.random.Generator

    Returns
    -------
    ndarray (size, k + 1)
        Each row starts at 0, never falls, and ends at exactly 1.

    Examples
    --------
    >>> import numpy as np, warpframe as wf
    >>> wf.kit.dirichlet_sums(1e-8, np.full((2, 4), 0.25), np.random.default_rng(0))
    array([[0., 0., 0., 0., 1.],
           [0., 1., 1., 1., 1.]])
    """
    weights = np.maximum(shares, 0.0)  # a difference of a target's values may round below 0
    if theta < math.inf:
        weights = _scaled_gammas(theta, weights, rng)
    sums = np.zeros((len(weights), weights.shape[1] + 1))
    np.cumsum(weights, axis=1, out=sums[:, 1:])
    sums /= sums[:, -1:].copy()
    return sums


def _scaled_gammas(theta: float, shares: Array, rng: np.random.Generator) -> Array:
    """Gamma(θ·shares) variables, each row times a factor that keeps it from vanishing."""
    # Gamma(a) = Gamma(a + 1)·exp(−E/a). For a small a the exponential underflows in every column
    # at once, so it is taken relative to the row's largest.
    exponent = rng.standard_exponential(shares.shape)
    with np.errstate(divide="ignore", over="ignore"):
        exponent /= shares
        exponent -= exponent.min(axis=1, keepdims=True)
        exponent /= -theta
    if np.count_nonzero(exponent > _UNDERFLOW) > 0.9 * shares.size:
        return _gammas(theta * shares + 1, rng) * np.exp(exponent)
    # Many weights underflow in any case, and those need no gamma.
    alive, weights = np.flatnonzero(exponent > _UNDERFLOW), np.zeros(shares.size)
    weights[alive] = _gammas(theta * shares.take(alive) + 1, rng) * np.exp(exponent.take(alive))
    return weights.reshape(shares.shape)


def _gammas(shapes: Array, rng: np.random.Generator) -> Array:
    if (least := shapes.min()) == shapes.max():
        return rng.standard_gamma(least, shapes.shape)  # one shape for all is nearly twice as quick
    return rng.standard_gamma(shapes)
