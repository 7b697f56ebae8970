"""The ledger of an archive, which says where the result of each job lies, so that it can be kept.

The ledger is the root's attribute ``work``. It is JSON, and maps each job's key to an entry.
"""

import functools
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs
import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from warpframe.errors import ArchiveError
from warpframe.files import netcdf_name
from warpframe.warps.grid import Arrays

Ledger = dict[str, dict[str, Any]]


@attrs.frozen
class Destination:
    """Where a job's results go: a group of the archive, and a position along its dimensions."""

    group: str
    position: Mapping[str, int]


def declared_id(key: str) -> str:
    """The first half of a job's key, a digest of its parameters and its declared files."""
    return key.partition("-")[0]


def code_id(key: str) -> str:
    """The second half of a job's key, a digest of its code and the values that this names."""
    return key.partition("-")[2]


def ledger_entry(place: Destination, state: Arrays, group: xr.Dataset) -> dict[str, Any]:
    """Name the results that are variables of the group, and copy the others into the entry."""
    return {
        "group": place.group,
        "position": dict(place.position),
        "variables": [name for name in state if name in group.data_vars],
        "values": {name: state[name].tolist() for name in state if name not in group.data_vars},
    }


def read_ledger(root: Mapping[Any, Any]) -> Ledger:
    """The ledger among the attributes of an archive's root. Older archives have none."""
    ledger: Ledger = json.loads(root.get("work", "{}"))
    return ledger


@attrs.frozen(slots=False)
class StoredJob:
    """The results of one job in an archive, read when they are asked for and bit for bit."""

    entry: Mapping[str, Any]
    group: netCDF4.Group

    @property
    def done(self) -> int:
        """The number of tasks that the job had."""
        return int(self.entry["tasks"])

    @functools.cached_property
    def state(self) -> Arrays:
        """The job's result, as the runner gave it."""
        state = {name: self.read(name) for name in self.entry["variables"]}
        return state | {name: np.asarray(value) for name, value in self.entry["values"].items()}

    def read(self, name: str, rows: slice | None = None) -> NDArray[Any]:
        """The job's part of a variable. `rows` cuts the first dimension that this part has."""
        variable, position = self.group[name], self.entry["position"]
        index = [position[dim] for dim in variable.dimensions if dim in position]
        if rows is not None:
            index.append(rows)
        try:
            return np.asarray(variable[(*index, ...)])
        except (OSError, RuntimeError) as error:
            raise ArchiveError(
                f"the archive's {self.group.name}/{name} is damaged ({error}); "
                "run everything again with --force"
            ) from error


@contextmanager
def open_stored_jobs(archive: Path | None) -> Iterator[dict[str, StoredJob]]:
    """The jobs that an archive holds, by key; or none, if no archive is given."""
    if archive is None:
        yield {}
        return
    with netCDF4.Dataset(netcdf_name(archive)) as file:
        file.set_auto_maskandscale(False)
        entries = read_ledger(file.__dict__).items()
        yield {key: StoredJob(entry, file.groups[entry["group"]]) for key, entry in entries}
