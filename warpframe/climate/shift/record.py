"""A user's dated series, table or field of any kind, read in blocks of places."""

import math
import warnings
from collections.abc import Hashable, Iterator
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from warpframe.climate.shift.observations import TimeParts
from warpframe.errors import InputError, WarpframeWarning, counted
from warpframe.warps.blocks import block_rows
from warpframe.warps.grid import Array

Block: TypeAlias = tuple[slice, ...]
"""Some places: a range along each dimension but time."""

_WANTED = "series must be a DataArray, a pandas Series or a DataFrame of numbers over dates"
_NUMBERS = "biuf"
_DATE_INDEXES = (pd.DatetimeIndex, pd.PeriodIndex, xr.CFTimeIndex)
_OFFSET = r"(?<=:\d\d)(\.\d+)?(Z|[+-]\d\d:?\d\d)$"
# A compressed file is unpacked anew for each read, so far more is read than one task takes.
_VALUES_PER_READ = 2**24
# Decoding copies values several times over, so a read goes a stretch of time at once.
_VALUES_PER_STRETCH = 2**22


class Record:
    """Numbers over dates and any places. Values that are on disk stay there until asked for.

    Attributes
    ----------
    dates : TimeParts
        In order of time.
    places : dict
        The size of each dimension but time.
    coordinates : dict
        Those of the places.
    """

    def __init__(self, series: Any) -> None:
        array = _as_array(series)
        self._time = time = _time_dimension(array)
        if (undated := pd.isna(array.indexes[time])).any():
            array = array.isel({time: ~undated})
            message = f"left out {counted(int(undated.sum()), 'row')} without a date"
            warnings.warn(message, WarpframeWarning, stacklevel=4)
        if not array.size:
            raise InputError("the series has no values")
        self._variable, self._times = array.variable, array.indexes[time]
        self._order: Any = slice(None)
        if not self._times.is_monotonic_increasing:
            self._order = np.argsort(self._times.values, kind="stable")
        self.dates = TimeParts.of(self._times)[self._order]
        self.quantity = str(array.attrs.get("long_name") or array.name or "value")
        if self.quantity.isdigit():
            self.quantity = f"column {self.quantity}"
        self.units = array.attrs.get("units")
        self.places = {str(dim): size for dim, size in array.sizes.items() if dim != time}
        self.coordinates = {
            str(name): xr.Variable(
                each.dims, each.values, {k: v for k, v in each.attrs.items() if k != "bounds"}
            )
            for name, each in array.coords.items()
            if each.dims and time not in each.dims
        }
        self._latest: tuple[Block, Array] | None = None

    def blocks(self, most: int) -> list[tuple[Block, Block]]:
        """Blocks of at most so many places, each after the larger one with which it is read."""
        whole = tuple(slice(0, size) for size in self.places.values())
        reads = _split(whole, max(1, _VALUES_PER_READ // self._times.size))
        return [(read, block) for read in reads for block in _split(read, most)]

    def values(self, read: Block = (), block: Block = ()) -> Array:
        """The values of a block, as (place, time). One series is one place."""
        if self._latest is None or self._latest[0] != read:
            self._latest = None  # frees its memory first
            self._latest = read, self._read(read)
        within = tuple(
            slice(inner.start - outer.start, inner.stop - outer.start)
            for inner, outer in zip(block, read, strict=True)
        )
        values = self._latest[1][within].reshape(-1, self._times.size)[:, self._order]
        if not self.places and (infinite := np.isinf(values[0])).any():
            at = self._times.values[self._order][infinite.argmax()]
            raise InputError(f"the series is infinite at {at}")
        return np.array(values)  # a copy, or a task would keep the whole read in memory

    def _read(self, block: Block) -> Array:
        part = self._variable.isel(dict(zip(self.places, block, strict=True)))
        values = np.empty((*shape_of(block), self._times.size))
        axis = part.get_axis_num(self._time)
        step = max(1, _VALUES_PER_STRETCH // math.prod(shape_of(block)))
        for rows in block_rows(self._times.size, step):
            values[..., rows] = np.moveaxis(part.isel({self._time: rows}).values, axis, -1)
        return values


def shape_of(block: Block) -> tuple[int, ...]:
    """How many places a block has along each dimension."""
    return tuple(part.stop - part.start for part in block)


def _split(block: Block, most: int) -> Iterator[Block]:
    if math.prod(shape_of(block)) <= most:
        yield block
        return
    first, rest = block[0], block[1:]
    step = max(1, most // math.prod(shape_of(rest)))
    for start in range(first.start, first.stop, step):
        for part in _split(rest, most):
            yield slice(start, min(start + step, first.stop)), *part


def _as_array(series: Any) -> xr.DataArray:
    if isinstance(series, pd.Series | pd.DataFrame):
        series = _from_pandas(series)
    if isinstance(series, xr.Dataset):
        names = ", ".join(map(repr, series.data_vars))
        raise InputError(f"{_WANTED}, got a Dataset; choose one of its variables: {names}")
    if not isinstance(series, xr.DataArray):
        raise InputError(f"{_WANTED}, got {type(series).__name__}")
    if series.dtype.kind not in _NUMBERS:
        raise InputError(f"{_WANTED}, got values of type {series.dtype}")
    return _indexed_by_dates(series)


def _indexed_by_dates(array: xr.DataArray) -> xr.DataArray:
    """The array with an index of dates, if it has only a coordinate of them, or of years."""
    if _dated_dims(array):
        return array
    dated = [each for each in array.coords.values() if each.ndim == 1 and each.dtype.kind == "M"]
    if len(dated) == 1:
        return array.assign_coords({dated[0].dims[0]: dated[0].values})
    if "year" in array.indexes:  # as groupby("time.year") leaves it
        return array.assign_coords(year=_dates(array.indexes["year"], "DataArray"))
    return array


def _dated_dims(array: xr.DataArray) -> list[Hashable]:
    return [dim for dim in array.dims if isinstance(array.indexes.get(dim), _DATE_INDEXES)]


def _time_dimension(array: xr.DataArray) -> Hashable:
    dated = _dated_dims(array)
    if "time" in dated:
        return "time"
    if len(dated) > 1:
        raise InputError(f"the dimensions {dated} all hold dates; name the one to use 'time'")
    if not dated:
        names = " or ".join(map(repr, array.dims))
        raise InputError(f"{_WANTED}, but its coordinate {names} holds no dates")
    return dated[0]


def _from_pandas(given: "pd.Series[Any] | pd.DataFrame") -> xr.DataArray:
    if isinstance(given, pd.Series):
        coords = {"time": _dates(given.index, "Series")}
        return xr.DataArray(_numbers(given, ""), coords, "time", given.name)
    if not isinstance(given.index, _DATE_INDEXES):
        dated = [name for name, column in given.items() if _holds_dates(column)]
        if len(dated) == 1:
            given = given.set_index(dated)
    columns = [_numbers(column, f" in the column {name!r}") for name, column in given.items()]
    labels = given.columns.to_flat_index()
    if labels.dtype.kind not in "iuf":
        labels = labels.map(lambda x: " ".join(map(str, x)) if isinstance(x, tuple) else str(x))
    if labels.has_duplicates:
        raise InputError(f"the DataFrame has two columns named {labels[labels.duplicated()][0]!r}")
    place = "station" if given.columns.name in (None, "", "time") else str(given.columns.name)
    coords = {"time": _dates(given.index, "DataFrame"), place: np.array(labels.tolist())}
    return xr.DataArray(np.reshape(columns, given.shape[::-1]).T, coords, ("time", place))


def _holds_dates(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind in _NUMBERS:
        return False
    return bool(column.dropna().head().astype(str).str.match(r"\d{4}-\d\d").any())


def _numbers(column: "pd.Series[Any]", where: str) -> Array:
    if column.dtype == object:  # as pandas.NA among numbers leaves it
        column = column.convert_dtypes()
    if column.dtype.kind not in _NUMBERS:
        raise InputError(f"{_WANTED}, got values of type {column.dtype}{where}")
    return column.to_numpy(dtype=float, na_value=np.nan)


def _dates(index: "pd.Index[Any]", kind: str) -> Any:
    """The dates of an index as their own clock shows them, without its name."""
    if isinstance(index, xr.CFTimeIndex):
        return index.values
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None).values
    problem = f"{_WANTED}, got a {kind} without a DatetimeIndex"
    if isinstance(index, pd.MultiIndex):
        raise InputError(
            f"{problem}; make one level of dates, and move any others to columns by .unstack()"
        )
    # Numbers without a name count rows. Those with one may be years, or dates such as 20010131.
    if index.dtype.kind in "iuf" and index.name is None:
        raise InputError(f"{problem}; if its index holds years, say so by .rename_axis('year')")
    try:
        text = index.astype(str).str.replace(_OFFSET, "", regex=True).str.removesuffix(".0")
        return pd.to_datetime(text, format="ISO8601").values
    except ValueError:
        raise InputError(f"{problem}; convert its index with pandas.to_datetime") from None
