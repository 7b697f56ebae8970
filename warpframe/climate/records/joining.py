"""From the readings of all the files to one array over time, and over places if there are many."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from warpframe.climate.records.calendars import as_dates, in_real_calendar
from warpframe.climate.records.codes import find_codes, has_value
from warpframe.climate.records.fields import (
    StationValues,
    have_same_places,
    join_fields,
    lazy_variable,
    scaled,
)
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import Field, Readings, Station
from warpframe.climate.records.repeats import merge, times_of
from warpframe.climate.records.selection import match_key
from warpframe.errors import InputError


def join_record(record: Sequence[Readings | Field], options: ReadOptions) -> xr.DataArray:
    """The record in order of time, without what is missing or repeated."""
    if options.every_station:
        record = _only_a_station_named_all(record)
    calendar = _common_calendar(record)
    fields = [part for part in record if isinstance(part, Field)]
    if len(fields) == len(record) and have_same_places(fields):
        times, read = join_fields(fields, find_codes(fields, options), options.duplicates)
        values = lazy_variable({"time": times.size, **fields[0].sizes}, read, options.scale)
        return xr.DataArray(values, {"time": as_dates(times, calendar), **fields[0].coords})
    for field in fields:
        if field.stations is None:
            other = next(part for part in record if part is not field)
            raise InputError(
                f"the files hold different grids or places, as {field.source.name} and"
                f" {other.source.name} may; read them one at a time"
            )
    parts = [one for p in record for one in (p.by_station() if isinstance(p, Field) else [p])]
    if len(options.values) > 1:
        return _join_stations(_by_column(parts, options), calendar, options)
    if parts[0].station is not None:
        return _join_stations(_by_station(parts), calendar, options)
    keys, numbers = _join_readings(parts, options)
    times = times_of(keys)
    # One series has real dates where it can, so that pandas takes it.
    real = in_real_calendar(times, calendar)
    dates = as_dates(times, calendar) if real is None else real
    return xr.DataArray(scaled(numbers, options.scale), {"time": dates}, "time")


def _only_a_station_named_all(record: Sequence[Readings | Field]) -> Sequence[Readings | Field]:
    named = [part for part in record if isinstance(part, Readings) and part.station is None]
    for part in record:
        if named and part not in named:
            part.source.count_dropped(part.size, "another station")
    return named or record


def _common_calendar(record: Sequence[Readings | Field]) -> str | None:
    """Files in several calendars are joined in the real one, by how their dates are written."""
    calendars = {part.source.calendar for part in record}
    if len(calendars) == 1:
        return calendars.pop()
    for part in record:
        dated = ~np.isnat(part.times)
        if (times := in_real_calendar(part.times[dated], part.source.calendar)) is None:
            raise InputError(
                f"{part.source.name}: its calendar {part.source.calendar!r} has days that the real"
                " one lacks, and the other files have another; read them one at a time"
            )
        part.times = part.times.copy()
        part.times[dated] = times
    for part in record:
        part.source.calendar = None
    return None


def _join_readings(record: Sequence[Readings], options: ReadOptions) -> tuple[Any, Any]:
    codes = find_codes(record, options)
    for readings in record:
        valued, dated = has_value(readings.values, codes), ~np.isnat(readings.times)
        readings.source.count_undated((valued & ~dated).sum())
        readings.keep(valued & dated)
    return merge(record, options.duplicates)


def _by_column(
    parts: Sequence[Readings], options: ReadOptions
) -> list[tuple[Station, Sequence[Readings]]]:
    count = len(options.values)
    names = [part.quantity.name for part in parts[:count]]
    labels = names if len(set(names)) == count else map(str, options.values)
    return [(Station(label), parts[at::count]) for at, label in enumerate(labels)]


def _by_station(parts: Sequence[Readings]) -> list[tuple[Station, Sequence[Readings]]]:
    groups: dict[str, tuple[Station, list[Readings]]] = {}
    for part in parts:
        assert part.station is not None
        groups.setdefault(match_key(part.station.label), (part.station, []))[1].append(part)
    return list(groups.values())


def _join_stations(
    groups: Sequence[tuple[Station, Sequence[Readings]]], calendar: str | None, options: ReadOptions
) -> xr.DataArray:
    merged = [_join_readings(record, options) for _, record in groups]
    keys = np.empty(0, np.int64)
    for own, _ in merged:
        if not np.array_equal(own, keys):
            keys = np.union1d(keys, own)
    stations = [station for station, _ in groups]
    coords: dict[str, Any] = {"time": as_dates(times_of(keys), calendar)}
    for name in dict.fromkeys(name for station in stations for name in station.coords):
        gap = "" if any(isinstance(one.coords.get(name), str) for one in stations) else np.nan
        coords[name] = ("station", [station.coords.get(name, gap) for station in stations])
    coords["station"] = np.array([station.label for station in stations])
    sizes = {"time": keys.size, "station": len(stations)}
    return xr.DataArray(lazy_variable(sizes, StationValues(keys, merged), options.scale), coords)
