"""The readings in a NetCDF file: on a grid, or in one of CF's layouts for stations."""

import functools
from collections.abc import Iterator, Mapping

import attrs
import numpy as np
import pandas as pd
import xarray as xr

from warpframe.climate.records.calendars import decode_counts
from warpframe.climate.records.dates import Times
from warpframe.climate.records.netcdf.places import Places, require_equal
from warpframe.climate.records.netcdf.variables import (
    Dataset,
    Variable,
    attribute,
    dimensions_of,
    is_numeric,
    is_text,
    open_netcdf,
    read_coordinate,
    read_from_file,
    read_values,
)
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import (
    Field,
    Indices,
    Quantity,
    Readings,
    Source,
    group_rows,
)
from warpframe.climate.records.selection import NoMatchError, axis_named, is_station_name, listed
from warpframe.climate.records.time_columns import NoColumnError
from warpframe.errors import InputError, located, unknown
from warpframe.tables.cells import find_name, matching_names
from warpframe.warps.grid import Array

_UNSTORED_DIM = "station "  # no name in a file ends in a space


def read_netcdf(source: Source, options: ReadOptions) -> list[Readings | Field]:
    """Each variable asked for, unpacked and masked as its attributes say."""
    with open_netcdf(source.path) as file:
        return [
            part for name in options.values for part in _read_variable(file, name, source, options)
        ]


def _read_variable(
    file: Dataset, name: str | None, source: Source, options: ReadOptions
) -> Iterator[Readings | Field]:
    variable, time = _find_variables(file, name, options)
    with located(f"the variable {time.name!r}"):
        times, source.calendar = decode_counts(
            time[...], attribute(time, "units"), attribute(time, "calendar") or "standard"
        )
    source.settings["time"] = [time.name]
    if units := attribute(variable, "units"):
        source.settings["units"] = units
    quantity = Quantity(variable.name, units)
    samples = _find_samples(file, variable, time, times)
    places = _find_places(file, variable, samples, options)
    rows, every_place = _choose(file, places, samples, options)
    source.settings["chosen"] = places.choices
    if not every_place:
        _name_the_place(source, places, variable, samples)
    station_dim = places.station_dim()
    dims = [dim for dim in places.chosen if every_place and _is_kept(dim, places)]
    if samples.station_dim is None and dims:
        yield _field(source, quantity, variable, samples, rows, places, dims)
        return
    if dims not in ([], [station_dim]):
        raise InputError(f"the stations have times of their own; `where` must narrow {dims}")
    stations = places.stations() if every_place else [None]
    readings = samples.by_station(variable, {**places.chosen, samples.dim: rows})
    for station, (own, values) in zip(stations, readings, strict=True):
        is_chosen = options.where or (options.station and not values.size)
        if is_chosen and not every_place and np.isnan(values).all():
            raise NoMatchError(
                f"{variable.name!r} has no values at {' '.join(source.stations) or 'this place'};"
                " to see which places have some, read 'all' as `station`, without `where`"
            )
        yield Readings(source, quantity, own, values, station=station)


@attrs.frozen(eq=False)
class _Samples:
    """The dimension along which time runs, and the station of each sample on it."""

    dim: str
    times: Times
    """Over `dim`, or over stations and `dim`."""
    station_dim: str | None = None
    """None if all places share their times."""
    owners: Indices | None = None
    """The station of each sample, in a ragged layout."""

    def by_station(
        self, variable: Variable, chosen: Mapping[str, Indices]
    ) -> Iterator[tuple[Times, Array]]:
        """The times and the values of each chosen station."""
        rows = chosen[self.dim]
        if self.station_dim is None:
            yield self.times[rows], read_values(variable, chosen, [self.dim])
        elif self.owners is None:
            values = read_values(variable, chosen, [self.station_dim, self.dim])
            yield from zip(self.times[np.ix_(chosen[self.station_dim], rows)], values, strict=True)
        else:
            values = read_values(variable, chosen, [self.dim])
            groups = group_rows(self.owners[rows])
            for station in chosen[self.station_dim]:
                own = groups.get(station, slice(0))
                yield self.times[rows[own]], values[own]


def _referenced(file: Dataset, *names: str) -> set[str]:
    """The variables that others name in these attributes."""
    texts = (attribute(one, name) for one in (file, *file.variables.values()) for name in names)
    return {word for text in texts for word in text.split()}


def _main_times(times: list[Variable]) -> list[Variable]:
    """Without such other dates as the start of a forecast, or the opening of a station."""
    times = [time for time in times if time.dimensions == (time.name,)] or times
    times = [time for time in times if attribute(time, "standard_name") == "time"] or times
    return [time for time in times if time.name.lower() == "time"] or times


def _runs_over(variable: Variable, time: Variable) -> bool:
    return {*time.dimensions} <= {*variable.dimensions}


def _find_variables(
    file: Dataset, wanted: str | None, options: ReadOptions
) -> tuple[Variable, Variable]:
    """The variable of the values, and that of their times."""
    bounds = _referenced(file, "bounds", "climatology")
    numeric = [one for one in file.variables.values() if is_numeric(one) and one.name not in bounds]
    dates = [one for one in numeric if " since " in attribute(one, "units").lower()]
    if not (times := [one for one in dates if one.ndim in (1, 2)]):
        raise NoColumnError(
            "no variable holds dates (units such as 'days since 1950-01-01');"
            f" there are: {listed(file.variables) or 'none'}"
        )
    if options.time:
        times = [_named("time variable", options.time[0], times)]
    axes = _main_times(times) if wanted is None else times
    found = [one for one in numeric if one not in times and any(_runs_over(one, t) for t in axes)]
    if wanted is None:
        helpers = _referenced(file, "coordinates", "ancillary_variables") | {*file.dimensions}
        found = [one for one in found if one.name not in helpers and one not in dates]
        found = [one for one in found if not {"cf_role", "instance_dimension"} & {*one.ncattrs()}]
        if not found:
            raise InputError(f"no variable holds numbers over {axes[0].name}")
    variable = _only("value", found) if wanted is None else _named("variable", wanted, found)
    return variable, _only("time", _main_times([t for t in times if _runs_over(variable, t)]))


def _named(kind: str, wanted: str, among: list[Variable]) -> Variable:
    if not matching_names(wanted, names := [one.name for one in among]):
        raise NoColumnError(str(unknown(kind, wanted, names)))
    return among[find_name(kind, wanted, names)]


def _only(keyword: str, found: list[Variable]) -> Variable:
    if len(found) > 1:
        names = listed(one.name for one in found)
        held = "dates" if keyword == "time" else "values"
        raise InputError(f"several variables hold {held}; set `{keyword}` to one of: {names}")
    return found[0]


def _find_samples(file: Dataset, variable: Variable, time: Variable, times: Times) -> _Samples:
    """The layouts of appendix H.2 of the CF conventions."""
    if time.ndim == 2:
        named = [dimensions_of(one) for one in file.variables.values() if attribute(one, "cf_role")]
        station_dim, dim = time.dimensions
        if (dim,) in named or is_station_name(dim):
            return _Samples(station_dim, times.T, dim)
        return _Samples(dim, times, station_dim)
    (dim,) = time.dimensions
    for name, other in file.variables.items():
        if attribute(other, "sample_dimension") == dim:
            counts = np.ma.filled(other[...], 0).astype(np.intp)
            if counts.min(initial=0) < 0 or counts.sum() > times.size:
                raise InputError(f"{name!r} counts {counts.sum():,} samples of {times.size:,}")
            owners = np.repeat(np.arange(counts.size), counts)
            owners = np.pad(owners, (0, times.size - owners.size), constant_values=-1)
            return _Samples(dim, times, other.dimensions[0], owners)
        if other.dimensions == (dim,) and (stations := attribute(other, "instance_dimension")):
            if stations not in file.dimensions:
                raise InputError(f"{name!r} refers to the dimension {stations!r}, which is absent")
            owners = np.ma.filled(other[...].astype(np.intp), -1)
            if owners.max(initial=-1) >= len(file.dimensions[stations]):
                raise InputError(
                    f"{name!r} refers to a station that is absent; it must count from 0"
                )
            return _Samples(dim, times, stations, owners)
    # A table of samples, each of which names its station.
    for other in file.variables.values():
        if dimensions_of(other) == (dim,) and other is not variable and _names_stations(other):
            owners, _ = pd.factorize(read_coordinate(other).values)
            return _Samples(dim, times, _UNSTORED_DIM, owners)
    for name, other in file.variables.items():
        own = {one for one in dimensions_of(other) if len(file.dimensions[one]) > 1}
        if attribute(other, "cf_role") == "timeseries_id" and own and variable.dimensions == (dim,):
            raise InputError(
                f"{name!r} names several stations, and no variable with the attribute"
                " sample_dimension or instance_dimension says which samples are whose"
            )
    return _Samples(dim, times)


def _names_stations(variable: Variable) -> bool:
    if attribute(variable, "cf_role") == "timeseries_id":
        return True
    return is_station_name(variable.name) and not attribute(variable, "units")


def _find_places(
    file: Dataset, variable: Variable, samples: _Samples, options: ReadOptions
) -> Places:
    sizes = {dim: len(file.dimensions[dim]) for dim in variable.dimensions if dim != samples.dim}
    first_samples = None
    if samples.station_dim in file.dimensions:
        sizes[str(samples.station_dim)] = len(file.dimensions[samples.station_dim])
    elif samples.owners is not None:
        first_samples = [
            rows[0] for owner, rows in group_rows(samples.owners).items() if owner >= 0
        ]
        sizes[str(samples.station_dim)] = len(first_samples)
    wanted = {*attribute(variable, "coordinates").split(), *sizes}
    coords, identifier = {}, None
    for name, other in file.variables.items():
        dims = dimensions_of(other)
        if other is variable or not (is_numeric(other) or is_text(other)):
            continue
        is_on_map = bool(axis_named(name) or axis_named(attribute(other, "standard_name")))
        if first_samples is not None and dims == (samples.dim,):
            if not (is_on_map or _names_stations(other)):
                continue
            stored = read_coordinate(other)[first_samples]
            coords[name] = xr.Variable(str(samples.station_dim), stored.values, stored.attrs)
        elif {*dims} <= {*sizes} and not attribute(other, "sample_dimension"):
            is_asked = any(matching_names(given, [name]) for given in options.where or ())
            is_label = len(dims) == 1 or _names_stations(other)
            if not (name in wanted or is_on_map or is_asked or is_label):
                continue
            coords[name] = read_coordinate(other)
        if name in coords and coords[name].ndim < 2 and attribute(other, "cf_role"):
            identifier = identifier or name
    if not any(size > 1 for size in sizes.values()):
        for name in filter(is_station_name, file.ncattrs()):
            coords.setdefault(name, xr.Variable((), attribute(file, name)))
    return Places({dim: np.arange(size) for dim, size in sizes.items()}, coords, identifier)


def _choose(
    file: Dataset, places: Places, samples: _Samples, options: ReadOptions
) -> tuple[Indices, bool]:
    """Narrow the places. Give the samples to read, and whether all the places left are wanted."""
    conditions = dict(options.where or {})
    kept = np.ones(samples.times.shape[-1], bool)
    for name, other in file.variables.items():
        if dimensions_of(other) == (samples.dim,) and name not in places.coords:
            for given in [given for given in conditions if matching_names(given, [name])]:
                places.choices[name] = conditions[given]
                kept &= require_equal(name, read_coordinate(other), conditions.pop(given))
    places.choose_where(conditions)
    every_place = options.every_station and not places.has_station(str(options.station))
    if options.station is not None and not every_place:
        places.choose_station(options.station)
    return np.flatnonzero(kept), every_place


def _name_the_place(source: Source, places: Places, variable: Variable, samples: _Samples) -> None:
    """Put the one place that is left in the account."""
    if sizes := [
        f"{at.size} along {dim.strip()!r}" for dim, at in places.chosen.items() if at.size != 1
    ]:
        raise InputError(
            f"{variable.name!r} mixes several stations or places ({', '.join(sizes)});"
            f" {places.advice(_place_with_value(variable, places, samples))}"
        )
    source.stations = [str(places.coordinate(name).values.item()) for name in places.labels()]
    if places.choices:
        places.choices.update(zip(places.labels(), source.stations, strict=True))
    on_map = [name for name in places.coords if places.axis_of(name)]
    if on_map and not source.stations:
        position = (f"{name} {places.coordinate(name).values.item():g}" for name in on_map)
        source.stations = [", ".join(position)]


def _place_with_value(variable: Variable, places: Places, samples: _Samples) -> dict[str, int]:
    """A place that has a value at the first time, if any. Much of a grid may be masked."""
    if samples.station_dim is not None:
        return {}
    chosen = places.chosen | {samples.dim: np.arange(samples.times.size)[:1]}
    found = np.argwhere(np.isfinite(read_values(variable, chosen, [samples.dim, *places.chosen])))
    first = found[0, 1:] if found.size else ()
    return {dim: chosen[dim][at] for dim, at in zip(places.chosen, first, strict=False)}


def _is_kept(dim: str, places: Places) -> bool:
    """Whether a dimension stays in a result over many places. A single height or level does not."""
    if places.chosen[dim].size != 1 or dim == places.station_dim():
        return True
    return dim not in places.fixed and dim in places.coords and bool(places.axis_of(dim))


def _field(
    source: Source,
    quantity: Quantity,
    variable: Variable,
    samples: _Samples,
    rows: Indices,
    places: Places,
    dims: list[str],
) -> Field:
    single: Mapping[str, int] = {dim: 0 for dim in places.chosen if dim not in dims}
    coords = {name: places.coordinate(name).isel(single, "ignore") for name in places.coords}
    coords = {name: one for name, one in coords.items() if one.ndim or places.axis_of(name)}
    stations = None
    if (dim := places.station_dim()) and (labels := places.labels()) and labels[0] in coords:
        coords[dim] = coords[labels[0]]
        stations = places.stations() if dims == [dim] else None
    order = [samples.dim, *dims]
    chosen = {**places.chosen, samples.dim: rows}
    read = functools.partial(read_from_file, source.path.absolute(), variable.name, chosen, order)
    chunks = variable.chunking()
    if not isinstance(chunks, list):
        chunks = [1] * variable.ndim
    stored = {
        order.index(dim): chunk
        for dim, chunk in zip(variable.dimensions, chunks, strict=True)
        if dim in order
    }
    sizes = {dim: chosen[dim].size for dim in dims}
    return Field(source, quantity, samples.times[rows], sizes, coords, read, stored, stations)
