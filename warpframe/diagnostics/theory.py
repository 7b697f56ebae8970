"""What theory says of a sampler's paths, and how far a sample lies from that."""

import numpy as np

from warpframe.calibration.driving_target import DrivingTarget, target_of
from warpframe.diagnostics.running_moments import RunningMoments
from warpframe.errors import PluginError
from warpframe.parameters import replace
from warpframe.sampling.sampler import Sampler, name_of
from warpframe.warps.grid import Array, Arrays

# Below these, a difference is the error of the quadrature rather than of the sampler.
_MEAN_FLOOR = 1e-7
_VARIANCE_FLOOR = 1e-12
# At a kurtosis near 1, its least possible value, the sample variance is far from normal.
_LEAST_KURTOSIS = 1.5


def theory_of(sampler: Sampler, grid: Array) -> Arrays:
    """The sampler's exact moments, and its limit variance around the target that was asked for."""
    moments = sampler.moments(grid.copy())
    curves = {} if moments is None else {"exact_mean": moments[0], "exact_variance": moments[1]}
    target = target_of(sampler)
    if isinstance(target, DrivingTarget):
        sampler = replace(sampler, target=target.requested)
    limit = sampler.limit_variance(grid.copy())
    if limit is not None:
        curves["limit_variance"] = limit
    for name, curve in curves.items():
        if np.shape(curve) != grid.shape or not np.isfinite(curve).all():
            raise PluginError(
                f"the {name} of sampler {name_of(sampler)!r} must be {grid.size} finite numbers, "
                f"one for each point of the grid; got {np.array2string(np.asarray(curve))}"
            )
    return {name: np.asarray(curve, dtype=float) for name, curve in curves.items()}


def distances(sample: RunningMoments, mean: Array, variance: Array) -> tuple[float, float]:
    """The largest gap of the sample's mean, and of its variance, in standard errors.

    Near the ends, and at a small θ, rare paths carry all the variance. A sample without such a path
    understates the spread, and a sample with one has an outlying mean. To raise no false alarm in
    either, each standard error uses the larger of the sample's spread and the theory's.
    """
    spread = np.fmax(variance, sample.variance)
    kurtosis = np.maximum(sample.kurtosis, _beta_kurtosis(mean, variance))
    mean_error = np.hypot(sample.mean_error(spread), _MEAN_FLOOR)
    variance_error = np.hypot(sample.variance_error(spread, kurtosis), _VARIANCE_FLOOR)
    return (
        float(np.max(np.abs(sample.mean - mean) / mean_error)),
        float(np.max(np.abs(sample.variance - variance) / variance_error)),
    )


def _beta_kurtosis(mean: Array, variance: Array) -> Array:
    """The kurtosis of the Beta law with these moments, which is w(t)'s in the Dirichlet limit."""
    widest = np.maximum(mean * (1 - mean), 1e-100)
    c = np.clip(variance / widest, 0.0, 1.0)  # 1 / (1 + θ) in that limit
    excess = 6 * c * ((1 - 2 * mean) ** 2 / widest - (1 + c)) / ((1 + c) * (1 + 2 * c))
    return np.maximum(3 + excess, _LEAST_KURTOSIS)
