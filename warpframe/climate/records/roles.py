"""What part of a time a column is, by its name and by its cells."""

import functools
import re
from collections.abc import Callable, Sequence
from contextlib import suppress

import attrs

from warpframe.climate.records.dates import MONTH_NUMBERS, NO_TIME, read_moment, split_moment
from warpframe.climate.records.options import DATE_ORDERS
from warpframe.tables.candidate_parsers import BadCellError
from warpframe.tables.cells import Kind, Row, clean, kind_of, words

_ZONE = r"(local|utc|gmt|lst|hnl|obs|cet|mez)"
ROLES = {
    role: re.compile(rf"({_ZONE} )?({names})( {_ZONE})?")
    for role, names in {
        "year": "(年 )?year|年|yr|yyyy|yy|aaaa|annee|an|jahr|jaar|ano|anno|ar|aar|vuosi|rok",
        "month": "(月 )?month|月|mon|mnth|mth|mo|mm|mois|monat|maand|mes|mese|manad|maned|kk",
        "day of year": r"doy|yday|j ?day|jul(ian)?( ?day)?|day ?of ?(the )?y(ea)?r|ddd|jjj",
        "month and day": "mmdd|ddmm|moda|mmjj|month ?day",
        "day": "(日 )?day|日|day of month|dy|da|dd|jj|jour|tag|dag|dia|giorno|pv",
        "clock": "time|time of day|hour|hr|hh|hhmm|hrmn|heure|zeit|uhrzeit|stunde|uur|tijd|hora"
        "|ora|tid|klo",
        "minute": "minute|min|mn|mi|mm|minuut|minuto",
        "second": "second|sec|ss",
    }.items()
}
_ALSO_WORDS = re.compile("mm|min|mon|an|ar|second|sec|ss|pv|kk|jul|ddd|jj")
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
_FIRST_ROWS = 60


@attrs.define(eq=False)
class Column:
    """A column of a table, with some of its rows."""

    at: int
    name: str
    _rows: Sequence[Row]

    @functools.cached_property
    def cells(self) -> Row:
        """Its cell in each of the rows."""
        return [clean(row[self.at]) if self.at < len(row) else "" for row in self._rows]

    @functools.cached_property
    def first(self) -> Row:
        """Its first cells, without the empty ones."""
        return list(filter(None, self.cells[:_FIRST_ROWS]))

    @functools.cached_property
    def dates(self) -> list[int]:
        """Its first few dates, if most of its first cells are whole dates."""
        cells, moments = self.first[:5], []
        for cell in cells:
            if kind_of(cell) is Kind.DATE or re.match(r"(1[6-9]|20)\d{6}", cell):
                for order in DATE_ORDERS:
                    with suppress(BadCellError):
                        moments.append(read_moment(cell, order))
                        break
        return moments if 2 * len(moments) >= len(cells) and NO_TIME not in moments else []

    @property
    def role(self) -> str:
        """The part of a time that its name is usual for, or nothing."""
        return next(filter(self.is_named, ROLES), "")

    @property
    def is_utc(self) -> bool:
        """Whether its name says that its times are UTC."""
        return bool({"utc", "gmt"} & set(words(self.name).split()))

    @property
    def has_clock(self) -> bool:
        """Whether its dates have times of day other than midnight."""
        return any(split_moment(cell)[1].strip("0:.") for cell in self.first)

    @property
    def counts_days(self) -> bool:
        """Whether, after a year, it tells the day within it and not the month."""
        if self.role:
            return self.role in ("day of year", "month and day", "day")
        if self.holds(lambda cell: _is_month_and_day(cell) or re.fullmatch(r"\d{3}", cell)):
            return True
        numbers = {int(cell) for cell in self.cells if cell.isdecimal()}
        # One such number may be the code for the whole year.
        beyond = {number for number in numbers if number > 13}
        return len(beyond) > 1 or len(beyond) == len(numbers) == 1

    def is_named(self, role: str) -> bool:
        """Whether its name is usual for this part of a time."""
        return bool(ROLES[role].fullmatch(words(self.name)))

    def holds(self, test: Callable[[str], object]) -> bool:
        """Whether most of its first cells pass a test. The others will be named as errors."""
        return 2 * sum(bool(test(cell)) for cell in self.first) > len(self.first)

    def seems(self, role: str) -> bool:
        """Whether most of its first cells could be this part of a time."""
        return self.holds(lambda cell: _fits(cell, role))

    def fits(self, role: str) -> bool:
        """Whether all its cells could be this part of a time."""
        return all(_fits(cell, role) for cell in {*self.cells})


def columns_of(names: Row, rows: Sequence[Row]) -> list[Column]:
    """The columns of these rows."""
    return [Column(at, name, rows) for at, name in enumerate(names)]


def named(among: Sequence[Column], role: str) -> list[Column]:
    """The columns that are named for a part of the time. Local time comes before UTC."""
    return sorted((one for one in among if one.is_named(role)), key=lambda one: one.is_utc)


def is_time_name(name: str) -> bool:
    """Whether a name is usual for the time, or for a part of it."""
    plain = words(name)
    if any(role.fullmatch(plain) for role in ROLES.values()):
        return not _ALSO_WORDS.fullmatch(plain)
    return len(plain.split()) <= 3 and bool(DATE_NAME.search(plain))


def count_repeats(columns: Sequence[Column]) -> int:
    """How many rows agree with an earlier one in these columns."""
    rows = list(zip(*(one.cells for one in columns), strict=True))
    return len(rows) - len(set(rows))


def tell_apart(columns: Sequence[Column], keys: Sequence[Column]) -> bool:
    """Whether columns tell apart the rows that agree in `keys`, but for a slip or two."""
    return 100 * count_repeats([*keys, *columns]) <= count_repeats(keys)


def has_values(columns: Sequence[Column]) -> bool:
    """Whether one of these columns holds measurements."""
    others = (one for one in columns if not is_time_name(one.name))
    return any(one.holds(lambda cell: kind_of(cell) is Kind.NUMBER) for one in others)


def roles_after(date: Sequence[Column]) -> list[str]:
    """The parts of a time that these columns of a date leave unsaid."""
    said = len(date)
    if date[0].seems("year and month"):
        said += 1
    elif (said == 1 and not date[0].seems("year")) or (said == 2 and date[1].counts_days):
        said = 3
    return ["month", "day", "clock", "minute"][min(said, 3) - 1 :]


def whole_time(
    date: Sequence[Column], among: Sequence[Column], labels: Sequence[Column] = ()
) -> list[Column]:
    """A date with the nearest columns that could go on from it until no row repeats, as advice."""
    roles, times = roles_after(date), []
    for wanted in [roles, ["day of year", *roles[2:]]] if roles[0] == "month" else [roles]:
        time = [*date]
        for role in wanted:
            fitting = [one for one in among if one not in time and one.fits(role)]
            if not fitting or tell_apart(time, [*date, *labels]):
                break
            time.append(min(fitting, key=lambda one: abs(one.at - time[-1].at - 0.1)))
        times.append(time)
    time = min(times, key=lambda time: count_repeats([*time, *labels]))
    # Before the year, day and month come in either order, which the whole columns must settle.
    if len(time) > 2 and time[0].at > max(time[1].at, time[2].at) and roles[0] == "month":
        time[:3] = sorted(time[:3], key=lambda one: one.at)
    return time


def _fits(cell: str, role: str) -> bool:
    cell = cell.removesuffix(".0")
    if role == "year":
        return bool(re.fullmatch(r"[12]\d{3}", cell))
    if role == "year and month":
        return bool(re.fullmatch(r"[12]\d{3}([-/]\d\d?|\d\d)", cell))
    if role == "clock" and re.match(r"([01]?\d|2[0-4])[0-5]\d$|\d\d?[:h]\d\d", cell):
        return True
    if role == "day of year" and _is_month_and_day(cell):
        return True
    if cell.isdecimal() and len(cell) < 4:
        return _RANGES[role][0] <= int(cell) <= _RANGES[role][1]
    return role == "month" and (words(cell) in MONTH_NUMBERS or bool(re.match(r"M\d\d$", cell)))


def _is_month_and_day(cell: str) -> bool:
    """Whether a cell is a date without its year: 0214, 02-14, 14.02. or 14-Feb."""
    if re.fullmatch(r"(0?[1-9]|1[0-2])[0-3]\d|\d\d?[-/]\d\d?|\d\d?\.\d\d?\.", cell):
        return True
    name, count = re.subn(r"\d\d?", "", words(cell))
    return count == 1 and name.strip() in MONTH_NUMBERS
