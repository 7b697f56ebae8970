"""Numbers that stand for no value, such as -999."""

from collections.abc import Sequence

import numpy as np

from warpframe.shift.series.options import ReadOptions
from warpframe.shift.series.readings import Readings
from warpframe.tables.cells import clean
from warpframe.tables.numbers import read_number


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


def drop_codes(record: Sequence[Readings], options: ReadOptions) -> None:
    """Drop the codes that are certain or listed, and with a warning those far from all else."""
    listed = [read_number(clean(text).replace(",", "."), ".") for text in options.missing]
    codes = [*_CERTAIN, *(code for code in listed if code is not None)]
    lowest, highest = np.inf, -np.inf
    suspects = []
    for readings in record:
        for code in _present(readings, codes, options):
            readings.drop(_single(readings.values) == _single(code), f"code {code:g}")
        suspects.append(_present(readings, _SUSPECT, options))
        others = ~np.isin(_single(readings.values), _single(suspects[-1]))
        lowest = readings.values.min(initial=lowest, where=others)
        highest = readings.values.max(initial=highest, where=others)
    for readings, present in zip(record, suspects, strict=True):
        for code in present:
            gap = max(lowest - code, code - highest)
            where = _single(readings.values) == _single(code)
            if gap > max(abs(code), highest - lowest) / 2:
                readings.drop(where, f"code {code:g}")
                readings.warnings.append(
                    f"{code:g} lies far from all other values and is dropped as a code for no"
                    " value; list it in `missing` to agree, or in `keep` if it is real"
                )
            elif gap > (highest - lowest) / 10 and where.sum() > 1:
                readings.warnings.append(
                    f"{code:g} recurs apart from all other values, and is kept; list it in"
                    " `missing` if it is a code for no value, or in `keep` if it is real"
                )


def _present(readings: Readings, codes: Sequence[float], options: ReadOptions) -> list[float]:
    present = np.isin(_single(codes), np.unique(_single(readings.values)))
    present &= ~np.isin(_single(codes), _single(options.keep))
    return sorted({code for code, found in zip(codes, present, strict=True) if found})


def _single(values: np.typing.ArrayLike) -> np.typing.NDArray[np.float32]:
    """In single precision, where a NetCDF file's -999.9 equals that of a text file."""
    with np.errstate(over="ignore"):
        return np.asarray(values, dtype=np.float32)
