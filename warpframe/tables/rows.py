"""Text files and workbooks alike, as rows of text that know their line numbers."""

import csv
import datetime
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from warpframe.errors import InputError
from warpframe.tables.cells import Kind, Row, kind_of
from warpframe.tables.decoding import open_bytes
from warpframe.tables.options import WHITESPACE

NumberedRow: TypeAlias = tuple[int, Row]


def _splitter(token: str) -> Callable[[str], Row]:
    return re.compile(rf'"[^"]*"|{token}').findall


_WORD = r"(?:[-+]?\d\S*|\S+(?: [(\[][^)\]]*[)\]])?)"  # with its unit, as in: Mass (kg)
_split_words = _splitter(_WORD)

BEFORE_NO_CLOCK = "whitespace, but not before a time of day"
SPLITTERS: dict[str, Callable[[str], Row]] = {
    WHITESPACE: lambda line: _split_words(line) if re.search(r'["(\[]', line) else line.split(),
    BEFORE_NO_CLOCK: _splitter(rf"{_WORD}(?: \d\d?:\d\d\S*)?"),
    "two or more spaces": _splitter(r"\S+(?: \S+)*"),
}


def split_lines(lines: Iterable[str], separator: str) -> Iterator[NumberedRow]:
    """The rows of a text, each with the number of the line on which it starts."""
    if separator in SPLITTERS:
        yield from enumerate(map(SPLITTERS[separator], lines), start=1)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            following = reader.line_num + 1
            if following > line + 1 and _has_swallowed_rows(row, separator):
                raise InputError(f"line {line}: a quotation mark is opened and not closed")
            yield line, row
            line = following
    except csv.Error as error:
        raise InputError(f"line {line}: {error}; is a quotation mark left open?") from None


def _has_swallowed_rows(row: Row, separator: str) -> bool:
    """Whether a cell of several lines holds rows of data rather than a long remark."""
    inner = (line.split(separator) for cell in row for line in cell.split("\n")[1:])
    kinds = ([kind_of(cell) for cell in cells] for cells in inner if len(cells) > 1)
    return any(Kind.DATE in line or line.count(Kind.NUMBER) > 1 for line in kinds)


@contextmanager
def open_sheets(path: Path) -> Iterator[dict[str, Any]]:
    """The worksheets of an .xlsx file by name, with the last saved results of formulas."""
    import openpyxl

    with open_bytes(path) as stream:
        content = io.BytesIO(stream.read())
    with _reading_workbook():
        book = openpyxl.load_workbook(content, read_only=True, data_only=True)
    with closing(book):
        yield {sheet.title: sheet for sheet in book.worksheets}


def sheet_rows(sheet: Any) -> Iterator[NumberedRow]:
    """The rows of a worksheet, as the text that a CSV file would hold."""
    sheet.reset_dimensions()  # some programs declare fewer rows than they write
    rows = enumerate(sheet.iter_rows(min_row=1, values_only=True), start=1)
    while True:
        with _reading_workbook():
            batch = list(itertools.islice(rows, 1000))
        if not batch:
            return
        yield from ((line, [_as_text(cell) for cell in row]) for line, row in batch)


@contextmanager
def _reading_workbook() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles
            yield
    except Exception as error:  # openpyxl lets the errors of zipfile and of XML parsers through
        raise InputError(f"this is not a sound .xlsx workbook or zip archive ({error})") from None


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)
