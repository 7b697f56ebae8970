"""Giving a sampler a chosen mean, a chosen variance, or both."""

import math
import numbers
from typing import Any

import attrs

from warpframe.calibration.driving_target import DrivingTarget, requested_target, target_of
from warpframe.calibration.moments import (
    MomentEstimator,
    draw_seed,
    has_exact_moments,
    has_field,
    mesh_along,
)
from warpframe.calibration.quick_search import search_quickly
from warpframe.calibration.target_search import drive_to
from warpframe.calibration.theta_search import VarianceCurve, with_theta
from warpframe.errors import InputError
from warpframe.parameters import replace
from warpframe.sampling.sampler import RngLike, Sampler, make_rng, name_of, require_sampler
from warpframe.warps.families import Tabulated
from warpframe.warps.target import Target

# The two meshes share few points, so a residual also shows what lies between those of the search.
_SEARCH_CELLS, _CHECK_CELLS = 64, 100
_VARIANCE_PATHS = 40_000
_NEAR_ENOUGH = 0.01
_MOST_ROUNDS = 5


@attrs.frozen(kw_only=True)
class Calibration:
    """What `match_mean` and `match_variance` return.

    The residuals are measured on fresh draws, so they include a little noise.

    Attributes
    ----------
    sampler : Sampler
        The sampler to draw from. Only its `target` and its `theta` can have changed.
    mean_residual : float or None
        The largest distance of its mean from the target that was asked for.
    variance_residual : float or None
        The relative error of its integrated variance: 0.01 is 1%.
    """

    sampler: Sampler
    mean_residual: float | None = None
    variance_residual: float | None = None

    @property
    def residual(self) -> float:
        """The residual of the mean if that was matched, and otherwise that of the variance."""
        if self.mean_residual is not None:
            return self.mean_residual
        return self.variance_residual or 0.0


def match_mean(
    sampler: Sampler, *, variance: float | None = None, rng: RngLike = None
) -> Calibration:
    """Make a sampler's mean equal its target, as nearly as the algorithm allows.

    The target is replaced by a *driving* target, so every path is still a warp of the same
    algorithm. If no driving target is clearly better, the sampler keeps its own.

    Parameters
    ----------
    sampler : Sampler
        Any sampler with a field `target`.
    variance : float, optional
        An integrated variance to match as well. Matching one after the other undoes the first.
    rng : optional
        Whatever `numpy.random.default_rng` takes.

    Returns
    -------
    Calibration
        Its `residual` is the largest bias that is left.

    See Also
    --------
    match_variance, fit

    Notes
    -----
    The rises of the driving target φ* are corrected by Δφ* ← Δφ*·Δφ / ΔE[w], and renormalised,
    until E[w] is near φ. The mean is exact if the sampler has a formula. Otherwise it is simulated,
    on few paths at first, and each step corrects θ too.

    References
    ----------
    Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with applications to
    temperature data", section 3, for the bias that is corrected here.

    Examples
    --------
    >>> import warpframe as wf
    >>> early = wf.make_target("exponential", rate=5)
    >>> matched = wf.match_mean(wf.make_sampler("mzw", target=early, theta=10), rng=0)
    >>> matched.residual < 0.004
    True
    """
    sampler, residuals = calibrate(sampler, mean=True, variance=variance, rng=rng)
    return Calibration(sampler=sampler, **residuals)


def match_variance(sampler: Sampler, variance: float, *, rng: RngLike = None) -> Calibration:
    """Find the θ at which a sampler's paths have a chosen integrated variance.

    Parameters
    ----------
    sampler : Sampler
        Any sampler with a field `theta`.
    variance : float
        ∫ Var w(t) dt. If no θ gives it, the error names the range that can be reached.
    rng : optional
        Whatever `numpy.random.default_rng` takes.

    Returns
    -------
    Calibration
        Its `residual` is the relative error that is left.

    See Also
    --------
    match_mean, fit

    Notes
    -----
    ∫Var w(t) dt = `variance` is solved for log θ by Brent's method. Simulated moments take
    few paths for that, and Newton's steps on more paths then refine the root. In the limit of many
    knots the solution is θ = ∫φ(1 − φ) / `variance` − 1.

    References
    ----------
    Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with applications to
    temperature data", section 3, for that limit.

    Examples
    --------
    >>> import warpframe as wf
    >>> round(wf.match_variance(wf.make_sampler("dirichlet"), 1 / 60, rng=0).sampler.theta, 2)
    9.0
    >>> wf.match_variance(wf.make_sampler("cdf", n=25), 0.004, rng=0)
    Traceback (most recent call last):
    warpframe.errors.InputError: cdf cannot reach an integrated variance of 0.004: with its other
    parameters as they are, theta gives from 0.00... to 0.1...
    """
    _require_number(variance)
    sampler, residuals = calibrate(sampler, mean=False, variance=variance, rng=rng)
    return Calibration(sampler=sampler, **residuals)


def check_calibration(sampler: Sampler, *, mean: bool, variance: float | None) -> None:
    """Refuse a request that is plainly impossible. A possible one passes without any drawing."""
    require_sampler(sampler)
    if mean and not has_field(sampler, "target"):
        raise InputError(f"the mean of {name_of(sampler)} cannot be matched: it takes no target")
    if variance is None:
        return
    _require_number(variance)
    if not has_field(sampler, "theta"):
        raise InputError(f"the variance of {name_of(sampler)} cannot be matched: it takes no theta")
    if not 0 < variance < 0.25:  # nothing within [0, 1] varies more
        estimator = MomentEstimator(mesh_along(target_of(sampler), _SEARCH_CELLS), seed=0)
        raise _out_of_reach(sampler, variance, VarianceCurve(sampler, estimator))


def calibrate(
    sampler: Sampler, *, mean: bool, variance: float | None, rng: RngLike
) -> tuple[Sampler, dict[str, float]]:
    """The sampler with its `target` and `theta` adjusted, and the residual of each request."""
    check_calibration(sampler, mean=mean, variance=variance)
    if not mean and variance is None:
        return sampler, {}
    generator, wanted = make_rng(rng), requested_target(sampler)
    search = MomentEstimator(
        mesh_along(wanted, _SEARCH_CELLS), draw_seed(generator), _VARIANCE_PATHS
    )
    check = MomentEstimator(mesh_along(wanted, _CHECK_CELLS), draw_seed(generator), _VARIANCE_PATHS)

    found = None
    if not has_exact_moments(sampler):
        found = search_quickly(sampler, wanted if mean else None, variance, search)
    found = found or _search_thoroughly(sampler, wanted if mean else None, variance, search, check)
    if isinstance(table := target_of(found), Tabulated) and table != target_of(sampler):
        driving = DrivingTarget(t=table.t, values=table.values, requested=wanted)
        found = replace(found, target=driving)

    check = attrs.evolve(check, seed=draw_seed(generator))
    fresh = (check.sized_for_mean(found) if mean else check).simulate(found)
    residuals = {"mean_residual": fresh.bias(wanted)} if mean else {}
    if variance is not None:
        residuals["variance_residual"] = abs(fresh.integrated_variance / variance - 1)
    return found, residuals


def _search_thoroughly(
    sampler: Sampler,
    wanted: Target | None,
    variance: float | None,
    search: MomentEstimator,
    check: MomentEstimator,
) -> Sampler:
    """Search the whole range of θ, with exact moments or with all the paths at every step."""
    plain, refusal = _set_variance(sampler, variance, search)
    if wanted is None:
        if refusal:
            raise refusal
        return plain
    # The plain sampler keeps its own target, and a driving target must do better than that.
    driven = _set_both(plain, wanted, variance, search)
    check = check.sized_for_mean(plain)
    return driven if refusal or _is_less_biased(driven, plain, wanted, check) else plain


def _set_variance(
    sampler: Sampler, variance: float | None, estimator: MomentEstimator
) -> tuple[Sampler, InputError | None]:
    """The sampler at the θ nearest to the variance, and the error to raise if it is too far."""
    if variance is None:
        return sampler, None
    curve = VarianceCurve(sampler, estimator)
    theta, solved = curve.solve(variance)
    # The error rounds the ends of the range, and a user may ask for those rounded values.
    solved = solved or math.isclose(curve.at(theta), variance, rel_tol=_NEAR_ENOUGH)
    refusal = None if solved else _out_of_reach(sampler, variance, curve)
    return with_theta(sampler, theta), refusal


def _set_both(
    sampler: Sampler, wanted: Target, variance: float | None, estimator: MomentEstimator
) -> Sampler:
    """Match the mean and the variance in turn, until the first no longer disturbs the second."""
    mean_estimator, refusal = estimator.sized_for_mean(sampler), None
    for turn in range(_MOST_ROUNDS):
        sampler = drive_to(sampler, wanted, mean_estimator, resumed=turn > 0)
        if variance is None:
            return sampler
        if math.isclose(estimator(sampler).integrated_variance, variance, rel_tol=_NEAR_ENOUGH):
            return sampler
        sampler, refusal = _set_variance(sampler, variance, estimator)
        if refusal and turn > 0:
            break
    if refusal:
        raise InputError(f"with its mean matched, {refusal}")
    return sampler


def _is_less_biased(new: Sampler, old: Sampler, wanted: Target, estimator: MomentEstimator) -> bool:
    """Whether the gain is beyond noise, on draws that the search has not seen."""
    if new is old:
        return False
    after, before = estimator(new), estimator(old)
    return after.bias(wanted) + 3 * max(after.error, before.error) < before.bias(wanted)


def _out_of_reach(sampler: Sampler, variance: float, curve: VarianceCurve) -> InputError:
    least, most = curve.reach()
    if least <= 1e-9 * most:  # the search stops short of θ = ∞
        least = 0.0
    return InputError(
        f"{name_of(sampler)} cannot reach an integrated variance of {variance:g}: with its other "
        f"parameters as they are, theta gives from {least:.3g} to {most:.3g}"
    )


def _require_number(variance: Any) -> None:
    if isinstance(variance, bool) or not isinstance(variance, numbers.Real):
        raise InputError(f"the variance to match must be a number, got {variance!r}")
