"""Observed warps, and tabulated targets, from a table in any of the usual shapes."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np
import xarray as xr

from warpframe.errors import InputError, WarpframeWarning, located
from warpframe.files import PathLike
from warpframe.tables.candidate_parsers import distinct_cells
from warpframe.tables.cells import Kind, Row, clean, kind_of, words
from warpframe.tables.layout import TableFinder
from warpframe.tables.numbers import Numbers, is_no_value, read_number
from warpframe.tables.options import TableOptions
from warpframe.tables.rescaling import Curves, is_even, onto_one_grid, to_unit_square
from warpframe.tables.table_files import open_table
from warpframe.warps.ensemble import label_paths
from warpframe.warps.grid import Array
from warpframe.warps.own_units import even_times

_PLAIN_T = re.compile(r"t|time|x|grid|argvals")
TIME_NAME = re.compile(rf"({_PLAIN_T.pattern})( \w+)?")  # also "time (s)", and "t_hat"
ID_NAME = re.compile(
    r"(path|id|curve|subject|individual|patient|sample|series|name|label|replicate|trial)"
    r"( ?(id|number))?"
)
_VALUE = re.compile(r"warp|values?|w|gamma|y")


@attrs.frozen
class Cells:
    """A whole table as text."""

    names: Row
    header: int
    lines: list[int]
    rows: list[Row]
    separator: str | None

    def numbers(self, columns: Sequence[int]) -> Array:
        """These columns as an array (row, column), with NaN for an empty cell."""

        def place(index: int) -> str:
            row, column = divmod(index, len(columns))
            return f"line {self.lines[row]}, column {self.names[columns[column]]!r}"

        numbers = Numbers()
        numbers.add([row[at] for row in self.rows for at in columns], place)
        values, _ = numbers.finish(self.separator, "write it without a thousands mark")
        return values.reshape(len(self.rows), len(columns))

    def named(self, pattern: re.Pattern[str]) -> list[int]:
        """The columns whose names match."""
        return [at for at, name in enumerate(self.names) if pattern.fullmatch(words(name))]

    def labels(self, at: int) -> Row:
        """One column as text."""
        return [clean(row[at]) for row in self.rows]

    def holds_remarks(self, at: int) -> bool:
        """Whether a column has words and no number, not even in its name."""
        cells = [cell for cell in self.labels(at) if not is_no_value(cell)]
        return bool(cells) and not any(map(kind_of, [self.names[at], *cells]))

    def holds_numbers(self, at: int) -> bool:
        """Whether most of a column's cells are numbers."""
        cells = [cell for cell in self.labels(at) if not is_no_value(cell)][:100]
        return 2 * sum(kind_of(cell) is Kind.NUMBER for cell in cells) > len(cells)


def read_warp_table(path: PathLike, *, tolerance: float | None = None) -> xr.DataArray:
    """Observed warps (path, t) on [0, 1], from a table in wide or long form on any interval.

    `tolerance` is the largest flaw put down to rounding, as a share of the interval. By default
    it is one step in the last printed decimal.
    """
    if tolerance is not None and not 0 <= tolerance < 1:
        raise InputError(f"tolerance must be at least 0 and less than 1, got {tolerance!r}")
    with located(path):
        cells = read_cells(Path(path))
        if columns := _long_columns(cells):
            grid, values = onto_one_grid(_long_curves(cells, *columns), tolerance)
        else:
            grid, values = to_unit_square(_wide_curves(cells, path), tolerance)
    return label_paths(values, grid)


def read_target_table(path: PathLike, advice_if_wide: str = "") -> tuple[Array, Array]:
    """The points and the values of a tabulated target, from two columns with or without names."""
    with located(path):
        cells = read_cells(Path(path))
        columns = [at for at, name in enumerate(cells.names) if name or len(cells.names) == 2]
        if len(columns) > 2:
            columns = [at for at in columns if not cells.holds_remarks(at)]
        if len(columns) != 2:
            found = f"there are {len(columns)}: {', '.join(cells.names[:10])}"
            if advice_if_wide and len(columns) > 2:
                found += f". {advice_if_wide}"
            raise InputError(f"it needs two columns, t and its values; {found}")
        if cells.named(TIME_NAME) == columns[1:]:
            columns.reverse()
        table = cells.numbers(columns)
        if (gaps := np.argwhere(np.isnan(table))).size:
            row, column = gaps[0]
            name = cells.names[columns[column]]
            raise InputError(f"line {cells.lines[row]}, column {name!r} has no value")
    return table[:, 0].copy(), table[:, 1].copy()


def _is_known_name(name: str) -> bool:
    return words(name) in ("t", "time") or bool(ID_NAME.fullmatch(words(name)))


def read_cells(path: Path, options: TableOptions | None = None) -> Cells:
    """Every cell of a table of warps or of curves. Without `options`, the user can set none."""
    finder = TableFinder(options or TableOptions(), _is_known_name, takes_sheet=options is not None)
    with open_table(path.expanduser(), finder) as table:
        blocks = list(table.blocks())
    if left_out := table.skipped + table.irregular:
        reasons = ", ".join(f"{reason} ({count})" for reason, count in left_out.items())
        warnings.warn(f"{path}: lines are left out: {reasons}", WarpframeWarning, stacklevel=3)
    lines = [line for block in blocks for line in block.lines]
    rows = [row for block in blocks for row in block.rows]
    if not rows:
        raise InputError("the table has no rows of numbers")
    names, header = table.names, table.layout.header
    if not header and _starts_with_header(rows):
        names, header = list(map(clean, rows.pop(0))), lines.pop(0)
    elif not header and _names_some_columns(table.layout.preamble, rows):
        names, header = list(map(clean, table.layout.preamble[-1])), lines[0] - 1
    used = [
        at
        for at, name in enumerate(names)
        if (header and name) or any(clean(row[at]) for row in rows)
    ]
    if len(used) < len(names):
        names, rows = [names[at] for at in used], [[row[at] for at in used] for row in rows]
    return Cells(names, header, lines, rows, table.settings.get("separator"))


def _starts_with_header(rows: Sequence[Row]) -> bool:
    """A header of numbers passes for data, but for the name or the gap in its corner."""
    corner, *below = (clean(row[0]) for row in rows)
    if not below or kind_of(corner) or (len(below) > 1 and len(set(below)) == 1):
        return False
    return not corner or bool(kind_of(below[0]))


def _names_some_columns(above: Sequence[Row], rows: Sequence[Row]) -> bool:
    """Whether a nearly empty line is a header over numbered rows, as R writes for a matrix."""
    numbered = all(clean(row[0]) == str(number) for number, row in enumerate(rows, 1))
    return numbered and bool(above) and len(above[-1]) == len(rows[0]) and not clean(above[-1][0])


def _long_columns(cells: Cells) -> tuple[int, int, int] | None:
    """The columns of the path, of t and of the value, if the table has one row for each point."""
    columns = [at for at, name in enumerate(cells.names) if name]
    times, ids = cells.named(TIME_NAME), cells.named(ID_NAME)
    if len(columns) == 3 and columns[0] not in times:
        first = cells.labels(columns[0])
        whole = not any(re.fullmatch(r"-?\d*[.,]\d*[1-9].*", label) for label in first)
        if whole and 1 < len(set(first)) <= len(first) / 3:
            return _times_before_values(cells, *columns)
    if not times:
        return None
    t = times[0]
    others = [at for at in columns if at != t]
    if not ids:
        ids = [at for at in others if not cells.holds_numbers(at)]
    if not ids and len(others) == 2 and 2 * len(set(cells.labels(t))) <= len(cells.rows):
        ids = [min(others, key=lambda at: len(set(cells.labels(at))))]
    if not ids or all(kind_of(cells.names[at]) for at in others if at != ids[0]):
        return None
    values = [at for at in others if at not in ids and cells.holds_numbers(at)]
    values = [at for at in cells.named(_VALUE) if at in others] or values
    if len(values) > 1 and len(set(cells.labels(t))) == len(cells.rows):
        return None
    if len(values) != 1:
        raise InputError(
            "a table with one row for each point needs the columns path, t and warp;"
            f" there are: {', '.join(cells.names)}"
        )
    return _times_before_values(cells, ids[0], t, values[0])


def _times_before_values(cells: Cells, path: int, *pair: int) -> tuple[int, int, int]:
    """Tell the times from the values, since swapping them would invert the warps unnoticed."""
    times = set(pair) - set(cells.named(_VALUE))
    if len(times) != 1:
        paths = len(set(cells.labels(path)))
        repeats = [np.unique(column, return_counts=True)[1] for column in cells.numbers(pair).T]
        shared = {at for at, counts in zip(pair, repeats, strict=True) if (counts == paths).all()}
        named = set(pair) & set(cells.named(_PLAIN_T))
        times = {at for clue in (shared, named) if len(clue) == 1 for at in clue}
    if len(times) != 1:
        either = " or ".join(repr(cells.names[at]) for at in pair)
        raise InputError(f"column {either} could hold the times; name the columns path, t and warp")
    return (path, pair[0], pair[1]) if pair[0] in times else (path, pair[1], pair[0])


def _long_curves(cells: Cells, path: int, t: int, value: int) -> list[Curves]:
    labels = cells.labels(path)
    if "" in labels:
        line = cells.lines[labels.index("")]
        raise InputError(f"line {line}, column {cells.names[path]!r} names no path")
    codes, names = distinct_cells(labels)
    points, values = cells.numbers([t, value]).T
    order = np.lexsort((points, codes))
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    return [
        Curves(
            points[rows],
            values[None, rows],
            [f"path {name!r}"],
            [f"line {cells.lines[row]}" for row in rows],
        )
        for name, rows in zip(names, groups, strict=True)
    ]


def _wide_curves(cells: Cells, path: PathLike) -> Curves:
    columns = list(range(len(cells.names)))
    labelled = bool(cells.header) and (not cells.names[0] or 0 in cells.named(ID_NAME))
    if labelled or not cells.holds_numbers(0):
        del columns[0]
    columns = [at for at in columns if cells.holds_numbers(at) or not cells.holds_remarks(at)]
    if not columns:
        raise InputError("found no columns of numbers")
    table = cells.numbers(columns)
    lines = [f"line {line}" for line in cells.lines]
    names = [f"column {cells.names[at] or at + 1!r}" for at in columns]
    if _runs_down(table):
        for t in (columns.index(at) for at in cells.named(TIME_NAME) if at in columns):
            del names[t]
            return Curves(table[:, t], np.delete(table, t, axis=1).T, names, lines)
        if labelled and cells.holds_numbers(0) and not counts_up(index := cells.numbers([0])[:, 0]):
            return Curves(index, table.T, names, lines)
        return _without_t(Curves(np.empty(0), table.T, names, lines), path)
    if columns[0] == 0 and _counts_paths(table):
        table, columns, names = table[:, 1:], columns[1:], names[1:]
    if columns[0] > 0:
        labels = zip(lines, cells.labels(0), strict=True)
        lines = [f"{line} (path {label!r})" for line, label in labels]
    curves = Curves(np.empty(0), table, lines, names)
    if not cells.header:
        return _without_t(curves, path)
    points = np.array([time_in_name(cells.names[at]) for at in columns], dtype=float)
    numeric = any(kind_of(cells.names[at]) for at in columns)
    # V1, V2, ... only count the columns.
    if numeric or not (np.isnan(points).any() or counts_up(points)):
        return attrs.evolve(curves, points=points)
    return attrs.evolve(curves, points=even_times(curves.values))


def counts_up(numbers: Array) -> bool:
    """Whether each number is one more than the last."""
    return bool((np.diff(numbers) == 1).all())


def time_in_name(name: str) -> float | None:
    """The number in a column's name: 0.25, t=0.25, or R's X0.25."""
    return read_number(re.sub(r"^[^\W\d]+[ =_]*", "", name).replace(",", "."), ".")


def _runs_down(table: Array) -> bool:
    """Whether each warp is a column. Warps end alike, so then the last row is nearly constant."""

    def spread(ends: Array) -> float:
        ends = ends[np.isfinite(ends)]
        return float(np.abs(ends - np.median(ends)).mean()) if ends.size else 0.0

    if 1 in table.shape:
        return len(table) > 1
    across, down = spread(table[-1, 1:]), spread(table[1:, -1])
    return across < down or (across == down and len(table) > table.shape[1])


def _counts_paths(table: Array) -> bool:
    """Whether the first column numbers the rows, where it would otherwise start the warps."""
    first = table[:, 0]
    whole = bool((first == np.round(first)).all()) and np.unique(first).size == first.size
    return whole and len(table) > 1 and table.shape[1] > 2 and _flat(table[1:, 1], table[1:, 1:])


def _flat(values: Array, scale: Array) -> bool:
    return bool(np.ptp(values) <= 0.01 * np.ptp(scale))


def _without_t(curves: Curves, path: PathLike) -> Curves:
    """Curves of which none is called t: the first is t if it is even or unlike the rest."""
    first, others = curves.values[0], curves.values[1:]
    if others.size:
        ends = np.median(others[:, [0, -1]], axis=0)
        apart = not np.allclose(first[[0, -1]], ends, rtol=0, atol=0.5 * abs(ends[1] - ends[0]))
        stems = [re.sub(r"\d", "", name) for name in curves.names]
        named_apart = len(others) > 1 and len(set(stems[1:])) == 1 and stems[0] != stems[1]
        if apart and counts_up(first) and len(others) > 1 and is_even(others[0]):
            raise InputError(f"{' or '.join(curves.names[:2])} could hold the times; label them t")
        if is_even(first) or apart or named_apart:
            return Curves(first, others, curves.names[1:], curves.places)
        if (np.diff(first) > 0).all():
            warnings.warn(
                f"{path}: nothing is labelled t, so {curves.names[0]} is read as a warp, on evenly"
                " spaced points. If it holds the points, label it t",
                WarpframeWarning,
                stacklevel=4,
            )
    return attrs.evolve(curves, points=even_times(curves.values))
