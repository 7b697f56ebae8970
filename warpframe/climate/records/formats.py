"""The one list of the formats in which a record may come."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from warpframe.climate.records import dated_tables, ghcn_daily, isd
from warpframe.climate.records.netcdf.reading import read_netcdf
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import Field, Readings, Source
from warpframe.tables.decoding import file_kind


class Format(NamedTuple):
    """A kind of file."""

    recognises: Callable[[Path], bool]
    """Tells it by its content."""
    read: Callable[[Source, ReadOptions], Sequence[Readings | Field]]
    """Gives the readings of each value or each station asked for, and fills in the account."""
    file_names: Sequence[str]
    """What such a file is called in a folder."""


_TABLES = ("*.csv", "*.tsv", "*.tab", "*.txt", "*.dat", "*.op", "*.gz", "*.xlsx", "*.xlsm")

FORMATS = (
    Format(lambda path: file_kind(path) == "netcdf", read_netcdf, ["*.nc", "*.nc4"]),
    Format(ghcn_daily.is_ghcn_daily, ghcn_daily.read_ghcn_daily, ["*.dly"]),
    Format(isd.is_isd, isd.read_isd, ["??????-?????-[12][0-9][0-9][0-9]"]),
    Format(lambda _: True, dated_tables.read_dated_table, _TABLES),
)


def format_of(path: Path) -> Format:
    """The first format that recognises a file."""
    return next(known for known in FORMATS if known.recognises(path))
