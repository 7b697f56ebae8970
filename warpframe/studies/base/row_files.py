"""Blocks of rows as bytes in NumPy's format, which a checkpoint holds one after another."""

import functools
import io
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray


def serialized(rows: NDArray[np.void]) -> NDArray[np.uint8]:
    """The bytes of a block, in the version of the format that lets its header name many columns."""
    stream = io.BytesIO()
    np.lib.format.write_array(stream, rows, version=(2, 0))
    return np.frombuffer(stream.getvalue(), np.uint8)


def read_block(file: BinaryIO) -> NDArray[np.void]:
    """The next block. `numpy.load` would parse its header anew for each score that is written."""
    np.lib.format.read_magic(file)
    length = file.read(4)
    (count,), _, dtype = _parsed(length + file.read(int.from_bytes(length, "little")))
    return np.frombuffer(file.read(count * dtype.itemsize), dtype, count)


@functools.lru_cache(maxsize=128)
def _parsed(header: bytes) -> Any:
    return np.lib.format.read_array_header_2_0(io.BytesIO(header), max_header_size=len(header))
