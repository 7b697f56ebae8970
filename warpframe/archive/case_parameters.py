"""The parameters of one case of an archive, as they were given."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr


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
