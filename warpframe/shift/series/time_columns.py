"""Which columns of a record hold the values, the date and the time of day."""

import re

import attrs
import numpy as np

from warpframe.errors import InputError
from warpframe.shift.series.dates import DAY
from warpframe.shift.series.options import DATE_ORDERS, ReadOptions
from warpframe.shift.series.roles import (
    DATE_NAME,
    ROLES,
    YEAR_AND_MONTH,
    counts_days,
    first_dates,
    fits_role,
    has_clock,
    holds,
    holds_role,
    is_named,
    is_time_name,
    is_utc,
    named_columns,
    role_of,
    roles_after,
)
from warpframe.shift.series.selection import axis_named, is_station_name, listed
from warpframe.shift.series.wide_tables import (
    DateParts,
    is_one_series,
    month_columns,
    parts_in_names,
)
from warpframe.tables.cells import (
    AmbiguousNameError,
    Kind,
    column_label,
    find_column,
    kind_of,
    words,
)
from warpframe.tables.decoding import NoTableError
from warpframe.tables.table_files import Table

_MAY_BE_DATE = re.compile(r"(?!\d\d?:\d\d).*\d")  # it has a digit, and is no time of day
BY_OTHER_MEANS = """\
If the file is no table, read it by other means and pass a pandas Series in Python:
  table = pandas.read_fwf("record.txt")  # or whatever reads it
  series = pandas.Series(table["temp"].to_numpy(), pandas.to_datetime(table["date"]))
  result = warpframe.compare_periods(series, ["1991-2020"], reference="1961-1990")"""


class NoColumnError(InputError):
    """A table is not one of those that the user means, though another file may be."""


@attrs.frozen
class Clock:
    """Columns that may give the time of day: one, or the hour, the minute and the second."""

    columns: tuple[int, ...]
    is_stated: bool = False
    needs_repeats: bool = False
    """Whether it may be the time of an event in the day, unless the dates repeat without it."""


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
    values = _stated_values(table, options)
    labels = [at for at, name in enumerate(names) if is_station_name(name) or axis_named(name)]
    labels += [find_column(name, names) for name in options.where or ()]
    free = [at for at in range(len(names)) if at not in values]
    if options.time:
        date, clock = _stated_time(table, options, values)
    else:
        date, clock = _find_date(table, free, labels), []
    if not date:
        # With the column that the user names, it is the table that the user means.
        is_meant = any(not str(name).isdecimal() for name in options.values if name)
        raise (InputError if is_meant else NoColumnError)(_no_dates(table, free))
    free = [at for at in free if at not in (*date, *clock)]
    clocks = [Clock(tuple(clock), is_stated=True)] if clock else _find_clocks(table, date, free)
    free = [at for at in free if at not in labels and all(at not in c.columns for c in clocks)]
    parts = parts_in_names(table, date)
    if values:
        quantities = [{at: parts.get(at, tuple(date))} for at in values]
    elif parts and is_one_series(parts):
        quantities = [parts]
    else:
        at = _find_value(table, free)
        quantities = [{at: parts.get(at, tuple(date))}]
    return Columns(quantities, tuple(date), _date_formats(table, date, options), clocks)


def _stated_values(table: Table, options: ReadOptions) -> list[int]:
    try:
        return [find_column(name, table.names) for name in options.values if name is not None]
    except AmbiguousNameError as error:
        raise InputError(f"{error}; give its number as `value`") from None
    except InputError as error:
        has_dates = any(
            is_time_name(name) or first_dates(table, at) or holds_role(table, at, "year")
            for at, name in enumerate(table.names)
        )
        raise (NoColumnError if has_dates else NoTableError)(str(error)) from None


def _stated_time(
    table: Table, options: ReadOptions, values: list[int]
) -> tuple[list[int], list[int]]:
    """The columns of the date and of the time of day, among those that the user names."""
    given = []
    for entry in options.time:
        is_one_name = "," not in entry or words(entry) in map(words, table.names)
        given += [
            find_column(name, table.names)
            for name in ([entry] if is_one_name else entry.split(","))
        ]
    roles = [role_of(table.names[at]) for at in given]
    if "year" in roles and all(roles) and len({*roles}) == len(roles) and not options.date_format:
        given.sort(key=lambda at: list(ROLES).index(role_of(table.names[at])))
    elif len(given) == 2 and not _starts_date(table, given[0]) and _starts_date(table, given[1]):
        given.reverse()
    first, *rest = given
    if not rest or is_named(table.names[rest[0]], "clock"):
        length = 1
    elif holds(table, first, YEAR_AND_MONTH.fullmatch) and not options.date_format:
        length = 2
    elif first_dates(table, first):
        length = 1
    elif is_named(table.names[first], "year") or holds_role(table, first, "year"):
        length = 2 if options.date_format == "%Y/%j" or counts_days(table, rest[0]) else 3
    else:
        length = 1 if len(given) == 2 else 3
    if len(given) > length + 3 or {*values} & {*given} or len({*given}) < len(given):
        raise InputError(
            "`time` must name a date [and time of day], or year, month, day [, hour, minute],"
            f" apart from the value; got {', '.join(options.time)}"
        )
    return given[:length], given[length:]


def _date_formats(table: Table, date: list[int], options: ReadOptions) -> tuple[str, ...]:
    if options.date_format:
        return (options.date_format,)
    if len(date) == 2 and not holds(table, date[0], YEAR_AND_MONTH.fullmatch):
        if any(is_named(table.names[date[1]], role) for role in ("day of year", "day")):
            return ("%Y/%j",)
        return ("ymd",) if role_of(table.names[date[1]]) else ("ymd", "%Y/%j")
    return DATE_ORDERS if len(date) == 1 or holds_role(table, date[-1], "year") else ("ymd",)


def _starts_date(table: Table, at: int) -> bool:
    return bool(first_dates(table, at)) or holds_role(table, at, "year")


def _find_date(table: Table, among: list[int], labels: list[int]) -> list[int]:
    """The column of dates, or the columns of their parts."""
    names = table.names
    dated = {at: moments for at in among if (moments := first_dates(table, at))}
    named = [at for at in dated if is_time_name(names[at])]
    parts = _find_parts(table, among)
    found = named or list(dated)
    stamps = [at for at in found if has_clock(table, at)]
    # A time stamp behind the values says when one of them occurred, such as the day's maximum.
    day = [at for at in (*named, *dated) if not has_clock(table, at)][:1]
    if not day and len(parts) == 3:
        day = parts
    is_behind = bool(day and stamps) and _has_values_between(table, max(day), stamps[0])
    if is_behind and not _repeats(table, [*day, *labels]):
        return day
    if not named and parts and (len(parts) == 3 or not dated):
        return parts
    if not found:
        found = [at for at in among if DATE_NAME.search(words(names[at]))]
        found = [at for at in found if holds(table, at, _MAY_BE_DATE.match)]
    if not found and not table.layout.sample:
        found = [at for at in among if is_time_name(names[at])][:1]
    # Local time beside UTC, or a date beside a time stamp, is one time written twice.
    if len(found) > 1 and not (dated and np.ptp([dated[at][0] for at in found]) <= DAY):
        raise InputError(
            f"several columns hold dates; set `time` to one of: {_listed(table, found)}"
        )
    date = sorted(found, key=lambda at: (at not in stamps, is_utc(names[at])))[:1]
    if date and holds(table, date[0], YEAR_AND_MONTH.fullmatch):
        date += _part(table, among, "day")
    return date


def _find_parts(table: Table, among: list[int]) -> list[int]:
    """The year, with the month and the day or with the day of the year, as far as they go."""
    # Behind twelve months, "Year" is their mean, and the years may have no name.
    years = [at for at in named_columns(table, among, "year") if _may_hold_years(table, at)]
    if month_columns(table):
        years += [at for at in among[:1] if holds_role(table, at, "year")]
    if not (year := years[:1]):
        return []
    month, day, day_of_year = (_part(table, among, r) for r in ("month", "day", "day of year"))
    if month and day:
        return year + month + day
    if month_columns(table):
        return year + day
    # "Day" beyond 31 is the day of the year.
    day_of_year += [
        at
        for at in named_columns(table, among, "day")
        if holds_role(table, at, "day of year")
        and not all(fits_role(cell, "day") for cell in table.sample(at))
    ]
    return year + (day_of_year[:1] or month)


def _may_hold_years(table: Table, at: int) -> bool:
    return all(re.fullmatch(r"\d\d+(\.0)?", cell) for cell in table.sample(at)[:1])


def _part(table: Table, among: list[int], role: str) -> list[int]:
    """The first column that is named for a part of the time and reads as one, if any."""
    return [at for at in named_columns(table, among, role) if holds_role(table, at, role)][:1]


def _has_values_between(table: Table, first: int, last: int) -> bool:
    return any(
        not is_time_name(table.names[at]) and holds(table, at, lambda c: kind_of(c) is Kind.NUMBER)
        for at in range(first + 1, last)
    )


def _repeats(table: Table, columns: list[int]) -> bool:
    """Whether two of the first rows agree in these columns."""
    rows = [tuple(tuple(row[at : at + 1]) for at in columns) for _, row in table.layout.sample]
    return len(set(rows)) < len(rows)


def _no_dates(table: Table, among: list[int]) -> str:
    message = f"found no column of dates among: {_listed(table, among)}"
    date = [at for at in among if holds_role(table, at, "year")][:1]
    if not date:
        return f"{message}; name it as `time`, if there is one.\n{BY_OTHER_MEANS}"
    for role in ("month", "day", "clock", "minute"):
        if (at := date[-1] + 1) in among and _repeats(table, date):
            if role == "month" and counts_days(table, at) and holds_role(table, at, "day of year"):
                date.append(at)
                break
            if holds_role(table, at, role):
                date.append(at)
    labels = ",".join(column_label(at, table.names) for at in date)
    return f"{message}. If the time starts with the year, set `time` to '{labels}'"


def _find_clocks(table: Table, date: list[int], among: list[int]) -> list[Clock]:
    if len(date) == 1 and has_clock(table, date[0]):
        return []
    among = [at for at in among if not first_dates(table, at)]
    lacks_day = roles_after(table, date)[0] != "clock" and not month_columns(table)
    clocks = []
    for at in (named := named_columns(table, among, "clock")):
        # Anywhere else, "min" is a minimum and "mm" is rain.
        minute = named_columns(table, [at + 1] if at + 1 in among else [], "minute")
        second = named_columns(table, [at + 2] if minute and at + 2 in among else [], "second")
        # As in: Date, Max, Time, Min, Time.
        is_of_event = table.names.count(table.names[at]) > 1 and _has_values_between(
            table, max(date), at
        )
        needs_repeats = lacks_day or is_of_event
        if minute and not holds(table, at, lambda cell: ":" in cell):
            clocks.append(Clock((at, *minute, *second), needs_repeats=needs_repeats))
        clocks.append(Clock((at,), needs_repeats=needs_repeats))
    for at in among:
        if at not in named and holds(table, at, lambda cell: re.match(r"\d\d?:\d\d", cell)):
            is_apart = _has_values_between(table, max(date), at)
            if not table.layout.header:
                clocks.append(Clock((at,), needs_repeats=lacks_day or is_apart))
            elif at == max(date) + 1:  # it may be the sunrise
                clocks.append(Clock((at,), needs_repeats=True))
    return clocks


def _find_value(table: Table, among: list[int]) -> int:
    among = [at for at in among if table.names[at] and not is_time_name(table.names[at])]
    # A column that starts empty may hold numbers further down.
    found = [
        at for at in among if not table.sample(at) or Kind.NUMBER in map(kind_of, table.sample(at))
    ] or among
    if not found:
        raise InputError(f"found no column of values among: {listed(table.names)}")
    if len(found) > 1:
        raise InputError(
            f"several columns may hold the values; set `value` to one of: {_listed(table, found)}"
        )
    return found[0]


def _listed(table: Table, columns: list[int]) -> str:
    return listed(column_label(at, table.names) for at in columns)
