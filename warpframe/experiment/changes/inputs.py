"""The keys of jobs: digests of all that decides a piece of work, and of nothing else."""

import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from warpframe.curves.registration_method import RegistrationMethod, load_libraries
from warpframe.experiment.changes.digests import contents_digest, digest_of, parts_of
from warpframe.experiment.changes.ownership import package_of
from warpframe.experiment.changes.reader import PYTHON, CodeReader, Digests
from warpframe.experiment.changes.requirements import Requirements, code_for_workers
from warpframe.experiment.changes.values import Reading
from warpframe.experiment.execution.ledger import code_id
from warpframe.experiment.execution.transfer import UserCode
from warpframe.parameters import parameters_of
from warpframe.pluggable import Pluggable

_DATA = (type(None), int, float, str, np.ndarray, np.generic)

Code: TypeAlias = Mapping[str, Digests]
"""The digests of each piece of a job's code, under a phrase such as "the trial `power`"."""


class Inputs:
    """The code and the files on which results depend, as one run finds them.

    `declared_files` holds the digest of each file at the time when the experiment was built.
    `code` gathers the code of every key that is made, under the second half of that key.
    """

    def __init__(self, declared_files: Mapping[Path, str]) -> None:
        self.reader = CodeReader()
        self.code: dict[str, Code] = {}
        self._declared_files = declared_files
        self._pieces: dict[int, tuple[object, Digests, list[Any]]] = {}
        self._found: dict[int, tuple[str, Any, Any]] = {}
        self._libraries: set[str] = set()

    def key(self, pieces: Mapping[str, object], *declared: Any) -> str:
        """The key of a job. Its first half is of what is declared, and its second of the code.

        `pieces` are the job's samplers, methods, trials or diagnostics. Each of `declared` is an
        array, or a value that JSON can hold.
        """
        code, files = {}, []
        for phrase, piece in pieces.items():
            if id(piece) not in self._pieces:  # it is held too, so that no other gets its id
                self._pieces[id(piece)] = piece, *self._read(piece)
            _, code[phrase], own_files = self._pieces[id(piece)]
            files += own_files
        described = [
            hashlib.sha256(part.tobytes()).hexdigest() if isinstance(part, np.ndarray) else part
            for part in declared
        ]
        key = f"{digest_of([described, files])[:24]}-{digest_of(code)[:16]}"
        self.code[code_id(key)] = code
        return key

    def own_code(self, key: str) -> list[str]:
        """The pieces of a job's code that hold a function or a class of the user's."""
        code = self.code.get(code_id(key), {})
        return [phrase for phrase, digests in code.items() if PYTHON in digests]

    def requirements(self) -> Requirements:
        """What a cluster's worker must have for the jobs whose keys have been made."""
        files = {path: contents_digest(path) for path in self._declared_files}
        return Requirements(sorted(self._libraries), files)

    def user_code(self) -> UserCode:
        """What a worker must be sent for those jobs."""
        pieces = [piece for piece, digests, _ in self._pieces.values() if digests]
        parts = [part for _, part in parts_of(pieces) if not isinstance(part, _DATA)]
        return code_for_workers(self.reader, list(self._found.values()), parts)

    def _read(self, piece: object) -> tuple[Digests, list[Any]]:
        """The digests of what the description of a piece does not show, and those of its files."""
        digests: Digests = {}
        roots: list[tuple[str, Reading]] = []
        files, texts = [], []
        for field, part in parts_of(piece):
            if isinstance(part, Path):
                # A plugin may have read its file when it was built, or may read it in the run.
                now = contents_digest(part)
                files.append(sorted({now, self._declared_files.get(part, now)}))
                digests[part.name] = digest_of([digests.get(part.name), files[-1]])[:16]
            elif isinstance(part, str):
                texts.append(part)
            elif not isinstance(part, _DATA):
                roots += self._roots(field, part)
            if isinstance(part, RegistrationMethod):
                digests |= load_libraries(type(part))
                self._libraries.update(map(package_of, part.requires))
        if any(reading.code for _, reading in roots):  # a text may name more of the user's code
            roots.append(("", self.reader.read("", lambda: texts)))
        found = self.reader.follow(roots)
        self._found |= {id(each[1]): each for each in found}
        self._libraries.update(self.reader.library_versions(found))
        return digests | self.reader.digests(found), files

    def _roots(self, field: str, part: Any) -> Iterator[tuple[str, Reading]]:
        """What to read of one part. The values of its fields are parts of their own."""
        read, cls = self.reader.read, type(part)
        if isinstance(part, Pluggable):
            cls = getattr(cls, "unpinned", cls)
            if not self.reader.owners.is_built_in(cls.__module__):
                yield cls.__name__, read(cls.__name__, lambda: cls)
                name = f"the state of {cls.__name__}"
                yield name, read(name, functools.partial(_state_beside_fields, part))
        elif inspect.isroutine(part) or not self._is_described(part):
            name = getattr(part, "__name__", field) if inspect.isroutine(part) else field
            yield name, read(name, lambda: part)

    def _is_described(self, part: Any) -> bool:
        """Whether this is an object of warpframe's that its description shows whole."""
        shows_itself = parameters_of(type(part)) or hasattr(part, "description")
        return bool(shows_itself) and self.reader.owners.is_built_in(type(part).__module__)


def _state_beside_fields(instance: Pluggable) -> dict[str, Any]:
    fields = {field.name for field in parameters_of(type(instance)).values()}
    state = Pluggable.__getstate__(instance)
    return {name: state[name] for name in sorted(state.keys() - fields)}
