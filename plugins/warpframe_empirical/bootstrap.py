"""The smoothed bootstrap with shrinkage (Silverman, 1986, section 6.4), kept monotone.

A draw is x̄ + s·(√(1−h²)·(xᵢ − x̄) + h·g), where xᵢ is a random example and g is Gaussian with the
examples' covariance. Each x holds a warp twice. Its values give the right covariance, but can fall.
Its transformed slopes stay positive and give the right roughness, but distort the covariance. So a
path takes its detail from the slopes, and its rise over each of some broad windows from the values.
"""

import bisect
import functools
import math
from typing import TypeAlias

import numpy as np
from threadpoolctl import threadpool_limits

import warpframe as wf

Array: TypeAlias = wf.kit.Array

_BEND = 0.5  # slopes under this part of the mean's vary like logarithms, and others linearly
_FLATTEST = 1e-3
_WINDOWS = 12
_BANDWIDTHS = (0.03, 0.05, 0.08, 0.12, 0.17, 0.23, 0.3, 0.37, 0.45, 0.53, 0.61, 0.7)
_NOVELTY = 0.9  # a draw's distance to the nearest example, over that of an example left out
_COVARIANCE_ERROR = 0.12
_TRIALS = 2048


class SmoothedBootstrap:
    """The law that some examples give. Its constants are found on one fixed set of trial draws."""

    def __init__(self, examples: wf.fields.Examples) -> None:
        from scipy.interpolate import BSpline

        self._examples, self._weights = examples.values, np.gradient(examples.t)
        rises = np.diff(examples.values)
        self._mean_rises: Array = rises.mean(axis=0)
        slopes = np.divide(rises, self._mean_rises, np.ones_like(rises), where=self._mean_rises > 0)
        slopes = slopes.clip(_FLATTEST) / _BEND
        x = np.hstack([slopes + np.log(-np.expm1(-slopes)), examples.values])
        self._centre = x.mean(axis=0)
        self._deviations = x - self._centre
        self._covariance_root = np.asarray(np.linalg.qr(self._deviations / len(x) ** 0.5, "r"))

        # Windows are spaced along the mean's graph, so that a steep stretch has its own.
        along = (examples.t + examples.values.mean(axis=0)) / 2
        knots = np.clip(np.arange(-3, _WINDOWS + 4) / _WINDOWS, 0, 1)
        self._windows = BSpline(knots, np.eye(_WINDOWS + 3), 3)((along[1:] + along[:-1]) / 2)

        # Each example equally often, and each noise with both signs: the trials' mean is precise.
        picks = np.tile(np.arange(len(x)), -(-_TRIALS // (2 * len(x))))
        noise = self._noise(picks.size, np.random.default_rng(0))
        self._trials = np.tile(self._deviations[picks], (2, 1)), np.vstack([noise, -noise])
        self._bandwidth = self._choose_bandwidth()
        self._scale = self._match_variance(self._bandwidth)[0]
        self._factors: dict[float, Array] = {}

    def draw(self, size: int, theta: float, rng: np.random.Generator) -> Array:
        """Paths on the examples' grid, with their mean."""
        scale = self._scale / math.sqrt(theta)
        if theta not in self._factors:
            with threadpool_limits(1):
                trials = self._slopes(*self._trials, self._bandwidth, scale)
                self._factors[theta] = self._match_mean(trials)
        picked = self._deviations[rng.integers(len(self._deviations), size=size)]
        slopes = self._slopes(picked, self._noise(size, rng), self._bandwidth, scale)
        return _integrate(slopes * self._factors[theta])

    def _noise(self, size: int, rng: np.random.Generator) -> Array:
        root: Array = self._covariance_root
        return rng.standard_normal((size, len(root))) @ root

    def _slopes(self, picked: Array, noise: Array, bandwidth: float, scale: float) -> Array:
        """Positive slopes, relative to the mean's."""
        # Slopes are far from Gaussian, and the whole bandwidth would change their roughness.
        h = np.repeat([bandwidth / 2, bandwidth], [self._mean_rises.size, self._weights.size])
        x = self._centre + scale * np.sqrt(1 - h**2) * picked + scale * h * noise
        transformed, values = np.split(x, [self._mean_rises.size], axis=1)
        slopes: Array = np.log1p(np.exp(-np.abs(transformed).clip(max=30))) + transformed.clip(0)
        rises = np.diff(np.sort(values.clip(0, 1))) + _FLATTEST * self._mean_rises
        wanted = rises @ self._windows
        for _ in range(3):  # Richardson and Lucy's iteration
            found = (slopes * self._mean_rises) @ self._windows
            slopes *= (wanted / found.clip(1e-300)) @ self._windows.T
        return slopes

    def _match_mean(self, slopes: Array) -> Array:
        """A factor for each cell that gives these paths the examples' mean (Sinkhorn's scaling)."""
        factors = self._mean_rises
        for _ in range(30):
            factors = self._mean_rises / ((1 / (slopes @ factors)) @ slopes).clip(1e-300)
            factors /= factors.max()
        return factors

    def _match_variance(self, bandwidth: float) -> tuple[float, Array]:
        """The scale s that gives the examples' integrated variance, and the trial paths."""
        wanted, scale = self._examples.var(axis=0, ddof=1) @ self._weights, 1.0
        for _ in range(3):
            slopes = self._slopes(*self._trials, bandwidth, scale)
            paths = _integrate(slopes * self._match_mean(slopes))
            scale *= math.sqrt((wanted + 1e-24) / (paths.var(axis=0) @ self._weights + 1e-24))
        return scale, paths

    def _choose_bandwidth(self) -> float:
        """The least h whose draws are as new as a real warp, unless that spoils the covariance.

        It is small for examples that lie along a curve or in clusters, and so keeps those.
        """
        held_out = self._typical_distance(self._examples, rank=1)
        columns = slice(None, None, 1 + self._weights.size // 200)
        covariance = np.cov(self._examples[:, columns].T)

        @functools.cache
        def outcome(bandwidth: float) -> tuple[bool, bool]:
            paths = self._match_variance(bandwidth)[1]
            error = np.linalg.norm(np.cov(paths[:, columns].T) - covariance)
            spoilt = error > _COVARIANCE_ERROR * np.linalg.norm(covariance)
            return bool(spoilt), self._typical_distance(paths, rank=0) >= _NOVELTY * held_out

        at = bisect.bisect(_BANDWIDTHS[:-1], False, key=lambda h: any(outcome(h)))
        spoilt, _ = outcome(_BANDWIDTHS[at])
        return _BANDWIDTHS[at - 1 if spoilt and at else at]

    def _typical_distance(self, paths: Array, rank: int) -> float:
        """The median distance of some of the paths to their nearest example, or the next."""
        from scipy.spatial.distance import cdist

        some = paths[np.random.default_rng(0).permutation(len(paths))[:512]]
        distances = cdist(some * np.sqrt(self._weights), self._examples * np.sqrt(self._weights))
        return float(np.median(np.partition(distances, rank)[:, rank]))


def _integrate(rises: Array) -> Array:
    sums = np.zeros((len(rises), rises.shape[1] + 1))
    np.cumsum(rises, axis=1, out=sums[:, 1:])
    return sums / sums[:, -1:]


@functools.lru_cache(maxsize=4)
def smoothed_bootstrap(examples: wf.fields.Examples) -> SmoothedBootstrap:
    """The law of these examples, to the same last bit in every process."""
    with threadpool_limits(1):
        return SmoothedBootstrap(examples)
