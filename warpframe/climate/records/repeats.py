"""Putting the readings of several files in order, with each moment counted once."""

from collections.abc import Sequence

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warpframe.climate.records.calendars import spell_time
from warpframe.climate.records.dates import TIME, Times
from warpframe.climate.records.readings import Indices, Readings, Source
from warpframe.errors import InputError, located
from warpframe.warps.grid import Array

_HOUR = np.timedelta64(1, "h")
_AUTUMN_MONTHS = (3, 4, 9, 10, 11)  # of either hemisphere
_NIGHT_HOURS = (23, 0, 1, 2, 3)
_FEW = 0.01
"""Up to this share of a record, values that contradict others are slips and may be dropped."""
_SIDE_BY_SIDE = 0.25
"""Files that disagree on more than this share of the record are not one record."""


@attrs.define
class Conflicts:
    """The values that are dropped because their time already has another."""

    rule: str | None
    count: int = 0
    first: tuple[Source, str] | None = None

    def add(self, source: Source, count: int, example: str) -> None:
        """Count more of them."""
        source.count_dropped(count, "conflicting value")
        self.count += count
        self.first = self.first or (source, example)

    def report(self, kept: int) -> None:
        """Warn of them or refuse them, unless they are few and the user has said which count."""
        if self.first is None:
            return
        (source, example), total = self.first, kept + self.count
        if self.rule is not None:
            if self.count > _FEW * total:
                source.warnings.append(
                    f"`duplicates` drops {self.count:,} of {total:,} values"
                    f" ({self.count / total:.1%}) that differ from those kept: {example}."
                    " Are stations or times of day mixed?"
                )
            return
        clash = f"{example}; the files disagree on {self.count:,} of {kept:,} readings"
        if self.count > max(1, _SIDE_BY_SIDE * kept):
            raise InputError(
                f"{source.name}: {clash}. If they are several stations, read them one at a time"
            )
        advice = "; set `duplicates` to 'first' or 'last' to say which file counts"
        source.warnings.append(
            f"{clash}. The first file's are kept{advice if _are_few(self.count, total) else ''}"
        )


def merge(record: Sequence[Readings], rule: str | None) -> tuple[NDArray[np.int64], Array]:
    """The keys of the readings in order, and their values. Those left out are counted.

    A key is twice the time, plus one in the second pass of an hour that the clock repeats.
    """
    conflicts = Conflicts(rule)
    parts = []
    for readings in record:
        with located(readings.source.name):
            second = _settle_within(readings, conflicts)
        parts.append(readings.times.view(np.int64) * 2 + second)
    keys = np.concatenate(parts)
    del parts
    values = np.concatenate([readings.values for readings in record])
    if not (keys[1:] > keys[:-1]).all():
        kept = _settle_between(record, keys, values, conflicts)
        keys, values = keys[kept], values[kept]
    conflicts.report(keys.size)
    return keys, values


def times_of(keys: NDArray[np.int64]) -> Times:
    """The times that the keys of `merge` stand for."""
    return (keys >> 1).view(TIME)


def differ(one: Array, other: Array) -> NDArray[np.bool_]:
    """Where values differ by more than single precision explains."""
    return ~np.isclose(one, other, rtol=1e-6, atol=0)


def _are_few(count: int, total: int) -> bool:
    return count <= max(1, _FEW * total)


def _settle_within(readings: Readings, conflicts: Conflicts) -> NDArray[np.bool_]:
    """Drop what a file repeats, and mark the second pass of an hour that the clock repeats."""
    if pd.Index(readings.times, copy=False).is_unique:
        return np.zeros(readings.times.size, bool)
    whole = attrs.evolve(readings)
    if (copies := pd.MultiIndex.from_arrays([readings.times, readings.values]).duplicated()).any():
        readings.drop(copies & ~_second_pass(readings.times), "duplicate")
    second = _second_pass(readings.times)
    keys = readings.times.view(np.int64) * 2 + second
    clashes = pd.Index(keys).duplicated("last" if conflicts.rule == "last" else "first")
    if count := int(clashes.sum()):
        at = int(np.argmax(clashes))
        one, other = np.flatnonzero(keys == keys[at])[:2].tolist()
        time = spell_time(readings.times[at], readings.source.calendar)
        example = f"{time} has two values, {readings.quote(one)} and {readings.quote(other)}"
        if conflicts.rule is None:
            repeats = count + whole.size - readings.size
            raise InputError(
                f"{example}; in all, {repeats:,} of {whole.size:,} rows repeat a time."
                f" {_advice(whole, repeats)}"
            )
        conflicts.add(readings.source, count, example)
        readings.keep(~clashes)
    return second[~clashes]


def _advice(readings: Readings, repeats: int) -> str:
    if _are_few(repeats, readings.size) and readings.size > 2 * repeats:
        return "To keep one value for each time, set `duplicates` to 'first' or 'last'"
    if readings.explain_repeats and (advice := readings.explain_repeats(readings)):
        return advice
    return "No column tells them apart: does the file lack the time of day, or join stations?"


def _second_pass(times: Times) -> NDArray[np.bool_]:
    """The repeats that a clock set back explains: one hour of an autumn night, once."""
    second = np.array(pd.Index(times).duplicated())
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
    record: Sequence[Readings], keys: NDArray[np.int64], values: Array, conflicts: Conflicts
) -> Indices:
    """The indices of the readings to keep, in order of time."""
    if conflicts.rule == "last":
        order = keys.size - 1 - np.argsort(keys[::-1], kind="stable")
    else:
        order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    repeats = np.concatenate([[False], ordered[1:] == ordered[:-1]])
    dropped, counted = order[repeats], order[np.searchsorted(ordered, ordered[repeats])]
    clashes = differ(values[dropped], values[counted])
    starts = np.cumsum([0, *(readings.size for readings in record)])
    owners, others = (np.searchsorted(starts, at, side="right") - 1 for at in (dropped, counted))
    for owner in np.unique(owners):
        readings, own = record[owner], owners == owner
        readings.source.count_dropped((own & ~clashes).sum(), "duplicate")
        if count := int((own & clashes).sum()):
            at = np.argmax(own & clashes)
            row, other = dropped[at] - starts[owner], record[others[at]]
            time = spell_time(readings.times[row], readings.source.calendar)
            example = (
                f"it gives {readings.quote(row)} for {time}, where {other.source.name}"
                f" gives {other.quote(counted[at] - starts[others[at]])}"
            )
            conflicts.add(readings.source, count, example)
    return np.asarray(order[~repeats])
