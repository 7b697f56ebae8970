"""Each algorithm as it is printed, one path at a time, and a test that two ensembles share a law.

Nothing here uses warpframe. Targets are pairs of plain formulas.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special, stats

FALSE_ALARM = 1e-4
"""The chance that one statistical assertion fails on a correct sampler."""


class Formula(NamedTuple):
    description: dict
    phi: Callable
    inverse: Callable
    corners: tuple = ()


def _plateau_inverse(u):
    return np.where(u <= 0.6, u / 2, 0.5 + (u - 0.6) * 1.25)


TARGETS = {
    "identity": Formula({"family": "identity"}, lambda t: t, lambda u: u),
    "beta": Formula(
        {"family": "beta", "a": 5, "b": 2},
        lambda t: 6 * t**5 - 5 * t**6,
        lambda u: special.betaincinv(5, 2, u),
    ),
    "early": Formula(
        {"family": "exponential", "rate": 5},
        lambda t: (np.exp(-5 * t) - 1) / (np.exp(-5) - 1),
        lambda u: -np.log(1 + u * (np.exp(-5) - 1)) / 5,
    ),
    "arcsine": Formula(
        {"family": "beta", "a": 0.5, "b": 0.5},
        lambda t: np.arcsin(np.sqrt(t)) / (np.pi / 2),
        lambda u: np.sin(np.pi / 2 * u) ** 2,
    ),
    "plateau": Formula(
        {"family": "tabulated", "t": [0, 0.3, 0.5, 1], "values": [0, 0.6, 0.6, 1]},
        lambda t: np.interp(t, [0, 0.3, 0.5, 1], [0, 0.6, 0.6, 1]),
        _plateau_inverse,
        corners=(0.3, 0.5),
    ),
}


def _weights(rng, theta, shares):
    return shares / shares.sum() if theta == np.inf else rng.dirichlet(theta * shares)


def bk(rng, grid, target, n, theta):
    u = np.concatenate([[0], np.sort(rng.random(n)), [1]])
    alpha = _weights(rng, theta, np.abs(np.diff(target.phi(u))))
    return np.interp(grid, u, np.concatenate([[0], np.cumsum(alpha)]))


def cdf(rng, grid, target, n, theta, p=0.5):
    x = np.concatenate([[0], target.inverse(np.sort(rng.random(n))), [1]])
    beta = np.concatenate([[0, 0], _weights(rng, theta, np.full(n, 1 / n)), [0]])
    gamma = (1 - p) * beta[1:] + p * beta[:-1]
    return np.interp(grid, x, np.cumsum(gamma))


def cdh(rng, grid, n, theta, partition=None):
    x = np.arange(n + 2) / (n + 1) if partition is None else [0, *partition, 1]
    return np.interp(grid, x, np.concatenate([[0], np.cumsum(rng.dirichlet([theta] * (n + 1)))]))


def dirichlet(rng, grid, target, theta):
    rises = np.diff(target.phi(np.concatenate([[0], grid, [1]])))
    return np.cumsum(_weights(rng, theta, np.abs(rises)))[:-1]


def one_by_one(algorithm):
    def ensemble(size, rng, grid, **parameters):
        return np.array([algorithm(rng, grid, **parameters) for _ in range(size)])

    return ensemble


BASES = {
    "fourier": lambda i, t: (
        np.sqrt(2) * (np.sin(np.pi * (i + 1) * t) if i % 2 else np.cos(np.pi * i * t))
    ),
    "cosine": lambda i, t: np.sqrt(2) * np.cos(np.pi * i * t),
    "legendre": lambda i, t: np.sqrt(2 * i + 1) * special.eval_sh_legendre(i, t),
}

SCORES = {
    "normal": lambda rng, variances: rng.normal(0, np.sqrt(variances)),
    "laplace": lambda rng, variances: rng.laplace(0, np.sqrt(variances / 2)),
    "uniform": lambda rng, variances: rng.uniform(-np.sqrt(3 * variances), np.sqrt(3 * variances)),
}


def mzw(
    size, rng, grid, target, m, theta, *, variances=None, decay=2, scores="normal",
    basis="fourier", cells=500,
):  # fmt: skip
    """An ensemble, by the midpoint rule on `cells` cells that narrow towards both ends."""
    v = np.arange(1.0, m + 1) ** -decay if variances is None else np.array(variances)
    mesh = np.sin(np.linspace(0, np.pi / 2, cells + 1)) ** 2
    mesh = np.union1d(mesh, [*grid, *target.corners])
    function = BASES.get(basis, basis)
    table = np.array([function(i, (mesh[:-1] + mesh[1:]) / 2) for i in range(1, m + 1)])
    rises, wanted = np.diff(target.phi(mesh)), np.searchsorted(mesh, grid)
    paths = []
    for _ in range(size):
        y = SCORES.get(scores, scores)(rng, v / (1 + theta)) @ table
        integral = np.concatenate([[0], np.cumsum(np.exp(y) * rises)])
        paths.append(integral[wanted] / integral[-1])
    return np.array(paths)


def mzw_original(size, rng, grid, m, **options):
    return mzw(size, rng, grid, TARGETS["identity"], m, theta=0, **options)


ALGORITHMS = {
    "bk": one_by_one(bk),
    "cdf": one_by_one(cdf),
    "cdh": one_by_one(cdh),
    "dirichlet": one_by_one(dirichlet),
    "mzw": mzw,
    "mzw-original": mzw_original,
}


def transcribed(name, size, grid, seed, **parameters):
    """An ensemble (path, t). The parameter `target` is a key of `TARGETS`."""
    if "target" in parameters:
        parameters["target"] = TARGETS[parameters["target"]]
    return ALGORITHMS[name](size, np.random.default_rng(seed), np.asarray(grid), **parameters)


def described(parameters):
    """The parameters of `transcribed`, as warpframe takes them."""
    return {k: TARGETS[v].description if k == "target" else v for k, v in parameters.items()}


def same_law(first, second, grid):
    """Whether two ensembles (path, t) pass for draws of one joint law.

    It compares each value, each rise between two points and each bend at a point, by Neyman's
    smooth test: the means of the first four powers of the pooled ranks. Their variance under
    shuffling is known exactly, ties or not.
    """
    paths = np.vstack([first, second])
    rises = [paths[:, j] - paths[:, i] for i, j in combinations(range(len(grid)), 2)]
    bends = np.diff(np.diff(paths) / np.diff(grid))
    # Rounded, so that what is exactly flat or straight is tied in both ensembles.
    features = np.column_stack([paths, *rises, bends]).round(7)
    ranks = 2 * stats.rankdata(features, axis=0) / (len(paths) + 1) - 1
    scores = np.hstack([special.eval_legendre(degree, ranks) for degree in (1, 2, 3, 4)])
    scores = scores[:, np.ptp(scores, axis=0) > 0]
    gap = scores[: len(first)].mean(axis=0) - scores[len(first) :].mean(axis=0)
    return _within_chance(gap / scores.std(axis=0) / np.sqrt(1 / len(first) + 1 / len(second)))


def has_moments(paths, mean, variance):
    """Whether an ensemble (path, t) passes for having this mean and variance at inner points."""
    deviations = np.asarray(paths) - np.asarray(mean)
    errors = np.hstack([deviations, deviations**2 - np.asarray(variance)])
    return _within_chance(errors.mean(axis=0) / stats.sem(errors, axis=0))


def _within_chance(z):
    return bool(np.abs(z).max() < stats.norm.isf(FALSE_ALARM / (2 * z.size)))
