"""The statistics of each method in a registration study, and their table."""

import collections
import json
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import xarray as xr

from warpframe.report.page import SummaryTable
from warpframe.report.selection import shorten, symbol
from warpframe.studies.base.statistics import ScoreMean, mean_of
from warpframe.warps.grid import Array

_MOST_MESSAGES = 10
_ONE_HEIGHT = (
    "Apart from timing and noise, these curves differ by at most one height each. Real curves "
    "also differ in shape, so this study hides the errors of methods that take a change of shape "
    "for a change of timing, and may rank them too high. Set amplitude together with "
    "amplitude_terms, or take registered curves as a template."
)
_FAILURES = (
    "So that failing cannot pay, a failed replicate counts as the worst of: no registration, any "
    "other method on those curves, and the method's own finished replicates."
)


@attrs.frozen(eq=False)
class CaseScores:
    """What the methods made of one case. Each array has a number for each method."""

    labels: dict[str, Any]
    case: xr.Dataset
    methods: list[str]
    statistics: dict[str, Array]
    behind_best: list[ScoreMean]
    warp_size: float

    def title(self, without: Sequence[str] = ()) -> str:
        """The labels that tell this case from the others."""
        shown = {key: shorten(at) for key, at in self.labels.items() if key not in without}
        named = ("sampler", "target", "template")
        return ", ".join(at if key in named else f"{symbol(key)}={at}" for key, at in shown.items())

    def level(self, name: str) -> float:
        """The amplitude, its number of terms or the noise. An archive may omit a single term."""
        return float(self.case.get(name, 1))

    def varies_in_shape(self) -> bool:
        """Whether the curves differ in shape, and not only in their timing and one height."""
        templates = json.loads(self.case.attrs.get("templates", "{}"))
        shapes = templates.get(self.labels["template"], {}).get("shapes", "fixed")
        has_local_heights = self.level("amplitude") > 0 and self.level("amplitude_terms") > 1
        return shapes != "fixed" or has_local_heights


def outcomes(archive: xr.DataTree) -> Iterator[CaseScores]:
    """Each case in turn, so that only its replicates are in memory."""
    for name, node in archive.children.items():
        group = node.to_dataset()
        dims = group["warp_error"].dims[:-2]
        for index in np.ndindex(*(group.sizes[dim] for dim in dims)):
            case = group.isel(dict(zip(dims, index, strict=True)))
            labels = {"sampler": name} | {str(dim): case[dim].item() for dim in dims}
            if labels.get("target") == "identity" and group.sizes["target"] == 1:
                del labels["target"]
            size = float(np.sqrt(case["unregistered_error"][0].mean()))
            yield CaseScores(
                labels, case, case["registration"].values.tolist(), *_statistics(case), size
            )


def _statistics(case: xr.Dataset) -> tuple[dict[str, Array], list[ScoreMean]]:
    failed = case["failed"].values.astype(bool)
    finished = (~failed).sum(axis=1)

    def with_failures(name: str, unregistered: Array | float) -> Array:
        scores = case[name].values
        worst = np.fmax.reduce(scores, axis=1, keepdims=True)  # NaN if none has finished
        rivals = np.fmax(np.fmax.reduce(scores, axis=0), unregistered)
        return np.where(failed, np.maximum(worst, rivals), scores)

    def means(scores: Array, baseline: Array | None = None) -> list[ScoreMean]:
        found = [mean_of(own, baseline) for own in scores]
        for i in np.flatnonzero(finished < 2):  # the stand-ins for failures show no spread
            found[i] = attrs.evolve(found[i], deviation=np.nan, error=np.nan)
        return found

    errors = with_failures("warp_error", case["unregistered_error"].values)
    best = np.argsort(errors.mean(axis=1))[0]  # unlike argmin, this passes over NaN
    behind, alignment = means(errors, errors[best]), means(with_failures("alignment_error", 1.0))
    rows = [
        a.columns("warp_error") | b.columns("behind_best") | c.columns("alignment_error")
        for a, b, c in zip(means(errors), behind, alignment, strict=True)
    ]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    seconds = np.nansum(case["seconds"].values, axis=1) / np.where(finished, finished, np.nan)
    return columns | {"seconds": seconds, "failed": failed.sum(axis=1)}, behind


def summary_rows(archive: xr.DataTree) -> list[dict[str, Any]]:
    """The labels and the statistics of each method in each case."""
    return [
        each.labels
        | {"registration": method}
        | {k: v[i].item() for k, v in each.statistics.items()}
        for each in outcomes(archive)
        for i, method in enumerate(each.methods)
    ]


def summary(archive: xr.DataTree) -> SummaryTable:
    """A row for each method in each case, the best first."""
    found, rows = list(outcomes(archive)), []
    shown = ["warp_error", "warp_error_se", "behind_best", "behind_best_se", "alignment_error"]
    for each in found:
        for i in np.argsort(each.statistics["warp_error"]):
            numbers = (each.statistics[name][i].item() for name in [*shown, "seconds", "failed"])
            rows.append([each.title(), each.methods[i], *numbers])
    columns = ["case", "method", "warp error", "s.e.", "behind", "s.e.", "alignment", "seconds"]
    replicates = found[0].case.sizes["replicate"]
    notes = [
        f"The curves are synthetic. Each number is a mean over {replicates:,} replicates, in which "
        "every method sees the same curves.",
        "Warp error is the squared L2 error, apart from a warp common to all curves. Behind is "
        "its paired difference from the best.",
        "Alignment is the share of the spread due to timing that is left: 1 without registration. "
        "Pinching time can lower it, so read it beside the warp error.",
    ]
    if not any(each.varies_in_shape() for each in found):
        notes.append(_ONE_HEIGHT)
    if failures := failure_notes(found):
        notes += [_FAILURES, *failures]
    return SummaryTable([*columns, "failed"], rows, notes)


def failure_notes(found: Sequence[CaseScores]) -> list[str]:
    """How often each method failed, with its first message."""
    counts: collections.Counter[str] = collections.Counter()
    first: dict[str, str] = {}
    for each in found:
        for i in np.flatnonzero(each.statistics["failed"]):
            counts[each.methods[i]] += int(each.statistics["failed"][i])
            at = each.case["failed"][i].values.argmax()
            first.setdefault(each.methods[i], each.case["message"][i, at].item())
    total = len(found) * found[0].case.sizes["replicate"]
    return [
        f"{method} failed in {count:,} of {total:,} replicates; the first time: {first[method]}"
        for method, count in counts.most_common(_MOST_MESSAGES)
    ]
