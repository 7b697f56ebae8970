"""Parameters as attrs fields: checking values, building objects from names, describing them."""

import math
import numbers as abstract
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from warpframe.errors import InputError, WarpframeError, choose

T = TypeVar("T")


def checked(
    convert: Callable[[Any], Any], allowed: str, default: Any = attrs.NOTHING, *, help: str = ""
) -> Any:
    """A field that passes its value through `convert`, which raises to refuse it.

    Parameters
    ----------
    convert : callable
        Returns the value to keep, or raises `ValueError` or `TypeError`.
    allowed : str
        What is accepted, in words that complete "it must be".
    default : optional
        Without one the parameter is required. A default of None is not converted.
    help : str
        What the parameter means, for ``warpframe plugins`` and for archives.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     code: bytes = wf.fields.checked(bytes.fromhex, "hexadecimal digits")
    >>> Options("xyz")
    Traceback (most recent call last):
    warpframe.errors.InputError: code must be hexadecimal digits, got 'xyz'
    """

    def converter(value: Any, field: "attrs.Attribute[Any]") -> Any:
        if value is None and default is None:
            return None
        return _convert(field.alias or field.name, value, convert, allowed)

    return attrs.field(
        default=default,
        converter=attrs.Converter(converter, takes_field=True),
        metadata={"help": help, "allowed": allowed},
    )


def number(
    default: Any = attrs.NOTHING,
    *,
    above: float = -math.inf,
    below: float = math.inf,
    infinite: bool = False,
    help: str = "",
) -> Any:
    """A field for a real number strictly between two bounds, or also +∞ if `infinite`.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     p: float = wf.fields.number(0.5, above=0, below=1)
    >>> Options(1)
    Traceback (most recent call last):
    warpframe.errors.InputError: p must be a number above 0 and below 1, got 1
    """

    def convert(value: Any) -> float:
        real = _real(value)
        return _provided(real, above < real < below or (infinite and real == math.inf))

    bounds = {"above": above, "below": below}
    words = " and ".join(f"{side} {at:g}" for side, at in bounds.items() if math.isfinite(at))
    allowed = (f"a number {words}" if words else "a finite number") + ", or inf" * infinite
    return checked(convert, allowed, default, help=help)


def count(default: Any = attrs.NOTHING, *, most: int, least: int = 1, help: str = "") -> Any:
    """A field for a whole number from `least` to `most`. It takes 1e6 as a million.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     n: int = wf.fields.count(25, most=1000)
    >>> Options(1e3).n
    1000
    """

    def convert(value: Any) -> int:
        whole = _whole(value)
        return _provided(whole, least <= whole <= most)

    return checked(convert, f"a whole number from {least:,} to {most:,}", default, help=help)


def numbers(default: Any = attrs.NOTHING, *, help: str = "") -> Any:
    """A field for a list of finite numbers, kept as a tuple.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     weights: tuple[float, ...] = wf.fields.numbers()
    >>> Options([1, 2]).weights
    (1.0, 2.0)
    """

    def convert(value: Any) -> tuple[float, ...]:
        array = np.asarray(value)
        sound = array.ndim == 1 and array.size > 0 and array.dtype.kind in "iuf"
        return _provided(tuple(array.astype(float).tolist()), sound and np.isfinite(array).all())

    return checked(convert, "a list of finite numbers", default, help=help)


def choice(
    default: str,
    among: Iterable[str],
    *,
    otherwise: Callable[[Any], Any] | None = None,
    help: str = "",
) -> Any:
    """A field for one of some names, in any letter case.

    A value that is not text goes to `otherwise`, if given, which returns the value to keep or
    raises `InputError`.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen
    ... class Options:
    ...     side: str = wf.fields.choice("left", ["left", "right"])
    >>> Options("Right").side
    'right'
    """
    names = tuple(among)

    def converter(value: Any, field: "attrs.Attribute[Any]") -> Any:
        if otherwise and not isinstance(value, str):
            return otherwise(value)
        return choose(field.name, value, names)

    return attrs.field(
        default=default,
        converter=attrs.Converter(converter, takes_field=True),
        metadata={"help": help, "allowed": " or ".join(names)},
    )


def parameters_of(cls: type) -> "dict[str, attrs.Attribute[Any]]":
    """The fields that a caller can set, by the names that the caller uses."""
    fields = attrs.fields(cls) if attrs.has(cls) else ()
    return {field.alias: field for field in fields if field.init}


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
        # A plain field has only its annotation to keep text out of a number.
        if name in values and not field.converter and (plain := _PLAIN.get(_hint(cls, field))):
            values[name] = _convert(name, values[name], *plain)
    try:
        return cls(**values)
    except WarpframeError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(str(error.args[0] if error.args else error)) from error


def takes_list(cls: type, name: str) -> bool:
    """Whether a list given to this parameter is one value, rather than a sweep."""
    field = parameters_of(cls)[name]

    def mentions_list(hint: Any) -> bool:
        origin = typing.get_origin(hint) or hint
        if isinstance(origin, type) and issubclass(origin, Sequence | np.ndarray):
            return origin is not str
        return origin is not Callable and any(map(mentions_list, typing.get_args(hint)))

    return isinstance(field.default, tuple) or mentions_list(_hint(cls, field))


def describe(value: Any) -> Any:
    """A value as JSON can hold it. An attrs object becomes the mapping of its parameters."""
    if callable(getattr(value, "description", None)):
        return value.description()
    if attrs.has(type(value)):
        return describe_parameters(value)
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
    return str(value)


def describe_parameters(instance: object) -> dict[str, Any]:
    """Each parameter of an attrs object, described."""
    fields = parameters_of(type(instance))
    return {name: describe(getattr(instance, field.name)) for name, field in fields.items()}


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """An argument as an int, or an `InputError` that names it."""
    allowed = f"a whole number, {least} or more"
    return _convert(name, value, lambda x: _provided(_whole(x), x >= least), allowed)


def flag(default: bool, *, help: str = "") -> Any:
    """A field for true or false."""
    return checked(*_PLAIN[bool], default, help=help)


def text(default: Any = attrs.NOTHING, *, help: str = "") -> Any:
    """A field for text."""
    return checked(*_PLAIN[str], default, help=help)


def _convert(name: str, value: Any, convert: Callable[[Any], T], allowed: str) -> T:
    try:
        return convert(value)
    except WarpframeError:
        raise
    except (TypeError, ValueError, OverflowError):
        shown = repr(value.tolist() if isinstance(value, np.ndarray | np.generic) else value)
        shown = shown if len(shown) <= 80 else shown[:79] + "…"
        raise InputError(f"{name} must be {allowed}, got {shown}") from None


def _hint(cls: type, field: "attrs.Attribute[Any]") -> Any:
    if not isinstance(field.type, str):
        return field.type
    try:
        return typing.get_type_hints(cls)[field.name]
    except (NameError, TypeError):
        return None


def _provided(value: T, condition: object) -> T:
    if not condition:
        raise ValueError(value)
    return value


def _real(value: Any) -> float:
    if isinstance(value, str) and value.strip().casefold() in ("inf", "infinity", "∞"):
        return math.inf
    if getattr(value, "shape", None) == ():
        value = value.item()
    return float(_provided(value, isinstance(value, abstract.Real) and not isinstance(value, bool)))


def _whole(value: Any) -> int:
    return int(_provided(value, _real(value).is_integer()))


_PLAIN: dict[Any, tuple[Callable[[Any], Any], str]] = {
    float: (lambda x: _provided(_real(x), not math.isnan(_real(x))), "a number"),
    int: (_whole, "a whole number"),
    bool: (lambda x: bool(_provided(x, isinstance(x, bool | np.bool_))), "true or false"),
    str: (lambda x: _provided(x, isinstance(x, str)), "text"),
}
