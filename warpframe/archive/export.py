"""CSV files: an ensemble, or a table whose text a spreadsheet must leave as text."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TextIO

import xarray as xr

from warpframe.diagnostics.accumulator import rows_per_block
from warpframe.errors import printable
from warpframe.files import replacing
from warpframe.progress import progress_bar
from warpframe.warps.blocks import block_rows

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec) [a-z]*"
_CONVERTED_BY_SPREADSHEETS = re.compile(
    rf"""\s* ( [=+@-]                                     # a formula
             | [\d.,]+ (e[+-]?\d+)? %? \s* $              # a number, such as 007
             | \d+ [-/:] \d\d? \b                         # a date or a time, such as 1-2
             | \d+ \W? {_MONTH} | {_MONTH} \W? \d         # a date, such as May 2020
             | (true|false) \s* $ )""",
    re.VERBOSE | re.IGNORECASE,
)


def write_table(stream: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Write rows as CSV. Text that a spreadsheet would run or convert gets a leading apostrophe."""
    writer = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_spreadsheet_cell, row) for row in rows)


def _spreadsheet_cell(value: object) -> object:
    if isinstance(value, str):
        guard = "'" if _CONVERTED_BY_SPREADSHEETS.match(value) else ""
        return guard + printable(value, one_line=True)
    return None if isinstance(value, float) and math.isnan(value) else value


def write_csv(paths: xr.DataArray, file: Path) -> None:
    """One path a row, under the header ``path`` and the grid, with every digit kept."""
    grid = paths["t"].values
    with (
        replacing(file) as draft,
        draft.open("w", newline="") as stream,
        progress_bar("writing") as show,
    ):
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["path", *grid.tolist()])
        for rows in block_rows(len(paths), rows_per_block(grid)):
            block = enumerate(paths[rows].values.tolist(), rows.start)
            writer.writerows([number, *values] for number, values in block)
            show(rows.stop, len(paths))
