"""What a user may say about a record, where the reader would otherwise guess."""

import codecs
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import attrs

from warpframe.errors import InputError, choose

WHITESPACE = "whitespace"
DATE_ORDERS = ("dmy", "mdy", "ymd")
DATE_COUNTS = ("excel", "unix", "unix-ms")
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


def _several(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def _text(given: Any) -> str | None:
    return None if given is None else str(given)


def _texts(given: Any) -> tuple[str, ...]:
    return tuple(map(str, _several(given)))


def _finite(name: str, given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise InputError(f"{name} must be a finite number, got {given!r}")
    return float(given)


def _scale(given: Any) -> float:
    if (scale := _finite("scale", given)) == 0:
        raise InputError("scale must not be 0")
    return scale


def _kept(given: Any) -> tuple[float, ...]:
    return tuple(_finite("keep", code) for code in _several(given))


def _duplicates(given: Any) -> str | None:
    return None if given is None else choose("rule for duplicates", given, ("first", "last"))


def _encoding(given: Any) -> str | None:
    try:
        return None if given is None else codecs.lookup(given).name
    except (LookupError, TypeError):
        raise InputError(f"unknown encoding {given!r}; try 'utf-8' or 'cp1252'") from None


def _separator(given: Any) -> str | None:
    if given is None:
        return None
    mark = _SEPARATORS.get(str(given).lower(), str(given))
    if mark.lower() in (" ", WHITESPACE):
        return WHITESPACE
    if len(mark) != 1 or mark in '"\r\n':
        raise InputError(f"separator must be one character, 'tab' or 'whitespace', got {given!r}")
    return mark


def _decimal(given: Any) -> str | None:
    if given not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', got {given!r}")
    return _text(given)


def _header(given: Any) -> int | None:
    if given is not None and (type(given) is not int or given < 0):
        raise InputError(f"header must be a line number, or 0 for no header, got {given!r}")
    return given


def _date_format(given: Any) -> str | None:
    if given is None or "%" in str(given):
        return _text(given)
    return choose("date_format", given, (*DATE_ORDERS, *DATE_COUNTS, "a pattern such as %d.%m.%Y"))


@attrs.frozen(kw_only=True)
class ReadOptions:
    """The keywords of `read_series`, checked: ``read_series(files, **attrs.asdict(options))``."""

    value: str | None = attrs.field(default=None, converter=_text)
    time: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    scale: float = attrs.field(default=1.0, converter=_scale)
    missing: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    keep: tuple[float, ...] = attrs.field(default=(), converter=_kept)
    station: str | None = attrs.field(default=None, converter=_text)
    duplicates: str | None = attrs.field(default=None, converter=_duplicates)
    encoding: str | None = attrs.field(default=None, converter=_encoding)
    separator: str | None = attrs.field(default=None, converter=_separator)
    decimal: str | None = attrs.field(default=None, converter=_decimal)
    header: int | None = attrs.field(default=None, converter=_header)
    date_format: str | None = attrs.field(default=None, converter=_date_format)
    sheet: str | None = attrs.field(default=None, converter=_text)
