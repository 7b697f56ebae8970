"""A figure of panels in rows, under one heading and one legend."""

import math
import textwrap
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal

import attrs
import numpy as np

from warpframe.report.style import FONT_SIZE, literal, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches. The places are worked out here: a layout engine triples the time of a figure.
_FULL_WIDTH, _WIDEST_PANEL, _WIDEST_STACKED_PANEL = 11.2, 4.6, 3.0
_LEFT, _RIGHT, _BOTTOM, _LINE = 0.85, 0.25, 0.22, 0.17
_LETTER = 0.075

Share = Literal["scale", "unit", "name", "nothing"]
"""What the vertical axes of a row have in common. With one "unit", the whole sheet is compared."""
_GUTTERS = {"scale": 0.2, "unit": 0.55, "name": 0.55, "nothing": 0.85}
_LEAST_FILLED = 0.1


@attrs.frozen
class Panel:
    """A title, and what draws under it, given the keyword `ax`."""

    title: str
    draw: Callable[..., object]


def draw_sheet(heading: str, rows: Sequence[Sequence[Panel]], share: Share) -> "Figure":
    """The panels as a figure."""
    from matplotlib.figure import Figure

    columns, gutter = max(map(len, rows)), _GUTTERS[share]
    widest = _WIDEST_PANEL if len(rows) <= 2 else _WIDEST_STACKED_PANEL
    panel_width = min(widest, (_FULL_WIDTH + gutter) / columns - gutter)
    panel_height = min(0.9 * panel_width, 0.9 + 0.38 * panel_width)
    letters = int((panel_width + 0.2) / _LETTER)
    titles = [[textwrap.wrap(panel.title, letters) for panel in row] for row in rows]
    title_lines = max(len(title) for row in titles for title in row)
    column_width, row_height = panel_width + gutter, panel_height + 0.42 + _LINE * title_lines
    width = _LEFT + (columns - 1) * column_width + panel_width + _RIGHT
    body = len(rows) * row_height + _BOTTOM

    figure = Figure(figsize=(width, body))
    corners = {}
    for i, row in enumerate(rows):
        first = None
        for j, panel in enumerate(row):
            ax = tidy(figure.add_axes((0, 0, 1, 1), sharey=first if share == "scale" else None))
            corners[ax] = _LEFT + j * column_width, body - (i + 1) * row_height + 0.28
            first = first or ax
            panel.draw(ax=ax)
            _trim(ax, lowest=all(len(below) <= j for below in rows[i + 1 :]))
            # A title with a given height skips the search for one, which is slow.
            ax.set_title("\n".join(map(literal, titles[i][j])), size=FONT_SIZE, y=1, pad=5)
            if j and share == "scale":
                ax.tick_params(labelleft=False)
            if j and share != "nothing":
                ax.set_ylabel("")
            for axis in ax.xaxis, ax.yaxis:
                if not axis.get_label_text():
                    axis.set_label_coords(0, 0)  # skips the slow search for the label's place
    if share == "unit":
        _share_scales(figure.axes, [j for row in rows for j in range(len(row))])

    height = body + _add_header(figure, heading, body)
    for ax, (x, y) in corners.items():
        ax.set_position((x / width, y / height, panel_width / width, panel_height / height))
    return figure


def _share_scales(panels: Sequence["Axes"], columns: Sequence[int]) -> None:
    """Give all panels one scale. If that would flatten some, each column has its own."""
    limits, column_of = np.array([ax.get_ylim() for ax in panels]), np.array(columns)
    is_one = np.ptp(limits, axis=1).min() >= _LEAST_FILLED * np.ptp(limits)
    for ax, column in zip(panels, columns, strict=True):
        shared = limits if is_one else limits[column_of == column]
        ax.set_ylim(shared.min(), shared.max())
        if is_one and column:
            ax.tick_params(labelleft=False)


def _trim(ax: "Axes", lowest: bool) -> None:
    """Few ticks with short labels, and the horizontal axis named once in a column."""
    from matplotlib.ticker import FixedLocator, MaxNLocator

    for axis, bins in (ax.xaxis, 4), (ax.yaxis, 5):
        if axis.get_scale() == "linear" and not isinstance(axis.major.locator, FixedLocator):
            axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(lambda value, _: f"{value:.4g}".replace("-", "−"))
    if not lowest:
        ax.set_xlabel("")


def _add_header(figure: "Figure", heading: str, body: float) -> float:
    """Add the heading and the legend above the `body`, and give the height that they take."""
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    width = figure.get_figwidth()
    entry = 0.6 + _LETTER * max(map(len, entries), default=0)
    columns = max(1, min(len(entries), int(width / entry)))
    legend = 0.1 + 1.2 * _LINE * math.ceil(len(entries) / columns)
    lines = textwrap.wrap(heading, int(width / (1.4 * _LETTER)))
    header = legend + 0.1 + 1.2 * _LINE * len(lines)
    height = body + header
    figure.set_figheight(height)
    text = "\n".join(map(literal, lines))
    figure.suptitle(text, x=0.1 / width, y=1 - 0.1 / height, ha="left", size=11, weight="bold")
    if entries:
        figure.legend(
            entries.values(),
            entries,
            loc="upper left",
            bbox_to_anchor=(0, (body + legend) / height),
            ncols=columns,
            frameon=False,
            fontsize=FONT_SIZE,
        )
    return header
