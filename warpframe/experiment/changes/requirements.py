"""What a worker must have in common with the runner: its code, its software and its files."""

import functools
import platform
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs

from warpframe.errors import RunError
from warpframe.experiment.changes.digests import contents_digest, core_versions
from warpframe.experiment.changes.ownership import library_version
from warpframe.experiment.changes.reader import PYTHON, CodeReader, Found, python_version
from warpframe.experiment.changes.values import Reference
from warpframe.experiment.execution.transfer import UserCode
from warpframe.registry.lookup import plugins
from warpframe.registry.plugins import UNPACKAGED


def software_versions(libraries: Iterable[str]) -> dict[str, str | None]:
    """The versions of Python, of the core, and of these libraries."""
    found = {name: library_version(name) for name in libraries}
    return {PYTHON: python_version(), **core_versions(), **found}


@attrs.frozen
class Requirements:
    """The runner's versions of some libraries, and the digests of the declared files."""

    libraries: Sequence[str]
    files: Mapping[Path, str]
    _versions: Mapping[str, str | None] = attrs.field(
        init=False, default=attrs.Factory(lambda self: software_versions(self.libraries), True)
    )
    _host: str = attrs.field(init=False, factory=platform.node)
    _folder: Path = attrs.field(init=False, factory=Path.cwd)

    def check(self) -> None:
        """On a cluster's worker, refuse to work if its software or a file differs."""
        for name, version in software_versions(self.libraries).items():
            if version != self._versions[name]:
                found = f"{name} {version}" if version else f"no {name}"
                raise RunError(f"a worker has {found}, but the runner has {self._versions[name]}")
        for path, digest in self.files.items():
            if (platform.node(), path.absolute()) == (self._host, self._folder / path):
                continue  # it is the runner's own, and may be a folder to which the plugin writes
            # A plugin that has read its file already needs no copy on the worker.
            if path.exists() and contents_digest(path) != digest:
                raise RunError(
                    f"a worker finds other contents in {path.absolute()} than the runner found in "
                    f"{path}; give the worker a copy, or name the file by a path that both share"
                )


def code_for_workers(reader: CodeReader, found: Found, parts: Sequence[Any]) -> UserCode:
    """All that the reader has `found`, with the `parts` of the samplers, methods and trials."""
    if not found:
        return UserCode()
    # The code may ask the registry for any of these, under a name that it computes.
    registered = [plugin for plugin in plugins().loaded if plugin.version == UNPACKAGED]
    hooks = [hook for each in registered for hook in chain(*each.implementations.values())]
    offered = [[plugin.offers for plugin in registered], [hook.function for hook in hooks]]
    found = found + reader.follow([("", reader.read("", lambda: offered))])
    code = [each for _, reading, _ in found for each in reading.code]
    names = [(each.__module__, each.__name__) for each in code]
    expected: list[tuple[Any, str, str]] = []
    for _, reading, reference in found:
        names += [(namespace.get("__name__"), "") for namespace in reading.namespaces]
        if reference and isinstance(reference.owner, type):
            expected.append((reference.owner, reference.key, reading.digest))
        elif reference:
            name = reference.namespace.get("__name__")
            # Another module may since have been loaded in its place.
            if name in sys.modules and vars(sys.modules[name]) is reference.owner:
                names.append((name, reference.key))
                expected.append((name, reference.key, reading.digest))
    members: dict[ModuleType, set[str]] = {}
    for name, key in names:
        if name in sys.modules and reader.owners.is_own(name):
            module = sys.modules[name]
            members.setdefault(module, set()).update({key} & vars(module).keys())
    sourceless = [attrs.evolve(plugin, source=None, spec=None) for plugin in registered]
    verify = functools.partial(_verify_import, expected)
    return UserCode([*code, *parts], members, sourceless, verify)


def _verify_import(expected: Iterable[tuple[str | type, str, str]]) -> None:
    """Refuse a worker that has imported other values than the runner has.

    Each is given by the name of its module or by its class, with its own name and its digest.
    """
    reader = CodeReader()
    for owner, key, digest in expected:
        if isinstance(owner, str):
            __import__(owner)
        reference = Reference(vars(sys.modules[owner]) if isinstance(owner, str) else owner, key)
        if reader.read_reference(reference).digest != digest:
            raise RunError(
                f"a worker has another `{reference.name}` than the runner. It had to import your "
                "modules itself, since one of their values cannot be pickled"
            )
