"""Picking cases out of an archive's groups, and naming them in a figure."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from warpframe.archive.provenance import as_json
from warpframe.errors import InputError, choose
from warpframe.parameters import match_names

Results: TypeAlias = xr.Dataset | xr.DataTree
Position: TypeAlias = dict[str, int]
"""A position along some of a group's sweep dimensions."""

_LONGEST_NAME = 24
_WITHIN_A_CASE = ("path", "t", "probability", "replicate")


def results_of(given: Results, needed: str) -> xr.Dataset:
    """A Dataset or an archive's group as a Dataset, which must have the variable `needed`."""
    if not isinstance(given, Results):
        raise InputError(
            f"expected what diagnose gives, or a group of an archive; got {type(given).__name__}"
        )
    if isinstance(given, xr.DataTree) and given.children:
        raise InputError(f"choose one group of the archive: {', '.join(given.children)}")
    dataset = given.to_dataset() if isinstance(given, xr.DataTree) else given
    if needed not in dataset:
        raise InputError(
            f"there is no variable {needed!r}; expected what diagnose gives, or a group of a "
            "simulation's archive"
        )
    return dataset


def one_case(given: Results, needed: str) -> xr.Dataset:
    """The same as `results_of`, but the results must be those of a single case."""
    dataset = results_of(given, needed)
    sweep = sweep_of(dataset)
    several = [dim for dim, size in sweep.items() if size != 1]
    if several:
        firsts = [(dim, first) for dim in several for first in dataset[dim].values[:1].tolist()]
        example = ", ".join(f"{dim}={first!r}" for dim, first in firsts)
        raise InputError(f"this plot shows one case; choose one, as in .sel({example})")
    return dataset.isel(dict.fromkeys(sweep, 0)) if sweep else dataset


def sweep_of(group: xr.Dataset) -> dict[str, int]:
    """The sizes of the dimensions that tell a group's cases apart, the target first."""
    if "path_count" in group:  # one number for each case
        return {str(dim): size for dim, size in group["path_count"].sizes.items()}
    dims = [dim for each in group.data_vars.values() for dim in each.dims if dim in group.coords]
    return {str(dim): group.sizes[dim] for dim in dims if dim not in _WITHIN_A_CASE}


def select_cases(archive: xr.DataTree, wanted: Mapping[str, Any]) -> xr.DataTree:
    """The part of an archive whose cases have the wanted label, or one of a list, for each name.

    A name is "sampler", for the group, or else a swept or fixed parameter.
    """
    groups = {name: node.to_dataset() for name, node in archive.children.items()}
    labels = {name: _labels(name, group) for name, group in groups.items()}
    names = dict.fromkeys(name for own in labels.values() for name in own)
    for name, given in match_names("parameter", wanted, names).items():
        known = dict.fromkeys(label for own in labels.values() for label in own.get(name, []))
        listed = given if isinstance(given, list | tuple | range | np.ndarray) else [given]
        chosen = [choose(name, _label_text(each), known) for each in listed]
        for key, group in list(groups.items()):
            matches = np.isin(labels[key].get(name, []), chosen)
            if not matches.any():
                del groups[key]
            elif name in group.dims:
                groups[key] = group.isel({name: matches})
    if not groups:
        raise InputError(f"no case has all of {as_json(wanted)}")
    return xr.DataTree.from_dict({"/": archive.to_dataset(), **groups})


def _labels(name: str, group: xr.Dataset) -> dict[str, list[str]]:
    """The values of each swept or fixed parameter of a group, as text."""
    fixed = [str(key) for key, coordinate in group.coords.items() if not coordinate.dims]
    values = {key: group[key].values.ravel().tolist() for key in [*sweep_of(group), *fixed]}
    return {"sampler": [name]} | {key: list(map(_label_text, own)) for key, own in values.items()}


def _label_text(value: Any) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return f"{value:.13g}"
    return value if isinstance(value, str) else as_json(value)


def places(positions: Mapping[str, Sequence[int]]) -> Iterator[Position]:
    """Every combination of these positions, the last dimension changing fastest."""
    return (dict(zip(positions, at, strict=True)) for at in product(*positions.values()))


def spread(size: int, most: int) -> list[int]:
    """At most `most` positions out of `size`, evenly spread from the first to the last."""
    return [round(at) for at in np.linspace(0, size - 1, min(size, most))]


def target_at(group: xr.Dataset, place: Position) -> str:
    """The name of the target; empty for a sampler that takes none."""
    return str(group["target"].values[place["target"]]) if "target" in place else ""


def settings_at(group: xr.Dataset, place: Position) -> list[str]:
    """Words such as ``n=25``, for each dimension but the target."""
    values = {dim: group[dim].values.item(at) for dim, at in place.items() if dim != "target"}
    return [f"{symbol(dim)}={shorten(value)}" for dim, value in values.items()]


def symbol(parameter: str) -> str:
    """A parameter as a figure names it."""
    return "θ" if parameter == "theta" else parameter


def shorten(value: Any) -> str:
    """A name or a number, short enough for a panel. A long name loses its middle, not its end."""
    text = f"{value:.6g}".replace("inf", "∞") if isinstance(value, float) else str(value)
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"
