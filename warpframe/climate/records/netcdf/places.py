"""Choosing among the stations or grid cells of a NetCDF variable."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import attrs
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from warpframe.climate.records.readings import Indices, Station
from warpframe.climate.records.selection import (
    NoMatchError,
    axis_named,
    is_station_name,
    listed,
    match_key,
    no_match,
)
from warpframe.errors import InputError
from warpframe.tables.cells import find_name, matching_names
from warpframe.tables.numbers import plain_number
from warpframe.warps.grid import Array

_DEGREES = re.compile(r"degrees?_?(?:(?P<latitude>n|north)|(?P<longitude>e|east))", re.IGNORECASE)
_PROJECTED = re.compile(r"[xy]c?|rlat|rlon|(east|north)ing|projection_[xy]_\w+|grid_l\w+tude", re.I)
_LONE_POINT = 0.5
"""How many degrees away a place may lie from a point that has no neighbour."""
_FARTHEST_STATION = 5
"""The same from scattered stations, whose spacing says nothing of what they stand for."""


@attrs.define
class Places:
    """The dimensions of a variable other than time, and the indices chosen along each so far."""

    chosen: dict[str, Indices]
    coords: dict[str, xr.Variable]
    identifier: str | None
    """The coordinate with the attribute ``cf_role``."""
    fixed: set[str] = attrs.Factory(set)
    """The dimensions that `where` has narrowed."""
    choices: dict[str, str] = attrs.Factory(dict)
    """The value, with its units, that each coordinate was narrowed to."""

    def coordinate(self, name: str) -> xr.Variable:
        """A coordinate at the chosen places."""
        return self.coords[name].isel(self.chosen, missing_dims="ignore")

    def axis_of(self, name: str) -> str | None:
        """Whether a coordinate is the "latitude" or the "longitude"."""
        coordinate = self.coords[name]
        if coordinate.dtype.kind == "U":
            return None
        if units := _DEGREES.fullmatch(coordinate.attrs.get("units", "")):
            return units.lastgroup
        return axis_named(coordinate.attrs.get("standard_name", "")) or axis_named(name)

    def labels(self) -> list[str]:
        """The coordinates that name stations, the most fitting one first."""
        names = []
        for name, coordinate in self.coords.items():
            if coordinate.ndim > 1 or name == self.identifier:
                continue
            if coordinate.dtype.kind == "U":
                is_distinct = coordinate.ndim and np.unique(coordinate).size == coordinate.size
                if is_distinct or is_station_name(name):
                    names.append(name)
            elif is_station_name(name) and not (self.identifier and _only_counts(coordinate)):
                names.append(name)
        names.sort(key=lambda name: (name not in self.chosen, not is_station_name(name)))
        return [self.identifier, *names] if self.identifier else names

    def station_dim(self) -> str | None:
        """The dimension that counts stations, if there is one."""
        dims = [self.coords[name].dims for name in self.labels()]
        on_map = [self.coords[name].dims for name in self.coords if self.axis_of(name)]
        dims += [one for one in on_map if len(one) == 1 and on_map.count(one) > 1]
        dims += [(dim,) for dim in self.chosen if is_station_name(dim)]
        return next((str(one[0]) for one in dims if one), None)

    def has_station(self, wanted: str) -> bool:
        """Whether a station is really called so."""
        return any(_equal(self.coordinate(name), wanted).any() for name in self.labels())

    def choose_station(self, wanted: str) -> None:
        """Keep the station with this name, or failing all names the one at this position."""
        several = [dim for dim, at in self.chosen.items() if at.size > 1]
        labels = {name: self.coordinate(name) for name in self.labels()}
        if len(several) == 1 and not self.identifier:
            (dim,) = several
            if dim in self.coords:
                labels[dim] = self.coordinate(dim)
            elif not any(text.isdecimal() for one in labels.values() for text in _texts(one)):
                labels[dim] = xr.Variable(dim, self.chosen[dim])
        if not labels:
            raise InputError(f"no variable names a station; {self.advice()}")
        for name, label in labels.items():
            found = _equal(label, wanted)
            if not found.any() and any(map(str.isalpha, wanted)):
                with suppress(InputError):  # a name may be spelled loosely, but not a number
                    found.flat[find_name("station", wanted, _texts(label))] = True
            if found.any():
                self._keep(name, label, found)
                return
        names = (text for label in labels.values() for text in _texts(label))
        raise no_match("station", wanted, names)

    def choose_where(self, conditions: Mapping[str, str]) -> None:
        """Keep the nearest place to a position on the map. Other coordinates must match."""
        numbers = {}
        for given, text in conditions.items():
            name = self._find(given)
            coordinate = self.coordinate(name)
            self.fixed.update(map(str, coordinate.dims))
            spellings = name, coordinate.attrs.get("standard_name", "")
            is_position = self.axis_of(name) or any(map(_PROJECTED.fullmatch, spellings))
            if not is_position or coordinate.dtype.kind == "U" or name in self.labels():
                self._keep(name, coordinate, require_equal(name, coordinate, text))
            elif (number := plain_number(text)) is None:
                raise InputError(f"`where` needs a number for {name!r}, got {text!r}")
            else:
                numbers[name] = number
        on_map = {self.axis_of(name): name for name in numbers}
        latitude, longitude = on_map.get("latitude"), on_map.get("longitude")
        if latitude and longitude and self.coords[latitude].dims == self.coords[longitude].dims:
            self._choose_nearest({name: numbers.pop(name) for name in (latitude, longitude)})
        for name, number in numbers.items():
            self._choose_nearest({name: number})

    def advice(self, place: Mapping[str, int] | None = None) -> str:
        """How to choose one place, with the one at these indices or the first as an example."""
        several = {dim for dim, at in self.chosen.items() if at.size > 1}
        if not several:
            return "leave out `station`"
        for name in self.labels():
            texts = _texts(self.coordinate(name))
            if {*self.coords[name].dims} == several and len(set(texts)) == len(texts):
                return f"set `station` to 'all', or to one of: {listed(texts)}"
        names = [n for n in self.coords if self.axis_of(n) and several & {*self.coords[n].dims}]
        names += sorted(several - {dim for name in names for dim in self.coords[name].dims})
        place = {dim: at[0] for dim, at in self.chosen.items()} | {**(place or {})}
        example = {
            name: _texts(self.coords[name].isel(place, "ignore"))[0]
            if name in self.coords
            else place[name]
            for name in names
        }
        conditions = " and ".join(f"'{name}={text}'" for name, text in example.items())
        return (
            f"set `station` to 'all', or choose a place: for example, set `where` to {conditions}"
        )

    def stations(self) -> list[Station]:
        """The chosen stations, where at most one dimension has several."""
        dim = self.station_dim()
        names = [name for name in self.coords if self.coords[name].dims in ((dim,), ())]
        labels = self.labels()
        columns = {n: self.coordinate(n).values for n in names if n in labels or self.axis_of(n)}
        stations = []
        for at, position in enumerate(self.chosen[dim] if dim else [0]):
            coords = {n: (v[at] if v.ndim else v).item() for n, v in columns.items()}
            label = coords.pop(labels[0], position) if labels else position
            stations.append(Station(label, coords))
        return stations

    def _find(self, given: str) -> str:
        for dim, at in self.chosen.items():
            if dim not in self.coords and matching_names(given, [dim]):
                # A dimension without a coordinate stands for its stations, or for its positions.
                if dim == self.station_dim() and self.labels():
                    return self.labels()[0]
                self.coords[dim] = xr.Variable(dim, np.arange(at.max() + 1))
        names = list(self.coords)
        if axis_named(given) and not matching_names(given, names):
            given = next((n for n in names if self.axis_of(n) == axis_named(given)), given)
        return names[find_name("coordinate", given, names)]

    def _choose_nearest(self, wanted: Mapping[str, float]) -> None:
        """Keep the place nearest to a number, or to a latitude and a longitude."""
        points: list[Array] = [self.coordinate(name).values.astype(float) for name in wanted]
        name, *_ = wanted

        def distances(*place: float) -> Array:
            if len(place) == 2:
                return _great_circle(points[0], points[1], *place)
            if self.axis_of(name) == "longitude":
                return np.abs((points[0] - place[0] + 180) % 360 - 180)
            return np.abs(points[0] - place[0])

        away = np.nan_to_num(distances(*wanted.values()), nan=np.inf)
        nearest = [float(values.flat[away.argmin()]) for values in points]
        others = np.unique(distances(*nearest).round(6))
        others = others[others > 0]
        if others.size:
            # One step of the grid: to the next point, or the mean step if that is longer.
            reach = max(others[0], others[-1] / others.size ** (1 / len(wanted)))
        else:
            reach = _LONE_POINT if self.axis_of(name) else 1e-6 * abs(nearest[0])
        if self.axis_of(name) and self.coords[name].dims == (self.station_dim(),):
            reach = min(reach, _FARTHEST_STATION)
        if not away.min() <= reach:
            asked = ", ".join(f"{name}={number:g}" for name, number in wanted.items())
            spans = " and ".join(
                f"{name} runs from {np.nanmin(values):g} to {np.nanmax(values):g}"
                for name, values in zip(wanted, points, strict=True)
            )
            closest = ", ".join(f"{number:g}" for number in nearest)
            raise NoMatchError(
                f"{asked} is far from every place: {spans}; the nearest is {closest}"
            )
        same = [values == number for values, number in zip(points, nearest, strict=True)]
        self._keep(name, self.coordinate(name), np.logical_and.reduce(same))
        self.choices |= {n: f"{number:g}" for n, number in zip(wanted, nearest, strict=True)}

    def _keep(self, name: str, coordinate: xr.Variable, found: NDArray[np.bool_]) -> None:
        value, units = _texts(coordinate)[found.argmax()], coordinate.attrs.get("units", "1")
        self.choices[name] = value if units == "1" else f"{value} {units}"
        for dim, at in zip(coordinate.dims, np.argwhere(found).T, strict=True):
            self.chosen[str(dim)] = self.chosen[str(dim)][at if found.ndim == 1 else at[:1]]


def require_equal(name: str, coordinate: xr.Variable, wanted: str) -> NDArray[np.bool_]:
    """Where a coordinate has the wanted value. A fraction need only agree to six digits."""
    found, number = _equal(coordinate, wanted), plain_number(wanted)
    if not found.any() and number is not None and coordinate.dtype.kind == "f":
        rounding = np.where(coordinate.values % 1, 5e-6 * abs(number), 0)
        found = np.abs(coordinate.values - number) <= rounding
    if not found.any():
        units = coordinate.attrs.get("units", "1")
        raise no_match(name if units == "1" else f"{name} (in {units})", wanted, _texts(coordinate))
    return found


def _equal(coordinate: xr.Variable, wanted: str) -> NDArray[np.bool_]:
    texts = _texts(coordinate)
    spell = str if wanted in texts else match_key
    return np.array([spell(one) == spell(wanted) for one in texts], bool).reshape(coordinate.shape)


def _texts(coordinate: xr.Variable) -> list[str]:
    return [str(item).removesuffix(".0") for item in coordinate.values.flat]


def _only_counts(coordinate: xr.Variable) -> bool:
    values: NDArray[Any] = np.ravel(coordinate.values)
    return any(np.array_equal(values, start + np.arange(values.size)) for start in (0, 1))


def _great_circle(latitudes: Array, longitudes: Array, latitude: float, longitude: float) -> Array:
    """Distances in degrees, by the haversine formula."""
    north, east = np.radians(latitudes - latitude), np.radians(longitudes - longitude)
    width = np.cos(np.radians(latitudes)) * math.cos(math.radians(latitude))
    haversine: Array = np.sin(north / 2) ** 2 + width * np.sin(east / 2) ** 2
    return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))))
