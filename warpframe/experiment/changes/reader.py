"""Following the user's code to every value that it names, and giving a digest under each name."""

import collections
import inspect
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from warpframe.experiment.changes.digests import digest_of
from warpframe.experiment.changes.ownership import Ownership, library_version, package_of
from warpframe.experiment.changes.values import Reading, Reference
from warpframe.registry.lookup import plugins

Digests: TypeAlias = dict[str, str]
Found: TypeAlias = list[tuple[str, Reading, Reference | None]]

PYTHON = "Python"
"""The name under which Python's version stands, among the digests of code that is the user's."""

# The versions of the first two decide every result anyway, and the others decide none.
_UNCOUNTED_LIBRARIES = {"numpy", "scipy", "attr", "attrs", "pluggy"}

# What a run does to a value, such as filling a cache, is no edit. So under the name and the digest
# that a value has after a run, this keeps how it read before.
_before_runs: dict[tuple[str, str], Reading] = {}


class CodeReader:
    """Reads each value once, so that its digest stays the same while the code runs."""

    def __init__(self) -> None:
        self.owners = Ownership()
        self._arrays: dict[int, tuple[Any, str]] = {}
        self._readings: dict[tuple[str, int], tuple[Any, Reading]] = {}
        self._sources: list[tuple[str, Callable[[], Any], Path | None, Reading]] = []
        self._registered = collections.defaultdict(list)
        for plugin in plugins().loaded:
            for classes in () if plugin.is_built_in else plugin.offers.values():
                for cls in classes:
                    self._registered[cls.name.casefold()].append(cls)

    def read(self, name: str, get: Callable[[], Any], home: Path | None = None) -> Reading:
        """Read the value that `get` gives. `home` is the folder of the code that names it."""
        value = get()
        if (name, id(value)) not in self._readings:
            reading = Reading(value, home, self.owners, self._arrays)
            reading = _before_runs.get((name, reading.digest), reading)
            self._readings[name, id(value)] = value, reading
            self._sources.append((name, get, home, reading))
        return self._readings[name, id(value)][1]

    def read_reference(self, reference: Reference) -> Reading:
        """Read a global variable or the member of a class."""
        file = reference.namespace.get("__file__")
        home = (Path(file).parent if file else Path()).resolve()
        return self.read(reference.name, lambda: reference.namespace.get(reference.key), home)

    def note_changes_by_run(self) -> None:
        """Read every value again after a run, so that its present state counts as no edit."""
        arrays: dict[int, tuple[Any, str]] = {}
        for name, get, home, before in self._sources:
            after = Reading(get(), home, self.owners, arrays).digest
            if after != before.digest:
                _before_runs[name, after] = before

    def follow(self, roots: Iterable[tuple[str, Reading]]) -> Found:
        """These readings and all that they lead to, each with its name and its reference."""
        found: Found = [(name, reading, None) for name, reading in roots]
        seen: set[object] = set()
        done = 0
        while done < len(found):
            fresh, done = [reading for _, reading, _ in found[done:]], len(found)
            references = [reference for reading in fresh for reference in reading.references]
            for reference in [*references, *_named_members([each[1] for each in found])]:
                if (id(reference.owner), reference.key) not in seen:
                    seen.add((id(reference.owner), reference.key))
                    found.append((reference.name, self.read_reference(reference), reference))
            texts = {text.strip().casefold() for reading in fresh for text in reading.texts}
            for text in sorted(texts & self._registered.keys() - seen):
                seen.add(text)
                for cls in self._registered[text]:
                    reading = self.read(cls.__name__, lambda cls=cls: cls)  # type: ignore[misc]
                    found.append((cls.__name__, reading, None))
        return found

    def digests(self, found: Found) -> Digests:
        """A digest for each name, and the versions of the libraries that the code names."""
        digests: Digests = {}
        for name, reading, _ in found:
            if name in digests:  # two modules have a value of this name
                digests[name] = digest_of([digests[name], reading.digest])[:16]
            elif name:
                digests[name] = reading.digest
        if any(reading.code for _, reading, _ in found):
            digests[PYTHON] = python_version()
        return digests | self.library_versions(found)

    def library_versions(self, found: Found) -> dict[str, str]:
        """The version of each library that the code names."""
        packages = {package_of(module) for _, reading, _ in found for module in reading.libraries}
        packages -= _UNCOUNTED_LIBRARIES | self.owners.built_in
        return {name: version for name in sorted(packages) if (version := library_version(name))}


def python_version() -> str:
    """Python's version, as far as it decides the compiled code."""
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def _named_members(readings: list[Reading]) -> Iterator[Reference]:
    """The members of the user's modules that the code names, as attributes or in its texts."""
    namespaces = {id(each): each for reading in readings for each in reading.namespaces}
    computes_names = any(reading.computes_names for reading in readings)
    for namespace in namespaces.values():
        for key in sorted(_keys(namespace)):
            is_named = any(key in each.attributes or key in each.texts for each in readings)
            if is_named or (computes_names and inspect.isfunction(namespace[key])):
                yield Reference(namespace, key)


def _keys(namespace: Mapping[str, Any]) -> list[str]:
    return [key for key in namespace if not key.startswith("__")]
