"""Advice for a table whose rows repeat their times: the columns that tell the rows apart."""

import numpy as np
import pandas as pd

from warpframe.shift.series.readings import Readings
from warpframe.shift.series.roles import fits_role, roles_after
from warpframe.shift.series.selection import listed
from warpframe.shift.series.table_times import TableTimes
from warpframe.shift.series.time_columns import Columns
from warpframe.tables.cells import clean, column_label
from warpframe.tables.table_files import Table

_ROWS_SEEN = 20_000
_MOST_IN_A_YEAR = 60


def advise_on_repeats(
    table: Table, never_empty: int, columns: Columns, times: TableTimes, readings: Readings
) -> str:
    """The options that would give each reading a time of its own. `table` is newly opened."""
    cells = _cells_around_a_repeat(table, never_empty, readings)
    used = {*columns.date, *times.clock, *(at for quantity in columns.values for at in quantity)}
    others = [at for at in range(len(table.names)) if at not in used and at not in times.refuted]
    advice = [f"No time of day was read, because of {why}" for why in times.refuted.values()]
    is_wide = any(date != columns.date for one in columns.values for date in one.values())
    found = [] if is_wide else _time_columns(table, cells, others, columns, times)
    # In a year, hundreds of labels are rather its days in some other spelling.
    most = _MOST_IN_A_YEAR if roles_after(table, columns.date)[0] == "month" else _ROWS_SEEN
    # 1, 2, 3 at every time numbers sensors or members, rather than hours or months.
    if found and not _counts_off(cells, found[0]):
        names = ",".join(column_label(at, table.names) for at in (*columns.date, *found))
        advice.append(f"If the time goes on in further columns, set `time` to '{names}'")
    elif found := _label_columns(cells, others, most):
        kinds = cells[found].value_counts().index
        labels = [column_label(at, table.names) for at in found]
        choices = [
            [f"{name}={cell}" for name, cell in zip(labels, kind, strict=True)] for kind in kinds
        ]
        if len(found) == 1:
            choice = f"one of: {listed(conditions[0] for conditions in choices)}"
        else:
            choice = " and ".join(f"'{condition}'" for condition in choices[0]) + ", for example"
        advice.append(f"To choose among the kinds of rows, set `where` to {choice}")
    return ". ".join(advice)


def _cells_around_a_repeat(table: Table, never_empty: int, readings: Readings) -> pd.DataFrame:
    assert readings.lines is not None
    order = np.argsort(readings.times, kind="stable")
    first = int(np.argmax(np.diff(readings.times[order]).astype(np.int64) == 0))
    chosen = order[max(0, first - _ROWS_SEEN // 2) :][:_ROWS_SEEN]
    lines = readings.lines[chosen].tolist()
    wanted = set(lines)
    rows = {
        line: list(map(clean, row))
        for block in table.blocks(never_empty)
        for line, row in zip(block.lines, block.rows, strict=True)
        if line in wanted
    }
    return pd.DataFrame([rows[line] for line in lines]).assign(time=readings.times[chosen])


def _repeats(cells: pd.DataFrame, columns: list[int]) -> int:
    return int(cells.duplicated(["time", *columns]).sum())


def _explains(cells: pd.DataFrame, columns: list[int]) -> bool:
    """Whether these columns tell the rows apart, but for a slip or two."""
    return 100 * _repeats(cells, columns) < _repeats(cells, [])


def _time_columns(
    table: Table, cells: pd.DataFrame, others: list[int], columns: Columns, times: TableTimes
) -> list[int]:
    """The columns that complete the time after those of the date, if any do."""
    roles = roles_after(table, columns.date)
    for wanted in [roles, ["day of year", *roles[2:]]] if roles[0] == "month" else [roles]:
        for start in sorted(others, key=lambda at: at < columns.date[0]):
            found: list[int] = []
            candidates = [at for at in others if at >= start]
            for role in wanted:
                if role == "clock" and times.clock:
                    found += times.clock
                elif candidates and all(fits_role(c, role) for c in cells[candidates[0]].unique()):
                    found.append(candidates.pop(0))
                else:
                    break
                if _explains(cells, found):
                    return found + [at for at in times.clock if at not in found]
    return []


def _counts_off(cells: pd.DataFrame, at: int) -> bool:
    """Whether a column counts from 0 or 1 to less than 10, afresh at several times."""
    numbers = {*cells[at]}
    is_count = any(numbers == {*map(str, range(start, start + len(numbers)))} for start in (0, 1))
    return is_count and len(numbers) < 10 and cells["time"].nunique() > 1


def _label_columns(cells: pd.DataFrame, others: list[int], most: int) -> list[int]:
    """The columns that name the kinds of rows. Unlike measurements, labels are few."""
    most = min(most, 2 * cells["time"].value_counts().max(), max(2, len(cells) - 2))
    counts = {at: cells[at].nunique() for at in others}
    labels = [at for at in others if 1 < counts[at] <= most]
    found: list[int] = []
    while labels and not _explains(cells, found):
        found.append(min(labels, key=lambda at: _repeats(cells, [*found, at])))
        labels.remove(found[-1])
    return found if _explains(cells, found) else []
