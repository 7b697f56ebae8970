"""A smoothed bootstrap of warps that stays monotone, and keeps what all its examples obey.

A draw is x̄ + s·(√(1−h²)·(xᵢ − x̄) + h·g), where xᵢ is a random example and g is Gaussian with the
examples' covariance. Each x holds a warp twice. Its values give the right covariance, but can fall.
Its transformed slopes stay positive and give the right roughness, but distort the covariance. So a
path takes its detail from the slopes, and its rise over each of some broad windows from the values.

What is resampled is v in w = a·t + (1 − a)·v, so no slope of w is under the floor a. At the
anchors, where the examples meet, a path has exactly the value that was drawn.
"""

import bisect
import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

import warpframe as wf

Array = wf.kit.Array
Indices = NDArray[np.intp]

_FLOOR = 0.9  # as a share of the examples' least slope
_BEND = 0.5  # slopes under this part of the mean's vary like logarithms, and others linearly
_FLATTEST = 1e-3
_WINDOWS = 12
_BANDWIDTHS = (0.03, 0.05, 0.08, 0.12, 0.17, 0.23, 0.3, 0.37, 0.45, 0.53, 0.61, 0.7)
_NOVELTY = 0.9  # a draw's distance to the nearest example, over that of an example left out
_COVARIANCE_ERROR = 0.12
_TRIALS, _ROUNDS = 2048, 4
_MEASURED_POINTS = 301
_BLOCK_VALUES = 2**17
_TINY = 1e-300


class _Tuning(NamedTuple):
    """The constants of the law at one θ."""

    scale: float
    floor: float
    mean_rises: Array
    """The mean rise of v in each cell."""
    factors: Array
    """What the slopes in each cell are multiplied by, so that the draws have that mean."""


class SmoothedBootstrap:
    """The law that examples (path, t) give. It is tuned on one fixed set of trial draws."""

    def __init__(self, t: Array, examples: Array) -> None:
        self._t, self._mean = t, examples.mean(axis=0)
        self._examples_floor = _FLOOR * float((np.diff(examples) / np.diff(t)).min())
        values = _above_floor(examples, t, self._examples_floor)
        self._mean_rises: Array = np.diff(values).mean(axis=0)
        self._windows, self._anchors = _windows(t, self._mean), _anchors(examples)

        # The broad shape, variances and distances need only some of the points of a fine grid.
        self._measured = np.linspace(0, t.size - 1, min(t.size, _MEASURED_POINTS)).astype(np.intp)
        self._columns = np.union1d(self._measured, self._anchors)
        self._coarse_windows = _windows(t[self._columns], self._mean[self._columns])

        x = np.hstack([_transformed_slopes(values, self._mean_rises), values[:, self._columns]])
        self._centre = x.mean(axis=0)
        self._deviations = x - self._centre
        self._covariance_root = np.asarray(np.linalg.qr(self._deviations / len(x) ** 0.5, "r"))

        # Each example equally often, and each noise with both signs: the trials' mean is precise.
        picks = np.tile(np.arange(len(x)), math.ceil(_TRIALS / (2 * len(x))))
        noise = np.random.default_rng(0).standard_normal((picks.size, len(self._covariance_root)))
        self._trial_picks, self._trial_noise = np.tile(picks, 2), np.vstack([noise, -noise])

        self._examples = examples[:, self._measured]
        self._weights = np.gradient(t[self._measured])
        self.bandwidth: float
        if t.size > _MEASURED_POINTS:
            self.bandwidth = SmoothedBootstrap(t[self._measured], self._examples).bandwidth
        else:
            self.bandwidth = self._choose_bandwidth()
        self._tunings: dict[float, _Tuning] = {}

    def floor(self, theta: float) -> float:
        """The least slope of a draw. Paths that vary more than the examples need a lower one."""
        return self._examples_floor * min(theta, 1.0)

    def draw(self, size: int, theta: float, rng: np.random.Generator) -> Array:
        """Paths on the examples' grid, with their mean."""
        if theta not in self._tunings:
            with threadpool_limits(1):
                self._tunings[theta] = self._match_variance(self.bandwidth, theta)[0]
        tuning = self._tunings[theta]
        picks = rng.integers(len(self._deviations), size=size)
        noise = rng.standard_normal((size, len(self._covariance_root)))
        return self._integrate(*self._resample(picks, noise, self.bandwidth, tuning.scale), tuning)

    def _resample(
        self, picks: Indices, noise: Array, bandwidth: float, scale: float
    ) -> tuple[Array, Array]:
        """Positive slopes relative to the mean's, and the offsets from the mean at the anchors."""
        cells = self._mean_rises.size
        # Slopes are far from Gaussian, and the whole bandwidth would change their roughness.
        h = np.repeat([bandwidth / 2, bandwidth], [cells, self._columns.size])
        offsets = scale * np.sqrt(1 - h**2) * self._deviations[picks]
        offsets += scale * h * (noise @ self._covariance_root)
        transformed, values = np.split(self._centre + offsets, [cells], axis=1)

        slopes = _softplus(transformed)
        rises = np.diff(np.sort(values.clip(0, 1))) + _FLATTEST * np.diff(self._centre[cells:])
        wanted = rises @ self._coarse_windows
        for _ in range(3):  # Richardson and Lucy's iteration
            found = (slopes * self._mean_rises) @ self._windows
            slopes *= (wanted / found.clip(_TINY)) @ self._windows.T
        return slopes, offsets[:, cells + np.searchsorted(self._columns, self._anchors)]

    def _integrate(self, slopes: Array, offsets: Array, tuning: _Tuning) -> Array:
        """The paths with these slopes, scaled between each two anchors so as to meet both."""
        rises = slopes * tuning.factors
        found = np.add.reduceat(rises, self._anchors[:-1], axis=1)
        wanted = self._rises_between_anchors(offsets, tuning.mean_rises)
        rises *= np.repeat(wanted / found.clip(_TINY), np.diff(self._anchors), axis=1)
        values = np.zeros((len(rises), self._t.size))
        np.cumsum(rises, axis=1, out=values[:, 1:])
        return tuning.floor * self._t + (1 - tuning.floor) * values

    def _rises_between_anchors(self, offsets: Array, mean_rises: Array) -> Array:
        means = np.add.reduceat(mean_rises, self._anchors[:-1])
        # No anchor may pass its neighbour, and the two ends cannot move.
        room = np.minimum(np.append(0, means), np.append(means, 0)) / 2
        return np.asarray(means + np.diff(offsets.clip(-room, room)))

    def _match_mean(self, bandwidth: float, scale: float, floor: float) -> tuple[_Tuning, Array]:
        """The constants that give the trial paths the examples' mean, and those paths."""
        size, step = self._trial_picks.size, max(1, _BLOCK_VALUES // self._t.size)
        blocks = [slice(start, start + step) for start in range(0, size, step)]
        slopes, offsets = np.empty((size, self._t.size - 1)), np.empty((size, self._anchors.size))
        for rows in blocks:
            picks, noise = self._trial_picks[rows], self._trial_noise[rows]
            slopes[rows], offsets[rows] = self._resample(picks, noise, bandwidth, scale)

        mean_rises = np.diff(_above_floor(self._mean, self._t, floor)).clip(0)
        totals = self._rises_between_anchors(offsets, mean_rises)
        factors = [
            _balance(slopes[:, start:stop], totals[:, piece], mean_rises[start:stop])
            for piece, (start, stop) in enumerate(itertools.pairwise(self._anchors))
        ]
        tuning = _Tuning(scale, floor, mean_rises, np.concatenate(factors))
        paths = (self._integrate(slopes[rows], offsets[rows], tuning) for rows in blocks)
        return tuning, np.vstack([block[:, self._measured] for block in paths])

    def _match_variance(self, bandwidth: float, theta: float) -> tuple[_Tuning, Array]:
        """The constants that give the examples' integrated variance over θ, and the trial paths."""
        wanted = self._examples.var(axis=0, ddof=1) @ self._weights / theta
        scale = 1 / math.sqrt(theta)
        for _ in range(_ROUNDS):
            scale = min(scale, 1e9)  # the variance is bounded, so a tiny θ is never reached
            tuning, paths = self._match_mean(bandwidth, scale, self.floor(theta))
            found = paths.var(axis=0) @ self._weights
            scale *= math.sqrt((wanted + 1e-24) / (found + 1e-24))
        return tuning, paths

    def _choose_bandwidth(self) -> float:
        """The least h whose draws are as new as a real warp, unless that spoils the covariance.

        It is small for examples that lie along a curve or in clusters, and so keeps those.
        """
        held_out = self._typical_distance(self._examples, rank=1)
        covariance = np.cov(self._examples.T)
        trials = functools.cache(lambda bandwidth: self._match_variance(bandwidth, 1.0)[1])

        def spoils_covariance(bandwidth: float) -> bool:
            error = np.linalg.norm(np.cov(trials(bandwidth).T) - covariance)
            return bool(error > _COVARIANCE_ERROR * np.linalg.norm(covariance))

        def is_wide_enough(bandwidth: float) -> bool:
            is_new = self._typical_distance(trials(bandwidth), rank=0) >= _NOVELTY * held_out
            return is_new or spoils_covariance(bandwidth)

        at = bisect.bisect(_BANDWIDTHS[:-1], False, key=is_wide_enough)
        if at > 0 and spoils_covariance(_BANDWIDTHS[at]):
            at -= 1
        return _BANDWIDTHS[at]

    def _typical_distance(self, paths: Array, rank: int) -> float:
        """The median distance of some of the paths to their nearest example, or the next."""
        from scipy.spatial.distance import cdist

        some = paths[np.random.default_rng(0).permutation(len(paths))[:512]]
        distances = cdist(some * np.sqrt(self._weights), self._examples * np.sqrt(self._weights))
        return float(np.median(np.partition(distances, rank)[:, rank]))


def _above_floor(warps: Array, t: Array, floor: float) -> Array:
    """The warps v for which w = floor·t + (1 − floor)·v."""
    return (warps - floor * t) / (1 - floor)


def _anchors(examples: Array) -> Indices:
    """The two ends, and the points at which the examples meet or lie within a cell of meeting."""
    spread, rise_spread = examples.std(axis=0), np.diff(examples).std(axis=0)
    around = np.min([spread[:-2], spread[2:], rise_spread[:-1], rise_spread[1:]], axis=0)
    return np.flatnonzero([True, *(spread[1:-1] <= around + 1e-9), True])


def _windows(t: Array, mean: Array) -> Array:
    """B-splines (cell, window) along the mean's graph, so that a steep stretch has its own."""
    from scipy.interpolate import BSpline

    along = (t + mean) / 2
    knots = np.clip(np.arange(-3, _WINDOWS + 4) / _WINDOWS, 0, 1)
    return np.asarray(BSpline(knots, np.eye(_WINDOWS + 3), 3)((along[1:] + along[:-1]) / 2))


def _transformed_slopes(values: Array, mean_rises: Array) -> Array:
    """The inverse of `_softplus` at the slopes, which are taken relative to the mean's."""
    rises = np.diff(values)
    slopes = np.divide(rises, mean_rises, np.ones_like(rises), where=mean_rises > 0)
    slopes = slopes.clip(_FLATTEST) / _BEND
    return np.asarray(slopes + np.log(-np.expm1(-slopes)))


def _softplus(x: Array) -> Array:
    """The function log(1 + exp(x)), kept from overflowing and from reaching 0."""
    return np.asarray(np.log1p(np.exp(-np.abs(x).clip(max=30))) + x.clip(0))


def _balance(slopes: Array, totals: Array, means: Array) -> Array:
    """Sinkhorn's column factors: rows scaled to these totals then have these column means."""
    factors = means
    for _ in range(30):
        row_factors = totals / (slopes @ factors).clip(_TINY)
        before, factors = factors, means / (row_factors @ slopes).clip(_TINY)
        factors /= max(factors.max(), _TINY)
        if np.allclose(factors, before, rtol=1e-7, atol=0):
            break
    return factors


@functools.lru_cache(maxsize=4)
def smoothed_bootstrap(examples: wf.fields.Examples) -> SmoothedBootstrap:
    """The law of these examples, to the same last bit in every process."""
    with threadpool_limits(1):
        return SmoothedBootstrap(examples.t, examples.values)
