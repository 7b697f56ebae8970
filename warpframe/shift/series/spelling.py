"""One date or one time of day, as people spell it."""

import datetime
import re

from warpframe.tables.candidate_parsers import BadCellError
from warpframe.tables.cells import words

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
_EPOCH = datetime.date(1970, 1, 1).toordinal()


def split_moment(text: str) -> tuple[str, str]:
    """The date and the time of day in a cleaned cell."""
    gap = _CLOCK_START.search(text, 6)
    return (text[: gap.start()], text[gap.end() :]) if gap else (text, "")


def has_short_year(text: str) -> bool:
    """Whether a date leaves its century unsaid."""
    return not re.search(r"\d{4}", text)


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
    return (date.toordinal() - _EPOCH) * DAY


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
