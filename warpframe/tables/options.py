"""What a user may say about a table's layout, where the reader would otherwise guess."""

import codecs
from typing import Any

import attrs

from warpframe.errors import InputError

WHITESPACE = "whitespace"
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


def optional_text(given: Any) -> str | None:
    """Text, or None."""
    return None if given is None else str(given)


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
    return optional_text(given)


def _header(given: Any) -> int | None:
    if given is not None and (type(given) is not int or given < 0):
        raise InputError(f"header must be a line number, or 0 for no header, got {given!r}")
    return given


@attrs.frozen(kw_only=True, slots=False)
class TableOptions:
    """How a table is written."""

    encoding: str | None = attrs.field(default=None, converter=_encoding)
    separator: str | None = attrs.field(default=None, converter=_separator)
    decimal: str | None = attrs.field(default=None, converter=_decimal)
    header: int | None = attrs.field(default=None, converter=_header)
    sheet: str | None = attrs.field(default=None, converter=optional_text)
