"""Writing a file so that it is never left half written, digests of files, and Windows' limits."""

import ctypes
import hashlib
import os
import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from warpframe.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

open_archives: weakref.WeakKeyDictionary[Any, Path] = weakref.WeakKeyDictionary()
"""What holds each archive that warpframe has opened. Windows cannot replace an open file."""


@contextmanager
def replacing(path: Path, folder: Path | None = None) -> Iterator[Path]:
    """Yield the path of a draft in `folder`, which replaces `path` if the block succeeds."""
    name = path.name.encode("unicode_escape").decode().replace("\\", "")  # see netcdf_name
    draft = (folder or path.parent) / f".{os.getpid()}.{name[-100:]}.draft"
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        _replace(path, draft)
    finally:
        draft.unlink(missing_ok=True)


def _replace(path: Path, draft: Path) -> None:
    if sys.platform == "win32":
        for manager, file in list(open_archives.items()):
            if file == path.resolve():
                manager.close()
    try:
        draft.replace(path)
    except PermissionError as error:
        if sys.platform == "win32" and os.access(path, os.W_OK):
            error.strerror = "another program holds the file open; close it there"
        raise


def netcdf_name(path: Path) -> str:
    """The name to give netCDF4, which on Windows cannot open one with letters such as é."""
    name = str(path.absolute())
    if sys.platform == "win32" and not name.isascii():
        existing = path.absolute() if path.exists() else path.absolute().parent
        short = ctypes.create_unicode_buffer(2**15)
        ctypes.windll.kernel32.GetShortPathNameW(str(existing), short, len(short))
        name = str(Path(short.value or existing, path.absolute().relative_to(existing)))
        if not name.isascii():
            raise InputError(
                f"{path}: on Windows, netCDF4 cannot open a path with letters beyond ASCII, and "
                "this disk keeps no short names. Choose a folder and a name without such letters"
            )
    return name


def digest(path: Path) -> str:
    """The SHA-256 digest of a file as it is stored."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
