"""What part of a time a column is, by its name and by its first cells."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from warpframe.shift.series.dates import MONTH_NUMBERS, NO_TIME, read_moment, split_moment
from warpframe.shift.series.options import DATE_ORDERS
from warpframe.tables.candidate_parsers import BadCellError
from warpframe.tables.cells import (
    Kind,
    kind_of,
    words,
)
from warpframe.tables.table_files import Table

_ZONE = r"(local|utc|gmt|lst|hnl|obs)"
ROLES = {
    role: re.compile(rf"({_ZONE} )?({names})( {_ZONE})?")
    for role, names in {
        "year": "(年 )?year|年|yr|yyyy|yy|aaaa|annee|an|jahr|jaar|ano|anno|ar|aar|vuosi|rok",
        "month": "(月 )?month|月|mon|mnth|mth|mo|mm|mois|monat|maand|mes|mese|manad|maned|kk",
        "day of year": r"doy|yday|j ?day|jul(ian)?( ?day)?|day ?of ?(the )?y(ea)?r|ddd|jjj",
        "day": "(日 )?day|日|day of month|dy|da|dd|jj|jour|tag|dag|dia|giorno|pv",
        "clock": "time|time of day|hour|hr|hh|hhmm|hrmn|heure|zeit|uhrzeit|stunde|uur|tijd|hora"
        "|ora|tid|klo",
        "minute": "minute|min|mn|mi|mm|minuut|minuto",
        "second": "second|sec|ss",
    }.items()
}
_ALSO_WORDS = ("mm", "min", "an", "ar", "second", "sec", "ss", "pv", "kk", "jul", "ddd", "jj")
_RANGES = {
    "month": (1, 12),
    "day of year": (1, 366),
    "day": (1, 31),
    "clock": (0, 24),
    "minute": (0, 59),
}
DATE_NAME = re.compile(
    r"(\b|obs)(date|time|datum|fecha|yyyymm|aaaamm|zeit|epoch)|\b(day|jour|tag)$"
)
YEAR_AND_MONTH = re.compile(r"[12]\d{3}([-/]\d\d?|\d\d)")


def is_time_name(name: str) -> bool:
    """Whether a name is usual for the time, or for a part of it."""
    plain = words(name)
    if role_of(name):
        return plain not in _ALSO_WORDS
    return len(plain.split()) <= 3 and bool(DATE_NAME.search(plain))


def role_of(name: str) -> str:
    """The part of a time that a name is usual for, or nothing."""
    return next((role for role in ROLES if is_named(name, role)), "")


def is_named(name: str, role: str) -> bool:
    """Whether a name is usual for this part of a time."""
    return bool(ROLES[role].fullmatch(words(name)))


def named_columns(table: Table, among: list[int], role: str) -> list[int]:
    """The columns that are named for a part of the time. Local time comes before UTC."""
    found = [at for at in among if is_named(table.names[at], role)]
    return sorted(found, key=lambda at: is_utc(table.names[at]))


def is_utc(name: str) -> bool:
    """Whether a name says that its times are UTC."""
    return bool({"utc", "gmt"} & set(words(name).split()))


def fits_role(cell: str, role: str) -> bool:
    """Whether a cleaned cell could be this part of a time."""
    cell = cell.removesuffix(".0")
    if role == "year":
        return bool(re.fullmatch(r"[12]\d{3}", cell))
    if role == "clock" and re.fullmatch(r"([01]?\d|2[0-4])[0-5]\d", cell):
        return True
    if cell.isdecimal() and len(cell) < 4:
        return _RANGES[role][0] <= int(cell) <= _RANGES[role][1]
    if role == "clock":
        return bool(re.match(r"\d\d?[:h]\d\d", cell))
    return role == "month" and words(cell) in MONTH_NUMBERS


def holds(table: Table, at: int, test: Callable[[str], object]) -> bool:
    """Whether most of a column's first cells pass a test. The others will be named as errors."""
    cells = table.sample(at)
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def holds_role(table: Table, at: int, role: str) -> bool:
    """Whether most of a column's first cells could be this part of a time."""
    return holds(table, at, lambda cell: fits_role(cell, role))


def counts_days(table: Table, at: int) -> bool:
    """Whether the column that follows a year is the day of the year, and not the month."""
    if role := role_of(table.names[at]):
        return role in ("day of year", "day")
    numbers = {int(cell) for cell in table.sample(at) if cell.isdecimal()}
    # One such number may be the code for the whole year.
    beyond = {number for number in numbers if number > 13}
    return len(beyond) > 1 or len(beyond) == len(numbers) == 1


def first_dates(table: Table, at: int) -> list[int]:
    """The first few dates of a column, if most of its first cells are whole dates."""
    cells, moments = table.sample(at)[:5], []
    for cell in cells:
        if kind_of(cell) is Kind.DATE or re.match(r"(1[6-9]|20)\d{6}", cell):
            for order in DATE_ORDERS:
                with suppress(BadCellError):
                    moments.append(read_moment(cell, order))
                    break
    return moments if 2 * len(moments) >= len(cells) and NO_TIME not in moments else []


def has_clock(table: Table, at: int) -> bool:
    """Whether a column of dates has times of day other than midnight."""
    return any(split_moment(cell)[1].strip("0:.") for cell in table.sample(at))


def roles_after(table: Table, date: Sequence[int]) -> list[str]:
    """The parts of a time that these columns of a date leave unsaid."""
    said = len(date)
    if holds(table, date[0], YEAR_AND_MONTH.fullmatch):
        said += 1
    elif (said == 1 and not holds_role(table, date[0], "year")) or (
        said == 2 and counts_days(table, date[1])
    ):
        said = 3
    return ["month", "day", "clock", "minute"][min(said, 3) - 1 :]
