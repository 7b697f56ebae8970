"""Which cases of an archive get a panel, and where."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

import attrs
import xarray as xr

from warpframe.report.selection import (
    Place,
    places,
    settings_at,
    shorten,
    spread,
    sweep_of,
    target_at,
)

MOST_CASES = 120
_MOST_COLUMNS, _MOST_ROWS = 6, 10

Item = TypeVar("Item")


@attrs.frozen
class Facet:
    """One case, and the title of its panel."""

    title: str
    case: xr.Dataset


@attrs.frozen
class Facets:
    """The cases of one figure. `target` is empty unless they are those of one target."""

    target: str
    rows: Sequence[Sequence[Facet]]


def arrange(groups: Mapping[str, xr.Dataset]) -> list[Facets]:
    """A row for each sampler, along which its last swept parameter changes.

    Where parameters are swept, each target has a figure; otherwise the targets are the columns.
    """
    chosen = _choose({name: sweep_of(group) for name, group in groups.items()})
    swept = any(len(at) > 1 for own in chosen.values() for d, at in own.items() if d != "target")
    sheets: dict[str, dict[object, list[Facet]]] = {}
    for name, positions in chosen.items():
        group = groups[name]
        along = [dim for dim, at in positions.items() if len(at) > 1 and (dim != "target") == swept]
        for place in places(positions):
            target = target_at(group, place)
            row = name, *(at for dim, at in place.items() if dim not in along[-1:])
            facet = Facet(_title(name, "" if swept else target, group, place), group.isel(place))
            sheets.setdefault(target if swept else "", {}).setdefault(row, []).append(facet)
    return [
        Facets(target, some)
        for target, rows in sheets.items()
        for some in split(_wrapped(list(rows.values())), _MOST_ROWS)
    ]


def split(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    """As few runs of at most `most` items as can be, of about one length."""
    size = math.ceil(len(items) / math.ceil(len(items) / most))
    return [items[start : start + size] for start in range(0, len(items), size)]


def _choose(sweeps: Mapping[str, Mapping[str, int]]) -> dict[str, dict[str, list[int]]]:
    """Positions along each dimension, the longest thinned until few enough cases are left."""
    kept = {name: dict(sweeps[name]) for name in list(sweeps)[:MOST_CASES]}
    while sum(math.prod(sizes.values()) for sizes in kept.values()) > MOST_CASES:
        largest = max(kept.values(), key=lambda sizes: math.prod(sizes.values()))
        largest[max(largest, key=largest.__getitem__)] -= 1
    return {
        name: {dim: spread(sweeps[name][dim], size) for dim, size in sizes.items()}
        for name, sizes in kept.items()
    }


def _wrapped(rows: list[list[Facet]]) -> list[Sequence[Facet]]:
    if all(len(row) == 1 for row in rows):
        rows = [[facet for (facet,) in rows]]
    return [part for row in rows for part in split(row, _MOST_COLUMNS)]


def _title(name: str, target: str, group: xr.Dataset, place: Place) -> str:
    return ", ".join(filter(None, [shorten(name), shorten(target), *settings_at(group, place)]))
