"""Whether a classic NetCDF file is whole. The library reads a missing tail as zeros."""

import io
import math
from collections.abc import Iterator

from warpframe.errors import InputError

_TYPE_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def check_length(stream: io.BufferedIOBase) -> None:
    """Refuse a file in CDF-1, CDF-2 or CDF-5 that is shorter than its header says."""
    magic = stream.read(4)
    if not magic.startswith(b"CDF"):
        return
    try:
        needed = _Header(stream, version=magic[3]).end_of_data()
    except (LookupError, OverflowError, ValueError):
        raise InputError("the NetCDF file is truncated or damaged in its header") from None
    if (length := stream.seek(0, io.SEEK_END)) < needed:
        raise InputError(
            f"the NetCDF file is truncated: it has {length:,} of its {needed:,} bytes;"
            " copy or download it again"
        )


class _Header:
    """The header's grammar, from the NetCDF Classic Format Specification."""

    def __init__(self, stream: io.BufferedIOBase, version: int) -> None:
        self._stream = stream
        self._count_size = 8 if version == 5 else 4
        self._offset_size = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._number()
        if records == 256**self._count_size - 1:  # a stream, whose length gives the number
            records = 0
        dimensions = [self._number() for _ in self._named_items()]
        self._skip_attributes()
        ends, in_record = [0], []
        for _ in self._named_items():
            shape = [dimensions[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            size = _TYPE_SIZES[self._number(4)] * math.prod(filter(None, shape))
            self._number()  # the padded size, which overflows for a large variable
            start = self._number(self._offset_size)
            if shape[:1] == [0]:
                in_record.append((start, size))
            else:
                ends.append(start + size)
        sizes = [size for _, size in in_record]
        step = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        if records:
            ends += [start + (records - 1) * step + size for start, size in in_record]
        return max(ends)

    def _number(self, size: int | None = None) -> int:
        size = size or self._count_size
        if len(content := self._stream.read(size)) < size:
            raise ValueError(content)
        return int.from_bytes(content)

    def _named_items(self) -> Iterator[None]:
        """Step through a list, stopping behind each item's name."""
        self._number(4)
        for _ in range(self._number()):
            self._stream.seek(_padded(self._number()), io.SEEK_CUR)
            yield

    def _skip_attributes(self) -> None:
        for _ in self._named_items():
            size = _TYPE_SIZES[self._number(4)] * self._number()
            self._stream.seek(_padded(size), io.SEEK_CUR)


def _padded(size: int) -> int:
    return size + -size % 4
