"""Fields that check their values and carry their own help."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from warpframe.errors import choose
from warpframe.parameters.values import PLAIN, converted, real_number, require, whole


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
        return converted(field.alias or field.name, value, convert, allowed)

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

    def convert(value: Any) -> float | None:
        if default is None and isinstance(value, str) and value == "none":  # TOML has no None
            return None
        real = real_number(value)
        return require(real, above < real < below or (infinite and real == math.inf))

    bounds = {"above": above, "below": below}
    words = " and ".join(f"{side} {at:g}" for side, at in bounds.items() if math.isfinite(at))
    allowed = f"a number {words}" if words else "a finite number"
    return checked(convert, f"{allowed}, or inf" if infinite else allowed, default, help=help)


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
        return require(whole(value), least <= whole(value) <= most)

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
        is_list = array.ndim == 1 and array.size > 0 and array.dtype.kind in "iuf"
        require(value, is_list and np.isfinite(array).all())
        return tuple(array.astype(float).tolist())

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


def flag(default: bool, *, help: str = "") -> Any:
    """A field for true or false."""
    return checked(*PLAIN[bool], default, help=help)


def text(default: Any = attrs.NOTHING, *, help: str = "") -> Any:
    """A field for text."""
    return checked(*PLAIN[str], default, help=help)
