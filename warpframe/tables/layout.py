"""Finding a table in the first lines of a file: its separator, its header, its first row."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import attrs

from warpframe.errors import InputError
from warpframe.tables.cells import Kind, Row, clean, is_blank, is_comment, kind_of, matching_names
from warpframe.tables.options import TableOptions
from warpframe.tables.rows import SPLITTERS, NumberedRow, split_lines

_DELIMITERS = ("\t", ";", "|", ",")
_CELLS_SEEN = 60
_ROWS_ABOVE = 6  # that may hold the header: a row of units or a rule can follow it


@attrs.frozen
class Layout:
    """Where a table stands in its file."""

    names: Row
    """The names in the header; "1", "2", ... where there is none."""
    header: int
    """The line of the header, or 0."""
    sample: list[NumberedRow]
    """The first rows of data."""
    key: int
    """The column that marks a row as data: the first of dates, or else of numbers."""
    score: int
    """How many characters of the sample are numbers and dates. The right separator has most."""

    @property
    def fits(self) -> bool:
        """Whether there is a header, and it is as wide as a row of data."""
        return bool(self.header) and any(len(row) == len(self.names) for _, row in self.sample)


@attrs.frozen
class TableFinder:
    """A search for a table, helped by the user's options and by the names usual in its header."""

    options: TableOptions
    is_known_name: Callable[[str], bool]
    value: str | None = None
    """The name of a column that the table must have."""

    def in_text(self, lines: Sequence[str]) -> tuple[str, Layout] | None:
        """The separator that makes the best table of these lines, and that table."""
        separators: Sequence[str] = (*_DELIMITERS, *SPLITTERS)
        if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0] if lines else ""):
            separators = [declared[1]]
        if given := self.options.separator:
            separators = list(SPLITTERS) if given in SPLITTERS else [given]
        found: list[tuple[float, str, Layout]] = []
        failures = []
        for separator in separators:
            if separator not in SPLITTERS and not any(separator in line for line in lines):
                continue
            best = max(found, key=lambda entry: entry[0], default=None)
            if separator in SPLITTERS and best and best[0] and self.is_sure(best[2]):
                break
            rows: list[NumberedRow] = []
            try:
                rows.extend(split_lines(lines, separator))
            except InputError as error:
                failures.append(error)
            if layout := self.in_rows(rows):
                # Spaces also stand within cells, so they must explain clearly more.
                penalty = (0.8 if layout.fits else 0.6) if separator in SPLITTERS else 1
                found.append((layout.score * penalty, separator, layout))
        if failures and not any(score for score, _, _ in found):
            raise failures[0]
        return max(found, key=lambda entry: entry[0])[1:] if found else None

    def in_rows(self, rows: Sequence[NumberedRow]) -> Layout | None:
        """The table among these rows, if there is one."""
        rows = [(line, row) for line, row in rows if not is_blank(row)]
        given = self.options.header
        below = [(n, row) for n, row in rows if n > (given or 0) and not is_comment(row)]
        body = self._body(below)
        if given:
            header = next(((line, row) for line, row in rows if line == given), None)
            if header is None:
                return None
        elif given == 0:
            header = None
        elif body:
            above = [entry for entry in rows if entry[0] < body[0][0]]
            if len(above) > 1 and _is_row_under(above[-2][1], above[-1][1]):
                body.insert(0, above.pop())
            header = self._header(above, body)
            # Files that were joined repeat their header, and the table starts at the first.
            first = next((entry for entry in rows if header and entry[1] == header[1]), None)
            if first and first != header:
                header = first
                body = [entry for entry in below if entry[0] > first[0] and self._is_data(entry[1])]
        else:
            header = next((entry for entry in rows[-1:] if self.names_value(entry[1])), None)
        if not body and (header is None or len(header[1]) < 2):
            return None
        names = _names(header[1], body) if header else _numbers_as_names(body)
        score = sum(len(clean(c)) for _, row in body for c in row[:_CELLS_SEEN] if kind_of(c))
        return Layout(names, header[0] if header else 0, body, _key(body), score)

    def is_sure(self, layout: Layout) -> bool:
        """Whether a layout is so plainly right that the search can stop."""
        return layout.fits or (bool(layout.header) and self.names_value(layout.names))

    def names_value(self, row: Row) -> bool:
        """Whether a row names the column that the user asks for."""
        return self.value is not None and bool(matching_names(self.value, _unmarked(row)))

    def _is_data(self, row: Row) -> bool:
        return (
            len(row) > 1 and any(map(kind_of, row[:_CELLS_SEEN])) and not self.is_known_name(row[0])
        )

    def _body(self, rows: list[NumberedRow]) -> list[NumberedRow]:
        """The rows of data. A preamble has numbers too, but fewer, and in other patterns."""
        runs = list(self._runs(rows))
        if not runs:
            return []
        patterns = [[_pattern(row) for _, row in run] for run in runs]
        best = max(reversed(patterns), key=lambda run: sum(map(sum, run)))
        # A stray line must not cut off the rows above it.
        key = _key_column(best)
        typical = {pattern for pattern in best if pattern[key]}
        typical |= {p for run in patterns for p in run if p[key] is Kind.DATE and Kind.NUMBER in p}
        first = next(at for at, run in enumerate(patterns) if typical.intersection(run))
        body = [entry for run in runs[first:] for entry in run]
        # Lines such as "Version,3" may stand right above a table without a header.
        width = len(_trimmed(max((row for _, row in body), key=len)))
        while _pattern(body[0][1]) not in typical and len(body[0][1]) == 2 < width:
            if kind_of(body[0][1][0]):
                break
            del body[0]
        return body

    def _runs(self, rows: list[NumberedRow]) -> Iterator[list[NumberedRow]]:
        for is_data, run in itertools.groupby(rows, key=lambda entry: self._is_data(entry[1])):
            if is_data:
                yield list(run)

    def _header(self, above: list[NumberedRow], body: list[NumberedRow]) -> NumberedRow | None:
        width = Counter(len(_trimmed(row)) for _, row in body).most_common(1)[0][0]

        def rank(entry: NumberedRow) -> tuple[bool, bool, bool, int, int]:
            line, row = entry[0], _unmarked(entry[1])
            filled = sum(any(map(str.isalnum, cell)) for cell in row)
            known = any(map(self.is_known_name, row))
            return self.names_value(row), len(row) >= width, known, min(filled, width), line

        plain = [entry for entry in above if not is_comment(entry[1])][-_ROWS_ABOVE:]
        nearby = [entry for entry in plain + above[-_ROWS_ABOVE:] if len(entry[1]) > 1]
        best = max(nearby, key=rank, default=None)
        if best is None:
            return None
        wanted, wide, known, filled, _ = rank(best)
        if wanted or (known and filled > 1):
            return best
        remark = is_comment(best[1]) and len(_unmarked(best[1])) != width
        return best if wide and filled >= width / 2 and not remark else None


def _is_row_under(header: Row, row: Row) -> bool:
    """Whether a row of numbers stands under a full header, and so is data whatever it is called."""
    numbers = len(row) > 2 and all(kind_of(cell) is Kind.NUMBER for cell in row[1:])
    full = len(header) == len(row) and all(map(clean, header))
    return numbers and full and not any(map(is_comment, (header, row)))


def _pattern(row: Row) -> tuple[Kind, ...]:
    return tuple(map(kind_of, row[:_CELLS_SEEN])) + (Kind.TEXT,) * (_CELLS_SEEN - len(row))


def _key_column(patterns: list[tuple[Kind, ...]]) -> int:
    """The first column that mostly holds dates, or else numbers."""
    columns = list(zip(*patterns, strict=True))
    for kind in (Kind.DATE, Kind.NUMBER):
        for at, column in enumerate(columns):
            if column.count(kind) * 2 > len(column):
                return at
    return max(range(len(columns)), key=lambda at: sum(columns[at]), default=0)


def _key(body: list[NumberedRow]) -> int:
    return _key_column([_pattern(row) for _, row in body[:20]])


def _trimmed(row: Row) -> Row:
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]


def _unmarked(row: Row) -> Row:
    """A header without the comment mark before it."""
    first = clean(row[0]).lstrip("#%/ ") if is_comment(row) else row[0]
    return [first, *row[1:]] if first or not is_comment(row) else row[1:]


def _names(header: Row, body: list[NumberedRow]) -> Row:
    names = [" ".join(clean(cell).split()) for cell in _unmarked(header)]
    if clean(header[0]) == "#" and body and len(body[0][1]) == len(header):
        return ["#", *names]
    # R writes a row's number without a name above it.
    with suppress(ValueError):
        counted = [int(clean(row[0])) for _, row in body if len(row) == len(names) + 1]
        if counted and counted == list(range(1, len(body) + 1)):
            return ["", *names]
    return names


def _numbers_as_names(body: list[NumberedRow]) -> Row:
    width = max(len(_trimmed(row)) for _, row in body)
    return [str(number) for number in range(1, width + 1)]
