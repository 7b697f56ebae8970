"""Fitting a sampler to observed warps, allowing for its finite n."""

import math
import numbers
from typing import Any

import attrs
import numpy as np
import xarray as xr

from warpframe.errors import InputError
from warpframe.fitting.assessment import FEWEST_PATHS, LEVEL, assess
from warpframe.fitting.bootstrap import BootstrapResult, resample
from warpframe.fitting.estimation import one_ensemble
from warpframe.fitting.examples import examples_parameter
from warpframe.fitting.moment_matching import (
    keeps_theta,
    match_moments,
    starting_sampler,
    theta_for,
)
from warpframe.parameters import whole_number
from warpframe.registry.lookup import plugins
from warpframe.sampling.sampler import RngLike, Sampler, make_rng, name_of
from warpframe.warps.ensemble import WarpsLike, dimensionless, time_coordinate
from warpframe.warps.families import tabulate
from warpframe.warps.grid import Array, GridLike
from warpframe.warps.target import Target

DEFAULT_ALGORITHM = "dirichlet"
_AMPLE_PATHS, ASSESSED_PATHS = 20, 300


@attrs.frozen(kw_only=True, eq=False)
class Fit:
    """What `fit` returns.

    Attributes
    ----------
    theta : float
        The θ at which the algorithm varies as much as the paths do. It can be 0 or infinite.
    theta_interval : tuple of float
        Its bootstrap interval, which ends at infinity where the data cannot bound θ.
    level : float
        The confidence level of the interval and of the band.
    notes : tuple of str
        That the model does not fit, why an end of the interval is open, and any other
        reason for doubt.
    target : Target
        The mean of the paths, corrected for the algorithm's bias where that stands out from noise.
    sampler : Sampler
        The algorithm with that target and θ, for drawing more warps like those observed.
    band : Dataset
        ``sample_mean`` over `t`, a simultaneous band from ``lower`` to ``upper`` for the true
        mean, and the band's ``halfwidth``.
    assessment : Dataset
        What `assess` says of the fitted sampler, on at most 300 of the paths.

    Examples
    --------
    >>> import warpframe as wf
    >>> paths = wf.make_sampler("cdf", n=25, theta=5000).sample(50, rng=0)
    >>> fitted = wf.fit(paths, "cdf", n=25, rng=0)
    >>> fitted.theta_interval[1]
    inf
    >>> print(fitted.notes[0])
    The data cannot bound theta from above: ...
    """

    theta: float
    theta_interval: tuple[float, float]
    level: float
    notes: tuple[str, ...]
    target: Target = attrs.field(repr=False)
    sampler: Sampler
    band: xr.Dataset = attrs.field(repr=False)
    assessment: xr.Dataset = attrs.field(factory=xr.Dataset, repr=False)


def fit(
    paths: WarpsLike,
    algorithm: str | Sampler = DEFAULT_ALGORITHM,
    /,
    *,
    grid: GridLike | None = None,
    level: float = 0.95,
    resamples: int = 2000,
    rng: RngLike = None,
    **parameters: Any,
) -> Fit:
    """Find the target and θ under which an algorithm draws warps like those observed.

    Unlike `estimate`, this uses the algorithm's variance at its own n, so it holds up when θ is
    as large as n. The interval and the band assume that the paths are independent.

    Parameters
    ----------
    paths : DataArray or array_like
        Five warps or more, as (path, t), with curve ≈ template∘w. `invert` turns round the warps
        that a registration library saves, and `read_warps` reads a file.
    algorithm : str or Sampler
        Any algorithm with a `theta`, or that learns from examples, as "empirical" does. The default
        is the paper's limit of many knots, whose paths are rough. Of a sampler,
        all parameters but the target and θ are kept.
    grid : array_like, optional
        The times of a plain array, in any units. By default they are evenly spaced.
    level : float
        The confidence level.
    resamples : int
        The number of bootstrap resamples.
    rng : optional
        Whatever `numpy.random.default_rng` takes.
    **parameters
        The algorithm's other parameters, such as `n`. A `target` given here is not fitted.

    Returns
    -------
    Fit

    See Also
    --------
    estimate, assess, compare_fits

    Notes
    -----
    With the mean φ̂ and the variance s² of K paths, θ is the value at which the algorithm's ratio
    ∫Var w / ∫E w (1 − E w) equals r = ∫s² / (∫φ̂(1 − φ̂) + ∫s²/K). The interval and the band are
    studentised bootstraps, of the log odds of r and of the largest distance from φ̂.

    References
    ----------
    Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with applications to
    temperature data", section 3, which gives the moments of `bk` and `cdf` at finite n.

    Examples
    --------
    >>> import warpframe as wf
    >>> paths = wf.make_sampler("cdf", n=25, theta=20).sample(5000, grid=51, rng=0)
    >>> round(wf.estimate(paths).theta, -1), round(wf.fit(paths, "cdf", n=25, rng=0).theta, -1)
    (10.0, 20.0)
    """
    if algorithm == DEFAULT_ALGORITHM:  # by keyword, it arrives among the parameters
        algorithm = parameters.pop("algorithm", algorithm)
    if not (isinstance(level, numbers.Real) and 0.5 <= level < 1):
        raise InputError(f"level must be at least 0.5 and below 1, as in 0.95, got {level!r}")
    resamples = whole_number("resamples", resamples, least=round(4 / (1 - level)))
    values, points = one_ensemble(paths, grid, FEWEST_PATHS)
    sampler, fits_target = starting_sampler(algorithm, parameters, values, points)
    generator = make_rng(rng)
    observed = resample(values, points, level, resamples, generator)
    sampler, curve = match_moments(sampler, fits_target, values, points, generator)

    theta, low, high, notes = math.nan, math.nan, math.nan, []
    if curve is not None:  # a sampler that learns from examples need not have a θ
        theta = getattr(sampler, "theta")  # noqa: B009
        if not keeps_theta(sampler, fits_target):
            theta = theta_for(curve, observed.ratio)
        low, high = sorted(theta_for(curve, ratio) for ratio in observed.ratio_interval)
        notes += _interval_notes(name_of(sampler), observed, low, high)
    if len(values) < _AMPLE_PATHS:
        notes.append(f"With only {len(values)} paths, the interval and the band are rough.")
    some = values[generator.permutation(len(values))[:ASSESSED_PATHS]]
    assessment = assess(some, sampler, grid=points, resamples=199, rng=generator)
    return Fit(
        theta=theta,
        theta_interval=(low, high),
        level=level,
        notes=(*notes, *_assessment_notes(assessment, sampler)),
        target=getattr(sampler, "target", tabulate(points, values.mean(axis=0))),
        sampler=sampler,
        band=_band(values.mean(axis=0), points, observed.halfwidth),
        assessment=assessment,
    )


def _assessment_notes(assessment: xr.Dataset, sampler: Sampler) -> list[str]:
    """The verdict with some advice, unless it is a plain pass."""
    learns = examples_parameter(type(sampler)) is not None
    if assessment["p_value"] > LEVEL and not learns:
        return []
    advice = "Rank algorithms on held-out warps with --compare (compare_fits in Python)."
    learners = [cls.name for cls in plugins().classes("sampler") if examples_parameter(cls)]
    if learners and not learns:
        advice = f"Try {' or '.join(learners)}, which learns from the warps. {advice}"
    return [f"{assessment.attrs['verdict']} {advice}"]


def _interval_notes(name: str, observed: BootstrapResult, low: float, high: float) -> list[str]:
    notes = []
    if observed.ratio == 0:
        notes.append("The data cannot bound theta from above: the paths are identical.")
    elif low == math.inf:
        notes.append(
            f"The data cannot bound theta from above: the paths vary less than those of {name} do "
            "at any theta, so its other parameters do not suit them."
        )
    elif high == math.inf and observed.ratio_interval[0] > 0:
        notes.append(
            f"The data cannot bound theta from above: the paths of {name} vary even at theta = "
            "inf, and the observed ones do not vary clearly more."
        )
    elif high == math.inf:
        notes.append("The data cannot bound theta from above: too few of the paths differ.")
    if high == 0:
        notes.append(
            f"The paths vary more than those of {name} do at any theta, so the algorithm or its "
            "other parameters do not suit them."
        )
    elif low == 0:
        notes.append(
            f"The data cannot bound theta from below: the paths vary about as much as those of "
            f"{name} can."
        )
    return notes


def _band(mean: Array, grid: Array, halfwidth: float) -> xr.Dataset:
    reach = halfwidth * ((grid > 0) & (grid < 1))
    lower, upper = np.maximum(mean - reach, 0), np.minimum(mean + reach, 1)
    variables = {
        "sample_mean": ("t", mean, dimensionless("mean of the paths")),
        "lower": ("t", lower, dimensionless("lower edge of the band for the mean")),
        "upper": ("t", upper, dimensionless("upper edge of the band for the mean")),
        "halfwidth": ((), halfwidth, dimensionless("half-width of the band for the mean")),
    }
    return xr.Dataset(variables, coords={"t": time_coordinate(grid)})
