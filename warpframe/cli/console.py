"""What commands print: results on standard output, progress and notices on standard error.

Nothing here reads markup, so users' text stays text.
"""

import json
import math
import sys
from collections.abc import Iterable, Sequence

from warpframe.progress import progress_bar as progress_bar


def notice(text: str) -> None:
    """Tell the user something that is not a result."""
    print(text, file=sys.stderr)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns, one line for each row however narrow the terminal."""
    lines = [list(columns), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def print_json(value: object) -> None:
    """Print strict JSON: NaN becomes null, and an infinity the text "inf"."""
    special = {"NaN": None, "Infinity": "inf", "-Infinity": "-inf"}
    strict = json.loads(json.dumps(value, default=str), parse_constant=special.get)
    print(json.dumps(strict, indent=2, ensure_ascii=False))


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    return str(value)
