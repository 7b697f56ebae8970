"""Numbers that stand for no value, such as -999, or for another one."""

import functools
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import Field, Indices, Readings
from warpframe.tables.numbers import plain_number
from warpframe.warps.grid import Array


def _repeated(digit: str, lengths: range) -> list[float]:
    tails = ("", f".{digit}", f".{digit * 2}", f".{digit * 3}")
    return [float(digit * length + tail) for length in lengths for tail in tails]


_CERTAIN = [-code for code in _repeated("9", range(3, 8))]
# These can be real: -99 tenths of a degree, 99.9 °F, 999.9 hPa.
_SUSPECT = [
    sign * code
    for sign in (1, -1)
    for code in (
        *_repeated("9", range(2, 8)),
        *(c for digit in "678" for c in _repeated(digit, range(3, 6))),
        *(32767, 32768, 3276.7, 3276.8, 65535, 1e20, 1e30, 1e36, 9.96921e36),
    )
]


def replace_codes(part: Readings | Field, options: ReadOptions) -> None:
    """Give the numbers that `replace` lists their values. Text has been replaced in reading."""
    if options.replace and isinstance(part, Field):
        part.read = functools.partial(_read_replaced, part.read, options.replace)
    elif options.replace and isinstance(part, Readings):
        part.values = _read_replaced(lambda: part.values, options.replace)


def _read_replaced(read: Callable[..., Array], codes: dict[str, float], *at: Indices) -> Array:
    values = replaced = read(*at)
    for code, value in codes.items():
        if (number := plain_number(code)) is not None:
            replaced = np.where(_single(values) == _single(number), value, replaced)
    return replaced


def may_be_missing(values: Array, options: ReadOptions) -> NDArray[np.bool_]:
    """Which values are none, or could be a code."""
    return ~has_value(values, [*_certain_codes(options), *_SUSPECT])


def has_value(values: Array, codes: Sequence[float]) -> NDArray[np.bool_]:
    """Which values are finite, and none of these codes."""
    singles, finite, near = _single(values), np.isfinite(values), _single(codes)
    # Each code costs a pass over the values, and most lie outside their range.
    near = near[(near >= singles.min(initial=np.inf, where=finite))]
    near = near[(near <= singles.max(initial=-np.inf, where=finite))]
    return finite & ~np.isin(singles, near)


def find_codes(record: Sequence[Readings | Field], options: ReadOptions) -> list[float]:
    """The codes that are certain or listed, and with a warning those far from all other values.

    They are counted in their files' accounts, and so are the readings without a value.
    """
    certain = _certain_codes(options)
    suspect = _SUSPECT if any(part.source.may_hide_gaps for part in record) else []
    by_single = {float(_single(code)): code for code in (*suspect, *certain)}
    for real in options.keep:
        by_single.pop(float(_single(real)), None)
    lowest, highest = np.inf, -np.inf
    counts = [Counter[float]() for _ in record]
    for part, count in zip(record, counts, strict=True):
        for values in part.blocks():
            finite, others = np.isfinite(values), has_value(values, list(by_single))
            found, times = np.unique(_single(values[finite & ~others]), return_counts=True)
            count.update({by_single[float(c)]: int(n) for c, n in zip(found, times, strict=True)})
            part.source.count_dropped((~finite).sum(), "no value")
            lowest = values.min(initial=lowest, where=others)
            highest = values.max(initial=highest, where=others)
    codes = set()
    for part, count in zip(record, counts, strict=True):
        for code, times_found in sorted(count.items()):
            gap = max(lowest - code, code - highest)
            if code in certain or gap > max(abs(code), highest - lowest) / 2:
                codes.add(code)
                part.source.count_dropped(times_found, f"code {code:g}")
                if code not in certain:
                    part.source.warnings.append(
                        f"{code:g} lies far from all other values and is dropped as a code for no"
                        " value; list it in `missing` to agree, or in `keep` if it is real"
                    )
            elif gap > (highest - lowest) / 10 and times_found > 1:
                part.source.warnings.append(
                    f"{code:g} recurs apart from all other values, and is kept; list it in"
                    " `missing` if it is a code for no value, or in `keep` if it is real"
                )
    return sorted(codes)


def _certain_codes(options: ReadOptions) -> list[float]:
    listed = [plain_number(text) for text in options.missing]
    return [*_CERTAIN, *(code for code in listed if code is not None)]


def _single(values: ArrayLike) -> NDArray[np.float32]:
    """In single precision, where a NetCDF file's -999.9 equals that of a text file."""
    with np.errstate(over="ignore"):
        return np.asarray(values, dtype=np.float32)
