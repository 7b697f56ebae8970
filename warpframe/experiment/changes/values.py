"""The digest of any value, which is the same in every process, and what the code in it names."""

import copyreg
import functools
import hashlib
import importlib.util
import os
import sys
import types
from collections.abc import Iterator, Mapping, MappingView
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from warpframe.experiment.changes.bytecode import read_bytecode
from warpframe.experiment.changes.ownership import Ownership
from warpframe.parameters import parameters_of
from warpframe.pluggable import Pluggable
from warpframe.warps.blocks import block_rows

_PLAIN = (float, complex, bool, str, types.NoneType)
_DEEPEST = 150
_BLOCK_VALUES = 2**20
# Frozen SciPy distributions hold NumPy's global generator, which each process seeds differently.
_OF_THE_PROCESS = (np.random.mtrand._rand, os.environ)


@attrs.frozen(eq=False)
class Reference:
    """A value that the user's code reaches by name, in a module's namespace or in a class."""

    owner: dict[str, Any] | type
    key: str

    @property
    def namespace(self) -> Mapping[str, Any]:
        """The names of its owner."""
        return vars(self.owner) if isinstance(self.owner, type) else self.owner

    @property
    def name(self) -> str:
        """What messages call it. A module is left out, so that a file can be renamed."""
        if not isinstance(self.owner, type):
            return self.key
        return self.owner.__name__ + ("" if self.key.startswith("__") else f".{self.key}")


class Reading:
    """The `digest` of one value, and all that the user's functions and classes within it name.

    What they name is not part of the digest. It is listed, to be read in its turn.

    Attributes
    ----------
    code : list
        The user's functions and classes.
    references : list of Reference
        Their global variables and their members.
    namespaces : list of dict
        Those of the user's modules, whose members the `attributes` and the `texts` may name.
    computes_names : bool
        Whether the code can reach a member whose name it does not hold, as by `getattr`.
    libraries : set of str
        The names of the other modules.
    """

    def __init__(
        self, value: Any, home: Path | None, owners: Ownership, arrays: dict[int, tuple[Any, str]]
    ) -> None:
        self.code: list[Any] = []
        self.references: list[Reference] = []
        self.namespaces: list[dict[str, Any]] = []
        self.computes_names = False
        self.libraries: set[str] = set()
        self.attributes: set[str] = set()
        self.texts: set[str] = set()
        self._home, self._owners, self._arrays = home, owners, arrays
        self._seen: dict[int, tuple[Any, str]] = {}
        self.digest = _hash(self._digest(value, 0).encode())[:16]
        self._seen, self._arrays = {}, {}

    def _digest(self, value: Any, depth: int) -> str:
        if type(value) is str:
            self.texts.add(value)
        if type(value) in _PLAIN:
            return repr(value)
        if type(value) is int:
            return hex(value)  # repr has a limit of digits
        if type(value) is bytes:
            return _hash(value)
        is_numeric = isinstance(value, np.ndarray | xr.Variable) and value.dtype != object
        known = self._arrays if is_numeric else self._seen
        if id(value) not in known:
            # The value is held, so that no other gets its id. Within itself it counts by its type.
            known[id(value)] = value, type(value).__name__
            # So does one that cannot be taken apart, such as a lock.
            with suppress(Exception):
                parts = self._parts(value) if depth < _DEEPEST else []
                digests = [self._digest(part, depth + 1) for part in parts]
                if isinstance(value, set | frozenset):
                    digests.sort()
                known[id(value)] = value, _hash(repr([type(value).__name__, digests]).encode())
        return known[id(value)][1]

    def _parts(self, value: Any) -> Any:
        """The values of which this one is made."""
        if any(value is each for each in _OF_THE_PROCESS):
            return []
        if type(value) in (list, tuple) or isinstance(value, set | frozenset | MappingView):
            return value
        if type(value) in (dict, types.MappingProxyType):
            return [part for item in value.items() if item[0] != "__doc__" for part in item]
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.ModuleType):
            if self._is_own(value.__name__):
                self.namespaces.append(vars(value))
            return [value.__name__.encode()]
        if isinstance(value, Path):
            path = value.resolve()  # counted from the code's own folder, so that a study can move
            is_at_home = self._home and path.is_relative_to(self._home)
            return [(path.relative_to(self._home or "") if is_at_home else path).as_posix()]
        return _data_parts(value) or self._object(value)

    def _is_own(self, module: object) -> bool:
        """Whether the module of this name is the user's. Any other is noted as a library."""
        is_own = self._owners.is_own(module)
        if not is_own:
            self.libraries.add(str(module))
        return is_own

    def _class(self, cls: type) -> list[Any]:
        # A class that is made by calling `type` can claim to come from these modules.
        module = cls.__module__
        is_astray = module in ("abc", "types") and not hasattr(sys.modules[module], cls.__name__)
        if not (is_astray or self._is_own(module)):
            return [cls.__qualname__.encode(), getattr(cls, "unpinned", None)]
        self.code.append(cls)
        for key, member in vars(cls).items():
            is_method = callable(member) and not key.startswith("__annotate")
            if is_method or key == "__attrs_attrs__" or not key.startswith("__"):
                self.references.append(Reference(cls, key))
        return [cls.__name__.encode(), cls.__bases__]

    def _function(self, function: types.FunctionType) -> list[Any]:
        module, closure = function.__globals__.get("__name__"), []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # the variable has no value yet
                closure.append(cell.cell_contents)
        bound = [function.__defaults__, function.__kwdefaults__, closure]
        if function.__code__.co_filename.startswith("<attrs generated"):
            return bound  # its code follows from the fields, and holds a random number
        if self._is_own(module):
            self.code.append(function)
            return [*self._code(function.__code__, function.__globals__), bound, vars(function)]
        if self._owners.is_built_in(module):  # a field's converter also holds its allowed values
            closure = [value for value in closure if callable(value)]
        # From Python 3.13, attrs renames its `evolve` after each class that it decorates.
        name = "evolve" if function is attrs.evolve else function.__qualname__
        return [name.encode(), getattr(function, "__wrapped__", None), closure]

    def _code(self, code: types.CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
        bytecode = read_bytecode(code)
        self.attributes.update(bytecode.attributes)
        for name in bytecode.global_names:
            if name in namespace and not name.startswith("__"):
                self.references.append(Reference(namespace, name))
            if name in ("globals", "eval", "exec"):
                self.namespaces.append(namespace)
            self.computes_names |= name in ("globals", "eval", "exec", "getattr", "vars")
        for name, taken in bytecode.imports:
            self._import(name, taken, namespace.get("__package__"))
        yield bytecode.operations
        for constant in bytecode.constants:
            is_code = isinstance(constant, types.CodeType)
            yield [*self._code(constant, namespace)] if is_code else constant

    def _import(self, name: str, taken: tuple[str, ...], package: str | None) -> None:
        """Follow an import within a function. One that fails here will fail there too."""
        with suppress(Exception, SystemExit):
            name = importlib.util.resolve_name(name, package)
            if self._is_own(name):
                module = __import__(name, fromlist=taken)  # the top package, if none are taken
                self.namespaces.append(vars(module))
                self.attributes.update(name.split("."))

    def _object(self, value: Any) -> list[Any]:
        cls = type(value)
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, types.MethodType):
            return [value.__self__, value.__func__]
        if isinstance(value, attrs.Attribute):
            converter = getattr(value.converter, "converter", value.converter)
            return [value.name.encode(), value.default, converter]
        if isinstance(value, Pluggable) and self._owners.is_built_in(cls.__module__):
            return [cls, *(getattr(value, field.name) for field in parameters_of(cls).values())]
        # Decorators such as `functools.cache` and numba's `jit` keep the function here.
        if hasattr(value, "__wrapped__") and not self._owners.is_own(cls.__module__):
            return [cls, value.__wrapped__]
        reduce = copyreg.dispatch_table.get(cls)
        try:
            reduced = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:
            return [cls, vars(value) if self._owners.is_own(cls.__module__) else None]
        if isinstance(reduced, str):
            self._is_own(getattr(value, "__module__", None) or cls.__module__)
            return [cls, reduced.encode()]
        return [cls, *(list(part) if isinstance(part, Iterator) else part for part in reduced)]


def _data_parts(value: Any) -> list[Any] | None:
    """The contents of an array or a table, however it is stored. Other values give None."""
    if isinstance(value, pd.DataFrame):
        return [value.columns, value.index, *(column.array for _, column in value.items())]
    if isinstance(value, pd.Series):
        return [value.name, value.index, value.array]
    if isinstance(value, pd.Index):
        return [list(value.names), value.to_flat_index().array]
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return [str(value.dtype), getattr(value, "categories", None), np.asarray(value)]
    if isinstance(value, xr.DataTree):
        return [value.to_dict()]
    if isinstance(value, xr.Dataset):
        return [dict(value.variables), set(value.coords), value.attrs]
    if isinstance(value, xr.DataArray):
        return [value.name, value.variable, dict(value.coords.variables)]
    if isinstance(value, xr.Variable):
        return [value.dims, value.attrs, _numbers(value)]
    if isinstance(value, np.ndarray) and not isinstance(value, np.memmap):
        return [_numbers(value), getattr(value, "__dict__", None)]  # a subclass has a mask, say
    if hasattr(type(value), "__dlpack__") and hasattr(value, "shape"):  # as in PyTorch and JAX
        return [_numbers(value.detach() if hasattr(value, "detach") else value)]
    return None


def _numbers(array: Any) -> list[Any]:
    """An array's shape and values. It is read in blocks, since it may be large or on disk."""
    if getattr(array.dtype, "kind", None) in ("O", "T"):  # these hold only pointers
        return [array.shape, np.asarray(array).tolist()]
    digest = hashlib.sha256(str(array.dtype).encode())
    for block in _blocks(array):
        digest.update(block.tobytes())
    return [tuple(array.shape), digest.digest()]


def _blocks(array: Any) -> Iterator[Any]:
    row_size = int(np.prod(array.shape[1:]))
    if not array.shape:
        yield np.asarray(array)
    elif row_size > _BLOCK_VALUES:
        for row in array:
            yield from _blocks(row)
    else:
        for rows in block_rows(array.shape[0], _BLOCK_VALUES // max(row_size, 1)):
            yield np.asarray(array[rows])


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
