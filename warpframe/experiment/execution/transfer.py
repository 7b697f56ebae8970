"""Sending the user's code to workers, with the values that it names as this process has them."""

import functools
import importlib
import io
import marshal
import pickle
import sys
import types
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

import attrs
import cloudpickle
import numpy as np

from warpframe.errors import InputError
from warpframe.registry.lookup import plugins
from warpframe.registry.plugins import UNPACKAGED, Plugin
from warpframe.registry.sources import is_being_imported

_CachedFunction = type(functools.cache(print))
_GLOBAL_GENERATOR = np.random.mtrand._rand


@attrs.frozen(slots=False)
class UserCode:
    """What a worker is sent once, before its first task.

    Attributes
    ----------
    shared : sequence
        The user's functions, classes and objects. A task refers to each by its place here.
    members : mapping
        The names that this code uses, in each of the user's modules.
    registered : sequence of Plugin
        The plugins that a worker cannot find among the installed ones.
    verify : callable
        Refuses a worker whose own import of these modules gives other code or values.
    """

    shared: Sequence[Any] = ()
    members: dict[types.ModuleType, set[str]] = attrs.Factory(dict)
    registered: Sequence[Plugin] = ()
    verify: Callable[[], None] | None = None

    def pickle(self, *, by_value: bool) -> bytes:
        """Pickle it all, or else leave the modules that have files for the worker to import."""
        sent = [module for module in self.members if by_value or not _can_import(module)]
        values = {
            module: {name: vars(module)[name] for name in self.members[module]} for module in sent
        }
        # A library's own filters would have to import it, and matter only if warnings are errors.
        has_errors = any(each[0] == "error" for each in warnings.filters)
        filters = [f for f in warnings.filters if has_errors or f[2].__module__ == "builtins"]
        verify = None if by_value else self.verify
        with ExitStack() as stack:
            for module in sent:
                if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            contents = (sent, values, self.shared, self.registered, verify, filters, np.geterr())
            return _Pickler(sent).dumps(contents)

    def pickle_task(self, task: object) -> bytes:
        """Pickle a task for a worker that has been sent this code."""
        pickler = _Pickler(())
        pickler.places = self._places
        return pickler.dumps(task)

    @functools.cached_property
    def _places(self) -> dict[int, int]:
        return {id(value): place for place, value in enumerate(self.shared)}


def install_code(pickled: bytes) -> Sequence[Any]:
    """In a worker, put what `UserCode.pickle` gave in place, and give its `shared` values."""
    _, values, shared, registered, verify, filters, numpy_errors = pickle.loads(pickled)
    for module, members in values.items():
        vars(module).update(members)
    if registered:
        installed = [plugin for plugin in plugins().loaded if plugin.version != UNPACKAGED]
        plugins().loaded = [*installed, *registered]
    if verify:
        verify()
    warnings.resetwarnings()
    warnings.filters.extend(filters)  # type: ignore[attr-defined]
    np.seterr(**numpy_errors)
    return list(shared)


def load_task(pickled: bytes, shared: Sequence[Any]) -> Any:
    """Undo `UserCode.pickle_task`."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return shared[place]

    return Unpickler(io.BytesIO(pickled)).load()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Gives the functions of `modules` their homes again, so that a process pool can name them."""

    def __init__(self, modules: Sequence[types.ModuleType]) -> None:
        self._stream, self._modules = io.BytesIO(), modules
        self.places: dict[int, int] = {}
        super().__init__(self._stream)
        self.globals_ref.update({id(vars(module)): _Namespace(module) for module in modules})

    def dumps(self, value: object) -> bytes:
        try:
            self.dump(value)
        except Exception as error:
            raise InputError(f"the experiment cannot be sent to workers: {error}") from error
        return self._stream.getvalue()

    def persistent_id(self, value: object) -> int | None:
        return self.places.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):  # cloudpickle drops the file that tracebacks name
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, types.ModuleType) and value in self._modules:
            about = {key: vars(value).get(key) for key in ("__file__", "__package__")}
            return _import_or_make, (value.__name__, about, _can_import(value))
        if isinstance(value, _CachedFunction):
            if sys.modules.get(value.__module__) in self._modules:
                return _cached, (value.__wrapped__, value.cache_parameters())
        elif value is _GLOBAL_GENERATOR:  # copies of it would all draw the same numbers
            return getattr, (np.random.mtrand, "_rand")
        return super().reducer_override(value)


@attrs.frozen
class _Namespace:
    module: types.ModuleType

    def __reduce__(self) -> Any:
        return vars, (self.module,)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _can_import(module: types.ModuleType) -> bool:
    """Whether a worker may import it. The module that runs the experiment must not run again."""
    has_file = module.__spec__ is not None and not module.__name__.startswith("warpframe_file_")
    return has_file and module.__name__ != "__main__" and not is_being_imported(module)


def _import_or_make(name: str, about: dict[str, Any], can_import: bool) -> types.ModuleType:
    """A module to hold the user's values. It is imported for what that does to libraries."""
    if can_import:
        with suppress(Exception, SystemExit):  # a cluster need not have the file
            importlib.import_module(name)
    module = sys.modules.setdefault(name, types.ModuleType(name))
    for key, value in about.items():
        if value is not None and vars(module).get(key) is None:
            setattr(module, key, value)
    return module
