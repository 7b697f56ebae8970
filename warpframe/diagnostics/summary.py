"""The diagnostics of an ensemble: their values, their names and their labels."""

import functools
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from warpframe.calibration.driving_target import requested_target
from warpframe.diagnostics.accumulator import Accumulator, measure, rows_per_block
from warpframe.diagnostics.quantiles import PROBABILITIES
from warpframe.diagnostics.shape import MODES, SHAPE_NAMES, SHAPE_PREFIX, shape_times
from warpframe.diagnostics.theory import distances, theory_of
from warpframe.errors import InputError, PluginError, WarpframeWarning
from warpframe.registry.hooks import Diagnostic
from warpframe.registry.lookup import diagnostics_for, make_target
from warpframe.registry.plugins import Plugin
from warpframe.sampling.sampler import Sampler, require_sampler
from warpframe.warps.blocks import block_rows
from warpframe.warps.ensemble import WarpsLike, as_warps, time_coordinate
from warpframe.warps.grid import Array, Arrays, GridLike, integration_weights, make_grid

ALARM = 5.0
"""A `theory_distance` above this says that the paths do not follow the theory."""

STORED_TARGETS = "warpframe_targets"
"""The key of the `encoding` in which an archive's paths carry a DataFrame (target, t)."""

LONG_NAMES = {
    "target_warp": "target",
    "driving_warp": "target that drives the sampler so that its mean matches",
    "sample_mean": "sample mean",
    "sample_mean_se": "standard error of the sample mean",
    "sample_variance": "sample variance",
    "sample_variance_se": "standard error of the sample variance",
    "bias": "sample mean minus the target",
    "sample_quantile": "pointwise sample quantile",
    "exact_mean": "exact mean",
    "exact_variance": "exact variance",
    "limit_variance": "variance in the limit",
    "path_count": "number of paths",
    "quantile_error": "bound on the error of each quantile's probability",
    "max_bias": "largest absolute bias",
    "integrated_variance": "integral of the sample variance",
    "l2_risk": "mean squared L2 distance to the target",
    "l2_risk_se": "standard error of the L2 risk",
    "exact_l2_risk": "exact L2 risk",
    "limit_l2_risk": "L2 risk in the limit",
    "mean_distance": "largest gap between sample and exact mean, in standard errors",
    "variance_distance": "largest gap between sample and exact variance, in standard errors",
    "theory_distance": "largest gap between sample and theory, in standard errors",
    "mean_residual": "largest bias left by matching the mean",
    "variance_residual": "relative error left by matching the variance",
}
_MOST_NAMED = 4
_DIMS_BY_COUNT = {0: (), 1: ("t",), 2: ("probability", "t")}
_SHAPE_DIMS = {"covariance": ("t1", "t2"), "mode_share": ("mode",)}


def diagnose(
    paths: WarpsLike,
    sampler: Sampler | None = None,
    *,
    target: Any = None,
    grid: GridLike | None = None,
    diagnostics: Diagnostic | Iterable[Diagnostic] = (),
) -> xr.Dataset:
    """Compare an ensemble with its target and with its sampler's theory.

    Parameters
    ----------
    paths : DataArray or array_like (path, t)
        An ensemble in an archive is read block by block, so it need not fit in memory.
    sampler : Sampler, optional
        It gives the target, the exact moments and its plugin's own diagnostics.
    target : optional
        Whatever `make_target` takes. By default the sampler's, as it was before any
        `match_mean`. Without a sampler it is the stored target for paths from an archive, and the
        identity for any others.
    grid : int or array_like, optional
        The points of a plain array; evenly spaced by default.
    diagnostics : Diagnostic or several of them, optional
        Your own, which need no hook. One replaces a plugin's of the same name.

    Returns
    -------
    Dataset
        The variables that an archive holds for one case, such as ``sample_mean``, ``l2_risk``
        and ``roughness``. ``theory_distance`` is the largest gap to the exact moments in standard
        errors; above 5, the paths do not come from this sampler.

    See Also
    --------
    read_sampler : The sampler of a stored case, which brings the exact moments.
    plot_bias, plot_variance : Draw the result.
    fit : Find a sampler for observed warps.

    Notes
    -----
    For K paths w₁, …, w_K and the target φ, at each point t of the grid::

        sample_mean        m = Σ wₖ / K                  standard error √(s² / K)
        sample_variance    s² = Σ (wₖ − m)² / (K − 1)    standard error s² √((κ − c) / K)
        bias               m − φ

    Here κ is the sample kurtosis and c = (K − 3) / (K − 1). With trapezoid sums over the grid,
    ``l2_risk`` is the mean of ∫(wₖ − φ)², and ``exact_l2_risk`` is ∫(σ² + (μ − φ)²) for the exact
    mean μ and variance σ². For BK and CDF it tends to ∫φ(1 − φ) / (1 + θ) as n grows [1]_.

    ``theory_distance`` is the largest of abs(m − μ) and abs(s² − σ²), each over its standard error.
    Those errors take the larger of s² and σ², and the larger of κ and the kurtosis of the Beta law
    with the moments μ and σ². The moments of successive blocks of paths are merged as in [2]_.

    The shape of the law is read at 51 even times, or on the grid itself if that is coarser. With
    cells of width h, each of these is a mean over the paths::

        roughness        Σ (Δw − Δφ)² / h
        largest_slope    max Δw / h
        flat_share       Σ h over the cells in which Δw < Δφ / 10

    ``covariance`` is over the same times, and ``mode_share`` has its ten largest eigenvalues
    under the trapezoid weights, as shares of the sum of all.

    References
    ----------
    .. [1] N. Le Méhauté, J.-F. Coeurjolly and M.-H. Descary. Simulation of warping processes with
       applications to temperature data.
    .. [2] P. Pébay (2008). Formulas for robust, one-pass parallel computation of covariances and
       arbitrary-order statistical moments. Sandia report SAND2008-6212.

    Examples
    --------
    >>> import warpframe as wf
    >>> sampler = wf.make_sampler("dirichlet", theta=10)
    >>> paths = sampler.sample(5000, grid=21, rng=0)
    >>> print(wf.diagnose(paths, sampler)["theory_distance"].item() < 5)
    True
    >>> other = wf.make_sampler("dirichlet", theta=20)
    >>> print(wf.diagnose(paths, other)["theory_distance"].item() < 5)
    False
    """
    if sampler is not None:
        require_sampler(sampler)
    paths = labelled_paths(paths, grid)
    if paths.ndim != 2 or not paths.size:
        raise InputError(
            f"diagnose takes one ensemble (path, t) of at least one path, got {dict(paths.sizes)}; "
            "choose one case with .sel"
        )
    ensemble, points = paths.transpose(..., "t"), make_grid(paths["t"].values)
    if target is not None:
        centre = make_target(target)(points)
    elif sampler is not None:
        centre = requested_target(sampler)(points)
    else:
        centre = _stored_target(paths, points)
    offered = extra_diagnostics(sampler) if sampler else {}
    extras = {extra.name: extra for extra in [*offered, *_checked(diagnostics)]}.values()

    def accumulate(rows: slice) -> Accumulator:
        block = as_warps(ensemble[rows]).values
        return Accumulator.of(block, points, centre, measure(extras, block, points, None))

    theory = theory_of(sampler, points) if sampler else {}
    blocks = block_rows(len(ensemble), rows_per_block(points))
    total = functools.reduce(Accumulator.merge, map(accumulate, blocks))
    values = finalize_diagnostics(total, points, centre, theory, extras)
    warn_if_not_finite(extras, {"these paths": values})
    return label_diagnostics(values, points, extras)


def _checked(given: Diagnostic | Iterable[Diagnostic]) -> list[Diagnostic]:
    diagnostics = list(given) if isinstance(given, Iterable) else [given]
    for at, each in enumerate(diagnostics):
        if not isinstance(each, Diagnostic):
            raise InputError(f"diagnostics must be made with wf.Diagnostic, got {each!r}")
        if _has_reserved_name(each):
            raise InputError(f"rename the diagnostic {each.name!r}: warpframe uses that name")
        if any(each.name == other.name for other in diagnostics[:at]):
            raise InputError(f"two diagnostics have the name {each.name!r}")
    return diagnostics


def _has_reserved_name(diagnostic: Diagnostic) -> bool:
    return bool(_long_names([diagnostic]).keys() & LONG_NAMES.keys())


def labelled_paths(paths: WarpsLike, grid: GridLike | None) -> xr.DataArray:
    """The paths as a DataArray over `t`. One that is already so stays unread, as it may be huge."""
    if isinstance(paths, xr.DataArray) and "t" in paths.indexes and grid is None:
        return paths
    return as_warps(paths, grid)


def _stored_target(paths: xr.DataArray, grid: Array) -> Array:
    """The target that an archive holds for these paths, or else the identity."""
    stored = paths.encoding.get(STORED_TARGETS)
    if "target" in paths.coords:
        labels = np.unique(paths["target"]).tolist()
    else:  # the paths are not from an archive, or a selection has dropped their label
        labels = ["identity"] if stored is None else list(stored.index)
    if stored is not None and len(labels) == 1 and labels[0] in stored.dropna().index:
        return np.asarray(np.interp(grid, stored.columns, stored.loc[labels[0]]))
    if labels != ["identity"]:
        message = (
            "these paths do not carry the target that they were stored with, so they are compared "
            "with the identity; give their sampler, or target=case['target_warp']"
        )
        warnings.warn(message, WarpframeWarning, stacklevel=3)
    return grid.copy()


def extra_diagnostics(sampler: Sampler) -> dict[Diagnostic, Plugin]:
    """The diagnostics that plugins add for this sampler, each with its plugin."""
    found: dict[Diagnostic, Plugin] = {}
    for plugin, diagnostic in diagnostics_for(sampler):
        claimants = [by.name for other, by in found.items() if other.name == diagnostic.name]
        if claimants:
            raise PluginError(
                f"the diagnostic {diagnostic.name!r} is claimed by {claimants[0]} and "
                f"{plugin.name}; remove or rename one"
            )
        if _has_reserved_name(diagnostic):
            message = f"the diagnostic {diagnostic.name!r} of the plugin {plugin.name} was skipped"
            warnings.warn(f"{message}: warpframe uses that name", WarpframeWarning, stacklevel=2)
        else:
            found[diagnostic] = plugin
    return found


def finalize_diagnostics(
    accumulator: Accumulator,
    grid: Array,
    target: Array,
    theory: Arrays,
    extras: Collection[Diagnostic],
) -> Arrays:
    """The diagnostics of one case, by name."""
    sample, weights = accumulator.values, integration_weights(grid)
    quantiles, quantile_error = accumulator.sketch.quantiles(among=sample.count)
    found: dict[str, Any] = {
        "target_warp": target,
        "sample_mean": sample.mean,
        "sample_mean_se": sample.mean_error(sample.variance),
        "sample_variance": sample.variance,
        "sample_variance_se": sample.variance_error(sample.variance, sample.kurtosis),
        "bias": sample.mean - target,
        "sample_quantile": quantiles,
        "quantile_error": quantile_error,
        "path_count": sample.count,
        "max_bias": np.abs(sample.mean - target).max(),
        "integrated_variance": np.sum(weights * sample.variance),
        "l2_risk": accumulator.loss.mean[0],
        "l2_risk_se": accumulator.loss.mean_error(accumulator.loss.variance)[0],
        **theory,
    }
    if "exact_mean" in theory:
        mean, variance = theory["exact_mean"], theory["exact_variance"]
        found["exact_l2_risk"] = np.sum(weights * (variance + (mean - target) ** 2))
        found["mean_distance"], found["variance_distance"] = distances(sample, mean, variance)
        found["theory_distance"] = np.fmax(found["mean_distance"], found["variance_distance"])
    if "limit_variance" in theory:
        found["limit_l2_risk"] = np.sum(weights * theory["limit_variance"])
    if accumulator.shape:
        found |= accumulator.shape.finalize(grid)
    names = {extra.name for extra in extras}
    for extra in extras:
        if moments := accumulator.measured.get(extra.name):
            results = {extra.name: getattr(moments, extra.statistic)}
            if extra.statistic == "mean" and f"{extra.name}_se" not in names:
                results[f"{extra.name}_se"] = moments.mean_error(moments.variance)
            for name, result in results.items():
                found[f"sample_{name}"] = result if extra.curve else result.sum()
        if extra.exact is not None:
            found[f"exact_{extra.name}"] = np.full(
                grid.shape if extra.curve else (), float(extra.exact)
            )
    return {name: np.asarray(value) for name, value in found.items()}


def warn_if_not_finite(extras: Iterable[Diagnostic], results: Mapping[str, Arrays]) -> None:
    """Warn of each diagnostic that is NaN or infinite. `results` has each case by its name."""
    for name, statistic in {extra.name: extra.statistic for extra in extras}.items():
        cases = [
            case
            for case, found in results.items()
            if not np.isfinite(found.get(f"sample_{name}", 0)).all()
            and (statistic == "mean" or found["path_count"] > 1)  # one path has no variance
        ]
        if cases:
            message = f"the diagnostic {name!r} is not finite for {name_cases(cases)}"
            warnings.warn(message, WarpframeWarning, stacklevel=3)


def name_cases(cases: Sequence[str]) -> str:
    """The first few of some cases, for a message."""
    more = [f"and {len(cases) - _MOST_NAMED:,} more"] if len(cases) > _MOST_NAMED else []
    return "; ".join([*cases[:_MOST_NAMED], *more])


def label_diagnostics(
    values: Mapping[str, Array],
    grid: Array,
    extras: Collection[Diagnostic],
    dims: Sequence[str] = (),
    parameters: Collection[str] = (),
) -> xr.Dataset:
    """Diagnostics as a Dataset. Their leading axes are `dims`, those of a sweep.

    A name of the shape gives way to any of the sampler's `parameters`, such as a `roughness`.
    """

    def free(name: str) -> str:
        return SHAPE_PREFIX + name if name in parameters else name

    def variable(dims: Sequence[str], array: Any, long_name: str) -> xr.Variable:
        return xr.Variable(dims, array, {"long_name": long_name, "units": "1"})

    long_names = LONG_NAMES | SHAPE_NAMES | _long_names(extras)
    variables = {}
    for name, array in values.items():
        own_dims = [*map(free, _SHAPE_DIMS.get(name, []))] or _DIMS_BY_COUNT[array.ndim - len(dims)]
        variables[free(name)] = variable([*dims, *own_dims], array, long_names[name])
    axes: dict[str, tuple[Any, str]] = {
        "probability": (PROBABILITIES, "probability of the quantile")
    }
    if "covariance" in values:
        times = shape_times(grid), "time at which the shape is read"
        axes |= {free("t1"): times, free("t2"): times, free("mode"): (MODES, "mode number")}
    coordinates = {name: variable([name], *axis) for name, axis in axes.items()}
    return xr.Dataset(variables, coords={"t": time_coordinate(grid), **coordinates})


def _long_names(extras: Collection[Diagnostic]) -> dict[str, str]:
    errors = {f"sample_{e.name}_se": f"standard error of the {e.long_name}" for e in extras}
    return errors | {
        f"{kind}_{extra.name}": f"{kind} {extra.long_name}"
        for extra in extras
        for kind in ("sample", "exact")
    }
