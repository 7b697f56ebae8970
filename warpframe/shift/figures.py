"""Figures of a comparison of periods."""

import contextlib
import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import xarray as xr

from warpframe.errors import InputError, choose
from warpframe.report import style
from warpframe.shift.methods import METHODS, TRUSTED
from warpframe.shift.periods import as_period
from warpframe.shift.table import units_of, verdict_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = dict(zip(METHODS, itertools.cycle(style.PALETTE)))
_MOST_SPLITS = 50
_MOST_PANELS = 36


def plot_shift(
    comparison: xr.Dataset | xr.DataTree,
    period: str | tuple[int, int] | None = None,
    *,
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
    view : {"warp", "quantile_shift", "histograms", "quantiles"}, default "warp"
        w − t with the band of each method; the shift of each quantile in the units of the data,
        with its band; or the samples into which the method "paper" split the period.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np, pandas as pd, warpframe as wf
    >>> days = pd.date_range("1990", "2009-12-31")
    >>> series = pd.Series(np.random.default_rng(0).normal(size=days.size), days)
    >>> result = wf.compare_periods(series, ["2000-2009"], reference="1990-1999", rng=0)
    >>> wf.plot_shift(result, view="quantile_shift").get_xlabel()
    'quantile level t'
    """
    draw, case = _VIEWS[choose("view", view, _VIEWS)], _select(comparison, period)
    if draw in (_histograms, _quantiles) and "split" not in case.dims:
        raise InputError(
            f"the view {view!r} shows split samples, which only the method 'paper' has"
        )
    ax = style.axes_or_new(ax)
    ax.set_title(case["period"].item(), fontsize=style.FONT_SIZE)
    draw(case, ax)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", fontsize=style.FONT_SIZE - 1, frameon=False)
    return ax


def shift_figures(dataset: xr.Dataset) -> list[tuple[str, str, "Figure"]]:
    """The report's figures, each with the stem of its file and its caption."""
    reference, level = dataset.attrs["reference"], f"{100 * dataset.attrs['level']:g}%"
    periods = dataset["period"].values.tolist()
    shown = periods[-_MOST_PANELS:]
    subset = (
        f" The last {len(shown)} of {len(periods)} periods are drawn." if shown != periods else ""
    )
    figures = [
        (
            "shift-warps",
            f"w − t of each period against {reference}, with simultaneous {level} bands. Where a "
            f"band lies above 0, the period's values are higher.{subset}",
            _facets(dataset, shown, "warp"),
        ),
        (
            "shift-quantiles",
            f"The shift of each quantile from {reference}, with a simultaneous {level} band from "
            f"resampled years. The extremes have no band and are left out.{subset}",
            _facets(dataset, shown, "quantile_shift"),
        ),
    ]
    if splits := dataset.sizes.get("split"):
        figure, axes = _figure(1, 2, height=3.2)
        for ax, view in zip(axes, ("histograms", "quantiles"), strict=True):
            plot_shift(dataset, view=view, ax=ax)
        some = f"{_MOST_SPLITS} of " if splits > _MOST_SPLITS else ""
        caption = (
            f"Histograms and quantile functions of {some}the {splits} samples into which the "
            f"method 'paper' splits {periods[-1]}, and those of {reference}."
        )
        figures.append(("shift-splits", caption, figure))
    return figures


def _select(comparison: xr.Dataset | xr.DataTree, period: Any) -> xr.Dataset:
    if isinstance(comparison, xr.DataTree):
        comparison = comparison.children.get("shift", comparison).to_dataset()
    if not isinstance(comparison, xr.Dataset) or "quantile_shift" not in comparison:
        raise InputError("give the result of compare_periods, or the archive of a shift study")
    if "period" not in comparison.dims:
        comparison = comparison.expand_dims("period")
    labels = comparison["period"].values.tolist()
    with contextlib.suppress(TypeError, ValueError):
        period = str(as_period(period))
    return comparison.sel(period=labels[-1] if period is None else choose("period", period, labels))


def _warps(case: xr.Dataset, ax: "Axes") -> None:
    case = case if "method" in case.dims else case.expand_dims("method")
    t, methods = case["t"].values, case["method"].values.tolist()
    for method in methods:
        one, colour = case.sel({"method": method}), _COLOURS[method]
        gap, halfwidth = one["warp"].values - t, float(one["halfwidth"])
        ax.fill_between(t, gap - halfwidth, gap + halfwidth, color=colour, alpha=0.2, linewidth=0)
        ax.plot(
            t, gap, "-" if method == TRUSTED else "--", color=colour, linewidth=1.2, label=method
        )
    judge = TRUSTED if TRUSTED in methods else methods[0]
    found = verdict_of(case.sel({"method": judge}))
    ax.set_title(f"{case['period'].item()}: {found} ({judge})", fontsize=style.FONT_SIZE)
    _against_zero(ax, "w(t) − t")


def _quantile_shift(case: xr.Dataset, ax: "Axes") -> None:
    inner = case.sel(t=(case["t"] > 0) & (case["t"] < 1))
    band = inner["quantile_shift_lower"], inner["quantile_shift_upper"]
    ax.fill_between(inner["t"], *band, color=style.BLUE, alpha=0.2, linewidth=0)
    ax.plot(inner["t"], inner["quantile_shift"], color=style.BLUE, linewidth=1.2)
    _against_zero(ax, style.literal(f"shift ({units_of(case) or case.attrs['quantity']})"))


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


def _against_zero(ax: "Axes", label: str) -> None:
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set(xlabel="quantile level t", ylabel=label, xlim=(0, 1))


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


def _facets(dataset: xr.Dataset, periods: list[str], view: str) -> "Figure":
    rows = math.ceil(len(periods) / 4)
    columns = math.ceil(len(periods) / rows)
    figure, axes = _figure(rows, columns, height=3 if rows == 1 else 2.3, sharey=True)
    for place, ax in enumerate(axes):
        if place >= len(periods):
            ax.remove()
            continue
        plot_shift(dataset, periods[place], view=view, ax=ax)
        if place and (legend := ax.get_legend()):
            legend.remove()
        if place % columns:
            ax.set_ylabel("")
        if place + columns < len(periods):
            ax.set_xlabel("")
    return figure


_VIEWS: dict[str, Callable[[xr.Dataset, "Axes"], None]] = {
    "warp": _warps,
    "quantile_shift": _quantile_shift,
    "histograms": _histograms,
    "quantiles": _quantiles,
}
