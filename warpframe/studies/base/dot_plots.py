"""Plots with a line for each method or setting, such as those of paired differences."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from warpframe.report.sheets import Panel
from warpframe.report.style import FONT_SIZE, GREY, MARKERS, PALETTE, literal, tidy
from warpframe.studies.base.statistics import ScoreMean

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BARS = "Bars span two Monte Carlo standard errors each way."


def method_style(index: int) -> dict[str, Any]:
    """The colour and the marker of the method, or other series, that has this index."""
    colour, marker = PALETTE[index % len(PALETTE)], MARKERS[index % len(MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4.5}


def dot_sheet(names: Sequence[str], heading: str, rows: Sequence[Sequence[Panel]]) -> "Figure":
    """Panels with a line for each of the `names`, which stand on the left of each row of panels."""
    from matplotlib.figure import Figure

    margin = max(2, 0.075 * max(map(len, names)))
    height = 0.4 + len(rows) * (1.0 + 0.2 * len(names))
    figure = Figure(figsize=(margin + 3.2 * len(rows[0]), height), layout="constrained")
    figure.suptitle(literal(heading), x=0.01, ha="left", size=11, weight="bold")
    places = figure.add_gridspec(len(rows), len(rows[0]))
    for i, row in enumerate(rows):
        for j, panel in enumerate(row):
            ax = tidy(figure.add_subplot(places[i, j]))
            ax.locator_params("x", nbins=4, steps=[1, 2, 5, 10])
            panel.draw(ax=ax)
            ax.xaxis.set_major_formatter(lambda value, _: f"{value:.4g}".replace("-", "−"))
            ax.set_yticks(range(len(names)), map(literal, names))
            ax.tick_params(labelleft=j == 0)
            ax.set_ylim(len(names) - 0.5, -0.5)
            ax.set_title("\n".join(map(literal, textwrap.wrap(panel.title, 42))), size=FONT_SIZE)
    return figure


def draw_differences(
    differences: Sequence[tuple[int, ScoreMean]], label: str, *, ax: "Axes"
) -> None:
    """A dot with its bar on each line of a `dot_sheet`. Each comes with its method's index."""
    ax.axvline(0, color=GREY, linewidth=0.8)
    for line, (method, difference) in enumerate(differences):
        (dot,) = ax.plot(difference.mean, line, **method_style(method))
        ax.hlines(line, *difference.interval(), dot.get_color())
    ax.set_xlabel(label)
