"""The figures of a registration study, which say what method to use when."""

import collections
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from warpframe.report.facets import split
from warpframe.report.page import Picture, Section
from warpframe.report.selection import shorten, spread
from warpframe.report.sheets import Panel, draw_sheet
from warpframe.report.style import BLUE, FONT_SIZE, literal
from warpframe.report.trends import log_ticks
from warpframe.studies.base.dot_plots import BARS, dot_sheet, draw_differences, method_style
from warpframe.studies.registration.summary import CaseScores, failure_notes, outcomes
from warpframe.warps.grid import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_METHODS, _MOST_EXAMPLES = 24, 18, 4
_SETTINGS = ("template", "amplitude", "amplitude_terms", "noise")


def sections(archive: xr.DataTree) -> Iterator[Section]:
    """The figures of the report."""
    found = list(outcomes(archive))
    for setting in ("noise", "amplitude", "amplitude_terms"):
        level = functools.partial(CaseScores.level, name=setting)
        yield _trend_section(found, setting, [setting], level)
    parameters = {key for each in found for key in each.labels} - {"sampler", "target", *_SETTINGS}
    yield _trend_section(
        found,
        "the size of the warps",
        sorted(parameters),
        lambda each: each.warp_size,
        "The size is the root mean square distance of the true warps from their centre.",
    )

    sheet = functools.partial(dot_sheet, [shorten(name) for _, name in _shown(found[0])])
    panels = [Panel(each.title(), functools.partial(_differences, each)) for each in found]
    about = (
        f"Each method's warp error less the best one's, paired by replicate. {BARS} Where a "
        "method is far behind, the axis is linear near 0 and logarithmic beyond."
    )
    yield _section("Differences from the best", [about], panels, sheet, columns=3)
    panels = [
        Panel("time", functools.partial(_seconds, found)),
        Panel("failures", functools.partial(_failure_rates, found)),
    ]
    about = "There is a dot for each case. Times are of finished replicates, on one thread."
    yield _section("Time and failures", [about, *failure_notes(found)], panels, sheet)
    yield _examples_section(found)


def _trend_section(
    found: Sequence[CaseScores],
    axis: str,
    varied: Sequence[str],
    position: Callable[[CaseScores], float],
    note: str = "",
) -> Section:
    """A panel for each set of cases that differ only in the labels `varied`."""
    series = collections.defaultdict(list)
    for each in found:
        series[each.title(without=varied)].append(each)
    panels = [
        Panel(name, functools.partial(_trend, sorted(cases, key=position), position, axis))
        for name, cases in series.items()
        if len(cases) > 1
    ]
    about = f"The lines show the mean warp error. {BARS} {note}".strip()
    sheet = functools.partial(draw_sheet, share="scale")
    return _section(f"Error against {axis}", [about], panels, sheet)


def _examples_section(found: Sequence[CaseScores]) -> Section:
    def difficulty(each: CaseScores) -> list[float]:
        return [each.warp_size, *map(each.level, ("noise", "amplitude", "amplitude_terms"))]

    hardest = {each.labels["template"]: each for each in sorted(found, key=difficulty)}
    pictures = []
    for each in itertools.islice(hardest.values(), _MOST_EXAMPLES):
        panels = [Panel("observed", functools.partial(_curves, each.case, None))]
        for i, method in _shown(each):
            panels.append(Panel(shorten(method), functools.partial(_curves, each.case, i)))
        draw = functools.partial(draw_sheet, each.title(), split(panels, 4), "scale")
        pictures.append(Picture(f"curves {each.labels['template']}", each.title(), draw))
    about = (
        "These curves are from the first replicate of the case with the largest warps and the "
        "most noise. They are drawn as observed, and as each method aligns them."
    )
    return Section("Before and after", [about], pictures)


def _section(
    title: str,
    notes: list[str],
    panels: list[Panel],
    sheet: Callable[..., "Figure"],
    columns: int = 4,
) -> Section:
    if not panels:
        return Section(title, [], [])
    shown = [panels[at] for at in spread(len(panels), _MOST_PANELS)]
    if len(shown) < len(panels):
        notes = [*notes, f"{len(shown)} of {len(panels):,} panels are drawn; the table has all."]
    draw = functools.partial(sheet, title, split(shown, columns))
    return Section(title, notes, [Picture(title, title, draw)])


def _shown(outcome: CaseScores) -> list[tuple[int, str]]:
    return [(i, outcome.methods[i]) for i in spread(len(outcome.methods), _MOST_METHODS)]


def _trend(
    series: Sequence[CaseScores], position: Callable[[CaseScores], float], axis: str, *, ax: "Axes"
) -> None:
    x = list(map(position, series))
    for i, method in _shown(series[0]):
        mean = np.array([each.statistics["warp_error"][i] for each in series])
        error = np.array([each.statistics["warp_error_se"][i] for each in series])
        line = ax.plot(x, mean, linewidth=1.2, label=literal(method), **method_style(i))[0]
        ax.vlines(x, np.maximum(mean - 2 * error, mean / 10), mean + 2 * error, line.get_color())
    if ax.dataLim.y1 > 0:
        # An axis that spans a factor of five has at least two ticks.
        middle = np.sqrt(ax.dataLim.minposy * ax.dataLim.y1)
        ax.update_datalim([(x[0], middle / 5**0.5), (x[0], middle * 5**0.5)])
        ax.set_yscale("log", nonpositive="mask")
        low, high = ax.get_ylim()  # of all the panels that share the axis
        log_ticks(ax.yaxis, high / low)
    if axis == "amplitude_terms":  # whole numbers, which automatic ticks miss
        ax.autoscale_view(scaley=False)
        _ticks_with_room(ax, x)
    ax.set(xlabel=axis, ylabel="warp error")


def _differences(outcome: CaseScores, *, ax: "Axes") -> None:
    dots = [(i, outcome.behind_best[i]) for i, _ in _shown(outcome)]
    draw_differences(dots, "warp error, less the best", ax=ax)
    means = outcome.statistics["behind_best"]
    # Linear up to the best method's own error, so that a far worse one hides no close contest.
    least_error = np.fmin.reduce(outcome.statistics["warp_error"])
    if len(outcome.methods) > 2 and np.fmax.reduce(means) > 30 * least_error > 0:
        threshold = 10 ** np.ceil(np.log10(least_error))
        ax.set_xscale("symlog", linthresh=threshold)
        ax.autoscale_view()
        powers = threshold * 10.0 ** np.arange(20)
        _ticks_with_room(ax, [0, *powers, *-powers])


def _seconds(found: Sequence[CaseScores], *, ax: "Axes") -> None:
    seconds = np.array([each.statistics["seconds"] for each in found])
    _dots(ax, found, seconds, "seconds")
    if (seconds > 0).any() and np.nanmax(seconds) > 30 * np.nanmin(seconds):
        ax.set_xscale("log", nonpositive="mask")
        ax.autoscale_view()
        _ticks_with_room(ax, 10.0 ** np.arange(-9, 9))


def _failure_rates(found: Sequence[CaseScores], *, ax: "Axes") -> None:
    failed = np.array([each.statistics["failed"] for each in found])
    _dots(ax, found, 100 * failed / found[0].case.sizes["replicate"], "failed replicates (%)")
    ax.set_xlim(-5, 105)


def _dots(ax: "Axes", found: Sequence[CaseScores], values: Array, label: str) -> None:
    offsets = np.linspace(-0.25, 0.25, len(found) + 2)[1:-1]
    for row, (i, _) in enumerate(_shown(found[0])):
        ax.plot(values[:, i], row + offsets, linestyle="", alpha=0.7, **method_style(i))
    ax.set_xlabel(label)


def _ticks_with_room(ax: "Axes", candidates: Iterable[float]) -> None:
    """Tick each candidate in turn that is in view and has room for its label."""
    to_share_of_width = ax.get_xaxis_transform() + ax.transAxes.inverted()
    places: dict[float, float] = {}
    for tick in candidates:
        place = to_share_of_width.transform((tick, 0))[0]
        if 0 <= place <= 1 and all(abs(place - other) > 0.2 for other in places.values()):
            places[tick] = place
    ax.set_xticks(sorted(places))
    ax.set_xticks([], minor=True)


def _curves(case: xr.Dataset, method: int | None, *, ax: "Axes") -> None:
    t, curves = case["t"].values, case["example_curve"].values
    # curve ≈ template∘w, so against w(t) each shows the template.
    times = (
        np.broadcast_to(t, curves.shape)
        if method is None
        else case["example_estimate"][method].values
    )
    ax.plot(times.T, curves.T, color=BLUE, linewidth=0.6, alpha=0.7)
    if np.isnan(times).all():
        ax.text(0.5, 0.5, "failed", transform=ax.transAxes, ha="center", size=FONT_SIZE)
    ax.set(xlim=(0, 1), xlabel="t")
