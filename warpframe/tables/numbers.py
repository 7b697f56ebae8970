"""Numbers as people write them, with either decimal mark."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

from warpframe.errors import InputError
from warpframe.tables.candidate_parsers import BadCellError, CandidateParsers
from warpframe.tables.cells import MARKED_NUMBER, clean
from warpframe.warps.grid import Array

_NO_VALUE = re.compile(
    r"|n[./]?[ad]\.?|#n/a|<na>|-?nan|nat|null|none|nil|missing|\\n|[-—.?*/]+", re.IGNORECASE
)
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(\d*|[1-9]\d?\d?(?P<gap>[{other} '])\d{{3}}((?P=gap)\d{{3}})*)"
        rf"([{mark}]\d*)?(?<=[\d{mark}])(e[-+]?\d+)?",
        re.IGNORECASE,
    )
    for mark, other in (".,", ",.")
}


def is_no_value(text: str) -> bool:
    """Whether a cleaned cell is empty, or says in one of the usual ways that it has no value."""
    return bool(_NO_VALUE.fullmatch(text))


def is_word(cell: str) -> bool:
    """Whether a cell is neither a number, with or without a mark, nor stands for no value."""
    text = clean(cell)
    return text in ("*", "?") or not (re.match(r"[-+<>]?[.,]?\d", text) or is_no_value(text))


def read_number(text: str, mark: str) -> float | None:
    """The finite number that a cleaned cell spells with this decimal mark, if it spells one."""
    if not (match := _SPELLINGS[mark].fullmatch(text)):
        return None
    try:
        number = float(text.replace(match["gap"] or " ", "").replace(mark, "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


class Numbers:
    """Cells of numbers, gathered block by block. A cell without a value gives NaN."""

    def __init__(
        self,
        decimal: str | None = None,
        missing: Iterable[str] = (),
        advice: str = "",
        allow_marks: bool = False,
    ) -> None:
        self._parsers = CandidateParsers(decimal or ".,", float)
        self._missing = {clean(text).casefold() for text in missing}
        self._advice, self._allow_marks = advice, allow_marks
        self.marked = 0
        """How many numbers had a mark after them, such as the star of an estimate."""

    def add(self, cells: Sequence[str], place: Callable[[int], str]) -> Array:
        """Read more cells, and give them under one decimal mark that fits so far."""
        if self._allow_marks:
            cells = [cell if cell[-1:].isdigit() else self._unmarked(cell) for cell in cells]
        return self._parsers.add(cells, self._read, place)

    def finish(self, separator: str | None, advice: str) -> tuple[Array, str]:
        """The numbers, and their decimal mark."""
        outcomes = self._parsers.outcomes()
        if len(outcomes) > 1:
            # Every mark has three digits after it. Trust the one that goes with the separator.
            mark = "," if separator == ";" else "."
            if mark not in self._parsers.ambiguous_cell.rpartition(": ")[2]:
                raise InputError(
                    f"{self._parsers.ambiguous_cell} "
                    f"may have a decimal mark or a thousands mark; {advice}"
                )
            return outcomes[mark], mark
        ((mark, values),) = outcomes.items()
        return values, mark

    def _unmarked(self, cell: str) -> str:
        if cell.casefold() in self._missing or not (marked := MARKED_NUMBER.fullmatch(clean(cell))):
            return cell
        self.marked += 1
        return marked[1]

    def _read(self, cell: str, mark: str) -> float:
        if mark == "." and "_" not in cell:
            try:
                if math.isfinite(plain := float(cell)):
                    return plain
            except ValueError:
                pass
        text = clean(cell)
        if (number := read_number(text, mark)) is not None:
            return number
        if is_no_value(text) or text.casefold() in self._missing:
            return math.nan
        if any(read_number(text, other) is not None for other in _SPELLINGS):
            raise BadCellError(f"does not have the decimal mark {mark!r} of the other numbers")
        if MARKED_NUMBER.fullmatch(text):
            raise BadCellError("is not a number: remove the mark after it")
        # With a digit it is rather a number in disguise, such as (2.5), than a sign of none.
        raise BadCellError(f"is not a number{'' if re.search('[1-9]', text) else self._advice}")
