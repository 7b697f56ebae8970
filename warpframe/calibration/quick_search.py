"""Matching simulated moments with few paths, by correcting θ and the target at every step.

Most steps need only a direction, and so few paths. Where this search is in doubt, as it is near
an end of the range of the variance, it gives up and leaves the case to the thorough searches.
"""

import math

import numpy as np

from warpframe.calibration.moments import MomentEstimator
from warpframe.calibration.target_search import correct_target
from warpframe.calibration.theta_search import VarianceCurve, accepts, log_ratio, with_theta
from warpframe.sampling.sampler import Sampler
from warpframe.warps.target import Target

_ROUGH_PATHS = 2000
_ROUGH_PRECISION = 0.2  # in log θ
_MOST_STEPS = 25  # on each number of paths
_SMALL_BIAS = 1e-3
_LEAST_GAIN = 0.05  # the share of the bias that a step must remove
_SMALL_MISS = 0.05  # in the logarithm of the variance
_SPAN = 2.0  # a slope is measured from θ/2 to 2θ, and no step is longer
_LEAST_SLOPE = 0.2


class _InDoubt(Exception):  # noqa: N818
    """The quick search cannot be trusted with this case."""


def search_quickly(
    sampler: Sampler, wanted: Target | None, variance: float | None, estimator: MomentEstimator
) -> Sampler | None:
    """The sampler with the `wanted` mean and this variance, or None if the search gives up."""
    try:
        search = _Search(sampler, wanted, variance, estimator.with_paths(_ROUGH_PATHS))
        most = estimator.paths
        if wanted is not None:
            search.settle(_ROUGH_PATHS)
            for_mean = estimator.sized_for_mean(search.sampler).paths
            most = for_mean if variance is None else max(for_mean, most)
        search.settle(most // 5)
        search.settle(most, last=True)
    except _InDoubt:
        return None
    return search.sampler


class _Search:
    """The best sampler so far, and the slope of log variance against log θ near its θ."""

    def __init__(
        self,
        sampler: Sampler,
        wanted: Target | None,
        variance: float | None,
        rough: MomentEstimator,
    ) -> None:
        self.sampler, self._wanted, self._variance, self._rough = sampler, wanted, variance, rough
        self._is_biased = False
        if variance is not None:
            curve = VarianceCurve(sampler, rough)
            self._theta, solved = curve.solve(variance, precision=_ROUGH_PRECISION)
            if not solved:
                raise _InDoubt
            self.sampler = with_theta(sampler, self._theta)
            self._measure_slope(curve)

    def settle(self, paths: int, *, last: bool = False) -> None:
        """Take steps on this many paths, until one is so small that it needs no check."""
        estimator, earlier = self._rough.with_paths(paths), math.inf
        # What an early stage lets pass, the next one sees more clearly.
        errors, small_miss = (3, _SMALL_MISS) if last else (4, 2 * _SMALL_MISS)
        for _ in range(_MOST_STEPS):
            moments, settled = estimator.simulate(self.sampler), True
            if self._wanted is not None:
                gaps = np.abs(moments.mean - self._wanted(moments.grid))
                beyond_noise = (gaps - errors * np.sqrt(moments.variance / paths)).max()
                # A sampler keeps its own target unless it is clearly biased.
                self._is_biased |= beyond_noise > _SMALL_BIAS or gaps.max() > errors * moments.error
                # The steps stop gaining if the mean is out of reach.
                if self._is_biased and beyond_noise < (1 - _LEAST_GAIN) * earlier:
                    self.sampler = correct_target(self.sampler, self._wanted, moments)
                    settled = beyond_noise <= _SMALL_BIAS or gaps.max() <= 2 * _SMALL_BIAS
                    earlier = math.inf if settled else beyond_noise
            if self._variance is not None:
                miss = log_ratio(self._variance, moments.integrated_variance)
                self._correct_theta(miss)
                settled &= abs(miss) <= small_miss
            if settled:
                return
        raise _InDoubt

    def _correct_theta(self, miss: float) -> None:
        """Take Newton's step, on logarithmic axes."""
        if not self._low <= self._theta <= self._high:
            self._measure_slope(VarianceCurve(self.sampler, self._rough))
        self._theta *= min(max(math.exp(miss / self._slope), 1 / _SPAN), _SPAN)
        if not accepts(self.sampler, self._theta):
            raise _InDoubt
        self.sampler = with_theta(self.sampler, self._theta)

    def _measure_slope(self, curve: VarianceCurve) -> None:
        self._low, self._high = self._theta / _SPAN, self._theta * _SPAN
        if self._low < curve.lowest or self._high > curve.highest:
            raise _InDoubt
        below = log_ratio(curve.at(self._theta), curve.at(self._low)) / math.log(_SPAN)
        above = log_ratio(curve.at(self._high), curve.at(self._theta)) / math.log(_SPAN)
        self._slope = (below + above) / 2
        # Newton's steps need a curve that is neither flat nor much bent.
        if abs(self._slope) < max(_LEAST_SLOPE, 1.5 * abs(above - below)):
            raise _InDoubt
