"""Advice for a table whose rows repeat their times: the columns that tell the rows apart."""

import re
from collections import Counter

import numpy as np

from warpframe.climate.records.readings import Readings
from warpframe.climate.records.roles import (
    Column,
    columns_of,
    count_repeats,
    tell_apart,
    whole_time,
)
from warpframe.climate.records.selection import listed
from warpframe.climate.records.table_times import TableTimes
from warpframe.climate.records.time_columns import Columns
from warpframe.tables.cells import Row, column_label, words
from warpframe.tables.table_files import Table

_ROWS_SEEN = 20_000
_LABEL = re.compile(r"\b(depth|level|height|member|run|id|code|tiefe|profondeur)\b")


def advise_on_repeats(
    table: Table, never_empty: int, columns: Columns, times: TableTimes, readings: Readings
) -> str:
    """The options that would give each reading a time of its own. `table` is newly opened."""
    seen = columns_of(table.names, _rows_around_a_repeat(table, never_empty, readings))
    date, clock = ([seen[at] for at in part] for part in (columns.date, times.clock))
    used = {*columns.date, *times.refuted, *(at for quantity in columns.values for at in quantity)}
    others = [one for one in seen if one.at not in used]
    advice = [f"No time of day was read, because of {why}" for why in times.refuted.values()]
    labels = _labels(date + clock, [one for one in others if one not in clock])
    is_wide = any(parts != columns.date for one in columns.values for parts in one.values())
    among = [] if is_wide else [one for one in others if not _LABEL.search(words(one.name))]
    texts = [one for one in labels if any(map(str.isalpha, one.cells[0]))]
    for keys in ([], texts):
        time = whole_time(date, [one for one in among if one not in keys], keys)
        added = [one for one in time if one not in date + clock]
        if added and tell_apart(time + keys, date) and not all(_counts_off(a, date) for a in added):
            time += [one for one in clock if one not in time]
            names = ",".join(column_label(one.at, table.names) for one in time)
            return ". ".join(
                [*advice, f"If these are the columns of time, set `time` to '{names}'"]
            )
    if labels:
        kinds = Counter(zip(*(one.cells for one in labels), strict=True)).most_common()
        label_names = [column_label(one.at, table.names) for one in labels]
        choices = [list(map("=".join, zip(label_names, kind, strict=True))) for kind, _ in kinds]
        if len(labels) == 1:
            choice = f"one of: {listed(conditions[0] for conditions in choices)}"
        else:
            choice = " and ".join(f"'{condition}'" for condition in choices[0]) + ", for example"
        advice.append(f"To choose among the kinds of rows, set `where` to {choice}")
    return ". ".join(advice)


def _rows_around_a_repeat(table: Table, never_empty: int, readings: Readings) -> list[Row]:
    assert readings.lines is not None
    order = np.argsort(readings.times, kind="stable")
    first = int(np.argmax(np.diff(readings.times[order]).astype(np.int64) == 0))
    lines = {*readings.lines[order[max(0, first - _ROWS_SEEN // 2) :][:_ROWS_SEEN]].tolist()}
    rows = (zip(block.lines, block.rows, strict=True) for block in table.blocks(never_empty))
    return [row for block in rows for line, row in block if line in lines]


def _counts_off(column: Column, date: list[Column]) -> bool:
    """Whether a column counts 1, 2, 3 afresh at several dates, as sensors or members do."""
    numbers = {*column.cells}
    is_count = any(numbers == {*map(str, range(start, start + len(numbers)))} for start in (0, 1))
    return is_count and len(numbers) < 10 and count_repeats(date) < len(column.cells) - 1


def _labels(time: list[Column], among: list[Column]) -> list[Column]:
    """The columns that name the kinds of rows. Unlike measurements, labels are few."""
    rows = Counter(zip(*(one.cells for one in time), strict=True))
    most = min(2 * max(rows.values()), max(2, rows.total() - 2))
    labels = [one for one in among if 1 < len({*one.cells}) <= most]
    found: list[Column] = []
    while labels and not tell_apart(found, time):
        found.append(min(labels, key=lambda one: count_repeats([*time, *found, one])))
        labels.remove(found[-1])
    return found if tell_apart(found, time) else []
