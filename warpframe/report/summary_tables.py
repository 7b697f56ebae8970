"""An archive's results as one table, for the terminal and for the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import xarray as xr

from warpframe.archive.case_parameters import CaseParameters
from warpframe.diagnostics.summary import ALARM, LONG_NAMES

_COLUMNS = {
    "max_bias": "max bias",
    "integrated_variance": "variance",
    "l2_risk": "L2 risk",
    "l2_risk_se": "risk s.e.",
    "exact_l2_risk": "exact risk",
    "limit_l2_risk": "limit risk",
    "theory_distance": "distance",
    "theta_ratio_mean": "mean ratio",
    "theta_ratio_se": "s.e.",
    "theta_ratio_sd": "s.d.",
    "theta_ratio_median": "median",
    "mean_residual": "bias left",
    "variance_residual": "variance off by",
}
_EXPLAINED = {
    "l2_risk": "Variance is integrated over t. L2 risk is the mean squared distance to the target.",
    "theory_distance": "Distance is the largest gap to the exact moments, in standard errors.",
    "theta_ratio_mean": "The ratio is the paper's estimate of theta over theta.",
    "mean_residual": "Bias left is the largest bias after matching the mean, on separate draws.",
}
_UNMATCHED = 0.005


@attrs.frozen
class Table:
    """Rows under column names, and sentences to read with them."""

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()

    def without_empty_columns(self) -> "Table":
        """The table less the columns that no row fills."""
        used = [i for i in range(len(self.columns)) if any(row[i] is not None for row in self.rows)]
        rows = [[row[i] for i in used] for row in self.rows]
        return Table([self.columns[i] for i in used], rows, self.notes)


def summary_table(archive: xr.DataTree) -> Table:
    """One row for each case."""
    if archive.attrs.get("kind") == "shift":
        from warpframe.shift.table import shift_table

        return shift_table(archive["shift"].to_dataset())
    cases = list(case_records(archive))
    present = {name: None for case in cases for name in case["diagnostics"]}
    # Plugins' own diagnostics come last, under their own names.
    extras = [name for name in present if name not in LONG_NAMES | _COLUMNS]
    shown = [*(name for name in _COLUMNS if name in present), *extras]
    rows = [
        [case["sampler"], case["target"], _sweep(case), *(_value(case, name) for name in shown)]
        for case in cases
    ]
    notes = [sentence for name, sentence in _EXPLAINED.items() if name in present]
    notes += _verdicts([case["diagnostics"] for case in cases])
    headings = ["sampler", "target", "case", *(_heading(name) for name in shown)]
    return Table(headings, rows, notes).without_empty_columns()


def case_records(archive: xr.DataTree) -> Iterator[dict[str, Any]]:
    """For each case of a simulation or an estimator study: its parameters and its numbers."""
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


def format_cell(value: object) -> str:
    """A cell as text: four digits of a number, and a dash for nothing."""
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)


def _value(case: Mapping[str, Any], name: str) -> object:
    value = case["diagnostics"].get(name)
    return f"{value:.1%}" if name == "variance_residual" and value is not None else value


def _verdicts(cases: Sequence[Mapping[str, float]]) -> Iterator[str]:
    distances = [case["theory_distance"] for case in cases if "theory_distance" in case]
    if far := sum(distance > ALARM for distance in distances):
        yield f"Above {ALARM:g}, and so at odds with the theory: {far} of {len(distances)} cases."
    elif distances:
        yield f"None is above {ALARM:g}: the cases with exact moments agree with them."
    if missed := sum(case.get("mean_residual", 0) > _UNMATCHED for case in cases):
        yield (
            f"The mean was not reached to within {_UNMATCHED:g} in {missed} of {len(cases)} cases; "
            "more knots can follow a target more closely."
        )


def _heading(name: str) -> str:
    own = "in theory" if name.startswith("exact_") else name.removeprefix("sample_")
    return _COLUMNS.get(name, own.replace("_", " "))


def _sweep(case: Mapping[str, Any]) -> str | None:
    values = ((key, case["parameters"][key]) for key in case["varying"])
    return " ".join(f"{k}={v:.5g}" if type(v) is float else f"{k}={v}" for k, v in values) or None
