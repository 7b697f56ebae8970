"""The code and files that an experiment uses: versions for the record, and digests for edits."""

import functools
import hashlib
import inspect
import json
import os
import sys
import time
import types
from collections.abc import Iterable, Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import warpframe
from warpframe.curves.registration_method import RegistrationMethod, load_libraries
from warpframe.files import digest
from warpframe.parameters import describe
from warpframe.parameters.annotations import mentions_path, parameters_of
from warpframe.pluggable import module_digest
from warpframe.registry.lookup import plugins
from warpframe.registry.plugins import UNPACKAGED, Plugin

_SECONDS_TO_SETTLE = 2


def digest_of(description: Any) -> str:
    """A digest of a JSON value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()


def core_versions() -> dict[str, str]:
    """The versions that every result depends on."""
    return {
        "warpframe": warpframe.__version__,
        "numpy": np.__version__,
        "scipy": metadata.version("scipy"),
    }


def identify(code: Iterable[type | Plugin]) -> tuple[dict[str, str], list[str]]:
    """The versions of these classes' plugins and of the libraries, and digests of their source.

    A plugin's author edits it without changing its version, and must not be told "up to date". So
    there is a digest for all that warpframe's own version does not vouch for.
    """
    versions = core_versions()
    digests = set()
    for item in code:
        if isinstance(item, Plugin):
            plugin = item
        elif item.__module__.startswith("warpframe."):
            continue
        else:
            plugin = plugins().origin(item) or Plugin(item.__name__, UNPACKAGED, item, {})
        versions.setdefault(plugin.name, plugin.version)
        if isinstance(item, type) and issubclass(item, RegistrationMethod):
            versions |= load_libraries(item)
        if plugin.version != f"warpframe {warpframe.__version__}":
            digests.add(_digest_if_edited(item) or plugin.digest)
    return versions, sorted(digests)


def _digest_if_edited(item: type | Plugin) -> str | None:
    """The digest of the source that a class was loaded from, if the disk now holds another."""
    loaded = getattr(item, "_source_digest", None)
    return None if loaded == module_digest(sys.modules.get(item.__module__)) else loaded


def function_state(value: Any, depth: int = 3) -> Any:
    """A function's code, and the constants and functions that it refers to, as JSON holds them.

    Lists, arrays and other mutable objects are left out: they are as often a cache as an input.
    """
    if isinstance(value, functools.partial):
        return [function_state(value.func), describe([value.args, value.keywords])]
    if isinstance(value, tuple):
        return [function_state(item, depth) for item in value]
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), value.co_names, function_state(value.co_consts, depth)]
    if isinstance(value, types.FunctionType) and depth:
        seen = inspect.getclosurevars(value)
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        named = {**seen.globals, **seen.nonlocals}
        parts = (value.__code__, *defaults, *(named[name] for name in sorted(named)))
        return function_state(parts, depth - 1)
    return value if isinstance(value, int | float | str) else None


def parts_of(value: Any, is_path: bool = False) -> Iterator[Any]:
    """A value and all that its parameters hold, at any depth. The names of files come as paths."""
    if isinstance(value, os.PathLike) or (is_path and isinstance(value, str)):
        yield Path(value).expanduser()
    elif isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            if not isinstance(item, float):  # long tables of numbers are common
                yield from parts_of(item, is_path)
    else:
        yield value
        cls = type(value)
        if attrs.has(cls):
            for name, field in parameters_of(cls).items():
                yield from parts_of(getattr(value, field.name), mentions_path(cls, name))
            for name in getattr(cls, "__dataclass_fields__", ()):
                yield from parts_of(getattr(value, name))


def named_paths(value: Any) -> list[Path]:
    """The files and folders that the parameters of a value name, each once."""
    return list(dict.fromkeys(part for part in parts_of(value) if isinstance(part, Path)))


def files_in(path: Path) -> list[Path]:
    """The file itself, or every file in a folder."""
    candidates = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [file for file in candidates if file.is_file()]


def file_digests(value: Any) -> list[str]:
    """The digest of each file that a value's parameters name, or that lies in such a folder."""
    files = [file for path in named_paths(value) for file in files_in(path)]
    return [digest(file) for file in dict.fromkeys(files)]


def contents_digest(path: Path) -> str:
    """A digest of a file or a folder. A file is read again only if it has been written to."""
    digests = []
    for file in files_in(path):
        status = file.stat()
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        # The clock of a file system is coarse, so a stamp vouches only for a file at rest.
        is_settled = time.time() - status.st_ctime > _SECONDS_TO_SETTLE
        digests.append(_settled_digest(file.absolute(), stamp) if is_settled else digest(file))
    return hashlib.sha256("".join(digests).encode()).hexdigest()


@functools.lru_cache(maxsize=10_000)
def _settled_digest(file: Path, stamp: tuple[int, ...]) -> str:
    return digest(file)
