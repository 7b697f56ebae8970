"""The readings in a table with a column of values and one or more of time."""

from collections.abc import Callable

import numpy as np

from warpframe.shift.series.columns import find_columns, is_time_name
from warpframe.shift.series.dates import MISSING_MARKS, NO_TIME, Dates, is_missing, read_clock
from warpframe.shift.series.options import ReadOptions
from warpframe.shift.series.readings import Quantity, Readings, Source
from warpframe.shift.series.selection import RowSelector
from warpframe.tables.candidate_parsers import CandidateParsers, distinct_cells
from warpframe.tables.cells import Row, clean, split_unit, words
from warpframe.tables.layout import TableFinder
from warpframe.tables.numbers import Numbers
from warpframe.tables.table import RowBlock, Table, open_table


def read_dated_table(source: Source, options: ReadOptions) -> list[Readings]:
    """The rows of a text file or a workbook that are asked for."""
    with open_table(source.path, TableFinder(options, is_time_name, options.values[0])) as table:
        columns = find_columns(table, options)
        selector = RowSelector(source, table.names, options, columns.values)
        advice = "; if it stands for no value, list it in `missing`"
        missing = (*options.missing, *MISSING_MARKS)
        numbers = {at: Numbers(options.decimal, missing, advice) for at in columns.values}
        packed = any(words(table.names[at]).startswith(("hhmm", "hrmn")) for at in columns.clock)
        clock_style = "hhmm" if packed else "plain"
        dates = Dates(columns.date_format)
        clocks = CandidateParsers([clock_style], "timedelta64[us]")
        lines = [np.empty(0, np.uint32)]
        blocks = table.blocks(never_empty=len({*columns.date, *columns.clock, *selector.columns}))
        for block in map(selector.select, blocks):
            if not block.rows:
                continue
            lines.append(np.array(block.lines, np.uint32))
            dates.add(_joined(block, columns.date, "/"), _place(table, block, columns.date))
            if columns.clock:
                cells = _joined(block, columns.clock, ":")
                clocks.add(cells, _read_clock, _place(table, block, columns.clock))
            for at, column in numbers.items():
                column.add(block.column(at), _place(table, block, (at,)))
    source.dropped += table.skipped
    source.settings["time"] = [table.names[at] for at in columns.date + columns.clock]
    source.settings |= {"header": table.layout.header, **table.settings}
    selector.check()
    times = dates.finish()
    if columns.clock:
        times = times.astype("datetime64[D]") + clocks.outcomes()[clock_style]
    if dates.short_years:
        source.warnings.append("years have two digits, and are taken to be of the last 100 years")
    record = []
    for at, column in numbers.items():
        values, source.settings["decimal"] = column.finish(
            table.settings.get("separator"), "set `decimal` to '.' or ','"
        )
        quantity = Quantity(table.names[at] or str(at + 1), split_unit(table.names[at])[1])
        record += selector.split(Readings(source, quantity, times, values, np.concatenate(lines)))
    return record


def _joined(block: RowBlock, columns: tuple[int, ...], mark: str) -> Row:
    """One cell for each row from the parts of a date or a time; empty if a part is."""
    if len(columns) == 1:
        return block.column(columns[0])
    parts = []
    for at in columns:
        codes, distinct = distinct_cells(block.column(at))
        texts = [clean(cell).removesuffix(".0") for cell in distinct]
        padded = ["" if is_missing(text) else text.zfill(2) for text in texts]
        parts.append(np.array(padded, dtype=object)[codes].tolist())
    return [mark.join(cells) if all(cells) else "" for cells in zip(*parts, strict=True)]


def _read_clock(cell: str, style: str) -> int:
    if is_missing(text := clean(cell)):
        return NO_TIME
    return read_clock(text.zfill(4) if style == "hhmm" else text)


def _place(table: Table, block: RowBlock, columns: tuple[int, ...]) -> Callable[[int], str]:
    names = ", ".join(repr(table.names[at]) for at in columns)
    return lambda row: f"line {block.lines[row]}, column {names}"
