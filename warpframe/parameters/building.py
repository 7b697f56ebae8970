"""Objects from named values, and back to values that JSON can hold, the same in every process."""

import enum
import re
from collections.abc import Iterable, Mapping, Set
from typing import Any, TypeVar

import attrs
import numpy as np

from warpframe.errors import InputError, PluginError, WarpframeError, choose
from warpframe.parameters.annotations import as_annotated, parameters_of

T = TypeVar("T")


def match_names(kind: str, given: Mapping[str, T], allowed: Iterable[str]) -> dict[str, T]:
    """`given` with each key spelled as it is among those `allowed`."""
    allowed = list(allowed)
    matched: dict[str, T] = {}
    for key, value in given.items():
        if (name := choose(kind, key, allowed)) in matched:
            raise InputError(f"the {kind} {name!r} is given twice")
        matched[name] = value
    return matched


def build(cls: type[T], given: Mapping[str, Any], kind: str = "parameter") -> T:
    """An instance from named values, with every refusal turned into an `InputError`."""
    fields = parameters_of(cls)
    values = match_names(kind, given, fields)
    for name, field in fields.items():
        if name not in values and field.default is attrs.NOTHING:
            raise InputError(f"the {kind} {name!r} is required")
        if name in values and not field.converter:
            values[name] = as_annotated(cls, name, values[name])
    try:
        return cls(**values)
    except WarpframeError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(str(error.args[0] if error.args else error)) from error


def changed(instance: T, **changes: Any) -> T:
    """A copy in which these parameters, and no others, have other values."""
    copy: T = attrs.evolve(instance, **changes)  # type: ignore[misc]
    for name, field in parameters_of(type(instance)).items():
        before, after = getattr(instance, field.name), getattr(copy, field.name)
        if name not in changes and after is not before and describe(after) != describe(before):
            raise PluginError(
                f"{type(instance).__name__} cannot be copied: its converter turns "
                f"{name}={before!r} into {after!r}, but must leave a converted value as it is"
            )
    return copy


def describe(value: Any) -> Any:
    """A value as JSON can hold it. An attrs object becomes the mapping of its parameters."""
    if callable(getattr(value, "description", None)):
        return value.description()
    if attrs.has(type(value)):
        return describe_parameters(value)
    if isinstance(value, enum.Enum):
        return describe(value.value)
    if isinstance(value, Set):
        return sorted(map(describe, value), key=str)
    if isinstance(value, np.ndarray | np.generic):
        return describe(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if callable(value):
        return {"function": getattr(value, "__qualname__", type(value).__qualname__)}
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(value))


def describe_parameters(instance: object) -> dict[str, Any]:
    """Each parameter of an attrs object, described."""
    fields = parameters_of(type(instance))
    return {name: describe(getattr(instance, field.name)) for name, field in fields.items()}


def is_described_in_full(value: Any) -> bool:
    """Whether no other value has this description. A function's, for one, is only its name."""
    if isinstance(value, list | tuple | Mapping):
        items = value.values() if isinstance(value, Mapping) else value
        return all(map(is_described_in_full, items))
    plain = value is None or isinstance(value, int | float | str | np.ndarray | np.generic)
    return plain or callable(getattr(value, "description", None))
