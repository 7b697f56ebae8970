"""The readings in a table with a column of values and one or more of time."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from warpframe.errors import InputError, unknown
from warpframe.shift.series.columns import Columns, find_columns, is_time_name
from warpframe.shift.series.dates import NO_TIME, Dates, read_clock
from warpframe.shift.series.options import ReadOptions
from warpframe.shift.series.readings import Readings
from warpframe.tables.candidate_parsers import CandidateParsers, distinct_cells
from warpframe.tables.cells import Row, clean, words
from warpframe.tables.numbers import Numbers, is_no_value
from warpframe.tables.table import RowBlock, Table, open_table


def read_dated_table(path: Path, options: ReadOptions) -> Readings:
    """Every row of a text file or a workbook, with NaN and NaT where it has no value or time."""
    with open_table(path, options, is_time_name) as table:
        columns = find_columns(table, options)
        advice = "; if it stands for no value, list it in `missing`"
        numbers = Numbers(options.decimal, options.missing, advice)
        packed = any(words(table.names[at]).startswith(("hhmm", "hrmn")) for at in columns.clock)
        clock_style = "hhmm" if packed else "plain"
        dates, clocks = (
            Dates(columns.date_format),
            CandidateParsers([clock_style], "timedelta64[us]"),
        )
        stations = _Stations(table, columns, options.station)
        lines = [np.empty(0, np.uint32)]
        blocks = table.blocks(never_empty=len({*columns.date, *columns.clock, *columns.stations}))
        for block in filter(None, map(stations.select, blocks)):
            lines.append(np.array(block.lines, np.uint32))
            dates.add(_joined(block, columns.date, "/"), _place(table, block, columns.date))
            if columns.clock:
                cells = _joined(block, columns.clock, ":")
                clocks.add(cells, _read_clock, _place(table, block, columns.clock))
            numbers.add(block.column(columns.value), _place(table, block, (columns.value,)))
    station = stations.finish()
    times = dates.finish()
    if columns.clock:
        times = times.astype("datetime64[D]") + clocks.outcomes()[clock_style]
    values, decimal = numbers.finish(table.settings.get("separator"), "set `decimal` to '.' or ','")
    found = {
        "value": table.names[columns.value],
        "time": [table.names[at] for at in columns.date + columns.clock],
        "station": station,
        "header": table.layout.header,
        "decimal": decimal,
        **table.settings,
    }
    readings = Readings(path, times, values, np.concatenate(lines), found, table.skipped)
    if dates.short_years:
        readings.warnings.append("years have two digits, and are taken to be of the last 100 years")
    return readings


def _joined(block: RowBlock, columns: tuple[int, ...], mark: str) -> Row:
    """One cell for each row from the parts of a date or a time; empty if a part is."""
    if len(columns) == 1:
        return block.column(columns[0])
    parts = []
    for at in columns:
        codes, distinct = distinct_cells(block.column(at))
        texts = [clean(cell).removesuffix(".0") for cell in distinct]
        padded = ["" if is_no_value(text) else text.zfill(2) for text in texts]
        parts.append(np.array(padded, dtype=object)[codes].tolist())
    return [mark.join(cells) if all(cells) else "" for cells in zip(*parts, strict=True)]


def _read_clock(cell: str, style: str) -> int:
    if is_no_value(text := clean(cell)):
        return NO_TIME
    return read_clock(text.zfill(4) if style == "hhmm" else text)


def _place(table: Table, block: RowBlock, columns: tuple[int, ...]) -> Callable[[int], str]:
    names = ", ".join(repr(table.names[at]) for at in columns)
    return lambda row: f"line {block.lines[row]}, column {names}"


class _Stations:
    """Keeps the rows of the station asked for, and refuses a mixture of stations."""

    def __init__(self, table: Table, columns: Columns, wanted: str | None) -> None:
        if wanted is not None and not columns.stations:
            raise InputError(f"no column names the station; there are: {', '.join(table.names)}")
        self._table = table
        self._wanted = wanted
        self._seen: dict[int, dict[str, str]] = {at: {} for at in columns.stations}
        self._chosen = False

    def select(self, block: RowBlock) -> RowBlock | None:
        chosen = np.zeros(len(block.rows), bool)
        for at, seen in self._seen.items():
            codes, distinct = distinct_cells(block.column(at))
            keys = [_station_key(cell) for cell in distinct]
            for key, cell in zip(keys, distinct, strict=True):
                if not is_no_value(clean(cell)):
                    seen.setdefault(key, clean(cell))
            chosen |= (np.array(keys) == _station_key(self._wanted or ""))[codes]
        if self._wanted is None:
            return block
        self._table.skipped.update(["another station"] * int((~chosen).sum()))
        rows = np.flatnonzero(chosen)
        if not rows.size:
            return None
        self._chosen = True
        return RowBlock([block.lines[row] for row in rows], [block.rows[row] for row in rows])

    def finish(self) -> str | None:
        """The name of the station, where the table gives it."""
        columns = {at: list(seen.values()) for at, seen in self._seen.items() if seen}
        if self._wanted is not None:
            if not self._chosen:
                raise unknown("station", self._wanted, (n for c in columns.values() for n in c))
            return self._wanted
        # A station that changes its name keeps its number, but two stations may share a name.
        numbered = {at: c for at, c in columns.items() if any(map(str.isdigit, c[0]))}
        for at, names in (numbered or columns).items():
            if len(names) > 1:
                listed = ", ".join(names[:10]) + (", ..." if (len(names) > 10) else "")
                raise InputError(
                    f"the column {self._table.names[at]!r} mixes {len(names)} stations: {listed};"
                    " choose a `station`"
                )
        return " ".join(names[0] for names in columns.values()) or None


def _station_key(cell: str) -> str:
    return clean(cell).casefold().removesuffix(".0").lstrip("0")
