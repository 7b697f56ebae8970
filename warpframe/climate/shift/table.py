"""A comparison of periods as tables, the answer first, with the sentences to read them by."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from warpframe.climate.shift.methods import METHODS, TRUSTED
from warpframe.climate.shift.periods import MONTH_NAMES
from warpframe.climate.shift.results import (
    EDGES,
    cases_of,
    judged,
    place_dims,
    shift_at,
    units_of,
    with_verdicts,
)
from warpframe.climate.shift.task import NO_SHIFT, NO_VERDICT, TAILS
from warpframe.errors import counted
from warpframe.report.page import SummaryTable
from warpframe.warps.grid import integration_weights

_LEVELS = {"median shift": 0.5, "lower tail": TAILS[0], "upper tail": TAILS[1]}
_MEAN = "mean shift"
_SHIFTS = (_MEAN, *_LEVELS)
_ENDS = ("", " from", " to")
_VERDICTS = ("higher", "lower", "wider", "narrower", NO_SHIFT, NO_VERDICT)
_DETAILS = (
    *("years", "values", "correlation", "method", "mean w-t", "largest", "half-width", "p-value"),
    *("verdict", "theta", "reason", "left out"),
)
_MOST_LISTED_PLACES = 100

Row = dict[str, Any]


def shift_table(dataset: xr.Dataset) -> SummaryTable:
    """The verdict and the shifts of each period; then each method's warp, or each place."""
    places, notes = place_dims(dataset), list(_notes(dataset))
    summary = ["period", "season", "verdicts", *_SHIFTS]
    if places and not _is_listed(dataset):
        notes.append("The archive has the verdict of each place, or the reason for none.")
        return _table(_spelled(_over_places(dataset), "range "), summary, notes)
    rows = shift_records(dataset)
    labels = [dim for dim in ("period", "season", *places) if dim in dataset.dims]
    if places:
        method = ["method"] if dataset.sizes["method"] > 1 else []
        columns = [*labels, *method, "verdict", *_SHIFTS, "p-value", "adjusted p", "correlation"]
        details = _table(_spelled(rows), [*columns, "reason", "left out", "note"], [])
        return _table(_spelled(_over_places(dataset), "range "), summary, notes, details)
    level = f"{100 * dataset.attrs['level']:g}%"
    legend = (
        f"w above t means higher values. A period has shifted where w-t passes the half-width of "
        f"its {level} band. The correlation is that of one year with the next."
    )
    details = _table(rows, [*labels, *_DETAILS], [legend])
    answers = _spelled([row for row in rows if row["method"] == rows[0]["method"]])
    columns = [*labels, "verdict", *_SHIFTS, "p-value", "reason", "note"]
    return _table(answers, columns, notes, details)


def shift_records(dataset: xr.Dataset) -> list[Row]:
    """A row for each method and case, those to trust first; or for a large field, its summary."""
    if not _is_listed(dataset):
        return _over_places(dataset)
    dataset = with_verdicts(dataset)
    t = dataset["t"].values
    gaps = (dataset["warp"] - dataset["t"]).transpose(..., "t")
    mean = gaps.values @ integration_weights(t)
    largest = np.take_along_axis(gaps.values, np.abs(gaps.values).argmax(-1)[..., None], -1)
    columns = {
        "years": dataset["year_count"],
        "values": dataset["count"],
        "correlation": dataset.get("autocorrelation"),
        "mean w-t": xr.DataArray(mean, dims=gaps.dims[:-1]).round(4),
        "largest": xr.DataArray(largest[..., 0], dims=gaps.dims[:-1]).round(4),
        "half-width": dataset["halfwidth"].round(4),
        "p-value": dataset["p_value"].round(4),
        "adjusted p": dataset["p_adjusted"].round(4) if "p_adjusted" in dataset else None,
        "verdict": _adjusted_verdicts(dataset),
        "theta": dataset["theta"].where(dataset["method"] == "paper").round(1),
        "reason": dataset.get("reason"),
        "left out": dataset.get("omitted"),
    }
    for edge, words in zip(EDGES, _ENDS, strict=True):
        columns |= {name + words: shift for name, shift in _shifts(dataset, edge).items()}
    dims = list(map(str, dataset["p_value"].dims))
    table = xr.Dataset({k: v for k, v in columns.items() if v is not None})
    frame = table.reset_coords(drop=True).to_dataframe(dims).reset_index()
    rows = [{str(k): _plain(v) for k, v in row.items()} for row in frame.to_dict("records")]
    for row in rows:
        if row["method"] == "paper":  # it pools all the readings, as independent
            row |= dict.fromkeys(row.keys() & {"correlation", "left out"})
        row["note"] = _disagreement(row, 1 - dataset.attrs["level"])
    return sorted(rows, key=lambda row: list(METHODS).index(row["method"]))


def _shifts(dataset: xr.Dataset, edge: str = "") -> dict[str, xr.DataArray]:
    """The shifts that tables show, or an edge of their intervals. Old archives lack the mean's."""
    mean = {_MEAN: dataset[f"mean_shift{edge}"]} if "mean_shift" in dataset else {}
    return mean | {name: shift_at(dataset, level, edge) for name, level in _LEVELS.items()}


def _disagreement(row: Row, significance: float) -> str | None:
    """Explain a row in which an interval excludes 0 although the verdict finds no shift."""
    intervals = [(row.get(f"{name} from"), row.get(f"{name} to")) for name in _SHIFTS]
    excludes_zero = any((low or 0) > 0 or (high or 0) < 0 for low, high in intervals)
    if row["verdict"] != NO_SHIFT or not excludes_zero:
        return None
    if "adjusted p" in row and row["p-value"] <= significance:
        return "an interval excludes 0, but only the verdict allows for the number of places"
    return "an interval excludes 0; the verdict tests the whole distribution, and can miss a shift"


def _is_listed(dataset: xr.Dataset) -> bool:
    return math.prod(dataset.sizes[dim] for dim in place_dims(dataset)) <= _MOST_LISTED_PLACES


def _adjusted_verdicts(dataset: xr.Dataset) -> xr.DataArray:
    if "shifted_adjusted" not in dataset:
        return dataset["verdict"]
    return dataset["verdict"].where(dataset["shifted"] == dataset["shifted_adjusted"], NO_SHIFT)


def _over_places(dataset: xr.Dataset) -> list[Row]:
    """For each period and season, how many places have each verdict, and their shifts."""
    rows = []
    for labels, case in cases_of(judged(dataset)):
        verdicts = _adjusted_verdicts(case).values
        counts = {verdict: int(np.sum(verdicts == verdict)) for verdict in _VERDICTS}
        found = ", ".join(f"{count:,} {verdict}" for verdict, count in counts.items() if count)
        row: Row = {**labels, "verdicts": found}
        for name, shift in _shifts(case).items():
            shifts = shift.values[~np.isnan(shift.values)]
            numbers = np.quantile(shifts, [0.5, 0, 1]).tolist() if shifts.size else [None] * 3
            row |= {name + end: _plain(x) for end, x in zip(_ENDS, numbers, strict=True)}
        rows.append(row)
    return rows


def _spelled(rows: list[Row], kind: str = "") -> list[Row]:
    """Rows with each shift and its interval as one cell, all to the same decimals if they can."""
    cells = {
        (at, name): [row[name + end] for end in _ENDS if row[name + end] is not None]
        for at, row in enumerate(rows)
        for name in _SHIFTS
        if row.get(name) is not None
    }
    sizes = [max(map(abs, numbers)) for numbers in cells.values() if any(numbers)]
    usual = _decimals(float(np.median(sizes)) / 5) if sizes else 0
    spelled = [row.copy() for row in rows]
    for (at, name), numbers in cells.items():
        decimals = max(usual, _decimals(max(map(abs, numbers))))
        first, *ends = (f"{round(number, decimals) + 0.0:+.{decimals}f}" for number in numbers)
        spelled[at][name] = f"{first} ({kind}{' to '.join(ends)})" if ends else first
    return spelled


def _decimals(size: float) -> int:
    """How many decimals show two digits of a number."""
    return max(0, 1 - math.floor(math.log10(size))) if size else 0


def _plain(value: Any) -> Any:
    """A cell, with None for an empty text or a number that is not finite."""
    if isinstance(value, float):
        return float(f"{value:.6g}") + 0.0 if math.isfinite(value) else None
    return None if value == "" else value


def _table(
    rows: list[Row], columns: list[str], notes: list[str], details: Any = None
) -> SummaryTable:
    cells = [[row.get(column) for column in columns] for row in rows]
    return SummaryTable(columns, cells, notes, details).without_empty_columns()


def _notes(dataset: xr.Dataset) -> Iterator[str]:
    about, level = dataset.attrs, f"{100 * dataset.attrs['level']:g}%"
    is_from_first_release = "autocorrelation" not in dataset
    if is_from_first_release:
        yield (
            f"This archive is from warpframe 0.1.0, whose quantile shifts and {TRUSTED!r} verdicts "
            "can be wrong. Run it again, with --force."
        )
    units = units_of(dataset) or "the units of the data"
    tails = " and ".join(f"{tail:.0%}" for tail in TAILS)
    yield f"Shifts are in {units}, and the tails are the {tails} quantiles."
    if place_dims(dataset):
        yield (
            f"Verdicts keep the false discovery rate over places at {1 - about['level']:.3g}. The "
            "shifts of a period are the median over places, with their range. A place's own have "
            f"{level} intervals."
        )
    if "mean_shift" in dataset:
        yield f"The mean shift is the number to quote, and its {level} interval holds by itself."
    yield (
        f"The {level} intervals of the median and the tails hold for all quantiles at once, so "
        "they are wide, and can include 0 where the verdict finds a shift."
    )
    months = json.loads(about["months"])
    only = f", in {', '.join(MONTH_NAMES[month - 1] for month in months)}" if months else ""
    size = ""
    if "reference_count" in about:
        years = counted(int(about["reference_year_count"]), "year")
        size = f": {about['reference_count']:,} values of {years}"
    yield f"The reference is {about['reference']}{size}{only}."
    if "season" in dataset.dims:
        yield "A season counts in the year that ends it. One that the record cuts is left out."
    if not is_from_first_release:
        yield about["advice"]
    yield from about.get("record", "").splitlines()
    if left_out := json.loads(about["left_out"]):
        yield f"Too short to count as a decade, and left out: {', '.join(left_out)}."
    yield from (f"Warning: {message}." for message in json.loads(about["warnings"]))
