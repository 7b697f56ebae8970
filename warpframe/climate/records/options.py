"""What a user may say about a record, where the reader would otherwise guess."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import attrs

from warpframe.errors import InputError, choose
from warpframe.parameters import checked
from warpframe.parameters.values import real_number, require
from warpframe.tables.numbers import plain_number
from warpframe.tables.options import TableOptions

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DATE_FORMATS = (*DATE_ORDERS, "ydm", "yymmdd", "excel", "unix", "unix-ms")


def _several(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def _texts(given: Any) -> tuple[str, ...]:
    return tuple(map(str, _several(given)))


def _value(given: Any) -> str | tuple[str, ...] | None:
    names = _texts(given)
    if len(set(names)) < len(names):
        raise InputError(f"value names a column twice: {', '.join(names)}")
    return names if len(names) > 1 else next(iter(names), None)


def _pairs(keyword: str, given: Any) -> dict[str, str]:
    """Names and values as text, which is the same from Python, a file and the command line."""
    if isinstance(given, Mapping):
        pairs = [list(pair) for pair in given.items()]
    else:
        pairs = [text.split("=", 1) for text in _texts(given)]
    if not all(len(pair) == 2 and isinstance(pair[1], str | Real) for pair in pairs):
        raise InputError(f"{keyword} needs one value for each name, as NAME=VALUE; got {given!r}")
    by_name = {str(name).strip(): str(text).strip() for name, text in pairs}
    if len(by_name) < len(pairs):
        raise InputError(f"{keyword} gives a name twice: {given!r}")
    return by_name


def _finite(given: Any) -> float:
    return require(real_number(given), math.isfinite(real_number(given)))


def _finite_numbers(given: Any) -> tuple[float, ...]:
    return tuple(map(_finite, _several(given)))


def _replace(given: Any) -> dict[str, float] | None:
    return {code: _finite(plain_number(x)) for code, x in _pairs("replace", given).items()} or None


def _date_format(given: Any) -> str:
    if "%" in str(given):
        return str(given)
    return choose("date_format", given, (*_DATE_FORMATS, "a pattern such as %d.%m.%Y"))


@attrs.frozen(kw_only=True)
class ReadOptions(TableOptions):
    """The keywords of `read_series`, checked: ``read_series(files, **attrs.asdict(options))``."""

    value: str | tuple[str, ...] | None = attrs.field(default=None, converter=_value)
    time: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    scale: float = checked(lambda x: require(_finite(x), x != 0), "a finite number, not 0", 1.0)
    missing: tuple[str, ...] = attrs.field(default=(), converter=_texts)
    replace: dict[str, float] | None = checked(_replace, "codes with their numbers, as T=0", None)
    keep: tuple[float, ...] = checked(_finite_numbers, "finite numbers", ())
    station: str | None = checked(str, "text", None)
    duplicates: str | None = checked(
        lambda x: choose("rule for duplicates", x, ("first", "last")), "text", None
    )
    date_format: str | None = checked(_date_format, "text", None)
    where: dict[str, str] | None = checked(lambda x: _pairs("where", x) or None, "a table", None)

    @property
    def values(self) -> tuple[str | None, ...]:
        """The columns to read, where None stands for the evident one."""
        return self.value if isinstance(self.value, tuple) else (self.value,)

    @property
    def every_station(self) -> bool:
        """Whether all stations are asked for, unless one is really called so."""
        return self.station is not None and self.station.strip().casefold() == "all"
