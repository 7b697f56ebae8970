"""Tables with a column for each month of a year, or for each day of a month."""

import re
from collections.abc import Sequence
from typing import TypeAlias

import attrs
import numpy as np

from warpframe.climate.records.dates import MONTH_NUMBERS
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.roles import Column
from warpframe.tables.cells import Row, clean, words
from warpframe.tables.layout import Layout
from warpframe.tables.numbers import is_word

DateParts: TypeAlias = tuple[int | str, ...]
"""The columns that spell a date, from the year down. Text is a part that a column's name gives."""

_SIGNS = ("i ii iii iv v vi vii viii ix x xi xii", "j f m a m j j a s o n d")
_MONTH_NAMES = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec"
# Alone, other spellings are as likely a code: MAR is Morocco, and the mean annual rainfall.
_PLAIN_MONTH = re.compile(rf"{_MONTH_NAMES}|\w{{4,}}")


def with_months_named(layout: Layout, options: ReadOptions) -> Layout:
    """Without a header, a rising year before exactly twelve numbers means the twelve months."""
    if (layout.header and len(layout.names) >= 12) or options.time not in ((), ("1",)):
        return layout
    sample = [(line, row) for line, row in layout.sample if not _is_note(row)]
    years = [clean(row[0]) for _, row in sample]
    full = [row for _, row in sample if len(row) >= 13]
    are_twelve = not any(any(row[13:]) for row in full)
    are_numbers = any(not any(map(is_word, row)) for row in full)  # other rows may hold a code
    is_most = len(full) >= max(2, len(layout.sample) / 2)
    if not (are_twelve and are_numbers and is_most and years == sorted({*years})):
        return layout
    names = ["year", *_MONTH_NAMES.split("|")]
    return attrs.evolve(layout, names=names, header=0, sample=sample, is_note=_is_note)


def _is_note(row: Row) -> bool:
    """Whether a line is no year with its months. It may give the span of years: 1948 2023."""
    is_year = [bool(re.fullmatch(r"[12]\d{3}(\.0)?", clean(cell))) for cell in row]
    return not is_year[0] or (len(row) < 13 and (all(is_year) or any(map(is_word, row))))


def parts_in_names(columns: Sequence[Column], date: Sequence[Column]) -> dict[int, DateParts]:
    """The dates of the columns whose names give the month, or the day, that the rows lack."""
    year, *rest = date
    if len(rest) > 1 or not (year.is_named("year") or year.seems("year")):
        return {}
    if all(one.is_named("day") for one in rest):
        months = month_columns(columns).items()
        return {at: (year.at, f"{month:02}", *(one.at for one in rest)) for at, month in months}
    days = _numbered(columns, "d|day|v|value", 31)
    return {at: (year.at, rest[0].at, f"{day:02}") for at, day in days.items()}


def is_one_series(parts: dict[int, DateParts]) -> bool:
    """Whether columns make up a stretch of the year. From October to March, the year is unsure."""
    numbers = [int(part) for date in parts.values() for part in date if isinstance(part, str)]
    is_whole = len(numbers) >= 12 or (len(numbers) > 1 and np.ptp([*parts]) == len(numbers) - 1)
    return bool(is_whole and (np.diff(sorted(numbers)) == 1).all() and -11 not in np.diff(numbers))


def month_columns(columns: Sequence[Column]) -> dict[int, int]:
    """The month of each column that is named for one, as Jul is, or Tmax_Jul among its like."""
    names = [words(one.name) for one in columns]
    for start in range(len(names) - 11):
        twelve = names[start : start + 12]
        # Two months in their places vouch for the others, in whatever language.
        known = [MONTH_NUMBERS[n] == m for m, n in enumerate(twelve, 1) if n in MONTH_NUMBERS]
        is_year_before = start > 0 and columns[start - 1].seems("year")
        if " ".join(twelve) in _SIGNS or (len(known) > 1 and all(known) and is_year_before):
            return {start + month: month + 1 for month in range(12)}
    groups: dict[tuple[str, ...], dict[int, int]] = {}
    for at, plain in enumerate(map(str.split, names)):
        if len(months := [word for word in plain if word in MONTH_NUMBERS]) == 1:
            plain.remove(months[0])
            groups.setdefault(tuple(plain), {})[at] = MONTH_NUMBERS[months[0]]
    found = {
        at: month
        for stem, group in groups.items()
        for at, month in group.items()
        if len({*group.values()}) > 2
        or (not stem and ({at - 1, at + 1} & {*group} or _PLAIN_MONTH.fullmatch(columns[at].name)))
    }
    return found or _numbered(columns, "m|month|mon|value", 12)


def _numbered(columns: Sequence[Column], prefixes: str, count: int) -> dict[int, int]:
    """Columns that are called 1, 2, ... or D1, D2, ..., if they go exactly up to `count`."""
    matches = (re.fullmatch(rf"(?:{prefixes})? ?(\d\d?)[月日]?", words(c.name)) for c in columns)
    numbers = {at: int(match[1]) for at, match in enumerate(matches) if match}
    is_named = min(numbers, default=0) > 0  # or they are the numbers of a table without names
    return numbers if is_named and [*numbers.values()] == [*range(1, count + 1)] else {}
