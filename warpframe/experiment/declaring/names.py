"""Users' names and text, as far as an archive can hold them."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from warpframe.errors import InputError, Mistakes, located
from warpframe.parameters.misplaced import refuse_misplaced

_LONGEST_NAME = 200  # bytes; NetCDF stops at 256


def storable_text(text: Any) -> str:
    """Text that NetCDF gives back unchanged."""
    if not isinstance(text, str) or re.search("[\0\ud800-\udfff]", text):
        raise ValueError(text)
    return text


def named_tables(
    kind: str, tables: Any, mistakes: Mistakes, *, as_groups: bool = False
) -> dict[str, Any]:
    """A table of tables, with its names checked, and composed as NetCDF composes them."""
    checked: dict[str, Any] = {}
    if not isinstance(tables, Mapping):
        raise InputError(f"{kind} must be a table of names, as in [{kind}.NAME]; got {tables!r}")
    for given, table in tables.items():
        if problem := _problem(given, as_groups):
            mistakes.add(f"{kind}: the name {given!r} cannot be used: {problem}")
        elif (name := unicodedata.normalize("NFC", given)) in checked:
            mistakes.add(f"{kind}: the name {name!r} is given twice")
        else:
            with mistakes.noted(), located(kind):
                if isinstance(table, int | float):
                    refuse_misplaced(name)
                checked[name] = table
    return checked


def _problem(name: object, as_group: bool) -> str | None:
    if not isinstance(name, str) or not name.strip():
        return "a name is text, and not blank"
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        return "it holds a control character"
    if name != name.strip():
        return "it starts or ends with a space"
    if len(name.encode()) > _LONGEST_NAME:
        return f"it is longer than {_LONGEST_NAME} bytes"
    if as_group and "/" in name:
        return "NetCDF takes a slash to separate groups"
    if as_group and name[0].isascii() and not (name[0].isalnum() or name[0] == "_"):
        return "a NetCDF group's name starts with a letter, a digit or an underscore"
    return None
