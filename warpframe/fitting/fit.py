"""Fitting a sampler to observed warps, allowing for its finite n."""

import math
import numbers
from typing import Any

import attrs
import numpy as np
import xarray as xr

from warpframe.calibration.moments import MomentEstimator, Moments, draw_seed, points_along
from warpframe.calibration.target_search import drive_to
from warpframe.calibration.theta_search import HIGHEST_THETA, VarianceCurve, accepts, with_theta
from warpframe.errors import InputError
from warpframe.fitting.bootstrap import BootstrapResult, resample
from warpframe.fitting.estimation import one_ensemble
from warpframe.parameters import changed, match_names, parameters_of, whole_number
from warpframe.sampling.registry import make_sampler, sampler_class
from warpframe.sampling.sampler import RngLike, Sampler, make_rng, name_of
from warpframe.warps.ensemble import WarpsLike, time_coordinate
from warpframe.warps.families import tabulate
from warpframe.warps.grid import Array, GridLike, integration_weights, with_ends
from warpframe.warps.target import Target

_FEWEST_PATHS, _AMPLE_PATHS = 5, 20
_MOST_ROUNDS = 4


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
        Why an end of the interval is open, and any other reason for doubt.
    target : Target
        The mean of the paths, corrected for the algorithm's bias where that stands out from noise.
    sampler : Sampler
        The algorithm with that target and θ, for drawing more warps like those observed.
    band : Dataset
        ``sample_mean`` over `t`, a simultaneous band from ``lower`` to ``upper`` for the true
        mean, and the band's ``halfwidth``.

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
    sampler: Sampler = attrs.field(repr=False)
    band: xr.Dataset = attrs.field(repr=False)


def fit(
    paths: WarpsLike,
    algorithm: str | Sampler = "dirichlet",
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
        Five warps or more, as (path, t). `read_warps` reads them from a file.
    algorithm : str or Sampler
        Any algorithm with a `theta`. The default is the paper's limit of many knots. Of a
        sampler, all parameters but the target and θ are kept.
    grid : array_like, optional
        The points of a plain array, if they are not evenly spaced over [0, 1].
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

    Examples
    --------
    >>> import warpframe as wf
    >>> paths = wf.make_sampler("cdf", n=25, theta=20).sample(5000, grid=51, rng=0)
    >>> round(wf.estimate(paths).theta, -1), round(wf.fit(paths, "cdf", n=25, rng=0).theta, -1)
    (10.0, 20.0)
    """
    if not (isinstance(level, numbers.Real) and 0.5 <= level < 1):
        raise InputError(f"level must be at least 0.5 and below 1, as in 0.95, got {level!r}")
    resamples = whole_number("resamples", resamples, least=round(4 / (1 - level)))
    values, points = one_ensemble(paths, grid, _FEWEST_PATHS)
    mean = tabulate(points, values.mean(axis=0))
    sampler, fits_target = _starting_sampler(algorithm, parameters, mean)
    generator = make_rng(rng)
    observed = resample(values, points, level, resamples, generator)

    # The algorithm's moments need only be known somewhat better than the data's.
    cells = int(np.clip(2 * math.sqrt(len(values)), 20, 100))
    simulated = int(np.clip(20 * len(values), 5000, 1_000_000))
    estimator = MomentEstimator(_thinned(points, mean, cells), draw_seed(generator), simulated)
    # Chasing a bias that is smaller than the noise of the mean would only amplify the noise.
    noise = math.sqrt(values.var(axis=0).max() / len(values))
    for turn in range(1, _MOST_ROUNDS + 1):
        curve = VarianceCurve(
            sampler, estimator, lambda moments: _variance_ratio(moments, estimator.grid)
        )
        sampler = with_theta(sampler, curve.solve(observed.ratio)[0])
        if not fits_target or turn == _MOST_ROUNDS:
            break
        driven = drive_to(sampler, mean, estimator, tolerance=max(noise / 2, 1e-5), resumed=True)
        if driven is sampler:
            break
        sampler = driven

    theta = _theta_for(curve, observed.ratio)
    if theta == math.inf and accepts(sampler, theta):
        sampler = with_theta(sampler, theta)
    low, high = sorted(_theta_for(curve, ratio) for ratio in observed.ratio_interval)
    return Fit(
        theta=theta,
        theta_interval=(low, high),
        level=level,
        notes=_notes(sampler, observed, low, high, len(values)),
        target=getattr(sampler, "target", mean),
        sampler=sampler,
        band=_band(mean(points), points, observed.halfwidth),
    )


def _starting_sampler(
    algorithm: str | Sampler, parameters: dict[str, Any], mean: Target
) -> tuple[Sampler, bool]:
    """The sampler around `mean`, and whether its target is to be fitted."""
    cls = type(algorithm) if isinstance(algorithm, Sampler) else sampler_class(algorithm)
    name, fields = getattr(cls, "name", cls.__name__), parameters_of(cls)
    if "theta" not in fields:
        raise InputError(f"{name} cannot be fitted: it takes no theta")
    if isinstance(algorithm, Sampler):
        if parameters:
            raise InputError(f"a sampler carries its parameters; leave out {', '.join(parameters)}")
        changes: dict[str, Any] = {"target": mean} if "target" in fields else {}
        return changed(algorithm, **changes), bool(changes)
    given = match_names(f"{name} parameter", parameters, fields)
    if "theta" in given:
        raise InputError("theta is what is fitted; leave it out")
    if fields["theta"].default is attrs.NOTHING:
        given["theta"] = 1.0
    if fits_target := "target" in fields and "target" not in given:
        given["target"] = mean
    return make_sampler(algorithm, **given), fits_target


def _thinned(points: Array, mean: Target, cells: int) -> Array:
    """Enough of the data's own points to stand for all of them, and both ends."""
    whole, _ = with_ends(points)
    if whole.size <= cells + 1:
        return whole
    ideal = points_along(mean, np.linspace(0, 1, cells + 1))
    return np.unique(whole[np.searchsorted(whole, ideal)])


def _variance_ratio(moments: Moments, grid: Array) -> float:
    weights = integration_weights(grid)
    room = float(moments.mean * (1 - moments.mean) @ weights)
    return float(moments.variance @ weights) / room if room else 0.0


def _theta_for(curve: VarianceCurve, ratio: float) -> float:
    """The solution, or else the limit that the search was heading for."""
    theta, solved = curve.solve(ratio)
    if not solved and theta == HIGHEST_THETA:
        return math.inf
    return 0.0 if not solved and theta == curve.lowest else theta


def _notes(
    sampler: Sampler, observed: BootstrapResult, low: float, high: float, size: int
) -> tuple[str, ...]:
    name, notes = name_of(sampler), []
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
    if size < _AMPLE_PATHS:
        notes.append(f"With only {size} paths, the interval and the band are rough.")
    return tuple(notes)


def _band(mean: Array, grid: Array, halfwidth: float) -> xr.Dataset:
    reach = halfwidth * ((grid > 0) & (grid < 1))
    variables = {
        "sample_mean": ("t", mean, "mean of the paths"),
        "lower": ("t", np.maximum(mean - reach, 0), "lower edge of the band for the mean"),
        "upper": ("t", np.minimum(mean + reach, 1), "upper edge of the band for the mean"),
        "halfwidth": ((), halfwidth, "half-width of the band for the mean"),
    }
    return xr.Dataset(
        {
            name: (dims, values, {"long_name": meaning, "units": "1"})
            for name, (dims, values, meaning) in variables.items()
        },
        coords={"t": time_coordinate(grid)},
    )
