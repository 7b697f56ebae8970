"""Raw files of the Integrated Surface Database, after NOAA's format document for ISD.

A line is one report. Its first 105 characters, the control and the mandatory section, are fixed.
Times are UTC.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from warpframe.climate.records.dates import Dates
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import Quantity, Readings, Source
from warpframe.climate.records.selection import RowSelector
from warpframe.errors import InputError, choose
from warpframe.tables.decoding import first_line, numbered_lines
from warpframe.tables.table_files import RowBlock

# The start, the stop and the unit of a number in tenths, which is followed by its quality code.
_ELEMENTS = {
    "air_temperature": (87, 92, "degC"),
    "dew_point": (93, 98, "degC"),
    "sea_level_pressure": (99, 104, "hPa"),
    "wind_speed": (65, 69, "m s-1"),
}
_REPORT = re.compile(
    r"\d{4}(?P<usaf>\w{6})(?P<wban>\d{5})(?P<time>\d{12}).[-+]\d{5}"
    r"[-+]\d{6}(?P<type>.{5}).{19}\d{4}.{18}[-+]\d{4}.[-+]\d{4}.\d{5}."
)
_SUSPECT_OR_ERRONEOUS = ["2", "3", "6", "7"]


def is_isd(path: Path) -> bool:
    """Whether a file starts with a report of ISD."""
    return bool(_REPORT.match(first_line(path)))


def read_isd(source: Source, options: ReadOptions) -> list[Readings]:
    """The air temperature, or what `value` names, without the reports that failed a check."""
    reports = RowBlock([], [])
    for number, line in numbered_lines(source.path, options.encoding):
        if not (report := _REPORT.match(line)):
            raise InputError(f"line {number} is not a whole report of ISD")
        reports.lines.append(number)
        reports.rows.append(
            [f"{report['usaf']}-{report['wban']}", report["type"], report["time"], report[0]]
        )
    selector = RowSelector(source, ["station", "report_type"], options)
    reports = selector.select(reports)
    selector.check()
    dates = Dates(["ymd"])
    dates.add(reports.column(2), lambda row: f"line {reports.lines[row]}")
    source.may_hide_gaps = False
    record = []
    for wanted in options.values:
        name = choose("element", wanted or "air_temperature", _ELEMENTS)
        start, stop, units = _ELEMENTS[name]
        cells = [line[start:stop] for line in reports.column(3)]
        values = np.array([np.nan if set(cell) <= set("+9") else int(cell) / 10 for cell in cells])
        failed = np.isin([line[stop] for line in reports.column(3)], _SUSPECT_OR_ERRONEOUS)
        # Such values are marked as infinite until the stations are told apart.
        values[failed & ~np.isnan(values)] = np.inf
        lines = np.array(reports.lines, np.uint32)
        record += selector.split(
            Readings(source, Quantity(name, units), dates.finish(), values, lines)
        )
        source.settings |= {"time": ["UTC"], "units": units}
    for readings in record:
        readings.drop(np.isinf(readings.values), "failed a quality check")
        readings.drop(np.isnan(readings.values), "no value")
        # A station often sends two kinds of report at once, one of them in whole degrees.
        repeats = pd.Index(readings.times).duplicated(
            "last" if options.duplicates == "last" else "first"
        )
        readings.drop(repeats, "another report of the same time")
    return record
