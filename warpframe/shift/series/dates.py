"""Dates and times of day as people spell them, one by one and as a column."""

import datetime
import functools
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warpframe.errors import InputError
from warpframe.shift.series.options import DATE_ORDERS
from warpframe.tables.candidate_parsers import BadCellError, CandidateParsers
from warpframe.tables.cells import clean, words
from warpframe.tables.numbers import is_no_value, read_number

Times: TypeAlias = NDArray[np.datetime64]

TIME = np.dtype("datetime64[us]")
NO_TIME = np.iinfo(np.int64).min  # NaT, as an integer
MISSING_MARKS = ("M", "MM")  # as NOAA writes them

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
MAYBE_A_COUNT = (
    "is not a date; if it is a count of days or seconds, set date_format to"
    " 'excel', 'unix' or 'unix-ms'"
)

# English, French, German, Dutch and Spanish, without accents.
_MONTHS = (
    "january janvier januar januari janner enero",
    "february fevrier februar februari febrero",
    "march mars marz mrz maart mrt marzo",
    "april avril abril",
    "may mai mei mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august aout augustus agosto",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december decembre dezember diciembre",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"st|nd|rd|th|er|of|de|at|[年月日]|mon|tues?|wed|thu(rs?)?|fri|sat|sun|\w+(day|di|tag|dag)"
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
_EPOCH_DAY = datetime.date(1970, 1, 1).toordinal()
_ISO = re.compile(r" *(\d{4}-\d\d-\d\d|[12]\d{7}$)")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
# The length of a step, and the count at the start of 1970.
_COUNTS = {"excel": (DAY, 25569), "unix": (SECOND, 0), "unix-ms": (SECOND // 1000, 0)}


def split_moment(text: str) -> tuple[str, str]:
    """The date and the time of day in a cleaned cell."""
    gap = _CLOCK_START.search(text, 6)
    return (text[: gap.start()], text[gap.end() :]) if gap else (text, "")


def is_missing(text: str) -> bool:
    """Whether a cleaned cell of a record says that it has no value."""
    return is_no_value(text) or text.upper() in MISSING_MARKS


def has_short_year(text: str) -> bool:
    """Whether a date leaves its century unsaid."""
    return not re.search(r"\d{4}", text)


@functools.lru_cache(maxsize=4096)
def read_day(text: str, order: str) -> int:
    """A date in microseconds since 1970. `order`, such as "dmy", settles what is left open."""
    if re.fullmatch(r"[12]\d{3}(\d\d){1,2}", text):
        text = f"{text[:4]} {text[4:6]} {text[6:]}"
    elif re.fullmatch(r"[-+]?\d+([.,]\d+)?", text) and not re.fullmatch(r"[12]\d{3}", text):
        raise BadCellError(MAYBE_A_COUNT)
    tokens = re.findall(r"\d+|[^\W\d]+", text if text.isascii() else _without_accents(text))
    numbers = [token for token in tokens if token.isdecimal()]
    names = [t for t in map(str.lower, tokens) if not t.isdecimal() and not _FILLER.fullmatch(t)]
    if not 1 <= len(numbers) + len(names) <= 3 or len(names) > 1 or not numbers:
        raise BadCellError("is not a date")
    if len(numbers[0]) == 4:
        order = "ymd"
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
        month = _MONTH_NUMBERS[names[0]] if names else int(parts.get("m", 1))
        date = datetime.date(_full_year(parts["y"]), month, int(parts.get("d", 1)))
    except (KeyError, ValueError, OverflowError):
        raise BadCellError("is not a date, or not in the order of the other dates") from None
    return (date.toordinal() - _EPOCH_DAY) * DAY


@functools.lru_cache(maxsize=4096)
def read_clock(text: str) -> int:
    """A time of day in microseconds since midnight, in UTC if it carries an offset."""
    if compact := re.fullmatch(r"(\d\d?)(\d\d)(\d\d)?(z|[-+][\d:]+)?", text, re.IGNORECASE):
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


def _without_accents(text: str) -> str:
    return words(re.sub("[년월일]", " ", text))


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
    if convention in DATE_ORDERS:
        day, clock = split_moment(text)
        try:
            return read_day(day, convention) + read_clock(clock)
        except BadCellError:
            if text.isdecimal():
                raise BadCellError(MAYBE_A_COUNT) from None
            raise
    if convention in _COUNTS:
        step, start = _COUNTS[convention]
        count = read_number(text.replace(",", "."), ".")
        if count is None or abs(count - start) * step > 1000 * 365 * DAY:
            raise BadCellError(f"is not a date in the format {convention!r}")
        grain = SECOND if step == DAY else 1  # a fraction of a day is printed rounded
        return round((count - start) * step / grain) * grain
    try:
        moment = datetime.datetime.strptime(text, convention)
    except (ValueError, re.error):
        raise BadCellError(f"is not a date in the format {convention!r}") from None
    since = moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH
    return since // datetime.timedelta(microseconds=1)


class Dates:
    """Cells of dates, with or without a time of day. A cell without a date gives NaT."""

    def __init__(self, date_format: str | None) -> None:
        self._format = date_format
        self._parsers = CandidateParsers([date_format] if date_format else DATE_ORDERS, TIME)
        self.short_years = False
        """Whether the century had to be guessed."""

    def add(self, cells: Sequence[str], place: Callable[[int], str]) -> None:
        """Read more cells; `place` says where the cell with a given index stands."""
        if self._format in (None, *DATE_ORDERS):
            if (times := _read_iso(cells)) is not None:
                self._parsers.add_agreed(times)
                return
            day, _ = split_moment(clean(cells[0]))
            self.short_years |= not is_missing(day) and has_short_year(day)
        self._parsers.add(cells, read_moment, place)

    def finish(self) -> Times:
        """The dates."""
        outcomes = self._parsers.outcomes()
        if len(outcomes) > 1 and "ymd" in outcomes:
            # A year of two digits passes for a day, but then the record jumps back and forth.
            outcomes = {
                key: times for key, times in outcomes.items() if _in_order(times)
            } or outcomes
        if len(outcomes) > 1:
            parts = "day, month and year" if "ymd" in outcomes else "day and month"
            raise InputError(
                f"{self._parsers.ambiguous_cell} is ambiguous, "
                f"and no other date tells {parts} apart;"
                f" set date_format to {' or '.join(map(repr, outcomes))}"
            )
        return next(iter(outcomes.values()))


def _read_iso(cells: Sequence[str]) -> Times | None:
    """The quick way, for a block that is all in ISO 8601."""
    if not all(map(_ISO.match, cells)):
        return None
    try:
        times = pd.to_datetime(np.array(cells, object), format="ISO8601", utc=True, cache=False)
    except ValueError:
        return None
    return np.asarray(times.tz_localize(None), dtype=TIME)


def _in_order(times: Times) -> bool:
    steps = np.diff(times[~np.isnat(times)].astype("datetime64[D]")).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())
