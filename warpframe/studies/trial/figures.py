"""The figures of a trial study: each score against each swept field, and the mean curves."""

import collections
import functools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from warpframe.report.facets import split
from warpframe.report.page import Picture, Section
from warpframe.report.selection import shorten, spread, symbol
from warpframe.report.sheets import Panel, draw_sheet
from warpframe.report.style import BLUE, PALETTE, literal
from warpframe.report.sweep_sections import panel_section
from warpframe.studies.base.dot_plots import method_style
from warpframe.studies.base.statistics import (
    SettingResult,
    score_kinds,
    setting_results,
    varying_labels,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SERIES, _MOST_SCORES = 3 * len(PALETTE), 18
_BARS = (
    "The bar of a rate is its exact 95% interval, and that of a mean spans two Monte Carlo "
    "standard errors each way. Settings that differ only in the trial's fields share their random "
    "numbers, so judge them by their paired differences, which --compare FIELD gives."
)
_BANDS = (
    "The band spans two Monte Carlo standard errors each way at each point. That of a rate is its "
    "exact 95% interval."
)

SeriesByName = Mapping[str, Sequence[SettingResult]]


def sections(archive: xr.DataTree) -> Iterator[Section]:
    """A section for each label that varies, and one for each score that is a curve."""
    results = list(setting_results(archive))
    kinds = score_kinds(results[0].group)
    names = varying_labels(results)
    fields = json.loads(results[0].group.attrs["trial_sweeps"])
    if scores := [score for score, kind in kinds.items() if kind != "curve"]:
        for along in sorted(names, key=lambda name: name not in fields):
            yield _trend_section(results, scores, along, names)
    for score, kind in kinds.items():
        if kind == "curve":
            panels = [
                Panel(each.title(names), functools.partial(_draw_curve, each, score))
                for each in results
            ]
            row_length = len({each.labels.get(names[-1]) for each in results})
            columns = row_length if 2 <= row_length <= 5 else 4
            yield panel_section(f"Mean of {score}", _BANDS, panels, columns)


def _trend_section(
    results: list[SettingResult], scores: list[str], along: str, names: list[str]
) -> Section:
    """Each score against one label, with a series for each combination of the other labels."""
    others = [name for name in names if name != along]
    series = collections.defaultdict(list)
    for each in results:
        if along in each.labels:
            series[each.title(others)].append(each)
    titles = list(series)
    shown = [titles[at] for at in spread(len(titles), _MOST_SERIES)]
    notes = [_BARS]
    if len(shown) < len(titles):
        notes.append(f"{len(shown)} of {len(titles):,} series are drawn; the table has all.")
    if len(scores) > _MOST_SCORES:
        notes.append(f"The first {_MOST_SCORES} scores are drawn; the table has all.")

    heading = f"Scores against {symbol(along)}"
    pictures = []
    for some in split(shown, len(PALETTE)):
        together = {title: series[title] for title in some}
        panels = [
            Panel(score, functools.partial(_draw_trends, together, along, score))
            for score in scores[:_MOST_SCORES]
        ]
        draw = functools.partial(draw_sheet, heading, split(panels, 3), "nothing")
        pictures.append(Picture(f"scores {along}", heading, draw))
    return Section(heading, notes, pictures)


def _draw_trends(series: SeriesByName, along: str, score: str, *, ax: "Axes") -> None:
    labels = list(dict.fromkeys(each.labels[along] for own in series.values() for each in own))
    is_numeric = _are_numbers(labels)
    for look, (title, results) in enumerate(series.items()):
        x: Any = [each.labels[along] for each in results]
        if not is_numeric:  # series stand side by side, so that their bars do not overlap
            offset = 0.5 * ((look + 0.5) / len(series) - 0.5)
            x = [labels.index(label) + offset for label in x]
        estimates = [each.estimate(score) for each in results]
        lower, upper = np.transpose([estimate.interval() for estimate in estimates])
        ax.vlines(x, lower, upper, color=PALETTE[look], linewidth=1.2)
        style: dict[str, Any] = method_style(look) | {"linewidth": 1.2, "label": literal(title)}
        means = [estimate.mean for estimate in estimates]
        ax.plot(x, means, linestyle="-" if is_numeric else "", **style)

    if not is_numeric:
        _name_places(ax, labels)
    else:
        if min(labels) > 0 and max(labels) >= 10 * min(labels):
            ax.set_xscale("log")
        ticks = [sorted(labels)[at] for at in spread(len(labels), 6)]
        ax.set_xticks(ticks, [shorten(tick) for tick in ticks])
        ax.set_xticks([], minor=True)
    ax.set(xlabel=literal(symbol(along)), ylabel="mean")
    if estimates[0].kind == "rate":
        highest = min(1, np.nan_to_num(ax.dataLim.y1, neginf=1))
        ax.set(ylabel="rate", ylim=(-0.03 * highest, 1.05 * highest))  # with room for markers


def _draw_curve(result: SettingResult, score: str, *, ax: "Axes") -> None:
    along, estimate = result.group[score].dims[-1], result.estimate(score)
    x, curves = result.group[along].values, np.array([estimate.mean, *estimate.interval()])
    if x.size > 1 and _are_numbers(x.tolist()):
        x, curves = np.sort(x), curves[:, np.argsort(x)]
        ax.fill_between(x, *curves[1:], color=BLUE, alpha=0.25, linewidth=0)
        ax.plot(x, curves[0], color=BLUE, linewidth=1.2)
    else:
        ax.vlines(range(x.size), *curves[1:], color=BLUE, linewidth=1.2)
        ax.plot(curves[0], "o", color=BLUE, markersize=4.5)
        _name_places(ax, x.tolist())
    ax.set(xlabel=literal(along), ylabel=score)


def _are_numbers(labels: Sequence[Any]) -> bool:
    return all(not isinstance(label, str) and math.isfinite(label) for label in labels)


def _name_places(ax: "Axes", labels: Sequence[Any]) -> None:
    """Write the labels under the places 0, 1, … of the axis, or an even spread of too many."""
    texts = [literal(shorten(label)) for label in labels]
    longest, size = max(map(len, texts)), len(texts)
    ticks = spread(size, size if size <= len(PALETTE) else max(4, 50 // (longest + 1)))
    ax.set_xticks(ticks, np.take(texts, ticks), size="xx-small" if longest * size > 36 else "small")
    ax.set_xlim(-0.5, size - 0.5)
