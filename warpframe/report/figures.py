"""The figures that an archive gets."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np
import xarray as xr

from warpframe.report import panels
from warpframe.report.facets import arrange, split
from warpframe.report.selection import shorten, spread, sweep_of, symbol
from warpframe.report.sheets import Panel, Share, draw_sheet
from warpframe.report.style import PALETTE
from warpframe.report.trends import (
    ESTIMATOR_MEASURES,
    MEASURES,
    Measure,
    Series,
    draw_trends,
    numeric_sweeps,
    series_of,
)
from warpframe.shift.figures import shift_figures

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TARGETS, _MOST_SERIES = 6, 2 * len(PALETTE)

Groups = Mapping[str, xr.Dataset]


@attrs.frozen
class Picture:
    """A figure that is yet to be drawn, so that only one at a time takes memory."""

    stem: str
    description: str
    draw: "Callable[[], Figure]"


@attrs.frozen
class Section:
    """Figures that are read in one way."""

    title: str
    notes: Sequence[str]
    pictures: Sequence[Picture]


def sections_of(archive: xr.DataTree) -> list[Section]:
    """The figures of any kind of archive."""
    groups = {name: node.to_dataset() for name, node in archive.children.items()}
    kinds = {"simulation": _simulation, "estimator": _estimator, "shift": _shift}
    return [section for section in kinds[archive.attrs["kind"]](groups) if section.pictures]


def _simulation(groups: Groups) -> Iterator[Section]:
    facets = _faceter(groups)
    yield facets("Paths", panels.plot_paths, _about_paths(groups), share="scale")
    about = (
        "Marks are the sample's values, and bars span two standard errors each way. A sample's "
        "largest gap cannot fall below its noise. An exact gap of zero has no line."
    )
    yield _trends("Convergence", groups, list(MEASURES.values()), about)
    about = "The mean minus the target. The band is pointwise; the panels of a row share a scale."
    yield facets("Bias", panels.plot_bias, about, share="scale")
    if any(group["path_count"].max() > 1 for group in groups.values()):
        about = (
            "The variance at each t, beside the exact variance and its limit where the sampler "
            "declares them. Each panel has its own scale."
        )
        yield facets("Variance", panels.plot_variance, about)


def _estimator(groups: Groups) -> Iterator[Section]:
    about = (
        "Marks are means over the replicates. The bars span one standard deviation each way on the "
        "left, and two standard errors on the right."
    )
    yield _trends("Accuracy", groups, ESTIMATOR_MEASURES, about)
    about = (
        "The paper's estimate of θ in each replicate. Each panel has its own scales, and marks the "
        "truth, 1, if that is in view."
    )
    yield _faceter(groups)("Estimates", panels.plot_estimates, about)


def _shift(groups: Groups) -> Iterator[Section]:
    for stem, caption, figure in shift_figures(groups["shift"]):
        picture = Picture(stem, caption, functools.partial(lambda drawn: drawn, figure))
        yield Section(stem.removeprefix("shift-").capitalize(), [caption], [picture])


def _about_paths(groups: Groups) -> str:
    group = next(iter(groups.values()))
    total = int(group["path_count"].max())
    if "warp" not in group:
        about = f"The archive keeps no paths. The bands are pointwise quantiles of all {total:,}."
    elif total > panels.MOST_PATHS:
        about = (
            f"The first {panels.MOST_PATHS} of each case's {total:,} paths, and the mean of all."
        )
    else:
        about = "Every path of each case, and their mean."
    if group.sizes["t"] > panels.MOST_POINTS:
        about += f" Curves are drawn at {panels.MOST_POINTS:,} of {group.sizes['t']:,} points."
    if not all("target" in group.coords for group in groups.values()):
        about += " A sampler that takes no target is compared with the identity."
    return about


def _faceter(groups: Groups) -> Callable[..., Section]:
    """What makes a section with a panel for each case, given the plot of one."""
    sheets = arrange(groups)
    drawn = sum(len(row) for sheet in sheets for row in sheet.rows)
    total = sum(math.prod(sweep_of(group).values()) for group in groups.values())
    subset = [f"{drawn} of the {total:,} cases are drawn; the table has all."] * (drawn < total)

    def section(
        title: str, plot: Callable[..., object], about: str, share: Share = "name"
    ) -> Section:
        pictures = []
        for sheet in sheets:
            rows = [
                [Panel(f.title, functools.partial(plot, f.case)) for f in r] for r in sheet.rows
            ]
            heading = f"{title}, target {sheet.target}" if sheet.target else title
            draw = functools.partial(draw_sheet, heading, rows, share)
            pictures.append(Picture(f"{title} {sheet.target}", heading, draw))
        return Section(title, [about, *subset], pictures)

    return section


def _trends(title: str, groups: Groups, measures: Sequence[Measure], about: str) -> Section:
    """For each numeric swept parameter, a row of measures for each target."""
    pictures, notes = [], [about]
    sweeps = {name: numeric_sweeps(group) for name, group in groups.items()}
    for along in dict.fromkeys(dim for own in sweeps.values() for dim in own):
        own = {name: group for name, group in groups.items() if along in sweeps[name]}
        series = [each for name, group in own.items() for each in series_of(name, group, along)]
        targets = _some([each.target for each in series], _MOST_TARGETS)
        labels = _some([each.label for each in series], _MOST_SERIES)
        drawn = [each for each in series if each.target in targets and each.label in labels]
        if len(drawn) < len(series):
            notes.append(
                f"Against {symbol(along)}, {len(drawn)} of {len(series):,} series are drawn."
            )
        if any(np.isinf(group[along].values).any() for group in own.values()):
            notes.append(f"An infinite {symbol(along)} is left out.")
        heading = f"As {symbol(along)} changes"
        for some in split(labels, len(PALETTE)):
            rows = list(_trend_rows([s for s in drawn if s.label in some], along, measures, some))
            draw = functools.partial(draw_sheet, heading, rows, "nothing")
            pictures += [Picture(f"{title} {along}", heading, draw)] * bool(rows)
    return Section(title, notes, pictures)


def _trend_rows(
    series: Sequence[Series], along: str, measures: Sequence[Measure], labels: Sequence[str]
) -> Iterator[list[Panel]]:
    for target in dict.fromkeys(each.target for each in series):
        own = [each for each in series if each.target == target]
        yield [
            Panel(
                f"target {shorten(target)}" if target else "no target",
                functools.partial(draw_trends, own, along, measure, labels),
            )
            for measure in measures
            if any(measure.needs in each.cases for each in own)
        ]


def _some(names: Sequence[str], most: int) -> list[str]:
    distinct = list(dict.fromkeys(names))
    return [distinct[at] for at in spread(len(distinct), most)]
