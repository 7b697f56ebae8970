"""The columns of a table as text, for the terminal and for the page."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import attrs

from warpframe.errors import printable

# In widths of a digit. The page's is that in a window of 1,280 pixels, with a broad font.
_PAGE_WIDTH, _MARGINS, _WRAPPED_WIDTH, _LONGEST_NUMBER = 133, 1.25, 14, 9


@attrs.frozen
class Column:
    """A heading and its cells. Numbers are aligned on the right, and only prose may be wrapped."""

    heading: str
    cells: list[str]
    kind: Literal["number", "text", "prose"]


def format_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> list[Column]:
    """The columns of a table, each with one format."""
    columns = []
    for heading, *values in zip(headings, *rows, strict=True):
        heading, cells = format_cell(heading), format_column(values)
        if not any(isinstance(value, str) for value in values):
            columns.append(Column(heading, cells, "number"))
        else:
            is_long = max(map(len, cells)) > _WRAPPED_WIDTH
            columns.append(Column(heading, cells, "prose" if is_long else "text"))
    return columns


def parts_that_fit(columns: Sequence[Column]) -> list[list[Column]]:
    """Cut a table that is wider than the page into parts.

    Each part repeats as many of the first columns as it takes to tell the rows apart.
    """
    labels: list[Column] = []
    for column in columns:
        labels.append(column)
        rows = list(zip(*(label.cells for label in labels), strict=True))
        if len(set(rows)) == len(rows) or sum(map(_least_width, labels)) > _PAGE_WIDTH / 2:
            break
    parts = [list(labels)]
    for column in columns[len(labels) :]:
        if sum(map(_least_width, [*parts[-1], column])) > _PAGE_WIDTH:
            parts.append(list(labels))
        parts[-1].append(column)
    return parts


def _least_width(column: Column) -> float:
    cells = [_WRAPPED_WIDTH] if column.kind == "prose" else map(len, column.cells)
    return _MARGINS + max([*cells, *map(len, column.heading.split())], default=0)


def format_cell(value: object) -> str:
    """A cell as text: four digits of a number, and a dash for nothing."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    return printable(str(value), one_line=True)


def format_column(values: Sequence[object]) -> list[str]:
    """A column as text. One of real numbers has the same decimals throughout.

    The largest number shows four digits, and the smallest at least two.

    Examples
    --------
    >>> format_column([0.07444, 0.000096, None])
    ['0.074440', '0.000096', '-']
    >>> format_column([0.07444, 9.6e-12])
    ['7.44e-02', '9.60e-12']
    """
    numbers = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    if not (any(numbers) and all(isinstance(value, float | None) for value in values)):
        return [format_cell(value) for value in values]
    exponents = [math.floor(math.log10(abs(number))) for number in numbers if number]
    decimals = max(0, 3 - max(exponents), 1 - min(exponents))
    while decimals and all(round(number, decimals - 1) == number for number in numbers):
        decimals -= 1  # the last decimal is 0 in every row
    longest = max(len(f"{abs(number):.{decimals}f}") for number in numbers)
    style = f".{decimals}f" if longest <= _LONGEST_NUMBER else ".2e"
    return [
        format(value, style) if isinstance(value, float) and not math.isnan(value) else "-"
        for value in values
    ]
