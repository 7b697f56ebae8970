"""Choosing the rows of a table by `station` and `where`."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from warpframe.climate.records.dates import is_missing
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import Readings, Source, Station, group_rows
from warpframe.errors import InputError, unknown
from warpframe.tables.candidate_parsers import distinct_cells
from warpframe.tables.cells import Row, clean, find_column, words
from warpframe.tables.numbers import plain_number
from warpframe.tables.table_files import RowBlock

_STATION = re.compile(
    r"(stations?|stn|site|sensor|location|city|estacion|estacao|stazione|wmo)"
    r" ?(id|name|code|no|nr|number|namn|nummer)?|staid|climate id(entifier)?|id climatologique"
    r"|nom de la station|(id|numer|code) sta(tion)?|num poste|nom usuel|klimatnummer|indicativo"
    r"|bureau of meteorology station number"
)
_AXES = {"latitude": r"lat(itude)?( y)?", "longitude": r"(lon|long|longitude)( x)?"}
_MOST_LISTED = 60


class NoMatchError(InputError):
    """A file does not have the station or the rows asked for, though another may."""


def is_station_name(name: str) -> bool:
    """Whether a name is usual for a station's number or name."""
    return bool(_STATION.fullmatch(words(name)))


def axis_named(name: str) -> str | None:
    """Whether a name is usual for the "latitude" or the "longitude"."""
    return next((axis for axis, names in _AXES.items() if re.fullmatch(names, words(name))), None)


def match_key(label: object) -> str:
    """What the spellings of a label share: "007", 7 and 7.0 are one, and so are "a" and "A"."""
    text = clean(str(label)).casefold()
    if re.fullmatch(r"[-+]?\d+([.,]\d+)?", text):
        return f"{Decimal(text.replace(',', '.')).normalize():f}"
    return text.lstrip("0")


def listed(names: Iterable[str]) -> str:
    """Names for a message, as many as can be read."""
    names = list(names)
    more = f" (and {len(names) - _MOST_LISTED:,} more)" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def no_match(kind: str, wanted: str, present: Iterable[str]) -> NoMatchError:
    """The error for a choice that selects nothing, with what there is."""
    names = [name for name in dict.fromkeys(present) if name]
    message, _, _ = str(unknown(kind, wanted, names)).partition("Choose from: ")
    return NoMatchError(f"{message}Choose from: {listed(names)}" if names else message)


@attrs.define
class _Condition:
    """One of some columns must hold a text."""

    kind: str
    columns: list[int]
    wanted: str
    reason: str
    seen: dict[str, None] = attrs.Factory(dict)
    is_met: bool = False


class RowSelector:
    """Keeps the rows asked for, block by block, and then tells their stations apart."""

    def __init__(
        self, source: Source, names: Row, options: ReadOptions, values: Sequence[int] = ()
    ) -> None:
        self._source, self._names, self._options = source, names, options
        others = [at for at in range(len(names)) if at not in values]
        self._station_columns = [at for at in others if is_station_name(names[at])]
        self._axes = {at: axis for at in others if (axis := axis_named(names[at]))}
        self._conditions: list[_Condition] = []
        for name, text in (options.where or {}).items():
            kind, column = f"value of {name!r}:", find_column(name, names)
            self._conditions.append(_Condition(kind, [column], text, "not chosen by where"))
        if options.station is not None and not self._station_columns:
            raise InputError(
                "no column names the station; choose rows with `where`, by one of the columns:"
                f" {listed(filter(None, names))}"
            )
        if options.station is not None and not options.every_station:
            self._conditions.append(
                _Condition("station", self._station_columns, options.station, "another station")
            )
        self._stations: dict[tuple[str, ...], tuple[int, int, Row]] = {}
        """By the cells that name a station: its code, and its first line and row."""
        self._codes = [np.empty(0, np.int32)]

    @property
    def columns(self) -> list[int]:
        """The columns that tell stations and kinds of rows apart."""
        return [*self._station_columns, *(at for one in self._conditions for at in one.columns)]

    def select(self, block: RowBlock) -> RowBlock:
        """The rows of a block that are asked for."""
        for condition in self._conditions:
            kept = np.zeros(len(block.rows), bool)
            for at in condition.columns:
                codes, cells = distinct_cells(block.column(at))
                if not condition.is_met:
                    condition.seen.update(dict.fromkeys(map(clean, cells)))
                wanted = match_key(condition.wanted)
                kept |= np.array([match_key(cell) == wanted for cell in cells], bool)[codes]
            condition.is_met |= bool(kept.any())
            self._source.count_dropped((~kept).sum(), condition.reason)
            block = block.take(np.flatnonzero(kept))
        if self._station_columns:
            keys = zip(*(map(clean, block.column(at)) for at in self._station_columns), strict=True)
            numbers = (
                self._stations.setdefault(key, (len(self._stations), line, row))[0]
                for key, line, row in zip(keys, block.lines, block.rows, strict=True)
            )
            self._codes.append(np.fromiter(numbers, np.int32))
        return block

    def station_codes(self) -> NDArray[np.int32] | None:
        """The station of each row that was kept, if there are several."""
        return np.concatenate(self._codes) if len(self._stations) > 1 else None

    def check(self) -> None:
        """Refuse a choice that kept no row, and a mixture of stations that was not asked for."""
        for condition in self._conditions:
            if not condition.is_met:
                raise no_match(condition.kind, condition.wanted, condition.seen)
        if self._options.every_station:
            return
        self._source.stations = [labels[0] for labels in self._labels().values()]
        is_chosen = any(at in self._station_columns for c in self._conditions for at in c.columns)
        for at, labels in self._identifiers().items():
            if len(labels) > 1:
                mixture = (
                    f"the column {self._names[at]!r} mixes {len(labels)} stations: {listed(labels)}"
                )
                if not is_chosen:
                    raise InputError(f"{mixture}; set `station` to one of them, or to 'all'")
                self._source.warnings.append(mixture)

    def split(self, readings: Readings, per_row: int = 1) -> list[Readings]:
        """The readings of each station, if all are asked for. Each row has `per_row` of them."""
        if not self._options.every_station:
            return [readings]
        codes = np.concatenate(self._codes).repeat(per_row)
        named_all = [
            code for cells, (code, *_) in self._stations.items() if "all" in map(match_key, cells)
        ]
        if named_all:
            readings.drop(~np.isin(codes, named_all), "another station")
            return [readings]
        identifiers = self._identifiers()
        # One column is enough, unless it takes several to tell the stations apart.
        columns = sorted(identifiers, key=lambda at: -len(identifiers[at]))
        if len({self._label(row, columns) for *_, row in self._stations.values()}) == max(
            map(len, identifiers.values()), default=0
        ):
            columns = columns[:1]
        numbers: dict[str, int] = {}
        stations: list[Station] = []
        renumbered = []
        for _, line, row in self._stations.values():
            if not (label := self._label(row, columns)):
                raise InputError(f"line {line} names no station")
            renumbered.append(numbers.setdefault(match_key(label), len(numbers)))
            if len(stations) < len(numbers):
                stations.append(Station(label, self._coords(row, columns)))
        groups = group_rows(np.array(renumbered, np.int32)[codes])
        record = [attrs.evolve(readings, station=station) for station in stations]
        for number, rows in groups.items():
            record[number].keep(rows)
        return record

    def _labels(self) -> dict[int, list[str]]:
        """The distinct labels in each column of stations that has any."""
        labels: dict[int, dict[str, str]] = {at: {} for at in self._station_columns}
        for cells in self._stations:
            for at, cell in zip(self._station_columns, cells, strict=True):
                if not is_missing(cell):
                    labels[at].setdefault(match_key(cell), cell)
        return {at: list(seen.values()) for at, seen in labels.items() if seen}

    def _identifiers(self) -> dict[int, list[str]]:
        """A station that changes its name keeps its number, but two stations may share a name."""
        labels = self._labels()
        return {at: one for at, one in labels.items() if any(map(str.isdigit, one[0]))} or labels

    def _label(self, row: Row, columns: list[int]) -> str:
        return " ".join(filter(None, (clean(row[at]) for at in columns)))

    def _coords(self, row: Row, label_columns: list[int]) -> dict[str, Any]:
        coords: dict[str, Any] = {}
        for at in self._station_columns:
            if at not in label_columns:
                is_number = any(map(str.isdigit, row[at])) and " " not in clean(row[at])
                coords.setdefault("station_id" if is_number else "station_name", clean(row[at]))
        for at, axis in self._axes.items():
            if (number := plain_number(row[at])) is not None:
                coords[axis] = number
        return coords
