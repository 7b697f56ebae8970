"""The readings in a NetCDF file."""

import gzip
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from warpframe.errors import InputError
from warpframe.shift.series.dates import TIME, Times
from warpframe.shift.series.options import ReadOptions
from warpframe.shift.series.readings import Readings
from warpframe.tables.cells import clean, find_name
from warpframe.tables.decoding import open_bytes

if TYPE_CHECKING:
    import netCDF4


def read_netcdf(path: Path, options: ReadOptions) -> Readings:
    """One variable over time, unpacked and masked as its attributes say."""
    try:
        with _open(path) as file:
            store = xr.backends.NetCDF4DataStore(file)  # type: ignore[no-untyped-call]
            dataset = xr.open_dataset(store, decode_timedelta=False)
            time = _find_time(dataset, options)
            variable = _find_value(dataset, time, options)
            # Unlike xarray, netCDF4 also masks cells never written and those out of valid_range.
            stored = file[str(variable.name)]
            stored.set_auto_maskandscale(True)
            masked = stored[_one_station(variable, time, options.station)]
            times, values = _as_times(time), np.ma.filled(masked.astype(float), np.nan)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot be read as NetCDF: {error}") from None
    found = {"value": str(variable.name), "time": [str(time.name)], "station": options.station}
    if units := variable.attrs.get("units"):
        found["units"] = str(units)
    return Readings(path, times, values, None, found)


def _open(path: Path) -> "netCDF4.Dataset":
    import netCDF4

    with open_bytes(path) as stream:
        content = stream.read() if isinstance(stream, gzip.GzipFile) else None
    return netCDF4.Dataset(path, memory=content)


def _find_time(dataset: xr.Dataset, options: ReadOptions) -> xr.DataArray:
    names = [str(name) for name in dataset.variables if _holds_dates(dataset[name])]
    if options.time:
        return dataset[names[find_name("time variable", options.time[0], names)]]
    found = [name for name in names if name in dataset.dims] or names
    if not found:
        raise InputError(
            "no variable holds dates (units such as 'days since 1950-01-01');"
            f" there are: {', '.join(map(str, dataset.variables)) or 'none'}"
        )
    if len(found) > 1:
        raise InputError(f"several variables hold dates; set `time` to one of: {', '.join(found)}")
    return dataset[found[0]]


def _holds_dates(variable: xr.DataArray) -> bool:
    return variable.ndim == 1 and " since " in str(variable.encoding.get("units", ""))


def _find_value(dataset: xr.Dataset, time: xr.DataArray, options: ReadOptions) -> xr.DataArray:
    names = [
        str(name)
        for name, variable in dataset.data_vars.items()
        if time.dims[0] in variable.dims and variable.dtype.kind in "iuf"
    ]
    if options.value is not None:
        return dataset[names[find_name("variable", options.value, names)]]
    if not names:
        raise InputError(f"no variable holds numbers over {time.name}")
    if len(names) > 1:
        raise InputError(
            f"several variables hold values; set `value` to one of: {', '.join(names)}"
        )
    return dataset[names[0]]


def _one_station(
    variable: xr.DataArray, time: xr.DataArray, station: str | None
) -> tuple[int | slice, ...]:
    """The index that leaves only the dimension of time."""
    several = [dim for dim in variable.dims if dim not in time.dims and variable.sizes[dim] > 1]
    chosen = {}
    if station is not None and len(several) == 1:
        labels = [clean(label) for label in variable[several[0]].values.astype(str)]
        chosen[several.pop()] = find_name("station", station, labels)
    if several:
        sizes = ", ".join(f"{variable.sizes[dim]} along {dim!r}" for dim in several)
        fix = "choose a `station`" if len(several) == 1 else "select one with xarray first"
        raise InputError(f"{variable.name!r} mixes several stations or places ({sizes}); {fix}")
    return tuple(slice(None) if dim in time.dims else chosen.get(dim, 0) for dim in variable.dims)


def _as_times(time: xr.DataArray) -> Times:
    if time.dtype.kind == "M":
        return time.values.astype(TIME)
    try:
        return np.array([moment.isoformat() for moment in time.values], dtype=TIME)
    except ValueError:
        raise InputError(
            f"the calendar {time.encoding.get('calendar')!r} has days that the real one lacks;"
            " convert it with xarray's convert_calendar"
        ) from None
