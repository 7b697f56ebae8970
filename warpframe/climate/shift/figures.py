"""Figures of a comparison of periods."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

from warpframe.climate.shift.methods import METHODS, TRUSTED
from warpframe.climate.shift.periods import as_period
from warpframe.climate.shift.place_figures import (
    MOST_NAMED,
    colour_limit,
    draw_dots,
    draw_map,
    grid_dims,
)
from warpframe.climate.shift.results import (
    cases_of,
    judged,
    place_dims,
    shift_at,
    units_of,
    with_verdicts,
)
from warpframe.errors import InputError, choose
from warpframe.report import style
from warpframe.report.page import Picture, Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

View: TypeAlias = Callable[[xr.Dataset, "Axes"], object]

_MOST_SPLITS = 50
_MOST_PANELS = 36


def plot_shift(
    comparison: xr.Dataset | xr.DataTree,
    period: str | tuple[int, int] | None = None,
    *,
    season: str | None = None,
    view: str = "warp",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw how one period differs from the reference.

    Parameters
    ----------
    comparison : Dataset or DataTree
        What `compare_periods` returns, or the archive of a shift study.
    period : str or (first, last), optional
        By default the last one.
    season : str, optional
        By default the first one, where there are seasons.
    view : {"warp", "quantile_shift", "histograms", "quantiles", "places"}, default "warp"
        w − t with the band of each method; the shift of each quantile in the units of the data,
        with its band; the samples into which the method "paper" split the period; or the median
        shift at many places, as a map or as ranked dots. For the others, select one place first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    See Also
    --------
    compare_periods : Compute the comparison.

    Examples
    --------
    >>> import numpy as np, pandas as pd, warpframe as wf
    >>> days = pd.date_range("1990", "2009-12-31")
    >>> series = pd.Series(np.random.default_rng(0).normal(size=days.size), days)
    >>> result = wf.compare_periods(series, ["2000-2009"], reference="1990-1999", rng=0)
    >>> wf.plot_shift(result, view="quantile_shift").get_xlabel()
    'quantile level t'
    """
    view, case = choose("view", view, _VIEWS), _select(comparison, period, season)
    if view in ("histograms", "quantiles") and "split" not in case.dims:
        raise InputError(
            f"the view {view!r} shows split samples, which only the method 'paper' has, "
            "and only for one series"
        )
    if view == "places" and not place_dims(case):
        raise InputError("the view 'places' needs a comparison over many places")
    if view != "places":
        if several := [dim for dim in place_dims(case) if case.sizes[dim] > 1]:
            example = ", ".join(f"{dim}=0" for dim in several)
            raise InputError(f"choose a place, as in .isel({example}), or the view 'places'")
        case = case.squeeze(place_dims(case))
    return _draw(case, style.axes_or_new(ax), _VIEWS[view])


def shift_sections(result: xr.Dataset) -> Iterator[Section]:
    """The report's figures."""
    reference, level = result.attrs["reference"], f"{100 * result.attrs['level']:g}%"
    periods = result.sizes["period"]
    most = max(1, _MOST_PANELS // result.sizes.get("season", 1))
    shown = result.isel(period=slice(-most, None))
    subset = f" The last {most} of {periods} periods are drawn." if periods > most else ""
    if place_dims(result):
        caption = f"The shift of the median from {reference}"
        if grid_dims(result):
            draw = _maps
            caption += ". Grey cells have no result. A dot marks"
        else:
            draw = _dot_plots
            caption += f", with its {level} interval. A dot is filled"
        caption += " where the distribution has shifted, after the adjustment for many places."
        yield _section("places", caption + subset, functools.partial(draw, shown))
        return
    yield _section(
        "quantiles",
        f"The shift of each quantile from {reference}, with a simultaneous {level} band. The "
        f"extremes have no band.{subset}",
        functools.partial(_curves, shown, _quantile_shift),
    )
    yield _section(
        "warps",
        f"w − t of each period against {reference}, with simultaneous {level} bands. Where a "
        f"band lies above 0, the period's values are higher.{subset}",
        functools.partial(_curves, shown, _warps),
    )
    split = [case for _, case in cases_of(result) if case["theta"].notnull()]
    if split:
        splits = result.sizes["split"]
        some = f"{_MOST_SPLITS} of " if splits > _MOST_SPLITS else ""
        caption = (
            f"Histograms and quantile functions of {some}the {splits} samples into which the "
            f"method 'paper' splits {_title(split[-1])}, and those of {reference}."
        )
        yield _section("splits", caption, functools.partial(_splits, split[-1]))


def _section(name: str, caption: str, draw: Callable[[], "Figure"]) -> Section:
    return Section(name.capitalize(), [caption], [Picture(f"shift-{name}", caption, draw)])


def _select(comparison: xr.Dataset | xr.DataTree, period: Any, season: Any) -> xr.Dataset:
    if isinstance(comparison, xr.DataTree):
        comparison = comparison.children.get("shift", comparison).to_dataset()
    if not isinstance(comparison, xr.Dataset) or "quantile_shift" not in comparison:
        raise InputError("give the result of compare_periods, or the archive of a shift study")
    with contextlib.suppress(TypeError, ValueError):
        period = str(as_period(period))
    for dim, given, default in ("period", period, -1), ("season", season, 0):
        labels = comparison[dim].values.ravel().tolist() if dim in comparison.coords else []
        label = None if given is None else choose(dim, given, labels)
        if dim in comparison.dims:
            comparison = comparison.sel({dim: label or labels[default]})
    return comparison


def _title(case: xr.Dataset) -> str:
    return " ".join(case[dim].item() for dim in ("period", "season") if dim in case.coords)


def _draw(case: xr.Dataset, ax: "Axes", view: View) -> "Axes":
    ax.set_title(_title(case), fontsize=style.FONT_SIZE)
    view(case, ax)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="best", fontsize=style.FONT_SIZE - 1, frameon=False)
    return ax


def _warps(case: xr.Dataset, ax: "Axes") -> None:
    case = case if "method" in case.dims else case.expand_dims("method")
    t, methods = case["t"].values, case["method"].values.tolist()
    for method in methods:
        one = case.sel({"method": method})
        colour = style.PALETTE[list(METHODS).index(method) % len(style.PALETTE)]
        gap, halfwidth = one["warp"].values - t, float(one["halfwidth"])
        if np.isnan(gap).all():
            continue
        band = (np.clip(gap + side * halfwidth, -t, 1 - t) for side in (-1, 1))  # 0 ≤ w ≤ 1
        ax.fill_between(t, *band, color=colour, alpha=0.2, linewidth=0)
        ax.plot(
            t, gap, "-" if method == TRUSTED else "--", color=colour, linewidth=1.2, label=method
        )
    _add_verdict(case, ax)
    _against_zero(ax, "w(t) − t")


def _quantile_shift(case: xr.Dataset, ax: "Axes") -> None:
    inner = case.sel(t=(case["t"] > 0) & (case["t"] < 1))
    band = inner["quantile_shift_lower"], inner["quantile_shift_upper"]
    ax.fill_between(inner["t"], *band, color=style.BLUE, alpha=0.2, linewidth=0)
    ax.plot(inner["t"], inner["quantile_shift"], color=style.BLUE, linewidth=1.2)
    _add_verdict(case, ax)
    _against_zero(ax, _shift_label(case))


def _places(case: xr.Dataset, ax: "Axes") -> None:
    if grid_dims(case):
        _add_colour_bar(case, draw_map(case, ax, colour_limit(case)), [ax])
    else:
        draw_dots(case, ax)
        ax.set_xlabel(f"median {_shift_label(case)}")


def _histograms(case: xr.Dataset, ax: "Axes") -> None:
    histograms = case["split_histogram"].values[:_MOST_SPLITS]
    alpha = min(0.3, 2.5 / len(histograms))
    for heights in histograms:
        ax.fill_between(case["bin"], heights, step="mid", color=style.SKY, alpha=alpha, linewidth=0)
    _reference(case, ax, "bin", "reference_histogram", drawstyle="steps-mid")
    ax.set(xlabel=_quantity(case), ylabel="part of the values")
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])  # room for the legend


def _quantiles(case: xr.Dataset, ax: "Axes") -> None:
    curves = case["split_quantile"].values[:_MOST_SPLITS].T
    ax.plot(case["t"], curves, color=style.SKY, alpha=0.5, linewidth=0.6)
    _reference(case, ax, "t", "reference_quantile")
    ax.set(xlabel="quantile level t", ylabel=_quantity(case), xlim=(0, 1))


def _reference(case: xr.Dataset, ax: "Axes", along: str, name: str, **look: Any) -> None:
    ax.plot([], color=style.SKY, label="split samples")
    label = f"reference {case.attrs['reference']}"
    ax.plot(case[along], case[name], "--", color=style.INK, linewidth=1.2, label=label, **look)


def _add_verdict(case: xr.Dataset, ax: "Axes") -> None:
    case = judged(with_verdicts(case))
    method = "" if case["method"] == TRUSTED else f" ({case['method'].item()})"
    ax.set_title(f"{_title(case)}: {case['verdict'].item()}{method}", fontsize=style.FONT_SIZE)


def _add_colour_bar(result: xr.Dataset, mesh: Any, axes: list["Axes"]) -> None:
    bar = axes[0].figure.colorbar(mesh, ax=axes, aspect=30, shrink=min(1, 8 / len(axes)))
    bar.set_label(f"median {_shift_label(result)}", size=style.FONT_SIZE)
    bar.ax.tick_params(labelsize=style.FONT_SIZE - 1)


def _against_zero(ax: "Axes", label: str) -> None:
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set(xlabel="quantile level t", ylabel=label, xlim=(0, 1))


def _shift_label(case: xr.Dataset) -> str:
    units = units_of(case)
    return style.literal(f"shift ({units})" if units else f"shift of {case.attrs['quantity']}")


def _quantity(case: xr.Dataset) -> str:
    units = units_of(case)
    return style.literal(case.attrs["quantity"] + (f" ({units})" if units else ""))


def _figure(
    rows: int, columns: int, height: float, **sharing: Any
) -> tuple["Figure", list["Axes"]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(min(9.6, 4.8 * columns), height * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    return figure, [style.tidy(ax) for ax in axes.flat]


def _facets(
    result: xr.Dataset, view: View, height: float | None = None, widest: int = 4, **sharing: Any
) -> "Figure":
    """A panel for each period and season. The seasons of a period share a row, where they fit."""
    cases = [case for _, case in cases_of(result)]
    columns = result.sizes.get("season", 1)
    if not 1 < columns <= widest:
        columns = math.ceil(len(cases) / math.ceil(len(cases) / widest))
    rows = math.ceil(len(cases) / columns)
    figure, axes = _figure(rows, columns, height or (3 if rows == 1 else 2.3), **sharing)
    for ax in axes[len(cases) :]:
        ax.remove()
    for at, (case, ax) in enumerate(zip(cases, axes, strict=False)):
        _draw(case, ax, view)
        if at and (legend := ax.get_legend()):
            legend.remove()
        if at % columns:
            ax.set_ylabel("")
        if at + columns < len(cases):
            ax.set_xlabel("")
        ax.tick_params(labelbottom=True)
    return figure


def _room_for(shift: xr.DataArray, upper: xr.DataArray) -> tuple[float, float]:
    """Limits that show 0, the shifts and their bands, but not the vast bands of a few years."""
    margin = (upper - shift).values
    bounded = np.isfinite(margin) & (margin > 0)
    most = 4 * np.median(margin[bounded]) if bounded.any() else 0
    margin = np.where(bounded, margin, 0).clip(max=most)
    values = np.nan_to_num(shift.values)
    low, high = (values - margin).min(initial=0), (values + margin).max(initial=0)
    pad = 0.05 * (high - low) or 1
    return low - pad, high + pad


def _curves(result: xr.Dataset, view: View) -> "Figure":
    figure = _facets(result, view, sharey=True)
    if view is _quantile_shift:
        inner = result.sel(t=(result["t"] > 0) & (result["t"] < 1))
        figure.axes[0].set_ylim(*_room_for(inner["quantile_shift"], inner["quantile_shift_upper"]))
    return figure


def _dot_plots(result: xr.Dataset) -> "Figure":
    places = math.prod(result.sizes[dim] for dim in place_dims(result))
    height = 1 + 0.16 * places if places <= MOST_NAMED else 3
    figure = _facets(result, _places, height, widest=2, sharex=True)
    figure.axes[0].set_xlim(*_room_for(shift_at(result, 0.5), shift_at(result, 0.5, "_upper")))
    return figure


def _maps(result: xr.Dataset) -> "Figure":
    view = functools.partial(draw_map, limit=colour_limit(result))
    figure = _facets(result, view, widest=4 if "season" in result.dims else 3, sharey=True)
    figure.set_layout_engine("compressed")  # maps keep their shape, and would drift apart
    _add_colour_bar(result, figure.axes[0].collections[0], figure.axes)
    return figure


def _splits(case: xr.Dataset) -> "Figure":
    figure, axes = _figure(1, 2, height=3.2)
    for ax, view in zip(axes, (_histograms, _quantiles), strict=True):
        _draw(case, ax, view)
    return figure


_VIEWS: dict[str, View] = {
    "warp": _warps,
    "quantile_shift": _quantile_shift,
    "histograms": _histograms,
    "quantiles": _quantiles,
    "places": _places,
}
