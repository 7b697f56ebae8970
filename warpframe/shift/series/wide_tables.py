"""Tables with a column for each month of a year, or for each day of a month."""

import re
from typing import TypeAlias

import numpy as np

from warpframe.shift.series.dates import MONTH_NUMBERS
from warpframe.shift.series.roles import (
    holds_role,
    is_named,
)
from warpframe.tables.cells import (
    Row,
    words,
)
from warpframe.tables.table_files import Table

DateParts: TypeAlias = tuple[int | str, ...]
"""The columns that spell a date, from the year down. Text is a part that a column's name gives."""


def parts_in_names(table: Table, date: list[int]) -> dict[int, DateParts]:
    """The dates of the columns whose names give the month, or the day, that the rows lack."""
    year, *rest = date
    if not (is_named(table.names[year], "year") or holds_role(table, year, "year")):
        return {}
    if not rest or (len(rest) == 1 and is_named(table.names[rest[0]], "day")):
        return {at: (year, f"{month:02}", *rest) for at, month in month_columns(table).items()}
    if len(rest) == 1 and table.layout.header:
        days = _numbered_columns(table.names, "d|day|v|value", 31)
        return {at: (*date, f"{day:02}") for at, day in days.items()}
    return {}


def is_one_series(parts: dict[int, DateParts]) -> bool:
    """Whether columns make up a stretch of the year. From October to March, the year is unsure."""
    numbers = [int(part) for date in parts.values() for part in date if isinstance(part, str)]
    is_whole = len(numbers) >= 12 or (len(numbers) > 1 and np.ptp([*parts]) == len(numbers) - 1)
    return bool(is_whole and (np.diff(sorted(numbers)) == 1).all() and -11 not in np.diff(numbers))


def month_columns(table: Table) -> dict[int, int]:
    """The month of each column that is named for one, as Jul is, or Tmax_Jul among its like."""
    if not table.layout.header:
        return {}
    groups: dict[tuple[str, ...], dict[int, int]] = {}
    for at, name in enumerate(table.names):
        plain = words(name).split()
        if len(months := [word for word in plain if word in MONTH_NUMBERS]) == 1:
            plain.remove(months[0])
            groups.setdefault(tuple(plain), {})[at] = MONTH_NUMBERS[months[0]]
    found = {
        at: month
        for stem, group in groups.items()
        for at, month in group.items()
        if not stem or len({*group.values()}) > 2
    }
    return found or _numbered_columns(table.names, "m|month|mon", 12)


def _numbered_columns(names: Row, prefixes: str, count: int) -> dict[int, int]:
    """Columns that are called 1, 2, ... or D1, D2, ..., if they go exactly up to `count`."""
    matches = (re.fullmatch(rf"(?:{prefixes})? ?(\d\d?)", words(name)) for name in names)
    numbers = {at: int(match[1]) for at, match in enumerate(matches) if match}
    return numbers if [*numbers.values()] == [*range(1, count + 1)] else {}
