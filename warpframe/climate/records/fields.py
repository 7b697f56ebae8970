"""Records at many places, as one array whose values are read only when they are asked for."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from warpframe.climate.records.calendars import spell_time
from warpframe.climate.records.codes import has_value
from warpframe.climate.records.dates import Times
from warpframe.climate.records.readings import BLOCK_VALUES, Field, Indices, group_rows
from warpframe.climate.records.repeats import Conflicts, differ
from warpframe.warps.grid import Array


def scaled(values: Array, scale: float) -> Array:
    """Dividing by 10 gives 0.3 where multiplying by 0.1 gives 0.30000000000000004."""
    divisor = 1 / scale
    return values / divisor if divisor.is_integer() else values * scale


def lazy_variable(sizes: dict[str, int], read: Callable[..., Array], scale: float) -> xr.Variable:
    """A variable whose blocks come from `read`, which takes indices along each dimension."""
    array = _LazyValues(tuple(sizes.values()), read, scale)
    return xr.Variable(tuple(sizes), indexing.LazilyIndexedArray(array))


class _LazyValues(BackendArray):
    def __init__(self, shape: tuple[int, ...], read: Callable[..., Array], scale: float) -> None:
        self.shape, self.dtype = shape, np.dtype(float)
        self._read, self._scale = read, scale

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._block)

    def _block(self, key: tuple[Any, ...]) -> Array:
        indices = [np.arange(size)[at] for size, at in zip(self.shape, key, strict=True)]
        values = scaled(self._read(*map(np.atleast_1d, indices)), self._scale)
        return values.reshape([at.size for at in indices if at.ndim])


@attrs.frozen(eq=False)
class StationValues:
    """Stations with times of their own, spread over the times of them all."""

    keys: NDArray[np.int64]
    stations: Sequence[tuple[NDArray[np.int64], Array]]

    def __call__(self, steps: Indices, stations: Indices) -> Array:
        block = np.empty((steps.size, stations.size))
        for column, station in enumerate(stations):
            keys, values = self.stations[station]
            spread = np.full(self.keys.size, np.nan)
            spread[np.searchsorted(self.keys, keys)] = values
            block[:, column] = spread[steps]
        return block


@attrs.frozen(eq=False)
class _Layer:
    """Rows of one field, no two of which have the same time."""

    read: Callable[..., Array]
    rows: Indices
    steps: Indices
    """Where each row stands on the joined axis of time, in rising order."""


@attrs.frozen(eq=False)
class FieldValues:
    """Fields at the same places, joined along time. The first layer with a value counts."""

    layers: Sequence[_Layer]
    codes: Sequence[float]

    def __call__(self, *indices: Indices) -> Array:
        block = np.full([at.size for at in indices], np.nan)
        for _, rows, values in self.by_layer(*indices):
            block[rows] = np.where(np.isnan(block[rows]), values, block[rows])
        return block

    def by_layer(self, steps: Indices, *places: Indices) -> Iterator[tuple[int, Indices, Array]]:
        """Each layer's number, the rows of the block that it has, and its values for them."""
        for number, layer in enumerate(self.layers):
            if (rows := np.flatnonzero(np.isin(steps, layer.steps))).size:
                values = layer.read(layer.rows[np.searchsorted(layer.steps, steps[rows])], *places)
                yield number, rows, np.where(has_value(values, self.codes), values, np.nan)


def have_same_places(fields: Sequence[Field]) -> bool:
    """Whether fields can be joined along time."""

    def same(one: xr.Variable, other: xr.Variable) -> bool:
        if one.dtype.kind == other.dtype.kind == "f":
            return one.dims == other.dims and np.allclose(one, other, 0, 1e-4, equal_nan=True)
        return one.dims == other.dims and np.array_equal(one, other)

    return all(
        list(one.sizes.items()) == list(other.sizes.items())
        and all(
            same(one.coords[name], other.coords[name]) for name in one.coords.keys() & other.coords
        )
        for one, other in itertools.pairwise(fields)
    )


def join_fields(
    fields: Sequence[Field], codes: Sequence[float], rule: str | None
) -> tuple[Times, FieldValues]:
    """The times of all the fields in order, and their values. What is left out is counted."""
    times = np.unique(np.concatenate([field.times[~np.isnat(field.times)] for field in fields]))
    layers, owners = [], []
    for field in fields:
        # A time that a file repeats goes into a further layer.
        passes = pd.Series(field.times).groupby(field.times).cumcount().fillna(-1).to_numpy(int)
        for number, rows in group_rows(passes).items():
            if number < 0:
                for slab in _in_slabs(rows, field):
                    field.source.count_undated(has_value(field.read(*slab), codes).sum())
                continue
            rows = rows[np.argsort(field.times[rows])]
            layers.append(_Layer(field.read, rows, np.searchsorted(times, field.times[rows])))
            owners.append(field)
    if rule == "last":
        layers.reverse()
        owners.reverse()
    values = FieldValues(layers, codes)
    _count_repeats(values, owners, times, rule)
    return times, values


def _in_slabs(steps: Indices, field: Field) -> Iterator[tuple[Indices, ...]]:
    """The indices of all places, for a few of these times at once."""
    length = max(1, BLOCK_VALUES // max(1, math.prod(field.sizes.values())))
    for start in range(0, steps.size, length):
        yield steps[start : start + length], *map(np.arange, field.sizes.values())


def _count_repeats(
    joined: FieldValues, owners: Sequence[Field], times: Times, rule: str | None
) -> None:
    if not owners:
        return
    covers = np.bincount(np.concatenate([layer.steps for layer in joined.layers]))
    conflicts = Conflicts(rule)
    for slab in _in_slabs(np.flatnonzero(covers > 1), owners[0]):
        kept = np.full([at.size for at in slab], np.nan)
        for number, rows, values in joined.by_layer(*slab):
            source, earlier = owners[number].source, kept[rows]
            repeats = ~np.isnan(earlier) & ~np.isnan(values)
            clashes = repeats & differ(values, earlier)
            source.count_dropped((repeats & ~clashes).sum(), "duplicate")
            if clashes.any():
                at = tuple(np.argwhere(clashes)[0])
                time = spell_time(times[slab[0][rows[at[0]]]], source.calendar)
                example = f"it gives {values[at]:g} for {time}, which already has {earlier[at]:g}"
                conflicts.add(source, int(clashes.sum()), example)
            kept[rows] = np.where(np.isnan(earlier), values, earlier)
    sources = dict.fromkeys(field.source for field in owners)
    conflicts.report(sum(source.rows - source.dropped.total() for source in sources))
