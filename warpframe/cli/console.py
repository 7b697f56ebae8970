"""What commands print: results on standard output, and notices on standard error.

Nothing here reads markup or lets a control character through, so users' text stays text.
"""

import sys
from collections.abc import Iterable, Sequence

from warpframe.errors import printable


def notice(text: str) -> None:
    """Tell the user something that is not a result."""
    print(printable(text), file=sys.stderr)


def print_lines(*lines: str) -> None:
    """Print results that may hold a user's text."""
    print(printable("\n".join(lines)))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, one line for each row however narrow the terminal."""
    from warpframe.report.columns import format_table

    aligned = []
    for column in format_table(columns, rows):
        cells = [column.heading, *column.cells]
        width = max(map(len, cells))
        pad = str.rjust if column.kind == "number" else str.ljust
        aligned.append([pad(cell, width) for cell in cells])
    for line in zip(*aligned, strict=True):
        print("  ".join(line).rstrip())


def print_json(value: object) -> None:
    """Print strict JSON."""
    from warpframe.archive.provenance import as_json

    print_lines(as_json(value, indent=2))
