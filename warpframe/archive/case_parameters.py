"""One case of an archive: choosing it by its labels, and reading its parameters."""

import json
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from warpframe.archive.provenance import as_json
from warpframe.errors import InputError, choose, unknown
from warpframe.parameters import match_names


class CaseParameters:
    """Turns a case's labels, in which a list or a boolean is text, back into its parameters."""

    def __init__(self, group: xr.Dataset) -> None:
        self.fixed: dict[str, Any] = json.loads(group.attrs["parameters"])
        self._swept = {
            name: dict(zip(group[name].values.tolist(), values, strict=True))
            for name, values in json.loads(group.attrs["sweeps"]).items()
        }

    def __call__(self, labels: Mapping[str, Any]) -> dict[str, Any]:
        """All the parameters of the case with these labels."""
        decoded = {name: self._swept.get(name, {}).get(at, at) for name, at in labels.items()}
        return decoded | self.fixed


def choose_group(names: Sequence[str], group: str | None) -> str:
    """The name of the group that is asked for, or of the only one."""
    if group is not None:
        return choose("group", group, names)
    if len(names) > 1:
        raise InputError(f"choose a group (--group) from: {', '.join(names)}")
    return names[0]


def choose_case(values: xr.DataArray, case: Mapping[str, Any]) -> xr.DataArray:
    """The values of the one case that has these labels."""
    swept = [str(dim) for dim in values.dims if dim not in ("path", "t")]
    fixed = [str(name) for name, at in values.coords.items() if not at.dims]
    labels = {name: values[name].values.ravel().tolist() for name in swept + fixed}
    given = match_names("dimension", case, labels)
    positions = {name: _position(name, label, labels[name]) for name, label in given.items()}
    if open_dims := [dim for dim in swept if dim not in given and values.sizes[dim] > 1]:
        choices = "; ".join(f"{dim} from {', '.join(map(_text, labels[dim]))}" for dim in open_dims)
        raise InputError(f"choose a case (--case NAME=VALUE, or case= in Python): {choices}")
    return values.isel({dim: positions.get(dim, 0) for dim in swept})


def _position(name: str, given: Any, labels: list[Any]) -> int:
    if isinstance(labels[0], str):
        return labels.index(
            choose(name, given if isinstance(given, str) else as_json(given), labels)
        )
    for at, label in enumerate(labels):
        if isinstance(given, numbers.Real) and math.isclose(given, label, rel_tol=1e-12):
            return at
    raise unknown(name, given, map(_text, labels))


def _text(label: Any) -> str:
    return f"{label:.13g}" if isinstance(label, float) else str(label)
