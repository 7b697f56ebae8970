"""The time of each row of a table, from the columns of its date and of its time of day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warpframe.errors import InputError
from warpframe.shift.series.dates import NO_TIME, Dates, Times, is_missing, read_clock
from warpframe.shift.series.time_columns import Clock, Columns
from warpframe.shift.series.wide_tables import DateParts
from warpframe.tables.candidate_parsers import BadCellError, CandidateParsers, distinct_cells
from warpframe.tables.cells import Row, clean, words
from warpframe.tables.table_files import RowBlock, Table


class TableTimes:
    """Times gathered block by block. A guessed time of day is given up if one cell refutes it."""

    def __init__(self, table: Table, columns: Columns) -> None:
        self._table = table
        self._dates_of = {at: date for quantity in columns.values for at, date in quantity.items()}
        self._dates = {
            date: Dates(columns.date_formats if date == columns.date else ["ymd"])
            for date in self._dates_of.values()
        }
        self._clocks = {
            clock: CandidateParsers([_style(table, clock)], "timedelta64[us]")
            for clock in columns.clocks
        }
        self._needed = [np.empty(0, bool)]
        self.clock: tuple[int, ...] = ()
        """The columns of the time of day, once it is settled."""
        self.refuted: dict[int, str] = {}
        """Why a column was not taken for the time of day."""
        self.has_short_years = False
        """Whether the century had to be guessed."""

    def add(self, block: RowBlock, has_value: dict[int, NDArray[np.bool_]]) -> None:
        """Read the times of more rows. One that has no value in any column need not be valid."""
        for date, dates in self._dates.items():
            needed = np.any([has_value[at] for at in has_value if self._dates_of[at] == date], 0)
            place = self._table.place(block, [at for at in date if isinstance(at, int)])
            dates.add(_joined(block, date, "/"), place, needed)
        self._needed.append(np.any([*has_value.values()], 0))
        for clock, parsers in list(self._clocks.items()):
            cells, place = (
                _joined(block, clock.columns, ":"),
                self._table.place(block, clock.columns),
            )
            try:
                parsers.add(cells, _read_clock, place, self._needed[-1])
            except InputError as error:
                if clock.is_stated:
                    raise
                self.refuted[clock.columns[0]] = str(error)
                del self._clocks[clock]

    def finish(self, stations: NDArray[np.int32] | None) -> dict[int, Times]:
        """The times of each column of values."""
        self.has_short_years = any(dates.short_years for dates in self._dates.values())
        times = {date: dates.finish() for date, dates in self._dates.items()}
        needed, clocks = np.concatenate(self._needed), self._clocks
        self._dates, self._clocks, self._needed = {}, {}, []  # they are as large as the record
        for clock, parsers in clocks.items():
            (of_day,) = parsers.outcomes().values()
            gaps = np.isnat(of_day) & needed
            if not clock.is_stated and (clock.needs_repeats or gaps.any()):
                repeats = any(_has_repeats(one, stations, needed) for one in times.values())
                if not repeats or 2 * gaps.sum() > needed.sum():
                    continue
            times = {date: one.astype("datetime64[D]") + of_day for date, one in times.items()}
            self.clock = clock.columns
            break
        return {at: times[date] for at, date in self._dates_of.items()}


def _has_repeats(
    times: Times, stations: NDArray[np.int32] | None, needed: NDArray[np.bool_]
) -> bool:
    rows = pd.DataFrame({"time": times, "station": 0 if stations is None else stations})
    return bool(rows[needed & ~np.isnat(times)].duplicated().any())


def _joined(block: RowBlock, parts: DateParts | Sequence[int], mark: str) -> Row:
    """One cell for each row from the parts of a date or a time; empty if a part is."""
    columns = [[at] * len(block.rows) if isinstance(at, str) else block.column(at) for at in parts]
    if len(columns) == 1:
        return columns[0]
    padded = []
    for column in columns:
        codes, distinct = distinct_cells(column)
        texts = [clean(cell).removesuffix(".0") for cell in distinct]
        texts = ["" if is_missing(text) else text.zfill(2) for text in texts]
        padded.append(np.array(texts, dtype=object)[codes].tolist())
    return [mark.join(cells) if all(cells) else "" for cells in zip(*padded, strict=True)]


def _style(table: Table, clock: Clock) -> str:
    """Whether 30 is half past midnight, as it is beside 130."""
    at = clock.columns[0]
    has_minutes = any(cell.isdecimal() and int(cell) > 100 for cell in table.sample(at))
    is_packed = has_minutes or words(table.names[at]).startswith(("hhmm", "hrmn"))
    return "hhmm" if is_packed and len(clock.columns) == 1 else "plain"


def _read_clock(cell: str, style: str) -> int:
    if is_missing(text := clean(cell)):
        return NO_TIME
    if text == "100" and style == "plain":
        raise BadCellError("is no hour of the day")
    return read_clock(text.zfill(4) if style == "hhmm" else text)
