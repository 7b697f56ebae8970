"""From a file's bytes to its kind, and to its text."""

import codecs
import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, TextIO

from warpframe.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook; save it as .xlsx or .csv",
    b"<!doctype": "a web page, not a table; did a download fail?",
    b"<html": "a web page, not a table; did a download fail?",
}


class NoTableError(InputError):
    """A file holds no table."""


@contextmanager
def open_bytes(path: Path) -> Iterator[io.BufferedIOBase]:
    """A file's content, unpacked if it is gzipped, whatever its name."""
    try:
        with path.open("rb") as stream:
            yield gzip.GzipFile(fileobj=stream) if is_gzipped(path) else stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"the gzip file is damaged or cut short ({error})") from None
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None


def is_gzipped(path: Path) -> bool:
    """Whether a file is gzipped, whatever its name."""
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def file_kind(path: Path) -> Literal["text", "workbook", "zip", "netcdf"]:
    """What a file is, by its first bytes."""
    with open_bytes(path) as stream:
        start = stream.read(512)
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return "netcdf"
    if start.startswith(b"PK\x03\x04"):
        return "zip" if _is_plain_zip(path) else "workbook"
    for mark, kind in _REFUSED.items():
        if start.removeprefix(codecs.BOM_UTF8).lstrip().lower().startswith(mark):
            raise InputError(f"this is {kind}")
    return "text"


def _is_plain_zip(path: Path) -> bool:
    """Office documents are zip archives too, with a list of their contents."""
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"} & {*archive.namelist()}
    except (zipfile.BadZipFile, NotImplementedError):
        return False


def find_encoding(path: Path) -> str:
    """The encoding that a file marks or is valid in; failing that, the Western code page.

    A wrong code page can spoil a column's name, but never a number.
    """
    with open_bytes(path) as stream:
        start = stream.read(1 << 16)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    if start.startswith(b"%PDF"):
        raise NoTableError("this is a PDF document, not a table")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise NoTableError("this is a binary file, not text, .xlsx or NetCDF")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "utf-8" if start.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8"


@contextmanager
def open_text(path: Path, encoding: str) -> Iterator[TextIO]:
    """A file's lines. A bad byte becomes U+FFFD, which no number or date can hold unnoticed."""
    with open_bytes(path) as stream:
        codec = "utf-8-sig" if encoding == "utf-8" else encoding
        try:
            with io.TextIOWrapper(stream, codec, errors="replace") as text:  # type: ignore[type-var]
                yield text
        except UnicodeError as error:
            raise InputError(f"cannot be read as {encoding}: {error}") from None


def first_line(path: Path) -> str:
    """The ASCII characters at the start of a file's first line, whatever its encoding."""
    with open_bytes(path) as stream:
        start = stream.read(2048).replace(b"\0", b"").decode("ascii", errors="ignore")
    return "".join(start.lstrip().splitlines()[:1])


def numbered_lines(path: Path, encoding: str | None) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number and without the spaces at its end."""
    with open_text(path, encoding or find_encoding(path)) as text:
        for number, line in enumerate(text, start=1):
            if content := line.rstrip(" \t\n\x1a"):
                yield number, content
