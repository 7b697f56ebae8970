"""The columns that a user names in a table of curves, and reading a file into a DataFrame."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np
import pandas as pd

from warpframe.errors import InputError
from warpframe.tables.cells import find_column, matching_names, words
from warpframe.tables.options import TableOptions
from warpframe.tables.warp_tables import ID_NAME, TIME_NAME, read_cells

Column: TypeAlias = str | int


@attrs.frozen
class Columns:
    """The keywords of `register_curves` that say where in a table the curves are."""

    curve: Column | Sequence[Column] | None = None
    dim: Column | None = None
    value: Column | None = None
    sheet: str | None = None

    def find(self, names: list[str]) -> tuple[list[int], list[int], list[int]]:
        """The positions of the labels, of the times and of the values, where they are known."""
        given: Any = [] if self.curve is None else self.curve
        if isinstance(given, str) and not matching_names(given, names):
            given = given.split(",")
        curve = [_position(each, names) for each in (given if np.ndim(given) else [given])]
        time, value = ([] if c is None else [_position(c, names)] for c in (self.dim, self.value))
        if len({*curve, *time, *value}) < len(curve + time + value):
            raise InputError("`curve`, `dim` and `value` must all be different columns")
        # Among several columns of values, x is as likely a position as the time.
        pattern = re.compile(r"t|time( \w+)?") if value else TIME_NAME
        named = [at for at, name in enumerate(names) if pattern.fullmatch(words(name))]
        named = [at for at in named if at not in curve + value]
        return curve, time or (named if len(named) == 1 else []), value


def read_table(path: Path, columns: Columns | None = None) -> pd.DataFrame:
    """A file's table. Columns that are not asked for stay text, and missing names are empty."""
    cells = read_cells(path, TableOptions(sheet=columns.sheet) if columns else None)
    names = cells.names if cells.header else [""] * len(cells.names)
    curve, time, value = columns.find(names) if columns else ([], [], [])
    # Text among the numbers of a later column is a mistake, which `cells.numbers` reports.
    numeric = value or [
        at
        for at, name in enumerate(cells.names)
        if at not in curve + time
        and not names_curves(name)
        and (cells.holds_numbers(at) or (at > 0 and not cells.holds_remarks(at)))
    ]
    numeric = numeric + [at for at in time if cells.holds_numbers(at)]
    table: dict[int, Any] = {at: cells.labels(at) for at in range(len(names))}
    table |= dict(zip(numeric, cells.numbers(numeric).T, strict=True))
    return pd.DataFrame(table).set_axis(names, axis=1)


def names_curves(name: object) -> bool:
    """Whether a column's name, such as "subject" or "id", says that it labels the curves."""
    return bool(ID_NAME.fullmatch(words(str(name))))


def _position(column: Column, names: list[str]) -> int:
    if isinstance(column, str):
        # Beside columns that words name, one that is named "2" is a time or a curve.
        is_number = column.isdecimal() and not all(n.isdecimal() for n in filter(None, names))
        if not (is_number and 1 <= int(column) <= len(names)):
            return find_column(column, names)
    elif isinstance(column, bool) or column not in range(1, len(names) + 1):
        raise InputError(f"give a column's name, or its number from 1, not {column!r}")
    return int(column) - 1
