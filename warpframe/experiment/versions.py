"""Which code an experiment runs: versions for the record, and digests to notice an edit."""

import hashlib
import inspect
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import numpy as np

import warpframe
from warpframe.sampling.plugins import UNPACKAGED, Plugin
from warpframe.sampling.registry import plugins


def identify(code: Iterable[type | Plugin]) -> tuple[dict[str, str], list[str]]:
    """The versions of these classes' plugins and of the libraries, and digests of their source.

    A plugin's author edits it without changing its version, and must not be told "up to date". So
    there is a digest for all that warpframe's own version does not vouch for.
    """
    versions = {"warpframe": warpframe.__version__, "numpy": np.__version__}
    versions["scipy"] = metadata.version("scipy")
    digests = set()
    for item in code:
        if isinstance(item, Plugin):
            plugin = item
        elif item.__module__.startswith("warpframe."):
            continue
        else:
            plugin = plugins().origin(item) or Plugin(item.__name__, UNPACKAGED, item, {})
        versions.setdefault(plugin.name, plugin.version)
        if plugin.version != f"warpframe {warpframe.__version__}":
            digests.add(_digest(plugin.source))
    return versions, sorted(digests)


def _digest(source: object) -> str:
    digest = hashlib.sha256()
    with suppress(OSError, TypeError):  # code typed at a prompt has no source
        if inspect.ismodule(source):
            file = Path(inspect.getfile(source))
            for part in sorted(file.parent.rglob("*.py")) if source.__package__ else [file]:
                digest.update(part.read_bytes())
        else:
            cls = source if isinstance(source, type) else type(source)
            digest.update(inspect.getsource(cls).encode())
    return digest.hexdigest()
