"""A Monte Carlo test of whether warps could have come from a sampler."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from warpframe.fitting.estimation import one_ensemble, thinned
from warpframe.fitting.examples import examples_of
from warpframe.parameters import whole_number
from warpframe.progress import progress_bar
from warpframe.sampling.sampler import (
    RngLike,
    Sampler,
    draw_paths,
    make_rng,
    name_of,
    require_sampler,
)
from warpframe.warps.blocks import block_rows, require_memory
from warpframe.warps.ensemble import WarpsLike
from warpframe.warps.grid import Array, Arrays, GridLike, integration_weights
from warpframe.warps.operands import closed

FEWEST_PATHS = 5
LEVEL = 0.05
_MOST_POINTS, _CORRELATED_POINTS = 201, 21
_BLOCK_VALUES = 2**18


def assess(
    paths: WarpsLike,
    sampler: Sampler,
    *,
    grid: GridLike | None = None,
    resamples: int = 499,
    rng: RngLike = None,
) -> xr.Dataset:
    """Test whether warps could have come from a sampler.

    The test is exact for a sampler chosen in advance, and lenient to one that was fitted to the
    same warps. It says little of one that learns from examples, as "empirical" does. That all but
    always passes on its own examples. On as many held-out warps it is rejected a third of the time
    even when it is well trained, since the test does not allow for the error of learning.

    Parameters
    ----------
    paths : DataArray or array_like
        Five independent warps or more, as (path, t), with curve ≈ template∘w.
    sampler : Sampler
    grid : array_like, optional
        The times of a plain array, in any units. By default they are evenly spaced.
    resamples : int
        The number of ensembles drawn. No p-value is under 1 / (resamples + 1).
    rng : optional
        Whatever `numpy.random.default_rng` takes.

    Returns
    -------
    Dataset
        ``p_value`` of all the features together, and ``feature_p_value`` over ``feature``: "mean",
        "variance", "correlation" and "roughness". The attribute ``verdict`` says it in words.

    See Also
    --------
    compare_fits : Ranks samplers, those that learn too, on held-out warps.

    Notes
    -----
    B ensembles of the observed size are drawn. Among all B + 1, a feature f has the gaps
    dᵢ = ‖fᵢ − f̄‖ and the p-values pᵢ = #{j : dⱼ ≥ dᵢ} / (B + 1). The overall p-value ranks the
    observed ensemble's least p-value among those of the others, in the same way.

    References
    ----------
    The manual of SciPy, ``scipy.stats.monte_carlo_test``, describes the test of one statistic.

    Examples
    --------
    >>> import warpframe as wf
    >>> smooth = wf.make_sampler("spline", m=100).sample(30, grid=51, rng=0)
    >>> print(wf.assess(smooth, wf.make_sampler("spline", m=10), rng=0).attrs["verdict"])
    spline is rejected (p = 0.002): the warps differ from its draws in their ...roughness...
    """
    require_sampler(sampler)
    resamples, generator = whole_number("resamples", resamples, least=19), make_rng(rng)
    require_memory(3000 * resamples, f"{resamples:,} resamples", "some hundreds are enough")
    values, points = closed(*one_ensemble(paths, grid, FEWEST_PATHS))
    caution = _caution(sampler, values)
    values, points = thinned(values, points, _MOST_POINTS)
    round_alike = _rounding_of(values)
    blocks = [_features(values[None], points)]
    with progress_bar("assessing") as show:
        for rows in block_rows(resamples, max(1, _BLOCK_VALUES // values.size)):
            drawn = draw_paths(sampler, (rows.stop - rows.start) * len(values), points, generator)
            blocks.append(_features(round_alike(drawn).reshape(-1, *values.shape), points))
            show(rows.stop, resamples)
    features = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    p_value, feature_p_values = _p_values(features)
    verdict = _verdict(name_of(sampler), p_value, feature_p_values, features)
    variables = {
        "p_value": ((), p_value, {"long_name": "p-value of all the features together"}),
        "feature_p_value": ("feature", feature_p_values, {"long_name": "p-value of the feature"}),
    }
    attributes = {"verdict": verdict + caution, "path_count": len(values)}
    return xr.Dataset(variables, coords={"feature": list(features)}, attrs=attributes)


def _p_values(features: Arrays) -> tuple[float, Array]:
    """The p-value of the first ensemble, which is the observed one, and those of its features."""
    # Treating the observed ensemble like the others makes the test exact.
    gaps = np.array([np.linalg.norm(f - f.mean(axis=0), axis=1) for f in features.values()])
    gaps = gaps.clip(1e-7)  # differences in the last digits are ties
    size = gaps.shape[1]
    p_values = np.array([size - np.searchsorted(np.sort(gap), gap) for gap in gaps]) / size
    # Ensembles are ranked by their least p-value, and ties by their largest relative gap.
    least = p_values.min(axis=0)
    largest = (gaps / np.median(gaps, axis=1, keepdims=True)).max(axis=0)
    as_extreme = (least < least[0]) | ((least == least[0]) & (largest >= largest[0]))
    return float(as_extreme.mean()), p_values[:, 0]


def _verdict(name: str, p_value: float, feature_p_values: Array, features: Arrays) -> str:
    if p_value > LEVEL:
        return f"{name} is not rejected (p = {p_value:.2g})."
    failing = [each for each, p in zip(features, feature_p_values, strict=True) if p <= LEVEL]
    texture = "rougher" if features["roughness"][0] > features["roughness"].mean() else "smoother"
    words = ", ".join(failing)
    if "roughness" in failing:  # it is the last feature
        words += f" (they are {texture}, for their spread)"
    return (
        f"{name} is rejected (p = {p_value:.2g}): the warps differ from its draws in their {words}."
    )


def _caution(sampler: Sampler, values: Array) -> str:
    """Why the p-value of a sampler that learns from examples cannot be taken at face value."""
    if (examples := examples_of(sampler)) is None:
        return ""
    if {row.tobytes() for row in values} <= {row.tobytes() for row in examples.values}:
        return " It has learnt from these very warps, so this tests only whether it copies them."
    return (
        " The test does not allow for the error of learning from examples: on held-out warps it "
        "rejects even a well-trained sampler too often, "
        "a third of the time when they are as many as its examples."
    )


def root_slopes(values: Array, grid: Array) -> Array:
    """The square-root slope in each cell. Unlike a log slope, it is finite on a flat stretch."""
    return np.sqrt(np.diff(values) / np.diff(grid))


def log_roughness(values: Array, grid: Array) -> Array:
    """For each path, the log of the summed squared changes of its square-root slope."""
    changes = np.diff(root_slopes(values, grid))
    return np.log(changes**2 @ integration_weights(grid)[1:-1] + 1e-12)


def correlations(values: Array) -> Array:
    """The correlations of (..., path, t), damped where paths vary by little more than rounding."""
    centred = values - values.mean(axis=-2, keepdims=True)
    sums = np.sum(centred**2, axis=-2, keepdims=True)
    scaled = centred / np.sqrt(sums + 1e-3 * sums.max(axis=-1, keepdims=True) + 1e-12)
    return np.asarray(scaled.swapaxes(-1, -2) @ scaled)


def _features(ensembles: Array, grid: Array) -> Arrays:
    """A row of each feature for each ensemble of (ensemble, path, t)."""
    scale = np.sqrt(integration_weights(grid))
    columns = np.unique(np.linspace(0, grid.size - 1, _CORRELATED_POINTS).round().astype(int))
    deviations = ensembles.std(axis=1) * scale
    # Roughness is relative to the variance. Otherwise the error of a fitted θ would be held
    # against the algorithm, and a wrong θ would fail two features.
    roughness = log_roughness(ensembles, grid).mean(axis=1)
    roughness -= np.log(np.sum(deviations**2, axis=1) + 1e-12)
    return {
        "mean": ensembles.mean(axis=1) * scale,
        "variance": deviations,
        "correlation": correlations(ensembles[..., columns]).reshape(len(ensembles), -1),
        "roughness": roughness[:, None],
    }


def _rounding_of(values: Array) -> Callable[[Array], Array]:
    """A function that rounds draws as these warps are rounded, since rounding adds roughness."""
    steps = round(1 / max(np.diff(np.unique(values)).min(), 1e-9))
    on_steps = np.abs(values * steps - np.round(values * steps)).max() < 1e-3
    if on_steps and 4 * (values.shape[1] - 1) <= steps:
        return lambda drawn: np.round(drawn * steps) / steps
    return lambda drawn: drawn
