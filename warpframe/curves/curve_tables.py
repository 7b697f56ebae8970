"""Curves from a table that has one in each row, one in each column, or a row for each point."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from warpframe.curves.resampling import RESAMPLE
from warpframe.curves.table_columns import Columns, names_curves
from warpframe.errors import InputError, WarpframeWarning
from warpframe.tables.cells import words
from warpframe.tables.numbers import plain_number
from warpframe.tables.warp_tables import counts_up, time_in_name
from warpframe.warps.grid import Array

LEAST_POINTS = 5
_KEYWORDS = (
    "If each row is a curve, name any columns of labels with `curve`. If each column is a curve, "
    "name the times with `dim`. If each row is a point, give `curve`, `dim` and `value`. On the "
    "command line these are --curve, --time and --value"
)


def curves_in_table(table: pd.DataFrame, columns: Columns, own_times: bool) -> xr.DataArray:
    """The curves as a DataArray (path, time), with NaN where the table has no value.

    With `own_times`, a row for each point gives curves that are yet to be resampled.
    """
    # pandas calls a column without a name "Unnamed: 0".
    names = [re.sub(r"^Unnamed: \d+$", "", str(name)) for name in table.columns]
    table = table.set_axis(names, axis=1)
    curve, time, value = columns.find(names)
    labels = table.iloc[:, curve]
    if not time and not value and not _seems_long(table, curve):
        return _from_rows(_except(table, curve), labels)
    if not time:
        raise _name_the_columns(table)

    times = _as_times(table.iloc[:, time[0]])
    row_numbers = [0] if any(names) and not names[0] else []
    others = _except(table, curve + time + value + row_numbers)
    is_pair = others.shape[1] == 2 and any(map(names_curves, others))
    if not (curve or value or is_pair or times.dropna().duplicated().any()):
        return _from_columns(times, others)
    if not curve:  # then the labels show by their name, their text, or their few values
        at = [at for at, name in enumerate(others) if names_curves(name)]
        at += [at for at, (_, column) in enumerate(others.items()) if not _is_numeric(column)]
        if not at and others.shape[1] == 2 - len(value):
            at = [int(others.nunique().argmin())]
        labels, others = others.iloc[:, list(dict.fromkeys(at))], _except(others, at)
        labels = labels if own_times else labels.iloc[:, :1]
    values = table.iloc[:, value] if value else others.select_dtypes("number")
    if values.shape[1] != 1 or not (curve or labels.shape[1] == 1):
        raise _name_the_columns(table)
    return _from_points(labels, times, _numbers(values)[:, 0], own_times)


def _seems_long(table: pd.DataFrame, curve: list[int]) -> bool:
    """Whether columns are named by words, one repeats, and one rises anew as curves' times do."""
    if not any(table.columns) or sum(_is_numbered(table)) >= LEAST_POINTS:
        return False
    counts = [len(table.iloc[:, curve].drop_duplicates())] if curve else table.nunique()
    runs = len(table) - (table.apply(pd.to_numeric, errors="coerce").diff() > 0).sum()
    few = range(2, len(table) // LEAST_POINTS + 1)
    return any(count in few for count in counts) and any(count in few for count in runs)


def _name_the_columns(table: pd.DataFrame) -> InputError:
    names = [name or str(number) for number, name in enumerate(table.columns, 1)]
    return InputError(
        "the table seems to have a row for each point. Name its columns with `curve`, `dim` and "
        f"`value` (--curve, --time and --value); they are {', '.join(names[:30])}"
    )


def _from_points(
    labels: pd.DataFrame, times: "pd.Series[Any]", values: Array, own_times: bool
) -> xr.DataArray:
    """Read a row for each point."""
    _require(times.notna(), "has no time")
    _require((labels.notna() & (labels != "")).any(axis=1), "names no curve")
    codes, _ = pd.factorize(_joined(labels, "\t"))
    names = _joined(labels.iloc[np.unique(codes, return_index=True)[1]])
    points = pd.DataFrame({"curve": codes, "time": times.array, "value": values})
    if (repeated := points[points.duplicated(["curve", "time"])]).size:
        raise InputError(
            f"curve '{names[repeated['curve'].iloc[0]]}' has two values at the time "
            f"{repeated['time'].iloc[0]}. Give `curve` (--curve) every column that tells the "
            "curves apart"
        )
    if own_times:
        points["rank"] = points.groupby("curve")["time"].rank()
        padded = points.pivot(index="curve", columns="rank", values="value")
        own = points.pivot(index="curve", columns="rank", values="time")
        curves = _labelled(padded.to_numpy(), padded.columns, names)
        return curves.assign_coords(own_time=(curves.dims, own.to_numpy()))
    if len(names) * times.nunique() > 2 * len(points):
        raise InputError(f"the curves have times of their own; {RESAMPLE}")
    wide = points.pivot(index="curve", columns="time", values="value")
    return _labelled(wide.to_numpy(), wide.columns, names)


def _from_columns(times: "pd.Series[Any]", others: pd.DataFrame) -> xr.DataArray:
    """Read a curve in each column."""
    is_header = times.isna().cummin()
    _require(times.notna() | is_header, "has no time")
    if is_header.any():
        _warn(f"the rows above the first time ({is_header.sum()}) are left out, as a header")
    times, others = times[~is_header.to_numpy()], others[~is_header.to_numpy()]
    others = _without(others, [not _is_numeric(c) or _counts_rows(c) for _, c in others.items()])
    return _without_second_axis(_labelled(_numbers(others).T, times, others.columns))


def _from_rows(table: pd.DataFrame, labels: pd.DataFrame) -> xr.DataArray:
    """Read a curve in each row, under a header that may hold the times."""
    if table.empty:
        raise InputError("the table has no values")
    numbers = _numbers(table.select_dtypes("number"))
    if not any(table.columns) and _starts_with_times(numbers):
        if labels.empty and not _is_numeric(table.iloc[:, 0]):
            labels = table.iloc[:, :1]
        return _without_second_axis(_labelled(numbers[1:], numbers[0], _joined(labels[1:])))
    if labels.empty and _starts_with_labels(table):
        labels, table = table.iloc[:, :1], table.iloc[:, 1:]

    # Where the names of the columns hold numbers, a column whose name has none is not a time.
    numbered = _is_numbered(table)
    unused = [not _is_numeric(column) for _, column in table.items()]
    if 2 * sum(numbered) > len(numbered):
        unused = [not has_number for has_number in numbered]
    if unused.count(False) < LEAST_POINTS <= len(table):
        raise InputError(f"a curve in each row would have too few points. {_KEYWORDS}")
    table = _without(table, unused)
    times = _times_in(list(table.columns))
    return _without_second_axis(_labelled(_numbers(table), times, _joined(labels)))


def _starts_with_labels(table: pd.DataFrame) -> bool:
    """Whether the first column labels the rows. A table that may have times there is refused."""
    first, others = table.iloc[:, 0], table.iloc[:, 1:]
    if any(table.columns) and not first.name and _counts_rows(first):
        for name, second in others.iloc[:, :1].select_dtypes("number").items():
            is_known = names_curves(name) or time_in_name(str(name)) is not None
            if not is_known and len(second) >= LEAST_POINTS and _direction(second.to_numpy(float)):
                raise InputError(f"the column {name!r} could hold times or labels. {_KEYWORDS}")
        return True
    is_label = names_curves(first.name) or not _is_numeric(first)
    if not is_label and time_in_name(str(first.name)) is None and _stands_apart(first, others):
        raise InputError(f"the first column could hold times or labels. {_KEYWORDS}")
    return is_label


def _times_in(names: list[str]) -> Any:
    """The times that the names of the columns give, as 0.25, t=0.25, V1 and dates do."""
    if all(re.match(r"\d{4}-\d\d-\d\d", name) for name in names):
        with suppress(ValueError):
            return pd.to_datetime(names, format="ISO8601")
    for read in (plain_number, time_in_name):
        times = [read(name) for name in names]
        if None not in times:
            return times
    if any(re.search(r"\d", name) for name in names):
        unread = names[times.index(None)]
        _warn(f"the name {unread!r} is not read as a time, so the columns count as evenly spaced")
    return np.arange(len(names))


def _as_times(column: "pd.Series[Any]") -> "pd.Series[Any]":
    if not pd.api.types.is_string_dtype(column.dropna()):
        return column
    try:
        return pd.to_datetime(column, format="ISO8601")
    except ValueError:
        raise InputError(
            f"the times in {column.name!r} must be numbers, or dates such as 2020-01-31"
        ) from None


def _require(holds: "pd.Series[bool]", otherwise: str) -> None:
    if not holds.all():
        raise InputError(f"row {holds.argmin() + 1} of the table {otherwise}")


def _stands_apart(first: "pd.Series[Any]", others: pd.DataFrame) -> bool:
    """Whether a column is like times, or holds whole numbers where the others do not."""
    column, numbers = _numbers(first.to_frame())[:, 0], _numbers(others.select_dtypes("number"))
    is_like_times = len(column) > 3 and (_direction(column) > 0 or _is_axis(column, numbers.T))
    is_whole = first.nunique() > 1 and (column % 1 == 0).all()
    return bool(is_like_times or (is_whole and (numbers % 1 > 0).any()))


def _starts_with_times(values: Array) -> bool:
    """Whether the first row is a header of numbers. If it rises, evenly or alone is enough."""
    first, direction = values[0], _direction(values[0])
    if not direction:
        return False
    is_unusual = _is_even(first) or direction not in _direction(values[1:])
    if _is_axis(first, values[1:]) or (direction > 0 and is_unusual):
        return True
    if direction > 0 or is_unusual:
        _warn("the first row is read as a curve. If it holds the times, start it with 'curve'")
    return False


def _without_second_axis(curves: xr.DataArray) -> xr.DataArray:
    """Leave out a first curve that is plainly the times again, as in other units."""
    if len(curves) < 3 or not _direction(first := curves.values[0]):
        return curves
    name = repr(curves["label"].values[0].item()) if "label" in curves.coords else "the first curve"
    if not _is_axis(first, curves.values[1:]):
        if len(curves) > 4 and first.size >= 10 and not _direction(curves.values[1:]).any():
            _warn(f"{name} alone rises or falls throughout; remove it if it is a second axis")
        return curves
    _warn(f"{name} is left out as a second axis, since it runs from {first[0]:g} to {first[-1]:g}")
    return _without_second_axis(curves[1:])


def _is_axis(series: Array, curves: Array) -> bool:
    """Whether a series rises or falls either far from the curves, or evenly where they do not."""
    if len(curves) > 3:
        curves = curves[1:]  # which may be another axis
    known = curves[np.isfinite(curves)]
    if not known.size or not (direction := _direction(series)):
        return False
    is_far = np.abs(series - known.mean()).mean() > 3 * np.ptp(known)
    return bool(is_far or (_is_even(series) and direction not in _direction(curves)))


def _direction(values: Array) -> Any:
    """For each row, 1 if it rises throughout, −1 if it falls throughout, and otherwise 0."""
    steps = np.diff(values)
    return (steps > 0).all(axis=-1).astype(int) - (steps < 0).all(axis=-1)


def _is_even(series: Array) -> bool:
    steps = np.diff(series)
    return bool(np.ptp(steps) <= 0.2 * abs(steps.mean()))


def _warn(message: str) -> None:
    warnings.warn(message, WarpframeWarning, stacklevel=2)


def _is_numeric(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind in "iuf"


def _is_numbered(table: pd.DataFrame) -> list[bool]:
    return [bool(re.search(r"\d", name)) for name in table.columns]


def _counts_rows(column: "pd.Series[Any]") -> bool:
    return _is_numeric(column) and counts_up(column.to_numpy())


def _numbers(table: pd.DataFrame) -> Array:
    for name, column in table.items():
        if not _is_numeric(column):
            raise InputError(f"the column {name!r} must hold numbers only. {_KEYWORDS}")
    return table.to_numpy(float, na_value=np.nan)


def _except(table: pd.DataFrame, positions: list[int]) -> pd.DataFrame:
    return table.iloc[:, np.delete(np.arange(table.shape[1]), positions)]


def _without(table: pd.DataFrame, unused: list[bool]) -> pd.DataFrame:
    if any(unused):
        names = ", ".join(map(repr, table.columns[unused]))
        _warn(f"these columns are left out: {names}")
    return table.loc[:, ~np.array(unused, dtype=bool)]


def _joined(labels: pd.DataFrame, separator: str = " ") -> NDArray[np.str_]:
    return np.array([separator.join(map(str, row)) for row in labels.itertuples(index=False)])


def _labelled(values: Array, times: Any, labels: Any) -> xr.DataArray:
    times = pd.Index(np.asarray(times))
    if not times.is_unique or not (times.is_monotonic_increasing or times.is_monotonic_decreasing):
        rises = np.asarray(times[1:] > times[:-1])
        at = np.argmax((rises != rises[0]) | (times[1:] == times[:-1]))
        raise InputError(f"the times must be in order, but {times[at + 1]} follows {times[at]}")
    curves = xr.DataArray(values, {"time": times}, ("path", "time"))
    if len(labels):
        curves.coords["label"] = "path", np.array(labels, dtype=str)
        for label in curves["label"].values.tolist():
            if words(label) in ("total", "sum", "mean", "average"):
                _warn(f"{label!r} is read as a curve; remove it if it summarises the others")
    return curves
