"""Opening a NetCDF file, and reading one variable without touching the others."""

import gzip
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from warpframe.climate.records.netcdf.truncation import check_length
from warpframe.climate.records.readings import Indices
from warpframe.errors import InputError, located
from warpframe.files import netcdf_name
from warpframe.tables.cells import clean
from warpframe.tables.decoding import open_bytes
from warpframe.warps.grid import Array

Dataset: TypeAlias = Any
"""A dataset of the netCDF4 library. Unlike xarray, it decodes only what is read, and it also masks
cells that were never written or lie out of ``valid_range``."""
Variable: TypeAlias = Any

_LOCK = threading.Lock()  # the library is not safe for threads


@contextmanager
def open_netcdf(path: Path) -> Iterator[Dataset]:
    """A whole NetCDF file, gzipped or not."""
    import netCDF4

    with open_bytes(path) as stream:
        check_length(stream)
        stream.seek(0)
        content = stream.read() if isinstance(stream, gzip.GzipFile) else None
    try:
        with _LOCK, netCDF4.Dataset(netcdf_name(path), memory=content) as file:
            file.set_auto_chartostring(False)
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"cannot be read as NetCDF, and may be truncated or damaged: {error}"
        ) from None


def attribute(variable: Variable, name: str) -> str:
    """An attribute as text, which is empty if there is none."""
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def is_numeric(variable: Variable) -> bool:
    """Whether a variable holds plain numbers."""
    return isinstance(variable.datatype, np.dtype) and variable.dtype.kind in "iuf"


def is_text(variable: Variable) -> bool:
    """Whether a variable holds strings, or characters that make them up."""
    return variable.dtype is str or variable.dtype.kind == "S"


def dimensions_of(variable: Variable) -> tuple[str, ...]:
    """A variable's dimensions, without the one that counts the characters of a name."""
    return tuple(variable.dimensions[:-1] if variable.dtype == "S1" else variable.dimensions)


def read_coordinate(variable: Variable) -> xr.Variable:
    """A small variable as text or numbers."""
    values = variable[...]
    if is_text(variable):
        values = np.ma.getdata(values)
        if variable.dtype == "S1" and values.ndim:
            values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
        values = np.array([_as_text(item) for item in values.flat], str).reshape(values.shape)
    elif np.ma.is_masked(values):
        values = np.ma.filled(values.astype(float), np.nan)
    names = ("standard_name", "long_name", "units")
    kept = {name: text for name in names if (text := attribute(variable, name))}
    return xr.Variable(dimensions_of(variable), np.asarray(values), kept)


def _as_text(item: str | bytes) -> str:
    try:
        text = item if isinstance(item, str) else item.decode()
    except UnicodeDecodeError as error:
        text = error.object.decode("latin-1")
    return clean(text.partition("\0")[0])


def read_values(variable: Variable, chosen: Mapping[str, Indices], dims: Sequence[str]) -> Array:
    """The chosen values over `dims`, with NaN for masked ones. Other dimensions have one index."""
    shape = [chosen[dim].size for dim in dims]
    if 0 in shape:
        return np.empty(shape)
    # The library reads scattered indices one at a time, so long lists are read as a range.
    ranges = {dim: slice(at.min(), at.max() + 1) for dim, at in chosen.items()}
    few = {dim: at for dim, at in chosen.items() if 100 * at.size < np.ptp(at)}
    try:
        values = variable[tuple(few.get(dim, ranges[dim]) for dim in variable.dimensions)]
    except TypeError:
        raise InputError(f"the packing of {variable.name!r} is not given in numbers") from None
    values = np.ma.filled(values.astype(float), np.nan)
    for axis, dim in enumerate(variable.dimensions):
        if dim not in few and (np.diff(chosen[dim]) != 1).any():
            values = values.take(chosen[dim] - ranges[dim].start, axis)
    axes = [variable.dimensions.index(dim) for dim in dims]
    return np.asarray(np.moveaxis(values, axes, range(len(axes))).reshape(shape))


def read_from_file(
    path: Path, name: str, chosen: Mapping[str, Indices], dims: Sequence[str], *indices: Indices
) -> Array:
    """A block of the chosen values. No file stays open, so a partial call can be pickled."""
    part = {dim: chosen[dim][at] for dim, at in zip(dims, indices, strict=True)}
    with located(path), open_netcdf(path) as file:
        return read_values(file[name], {**chosen, **part}, dims)
