"""GHCN-Daily's .dly files, after section III of NOAA's readme.txt for that data set.

A line holds one month of one element at one station: the station (characters 1-11), the year, the
month and the element (18-21). Then each of 31 days has eight characters: the value (five), and the
flags for its measurement, its quality and its source. Values stay in the file's units.
"""

import re
from pathlib import Path

import numpy as np

from warpframe.climate.records.dates import TIME
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import Quantity, Readings, Source
from warpframe.climate.records.selection import RowSelector, listed, no_match
from warpframe.errors import InputError
from warpframe.tables.decoding import first_line, numbered_lines
from warpframe.tables.table_files import RowBlock

_START = re.compile(r"([\w-]{11})(\d{4})(0[1-9]|1[0-2])([A-Z][A-Z\d]{3})(?=[ \d-]{4}\d)")
_VALUE = re.compile(r" *-?[0-9]+")
_DAY = np.dtype([("value", "U5"), ("measurement", "U1"), ("quality", "U1"), ("source", "U1")])
_NO_VALUE = -9999


def is_ghcn_daily(path: Path) -> bool:
    """Whether a file starts with a month of GHCN-Daily."""
    return bool(_START.match(first_line(path)))


def read_ghcn_daily(source: Source, options: ReadOptions) -> list[Readings]:
    """The elements that `value` names, without the days that failed a quality check."""
    elements: dict[str, RowBlock] = {}
    for number, line in numbered_lines(source.path, options.encoding):
        # An editor may have cut the last day's blank flags off.
        days = line[21:].ljust(248)
        start = _START.match(line)
        values = (days[at : at + 5] for at in range(0, 248, 8))
        if not start or len(days) > 248 or not all(map(_VALUE.fullmatch, values)):
            raise InputError(f"line {number} is not a whole month of GHCN-Daily")
        months = elements.setdefault(start[4], RowBlock([], []))
        months.lines.append(number)
        months.rows.append([*start.groups(), days])
    source.settings["time"] = ["year", "month", "day"]
    source.may_hide_gaps = False
    record = []
    for name in options.values:
        wanted = name or (options.where or {}).get("element")
        if wanted is None and len(elements) > 1:
            raise InputError(
                f"it holds several elements; set `value` to one of: {listed(elements)}"
            )
        element = next(iter(elements)) if wanted is None else wanted.strip().upper()
        if element not in elements:
            raise no_match("element", str(wanted), elements)
        selector = RowSelector(source, ["station", "year", "month", "element"], options)
        months = selector.select(elements[element])
        selector.check()
        record += selector.split(_readings(source, element, months), per_row=31)
    for readings in record:
        readings.keep(~np.isnat(readings.times))
    return record


def _readings(source: Source, element: str, months: RowBlock) -> Readings:
    """Thirty-one for each month, with NaT for those that are no days or failed a check."""
    days = np.array(months.column(4), "U248").view(_DAY).reshape(-1, 31)
    starts = np.array([f"{year}-{month}" for _, year, month, *_ in months.rows], "datetime64[M]")
    dates = starts[:, None].astype("datetime64[D]") + np.arange(31)
    values = days["value"].astype(float)
    values[values == _NO_VALUE] = np.nan
    is_day = dates < (starts + 1)[:, None]
    failed = ~np.isnan(values) & ((days["quality"] != " ") | ~is_day)
    source.count_dropped(failed.sum(), "failed a quality check")
    times = np.where(is_day & ~failed, dates, np.datetime64("NaT")).astype(TIME)
    lines = np.array(months.lines, np.uint32).repeat(31)
    return Readings(source, Quantity(element), times.ravel(), values.ravel(), lines)
