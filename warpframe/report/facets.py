"""Which cases of an archive get a panel, and where."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeVar

import attrs
import xarray as xr

from warpframe.report.selection import (
    Position,
    places,
    settings_at,
    shorten,
    spread,
    sweep_of,
    target_at,
)

MOST_CASES = 24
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


def arrange(groups: Mapping[str, xr.Dataset], most: int = MOST_CASES) -> list[Facets]:
    """Lay out at most `most` cases as figures.

    Each sampler has a row, along which its last swept parameter changes. Where parameters are
    swept, each target has a figure of its own; otherwise the targets are the columns.
    """
    chosen = _choose({name: sweep_of(group) for name, group in groups.items()}, most)
    changing = {
        name: [dim for dim in cases[0] if cases[0][dim] != cases[-1][dim]]
        for name, cases in chosen.items()
    }
    swept = any(dim != "target" for dims in changing.values() for dim in dims)
    sheets: dict[str, dict[object, list[Facet]]] = {}
    for name, cases in chosen.items():
        group = groups[name]
        along_row = [dim for dim in changing[name] if dim != "target"][-1:] if swept else ["target"]
        for place in cases:
            target = target_at(group, place)
            row = name, *(at for dim, at in place.items() if dim not in along_row)
            facet = Facet(_title(name, "" if swept else target, group, place), group.isel(place))
            sheets.setdefault(target if swept else "", {}).setdefault(row, []).append(facet)
    return [
        Facets(target, some)
        for target, rows in sheets.items()
        for some in split(_wrapped(list(rows.values())), _MOST_ROWS)
    ]


def split(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    """Cut the items into the fewest runs of at most `most`, all of about the same length."""
    size = math.ceil(len(items) / math.ceil(len(items) / most))
    return [items[start : start + size] for start in range(0, len(items), size)]


def _choose(sweeps: Mapping[str, Mapping[str, int]], most: int) -> dict[str, list[Position]]:
    """At most `most` cases, by group. The groups share them equally, as far as they have cases."""
    names = list(sweeps)
    names = [names[at] for at in spread(len(names), most)]
    chosen: dict[str, list[Position]] = {}
    # The smallest groups come first, and leave what they do not need to the others.
    for name in sorted(names, key=lambda name: math.prod(sweeps[name].values())):
        left = most - sum(map(len, chosen.values()))
        chosen[name] = _spanning(sweeps[name], left // (len(names) - len(chosen)))
    return {name: chosen[name] for name in names}


def _spanning(sweep: Mapping[str, int], most: int) -> list[Position]:
    """At most `most` cases of a group, with the first and the last value of each dimension."""
    kept = dict(sweep)
    while math.prod(kept.values()) > most and max(kept.values()) > 2:
        # Of equally long dimensions the first is thinned, which keeps rows long; targets come last.
        kept[max(kept, key=lambda dim: (kept[dim], dim != "target"))] -= 1
    cases = list(places({dim: spread(sweep[dim], size) for dim, size in kept.items()}))
    return [cases[at] for at in spread(len(cases), most)]


def _wrapped(rows: list[list[Facet]]) -> list[Sequence[Facet]]:
    """Break up rows that are too long. If every row has one panel, set them side by side."""
    if all(len(row) == 1 for row in rows):
        rows = [[facet for (facet,) in rows]]
    return [part for row in rows for part in split(row, _MOST_COLUMNS)]


def _title(name: str, target: str, group: xr.Dataset, place: Position) -> str:
    return ", ".join(filter(None, [shorten(name), shorten(target), *settings_at(group, place)]))
