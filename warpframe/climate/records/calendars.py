"""Counts such as "days since 1950-01-01", in the real calendar and in those of climate models.

Times are held as microseconds since 1970 in their own calendar, which is None for the real one.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from warpframe.climate.records.dates import DAY, HOUR, NO_TIME, SECOND, TIME, Times
from warpframe.errors import InputError, choose
from warpframe.warps.grid import Array

_COUNT = "microseconds since 1970-01-01"
_CALENDARS = {
    **dict.fromkeys(("standard", "gregorian", "utc", "tai"), "standard"),
    **dict.fromkeys(("noleap", "no_leap", "365_day", "365"), "noleap"),
    **dict.fromkeys(("all_leap", "366_day", "366"), "all_leap"),
    **dict.fromkeys(("360_day", "360"), "360_day"),
    "proleptic_gregorian": "proleptic_gregorian",
    "julian": "julian",
}
_GREGORIAN_REFORM = np.datetime64("1582-10-15")
_STEPS = {
    "week": 7 * DAY,
    **dict.fromkeys(("day", "d"), DAY),
    **dict.fromkeys(("hour", "hr", "h"), HOUR),
    **dict.fromkeys(("minute", "min"), 60 * SECOND),
    **dict.fromkeys(("second", "sec", "s"), SECOND),
    **dict.fromkeys(("millisecond", "millisec", "msec", "ms"), 1000),
    **dict.fromkeys(("microsecond", "microsec", "us"), 1),
    **dict.fromkeys(("nanosecond", "ns"), 1e-3),
}
_MONTHS = {"month": 1, "year": 12, "yr": 12, "common_year": 12}
_UNITS = re.compile(
    r"""(?P<step>\w+)\s+since\s+
    (?P<year>-?\d{1,4}) ([-/]?(?P<month>\d\d?) ([-/]?(?P<day>\d\d?))?)?
    ([t\s_]+ (?P<hour>\d\d?) (:?(?P<minute>\d\d?) (:?(?P<second>\d\d?(\.\d*)?))?)?)?
    \s*(z|utc|gmt)?\s* ((?P<sign>[-+\s])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?""",
    re.VERBOSE,
)


def decode_counts(counts: NDArray[Any], units: str, calendar: str) -> tuple[Times, str | None]:
    """The times that counts stand for, with NaT for masked ones, and their calendar."""
    calendar = _CALENDARS[choose("calendar", calendar, _CALENDARS)]
    known = ~np.ma.getmaskarray(counts) & np.isfinite(np.ma.getdata(counts))
    times = np.full(counts.shape, NO_TIME)
    try:
        times[known] = _microseconds(np.ma.getdata(counts)[known], units, calendar)
    except (ValueError, OverflowError) as error:
        raise InputError(f"cannot be read as {units!r}: {error}") from None
    is_gregorian = calendar == "standard" and not (times.view(TIME) < _GREGORIAN_REFORM).any()
    return times.view(TIME), None if is_gregorian or calendar == "proleptic_gregorian" else calendar


def as_dates(times: Times, calendar: str | None) -> NDArray[Any]:
    """Times as xarray holds them: as datetime64, or in a model's calendar as cftime's dates."""
    if calendar is None:
        return times
    import cftime

    return np.asarray(cftime.num2date(times.view(np.int64), _COUNT, calendar))


def in_real_calendar(times: Times, calendar: str | None) -> Times | None:
    """The real times that are written as these are, unless one is a day such as February 30."""
    if calendar is None:
        return times
    try:
        return np.array([date.isoformat() for date in as_dates(times, calendar)], dtype=TIME)
    except ValueError:
        return None


def spell_time(time: np.datetime64, calendar: str | None) -> str:
    """One time for a message, without a time of day at midnight."""
    text = str(as_dates(np.array([time], TIME), calendar)[0]).replace("T", " ")
    return text.partition(".")[0].removesuffix(" 00:00:00")


def _microseconds(counts: NDArray[Any], units: str, calendar: str) -> NDArray[np.int64]:
    if not (origin := _UNITS.fullmatch(units.strip().lower())):
        raise ValueError("the units are not like 'days since 1950-01-01'")
    name = origin["step"] if origin["step"] in _STEPS else origin["step"].removesuffix("s")
    month = 12 * int(origin["year"]) + int(origin["month"] or 1) - 1
    day = int(origin["day"] or 1) - 1
    zone = int(origin["hours"] or 0) * 60 + int(origin["minutes"] or 0)
    minutes = int(origin["hour"] or 0) * 60 + int(origin["minute"] or 0)
    minutes += zone if origin["sign"] == "-" else -zone
    clock = round((minutes * 60 + float(origin["second"] or 0)) * SECOND)
    if not 1 <= int(origin["month"] or 1) <= 12 or not 0 <= day <= 30:
        raise ValueError("there is no such date")
    if name in _MONTHS:
        # Months of the calendar, as files mean them, and not UDUNITS' twelfths of a year.
        whole, part = np.divmod((counts.astype(float) * _MONTHS[name]).round(3), 1)
        start, end = (_month_starts(month + whole + later, calendar) for later in (0, 1))
        into = np.minimum(day * DAY, end - start - DAY) + clock
        return np.asarray(start + into + (part * (end - start)).round().astype(np.int64))
    if name not in _STEPS:
        raise ValueError(f"{origin['step']!r} is no unit of time")
    step = _STEPS[name]
    if np.abs(counts.astype(float)).max(initial=0) * step > 2**61:
        raise ValueError("a count is out of range")
    if step < 1:
        elapsed = counts // 1000
    elif counts.dtype.kind == "f" and step >= SECOND:
        # A fraction of a day is stored rounded.
        elapsed = (counts.astype(float) * (step // 1000)).round().astype(np.int64) * 1000
    else:
        elapsed = counts.astype(np.int64) * int(step)
    start = _month_starts(np.array([month]), calendar)
    return np.asarray(start + day * DAY + clock + elapsed.astype(np.int64))


def _month_starts(months: Array, calendar: str) -> NDArray[np.int64]:
    """The first moments of months, which are counted from January of the year 0."""
    import cftime

    dates = [cftime.datetime(int(m // 12), int(m % 12) + 1, 1, calendar=calendar) for m in months]
    return np.asarray(cftime.date2num(dates, _COUNT, calendar), dtype=np.int64)
