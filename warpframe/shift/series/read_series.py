"""Reading a dated record from users' files, with an account of what was left out."""

import json
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from warpframe.errors import InputError, WarpframeWarning, located
from warpframe.files import digest
from warpframe.shift.series.codes import drop_codes
from warpframe.shift.series.dated_tables import read_dated_table
from warpframe.shift.series.netcdf import read_netcdf
from warpframe.shift.series.options import ReadOptions
from warpframe.shift.series.readings import Readings
from warpframe.shift.series.repeats import merge
from warpframe.shift.series.sources import Files, find_files
from warpframe.tables.cells import words
from warpframe.tables.decoding import file_kind

__all__ = ["ReadOptions", "describe_reading", "find_files", "read_series"]


def read_series(
    files: Files,
    *,
    value: str | None = None,
    time: str | Sequence[str] | None = None,
    scale: float = 1,
    missing: float | str | Sequence[float | str] = (),
    keep: float | Sequence[float] = (),
    station: str | None = None,
    duplicates: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    date_format: str | None = None,
    sheet: str | None = None,
) -> xr.DataArray:
    r"""Read dated measurements from text files (gzipped or not), .xlsx workbooks or NetCDF.

    The reader finds what the options leave unsaid, and stops where a file could mean two things.

    Parameters
    ----------
    files : path or list of paths
        Files, folders, or patterns such as ``"data/*.csv"``.
    value : str, optional
        The column or variable to read, in any letter case. Needed where there are several.
        Columns without a header are called "1", "2", and so on.
    time : str or list of str, optional
        The column of dates; a date and a time of day; or year, month, day, hour and minute,
        as far as they go.
    scale : float, default 1
        Multiplies the values: 0.1 for tenths of a degree.
    missing : number, str or list of them, optional
        What stands for no value, before scaling, besides empty cells, NA, -999, -9999 and the like.
    keep : number or list of numbers, optional
        Real values that would be taken for such codes.
    station : str, optional
        The station to read from a file that holds several.
    duplicates : {"first", "last"}, optional
        Which value counts where one time has several. By default that is an error within a
        file; between files the first counts, with a warning.
    encoding : str, optional
        The encoding of text files, such as "cp1250".
    separator : str, optional
        One character, "tab" or "whitespace".
    decimal : {".", ","}, optional
        The decimal mark.
    header : int, optional
        The line of the column names, counted from 1; 0 if there is none.
    date_format : str, optional
        "dmy", "mdy" or "ymd"; a `strptime` pattern; or "excel", "unix" or "unix-ms" for counts.
    sheet : str, optional
        The worksheet to read.

    Returns
    -------
    xarray.DataArray
        The values over ``time``, sorted, without missing ones. Times with an offset are in UTC.
        The attributes ``rows_read`` and ``rows_dropped`` are counts, and ``sources`` is JSON text:
        each file's ``name``, ``sha256``, ``rows``, ``dropped`` by reason, and how it was read.

    Examples
    --------
    >>> import pathlib
    >>> import warpframe as wf
    >>> text = "Datum;Temp\n30.01.2020;1,5\n31.01.2020;-999\n01.02.2020;-2,0\n"
    >>> _ = pathlib.Path("station.csv").write_text(text)
    >>> series = wf.read_series("station.csv", value="temp")
    >>> series.values
    array([ 1.5, -2. ])
    >>> series.attrs["rows_read"], series.attrs["rows_dropped"]
    (3, 1)
    """
    options = ReadOptions(
        value=value,
        time=time,
        scale=scale,
        missing=missing,
        keep=keep,
        station=station,
        duplicates=duplicates,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        date_format=date_format,
        sheet=sheet,
    )
    record = [_read_file(path, options) for path in find_files(files)]
    _check_one_quantity(record)
    rows = [readings.values.size + readings.dropped.total() for readings in record]
    drop_codes(record, options)
    times, values = merge(record, options.duplicates)
    _warn(record)
    name = record[0].found["value"]
    attributes = {
        "long_name": name,
        "rows_read": sum(rows),
        "rows_dropped": sum(rows) - values.size,
        "sources": json.dumps(list(map(_account, record, rows)), ensure_ascii=False),
    }
    if "units" in record[0].found and options.scale == 1:
        attributes["units"] = record[0].found["units"]
    # Dividing by 10 gives 0.3 where multiplying by 0.1 gives 0.30000000000000004.
    divisor = 1 / options.scale
    values = values / divisor if divisor.is_integer() else values * options.scale
    return xr.DataArray(values, {"time": times}, "time", name.replace("/", "_"), attributes)


def describe_reading(series: xr.DataArray) -> str:
    """What `read_series` read, and what it dropped and why, in a few lines."""
    sources = json.loads(series.attrs["sources"])
    where = sources[0]["name"] if len(sources) == 1 else f"{len(sources):,} files"
    days = series["time"].values.astype("datetime64[D]")
    span = f", {days[0]} to {days[-1]}" if days.size else ""
    clocks = dict.fromkeys(" + ".join(source["time"]) for source in sources)
    lines = [
        f"Read {series.size:,} values of {series.attrs['long_name']!r} from {where}{span}"
        f" (time from {' or '.join(map(repr, clocks))})."
    ]
    stations = dict.fromkeys(source["station"] for source in sources if source["station"])
    if len(stations) > 1:
        lines.append(f"Joined {len(stations)} stations: {'; '.join(stations)}.")
    dropped = sum((Counter[str](source["dropped"]) for source in sources), Counter[str]())
    if dropped:
        reasons = ", ".join(f"{reason} ({count:,})" for reason, count in dropped.most_common())
        lines.append(
            f"Dropped {dropped.total():,} of {series.attrs['rows_read']:,} rows: {reasons}."
        )
    return "\n".join(lines)


def _read_file(path: Path, options: ReadOptions) -> Readings:
    with located(path):
        readings = (read_netcdf if file_kind(path) == "netcdf" else read_dated_table)(path, options)
    readings.drop(~np.isfinite(readings.values), "no value")
    if readings.drop(np.isnat(readings.times), "no time"):
        readings.warnings.append("values without a time are dropped")
    return readings


def _check_one_quantity(record: Sequence[Readings]) -> None:
    for key in ("value", "units"):
        named = {words(one.found[key]).replace(" ", ""): one for one in record if key in one.found}
        if len(named) > 1:
            one, other, *_ = named.values()
            raise InputError(
                f"the files hold different quantities: {one.found[key]!r} in {one.path},"
                f" {other.found[key]!r} in {other.path}"
            )


def _warn(record: Sequence[Readings]) -> None:
    """One warning for each message, however many files raise it."""
    paths: dict[str, list[Path]] = {}
    for readings in record:
        for message in readings.warnings:
            paths.setdefault(message, []).append(readings.path)
    for message, (first, *others) in paths.items():
        more = f" and {len(others)} more" if others else ""
        warnings.warn(f"{first}{more}: {message}", WarpframeWarning, stacklevel=3)


def _account(readings: Readings, rows: int) -> dict[str, Any]:
    return {
        "name": readings.path.name,
        "sha256": digest(readings.path),
        "rows": rows,
        "dropped": dict(readings.dropped),
        **readings.found,
    }
