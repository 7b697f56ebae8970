"""Which columns of a record hold the time, the value and the station."""

import re
from contextlib import suppress

import attrs
import numpy as np

from warpframe.errors import InputError
from warpframe.shift.series.dates import DAY, NO_TIME, read_moment, split_moment
from warpframe.shift.series.options import DATE_ORDERS, ReadOptions
from warpframe.shift.series.selection import is_station_name
from warpframe.tables.candidate_parsers import BadCellError
from warpframe.tables.cells import Kind, find_column, kind_of, words
from warpframe.tables.table import Table

_ZONE = r"(local|utc|gmt|lst|hnl|obs)"
_PARTS = {
    part: re.compile(rf"({_ZONE} )?({names})( {_ZONE})?")
    for part, names in {
        "year": "year|yr|yyyy|yy|annee|an|jahr|jaar|ano",
        "month": "month|mon|mo|mm|mois|monat|maand|mes",
        "day": "day|dy|da|dd|jour|tag|dag|dia",
        "day of year": "doy|yday|day of year|dayofyear",
        "clock": "time|time of day|hour|hr|hh|hhmm|hrmn|heure|zeit|uhrzeit|stunde|uur|tijd|hora",
        "minute": "minute|min|mn|mi|mm|minuut|minuto",
    }.items()
}
_DATE = re.compile(r"(\b|obs)(date|time|datum|fecha|yyyymmdd|zeit|epoch)|\b(day|jour|tag)$")


@attrs.frozen
class Columns:
    """The positions of the columns to read."""

    values: tuple[int, ...]
    date: tuple[int, ...]
    """One column of dates, or the columns of the year, the month and the day."""
    clock: tuple[int, ...]
    """None, the time of day, or the hour and the minute."""
    date_format: str | None


def is_time_name(name: str) -> bool:
    """Whether a name is usual for the time, or for a part of it."""
    plain = words(name)
    if any(pattern.fullmatch(plain) for pattern in _PARTS.values()):
        return plain not in ("mm", "min", "an")  # units and words as often as not
    return len(plain.split()) <= 3 and bool(_DATE.search(plain))


def find_columns(table: Table, options: ReadOptions) -> Columns:
    """The columns that the options name, and the evident ones for the rest."""
    names = table.names
    values = [find_column(name, names) for name in options.values if name is not None]
    free = [at for at in range(len(names)) if at not in values]
    date_format = options.date_format
    if options.time:
        given = [find_column(name, names) for name in options.time]
        whole = len(given) == 1 or (len(given) == 2 and not _is_named(names[given[0]], "year"))
        whole = whole or bool(_moments(table, given[0]))
        date, clock = (given[:1], given[1:]) if whole else (given[:3], given[3:])
        if len(clock) > 2 or {*values} & {*given}:
            raise InputError(
                "time must name a date [and time of day], or year, month, day [, hour, minute],"
                f" apart from the value; got {', '.join(options.time)}"
            )
    else:
        date, clock = _find_date(table, free), []
    if len(date) > 1 and date_format is None:
        date_format = "%Y/%j" if _is_named(names[date[1]], "day of year") else "ymd"
    if not clock and not (len(date) == 1 and _has_clock(table, date[0])):
        clock = _find_clock(table, [at for at in free if at not in date])
    stations = [at for at in free if is_station_name(names[at])]
    if not values:
        values = [_find_value(table, [at for at in free if at not in (*date, *clock, *stations)])]
    return Columns(tuple(values), tuple(date), tuple(clock), date_format)


def _is_named(name: str, part: str) -> bool:
    return bool(_PARTS[part].fullmatch(words(name)))


def _named(table: Table, among: list[int], part: str) -> list[int]:
    """The column for a part of the time, if any; local time comes before UTC."""
    found = [at for at in among if _is_named(table.names[at], part)]
    return sorted(found, key=lambda at: _is_utc(table.names[at]))[:1]


def _is_utc(name: str) -> bool:
    return bool({"utc", "gmt"} & set(words(name).split()))


def _moments(table: Table, at: int) -> list[int]:
    """The first few dates of a column, if most of its first cells are whole dates."""
    cells, moments = table.sample(at)[:5], []
    for cell in cells:
        if kind_of(cell) is Kind.DATE or re.match(r"(1[6-9]|20)\d{6}", cell):
            for order in DATE_ORDERS:
                with suppress(BadCellError):
                    moments.append(read_moment(cell, order))
                    break
    return moments if 2 * len(moments) >= len(cells) and NO_TIME not in moments else []


def _has_clock(table: Table, at: int) -> bool:
    return any(split_moment(cell)[1].strip("0:.") for cell in table.sample(at))


def _find_date(table: Table, among: list[int]) -> list[int]:
    names = table.names
    dated = {at: moments for at in among if (moments := _moments(table, at))}
    named = [at for at in dated if is_time_name(names[at])]
    year = _named(table, among, "year")
    if not named and year:
        month, day = _named(table, among, "month"), _named(table, among, "day")
        if month and day:
            return year + month + day
        if not dated:
            return year + (_named(table, among, "day of year") or month)
    found = named or list(dated) or [at for at in among if _DATE.search(words(names[at]))]
    if not found:
        raise InputError(f"found no column of dates; set `time` to one of: {_listed(table, among)}")
    # Local time beside UTC, or a date beside a time stamp, is one time written twice.
    if len(found) > 1 and not (dated and np.ptp([dated[at][0] for at in found]) <= DAY):
        raise InputError(
            f"several columns hold dates; set `time` to one of: {_listed(table, found)}"
        )
    return [min(found, key=lambda at: (not _has_clock(table, at), _is_utc(names[at])))]


def _find_clock(table: Table, among: list[int]) -> list[int]:
    among = [at for at in among if not _moments(table, at)]
    if not table.layout.header:
        return [at for at in among if ":" in "".join(table.sample(at)[:1])][:1]
    clock = _named(table, among, "clock")
    if not clock or not table.sample(clock[0]):
        return []
    # Anywhere else, "min" is a minimum and "mm" is rain.
    return clock + _named(table, [at for at in among if at == clock[0] + 1], "minute")


def _find_value(table: Table, among: list[int]) -> int:
    among = [at for at in among if table.names[at] and not is_time_name(table.names[at])]
    # A column that starts empty may hold numbers further down.
    found = [
        at for at in among if not table.sample(at) or Kind.NUMBER in map(kind_of, table.sample(at))
    ] or among
    if not found:
        raise InputError(f"found no column of values among: {', '.join(table.names)}")
    if len(found) > 1:
        raise InputError(
            f"several columns may hold the values; set `value` to one of: {_listed(table, found)}"
        )
    return found[0]


def _listed(table: Table, columns: list[int]) -> str:
    return ", ".join(table.names[at] for at in columns)
