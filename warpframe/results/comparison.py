"""Paired differences: each setting's scores less those of a baseline, replicate by replicate."""

import functools
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import attrs
import xarray as xr

from warpframe.errors import InputError, choose
from warpframe.experiment.declaring.cases import label_of
from warpframe.parameters import describe
from warpframe.report.facets import split
from warpframe.report.page import Picture, Section, SummaryTable
from warpframe.report.selection import shorten, spread
from warpframe.report.sheets import Panel
from warpframe.studies.base import statistics
from warpframe.studies.base.dot_plots import BARS, dot_sheet, draw_differences

Compare: TypeAlias = str | Mapping[str, Any] | None

_MOST_LINES, _MOST_SCORES = 36, 12


@attrs.frozen(eq=False)
class Comparison:
    """Each setting's mean differences, by score, from the one whose `field` is the `baseline`."""

    field: str
    baseline: Any
    scores: list[str]
    differences: dict[statistics.SettingResult, dict[str, statistics.ScoreMean]]

    def records(self) -> Iterator[dict[str, Any]]:
        """For each setting, the columns that `read_summary` gains."""
        for own in self.differences.values():
            columns = (own[score].columns(f"{score}_diff").items() for score in self.scores)
            yield {name: at for each in columns for name, at in each if not name.endswith("_sd")}

    def appended_to(self, table: SummaryTable | None) -> SummaryTable:
        """A table and its details, followed by a row for each setting but the baselines."""
        if table:
            return attrs.evolve(table, details=self.appended_to(table.details))
        names = statistics.varying_labels(list(self.differences))
        columns = [name for score in self.scores for name in (f"{score} diff", "s.e.", "pairs")]
        rows = [
            [*setting.cells(names), *record.values()]
            for setting, record in zip(self.differences, self.records(), strict=True)
            if setting.labels[self.field] != self.baseline
        ]
        note = (
            f"Each diff is the mean difference from {self.field} = {self.baseline}, paired by "
            "replicate. It is over the pairs in which both finished and neither score is NaN."
        )
        return SummaryTable([*names, *columns], rows, [note], title="Paired differences")

    def section(self, drawn: xr.DataTree) -> Section:
        """The figure of the settings in `drawn`, a part of the archive that may lack baselines."""
        wanted = {frozenset(each.labels.items()) for each in statistics.setting_results(drawn)}
        rivals = [each for each in self.differences if each.labels[self.field] != self.baseline]
        rivals = [each for each in rivals if frozenset(each.labels.items()) in wanted]
        shown = [rivals[at] for at in spread(len(rivals), _MOST_LINES)]
        notes = [f"Each score less that of the baseline, paired by replicate. {BARS}"]
        if len(rivals) > _MOST_LINES or len(self.scores) > _MOST_SCORES:
            notes.append("Only some of the differences are drawn; the table has all.")
        panels = []
        for score in self.scores[:_MOST_SCORES]:
            dots = [(each.position[self.field], self.differences[each][score]) for each in shown]
            panels.append(Panel(score, functools.partial(draw_differences, dots, "difference")))
        names = statistics.varying_labels(list(self.differences))
        title = f"Differences from {self.field}={shorten(self.baseline)}"
        lines = [each.title(names) for each in shown]
        draw = functools.partial(dot_sheet, lines, title, split(panels, 3))
        return Section(title, notes, [Picture("differences", title, draw)] if shown else [])


def compare_settings(archive: xr.DataTree, compare: Compare) -> Comparison | None:
    """The differences that are asked for, or else those along a trial's only field of text."""
    group = next(iter(archive.children.values())).to_dataset()
    fields, scores = _comparable(archive.attrs["kind"], group)
    if compare is None:
        of_text = [name for name in fields if group[name].dtype.kind not in "iuf"]
        if archive.attrs["kind"] != "trial" or len(of_text) != 1 or not scores:
            return None
        compare = of_text[0]
    if not scores:
        raise InputError("only a trial or a registration study with numbers as scores can compare")
    if isinstance(compare, str):
        name, *value = compare.split("=", 1)
    elif isinstance(compare, Mapping) and len(compare) == 1:
        name, value = next(iter(compare)), list(compare.values())
    else:
        raise InputError(f"compare takes one field, or one field with a value; got {compare!r}")
    if name in json.loads(group.attrs["sweeps"]):
        raise InputError(
            f"{name} belongs to the sampler, whose cases share no random numbers and cannot be "
            f"paired. Choose from: {', '.join(fields) or 'nothing, since no field is swept'}"
        )
    field = choose("swept field to compare", name, fields)
    labels = group[field].values.tolist()
    at = _position(field, value[0], labels) if value else 0
    differences = {
        each: {score: each.estimate(score, baseline={field: at}) for score in scores}
        for each in statistics.setting_results(archive)
    }
    return Comparison(field, labels[at], scores, differences)


def _comparable(kind: str, group: xr.Dataset) -> tuple[list[str], list[str]]:
    """The fields along which settings share their random numbers, and the scores to subtract."""
    fields, scores = [], []
    if kind == "trial":
        fields = json.loads(group.attrs["trial_sweeps"])
        scores = [name for name, its in statistics.score_kinds(group).items() if its != "curve"]
    elif kind == "registration":
        fields = ["registration", "template", "amplitude", "amplitude_terms", "noise"]
        scores = ["warp_error", "alignment_error"]
    return [name for name in fields if group.sizes.get(name, 1) > 1], scores


def _position(field: str, value: Any, labels: list[Any]) -> int:
    """Where a value, or its text on the command line, stands among the labels of a field."""
    text, texts = str(label_of(describe(value))), list(map(str, labels))
    with suppress(ValueError):
        return labels.index(float(text))
    return texts.index(choose(field, text, texts))
