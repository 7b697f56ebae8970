"""From the files, folders and patterns that a user names to a list of files."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from warpframe.errors import InputError
from warpframe.files import PathLike

Files: TypeAlias = PathLike | Iterable[PathLike]

_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".gz", ".xlsx", ".xlsm", ".nc", ".nc4")
# Hidden files, the lock files of spreadsheets, and notes that come with data.
_NOT_DATA = re.compile(r"\.|~\$|readme|licen[cs]e", re.IGNORECASE)


def find_files(files: Files) -> list[Path]:
    """The files that paths, folders and patterns name, in the order given, each one once."""
    found: dict[Path, Path] = {}
    for entry in files if isinstance(files, Iterable) and not isinstance(files, str) else [files]:
        if not isinstance(entry, str | os.PathLike) or entry == "":
            raise InputError(f"files must be paths, folders or patterns, got {entry!r}")
        for path in _expand(Path(entry).expanduser()):
            found.setdefault(path.resolve(), path)
    if not found:
        raise InputError("no files were given")
    return list(found.values())


def _expand(entry: Path) -> list[Path]:
    if entry.is_file():
        return [entry]
    if entry.is_dir():
        if found := _data_files(p for p in entry.iterdir() if p.suffix.lower() in _SUFFIXES):
            return found
        raise InputError(f"{entry}: the folder has no data files ({', '.join(_SUFFIXES)})")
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


def _natural(path: Path) -> list[str | int]:
    parts = re.split(r"(\d+)", str(path))
    return [int(part) if position % 2 else part for position, part in enumerate(parts)]
