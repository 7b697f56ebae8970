"""The names of the columns in which replicates keep their scores.

A score over a coordinate of its own has that coordinate in its column's name, as in
``exceeds over {"u": [0.1, 0.2]}``. So whatever saves or compares rows covers the coordinate too.
"""

import json
import reprlib
from collections.abc import Iterable
from typing import Any, TypeAlias

import netCDF4

from warpframe.errors import PluginError

Coordinates: TypeAlias = dict[str, list[Any]]
"""The labels of coordinates, by name."""

_OVER = " over "


def column_name(score: str, coordinate: Coordinates) -> str:
    """The column of a score, which has one coordinate of its own or none."""
    return f"{score}{_OVER}{json.dumps(coordinate)}" if coordinate else score


def split_column(column: str) -> tuple[str, Coordinates]:
    """The score and the coordinate that `column_name` was given."""
    score, _, coordinate = column.partition(_OVER)
    return score, json.loads(coordinate) if coordinate else {}


def stored_column(variable: "netCDF4.Variable[Any]") -> str:
    """The column of one of an archive's variables over the replicates."""
    dim = variable.dimensions[-1]
    if dim in ("replicate", "t", "message_length"):
        return variable.name
    return column_name(variable.name, {dim: variable.group()[dim][:].tolist()})


def coordinates_of(columns: Iterable[str]) -> Coordinates:
    """The coordinates of these columns. One name must have the same labels in all of them."""
    found: Coordinates = {}
    for column in columns:
        for name, labels in split_column(column)[1].items():
            if found.setdefault(name, labels) != labels:
                raise PluginError(
                    f"the coordinate {name!r} must be the same in every replicate, setting and "
                    f"score, but {_difference(found[name], labels)}. Compute the scores at fixed "
                    "points, or interpolate them to such"
                )
    return found


def _difference(first: list[Any], second: list[Any]) -> str:
    if len(first) != len(second):
        return f"its length was {len(first):,} and then {len(second):,}"
    one, other = next(pair for pair in zip(first, second, strict=True) if pair[0] != pair[1])
    return f"its label {reprlib.repr(one)} became {reprlib.repr(other)}"
