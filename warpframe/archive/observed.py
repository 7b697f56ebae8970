"""Observed warps, from one case of an archive or from a table."""

import math
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from warpframe.archive.case_parameters import CaseParameters
from warpframe.archive.provenance import as_json
from warpframe.archive.reading import open_archive
from warpframe.errors import ArchiveError, InputError, choose, located, unknown
from warpframe.parameters import match_names
from warpframe.tables.decoding import file_kind
from warpframe.tables.warp_tables import read_warp_table
from warpframe.warps.ensemble import ROUNDING, as_warps


def read_warps(
    path: str | os.PathLike[str],
    *,
    group: str | None = None,
    case: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
) -> xr.DataArray:
    r"""Read one ensemble of warps from an archive or a table.

    Parameters
    ----------
    path : path-like
        An archive, or a table (delimited text or .xlsx). A table has a warp in each row, a warp in
        each column, or one row for each point. Its interval is rescaled to [0, 1].
    group : str, optional
        The archive's group, if several hold paths.
    case : mapping, optional
        A label for each swept dimension of that group, as in ``{"target": "early", "n": 25}``.
    tolerance : float, optional
        The largest flaw to put down to rounding, as a share of the interval. For a table the
        default is one step in the last printed decimal.

    Returns
    -------
    DataArray
        ``warp`` (path, t), in memory. From an archive it has the attributes ``algorithm`` and
        ``parameters`` (JSON text) of the case.

    Examples
    --------
    >>> import pathlib, warpframe as wf
    >>> _ = pathlib.Path("growth.csv").write_text("t,a,b\n2,2,2\n10,8,14\n18,18,18\n")
    >>> wf.read_warps("growth.csv").values
    array([[0.   , 0.375, 1.   ],
           [0.   , 0.75 , 1.   ]])
    """
    file = Path(path).expanduser()
    with located(file):
        is_table = file.suffix.lower() not in (".nc", ".nc4") and file_kind(file) != "netcdf"
    if is_table:
        if group is not None or case:
            raise InputError(f"{file} is not an archive, so it has no group or case to choose")
        return read_warp_table(file, tolerance=tolerance)
    with open_archive(file) as archive, located(file):
        dataset = _choose_group(archive, group)
        warps = _choose_case(dataset["warp"], case or {})
        try:
            warps = as_warps(warps.load(), tolerance=ROUNDING if tolerance is None else tolerance)
        except (OSError, RuntimeError) as error:
            raise ArchiveError(f"the paths are damaged ({error})") from error
    labels = {str(name): at.item() for name, at in warps.coords.items() if not at.dims}
    return warps.assign_attrs(
        algorithm=dataset.attrs.get("algorithm", ""),
        parameters=as_json(CaseParameters(dataset)(labels)),
    )


def _choose_group(archive: xr.DataTree, group: str | None) -> xr.Dataset:
    usable = [
        name
        for name, child in archive.children.items()
        if "warp" in child.data_vars and "path" in child["warp"].dims
    ]
    if not usable:
        raise InputError("it holds no paths; a simulation keeps them unless store_paths = false")
    if group is None and len(usable) > 1:
        raise InputError(f"choose a group (--group) from: {', '.join(usable)}")
    return archive[usable[0] if group is None else choose("group", group, usable)].to_dataset()


def _choose_case(warps: xr.DataArray, case: Mapping[str, Any]) -> xr.DataArray:
    swept = [str(dim) for dim in warps.dims if dim not in ("path", "t")]
    fixed = [str(name) for name, at in warps.coords.items() if not at.dims]
    labels = {name: warps[name].values.ravel().tolist() for name in swept + fixed}
    given = match_names("dimension", case, labels)
    positions = {name: _position(name, label, labels[name]) for name, label in given.items()}
    if open_dims := [dim for dim in swept if dim not in given and warps.sizes[dim] > 1]:
        choices = "; ".join(f"{dim} from {', '.join(map(_text, labels[dim]))}" for dim in open_dims)
        raise InputError(f"choose a case (--case NAME=VALUE): {choices}")
    return warps.isel({dim: positions.get(dim, 0) for dim in swept})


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
