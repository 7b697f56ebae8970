"""The cases of a sweep, as records and as a table."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from warpframe.archive.case_parameters import CaseParameters
from warpframe.diagnostics.shape import SHAPE_PREFIX, shape_of
from warpframe.diagnostics.summary import name_cases
from warpframe.errors import counted
from warpframe.parameters import brief
from warpframe.report.page import SummaryTable
from warpframe.report.selection import sweep_of

Record = Mapping[str, Any]

SECONDS_PER_PATH = "seconds_per_path"
"""The root's attribute that has, as JSON, a list for each group with a time for each case."""

CALIBRATION = {"mean_residual": "bias left", "variance_residual": "calibration error (%)"}
_CALIBRATION_NOTES = {
    "mean_residual": "Bias left is the largest bias after matching the mean, on separate draws.",
    "variance_residual": "The calibration error is what is left after matching the variance.",
}
_UNMATCHED = 0.005
_FACTORS = {"variance_residual": 100, SECONDS_PER_PATH: 1e6}
# Further decimals are noise or rounding errors, which would give the whole column exponents.
_DECIMALS = {
    **dict.fromkeys(["variance_residual", SECONDS_PER_PATH], 1),
    **dict.fromkeys(["theory_distance", "largest_slope", "first_mode_share"], 2),
    **dict.fromkeys(["max_bias", "roughness", "roughness_se", "largest_slope_se"], 12),
    "flat_share": 3,
    "flat_share_se": 4,
    "integrated_variance": 24,
}


def case_table(
    cases: Sequence[Record],
    headings: Mapping[str, str],
    notes: Mapping[str, str],
    remarks: Sequence[str] = (),
) -> SummaryTable:
    """A row for each of `case_records`, with the diagnostics in `headings` and their errors.

    The `notes` explain diagnostics by name, and are given only for those that the table has.
    """
    notes = {**notes, **_CALIBRATION_NOTES}
    shown: dict[str, str] = {}
    for name, heading in headings.items():
        shown |= {name: heading, f"{name}_se": "s.e."}
    values = [_column(cases, name) for name in shown]
    rows = [[*_labels(case), *row] for case, *row in zip(cases, *values, strict=True)]
    needed = [notes[name] for name in shown if name in notes and values_of(cases, name)]
    columns = ["sampler", "target", "case", *shown.values()]
    return SummaryTable(columns, rows, [*needed, *remarks]).without_empty_columns()


def missed_means(cases: Sequence[Record]) -> list[str]:
    """A remark that names the cases in which `match_mean` fell short, if there are any."""
    missed = cases_above(cases, "mean_residual", _UNMATCHED)
    advice = "More knots can follow a target more closely."
    remark = f"The mean was not reached to within {_UNMATCHED:g} in {missed}. {advice}"
    return [remark] if missed else []


def cases_above(cases: Sequence[Record], name: str, limit: float) -> str:
    """The cases whose diagnostic is above a limit, as in "1 of 18 cases (bk, late)"; or ""."""
    above = [case for case in cases if case["diagnostics"].get(name, limit) > limit]
    names = name_cases([", ".join(filter(None, _labels(case))) for case in above])
    return f"{len(above):,} of {counted(len(cases), 'case')} ({names})" if above else ""


def values_of(cases: Sequence[Record], name: str) -> list[float]:
    """One diagnostic, of the cases that have it."""
    return [case["diagnostics"][name] for case in cases if name in case["diagnostics"]]


def case_records(archive: xr.DataTree) -> Iterator[dict[str, Any]]:
    """For each case of each group: its parameters and its numbers."""
    seconds = json.loads(archive.attrs.get(SECONDS_PER_PATH, "{}"))
    for name, node in archive.children.items():
        group = node.to_dataset()
        sweep, counts = sweep_of(group), group["path_count"]
        # Curves, replicates and what is kept for updates are not single numbers of a case.
        numbers = {
            str(key).removeprefix(SHAPE_PREFIX): variable.values.ravel().tolist()
            for key, variable in group.data_vars.variables.items()
            if variable.dims == tuple(sweep) and variable.dtype.kind in "biuf"
        }
        if shape := shape_of(group):
            numbers["first_mode_share"] = shape["mode_share"].values[..., 0].ravel().tolist()
        if name in seconds:
            numbers[SECONDS_PER_PATH] = seconds[name]
        labels = [str(key) for key, at in group.coords.items() if set(at.dims) <= set(sweep)]
        columns = {
            key: group[key].broadcast_like(counts).transpose(*sweep).values.ravel().tolist()
            for key in labels
        }
        parameters = CaseParameters(group)
        varying = [key for key in labels if key not in parameters.fixed and key != "target"]
        if "match_variance" in parameters.fixed and "theta" in parameters.fixed:
            varying.append("theta")  # it was found, not given, so the table shows it
        for row in range(counts.size):
            values = {key: column[row] for key, column in columns.items()}
            yield {
                "sampler": name,
                "algorithm": group.attrs["algorithm"],
                "target": values["target"] if "target" in sweep else None,
                "parameters": parameters({key: values[key] for key in varying}),
                "varying": varying,
                "diagnostics": {
                    key: own[row] for key, own in numbers.items() if not math.isnan(own[row])
                },
            }


def _labels(case: Record) -> list[str | None]:
    """The sampler, the target, and what else tells a case apart, such as ``n=25 theta=10``."""
    words = []
    for key in case["varying"]:
        value = brief(case["parameters"][key])
        words.append(f"{key}={value:.5g}" if isinstance(value, float) else f"{key}={value}")
    return [case["sampler"], case["target"], " ".join(words) or None]


def _column(cases: Sequence[Record], name: str) -> list[float | None]:
    """One diagnostic as it is shown. The largest error has two digits, and the smallest one."""
    values = [case["diagnostics"].get(name) for case in cases]
    if name in _DECIMALS:
        values = [each and round(_FACTORS.get(name, 1) * each, _DECIMALS[name]) for each in values]
    exponents = [math.floor(math.log10(abs(x))) for x in values if x and math.isfinite(x)]
    if name.endswith("_se") and exponents:
        decimals = max(1 - max(exponents), -min(exponents))
        return [each and round(each, decimals) for each in values]
    return values
