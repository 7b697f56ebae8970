"""The readings of one file, and the account of those left out."""

from collections import Counter
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from warpframe.shift.series.dates import Times
from warpframe.warps.grid import Array


@attrs.define
class Readings:
    """Times and values in the order of their file."""

    path: Path
    times: Times
    values: Array
    lines: NDArray[np.uint32] | None
    found: dict[str, Any]
    """What the reader found or was told: the columns, the encoding, the station."""
    dropped: Counter[str] = attrs.Factory(Counter)
    warnings: list[str] = attrs.Factory(list)
    """What the user must be warned of."""

    def drop(self, unwanted: NDArray[np.bool_], reason: str) -> int:
        """Leave readings out, and count them under `reason`."""
        if count := int(unwanted.sum()):
            self.dropped[reason] += count
            self.times, self.values = self.times[~unwanted], self.values[~unwanted]
            self.lines = None if self.lines is None else self.lines[~unwanted]
        return count

    def quote(self, at: int) -> str:
        """One reading's value, with its line."""
        return f"{self.values[at]:g}" + ("" if self.lines is None else f" (line {self.lines[at]})")
