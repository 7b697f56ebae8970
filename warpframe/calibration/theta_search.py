"""The search for the θ at which a sampler has a wanted spread."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from warpframe.calibration.moments import MomentEstimator, Moments, has_exact_moments
from warpframe.parameters import replace
from warpframe.sampling.sampler import Sampler

LOWEST_THETA, HIGHEST_THETA = 1e-8, 1e12
_RUNGS = 10.0 ** np.array([0.5, 1, 1.5, 2, 3, 4, 6, 9])


def with_theta(sampler: Sampler, theta: float) -> Sampler:
    """The same sampler at another θ."""
    return replace(sampler, theta=theta)


def accepts(sampler: Sampler, theta: float) -> bool:
    """Whether the sampler's validators let this θ through."""
    try:
        with_theta(sampler, theta)
    except ValueError:
        return False
    return True


def log_ratio(a: float, b: float) -> float:
    """log(a/b), finite even where a variance is 0."""
    return math.log(max(a, 1e-300) / max(b, 1e-300))


class VarianceCurve:
    """One summary of a sampler's moments, as a function of θ that need not be monotone."""

    def __init__(
        self,
        sampler: Sampler,
        estimator: MomentEstimator,
        summary: Callable[[Moments], float] = lambda moments: moments.integrated_variance,
    ) -> None:
        own = float(getattr(sampler, "theta", None) or 1.0)
        self._start = min(max(own, LOWEST_THETA), HIGHEST_THETA)
        self.lowest = _last_accepted(sampler, self._start, LOWEST_THETA)
        self.highest = _last_accepted(sampler, self._start, HIGHEST_THETA)
        self.at: Callable[[float], float] = functools.cache(
            lambda theta: summary(estimator(with_theta(sampler, theta)))
        )
        exact = has_exact_moments(sampler)
        self._precision = 1e-10 if exact else 3e-3
        if exact:
            self.at = self._as_line() or self.at

    def solve(self, value: float, precision: float | None = None) -> tuple[float, bool]:
        """The θ that comes closest to giving `value`, and whether it does give it."""
        for ladder in self._ladders(value):
            for near, far in itertools.pairwise(ladder):
                if (self.at(near) < value) != (self.at(far) < value):
                    return self._root(value, near, far, precision or self._precision), True
        # Ties go to the ends, where the curve has levelled off.
        rungs = [self.highest, self.lowest, *itertools.chain(*self._ladders(value))]
        return min(rungs, key=lambda theta: abs(self.at(theta) - value)), False

    def reach(self) -> tuple[float, float]:
        """The least and the greatest value found."""
        values = [self.at(theta) for ladder in self._ladders(0.0) for theta in ladder]
        return min(values), max(values)

    def _root(self, value: float, near: float, far: float, precision: float) -> float:
        from scipy.optimize import brentq

        # On log axes most curves are nearly straight. The ends are already measured.
        ends = {math.log(near): near, math.log(far): far}

        def gap(log_theta: float) -> float:
            return log_ratio(self.at(ends.get(log_theta, math.exp(log_theta))), value)

        root = brentq(gap, math.log(near), math.log(far), xtol=precision)
        return ends.get(root, math.exp(root))

    def _ladders(self, value: float) -> tuple[list[float], list[float]]:
        """Steps from the start to each end of the range, the likelier direction first."""
        start = self._start
        above = [theta for theta in (start * _RUNGS).tolist() if theta < self.highest]
        below = [theta for theta in (start / _RUNGS).tolist() if theta > self.lowest]
        up, down = [start, *above, self.highest], [start, *below, self.lowest]
        return (up, down) if self.at(start) > value else (down, up)

    def _as_line(self) -> Callable[[float], float] | None:
        """The curve at no further cost, if it is affine in 1/(1+θ) as Dirichlet weights make it."""
        low, high = self.lowest, self.highest
        if not low < 1 < high:
            return None
        weights, values = [1 / (1 + high), 1 / (1 + low)], [self.at(high), self.at(low)]

        def line(theta: float) -> float:
            return float(np.interp(1 / (1 + theta), weights, values))

        return line if math.isclose(line(1.0), self.at(1.0), rel_tol=1e-9) else None


def _last_accepted(sampler: Sampler, good: float, end: float) -> float:
    """The θ nearest to `end` that the sampler accepts, found by bisection from a `good` one."""
    if accepts(sampler, end):
        return end
    for _ in range(40):
        middle = math.sqrt(good * end)
        good, end = (middle, end) if accepts(sampler, middle) else (good, middle)
    return good
