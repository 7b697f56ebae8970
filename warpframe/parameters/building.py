"""Building objects from named values, and describing them as values that JSON can hold."""

import enum
import inspect
import re
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar

import attrs
import numpy as np

from warpframe.errors import InputError, Mistakes, PluginError, WarpframeError, choose
from warpframe.parameters.annotations import as_annotated, parameters_of, takes_path
from warpframe.parameters.misplaced import refuse_misplaced

T = TypeVar("T")

READER = "reader"
"""In a field's metadata, the key of a converter that also takes the folder of any file."""

DESCRIBER = "describer"
"""In a field's metadata, the key of a function that describes its values in place of `describe`."""


def match_names(
    kind: str, given: Mapping[str, T], allowed: Iterable[str], mistakes: Mistakes | None = None
) -> dict[str, T]:
    """Spell each key as in `allowed`. Unknown keys are noted in `mistakes`, or else raised."""
    allowed = list(allowed)
    matched: dict[str, T] = {}
    with nullcontext(mistakes) if mistakes else Mistakes() as found:
        for key, value in given.items():
            with found.noted():
                refuse_misplaced(key, allowed)
                name = choose(kind, key, allowed)
                if name in matched:
                    raise InputError(f"the {kind} {name!r} is given twice")
                matched[name] = value
    return matched


def build(cls: type[T], given: Mapping[str, Any], kind: str = "parameter") -> T:
    """An instance from named values, with every refusal turned into an `InputError`."""
    fields = parameters_of(cls)
    with Mistakes() as mistakes:
        values = match_names(kind, given, fields, mistakes)
        for name, field in fields.items():
            with mistakes.noted():
                if name not in values and field.default is attrs.NOTHING:
                    raise InputError(f"the {kind} {name!r} is required")
                if name in values and not field.converter:
                    values[name] = as_annotated(cls, name, values.pop(name))
        if not mistakes.errors:
            with mistakes.noted(), _as_input_error():
                return cls(**values)
        # A constructor stops at its first bad value, so try each alone to report them all.
        for name, value in values.items():
            with mistakes.noted(), _as_input_error():
                _try_field(fields[name], value)
    raise AssertionError("the mistakes have been raised")


def _try_field(field: "attrs.Attribute[Any]", value: Any) -> None:
    """Convert and validate a value as an instance with this one field would."""
    alone = attrs.field(converter=field.converter, validator=field.validator, alias=field.alias)
    with suppress(AttributeError):  # a validator that reads other fields cannot be tried
        attrs.make_class("Alone", {field.name: alone})(value)


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except WarpframeError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(str(error.args[0] if error.args else error)) from error


def relative_to(folder: Path, cls: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `values` in which each relative path of a file starts from `folder`."""
    resolved = dict(values)
    for name, value in values.items():
        if read := parameters_of(cls)[name].metadata.get(READER):
            resolved[name] = read(value, folder)
        elif isinstance(value, str) and value != "none" and takes_path(cls, name):
            resolved[name] = folder / Path(value).expanduser()
    return resolved


def replace(instance: T, **changes: Any) -> T:
    """A copy in which these parameters, and no others, have other values."""
    cls = type(instance)
    arguments = inspect.getfullargspec(cls.__init__)
    lost = {*arguments.args[1:], *arguments.kwonlyargs} - parameters_of(cls).keys()
    if lost:
        raise PluginError(
            f"{cls.__name__} cannot be copied without losing {', '.join(sorted(lost))}; "
            "declare its parameters as fields of an @attrs.frozen class"
        )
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


def brief(described: Any) -> Any:
    """A description as tables show it: its label, if it has one."""
    return described.get("label", described) if isinstance(described, dict) else described


def describe_parameters(instance: object) -> dict[str, Any]:
    """Each parameter of an attrs object, described."""
    fields = parameters_of(type(instance))
    return {
        name: describe_field(field, getattr(instance, field.name)) for name, field in fields.items()
    }


def describe_field(field: "attrs.Attribute[Any]", value: Any) -> Any:
    """A value of this field, described."""
    return field.metadata.get(DESCRIBER, describe)(value)
