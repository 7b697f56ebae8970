"""Sections of a report on sweeps: a panel for each case, and trends along each parameter."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from warpframe.report.facets import MOST_CASES, arrange, split
from warpframe.report.page import Picture, Section
from warpframe.report.selection import shorten, spread, sweep_of, symbol
from warpframe.report.sheets import Panel, Share, draw_sheet
from warpframe.report.style import PALETTE
from warpframe.report.trends import Measure, Series, draw_trends, numeric_sweeps, series_of

_MOST_TARGETS, _MOST_SERIES = 6, 2 * len(PALETTE)
_MOST_LOADED = 10**7  # bytes
_DRAWN_WHOLE = 27  # up to so many cases, leaving some out would save too little

Groups = Mapping[str, xr.Dataset]
_Sheet = tuple[str, Sequence[Sequence[Panel]]]
"""The target of a figure, if it has just one, and its rows of panels."""


def groups_of(archive: xr.DataTree) -> Groups:
    """Each group by name. Curves that fit are loaded at once, since every read has a fixed cost."""
    groups = {}
    for name, node in archive.children.items():
        group = node.to_dataset()
        curves = group.drop_dims(["path", "t1"], errors="ignore")
        groups[name] = group.assign(curves.compute()) if curves.nbytes < _MOST_LOADED else group
    return groups


def facet_sections(groups: Groups) -> Callable[..., Section]:
    """Return a function that turns the plot of one case into a section with a panel for each."""
    total = sum(math.prod(sweep_of(group).values()) for group in groups.values())
    arranged = functools.cache(functools.partial(arrange, groups))

    def section(
        title: str, plot: Callable[..., object], about: str, share: Share = "unit"
    ) -> Section:
        def sheets(most: int) -> Iterator[_Sheet]:
            for sheet in arranged(most):
                rows = [
                    [Panel(facet.title, functools.partial(plot, facet.case)) for facet in row]
                    for row in sheet.rows
                ]
                yield sheet.target, rows

        return _section_of_cases(title, about, share, total, sheets)

    return section


def panel_section(title: str, about: str, panels: Sequence[Panel], columns: int) -> Section:
    """A section of these panels, on shared scales. Of too many, it shows an even spread."""

    def sheets(most: int) -> Iterator[_Sheet]:
        shown = [panels[at] for at in spread(len(panels), most)]
        for some in split(shown, _DRAWN_WHOLE) if shown else []:
            yield "", split(some, columns)

    return _section_of_cases(title, about, "unit", len(panels), sheets)


def _section_of_cases(
    title: str, about: str, share: Share, total: int, sheets: Callable[[int], Iterator[_Sheet]]
) -> Section:
    """A section that can be redrawn. `sheets` lays out at most so many of its `total` cases."""

    @functools.cache  # a figure that is both shown and saved is then drawn only once
    def section(most: int) -> Section:
        pictures, drawn = [], 0
        for target, rows in sheets(most):
            heading = f"{title}, target {target}" if target else title
            draw = functools.partial(draw_sheet, heading, rows, share)
            pictures.append(Picture(f"{title} {target}", heading, draw))
            drawn += sum(map(len, rows))
        notes = [about]
        if drawn < total:
            notes += [
                f"{drawn} of the {total:,} cases are drawn, to span the sweeps; the table has all.",
                "For others, run warpframe report with --cases all, or with --cases NAME=VALUE.",
            ]
        return Section(title, notes, pictures, lambda most: section(min(most, total)))

    return section(total if total <= _DRAWN_WHOLE else MOST_CASES)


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
            together = [each for each in drawn if each.label in some]
            rows = list(_trend_rows(together, along, measures, some))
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
    """At most `most` of the distinct names, evenly spread."""
    distinct = list(dict.fromkeys(names))
    return [distinct[at] for at in spread(len(distinct), most)]
