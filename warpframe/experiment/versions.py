"""Which code an experiment runs: versions for the record, and digests to notice an edit."""

import hashlib
import inspect
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import numpy as np

import warpframe
from warpframe.sampling.plugins import UNPACKAGED, Plugin
from warpframe.sampling.registry import plugins


def versions_of(classes: Iterable[type]) -> dict[str, str]:
    """The versions of warpframe, NumPy, SciPy and each plugin that offers one of these classes."""
    versions = {"warpframe": warpframe.__version__, "numpy": np.__version__}
    versions["scipy"] = metadata.version("scipy")
    for cls in classes:
        plugin = plugins().origin(cls)
        versions.setdefault(
            *(plugin.name, plugin.version) if plugin else (cls.__name__, UNPACKAGED)
        )
    return versions


def source_digests(classes: Iterable[type]) -> list[str]:
    """Digests of the code behind these classes that warpframe's own version does not vouch for.

    A plugin's author edits it without changing its version, and must not be told "up to date".
    """
    own = f"warpframe {warpframe.__version__}"
    origins = ((cls, plugins().origin(cls)) for cls in classes)
    return [
        _digest(cls, plugin)
        for cls, plugin in origins
        if not (plugin.version == own if plugin else cls.__module__.startswith("warpframe."))
    ]


def _digest(cls: type, plugin: Plugin | None) -> str:
    digest = hashlib.sha256()
    with suppress(OSError, TypeError):  # code typed at a prompt has no source
        if plugin and inspect.ismodule(plugin.source):
            for file in _files(cls.__module__):
                digest.update(file.read_bytes())
        else:
            digest.update(inspect.getsource(cls).encode())
    return digest.hexdigest()


def _files(module: str) -> list[Path]:
    """The module's file, or all those of its package."""
    file = Path(inspect.getfile(sys.modules[module]))
    return sorted(file.parent.rglob("*.py")) if sys.modules[module].__package__ else [file]
