"""Whether an archive of 0.3.0 or before holds an experiment, by its ``fingerprint`` and ``inputs``.

Those releases computed both digests in this way, so nothing here may change. Newer archives are
judged by the keys of their jobs.
"""

import functools
import hashlib
import inspect
import types
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from warpframe.calibration.driving_target import requested_target
from warpframe.curves.registration_method import RegistrationMethod
from warpframe.experiment.changes.digests import digest_of, files_in, named_paths, plugin_of
from warpframe.files import digest
from warpframe.parameters import describe, parameters_of
from warpframe.pluggable import Pluggable
from warpframe.registry.lookup import plugins
from warpframe.sampling.landmarks import unpinned
from warpframe.sampling.sampler import Sampler
from warpframe.warps.target import CHECK_MESH


def older_archive_holds(root: Mapping[str, Any], kind: str, title: str | None, study: Any) -> bool:
    """Whether the root is that of an archive of this study, with this title."""
    pieces = [piece for piece in study.pieces() if isinstance(piece, Pluggable)]
    samplers = [piece for piece in pieces if isinstance(piece, Sampler)]
    others = [piece for piece in pieces if not isinstance(piece, Sampler)]
    identity = study.identity()
    if samplers:
        sweeps = identity[0] if others else identity
        sweeps[2] = [[*pair] for pair in zip(sweeps[2], map(_telling_paths, samplers), strict=True)]
    used = [plugin for plugin in map(plugin_of, study.code_used()) if plugin]
    sources = sorted({_source_digest(each.source) for each in used if not each.is_built_in})
    if root.get("fingerprint") != digest_of([kind, title, identity, sources]):
        return False
    inputs = [*_sampler_inputs(samplers), *_file_digests(others)]
    if methods := [each for each in others if isinstance(each, RegistrationMethod)]:
        own = [each for each in methods if not plugins().origin(type(each))]
        code = tuple(getattr(each, "function", type(each).register) for each in own)
        inputs.append(digest_of(_function_state(code)))
    return root.get("inputs") in (None, digest_of(inputs))  # 0.1.0 recorded none


def _source_digest(source: Any) -> str:
    found = hashlib.sha256()
    with suppress(OSError, TypeError):  # code typed at a prompt has no source
        if not inspect.ismodule(source):
            found.update(
                inspect.getsource(source if inspect.isclass(source) else type(source)).encode()
            )
        else:
            file = Path(inspect.getfile(source))
            for part in sorted(file.parent.rglob("*.py")) if source.__package__ else [file]:
                found.update(part.read_bytes())
    return found.hexdigest()


def _telling_paths(sampler: Sampler) -> Any:
    plugin = plugins().origin(unpinned(type(sampler)))
    values = [getattr(sampler, field.name) for field in parameters_of(type(sampler)).values()]
    if plugin and inspect.ismodule(plugin.source) and _is_described_in_full(values):
        return None
    return _two_paths(sampler)


def _is_described_in_full(value: Any) -> bool:
    if isinstance(value, list | tuple | Mapping):
        items = value.values() if isinstance(value, Mapping) else value
        return all(map(_is_described_in_full, items))
    plain = value is None or isinstance(value, int | float | str | np.ndarray | np.generic)
    return plain or callable(getattr(value, "description", None))


def _two_paths(sampler: Sampler) -> Any:
    with suppress(Exception):
        return sampler.sample(2, grid=9, rng=0).values.round(10).tolist()


def _sampler_inputs(samplers: list[Sampler]) -> list[str]:
    digests = _file_digests(samplers)
    for sampler in samplers:
        if "__attrs_attrs__" not in vars(type(sampler)):
            digests.append(digest_of(_two_paths(sampler)))
    for target in {id(target): target for target in map(requested_target, samplers)}.values():
        if not type(target).__module__.startswith("warpframe."):
            digests.append(digest_of(target(CHECK_MESH).round(12).tolist()))
    return digests


def _file_digests(value: Any) -> list[str]:
    files = [file for path in named_paths(value) for file in files_in(path)]
    return [digest(file) for file in dict.fromkeys(files)]


def _function_state(value: Any, depth: int = 3) -> Any:
    if isinstance(value, functools.partial):
        return [_function_state(value.func), describe([value.args, value.keywords])]
    if isinstance(value, tuple):
        return [_function_state(item, depth) for item in value]
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), value.co_names, _function_state(value.co_consts, depth)]
    if isinstance(value, types.FunctionType) and depth:
        seen = inspect.getclosurevars(value)
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        named = {**seen.globals, **seen.nonlocals}
        parts = (value.__code__, *defaults, *(named[name] for name in sorted(named)))
        return _function_state(parts, depth - 1)
    return value if isinstance(value, int | float | str) else None
