"""Putting the readings of several files in order, with each moment counted once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warpframe.errors import InputError, located
from warpframe.shift.series.dates import TIME, Times
from warpframe.shift.series.readings import Readings
from warpframe.warps.grid import Array

_HOUR = np.timedelta64(1, "h")
_AUTUMN_MONTHS = (3, 4, 9, 10, 11)  # of either hemisphere
_NIGHT_HOURS = (23, 0, 1, 2, 3)
_SIDE_BY_SIDE = 0.25
"""Files that disagree on more than this share of the record are not one record."""


def merge(record: Sequence[Readings], rule: str | None) -> tuple[Times, Array]:
    """The readings in order of time. Those left out are counted in their file's `dropped`."""
    parts = []
    for readings in record:
        with located(readings.path):
            second = _settle_within(readings, rule)
        # The lowest bit tells the two passes of a clock hour apart.
        parts.append(readings.times.view(np.int64) * 2 + second)
    keys = np.concatenate(parts)
    del parts
    values = np.concatenate([readings.values for readings in record])
    if not (keys[1:] > keys[:-1]).all():
        kept = _settle_between(record, keys, values, rule)
        keys, values = keys[kept], values[kept]
    keys >>= 1
    return keys.view(TIME), values


def _settle_within(readings: Readings, rule: str | None) -> NDArray[np.bool_]:
    """Drop what a file repeats, and mark the second pass of an hour that the clock repeats."""
    if (readings.times[1:] > readings.times[:-1]).all():
        return np.zeros(readings.times.size, bool)
    if (copies := _repeats(readings.times, readings.values)).any():
        readings.drop(copies & ~_second_pass(readings.times), "duplicate")
    second = _second_pass(readings.times)
    keys = readings.times.view(np.int64) * 2 + second
    clashes = _repeats(keys[::-1])[::-1] if rule == "last" else _repeats(keys)
    if clashes.any() and rule is None:
        at = int(np.argmax(clashes))
        first = int(np.argmax(keys == keys[at]))
        raise InputError(
            f"{_moment(readings.times[at])} has two values, {readings.quote(first)} and"
            f" {readings.quote(at)}; in all, {clashes.sum():,} rows repeat a time. Are several"
            " stations mixed, or is the time of day in a column that `time` must name?"
            " To keep one value for each time, set `duplicates` to 'first' or 'last'"
        )
    readings.drop(clashes, "conflicting value")
    return second[~clashes]


def _repeats(*columns: NDArray[np.generic]) -> NDArray[np.bool_]:
    """The rows that equal an earlier one."""
    order = np.lexsort(columns[::-1])
    same = np.ones(max(order.size - 1, 0), bool)
    for column in columns:
        ordered = column[order]
        same &= ordered[1:] == ordered[:-1]
    repeats = np.zeros(order.size, bool)
    repeats[order[1:][same]] = True
    return repeats


def _second_pass(times: Times) -> NDArray[np.bool_]:
    """The repeats that a clock set back explains: one hour of an autumn night, once."""
    second = _repeats(times)
    repeated = pd.Series(times[second])
    same_day = repeated.groupby(repeated.dt.floor("D"))
    second[second] = (
        repeated.dt.month.isin(_AUTUMN_MONTHS)
        & repeated.dt.hour.isin(_NIGHT_HOURS)
        & (same_day.transform("max") - same_day.transform("min") < _HOUR)
        & ~repeated.duplicated(keep=False)
        # A daily record has no clock to set back.
        & (np.isin(times[second] - _HOUR, times) | np.isin(times[second] + _HOUR, times))
    )
    return second


def _settle_between(
    record: Sequence[Readings], keys: NDArray[np.int64], values: Array, rule: str | None
) -> NDArray[np.intp]:
    """The indices of the readings to keep, in order of time."""
    if rule == "last":
        order = keys.size - 1 - np.argsort(keys[::-1], kind="stable")
    else:
        order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    repeats = np.concatenate([[False], ordered[1:] == ordered[:-1]])
    dropped = order[repeats]
    counted = order[np.searchsorted(ordered, ordered[repeats])]
    kept = order[~repeats]
    differs = ~np.isclose(values[dropped], values[counted], rtol=1e-6, atol=0)
    starts = np.cumsum([0, *(readings.values.size for readings in record)])
    owners = np.searchsorted(starts, dropped, side="right") - 1
    for reason, among in (("duplicate", ~differs), ("conflicting value", differs)):
        for owner, count in zip(*np.unique(owners[among], return_counts=True), strict=True):
            record[owner].dropped[reason] += int(count)
    if rule is None and differs.any():
        at = np.argmax(differs)
        second, first = record[owners[at]], np.searchsorted(starts, counted[at], side="right") - 1
        row = dropped[at] - starts[owners[at]]
        clash = (
            f"it gives {second.quote(row)} for {_moment(second.times[row])}, where"
            f" {record[first].path} gives {record[first].quote(counted[at] - starts[first])};"
            f" the files disagree on {differs.sum():,} of {kept.size:,} readings"
        )
        choice = "set `duplicates` to 'first' or 'last' to say which file counts"
        if differs.sum() > max(1, _SIDE_BY_SIDE * kept.size):
            raise InputError(f"{second.path}: {clash}. Are they several stations? If not, {choice}")
        second.warnings.append(f"{clash}. The first file's are kept; {choice}")
    return np.asarray(kept)


def _moment(time: np.datetime64) -> str:
    return str(time.astype("datetime64[s]")).replace("T", " ").removesuffix(" 00:00:00")
