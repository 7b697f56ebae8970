"""Writing an archive, so that it is either whole or absent."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import netCDF4
import xarray as xr
from numpy.typing import NDArray

from warpframe.archive.provenance import as_json
from warpframe.archive.reading import lock_problem
from warpframe.files import netcdf_name
from warpframe.global_state import careful_interrupts
from warpframe.progress import Progress, progress_bar


@attrs.frozen
class Streamed:
    """A variable too large for memory, as pairs of an index and the values that go there.

    Text has a `dtype` such as "S80".
    """

    name: str
    dims: tuple[str, ...]
    dtype: str
    attributes: Mapping[str, Any]
    pieces: Iterable[tuple[tuple[int | slice, ...], NDArray[Any]]]
    compression: int = 0


@attrs.frozen
class Group:
    """One group of an archive.

    Its `timings` differ from run to run, so each goes to an attribute of the root, by group.
    """

    dataset: xr.Dataset
    streamed: Sequence[Streamed] = ()
    timings: Mapping[str, Sequence[float]] = attrs.Factory(dict)


def write_archive(
    path: Path, attributes: Mapping[str, Any], groups: Mapping[str, Group], progress: bool = False
) -> None:
    """Write the root's attributes and each group. `replacing` gives the `path` to use."""
    timings = {
        key: as_json({name: group.timings[key] for name, group in groups.items()})
        for key in {key for group in groups.values() for key in group.timings}
    }
    datasets = {"/": xr.Dataset(attrs={**attributes, **timings})}
    datasets |= {name: _encoded(group.dataset) for name, group in groups.items()}
    try:
        with careful_interrupts():
            xr.DataTree.from_dict(datasets).to_netcdf(netcdf_name(path), engine="netcdf4")
        with netCDF4.Dataset(netcdf_name(path), "a") as file:
            for name, group in groups.items():
                for streamed in group.streamed:
                    with progress_bar(f"writing {name}", progress) as show:
                        _stream(file.groups[name], streamed, group.dataset, show)
    except PermissionError as error:  # HDF5 hides the system's own error
        raise OSError(lock_problem(path) or error) from error
    except RuntimeError as error:
        raise OSError(f"{error}, which most often means a full disk") from error


def copy_archive(source: Path, path: Path, attributes: Mapping[str, Any]) -> None:
    """Write a copy of an archive whose root has these attributes."""
    shutil.copyfile(source, path)
    with netCDF4.Dataset(netcdf_name(path), "a") as file:
        file.setncatts(attributes)


def _encoded(dataset: xr.Dataset) -> xr.Dataset:
    encoded = dataset.copy()
    for name, variable in encoded.variables.items():
        if name in encoded.coords:
            variable.encoding["_FillValue"] = None
        if variable.dtype.kind in "OU":
            # Variable-length strings can crash the netCDF library when a file is open twice.
            variable.encoding["dtype"] = "S1"
    return encoded


def _stream(group: netCDF4.Group, streamed: Streamed, dataset: xr.Dataset, show: Progress) -> None:
    layout: dict[str, Any] = {"contiguous": True}
    if streamed.compression:
        *cases, rows, columns = (dataset.sizes[dim] for dim in streamed.dims)
        chunk = (*[1] * len(cases), min(rows, max(1, 2**16 // columns)), columns)
        layout = {"compression": "zlib", "complevel": streamed.compression, "chunksizes": chunk}
    dtype, dims, attributes = streamed.dtype, streamed.dims, dict(streamed.attributes)
    if dtype.startswith("S"):
        letters = group.createDimension(f"{streamed.name}_length", int(dtype[1:]))
        dtype, dims, attributes["_Encoding"] = "S1", (*dims, letters.name), "utf-8"
    fill = attributes.pop("_FillValue", False)
    variable = group.createVariable(streamed.name, dtype, dims, fill_value=fill, **layout)
    variable.setncatts(attributes)
    if labels := [str(name) for name in dataset.coords if name not in dataset.dims]:
        variable.setncattr("coordinates", " ".join(labels))
    written, size = 0, int(variable.size)
    for index, values in streamed.pieces:
        if dtype == "S1":
            values = values[..., None].view("S1")
        variable[index] = values
        written += values.size
        show(written, size)
