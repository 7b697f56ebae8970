"""The results of a trial study as records and as a table."""

import json
import math
from typing import Any

import attrs
import xarray as xr

from warpframe.archive.case_parameters import CaseParameters
from warpframe.errors import counted
from warpframe.report.page import SummaryTable
from warpframe.studies.base.statistics import (
    ScoreMean,
    SettingResult,
    score_kinds,
    setting_results,
    varying_labels,
)

_NOTES = {
    "rate": "Each rate is a share of the finished replicates, with its exact binomial interval.",
    "number": "Each mean is over the finished replicates; s.e. is its Monte Carlo standard error.",
}


def summary_rows(archive: xr.DataTree) -> list[dict[str, Any]]:
    """For each setting, its parameters, and the mean and error of each score but the curves."""
    return [_record(each) for each in setting_results(archive)]


def summary(archive: xr.DataTree) -> SummaryTable:
    """A row for each setting. Rates and means, which have other errors, get a table each."""
    results = list(setting_results(archive))
    group = results[0].group
    kinds = score_kinds(group)
    tables = []
    for kind in dict.fromkeys(kinds.values()):
        if kind != "curve":
            scores = [name for name in kinds if kinds[name] == kind]
            table = _table(results, scores, [_NOTES[kind]])
            tables.append(attrs.evolve(table, title="Rates" if kind == "rate" else "Means"))
    first, *others = tables or [_table(results, [], [])]

    replicates = group.sizes["replicate"]
    notes = [f"Each setting of {group.attrs['trial']} has {counted(replicates, 'replicate')}."]
    notes += first.notes
    if curves := [name for name in kinds if kinds[name] == "curve"]:
        notes.append(f"The report draws the scores that are curves: {', '.join(curves)}.")
    if failed := sum(each.failed for each in results):
        notes.append(
            f"{failed:,} of {replicates * len(results):,} replicates failed. They have no scores, "
            "so if the hard cases are those that fail, the results are biased."
        )
    return attrs.evolve(first, notes=notes, details=others[0] if others else None)


def _table(results: list[SettingResult], scores: list[str], notes: list[str]) -> SummaryTable:
    names = varying_labels(results)
    columns = list(names)
    rows = [each.cells(names) for each in results]
    for score in scores:
        estimates = [each.estimate(score) for each in results]
        is_rate = estimates[0].kind == "rate"
        columns += [score, "95% interval"] if is_rate else [score, "s.e.", "s.d."]
        for row, estimate in zip(rows, estimates, strict=True):
            row += _cells(estimate)
        finished = sum(each.group.sizes["replicate"] - each.failed for each in results)
        if missing := finished - sum(estimate.count for estimate in estimates):
            count = counted(missing, "finished replicate")
            notes.append(f"The score {score} is NaN in {count}, which its means leave out.")
            columns.append("count")
            for row, estimate in zip(rows, estimates, strict=True):
                row.append(estimate.count)
    for row, each in zip(rows, results, strict=True):
        row.append(each.failed)
    return SummaryTable([*columns, "failed"], rows, notes)


def _cells(estimate: ScoreMean) -> list[Any]:
    if estimate.kind != "rate":
        return [estimate.mean, estimate.error, estimate.deviation]
    if not estimate.count:
        return [None, None]
    decimals = max(2, math.ceil(math.log10(estimate.count)))
    lower, upper = estimate.interval()
    return [round(estimate.mean, decimals), f"{lower:.{decimals}f}–{upper:.{decimals}f}"]


def _record(result: SettingResult) -> dict[str, Any]:
    group = result.group
    fields = json.loads(group.attrs["trial_parameters"])
    swept_fields = json.loads(group.attrs["trial_sweeps"])
    for name, values in swept_fields.items():
        fields[name] = values[result.position[name]]
    # Besides the sampler's swept parameters, these labels hold a θ that calibration has found.
    case = group.coords.to_dataset().isel(result.position).drop_vars([*swept_fields])
    labels = {str(name): at.item() for name, at in case.coords.items() if not at.dims}
    target = labels.pop("target", None)

    means, errors = {}, {}
    for score, kind in score_kinds(group).items():
        if kind == "curve":
            continue
        estimate = result.estimate(score)
        columns = estimate.columns(score)
        means[score] = columns.pop(score)
        errors.update(columns)
        if kind == "rate":
            errors[f"{score}_lower"], errors[f"{score}_upper"] = estimate.interval()
    return {
        "sampler": result.labels["sampler"],
        "algorithm": group.attrs["algorithm"],
        "target": target,
        "parameters": CaseParameters(group)(labels),
        "trial": group.attrs["trial"],
        "fields": fields,
        "replicates": group.sizes["replicate"],
        "failed": result.failed,
        "scores": means,
        "errors": errors,
    }
