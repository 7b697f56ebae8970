"""Which columns of a record hold the values, the date and the time of day."""

import re

import attrs
import numpy as np

from warpframe.climate.records.clocks import Clock, find_clocks
from warpframe.climate.records.dates import DAY
from warpframe.climate.records.options import DATE_ORDERS, ReadOptions
from warpframe.climate.records.roles import (
    DATE_NAME,
    ROLES,
    Column,
    columns_of,
    count_repeats,
    has_values,
    is_time_name,
    named,
    whole_time,
)
from warpframe.climate.records.selection import axis_named, is_station_name, listed
from warpframe.climate.records.wide_tables import (
    DateParts,
    is_one_series,
    month_columns,
    parts_in_names,
)
from warpframe.errors import InputError
from warpframe.tables.cells import (
    AmbiguousNameError,
    Kind,
    Row,
    column_label,
    find_column,
    kind_of,
    words,
)
from warpframe.tables.decoding import NoTableError
from warpframe.tables.table_files import Table

_MAY_BE_DATE = re.compile(r"(?!\d\d?:\d\d).*\d")  # it has a digit, and is no time of day
_MAY_BE_YEAR = re.compile(r"\d\d+(\.0)?")
_DATE_WORDS = ("date", "datum", "fecha")
_DAY_IN_YEAR = ("%Y/%j", "%Y/%m%d", "%Y/%d%m")
BY_OTHER_MEANS = """\
If the file is no table, read it by other means and pass a pandas Series in Python:
  table = pandas.read_fwf("record.txt")  # or whatever reads it
  series = pandas.Series(table["temp"].to_numpy(), pandas.to_datetime(table["date"]))
  result = warpframe.compare_periods(series, ["1991-2020"], reference="1961-1990")"""


class NoColumnError(InputError):
    """A table is not one of those that the user means, though another file may be."""


@attrs.frozen
class Columns:
    """The positions of the columns to read."""

    values: list[dict[int, DateParts]]
    """For each quantity, its column with its date; or its twelve, with a month in each date."""
    date: tuple[int, ...]
    date_formats: tuple[str, ...]
    clocks: list[Clock]
    """The first one that reads as a time of day throughout is taken."""


def find_columns(table: Table, options: ReadOptions) -> Columns:
    """The columns that the options name, and the evident ones for the rest."""
    names = table.names
    columns = columns_of(names, [row for _, row in table.layout.sample])
    values = _stated_values(columns, options)
    labels = [one for one in columns if is_station_name(one.name) or axis_named(one.name)]
    labels += [columns[find_column(name, names)] for name in options.where or ()]
    free = [one for one in columns if one not in values]
    if options.time:
        date, clock = _stated_time(columns, options, values)
    else:
        date, clock = _find_date(columns, free, labels), []
    if not date:
        # With the column that the user names, it is the table that the user means.
        is_meant = any(not str(name).isdecimal() for name in options.values if name)
        raise (InputError if is_meant else NoColumnError)(_no_dates(names, free))
    free = [one for one in free if one not in date + clock]
    if clock:
        clocks = [Clock(tuple(clock), "as stated")]
    else:
        clocks = find_clocks(columns, date, free, labels, is_date_stated=bool(options.time))
    free = [one for one in free if one not in labels and all(one not in c.columns for c in clocks)]
    parts, of_rows = parts_in_names(columns, date), tuple(one.at for one in date)
    if not values and parts and is_one_series(parts):
        quantities = [parts]
    else:
        values = values or [_find_value(names, free)]
        quantities = [{one.at: parts.get(one.at, of_rows)} for one in values]
    return Columns(quantities, of_rows, _date_formats(date, options.date_format), clocks)


def _stated_values(columns: list[Column], options: ReadOptions) -> list[Column]:
    names = [one.name for one in columns]
    try:
        return [columns[find_column(name, names)] for name in options.values if name is not None]
    except AmbiguousNameError as error:
        raise InputError(f"{error}; give its number as `value`") from None
    except InputError as error:
        has_dates = any(is_time_name(one.name) or _starts_date(one) for one in columns)
        raise (NoColumnError if has_dates else NoTableError)(str(error)) from None


def _stated_time(
    columns: list[Column], options: ReadOptions, values: list[Column]
) -> tuple[list[Column], list[Column]]:
    """The columns of the date and of the time of day, among those that the user names."""
    names, given = [one.name for one in columns], list[Column]()
    for entry in options.time:
        is_one_name = words(entry) in map(words, names)
        parts = [entry] if is_one_name else entry.split(",")
        given += [columns[find_column(name, names)] for name in parts]
    roles = [one.role for one in given]
    if not roles[0] and given[0].seems("year"):
        roles[0] = "year"
    if "year" in roles and all(roles) and len({*roles}) == len(roles) and not options.date_format:
        given = [given[roles.index(role)] for role in ROLES if role in roles]
    elif len(given) == 2 and not _starts_date(given[0]) and _starts_date(given[1]):
        given.reverse()
    first, *rest = given
    if not rest:
        length = 1
    elif first.seems("year and month") and not options.date_format:
        length = 2
    elif first.dates:
        length = 1
    elif first.is_named("year") or first.seems("year"):
        length = 2 if options.date_format in _DAY_IN_YEAR or rest[0].counts_days else 3
    else:
        length = 1 if len(given) == 2 and not rest[0].is_named("month") else 3
    length = min([length, *(n for n, one in enumerate(rest, start=1) if one.is_named("clock"))])
    if len(given) > length + 3 or {*values} & {*given} or len({*given}) < len(given):
        raise InputError(
            "`time` must name a date [and time of day], or year, month, day [, hour, minute],"
            f" apart from the value; got {', '.join(options.time)}"
        )
    return given[:length], given[length:]


def _date_formats(date: list[Column], stated: str | None) -> tuple[str, ...]:
    """What the columns of a date may spell, once joined by slashes. The cells rule out the rest."""
    if stated:
        fields = re.findall("%.", stated)
        return ("/".join(fields) if len(fields) == len(date) > 1 else stated,)
    if len(date) != 2 or date[0].seems("year and month") or date[1].role == "month":
        return DATE_ORDERS if len(date) == 1 or date[-1].seems("year") else ("ymd",)
    if not date[1].holds(lambda cell: cell.removesuffix(".0").isdecimal()):
        return ("ymd", "ydm")
    if date[1].role == "day of year":
        return _DAY_IN_YEAR[:1]
    if date[1].role == "month and day":
        return _DAY_IN_YEAR[1:]
    is_padded = date[1].holds(re.compile(r"0\d\d").match)
    return _DAY_IN_YEAR if date[1].role == "day" or is_padded else ("ymd", *_DAY_IN_YEAR)


def _starts_date(column: Column) -> bool:
    return bool(column.dates) or column.seems("year")


def _find_date(columns: list[Column], among: list[Column], labels: list[Column]) -> list[Column]:
    """The column of dates, or the columns of their parts."""
    dated = [one for one in among if one.dates]
    with_name = [one for one in dated if is_time_name(one.name)]
    parts = _find_parts(columns, among)
    found = with_name or dated
    # A time stamp behind the values says when one of them occurred, such as the day's maximum.
    stamps = [one for one in found if one.has_clock]
    day = [one for one in with_name + dated if not one.has_clock][:1]
    day = day or (parts if len(parts) == 3 else [])
    is_behind = day and stamps and has_values(columns[day[-1].at + 1 : stamps[0].at])
    if is_behind and not count_repeats(day + labels):
        return day
    # A date that stays the same from row to row says when the table was made.
    is_constant = all(len({*one.dates}) == 1 < len(one.dates) for one in dated)
    if not with_name and parts and (len(parts) == 3 or is_constant):
        return parts
    if not found:
        found = [one for one in among if DATE_NAME.search(words(one.name))]
        found = [one for one in found if one.holds(_MAY_BE_DATE.match)]
    if not found and not columns[0].cells:
        found = [one for one in among if is_time_name(one.name)][:1]
    # Local time beside UTC, or a date beside a time stamp, is one time written twice.
    if len(found) > 1 and not (dated and np.ptp([one.dates[0] for one in found]) <= DAY):
        choices = _listed([one.name for one in columns], found)
        raise InputError(f"several columns hold dates; set `time` to one of: {choices}")
    date = sorted(found, key=lambda one: (one not in stamps, one.is_utc))[:1]
    return date + _part(among, "day") if date and date[0].seems("year and month") else date


def _find_parts(columns: list[Column], among: list[Column]) -> list[Column]:
    """The year, with the month and the day or with the day of the year, as far as they go."""
    months = month_columns(columns)
    among = [one for one in among if one.at not in months]
    years = [one for one in named(among, "year") if all(map(_MAY_BE_YEAR.fullmatch, one.first[:1]))]
    # Behind the months, "Year" is their mean or their sum, and the years may have no name.
    if months and not any(one.at < min(months) for one in years):
        years = [one for one in among[:1] if one.seems("year")] or years
    if not (year := years[:1]):
        return []
    month, day, day_of_year = (_part(among, role) for role in ("month", "day", "day of year"))
    if month and day:
        return year + month + day
    day_of_year += named(among, "month and day")
    # A "Day" or a "Date" that is more than a day of the month is a day of the year.
    day_of_year += [
        one
        for one in among
        if (one.is_named("day") or words(one.name) in _DATE_WORDS)
        and one.seems("day of year")
        and not one.fits("day")
        and count_repeats(year)
    ]
    if len({*months.values()}) > 2 or (months and not day_of_year and not month):
        return year + day
    return year + (day_of_year[:1] or month)


def _part(among: list[Column], role: str) -> list[Column]:
    """The first column that is named for a part of the time and reads as one, if any."""
    return [one for one in named(among, role) if one.seems(role)][:1]


def _no_dates(names: Row, among: list[Column]) -> str:
    message = f"found no column of dates among: {_listed(names, among)}"
    if not (year := [one for one in among if one.seems("year")][:1]):
        return f"{message}; name it as `time`, if there is one.\n{BY_OTHER_MEANS}"
    labels = ",".join(column_label(one.at, names) for one in whole_time(year, among))
    return f"{message}. If the date is written in parts, set `time` to '{labels}'"


def _find_value(names: Row, among: list[Column]) -> Column:
    among = [one for one in among if one.name and not is_time_name(one.name)]
    # A column that starts empty may hold numbers further down.
    found = [one for one in among if not one.first or Kind.NUMBER in map(kind_of, one.first)]
    if not (found := found or among):
        raise InputError(f"found no column of values among: {listed(names)}")
    if len(found) > 1:
        choices = _listed(names, found)
        raise InputError(f"several columns may hold the values; set `value` to one of: {choices}")
    return found[0]


def _listed(names: Row, columns: list[Column]) -> str:
    return listed(column_label(one.at, names) for one in columns)
