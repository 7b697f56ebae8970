"""The keys of jobs: digests of all that decides a piece of work, and of nothing else."""

import ast
import functools
import hashlib
import inspect
import logging
import sys
import types
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import warpframe
from warpframe.calibration.driving_target import requested_target
from warpframe.curves.registration_method import RegistrationMethod, load_libraries
from warpframe.experiment.changes.digests import contents_digest, digest_of, parts_of
from warpframe.experiment.changes.own_code import code_digest
from warpframe.experiment.execution.isolation import IsolatedProcess, Lost
from warpframe.pluggable import Pluggable, module_digest
from warpframe.registry.hooks import Diagnostic
from warpframe.registry.lookup import plugins
from warpframe.registry.plugins import Plugin
from warpframe.sampling.landmarks import unpinned
from warpframe.sampling.sampler import Sampler
from warpframe.warps.functions import FunctionTarget
from warpframe.warps.target import CHECK_MESH

RAISED = "it raised"  # which no score can be called
_PATIENCE_SECONDS = 20
_log = logging.getLogger("warpframe")

Probe = Callable[[], Mapping[str, Any]]
"""Calls a user's code on one small fixed input, and gives what came of it as arrays by name."""

Behaviour = dict[str, str | None]
"""A digest of each array of a probe, or None where two calls differ; or its error, as `RAISED`."""


@attrs.define
class Inputs:
    """The code and the files on which results depend, as one run finds them.

    `declared_files` holds the digest of each file at the time when the experiment was built.
    """

    declared_files: Mapping[Path, str]
    _behaviours: dict[int | str, Behaviour] = attrs.field(init=False, factory=dict)
    _code: dict[tuple[int, bool], tuple[Any, str]] = attrs.field(init=False, factory=dict)

    def of(self, item: object, with_settings: bool = False) -> list[Any]:
        """What the parameters of a sampler, a method or a trial do not show: its code and files."""
        found: list[Any] = []
        for part in parts_of(item):
            if isinstance(part, Path):
                # A plugin may have read its file when it was built, or may read it in the run.
                now = contents_digest(part)
                found.append(sorted({now, self.declared_files.get(part, now)}))
            elif isinstance(part, Pluggable):
                cls = _class_of(part)
                code = None if _is_built_in(cls) else self._read(cls, with_settings)
                found.append([_source_of_class(cls), code])
            elif callable(part):
                found.append(self._read(part, with_settings))
        return found

    def _read(self, code: Any, with_settings: bool) -> str:
        """Code is read once, so that its keys stay the same while it runs."""
        key = id(code), with_settings
        if key not in self._code:  # the code is held too, so that no other gets its id
            self._code[key] = code, code_digest(code, with_settings)
        return self._code[key][1]

    def of_sampler(self, sampler: Sampler) -> list[Any]:
        """The inputs of a sampler, with two of its paths if any of its code is the user's."""
        behaviour = self.behaviour_of_sampler(sampler)
        return [self.of(sampler), behaviour]

    def behaviour_of_sampler(self, sampler: Sampler) -> Behaviour:
        """What a sampler draws from a fixed stream, if any of its code is the user's."""
        if id(sampler) not in self._behaviours:
            self._behaviours[id(sampler)] = try_sampler(sampler) if has_own_code(sampler) else {}
        return self._behaviours[id(sampler)]

    def of_diagnostic(self, extra: Diagnostic, plugin: Plugin, sampler: Sampler) -> list[Any]:
        """The code of a diagnostic, with what it makes of two paths if that is the user's."""
        if _comes_with_warpframe(plugin):
            return []
        behaviour = _behaviour(functools.partial(_probe_diagnostic, extra, sampler))
        return [_code_of_plugin(plugin), self.of(extra.measure), behaviour]

    def try_out(self, probes: Mapping[str, Probe], timeout: float | None) -> None:
        """Learn what some methods or trials do, from the probe under each one's label.

        They are called in another process, since they may crash, hang or count their calls.
        """
        waiting = [label for label in probes if label not in self._behaviours]
        if sys.platform != "linux":  # where a fork is not safe enough to make unasked
            self._behaviours |= {label: _behaviour(probes[label]) for label in waiting}
        else:
            self._try_apart(probes, list(waiting), timeout)
        for label in waiting:
            if names := [name for name, found in self._behaviours[label].items() if not found]:
                _log.info(
                    "%s gives other values of %s each time with the same `rng`. Random numbers "
                    "from any other source cannot be repeated, and workers may draw the same ones",
                    label,
                    ", ".join(names),
                )
                break

    def _try_apart(
        self, probes: Mapping[str, Probe], waiting: list[str], timeout: float | None
    ) -> None:
        # A probe is called twice, and both calls are repeated if they load a library.
        limit = None if timeout is None else 4 * timeout
        while waiting:
            numbers = range(len(waiting))
            with IsolatedProcess(lambda at: _behaviour(probes[waiting[at]]), numbers) as process:
                while waiting:
                    label = waiting.pop(0)
                    if timeout is None and not process.pipe.poll(_PATIENCE_SECONDS):
                        _log.info("%s is slow on a first try. If it hangs, set `timeout`", label)
                    answer = process.answer(limit)
                    if isinstance(answer, Lost):
                        self._behaviours[label] = {}
                        break
                    self._behaviours[label] = answer

    def behaviour(self, label: str) -> Behaviour:
        """What `try_out` has learnt under this label."""
        return self._behaviours.get(label, {})


def work_key(*parts: Any) -> str:
    """The key of a job that these parts decide. Each is an array, or a value that JSON can hold."""
    described = [
        hashlib.sha256(part.tobytes()).hexdigest() if isinstance(part, np.ndarray) else part
        for part in parts
    ]
    return digest_of(described)[:32]


def has_own_code(item: object) -> bool:
    """Whether a value holds anything that warpframe's version and its description do not fix."""
    for part in parts_of(item):
        is_data = part is None or isinstance(part, int | float | str | np.ndarray | np.generic)
        if isinstance(part, FunctionTarget) or not (is_data or _is_built_in(_class_of(part))):
            return True
    return False


def try_sampler(sampler: Sampler) -> Behaviour:
    """Digests of two small "paths" of a sampler, and of its "target"."""
    return _behaviour(functools.partial(_probe_sampler, sampler))


def _code_of_plugin(plugin: Plugin) -> Any:
    """A plugin's version and its source as it was loaded. Comments and layout are left out."""
    if _has_own_file(plugin.source):
        return [plugin.version, _syntax_digest(plugin.source, plugin.digest)]
    return plugin.version


def _has_own_file(source: object) -> bool:
    """Whether this is a module in a file, other than the script that runs the experiment."""
    return (
        inspect.ismodule(source) and hasattr(source, "__file__") and source.__name__ != "__main__"
    )


def _class_of(item: object) -> type:
    return unpinned(type(item)) if isinstance(item, Sampler) else type(item)


def _comes_with_warpframe(plugin: Plugin) -> bool:
    return plugin.version == f"warpframe {warpframe.__version__}"


def _is_built_in(cls: type) -> bool:
    plugin = plugins().origin(cls)
    return _comes_with_warpframe(plugin) if plugin else cls.__module__.startswith("warpframe.")


def _source_of_class(cls: type) -> Any:
    """The versions of a class's libraries, and the source of its plugin's file."""
    libraries = load_libraries(cls) if issubclass(cls, RegistrationMethod) else {}
    plugin = plugins().origin(cls)
    if _is_built_in(cls):
        return libraries
    module = sys.modules.get(cls.__module__)
    if plugin and _has_own_file(plugin.source) and _has_own_file(module):
        as_loaded = _syntax_digest(module, vars(cls)["_source_digest"])
        return [libraries, _code_of_plugin(plugin), as_loaded]
    # The class of a script or a notebook shares its source with the experiment's own keys.
    return libraries


@functools.cache
def _syntax_digest(module: types.ModuleType, loaded_digest: str) -> str:
    if module_digest(module) != loaded_digest:  # the files no longer hold the code that runs
        return loaded_digest
    main_file = Path(inspect.getfile(module))
    files = sorted(main_file.parent.rglob("*.py")) if module.__package__ else [main_file]
    try:
        trees = [ast.dump(ast.parse(file.read_bytes())) for file in files]
    except (OSError, SyntaxError, ValueError):
        return loaded_digest
    return hashlib.sha256("".join(trees).encode()).hexdigest()


def _probe_sampler(sampler: Sampler) -> dict[str, Any]:
    paths = sampler.sample(2, grid=9, rng=0).values
    return {"paths": paths, "target": requested_target(sampler)(CHECK_MESH)}


def _probe_diagnostic(extra: Diagnostic, sampler: Sampler) -> dict[str, Any]:
    paths = sampler.sample(2, grid=9, rng=0)
    measured = extra.measure(paths.values, paths["t"].values, np.random.default_rng(0))
    return {"measured": np.asarray(measured, float)}


def _behaviour(probe: Probe) -> Behaviour:
    """What a probe gives. One array that never repeats, such as a time, does not void the rest."""
    first, second = _outcome(probe), _outcome(probe)
    if first == second:
        return {name: digest for name, (digest, _) in first.items()}
    # Counts and truth values agree by chance, and would make the key a matter of luck.
    return {
        name: digest if second.get(name) == first[name] else None
        for name, (digest, is_whole) in first.items()
        if not is_whole
    }


def _digest_to_ten_digits(values: Any) -> str:
    """The last bits are hidden, since they differ between machines."""
    return digest_of(np.char.mod("%.9e", values).tolist())


def _outcome(probe: Probe) -> dict[str, tuple[str, bool]]:
    """For each array of a probe, its digest and whether it holds only whole numbers."""
    try:
        return {
            name: (_digest_to_ten_digits(values), np.array_equal(values, values.round()))
            for name, values in probe().items()
        }
    except (Exception, SystemExit) as error:  # the run itself says what is wrong, and where
        return {RAISED: (type(error).__name__, True)}
