"""Sections of a report on sweeps: a panel for each case, and trends along each parameter."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from warpframe.report.facets import arrange, split
from warpframe.report.page import Picture, Section
from warpframe.report.selection import shorten, spread, sweep_of, symbol
from warpframe.report.sheets import Panel, Share, draw_sheet
from warpframe.report.style import PALETTE
from warpframe.report.trends import (
    Measure,
    Series,
    draw_trends,
    numeric_sweeps,
    series_of,
)

_MOST_TARGETS, _MOST_SERIES = 6, 2 * len(PALETTE)
_MOST_LOADED = 10**7  # bytes

Groups = Mapping[str, xr.Dataset]


def groups_of(archive: xr.DataTree) -> Groups:
    """Each group by name, with its curves in memory if few: reading one costs as much as all."""
    groups = {}
    for name, node in archive.children.items():
        group = node.to_dataset()
        curves = group.drop_dims("path", errors="ignore")
        groups[name] = group.assign(curves.compute()) if curves.nbytes < _MOST_LOADED else group
    return groups


def facet_sections(groups: Groups) -> Callable[..., Section]:
    """What makes a section with a panel for each case, given the plot of one."""
    sheets = arrange(groups)
    drawn = sum(len(row) for sheet in sheets for row in sheet.rows)
    total = sum(math.prod(sweep_of(group).values()) for group in groups.values())
    subset = []
    if drawn < total:
        subset.append(f"{drawn} of the {total:,} cases are drawn; the table has all.")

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


def trend_section(title: str, groups: Groups, measures: Sequence[Measure], about: str) -> Section:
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
            if rows:
                pictures.append(Picture(f"{title} {along}", heading, draw))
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
