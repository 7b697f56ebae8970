"""From the files, folders and patterns that a user names to a list of files."""

import glob
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path, PurePath
from typing import TypeAlias

from warpframe.climate.records.formats import FORMATS
from warpframe.climate.records.readings import Source
from warpframe.errors import InputError, located
from warpframe.files import PathLike
from warpframe.tables.decoding import file_kind, is_gzipped

Files: TypeAlias = PathLike | Iterable[PathLike]

MOST_UNPACKED = 2 * 10**9
"""The bytes that a zip archive may unpack to."""

_PATTERNS = [pattern for known in FORMATS for pattern in known.file_names]
# Hidden files, the lock files of spreadsheets, and notes that come with data.
_NOT_DATA = re.compile(r"\.|~\$|readme|licen[cs]e|metadat", re.IGNORECASE)


def find_files(files: Files) -> list[Path]:
    """The files that paths, folders and patterns name, in the order given, each one once."""
    return [source.path for source in _find_sources(files)]


def open_sources(files: Files, temporary_files: ExitStack) -> list[Source]:
    """The same files, with each zip archive replaced by temporary copies of its members."""
    sources = []
    for source in _find_sources(files):
        with located(source.name):
            if file_kind(source.path) == "zip":
                folder = temporary_files.enter_context(tempfile.TemporaryDirectory())
                sources += _unpack(source.path, Path(folder))
            else:
                source.is_packed = is_gzipped(source.path)
                sources.append(source)
    return sources


def _find_sources(files: Files) -> list[Source]:
    found: dict[Path, Source] = {}
    for entry in files if isinstance(files, Iterable) and not isinstance(files, str) else [files]:
        if not isinstance(entry, str | os.PathLike) or entry == "":
            raise InputError(f"files must be paths, folders or patterns, got {entry!r}")
        given = Path(entry).expanduser()
        for path in _expand(given):
            found.setdefault(path.resolve(), Source(path, str(path), in_folder=given.is_dir()))
    if not found:
        raise InputError("no files were given")
    return list(found.values())


def _unpack(path: Path, folder: Path) -> list[Source]:
    sources = []
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                member
                for member in sorted(archive.infolist(), key=lambda one: _natural(one.filename))
                if not member.is_dir() and _has_data_name(PurePath(member.filename))
            ]
            if not members:
                raise InputError(f"the zip archive has no data files ({', '.join(_PATTERNS)})")
            # zipfile gives no more of a member than its declared size.
            if (size := sum(member.file_size for member in members)) > MOST_UNPACKED:
                raise InputError(
                    f"the zip archive unpacks to {size / 1e9:.1f} GB, and the limit is"
                    f" {MOST_UNPACKED / 1e9:g} GB; unpack it, and name the folder"
                )
            for number, member in enumerate(members):
                copy = folder / str(number)
                with archive.open(member) as packed, copy.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
                name = f"{path}/{member.filename}"
                sources.append(Source(copy, name, in_folder=True, is_packed=True))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"the zip archive cannot be unpacked: {error}") from None
    return sources


def _has_data_name(path: PurePath) -> bool:
    name = path.name.lower()
    return not _NOT_DATA.match(name) and any(map(PurePath(name).match, _PATTERNS))


def _expand(entry: Path) -> list[Path]:
    if entry.is_file():
        return [entry]
    if entry.is_dir():
        # An archive beside data files is likely to be where they came from.
        found = _data_files(filter(_has_data_name, entry.iterdir()))
        if found := found or _data_files(p for p in entry.iterdir() if p.suffix.lower() == ".zip"):
            return found
        raise InputError(f"{entry}: the folder has no data files ({', '.join(_PATTERNS)})")
    # A folder that exists is meant as it stands, even with brackets in its name.
    root = next((parent for parent in entry.parents if parent.is_dir()), Path())
    pattern = str(entry.relative_to(root))
    if glob.escape(pattern) == pattern:
        raise InputError(f"{entry}: no such file or folder")
    if found := _data_files(root.glob(f"{pattern}/*" if entry.name == "**" else pattern)):
        return found
    raise InputError(f"{entry}: no file matches this pattern")


def _data_files(paths: Iterable[Path]) -> list[Path]:
    return sorted((p for p in paths if p.is_file() and not _NOT_DATA.match(p.name)), key=_natural)


def _natural(path: Path | str) -> list[str | int]:
    parts = re.split(r"(\d+)", str(path))
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]
