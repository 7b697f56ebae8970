"""Reading a user's compiled code, with all of the user's own that it names, in any module."""

import argparse
import collections
import dis
import functools
import inspect
import sys
import sysconfig
import types
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from warpframe.experiment.changes.digests import digest_of
from warpframe.parameters import describe

_Named = Iterator[tuple[str, Any]]

_PLAIN = (int, float, complex, str, bytes, range, np.generic, types.NoneType)
_NAMESPACES = (types.SimpleNamespace, argparse.Namespace)
_WRAPPERS = ("__func__", "__wrapped__", "fget", "func", "pyfunc")
_SPECIAL_METHODS = ("__init__", "__post_init__", "__attrs_post_init__", "__call__")
_BOOKKEEPING = ("_source_digest", "_own_pickling")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def code_digest(root: Any, with_settings: bool) -> str:
    """A digest of a function, a class or a callable, and of the code and constants that it names.

    Mutable objects are left out, since they are as often a cache as an input. `with_settings` takes
    in those that look like settings: a dict's entries under text keys, and an object's attributes.
    """
    found, seen = [], {}
    assigned: set[str] = set()
    waiting = collections.deque([("", root)])
    while waiting:
        name, value = waiting.popleft()
        found.append((name, _token(value)))
        # Whether equal constants are one object depends on how their module was loaded.
        if isinstance(value, tuple | types.CodeType) or id(value) not in seen:
            seen[id(value)] = value  # held, so that no other object gets its id
            if inspect.isfunction(value) and _is_own(value) and value.__name__ != "__init__":
                assigned |= _names(value.__code__, "STORE_GLOBAL", "STORE_ATTR")
            waiting += _members(value, with_settings)
    # A variable that the code itself assigns, such as a counter, is not a constant.
    return digest_of([entry for entry in found if entry[0] not in assigned])


def _token(value: Any) -> Any:
    """What a value shows without its members."""
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, Path):
        return value.name  # so that a study can move
    if isinstance(value, tuple):
        return len(value)
    if isinstance(value, functools.partial):
        return describe([value.args, value.keywords])
    if isinstance(value, frozenset):
        return sorted(str(_token(item)) for item in value)
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), value.co_names]
    if isinstance(value, type | np.ufunc) or inspect.isroutine(value):
        return getattr(value, "__name__", None)
    return None


def _members(value: Any, with_settings: bool) -> _Named:
    if isinstance(value, tuple):
        yield from (("", item) for item in value)
    elif isinstance(value, types.CodeType):
        yield "", value.co_consts
    elif isinstance(value, type):
        yield from _defined_by(value)
    elif isinstance(value, types.FunctionType) and not _is_warpframe(str(value.__module__)):
        yield "", (value.__code__, value.__defaults__, tuple((value.__kwdefaults__ or {}).items()))
        if _is_own(value):
            yield from _named_by(value)
    elif isinstance(value, functools.partial):
        yield "", (value.func, value.args, tuple(value.keywords.items()))
    elif isinstance(value, dict):
        if with_settings:
            yield from (("", (key, item)) for key, item in value.items() if isinstance(key, str))
    elif not isinstance(value, (*_PLAIN, types.ModuleType)):
        yield from _held_by(value, with_settings)


def _defined_by(cls: type) -> _Named:
    """The members of a class. Of a library's class, only the methods count."""
    for owner in (each for each in cls.__mro__ if not _is_warpframe(each.__module__)):
        for name, member in sorted(vars(owner).items()):
            is_plain = name in _SPECIAL_METHODS or not name.startswith(("__", *_BOOKKEEPING))
            if is_plain and (inspect.isfunction(member) or _is_own(owner)):
                yield name, member


def _named_by(function: types.FunctionType) -> _Named:
    code = function.__code__
    names = _names(code, "LOAD_GLOBAL") - _names(code, "STORE_GLOBAL")
    named = {name: function.__globals__.get(name) for name in sorted(names)}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        if name not in _names(code, "STORE_DEREF"):
            with suppress(ValueError):  # the variable has no value yet
                named[name] = cell.cell_contents
    yield from named.items()
    # Of a module, only the attributes that the code mentions count.
    attributes = sorted(_names(code, "LOAD_ATTR", "LOAD_METHOD"))
    modules = [value for value in named.values() if inspect.ismodule(value)]
    for module in modules:
        for name in attributes if _is_own(module) else ():
            member = vars(module).get(name)
            yield name, member
            if inspect.ismodule(member) and member not in modules:
                modules.append(member)


def _held_by(value: Any, with_settings: bool) -> _Named:
    """The code within a decorator or a method, and the class and the settings of an object."""
    if inspect.ismethod(value):
        yield "", value.__self__
    if _is_own(type(value)):
        yield "", type(value)
    elif callable(value) or isinstance(value, classmethod | property | functools.cached_property):
        yield from (("", getattr(value, name, None)) for name in _WRAPPERS)
    if with_settings and (_is_own(type(value)) or isinstance(value, _NAMESPACES)):
        yield from getattr(value, "__dict__", {}).items()
        for name in getattr(value, "__slots__", ()):
            yield name, getattr(value, name, None)


@functools.lru_cache(maxsize=1024)
def _names(code: types.CodeType, *operations: str) -> frozenset[str]:
    """The names on which these operations act, also in comprehensions and inner functions."""
    inner = [_names(each, *operations) for each in code.co_consts if inspect.iscode(each)]
    own = (each.argval for each in dis.get_instructions(code) if each.opname in operations)
    return frozenset(own).union(*inner)


def _is_own(item: Any) -> bool:
    """Whether a module, a class or a function comes from no installed library, nor warpframe."""
    name = item.__name__ if inspect.ismodule(item) else str(item.__module__)
    if _is_warpframe(name) or name in sys.builtin_module_names:
        return False
    return not _is_library_file(getattr(sys.modules.get(name), "__file__", None) or "")


def _is_warpframe(module: str) -> bool:
    return module.partition(".")[0] == "warpframe"


@functools.cache
def _is_library_file(file: str) -> bool:
    in_standard_library = Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    return in_standard_library or not _LIBRARY_FOLDERS.isdisjoint(Path(file).parts)
