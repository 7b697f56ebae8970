"""Digests of descriptions and of files, and the versions of the software that a run records."""

import functools
import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy

import warpframe
from warpframe.curves.registration_method import RegistrationMethod, load_libraries
from warpframe.files import digest
from warpframe.parameters.annotations import mentions_path, parameters_of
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
        "scipy": scipy.__version__,
    }


def plugin_of(item: type | Plugin) -> Plugin | None:
    """The plugin that offers a class. An unregistered class is its own; warpframe's has none."""
    if isinstance(item, Plugin):
        return item
    if item.__module__.startswith("warpframe."):
        return None
    return plugins().origin(item) or Plugin(item.__name__, UNPACKAGED, item, {})


def versions_of(code: Iterable[type | Plugin]) -> dict[str, str]:
    """The core versions, and those of these classes' plugins and of the libraries they require."""
    versions = core_versions()
    for item in code:
        if plugin := plugin_of(item):
            versions.setdefault(plugin.name, plugin.version)
        if isinstance(item, type) and issubclass(item, RegistrationMethod):
            versions |= load_libraries(item)
    return versions


def parts_of(value: Any, name: str = "", is_path: bool = False) -> Iterator[tuple[str, Any]]:
    """A value and all that its parameters hold, each with the name of its field.

    The names of files come as paths.
    """
    if isinstance(value, os.PathLike) or (is_path and isinstance(value, str)):
        yield name, Path(value).expanduser()
    elif isinstance(value, list | tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            if not isinstance(item, float):  # long tables of numbers are common
                yield from parts_of(item, name, is_path)
    else:
        yield name, value
        cls = type(value)
        for alias, field in parameters_of(cls).items():
            yield from parts_of(getattr(value, field.name), alias, mentions_path(cls, alias))
        if hasattr(cls, "__attrs_attrs__"):
            for alias in getattr(cls, "__dataclass_fields__", ()):
                yield from parts_of(getattr(value, alias), alias)


def named_paths(value: Any) -> list[Path]:
    """The files and folders that the parameters of a value name, each once."""
    return list(dict.fromkeys(part for _, part in parts_of(value) if isinstance(part, Path)))


def files_in(path: Path) -> list[Path]:
    """The file itself, or every file in a folder."""
    candidates = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [file for file in candidates if file.is_file()]


def contents_digest(path: Path) -> str:
    """A digest of a file or a folder. A file is read again only if it has been written to."""
    digests = []
    for file in files_in(path):
        status = file.stat()
        stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        # A file system's clock is coarse, so trust the modification time only after 2 seconds.
        is_settled = time.time() - max(status.st_ctime, status.st_mtime) > _SECONDS_TO_SETTLE
        digests.append(_settled_digest(file.absolute(), stamp) if is_settled else digest(file))
    return hashlib.sha256("".join(digests).encode()).hexdigest()


@functools.lru_cache(maxsize=10_000)
def _settled_digest(file: Path, stamp: tuple[int, ...]) -> str:
    return digest(file)
