"""Finding a table in the first lines of a file: its separator, its header, its first row."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress

import attrs

from warpframe.errors import InputError
from warpframe.tables.cells import (
    Kind,
    Row,
    clean,
    is_blank,
    is_comment,
    kind_of,
    matching_names,
    words,
)
from warpframe.tables.numbers import is_word
from warpframe.tables.options import TableOptions
from warpframe.tables.rows import BEFORE_NO_CLOCK, SPLITTERS, NumberedRow, split_lines

_DELIMITERS = ("\t", ";", "|", ",")
_TWO_NUMBERS = re.compile(r"-?\d+\.\d+ -?\d")
_CELLS_SEEN = 60
_ROWS_ABOVE = 6  # that may hold the header: a row of units or a rule can follow it
_Run = tuple[NumberedRow | None, list[NumberedRow]]  # consecutive rows of data, after their header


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
    preamble: list[Row]
    """The rows above the header."""
    subheaders: list[Row]
    """The rows between the header and the data that are as wide as it is, such as its units."""
    is_note: Callable[[Row], bool] = lambda row: False
    """Tells the lines under the table that are not data, although they hold numbers."""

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
    takes_sheet: bool = True
    """Whether the user has a way to name a worksheet."""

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
            if separator in SPLITTERS and best and best[0]:
                _, chosen, layout_so_far = best
                if layout_so_far.fits or (chosen not in SPLITTERS and self.is_sure(layout_so_far)):
                    break
            rows: list[NumberedRow] = []
            try:
                rows.extend(split_lines(lines, separator))
            except InputError as error:
                failures.append(error)
            if (layout := self.in_rows(rows)) and not self._joins_two_columns(separator, layout):
                # Spaces also stand within cells, so they must explain clearly more.
                penalty = (0.8 if layout.fits else 0.6) if separator in SPLITTERS else 1
                found.append((layout.score * penalty, separator, layout))
        if failures and not any(score for score, _, _ in found):
            raise failures[0]
        if not found:
            return None
        _, separator, layout = max(found, key=lambda entry: entry[0])
        if separator in SPLITTERS:
            aligned = _aligned(layout, lines, by_number=(self.value or "").isdecimal())
            if aligned is layout and self.value and (misplaced := _misplaced(layout, lines)):
                names = ["" if at in misplaced else name for at, name in enumerate(layout.names)]
                aligned = attrs.evolve(layout, names=names)
                if self.names_value(layout.names) and not self.names_value(names):
                    raise InputError(
                        f"the words on line {layout.header} do not stand over the columns in their "
                        f"order, so {ask_for_number(layout)}"
                    )
            layout = aligned
        return separator, layout

    def in_rows(self, rows: Sequence[NumberedRow]) -> Layout | None:
        """The table among these rows, if there is one."""
        rows = [(line, row) for line, row in rows if not is_blank(row)]
        given = self.options.header
        below = [(n, row) for n, row in rows if n > (given or 0) and not is_comment(row)]
        body = self._body(below)
        passed = 0 if given else self._end_of_tables_above(rows, body)
        body = [entry for entry in body if entry[0] > passed]
        if given:
            header = next(((line, row) for line, row in rows if line == given), None)
            if header is None:
                return None
        elif given == 0:
            header = None
        elif body:
            above = [entry for entry in rows if passed < entry[0] < body[0][0]]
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
        line = header[0] if header else 0
        start = body[0][0] if body else line
        preamble = [row for n, row in rows if n < (line or start)]
        under = [row for n, row in rows if 0 < line < n < start and len(row) == len(names)]
        key = _key_column([_pattern(row) for _, row in body[:20]])
        return Layout(names, line, body, key, score, preamble, under)

    def is_the_table(self, layout: Layout) -> bool:
        """Whether a layout is that of the table sought, and not of one in a long preamble."""
        if self.value is None or self.value.isdecimal():
            return layout.fits and any(map(self.is_known_name, layout.names))
        return self.is_sure(layout) and self.names_value(layout.names)

    def is_sure(self, layout: Layout) -> bool:
        """Whether a layout is so plainly right that the search can stop."""
        return layout.fits or (bool(layout.header) and self.names_value(layout.names))

    def names_value(self, row: Row) -> bool:
        """Whether a row names the column that the user asks for. A column's number is no name."""
        if re.fullmatch(r"\d{1,3}", self.value or ""):
            return False
        return self.value is not None and bool(matching_names(self.value, _unmarked(row)))

    def _joins_two_columns(self, separator: str, layout: Layout) -> bool:
        """Whether two numbers share a cell, or a date and a time that the header names apart."""
        if separator == BEFORE_NO_CLOCK:
            return any(map(self.is_known_name, layout.names[layout.key + 1 : layout.key + 2]))
        cells = (cell for _, row in layout.sample for cell in row)
        return separator in SPLITTERS and any(map(_TWO_NUMBERS.match, cells))

    def _is_data(self, row: Row) -> bool:
        """Numbers after a known name are a header or a note, unless they are dated values."""
        kinds = {*_pattern(row)}
        is_dated = {Kind.DATE, Kind.NUMBER} <= kinds and ":" not in "".join(row[:3])
        return len(row) > 1 and any(kinds) and (is_dated or not self.is_known_name(row[0]))

    def _body(self, rows: list[NumberedRow]) -> list[NumberedRow]:
        """The rows of data. A preamble has numbers too, but fewer, and in other patterns."""
        groups = itertools.groupby(rows, key=lambda entry: self._is_data(entry[1]))
        runs = [list(run) for is_data, run in groups if is_data]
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

    def _end_of_tables_above(self, rows: Sequence[NumberedRow], body: list[NumberedRow]) -> int:
        """The last line of the small tables of other things above the longest one, or 0."""
        runs: list[_Run] = []
        in_body, text = {line for line, _ in body}, []
        for entry in rows:
            if entry[0] not in in_body:
                text.append(entry)
            elif text or not runs or entry[0] > runs[-1][1][-1][0] + 1:
                runs.append((self._header(text, [entry]), [entry]))
                text = []
            else:
                runs[-1][1].append(entry)
        longest = max(reversed(range(len(runs))), key=lambda at: len(runs[at][1]), default=0)
        for at in range(longest, 0, -1):
            if all(self._is_apart(runs[at], above) for above in runs[:at]):
                return runs[at - 1][1][-1][0]
        return 0

    def _is_apart(self, below: _Run, above: _Run) -> bool:
        """Whether rows are another table than those above, and not parted by a stray line."""
        (header, run), (header_above, run_above) = below, above
        if header is None:
            # A further date in each row, or one fewer, is more than a gap in the values.
            dates = [{_pattern(row).count(Kind.DATE) for _, row in one} for one in (run, run_above)]
            is_sought = header_above is None or self.names_value(header_above[1])
            is_footer = dates == [{0}, {1}]
            return not (is_sought or is_footer or dates[0] & dates[1])
        names = {*filter(None, map(clean, header[1]))}
        names_above = {*filter(None, map(clean, header_above[1]))} if header_above else set()
        shared = names & names_above
        if len(shared) > 1 and (shared in (names, names_above) or self.names_value([*shared])):
            return False
        if not {_pattern(row) for _, row in run} & {_pattern(row) for _, row in run_above}:
            return self.names_value(header[1]) or any(map(self.is_known_name, header[1]))
        if header_above is None:
            return False
        follows_gap = header[0] > run_above[-1][0] + 1
        return self.names_value(header[1]) or (follows_gap and any(map(self.is_known_name, names)))

    def _header(self, above: list[NumberedRow], body: list[NumberedRow]) -> NumberedRow | None:
        width = Counter(len(_trimmed(row)) for _, row in body).most_common(1)[0][0]

        def rank(entry: NumberedRow) -> tuple[bool, bool, bool, int, int]:
            line, row = entry[0], _unmarked(entry[1])
            filled = sum(any(map(str.isalnum, cell)) for cell in row)
            known = any(map(self.is_known_name, row))
            is_wide = len(row) + _starts_with_january(row) >= width
            return self.names_value(row), is_wide, known, min(filled, width), line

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


def ask_for_number(layout: Layout) -> str:
    """Advice to give a column by its number, with what each holds."""
    cells = enumerate(layout.sample[0][1][:_CELLS_SEEN], start=1)
    shown = ", ".join(f"{number} holds {cell}" for number, cell in cells)
    return f"give `value` as a column's number: {shown}"


def _aligned(layout: Layout, lines: Sequence[str], by_number: bool) -> Layout:
    """Give each name in a table parted by whitespace to the column that it stands over."""
    rows = [row for _, row in layout.sample]
    if not rows:
        return layout
    last_number = max(
        (at for row in rows for at, cell in enumerate(row) if not is_word(cell)), default=0
    )
    if not layout.header:
        width = min(len(row) for row in rows if len(row) > last_number)
        return attrs.evolve(layout, names=layout.names[:width])
    width = last_number + 1
    filled = min(width, *map(len, rows))
    names = _names_by_position(layout, lines)
    if names and (len(names) < len(layout.names) or not names.keys() >= {*range(filled)}):
        width = max(width, max(names) + 1)
        return attrs.evolve(layout, names=[names.get(at, "") for at in range(width)], subheaders=[])
    if len(layout.names) < filled and by_number:  # then the names are not needed
        numbered = attrs.evolve(layout, names=_numbers_as_names(layout.sample), header=0)
        return _aligned(attrs.evolve(numbered, subheaders=[]), lines, by_number)
    return layout


def _misplaced(layout: Layout, lines: Sequence[str]) -> list[int]:
    """The words of a padded header that are nearer to another column than their order says."""
    if not layout.header or not layout.sample:
        return []
    line, row = layout.sample[0]
    cells, names = _spans(lines[line - 1], row), _spans(lines[layout.header - 1], layout.names)
    if len(cells) < 2 or not all(cells + names):
        return []
    # The order misleads only if a column has no name, or a name has several words.
    spaces = [min(name) - max(before) - 1 for before, name in itertools.pairwise(names)]
    is_shifted = min(names[0]) >= min(cells[1]) or layout.names[0] == "#"
    if not (is_shifted or (1 in spaces and max(spaces) > 2)):
        return []
    gaps = [[max(min(n) - max(c), min(c) - max(n), 0) for c in cells] for n in names[: len(cells)]]
    return [at for at, own in enumerate(gaps) if own[at] > min(own)]


def _names_by_position(layout: Layout, lines: Sequence[str]) -> dict[int, str]:
    """The name that stands over each column, or nothing unless the header is plainly aligned."""
    header = lines[layout.header - 1]
    rows = [_spans(lines[line - 1], row) for line, row in layout.sample[:_CELLS_SEEN]]
    found: list[tuple[str, set[int], int]] = []  # a name, its columns, the number of its last word
    spans = _spans(header, layout.names)
    for number, (name, span) in enumerate(zip(layout.names, spans, strict=True)):
        under = {at for row in rows for at, cell in enumerate(row) if cell & span}
        # Words one space apart, over one column, are one name. But a header that is not aligned
        # also crowds its first names over one long date.
        is_next_word = found and span and min(span) - 2 in spans[number - 1]
        both = under | found[-1][1] if is_next_word else {0}
        if len(both) <= 1 and 0 not in both and re.search(r"\s\s", header.strip()):
            name, under = f"{found.pop()[0]} {name}", both
        found.append((name, under, number))
    names = {min(under): name for name, under, _ in found if len(under) == 1}
    is_in_order = len(found) < len(spans) and all(under == {last} for _, under, last in found)
    return names if len(names) == len(found) and not is_in_order else {}


def _spans(line: str, cells: Row) -> list[set[int]]:
    """The characters of a line that each of its cells takes up."""
    line = clean(f"|{line}")[1:].expandtabs()  # the bar keeps the padding
    spans, end = [], 0
    for cell in map(clean, cells):
        start = line.find(cell, end)
        end = end if start < 0 else start + len(cell)
        spans.append(set() if start < 0 else set(range(start, end)))
    return spans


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


def _trimmed(row: Row) -> Row:
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]


def _unmarked(row: Row) -> Row:
    """A header without the comment mark before it."""
    first = clean(row[0]).lstrip("#%/ ") if is_comment(row) else row[0]
    return [first, *row[1:]] if first or not is_comment(row) else row[1:]


def _starts_with_january(header: Row) -> bool:
    """Whether months are named and the years before them are not, which whitespace hides."""
    return len(header) >= 12 and words(header[0]).startswith("jan")


def _names(header: Row, body: list[NumberedRow]) -> Row:
    names = [" ".join(clean(cell).split()) for cell in _unmarked(header)]
    if clean(header[0]) == "#" and body and len(body[0][1]) == len(header):
        return ["#", *names]
    if _starts_with_january(names) and body and len(_trimmed(body[0][1])) == len(names) + 1:
        return ["", *names]
    # R writes a row's number without a name above it.
    with suppress(ValueError):
        counted = [int(clean(row[0])) for _, row in body if len(row) == len(names) + 1]
        if counted and counted == list(range(1, len(body) + 1)):
            return ["", *names]
    return names


def _numbers_as_names(body: list[NumberedRow]) -> Row:
    width = max(len(_trimmed(row)) for _, row in body)
    return [str(number) for number in range(1, width + 1)]
