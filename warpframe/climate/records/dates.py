"""Dates and times of day as people spell them, one by one and as a column."""

import datetime
import functools
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warpframe.climate.records.options import DATE_ORDERS
from warpframe.errors import InputError
from warpframe.tables.candidate_parsers import BadCellError, CandidateParsers
from warpframe.tables.cells import clean, words
from warpframe.tables.numbers import is_no_value, plain_number

Times: TypeAlias = NDArray[np.datetime64]

TIME = np.dtype("datetime64[us]")
NO_TIME = np.iinfo(np.int64).min  # NaT, as an integer
MISSING_MARKS = ("M", "MM")  # as NOAA writes them

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR

# English, French, German, Dutch, Spanish, Italian, Portuguese and Scandinavian, without accents.
_MONTHS = (
    "january janvier januar januari janner enero gennaio janeiro",
    "february fevrier februar februari febrero febbraio fevereiro",
    "march mars marz mrz maart mrt marzo marco marts",
    "april avril abril aprile",
    "may mai mei mayo maggio maio maj",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout augustus agosto augusti",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro desember",
)
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|at|m|[年月日]|mon|tues?|wed|thu(rs?)?|fri|sat|sun|\w+(day|di|tag|dag)"
    r"|dimanche|mittwoch"
)
_ZONE = r"(?:z|utc|gmt)?\s*(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:\s?[:h.]\s?(?P<minute>\d\d)?(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    rf"\s*(?:(?P<half>[ap])\.?m\.?|uhr)?\s*{_ZONE}",
    re.IGNORECASE,
)
_CLOCK_START = re.compile(
    r"(?:(?<=\d)[t_]|,?\s+)(?=\d\d?(?::\d|\s?h|\s?[ap]\.?m|\.\d\d(?:\.\d\d)?$)|\d{6}z?$)"
    r"|(?<=\d)t(?=\d)|(?<=^\d{8})\s?(?=\d\d(?:\d\d){0,2}(?::\d\d)?$)|(?<=^\d{4}-\d\d-\d\d) ",
    re.IGNORECASE,
)
_LINE_NOT_IN_ISO = re.compile(r"\n(?! *(?:\d{4}-\d\d-\d\d|[12]\d{7}$))", re.MULTILINE | re.ASCII)
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
# The length of a step, and the count at the start of 1970.
_COUNTS = {"excel": (DAY, 25569), "unix": (SECOND, 0), "unix-ms": (SECOND // 1000, 0)}
_SHORT_YEARS = "years have two digits, and are taken to be of the last 100 years"
_BARE_NUMBERS = {
    r"[1-5]\d{4}([.,]\d+)?": "excel",
    r"\d\d(0[1-9]|1[0-2])[0-3]\d": "yymmdd",
    r"[12]\d{3}[0-3]\d\d": "%Y%j",
    r"-?\d{9,10}([.,]\d+)?": "unix",
    r"-?\d{12,13}": "unix-ms",
}


def split_moment(text: str) -> tuple[str, str]:
    """The date and the time of day in a cleaned cell."""
    gap = _CLOCK_START.search(text, 6)
    return (text[: gap.start()], text[gap.end() :]) if gap else (text, "")


def is_missing(text: str) -> bool:
    """Whether a cleaned cell of a record says that it has no value."""
    return is_no_value(text) or text.upper() in MISSING_MARKS


@functools.lru_cache(maxsize=4096)
def read_day(text: str, order: str) -> int:
    """A date in microseconds since 1970. `order`, such as "dmy", settles what is left open."""
    if compact := re.fullmatch(r"([12]\d{3})(\d\d)/?(\d\d)?", text):
        text = " ".join(compact.groups(""))
    elif re.fullmatch(r"[-+]?\d+([.,]\d+)?", text) and not re.fullmatch(r"[12]\d{3}", text):
        raise _not_a_date(text)
    without_accents = text if text.isascii() else words(re.sub("[년월일]", " ", text))
    tokens = re.findall(r"\d+|[^\W\d]+", without_accents)
    numbers = [token for token in tokens if token.isdecimal()]
    names = [t for t in map(str.lower, tokens) if not t.isdecimal() and not _FILLER.fullmatch(t)]
    if not 1 <= len(numbers) + len(names) <= 3 or len(names) > 1 or not numbers:
        raise BadCellError("is not a date")
    if len(numbers[0]) == 4:
        order = "ydm" if order == "ydm" else "ymd"
    elif len(numbers[-1]) == 4 and order == "ymd":
        order = "dmy" if names or len(numbers) < 3 else ""
    elif len(numbers) + len(names) < 3 and len(numbers[-1]) != 4:
        raise BadCellError("is not a date: it lacks a year or a day")
    if len(numbers) + len(names) < 3:
        order = order.replace("d", "")
    if names:
        order = order.replace("m", "")
    parts = dict(zip(order, numbers, strict=False))
    try:
        month = MONTH_NUMBERS[names[0]] if names else int(parts.get("m", 1))
        date = datetime.date(_full_year(parts["y"]), month, int(parts.get("d", 1)))
    except (KeyError, ValueError, OverflowError):
        raise BadCellError("is not a date, or not in the order of the other dates") from None
    return (date - _EPOCH.date()).days * DAY


@functools.lru_cache(maxsize=4096)
def read_clock(text: str) -> int:
    """A time of day in microseconds since midnight, in UTC if it carries an offset."""
    if compact := re.fullmatch(
        r"(\d\d?)(\d\d)(\d\d)? ?(z|utc|gmt|[-+][\d:]+)?", text, re.IGNORECASE
    ):
        text = f"{compact[1]}:{compact[2]}:{compact[3] or '00'}{compact[4] or ''}"
    if not (match := _CLOCK.fullmatch(text.removesuffix(".0") or "0")):
        raise BadCellError("does not hold a time of day such as 14:30, 2:30 PM or 14:30+01:00")
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second >= 61:
        raise BadCellError("holds a time of day that does not exist")
    offset = int(match["hours"] or 0) * 60 + int(match["minutes"] or 0)
    minute -= -offset if match["sign"] == "-" else offset
    return hour * HOUR + round((minute * 60 + second) * SECOND)


def _full_year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    if len(digits) != 2:
        raise ValueError(digits)
    this_year = datetime.date.today().year
    return this_year - (this_year - int(digits)) % 100


def read_moment(cell: str, convention: str) -> int:
    """A cell in microseconds since 1970, under an order, a kind of count or a strptime pattern."""
    text = clean(cell)
    if not text[:1].isdigit() and is_missing(text):
        return NO_TIME
    if convention == "yymmdd":
        if not text.isdecimal() or len(text) > 6:
            raise BadCellError(f"is not a date in the format {convention!r}")
        return read_day("/".join(re.findall("..", text.zfill(6))), "ymd")
    if convention in DATE_ORDERS and re.fullmatch(r"\d{4}-\d{3}", text):
        convention = "%Y-%j"  # ISO 8601's ordinal date
    if convention in (*DATE_ORDERS, "ydm"):
        day, clock = split_moment(text.removesuffix(".0") if text[:-2].isdecimal() else text)
        try:
            return read_day(day, convention) + read_clock(clock)
        except BadCellError:
            if text.isdecimal():
                raise _not_a_date(text) from None
            raise
    if convention in _COUNTS:
        step, start = _COUNTS[convention]
        count = plain_number(text)
        if count is None or abs(count - start) * step > 1000 * 365 * DAY:
            raise BadCellError(f"is not a date in the format {convention!r}")
        grain = SECOND if step == DAY else 1  # a fraction of a day is printed rounded
        return round((count - start) * step / grain) * grain
    if convention in ("%Y/%m%d", "%Y/%d%m"):
        text = re.sub(r"/(\d+)$", lambda part: f"/{part[1]:0>4}", text)  # or 101 is October 1
    try:
        moment = datetime.datetime.strptime(text, convention)
    except (ValueError, re.error):
        raise BadCellError(f"is not a date in the format {convention!r}") from None
    if "%j" in convention and moment.strftime("%j") == "001" and text.endswith("366"):
        raise BadCellError("is not a date: that year has 365 days")
    since = moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH
    return since // datetime.timedelta(microseconds=1)


def _not_a_date(number: str) -> BadCellError:
    """The error for a bare number, with the one format in which it would be a likely date."""
    for pattern, date_format in _BARE_NUMBERS.items():
        if re.fullmatch(pattern, number):
            return BadCellError(
                f"is not a date; if it is one, set `date_format` to {date_format!r}"
            )
    return BadCellError("is not a date")


class Dates:
    """Cells of dates, with or without a time of day. A cell without a date gives NaT."""

    def __init__(self, date_formats: Sequence[str]) -> None:
        self._formats = date_formats
        self._parsers = CandidateParsers(date_formats, TIME)
        self.warnings: set[str] = set()

    def add(
        self,
        cells: Sequence[str],
        place: Callable[[int], str],
        needed: NDArray[np.bool_] | None = None,
    ) -> None:
        """Read more cells, as `CandidateParsers.add` does."""
        if self._formats[0] == "yymmdd":
            self.warnings.add(_SHORT_YEARS)
        elif self._formats[0] in DATE_ORDERS:
            if (times := _read_iso(cells)) is not None:
                self._parsers.add_agreed(times)
                return
            day, _ = split_moment(clean(cells[0 if needed is None else int(needed.argmax())]))
            if any(map(str.isdigit, day)) and not re.search(r"\d{4}", day):
                self.warnings.add(_SHORT_YEARS)
        self._parsers.add(cells, read_moment, place, needed)

    def finish(self) -> Times:
        """The dates."""
        outcomes = self._parsers.outcomes()
        if {"ymd", "%Y/%j"} <= {*self._formats}:  # a year, and a number whose name tells nothing
            if "ymd" in outcomes:
                self._check_count(outcomes["ymd"], "M")
                return outcomes["ymd"]
            if [*outcomes] == ["%Y/%j"]:
                self._check_count(outcomes["%Y/%j"], "D")
        if len(outcomes) > 1 and "ymd" in outcomes:
            # A year of two digits passes for a day, but then the record jumps back and forth.
            outcomes = {
                key: times for key, times in outcomes.items() if _in_order(times)
            } or outcomes
        if len(outcomes) > 1:
            parts = "day and month" if {*outcomes} == {"dmy", "mdy"} else "the parts of a date"
            raise InputError(
                f"{self._parsers.ambiguous_cell} is ambiguous, "
                f"and no other date tells {parts} apart;"
                f" set `date_format` to {' or '.join(map(repr, outcomes))}"
            )
        return next(iter(outcomes.values()))

    def _check_count(self, times: Times, unit: str) -> None:
        """Whether that number plainly counts the months ("M") or the days ("D") of a year."""
        times = times[~np.isnat(times)]
        years = times.astype("datetime64[Y]")
        counts = np.unique(times.astype(f"datetime64[{unit}]") - years).astype(int) + 1
        is_one_year, last = np.unique(years).size < 2, counts.max(initial=0)
        if unit == "M" and is_one_year and 1 in counts and last < 12:
            self.warnings.add(
                "the number after the year is taken for the month; set `date_format` to 'ymd' to"
                " agree, or to '%Y/%j' if it is the day of the year"
            )
        # 13 may stand for the whole year, which has 52 or 53 weeks and 73 pentads.
        if unit == "D" and (last in (13, 52, 53, 73) or (counts.size <= 73 and not is_one_year)):
            raise InputError(
                f"the number after the year runs up to {last}, so it is not the month."
                " If it is the day of the year, set `date_format` to '%Y/%j'"
            )


def _read_iso(cells: Sequence[str]) -> Times | None:
    """The quick way, for a block that is all in ISO 8601."""
    if _LINE_NOT_IN_ISO.search("\n" + "\n".join(cells)):
        return None
    try:
        times = pd.to_datetime(np.array(cells, object), format="ISO8601", utc=True, cache=False)
    except ValueError:
        return None
    return np.asarray(times.tz_localize(None), dtype=TIME)


def _in_order(times: Times) -> bool:
    steps = np.diff(times[~np.isnat(times)].astype("datetime64[D]")).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())
