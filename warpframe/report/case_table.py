"""The cases of a sweep, as records and as a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from warpframe.archive.case_parameters import CaseParameters
from warpframe.parameters import brief
from warpframe.report.page import SummaryTable

_CALIBRATION = {"mean_residual": "bias left", "variance_residual": "variance off by"}
_UNMATCHED = 0.005


def case_table(
    cases: Sequence[Mapping[str, Any]], headings: Mapping[str, str], notes: Sequence[str]
) -> SummaryTable:
    """A row for each of `case_records`, with the diagnostics in `headings` and any residuals."""
    shown = {**headings, **_CALIBRATION}
    rows = [
        [case["sampler"], case["target"], _sweep(case), *(_value(case, name) for name in shown)]
        for case in cases
    ]
    notes = list(notes)
    if left := values_of(cases, "mean_residual"):
        notes.append("Bias left is the largest bias after matching the mean, on separate draws.")
    if missed := sum(residual > _UNMATCHED for residual in left):
        notes.append(
            f"The mean was not reached to within {_UNMATCHED:g} in {missed} of {len(cases)} cases; "
            "more knots can follow a target more closely."
        )
    columns = ["sampler", "target", "case", *shown.values()]
    return SummaryTable(columns, rows, notes).without_empty_columns()


def values_of(cases: Sequence[Mapping[str, Any]], name: str) -> list[float]:
    """One diagnostic, of the cases that have it."""
    return [case["diagnostics"][name] for case in cases if name in case["diagnostics"]]


def case_records(archive: xr.DataTree) -> Iterator[dict[str, Any]]:
    """For each case of each group: its parameters and its numbers."""
    for name, node in archive.children.items():
        group = node.to_dataset()
        within = [dim for dim in ("path", "t", "probability", "replicate") if dim in group.dims]
        numbers = group.drop_dims(within).load()
        counts = numbers["path_count"]
        dims = counts.dims
        parameters = CaseParameters(group)
        fixed = parameters.fixed
        columns = {
            str(key): numbers[key].broadcast_like(counts).transpose(*dims).values.ravel().tolist()
            for key in numbers.variables
        }
        varying = [str(key) for key in numbers.coords if key not in fixed and key != "target"]
        if "match_variance" in fixed and "theta" in fixed:
            varying.append("theta")
        for row in range(counts.size):
            values = {key: column[row] for key, column in columns.items()}
            yield {
                "sampler": name,
                "algorithm": group.attrs["algorithm"],
                "target": values["target"] if "target" in dims else None,
                "parameters": parameters({key: values[key] for key in varying}),
                "varying": varying,
                "diagnostics": {
                    key: values[str(key)] for key in numbers if not np.isnan(values[str(key)])
                },
            }


def _sweep(case: Mapping[str, Any]) -> str | None:
    values = ((key, brief(case["parameters"][key])) for key in case["varying"])
    return " ".join(f"{k}={v:.5g}" if type(v) is float else f"{k}={v}" for k, v in values) or None


def _value(case: Mapping[str, Any], name: str) -> object:
    value = case["diagnostics"].get(name)
    return f"{value:.1%}" if name == "variance_residual" and value is not None else value
