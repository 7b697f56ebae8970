"""Parameters as JSON can hold them, the same in every process."""

import enum
import re
from collections.abc import Mapping, Set
from typing import Any

import attrs
import numpy as np

from warpframe.parameters.annotations import parameters_of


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
