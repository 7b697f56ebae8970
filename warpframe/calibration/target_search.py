"""The search for a driving target: the one under which a sampler has a wanted mean."""

import numpy as np

from warpframe.calibration.driving_target import target_of
from warpframe.calibration.moments import MomentEstimator, Moments, mesh_along
from warpframe.parameters import replace
from warpframe.sampling.landmarks import Pinned
from warpframe.sampling.sampler import Sampler
from warpframe.warps.families import tabulate
from warpframe.warps.grid import Array
from warpframe.warps.target import Target

_TABLE_CELLS = 1024
# For each stage of the search: what the number of paths is divided by, and the most steps.
_STAGES = ((25, 40), (5, 8), (1, 8))
_PATIENCE = 3  # steps without a gain, after which a stage ends
_LEAST_GAIN = 5e-5  # it would take ten million paths to see a smaller one


def drive_to(
    sampler: Sampler,
    wanted: Target,
    estimator: MomentEstimator,
    *,
    tolerance: float = 1e-5,
    resumed: bool = False,
) -> Sampler:
    """The sampler with the target that brings its mean nearest to `wanted`.

    The search starts from the sampler's own target, which it keeps if that is within `tolerance`.
    Simulated means cost paths, so the early steps take few, unless the search is `resumed`.
    """
    for divisor, steps in _STAGES[-1:] if resumed else _STAGES:
        stage = estimator.with_paths(estimator.paths // divisor)
        sampler, exact = _descend(sampler, wanted, stage, steps, tolerance)
        if exact:
            break
    return sampler


def correct_target(sampler: Sampler, wanted: Target, moments: Moments) -> Sampler:
    """One step, Δφ* ← Δφ* · Δφ / ΔE[w]. The factor is positive, so the result is a warp."""
    pins = np.array([0, *(sampler.landmarks if isinstance(sampler, Pinned) else ()), 1])
    table = np.union1d(mesh_along(wanted, _TABLE_CELLS), pins)
    goal, found = (_rises(curve) + 1e-9 for curve in (wanted(moments.grid), moments.mean))
    # The factor is known on the coarse grid. Interpolating it keeps a smooth target smooth.
    factor = np.interp(_middles(table), _middles(moments.grid), np.clip(goal / found, 0.5, 2))
    values = np.cumsum(np.r_[0, _rises(target_of(sampler)(table)) * factor])
    values /= values[-1]
    # Landmarks stay where they were asked to be.
    values = np.interp(values, values[np.searchsorted(table, pins)], wanted(pins))
    return replace(sampler, target=tabulate(table, values))


def _descend(
    sampler: Sampler, wanted: Target, estimator: MomentEstimator, steps: int, tolerance: float
) -> tuple[Sampler, bool]:
    """Correct the target repeatedly. Return the best sampler, and whether its mean is exact."""
    moments = estimator(sampler)
    best, least, idle = sampler, moments.bias(wanted), 0
    for _ in range(steps):
        if least <= max(tolerance, moments.error / 2) or idle == _PATIENCE:
            break
        sampler = correct_target(sampler, wanted, moments)
        moments = estimator(sampler)
        bias = moments.bias(wanted)
        gain = least - bias
        idle = 0 if gain > 0.01 * least else idle + 1
        if gain > 0:
            best, least = sampler, bias
            if gain < _LEAST_GAIN and not moments.error:
                break
    return best, moments.error == 0


def _rises(values: Array) -> Array:
    return np.maximum(np.diff(values), 0)


def _middles(points: Array) -> Array:
    return (points[1:] + points[:-1]) / 2
