"""The readings in a table with columns of values and of time."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from warpframe.climate.records.codes import may_be_missing
from warpframe.climate.records.dates import MISSING_MARKS
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import Quantity, Readings, Source
from warpframe.climate.records.repeated_rows import advise_on_repeats
from warpframe.climate.records.roles import is_time_name
from warpframe.climate.records.selection import RowSelector, is_station_name
from warpframe.climate.records.table_times import TableTimes
from warpframe.climate.records.time_columns import find_columns
from warpframe.climate.records.wide_tables import with_months_named
from warpframe.global_state import garbage_collector_paused
from warpframe.tables.cells import clean, split_unit, words
from warpframe.tables.layout import TableFinder
from warpframe.tables.numbers import MARK_OR_LETTER, Numbers
from warpframe.tables.table_files import Table, open_table

_STATION_CODE = re.compile(r"[A-Z]{2}[A-Z\d]\w*\d{4}")  # as in GHCN
_ADVICE_ON_TEXT = (
    ". If it stands for an amount, as a trace of rain does for 0, set `replace` to '{text}=0'."
    " Only if nothing was measured, list it in `missing`"
)


def read_dated_table(source: Source, options: ReadOptions) -> list[Readings]:
    """The rows of a text file or a workbook that are asked for."""
    finder = TableFinder(options, is_time_name, options.values[0])
    codes = dict.fromkeys((*options.missing, *MISSING_MARKS), np.nan) | (options.replace or {})
    # Searching the short-lived rows for garbage would take a third of the time.
    with open_table(source.path, finder) as table, garbage_collector_paused():
        table.layout = with_months_named(table.layout, options)
        columns = find_columns(table, options)
        # Between separators, a letter is as likely a unit or a multiplier: 54F, 5k.
        marks = MARK_OR_LETTER if table.is_spaced else None
        numbers = {
            at: Numbers(options.decimal, codes, _ADVICE_ON_TEXT, marks)
            for quantity in columns.values
            for at in quantity
        }
        selector = RowSelector(source, table.names, options, list(numbers))
        times = TableTimes(table, columns)
        clock = [one.at for likeliest in columns.clocks[:1] for one in likeliest.columns]
        never_empty = len({*columns.date, *clock, *selector.columns})
        unit_columns = [at for at, name in enumerate(table.names) if _is_unit_name(name)]
        lines, units = [np.empty(0, np.uint32)], set[str]()
        for block in map(selector.select, table.blocks(never_empty, columns.date[0])):
            if not block.rows:
                continue
            lines.append(np.array(block.lines, np.uint32))
            units.update(*(block.column(at) for at in unit_columns[:1]))
            read = {
                at: one.add(block.column(at), table.place(block, [at]))
                for at, one in numbers.items()
            }
            times.add(block, {at: ~may_be_missing(values, options) for at, values in read.items()})
    source.dropped += table.skipped
    source.irregular += table.irregular
    selector.check()
    source.stations = source.stations or _station(table)
    moments = times.finish(selector.station_codes())
    source.warnings += times.warnings
    if len(units := {*map(clean, units)} - {""}) > 1:
        source.warnings.append(f"the rows name different units: {', '.join(sorted(units))}")
    source.settings["time"] = [table.names[at] or str(at + 1) for at in columns.date + times.clock]
    source.settings |= {"header": table.layout.header, **table.settings}

    def explain_repeats(readings: Readings) -> str:
        with open_table(source.path, finder) as again:
            return advise_on_repeats(again, never_empty, columns, times, readings)

    values = {}
    for at, column in numbers.items():
        values[at], source.settings["decimal"] = column.finish(
            table.settings.get("separator"), "set `decimal` to '.' or ','"
        )
        if column.marked:
            source.irregular["a mark after the number"] += column.marked
    record = []
    for quantity in columns.values:
        readings = Readings(
            source,
            _quantity(table, list(quantity), min(units, default="")),
            _row_by_row([moments[at] for at in quantity]),
            _row_by_row([values[at] for at in quantity]),
            np.concatenate(lines).repeat(len(quantity)),
            explain_repeats=explain_repeats,
        )
        record += selector.split(readings, per_row=len(quantity))
    return record


def _row_by_row(columns: Sequence[NDArray[Any]]) -> NDArray[Any]:
    return columns[0] if len(columns) == 1 else np.column_stack(columns).ravel()


def _quantity(table: Table, columns: list[int], unit_in_rows: str) -> Quantity:
    """The name of the values, and the unit that stands in it, under it, beside it or above it."""
    first, last = (table.names[at] or str(at + 1) for at in (columns[0], columns[-1]))
    under = [clean(row[columns[0]]) for row in table.layout.subheaders[:1]]
    units = split_unit(first)[1] or unit_in_rows or "".join(under)
    units = units or next(_stated_above(table, _is_unit_name), "")
    return Quantity(first if len(columns) == 1 else f"{first} to {last}", units)


def _station(table: Table) -> list[str]:
    """The station in the preamble, or in a first column that never changes."""
    first = {*table.sample(0)}
    is_code = table.names[0] == "1" and all(map(_STATION_CODE.fullmatch, first))
    is_label = len(first) == 1 and (is_code or words(table.names[0]) in ("id", "name"))
    return [*_stated_above(table, is_station_name)] or ([*first] if is_label else [])


def _is_unit_name(name: str) -> bool:
    return bool(re.fullmatch(r"units?|unites?|einheit|enhet|unidad", words(name)))


def _stated_above(table: Table, is_key: Callable[[str], bool]) -> Iterator[str]:
    """What the preamble says after a key such as "Station:", or under it in a small table."""
    rows = [list(filter(None, map(clean, row))) for row in table.layout.preamble]
    for row, below in itertools.pairwise([*filter(None, rows), []]):
        key, *rest = re.split("[:=]", " ".join(row), maxsplit=1)
        if (text := "".join(rest).strip()) and is_key(key):
            yield text
        elif len(row) == 2 and is_key(row[0]) and not is_key(row[1]):
            yield row[1]
        elif len(row) == len(below) and (is_key(row[0]) or len(row) > 2):
            yield from (cell for key, cell in zip(row, below, strict=True) if is_key(key))
