"""A table in a text file or a workbook, read in blocks of rows."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import attrs

from warpframe.errors import InputError
from warpframe.tables.cells import Kind, Row, clean, find_name, is_blank, is_comment, kind_of
from warpframe.tables.decoding import NoTableError, file_kind, find_encoding, open_text
from warpframe.tables.layout import Layout, TableFinder, ask_for_number
from warpframe.tables.numbers import MARK, is_word
from warpframe.tables.rows import SPLITTERS, NumberedRow, open_sheets, sheet_rows, split_lines

_FIRST_LINES, _MOST_LINES = 60, 2000  # searched for the table
_BLOCK_CELLS = 30_000
_NUMBER_STARTS = frozenset("0123456789-")
_GAP = "and spaces do not show which is empty; write NA there"
_NO_TABLE = "found no table of two or more columns with numbers in it"


@attrs.frozen
class RowBlock:
    """Rows of data, as wide as the header, with their line numbers."""

    lines: list[int]
    rows: list[Row]

    def column(self, at: int) -> Row:
        """The cells of one column."""
        return [row[at] for row in self.rows]

    def take(self, rows: Iterable[int]) -> "RowBlock":
        """Some of the rows."""
        rows = list(rows)
        return RowBlock([self.lines[at] for at in rows], [self.rows[at] for at in rows])


@attrs.define
class Table:
    """An open table, whose rows can be read once."""

    layout: Layout
    _rows: Iterator[NumberedRow]
    settings: dict[str, str]
    """How the file is read: its encoding and separator, or its sheet."""
    skipped: Counter[str] = attrs.Factory(Counter)
    """The lines below the header that are not data, by reason."""
    irregular: Counter[str] = attrs.Factory(Counter)
    """The rows that are read in spite of something, by what it is."""
    _remarks: set[str] = attrs.Factory(set)

    @property
    def names(self) -> Row:
        """The names of the columns."""
        return self.layout.names

    @property
    def is_spaced(self) -> bool:
        """Whether only whitespace parts the cells, so that an empty one leaves no trace."""
        return self.settings.get("separator") in SPLITTERS

    def place(self, block: RowBlock, columns: Sequence[int]) -> Callable[[int], str]:
        """Says where a row of a block has its cells in these columns."""
        names = ", ".join(repr(self.names[at] or str(at + 1)) for at in columns)
        return lambda row: f"line {block.lines[row]}, column {names}"

    def sample(self, at: int) -> Row:
        """The first cells of a column, without the empty ones."""
        cells = (clean(row[at]) for _, row in self.layout.sample[:_FIRST_LINES] if at < len(row))
        return list(filter(None, cells))

    def blocks(self, never_empty: int = 0, key: int | None = None) -> Iterator[RowBlock]:
        """The rows of data. A row of only the `never_empty` cells has none out of place.

        Last rows without a date, or without a number in the column `key`, are a footer.
        """
        if not self.layout.sample:
            return
        width, start = len(self.names), self.layout.sample[0][0]
        has_key = key is not None and any(map(kind_of, self.sample(key)))
        if key is None or not has_key:
            key = self.layout.key
        has_key = has_key or Kind.DATE in map(kind_of, self.sample(key))
        ends_in_number = self.is_spaced and width - 1 in self._numeric_columns
        last_words: dict[str, int] = {}
        lines: list[int] = []
        rows: list[Row] = []
        footer = 0  # the last rows so far that are a footer, unless data follow
        for line, row in self._rows_from(start):
            plain = len(row) == width > key and row[key][:1] in _NUMBER_STARTS
            if not plain or (key and is_comment(row)):
                if self._skips(row):
                    continue
                marks = row[key : key + 1] if has_key else row
                is_data = any(kind_of(cell) or clean(cell)[:1].isdigit() for cell in marks)
                if not is_data or self.layout.is_note(row):
                    lines.append(line)
                    rows.append(row)
                    footer += 1
                    continue
            if footer:
                for at in range(-footer, 0):
                    rows[at] = self._fitted(lines[at], rows[at], never_empty)
                footer = 0
            if ends_in_number and len(row) == width and is_word(row[-1]):
                last_words.setdefault(row[-1], line)
            lines.append(line)
            rows.append(row if plain else self._fitted(line, row, never_empty))
            if len(rows) * width >= _BLOCK_CELLS:
                yield RowBlock(lines, rows)
                lines, rows = [], []
        if short := [last_words[word] for word in self._remarks & last_words.keys()]:
            raise InputError(
                f"line {min(short)} has a remark in the place of its last cell, {_GAP}"
            )
        if footer:
            self.skipped["footer"] += footer
            del lines[-footer:], rows[-footer:]
        if rows:
            yield RowBlock(lines, rows)

    def _rows_from(self, start: int) -> Iterator[NumberedRow]:
        for line, row in self._rows:
            if line >= start:
                return itertools.chain([(line, row)], self._rows)
            if 0 < self.layout.header < line and not is_blank(row):
                self.skipped["text under the header"] += 1
        return iter(())

    def _skips(self, row: Row) -> bool:
        if is_blank(row):
            return True
        if is_comment(row):
            self.skipped["comment"] += 1
            return True
        if self.layout.header and all(map(str.__eq__, map(clean, row), self.names)):
            self.skipped["repeated header"] += 1
            return True
        return False

    def _fitted(self, line: int, row: Row, never_empty: int) -> Row:
        width = len(self.names)
        count = f"line {line} has {len(row)} cells where the table has {width} columns"
        if len(row) > width and not is_blank(row[width:]):
            if not self.is_spaced:
                raise InputError(
                    f"{count}; a cell that has the separator, such as a decimal comma, needs quotes"
                )
            if not self._ends_in_remark(row):
                if joined := self._with_marks_joined(row):
                    return joined
                raise InputError(f"{count}; {self._advice_on_width()}")
            self.irregular["words after the last column"] += 1
            self._remarks.add(row[width])
        if never_empty < len(row) < width and self.is_spaced:
            raise InputError(f"{count}, {_GAP}")
        return row[:width] + [""] * (width - len(row))

    @functools.cached_property
    def _numeric_columns(self) -> list[int]:
        width, rows = len(self.names), [row for _, row in self.layout.sample[:_FIRST_LINES]]
        rows = [row for row in rows if len(row) == width] or rows
        columns = enumerate(itertools.islice(zip(*rows, strict=False), width))
        return [at for at, cells in columns if not all(map(is_word, cells))]

    def _ends_in_remark(self, row: Row) -> bool:
        """Whether words follow the last column, and none has pushed the numbers out of theirs."""
        width, numeric = len(self.names), self._numeric_columns
        is_pushed = width - 1 not in numeric and any(is_word(row[at]) for at in numeric)
        return is_word(row[width]) and not is_pushed

    def _with_marks_joined(self, row: Row) -> Row | None:
        """The row with each lone mark put to the number before it, if that makes it fit."""
        cells = row[:1]
        for cell in row[1:]:
            is_mark = MARK.fullmatch(cell) and cells[-1][-1].isdigit()
            cells.append(cells.pop() + cell if is_mark else cell)
        fits = len(cells) == len(self.names)
        return cells if fits and not any(is_word(cells[n]) for n in self._numeric_columns) else None

    def _advice_on_width(self) -> str:
        if self.layout.header and len({len(row) for _, row in self.layout.sample}) == 1:
            return f"names are lacking, so {ask_for_number(self.layout)}"
        return "a cell that holds a space needs quotes"


@contextmanager
def open_table(path: Path, finder: TableFinder) -> Iterator[Table]:
    """Find the table in a file."""
    kind = file_kind(path)
    if kind == "netcdf":
        raise InputError("this is a NetCDF file, not a table")
    if kind == "zip":
        raise InputError("this is a zip archive, not a table; unpack it")
    with (_in_workbook if kind == "workbook" else _in_text)(path, finder) as table:
        yield table


@contextmanager
def _in_text(path: Path, finder: TableFinder) -> Iterator[Table]:
    encoding = finder.options.encoding or find_encoding(path)
    with open_text(path, encoding) as text:
        head = list(itertools.islice(text, _FIRST_LINES + (finder.options.header or 0)))
        found = finder.in_text(head)
        # Unless the first lines end in a long stretch of the table, they may be its preamble.
        stretch = {*range(len(head) - _FIRST_LINES // 2, len(head))}
        if not (found and finder.is_the_table(found[1]) and stretch <= {*dict(found[1].sample)}):
            head += itertools.islice(text, _MOST_LINES)
            found = finder.in_text(head)
        if not "".join(head).strip():
            raise InputError("the file is empty")
        if found is None:
            raise NoTableError(_NO_TABLE)
        separator, layout = found
        rows = split_lines(itertools.chain(head, text), separator)
        yield Table(layout, rows, {"encoding": encoding, "separator": separator})


@contextmanager
def _in_workbook(path: Path, finder: TableFinder) -> Iterator[Table]:
    with open_sheets(path) as sheets:
        titles = list(sheets)
        if finder.options.sheet is not None:
            titles = [titles[find_name("sheet", finder.options.sheet, titles)]]
        layouts = {}
        for title in titles:
            head = list(itertools.islice(sheet_rows(sheets[title]), _MOST_LINES))
            if layout := finder.in_rows(head):
                layouts[title] = layout
        if not layouts:
            raise NoTableError(_NO_TABLE)
        titles = (
            [title for title, layout in layouts.items() if finder.names_value(layout.names)]
            or [title for title in layouts if any(map(finder.is_known_name, layouts[title].names))]
            or list(layouts)
        )
        if len(titles) > 1:
            advice = "set `sheet` to one of them" if finder.takes_sheet else "save one by itself"
            raise InputError(f"several sheets hold a table: {', '.join(titles)}; {advice}")
        yield Table(layouts[titles[0]], sheet_rows(sheets[titles[0]]), {"sheet": titles[0]})
