"""Objects from named values."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import attrs

from warpframe.errors import InputError, PluginError, WarpframeError, choose
from warpframe.parameters.annotations import as_annotated, parameters_of
from warpframe.parameters.describing import describe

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
