"""The time of each row of a table, from the columns of its date and of its time of day."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warpframe.climate.records.clocks import read_time_of_day
from warpframe.climate.records.dates import Dates, Times, is_missing
from warpframe.climate.records.time_columns import Columns
from warpframe.climate.records.wide_tables import DateParts
from warpframe.errors import InputError
from warpframe.tables.candidate_parsers import CandidateParsers, distinct_cells
from warpframe.tables.cells import Row, clean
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
            clock: CandidateParsers([clock.style], "timedelta64[us]") for clock in columns.clocks
        }
        self._needed = [np.empty(0, bool)]
        self.clock: tuple[int, ...] = ()
        """The columns of the time of day, once it is settled."""
        self.refuted: dict[int, str] = {}
        """Why a column was not taken for the time of day."""
        self.warnings: list[str] = []

    def add(self, block: RowBlock, has_value: dict[int, NDArray[np.bool_]]) -> None:
        """Read the times of more rows. One that has no value in any column need not be valid."""
        for date, dates in self._dates.items():
            needed = np.any([has_value[at] for at in has_value if self._dates_of[at] == date], 0)
            place = self._table.place(block, [at for at in date if isinstance(at, int)])
            dates.add(_joined(block, date, "/"), place, needed)
        self._needed.append(np.any([*has_value.values()], 0))
        for clock, parsers in list(self._clocks.items()):
            columns = [one.at for one in clock.columns]
            cells, place = _joined(block, columns, ":"), self._table.place(block, columns)
            try:
                parsers.add(cells, read_time_of_day, place, self._needed[-1])
            except InputError as error:
                if clock.joins == "as stated":
                    raise
                self.refuted[columns[0]] = str(error)
                del self._clocks[clock]

    def finish(self, stations: NDArray[np.int32] | None) -> dict[int, Times]:
        """The times of each column of values."""
        times = {date: dates.finish() for date, dates in self._dates.items()}
        self.warnings += [warning for dates in self._dates.values() for warning in dates.warnings]
        date_columns = [at for at in next(iter(times)) if isinstance(at, int)]
        needed, clocks = np.concatenate(self._needed), self._clocks
        self._dates, self._clocks, self._needed = {}, {}, []  # they are as large as the record
        for clock, parsers in clocks.items():
            (of_day,) = parsers.outcomes().values()
            joined = {date: one.astype("datetime64[D]") + of_day for date, one in times.items()}
            gaps = (np.isnat(of_day) & needed).sum()
            tells_rows_apart = (
                _repeats(joined[date], stations, needed) < _repeats(times[date], stations, needed)
                for date in times
            )
            if (
                clock.joins == "as stated"
                or (not gaps and clock.joins_distinct_dates(of_day[needed]))
                or (2 * gaps <= needed.sum() and any(tells_rows_apart))
            ):
                times, self.clock = joined, tuple(one.at for one in clock.columns)
                break
            if clock.joins == "unless it creeps" and not gaps:
                date, at = ",".join(str(at + 1) for at in date_columns), clock.columns[0].name
                self.warnings.append(
                    f"column {at} moves by minutes a day, as a sunset does, and is not taken for"
                    f" the time of day; set `time` to '{date}' to agree, or to '{date},{at}'"
                )
        return {at: times[date] for at, date in self._dates_of.items()}


def _repeats(times: Times, stations: NDArray[np.int32] | None, needed: NDArray[np.bool_]) -> int:
    rows = pd.DataFrame({"time": times, "station": 0 if stations is None else stations})
    return int(rows[needed & ~np.isnat(times)].duplicated().sum())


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
