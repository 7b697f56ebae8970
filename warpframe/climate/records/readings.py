"""What a format's reader gives: readings at one place or at many, and the account of their file."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import attrs
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from warpframe.climate.records.dates import Times
from warpframe.warps.grid import Array

Indices: TypeAlias = NDArray[np.intp]

BLOCK_VALUES = 2_000_000
"""How many values are looked at together, where there may be more than memory holds."""


@attrs.define(eq=False)
class Source:
    """One file, with how it was read and what was left out."""

    path: Path
    name: str
    """What the user knows it as. For a member of a zip archive, `path` is a temporary copy."""
    in_folder: bool = False
    """Whether it was found in a folder or an archive, and not named by the user."""
    is_packed: bool = False
    """Whether each look at it means unpacking it."""
    may_hide_gaps: bool = True
    """Whether a value may be an undeclared code for none. A fixed format declares them all."""
    left_out: str | None = None
    """What it holds, if none of it is read."""
    settings: dict[str, Any] = attrs.Factory(dict)
    """What the reader found or was told: the columns of time, the encoding, the separator."""
    stations: list[str] = attrs.Factory(list)
    """The number and the name of its station, as far as it gives them."""
    calendar: str | None = None
    rows: int = 0
    dropped: Counter[str] = attrs.Factory(Counter)
    irregular: Counter[str] = attrs.Factory(Counter)
    """The rows that were read in spite of something, by what it was."""
    warnings: list[str] = attrs.Factory(list)

    def count_dropped(self, count: int | np.integer[Any], reason: str) -> None:
        """Count readings that are left out."""
        if count:
            self.dropped[reason] += int(count)

    def count_undated(self, count: int | np.integer[Any]) -> None:
        """Count values that are left out for want of a time."""
        self.count_dropped(count, "no time")
        if count:
            self.warnings.append("values without a time are dropped")


@attrs.frozen
class Quantity:
    """What a file calls its values, and their units if it gives them."""

    name: str
    units: str = ""


@attrs.frozen
class Station:
    """One of several stations, with its other names and its position."""

    label: str | int | float
    coords: dict[str, Any] = attrs.Factory(dict)


@attrs.define(eq=False)
class Readings:
    """Times and values at one place, in the order of their file, with NaT and NaN for gaps."""

    source: Source
    quantity: Quantity
    times: Times
    values: Array
    lines: NDArray[np.uint32] | None = None
    station: Station | None = None
    """Given only if every station is asked for."""
    explain_repeats: Callable[["Readings"], str] | None = None
    """Gives the advice that tells readings of the same time apart, if there is any."""

    @property
    def size(self) -> int:
        """The number of values."""
        return self.values.size

    def blocks(self) -> Iterator[Array]:
        """All the values, a part at a time."""
        return (self.values[at : at + BLOCK_VALUES] for at in range(0, self.size, BLOCK_VALUES))

    def keep(self, wanted: NDArray[np.bool_] | Indices) -> None:
        """Leave out the other readings, which the caller has counted."""
        if wanted.dtype != bool or not wanted.all():
            self.times, self.values = self.times[wanted], self.values[wanted]
            self.lines = None if self.lines is None else self.lines[wanted]

    def drop(self, unwanted: NDArray[np.bool_], reason: str) -> None:
        """Leave readings out, and count them under `reason`."""
        self.source.count_dropped(unwanted.sum(), reason)
        self.keep(~unwanted)

    def quote(self, at: int) -> str:
        """One reading's value, with its line."""
        return f"{self.values[at]:g}" + ("" if self.lines is None else f" (line {self.lines[at]})")


@attrs.define(eq=False)
class Field:
    """Values over time and places that share their times. They are read only on demand."""

    source: Source
    quantity: Quantity
    times: Times
    sizes: dict[str, int]
    """The dimensions of the places."""
    coords: dict[str, xr.Variable]
    read: Callable[..., Array]
    """Takes indices along time and along each dimension, and gives the block that they span."""
    chunks: dict[int, int]
    """The length of a stored chunk along each axis, with the axes in their stored order."""
    stations: list[Station] | None
    """The places, if they are named stations."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of times, and of places along each dimension."""
        return (self.times.size, *self.sizes.values())

    @property
    def size(self) -> int:
        """The number of values."""
        return math.prod(self.shape)

    def blocks(self) -> Iterator[Array]:
        """All the values, a part at a time, in such parts that each chunk is read once."""
        steps = {axis: max(1, min(chunk, self.shape[axis])) for axis, chunk in self.chunks.items()}
        for axis in reversed(self.chunks):
            growth = max(1, BLOCK_VALUES // math.prod(steps.values()))
            steps[axis] = max(1, min(steps[axis] * growth, self.shape[axis]))
        parts = [
            np.split(np.arange(size), range(steps[axis], size, steps[axis]))
            for axis, size in enumerate(self.shape)
        ]
        return itertools.starmap(self.read, itertools.product(*parts))

    def by_station(self) -> list[Readings]:
        """The readings of each station, in memory."""
        values = self.read(*map(np.arange, self.shape)).T
        return [
            Readings(self.source, self.quantity, self.times, own, station=station)
            for station, own in zip(self.stations or (), values, strict=True)
        ]


def group_rows(codes: NDArray[np.integer[Any]]) -> dict[int, Indices]:
    """The rows at which each code stands, in rising order of both."""
    order = np.argsort(codes, kind="stable")
    distinct, starts = np.unique(codes[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts[1:]), strict=False))
