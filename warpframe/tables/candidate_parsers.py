"""Reading a column in every way that it could be meant, until its cells rule out all but one."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from warpframe.errors import InputError


class BadCellError(Exception):
    """A cell cannot be read. The message completes a sentence that begins with the cell."""


def distinct_cells(cells: Sequence[str]) -> tuple[NDArray[np.intp], list[str]]:
    """Each cell's index among the distinct ones, and those: a column repeats itself."""
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    return codes, distinct.tolist()


class CandidateParsers:
    """A column under candidate conventions, such as day first and month first.

    The whole column decides, not its first rows, and what it leaves open is never guessed.
    """

    def __init__(self, conventions: Iterable[str], dtype: DTypeLike) -> None:
        self._dtype = dtype
        self._blocks: dict[str, list[NDArray[Any]]] = {name: [] for name in conventions}
        self._gaps = Counter[str]()
        self.ambiguous_cell = ""
        """The first cell on which the conventions differ, with its place."""

    def add_agreed(self, values: NDArray[Any]) -> None:
        """Add values that are the same under every convention."""
        for blocks in self._blocks.values():
            blocks.append(values)

    def add(
        self,
        cells: Sequence[str],
        read: Callable[[str, str], Any],
        place: Callable[[int], str],
        needed: NDArray[np.bool_] | None = None,
    ) -> NDArray[Any]:
        """Add ``read(cell, convention)`` for each cell, and give them under one convention.

        `place` says where the cell with a given index stands. A convention that fails on a
        `needed` cell is dropped. Another cell becomes a gap, and only tells against it.
        """
        codes, distinct = distinct_cells(cells)
        is_needed = np.zeros(len(distinct), bool)
        is_needed[codes if needed is None else codes[needed]] = True

        def quote(code: int) -> str:
            return f"{place(int(np.argmax(codes == code)))}: {distinct[code].strip()[:60]!r}"

        results, failures = {}, []
        for convention in list(self._blocks):
            values: list[Any] = []
            for cell in distinct:
                try:
                    values.append(read(cell, convention))
                except BadCellError as error:
                    if is_needed[len(values)]:
                        failures.append((len(values), str(error)))
                        del self._blocks[convention]
                        break
                    self._gaps[convention] += 1
                    values.append(None)
            else:
                results[convention] = np.array(values, dtype=self._dtype)
        if not results:
            code, reason = max(failures, key=lambda failure: failure[0])
            raise InputError(f"{quote(code)} {reason}")
        first = next(iter(results.values()))
        shared = first[codes]
        for convention, result in results.items():
            differs = (result != first) & (first == first)
            if differs.any() and not self.ambiguous_cell:
                self.ambiguous_cell = quote(int(np.argmax(differs)))
            self._blocks[convention].append(result[codes] if differs.any() else shared)
        return np.asarray(shared)

    def outcomes(self) -> dict[str, NDArray[Any]]:
        """The column under each convention that is left and gives something different."""
        kept: dict[str, list[NDArray[Any]]] = {}
        fewest = min(self._gaps[convention] for convention in self._blocks)
        for convention, blocks in self._blocks.items():
            if self._gaps[convention] > fewest:
                continue
            if not any(all(map(_same, blocks, other)) for other in kept.values()):
                kept[convention] = blocks
        nothing = np.empty(0, self._dtype)
        return {name: np.concatenate([nothing, *blocks]) for name, blocks in kept.items()}


def _same(one: NDArray[Any], other: NDArray[Any]) -> bool:
    return one is other or np.array_equal(one, other, equal_nan=True)
