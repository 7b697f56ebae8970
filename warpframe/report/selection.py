"""Picking cases out of an archive's groups, and naming them in a figure."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from warpframe.errors import InputError

Results: TypeAlias = xr.Dataset | xr.DataTree
Place: TypeAlias = dict[str, int]
"""A position along some of a group's sweep dimensions."""

_LONGEST_NAME = 24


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
    """As `results_of`, for what must be a single case."""
    dataset = results_of(given, needed)
    sweep = sweep_of(dataset)
    if several := [dim for dim, size in sweep.items() if size != 1]:
        example = ", ".join(f"{d}={v!r}" for d in several for v in dataset[d].values[:1].tolist())
        raise InputError(f"this plot shows one case; choose one, as in .sel({example})")
    return dataset.isel(dict.fromkeys(sweep, 0)) if sweep else dataset


def sweep_of(group: xr.Dataset) -> dict[str, int]:
    """The sizes of the dimensions that tell a group's cases apart, the target first."""
    within = ("path", "t", "probability", "replicate")
    dims = (dim for variable in group.data_vars.values() for dim in variable.dims)
    return {str(dim): group.sizes[dim] for dim in dims if dim not in within}


def places(positions: Mapping[str, Sequence[int]]) -> Iterator[Place]:
    """Every combination of these positions, the last dimension changing fastest."""
    return (dict(zip(positions, at, strict=True)) for at in product(*positions.values()))


def spread(size: int, most: int) -> list[int]:
    """At most `most` positions out of `size`, evenly spread from the first to the last."""
    return [round(at) for at in np.linspace(0, size - 1, min(size, most))]


def target_at(group: xr.Dataset, place: Place) -> str:
    """The name of the target; empty for a sampler that takes none."""
    return str(group["target"].values[place["target"]]) if "target" in place else ""


def settings_at(group: xr.Dataset, place: Place) -> list[str]:
    """Words such as ``n=25``, for each dimension but the target."""
    values = {dim: group[dim].values.item(at) for dim, at in place.items() if dim != "target"}
    return [f"{symbol(dim)}={shorten(value)}" for dim, value in values.items()]


def symbol(parameter: str) -> str:
    """A parameter as a figure names it."""
    return "θ" if parameter == "theta" else parameter


def shorten(value: Any) -> str:
    """A name or a number, short enough for a panel. Names often differ only at their ends."""
    text = f"{value:.6g}".replace("inf", "∞") if isinstance(value, float) else str(value)
    half = _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"
