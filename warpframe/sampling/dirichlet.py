"""Dirichlet weights that survive any concentration."""

import math

import numpy as np

from warpframe.warps.grid import Array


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
        # Gamma(a) = Gamma(a + 1)·exp(−E/a). For a small a the exponential underflows in every
        # column at once, so it is taken relative to the row's largest.
        exponent = rng.standard_exponential(weights.shape)
        with np.errstate(divide="ignore", over="ignore"):
            exponent /= weights
            exponent -= exponent.min(axis=1, keepdims=True)
            exponent /= -theta
        weights *= theta
        weights += 1.0
        weights = rng.standard_gamma(weights)
        weights *= np.exp(exponent, out=exponent)
    sums = np.zeros((len(weights), weights.shape[1] + 1))
    np.cumsum(weights, axis=1, out=sums[:, 1:])
    sums /= sums[:, -1:].copy()
    return sums
