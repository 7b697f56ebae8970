"""Tables that name an algorithm and sweep its parameters, as in ``{"n": [5, 25]}``."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from warpframe.errors import InputError, located
from warpframe.parameters.annotations import depth_of, list_depth, parameters_of
from warpframe.parameters.building import match_names

_MOST_POINTS = 200

EXPANDER = "expander"
"""In a field's metadata, the key of a function that turns a table with sweeps into a list."""


def split_algorithm(table: Any, name: str) -> tuple[Any, dict[str, Any]]:
    """The algorithm that a table names, by default `name`, and the other keys of the table."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of parameters, which may be empty, but got {table!r}")
    keys = dict(table)
    spellings = [key for key in keys if str(key).strip().casefold() == "algorithm"]
    if len(spellings) > 1:
        raise InputError("the key 'algorithm' is given twice")
    algorithm = keys.pop(spellings[0]) if spellings else name
    return algorithm, keys


def swept_values(cls: type, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that are swept: those given a list, or a list of lists where `cls` takes a list."""
    fields = parameters_of(cls)
    swept = {}
    for key, given in keys.items():
        own_depth = list_depth(cls, key) if key in fields else 0
        expand = fields[key].metadata.get(EXPANDER) if key in fields else None
        with located(key):
            values = expand(given) if expand else given
        if depth_of(values) > own_depth:
            if len(values) == 0:
                raise InputError(f"{key} is an empty list; a sweep needs at least one value")
            swept[key] = values
    return swept


def crossed(axes: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Every choice of one value from each axis. The last axis varies fastest."""
    for point in itertools.product(*axes.values()):
        yield dict(zip(axes, point, strict=True))


def sweep_points(cls: type, given: Mapping[str, Any]) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """The parameters at each point of a sweep, and the names of those that are swept."""
    keys = match_names("parameter", given, parameters_of(cls))
    swept = swept_values(cls, keys)
    count = math.prod(len(values) for values in swept.values())
    if count > _MOST_POINTS:
        raise InputError(f"the sweep has {count:,} points; the limit is {_MOST_POINTS:,}")
    for point in crossed(swept):
        yield keys | point, list(swept)
