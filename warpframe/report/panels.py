"""Plots of one case: its paths, its bias and its variance."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from warpframe.diagnostics.summary import diagnose, labelled_paths
from warpframe.errors import InputError, counted
from warpframe.report.selection import Results, one_case
from warpframe.report.style import BLUE, GREEN, GREY, INK, VERMILION, axes_or_new, with_legend
from warpframe.warps.ensemble import WarpsLike
from warpframe.warps.grid import Array, GridLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PATHS = 50
MOST_POINTS = 1001
_ROUNDING = 1e-9  # the least range of an axis, so that rounding errors never fill it

_SAMPLE: dict[str, Any] = {"color": BLUE, "linewidth": 1.2}
EXACT_LINE: dict[str, Any] = {"color": INK, "linewidth": 1.2}
TARGET_LINE: dict[str, Any] = {"color": VERMILION, "linewidth": 1.5, "linestyle": (0, (3.5, 2))}
_DRIVING: dict[str, Any] = {"color": GREEN, "linewidth": 1.6, "linestyle": ":"}


def plot_paths(
    paths: WarpsLike | Results,
    ax: "Axes | None" = None,
    *,
    target: Any = None,
    grid: GridLike | None = None,
    most: int = MOST_PATHS,
) -> "Axes":
    """Draw paths, with their mean and their target.

    Parameters
    ----------
    paths : DataArray or array_like (path, t), or one case of an archive
        A case that has no stored paths shows its pointwise quantiles instead.
    ax : Axes, optional
        By default, those of a new pyplot figure, with a legend.
    target : optional
        Whatever `make_target` takes. A case of an archive brings its own.
    grid : int or array_like, optional
        The points of a plain array; evenly spaced by default.
    most : int
        Only this many paths are drawn, the first ones. The mean is that of all.

    Returns
    -------
    Axes
        Each curve has a label, for ``ax.legend()``.

    Examples
    --------
    >>> import warpframe as wf
    >>> sampler = wf.make_sampler("cdf", target="identity", n=25, theta=10)
    >>> ax = wf.plot_paths(sampler.sample(200, rng=0), target=sampler.target)
    >>> ax.get_legend_handles_labels()[1]
    ['50 of 200 paths', 'sample mean', 'target']
    """
    if not (isinstance(most, int | np.integer) and most >= 0):
        raise InputError(f"most must be a whole number from 0, got {most!r}")
    if isinstance(paths, Results):
        if target is not None or grid is not None:
            raise InputError("a case of an archive carries its own target and grid; leave them out")
        case = one_case(paths, "sample_mean")
    else:
        case = as_case(paths, "identity" if target is None else target, grid)
        case = case.drop_vars("target_warp") if target is None else case
    new, ax = ax is None, axes_or_new(ax)
    draw_ensemble(ax, case, most, BLUE)
    draw_curve(ax, case["sample_mean"], "sample mean", EXACT_LINE | {"linewidth": 1.7})
    draw_curve(ax, case.get("target_warp"), "target", TARGET_LINE)
    draw_curve(ax, case.get("driving_warp"), "driving target", _DRIVING)
    ax.set(xlim=(0, 1), ylim=(-0.02, 1.02), xlabel="t", ylabel="w(t)")
    return with_legend(ax, new)


def plot_bias(diagnostics: Results, ax: "Axes | None" = None) -> "Axes":
    """Draw the mean minus the target: the sample's, and the exact one where it is known.

    Parameters
    ----------
    diagnostics : Dataset
        What `diagnose` gives, or one case of an archive.
    ax : Axes, optional
        By default, those of a new pyplot figure, with a legend.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import warpframe as wf
    >>> sampler = wf.make_sampler("bk", target={"family": "power", "exponent": 3}, n=5, theta=1)
    >>> ax = wf.plot_bias(wf.diagnose(sampler.sample(200, grid=51, rng=0), sampler))
    >>> ax.get_legend_handles_labels()[1]
    ['sample', '± 2 s.e.', 'exact']
    """
    case, new, ax = one_case(diagnostics, "bias"), ax is None, axes_or_new(ax)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.update_datalim([(0, -_ROUNDING), (1, _ROUNDING)])
    _sample_curve(ax, case["bias"], case["sample_mean_se"])
    if "exact_mean" in case:
        draw_curve(ax, case["exact_mean"] - case["target_warp"].variable, "exact", EXACT_LINE)
    ax.set(xlim=(0, 1), xlabel="t", ylabel="mean − target")
    return with_legend(ax, new)


def plot_variance(diagnostics: Results, ax: "Axes | None" = None) -> "Axes":
    """Draw the sample variance, against the exact and the limit variance where they are known.

    Parameters
    ----------
    diagnostics : Dataset
        What `diagnose` gives, or one case of an archive.
    ax : Axes, optional
        By default, those of a new pyplot figure, with a legend.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import warpframe as wf
    >>> sampler = wf.make_sampler("cdf", n=25, theta=10)
    >>> ax = wf.plot_variance(wf.diagnose(sampler.sample(200, grid=51, rng=0), sampler))
    >>> ax.get_legend_handles_labels()[1]
    ['sample', '± 2 s.e.', 'exact', 'limit']
    """
    case, new, ax = one_case(diagnostics, "sample_variance"), ax is None, axes_or_new(ax)
    _sample_curve(ax, case["sample_variance"], case["sample_variance_se"])
    draw_curve(ax, case.get("exact_variance"), "exact", EXACT_LINE)
    draw_curve(ax, case.get("limit_variance"), "limit", TARGET_LINE)
    ax.update_datalim([(0, 0), (1, _ROUNDING**2)])
    ax.set(xlim=(0, 1), xlabel="t", ylabel="variance")
    return with_legend(ax, new)


def plot_plugin_curve(name: str, case: xr.Dataset, ax: "Axes") -> None:
    """Draw the curve of a plugin's diagnostic, with any error and exact value that it has."""
    _sample_curve(ax, case[f"sample_{name}"], case.get(f"sample_{name}_se"))
    draw_curve(ax, case.get(f"exact_{name}"), "exact", EXACT_LINE)
    ax.set(xlim=(0, 1), xlabel="t", ylabel=name.replace("_", " "))


def as_case(paths: WarpsLike, target: Any, grid: GridLike | None = None) -> xr.Dataset:
    """An ensemble with its diagnostics, as an archive would hold them."""
    paths = labelled_paths(paths, grid)
    if paths.ndim == 1:
        paths = paths.expand_dims("path")
    if paths.ndim > 2:  # drop dimensions of length 1, such as an archive's only target
        single = [dim for dim in paths.dims if paths.sizes[dim] == 1 and dim not in ("path", "t")]
        paths = paths.squeeze(single)
    if paths.ndim != 2 or not paths.size:
        raise InputError(
            f"a plot takes one ensemble (path, t) of at least one path, got "
            f"{dict(paths.sizes)}; choose one case with .sel"
        )
    return diagnose(paths, target=target).assign(warp=paths.variable)


def _thinned(curves: xr.DataArray) -> tuple[Array, Array]:
    """The grid and the values, at no more points than a picture can show."""
    size = curves.sizes["t"]
    kept = np.linspace(0, size - 1, min(size, MOST_POINTS)).round().astype(int)
    return curves["t"].values[kept], curves.values[..., kept]


def draw_curve(ax: "Axes", curve: xr.DataArray | None, label: str, style: dict[str, Any]) -> None:
    """Draw a curve over t, if there is one."""
    if curve is None:
        return
    t, values = _thinned(curve)
    if np.isfinite(values).any():  # within a sweep, what a case lacks is NaN
        ax.plot(t, values, label=label, **(style | {"marker": "o"} if t.size == 1 else style))


def _sample_curve(ax: "Axes", curve: xr.DataArray, standard_error: xr.DataArray | None) -> None:
    draw_curve(ax, curve, "sample", _SAMPLE)
    if standard_error is not None:
        (t, values), (_, error) = _thinned(curve), _thinned(standard_error)
        _band(
            ax, t, values - 2 * error, values + 2 * error, label="± 2 s.e.", color=BLUE, alpha=0.2
        )


def _band(ax: "Axes", t: Array, low: Array, high: Array, **style: Any) -> None:
    if np.isfinite(low).any():
        ax.fill_between(t, low, high, linewidth=0, **style)


def draw_ensemble(ax: "Axes", case: xr.Dataset, most: int, colour: str) -> None:
    """Draw a case's first paths or, if it has none, its quantiles."""
    if "warp" in case and most:
        _draw_paths(ax, case["warp"], most, colour)
        return
    for low, high, alpha in (0.025, 0.975, 0.16), (0.25, 0.75, 0.3):
        t, bounds = _thinned(case["sample_quantile"].sel(probability=[low, high]))
        _band(ax, t, *bounds, label=f"central {high - low:.0%}", color=colour, alpha=alpha)


def _draw_paths(ax: "Axes", paths: xr.DataArray, most: int, colour: str) -> None:
    from matplotlib.collections import LineCollection

    (dim,) = set(paths.dims) - {"t"}
    t, values = _thinned(paths.isel({dim: slice(most)}).load().transpose(dim, "t"))
    drawn, total = len(values), paths.sizes[dim]
    label = f"{drawn:,} of {total:,} paths" if drawn < total else counted(total, "path")
    lines = [np.column_stack([t, path]) for path in values]
    alpha = float(np.clip(2.5 / np.sqrt(drawn), 0.05, 0.9))
    ax.add_collection(
        LineCollection(lines, colors=colour, linewidths=0.7, alpha=alpha, label=label)
    )
