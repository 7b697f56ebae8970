"""Reading a dated record from users' files."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import xarray as xr

from warpframe.climate.records.account import check_one_record, label_series, warn_of_sources
from warpframe.climate.records.codes import replace_codes
from warpframe.climate.records.formats import format_of
from warpframe.climate.records.joining import join_record
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import Field, Readings, Source
from warpframe.climate.records.selection import NoMatchError
from warpframe.climate.records.sources import Files, open_sources
from warpframe.climate.records.time_columns import BY_OTHER_MEANS, NoColumnError
from warpframe.errors import InputError, located
from warpframe.tables.decoding import NoTableError


def read_series(
    files: Files,
    *,
    value: str | Sequence[str] | None = None,
    time: str | Sequence[str] | None = None,
    scale: float = 1,
    missing: float | str | Sequence[float | str] = (),
    replace: Mapping[Any, float] | str | Sequence[str] | None = None,
    keep: float | Sequence[float] = (),
    station: str | None = None,
    where: Mapping[str, str | float] | str | Sequence[str] | None = None,
    duplicates: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    date_format: str | None = None,
    sheet: str | None = None,
) -> xr.DataArray:
    r"""Read dated measurements from tables, NetCDF, or NOAA's GHCN-Daily and ISD files.

    The reader finds what the options leave unsaid, and stops where a file could mean two things.

    Parameters
    ----------
    files : path or list of paths
        Files, folders, zip archives, or patterns such as ``"data/*.csv"``.
    value : str or list of str, optional
        The column or variable to read, in any letter case. Needed where there are several.
        Any column can be named by its number, from "1". Two or more are read side by side,
        along the dimension ``station``.
    time : str or list of str, optional
        The column of dates; a date and a time of day; year and day of the year; or year, month,
        day, hour and minute, as far as they go.
    scale : float, default 1
        Multiplies the values: 0.1 for tenths of a degree.
    missing : number, str or list of them, optional
        What stands for no value, before scaling, besides empty cells, NA, -999, -9999 and the like.
    replace : dict, optional
        Codes that stand for a value, before scaling: ``{"T": 0}`` or ``"T=0"`` for a trace of rain.
    keep : number or list of numbers, optional
        Real values that would be taken for a code of no value.
    station : str, optional
        The station to read from a file that holds several, or "all" for every station or grid cell.
    where : dict, optional
        The value that a column must have, as in ``{"element": "TMIN"}`` or ``"element=TMIN"``.
        In NetCDF, the value of a coordinate; only for a position on the map is the nearest taken.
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
        "dmy", "mdy", "ymd" or "yymmdd"; a `strptime` pattern; or "excel", "unix" or "unix-ms".
    sheet : str, optional
        The worksheet to read.

    Returns
    -------
    xarray.DataArray
        The values over ``time``, sorted, without missing ones. Times with an offset are in UTC.
        A record at many places has their dimensions too, and NaN in its gaps.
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
    keywords = {name: given for name, given in locals().items() if name != "files"}
    return open_series(files, ReadOptions(**keywords)).load()


def open_series(files: Files, options: ReadOptions) -> xr.DataArray:
    """What `read_series` gives, but the values at many places are read only when asked for.

    Opening goes through the files once, in bounded memory, to count gaps and find codes. So open
    them once: the result and its ``isel`` parts hold no open file, and can be sent to workers.
    """
    if options.every_station and len(options.values) > 1:
        raise InputError("give either several columns as `value`, or 'all' as `station`")
    with ExitStack() as temporary_files:
        sources = open_sources(files, temporary_files)
        record = _read_sources(sources, options)
        for part in record:
            replace_codes(part, options)
        check_one_record(record, options)
        series = label_series(join_record(record, options), sources, record, options)
        if any(isinstance(part, Field) and part.source.is_packed for part in record):
            series.load()
    warn_of_sources(sources)
    return series


def _read_sources(sources: Sequence[Source], options: ReadOptions) -> list[Readings | Field]:
    """The readings of all the files that have any of those asked for."""
    record: list[Readings | Field] = []
    errors: list[InputError] = []
    for source in sources:
        parts: Sequence[Readings | Field] = ()
        try:
            with located(source.name):
                parts = format_of(source.path).read(source, options)
        except NoMatchError as error:
            source.left_out = "nothing that is asked for"
            errors.append(error)
        except (NoColumnError, NoTableError) as error:
            is_notes = isinstance(error, NoTableError) and source.name.lower().endswith(".txt")
            source.left_out = "notes" if is_notes else "no such record"
            if not is_notes:
                reason = str(error).removeprefix(f"{source.name}: ").partition("\n")[0]
                source.warnings.append(f"left out: {reason}")
            if isinstance(error, NoTableError):
                error.args = (f"{error}.\n{BY_OTHER_MEANS}",)
            if not (is_notes or source.in_folder):
                raise
            errors.insert(len(errors) if is_notes else 0, error)
        source.rows = sum(part.size for part in parts) + source.dropped.total()
        record += parts
    if not record:
        raise errors[0] if errors else InputError(f"{sources[0].name}: there are no stations")
    return record
