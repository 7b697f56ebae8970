"""What commands print: results on standard output, and notices on standard error.

Nothing here reads markup, so users' text stays text.
"""

import sys
from collections.abc import Iterable, Sequence


def notice(text: str) -> None:
    """Tell the user something that is not a result."""
    print(text, file=sys.stderr)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, one line for each row however narrow the terminal."""
    from warpframe.report.page import format_cell

    lines = [list(columns), *(list(map(format_cell, row)) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def print_json(value: object) -> None:
    """Print strict JSON."""
    from warpframe.archive.provenance import as_json

    print(as_json(value, indent=2))
