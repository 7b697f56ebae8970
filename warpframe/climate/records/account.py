"""The account of a reading: what the values are, where they came from, and what was left out."""

import json
import math
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.readings import Field, Readings, Source
from warpframe.climate.records.selection import listed, match_key
from warpframe.errors import InputError, WarpframeWarning, counted
from warpframe.files import digest
from warpframe.tables.cells import split_unit, words

_SAME_UNITS = {"celsius": "c", "fahrenheit": "f", "kelvin": "k"}


def check_one_record(record: Sequence[Readings | Field], options: ReadOptions) -> None:
    """Refuse files of different quantities, and warn of different units and stations."""
    for at, given in enumerate(options.values):
        first, *others = record[at :: len(options.values)]
        for other in others:
            one, two = first.quantity, other.quantity
            if _spelling(split_unit(one.name)[0]) != _spelling(split_unit(two.name)[0]):
                message = (
                    f"the files hold different quantities: {one.name!r} in {first.source.name},"
                    f" {two.name!r} in {other.source.name}"
                )
                if given is None:
                    raise InputError(message)
                first.source.warnings.append(message)
                break
        units = {
            _unit(part.quantity.units): part for part in (first, *others) if part.quantity.units
        }
        if len(units) > 1:
            each = (f"{part.quantity.units!r} in {part.source.name}" for part in units.values())
            first.source.warnings.append(
                f"the files name different units, and are joined unconverted: {', '.join(each)}"
            )
    stations: list[Source] = []
    for source in dict.fromkeys(part.source for part in record):
        if source.stations and not any(_same_station(source, other) for other in stations):
            stations.append(source)
    if len(stations) > 1:
        each = (f"{' '.join(one.stations)} in {Path(one.name).name}" for one in stations)
        stations[0].warnings.append(
            f"the files name different stations, and are joined as one record: {listed(each)}."
            " A change of station or of units looks like a shift"
        )


def _spelling(name: str) -> str:
    return words(name).replace(" ", "")


def _unit(units: str) -> str:
    plain = re.sub(r"^deg(rees?)?(?=.)", "", _spelling(units)) or units
    return _SAME_UNITS.get(plain, plain)


def _same_station(one: Source, other: Source) -> bool:
    """Numbers decide where both files have them, and otherwise names."""
    names = [set(map(match_key, source.stations)) for source in (one, other)]
    numbers = [{name for name in own if any(map(str.isdigit, name))} for own in names]
    return bool(set.intersection(*(numbers if all(numbers) else names)))


def label_series(
    series: xr.DataArray,
    sources: Sequence[Source],
    record: Sequence[Readings | Field],
    options: ReadOptions,
) -> xr.DataArray:
    """A series with its name, its units, and the account of its files."""
    names: dict[Source, list[str]] = {source: [] for source in sources}
    for part in record:
        if part.quantity.name not in names[part.source]:
            names[part.source].append(part.quantity.name)
    name, *others = names[record[0].source]
    if others:
        # MEAN_TEMP_CALGARY and MEAN_TEMP_HALIFAX are both MEAN_TEMP.
        stems = (name[: gap.start()] for gap in re.finditer(r"[\W_]+", name))
        shared = [stem for stem in stems if all(other.startswith(stem) for other in others)]
        name = max(shared, key=len, default="") or "value"
    accounts = [_account(source, names[source], options) for source in sources]
    series.name = name.replace("/", "_")
    series.attrs = {
        "long_name": name,
        "rows_read": sum(source.rows for source in sources),
        "rows_dropped": sum(source.dropped.total() for source in sources),
        "sources": json.dumps(accounts, ensure_ascii=False),
    }
    units = {_unit(part.quantity.units) for part in record if part.quantity.units}
    if len(units) == 1 and "units" in record[0].source.settings and options.scale == 1:
        series.attrs["units"] = record[0].source.settings["units"]
    return series


def _account(source: Source, values: Sequence[str], options: ReadOptions) -> dict[str, Any]:
    account = {
        "name": Path(source.name).name,
        "sha256": digest(source.path),
        "rows": source.rows,
        "dropped": dict(source.dropped),
        "value": ", ".join(values),
        "time": [],
        "station": options.station or " ".join(source.stations) or None,
        **source.settings,
    }
    extras = {"where": options.where, "irregular": source.irregular, "left_out": source.left_out}
    return account | {key: extra for key, extra in extras.items() if extra}


def warn_of_sources(sources: Sequence[Source]) -> None:
    """One warning for each message, however many files raise it."""
    names: dict[str, list[str]] = {}
    for source in sources:
        for message in dict.fromkeys(source.warnings):
            names.setdefault(message, []).append(source.name)
    for message, (first, *others) in names.items():
        place = f"{first} and {len(others)} more: " if others else f"{first}: "
        if message.startswith("the files"):  # it names them itself
            place = ""
        warnings.warn(place + message, WarpframeWarning, stacklevel=4)


def describe_reading(series: xr.DataArray) -> str:
    """What `read_series` read, and what it dropped and why, in a few lines."""
    accounts = json.loads(series.attrs["sources"])
    sources = [source for source in accounts if "left_out" not in source]
    files = sources[0]["name"] if len(sources) == 1 else f"{len(sources):,} files"
    times = series["time"].values
    span = f", {str(times[0])[:10]} to {str(times[-1])[:10]}" if times.size else ""
    clocks = dict.fromkeys(" + ".join(source["time"]) for source in sources)
    rows = series.attrs["rows_read"]
    what = f"{rows - series.attrs['rows_dropped']:,} values of {series.attrs['long_name']!r}"
    stations = dict.fromkeys(source["station"] for source in sources if source["station"])
    if series.ndim > 1:
        what += f" at {counted(math.prod(series.shape[1:]), 'place')}"
    lines = [f"Read {what} from {files}{span} (time from {' or '.join(map(repr, clocks))})."]
    choices = (source.get("chosen") or source.get("where", {}) for source in sources)
    if chosen := dict.fromkeys(" = ".join(pair) for choice in choices for pair in choice.items()):
        lines.append(f"Chosen: {listed(chosen)}.")
    if len(stations) > 1:
        lines.append(f"Joined {len(stations)} stations: {'; '.join(stations)}.")
    if dropped := _total(accounts, "dropped"):
        lines.append(f"Dropped {dropped.total():,} of {rows:,} rows: {_by_reason(dropped)}.")
    if irregular := _total(accounts, "irregular"):
        lines.append(f"Read in spite of: {_by_reason(irregular)}.")
    if left_out := [f"{one['name']} ({one['left_out']})" for one in accounts if one not in sources]:
        lines.append(f"Left out: {listed(left_out)}.")
    return "\n".join(lines)


def _total(sources: Sequence[dict[str, Any]], key: str) -> Counter[str]:
    return sum((Counter[str](source.get(key, {})) for source in sources), Counter[str]())


def _by_reason(counts: Counter[str]) -> str:
    return ", ".join(f"{reason} ({count:,})" for reason, count in counts.most_common())
