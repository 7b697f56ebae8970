"""The figure that compares cases: a column for each, above their variances and modes."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from warpframe.diagnostics.shape import MODES, NO_VARIANCE, shape_of
from warpframe.report.panels import MOST_POINTS, draw_curve, draw_ensemble
from warpframe.report.selection import shorten
from warpframe.report.style import FONT_SIZE, GREY, INK, MARKERS, PALETTE, literal, tidy
from warpframe.report.trends import log_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = (*PALETTE, "#666666", "#8c510a")
_PATH_COUNT, _LEAST_SHARE, _LEGEND_ROWS = 12, 1e-4, 11
_TARGET: dict[str, Any] = {"color": INK, "linewidth": 1.1, "linestyle": (0, (3, 2))}
# In inches. As on a sheet, the places are worked out here, without a layout engine.
_USUAL_WIDTH, _MARGIN, _GAP, _LETTER = 9.4, 0.75, 0.14, 0.075
_NARROWEST_PANEL, _WIDEST_PANEL = 0.86, 1.9


def draw_comparison(
    figure: "Figure", cases: Mapping[str, xr.Dataset], target: str, order: Sequence[str]
) -> "Figure":
    """Draw the cases on an empty figure. A title's place in `order` decides its colour and mark."""
    width = max(_USUAL_WIDTH, 2 * _MARGIN - _GAP + len(cases) * (_NARROWEST_PANEL + _GAP))
    side = min(_WIDEST_PANEL, (width - 2 * _MARGIN + _GAP) / len(cases) - _GAP)
    titles = [textwrap.wrap(title, max(4, int(side / _LETTER)), max_lines=3) for title in cases]
    lower, upper = 2.8, 3.0 + side
    height = upper + side + 0.3 + 0.16 * max(map(len, titles))
    figure.set_size_inches(width, height)

    def add_axes(x: float, y: float, wide: float, high: float, letter: str = "") -> "Axes":
        if letter:
            at = (x - 0.65) / width, (y + high) / height
            figure.text(*at, letter, size=FONT_SIZE + 2, weight="bold", va="center")
        return figure.add_axes((x / width, y / height, wide / width, high / height))

    variances = tidy(add_axes(_MARGIN, 0.5, 2.9, 1.75, "c"))
    modes = tidy(add_axes(_MARGIN + 3.85, 0.5, 2.6, 1.75, "d"))
    x = (width + _GAP - len(cases) * (side + _GAP)) / 2
    for i, (name, case) in enumerate(cases.items()):
        shape, at = shape_of(case), order.index(name)
        colour, marker = COLOURS[at % len(COLOURS)], MARKERS[at % len(MARKERS)]
        look: dict[str, Any] = {"color": colour, "linewidth": 1.2, "marker": marker, "ms": 3.5}

        paths = _unit_square(
            add_axes(x, upper, side, side, "" if i else "a"), "", "" if i else "w(t)"
        )
        draw_ensemble(paths, case, _PATH_COUNT, colour)
        draw_curve(paths, case["target_warp"], literal(f"target {shorten(target)}"), _TARGET)
        paths.set_title("\n".join(map(literal, titles[i])), size=FONT_SIZE, y=1, pad=15)
        roughness = f"roughness {round(shape['roughness'].item(), 12):#.3g}"
        paths.text(0.5, 1 + 0.05 / side, roughness, ha="center", size=FONT_SIZE - 1.5, color=GREY)

        square = _unit_square(
            add_axes(x, lower, side, side, "" if i else "b"), "t", "" if i else "s"
        )
        mesh = _draw_correlation(square, shape["covariance"])

        step = max(1, min(case.sizes["t"], MOST_POINTS) // 5)
        staggered = {"markevery": (i * step // len(cases), step)}  # so that equal curves all show
        draw_curve(variances, case["sample_variance"], name, look | staggered)
        shares = shape["mode_share"].where(shape["mode_share"] > 1e-12)  # the rest is rounding
        modes.plot(MODES, shares.values, label=literal(shorten(name)), **look)
        x += side + _GAP

    bar = figure.colorbar(mesh, add_axes(x, lower, 0.1, side), ticks=[-1, 0, 1])
    bar.set_label("corr(w(s), w(t))", size=FONT_SIZE - 1, labelpad=1)
    bar.ax.tick_params(color=GREY, length=2, labelsize=FONT_SIZE - 1)
    bar.ax.spines[:].set(edgecolor=GREY, linewidth=0.6)
    variances.set(xlim=(0, 1), ylim=(0, None), xlabel="t", ylabel="variance of w(t)")
    variances.locator_params(nbins=5, steps=[1, 2, 5, 10])
    modes.set(ylim=(_LEAST_SHARE, 1.3), xticks=MODES, xlabel="mode", ylabel="share of the variance")
    modes.set_yscale("log")
    log_ticks(modes.yaxis, 1 / _LEAST_SHARE)
    handles = [*modes.lines, *paths.lines]
    columns = math.ceil(len(handles) / _LEGEND_ROWS)
    modes.legend(
        handles=handles, loc=(1.03, 0), ncols=columns, frameon=False, fontsize=FONT_SIZE - 1
    )
    return figure


def _unit_square(ax: "Axes", across: str, up: str) -> "Axes":
    """Frame a panel. Only an axis with a name has ticks, since they take most of a panel's time."""
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.spines[:].set(color=GREY, linewidth=0.6)
    for axis, name, pad in (ax.xaxis, across, -7), (ax.yaxis, up, 0):
        axis.set_visible(bool(name))
        if name:
            axis.set_ticks([0, 1], ["0", "1"])
            axis.set_tick_params(color=GREY, length=2, labelsize=FONT_SIZE - 1)
            axis.set_label_text(name, size=FONT_SIZE)
            axis.labelpad = pad
    return ax


def _draw_correlation(ax: "Axes", covariance: xr.DataArray) -> Any:
    times, variance = covariance[covariance.dims[0]].values, covariance.values.diagonal()
    deviation = np.sqrt(np.where(variance > NO_VARIANCE, variance, np.nan))  # the ends have none
    correlation = covariance.values / np.outer(deviation, deviation)
    edges = np.concatenate([[times[0]], (times[1:] + times[:-1]) / 2, [times[-1]]])
    return ax.pcolormesh(edges, edges, correlation, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=True)
