"""Observed warps, from a table, a NetCDF file or one case of an archive."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from warpframe.archive.case_parameters import CaseParameters, choose_case, choose_group
from warpframe.archive.provenance import as_json
from warpframe.archive.reading import open_archive
from warpframe.errors import ArchiveError, InputError, located
from warpframe.files import netcdf_name
from warpframe.tables.decoding import file_kind
from warpframe.tables.warp_tables import read_warp_table
from warpframe.warps import operations
from warpframe.warps.ensemble import ROUNDING, label_paths
from warpframe.warps.operands import grid_of
from warpframe.warps.own_units import as_unit_warps


def read_warps(
    path: str | os.PathLike[str],
    *,
    group: str | None = None,
    case: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    invert: bool = False,
) -> xr.DataArray:
    r"""Read one ensemble of warps from a table, a NetCDF file or an archive.

    A warp w takes a curve's time to the template's, so that curve ≈ template∘w. Registration
    libraries save its inverse, the γ for which curve∘γ is aligned: read those with `invert`.

    Parameters
    ----------
    path : path-like
        A table (delimited text or .xlsx) has a warp in each row, a warp in each column, or one row
        for each point. A NetCDF file has a variable ``warp`` over (path, t), as the result of
        `register_curves` does. Any interval is rescaled to [0, 1].
    group : str, optional
        The archive's group, if several hold paths.
    case : mapping, optional
        A label for each swept dimension of that group, as in ``{"target": "early", "n": 25}``.
    tolerance : float, optional
        The largest flaw to put down to rounding, as a share of the interval. For a table the
        default is one step in the last printed decimal.
    invert : bool
        Whether the file holds the inverses γ. They are inverted on their own grid.

    Returns
    -------
    DataArray
        ``warp`` (path, t), in memory. From an archive it has the attributes ``algorithm`` and
        ``parameters`` (JSON text) of the case, unless it was inverted.

    Examples
    --------
    >>> import pathlib, warpframe as wf
    >>> _ = pathlib.Path("growth.csv").write_text("t,a,b\n2,2,2\n10,8,14\n18,18,18\n")
    >>> wf.read_warps("growth.csv").values
    array([[0.   , 0.375, 1.   ],
           [0.   , 0.75 , 1.   ]])
    >>> wf.read_warps("growth.csv", invert=True).values.round(3)
    array([[0.   , 0.6  , 1.   ],
           [0.   , 0.333, 1.   ]])
    """
    if not isinstance(invert, bool):
        raise InputError(f"invert must be true or false, got {invert!r}")
    file = Path(path).expanduser()
    with located(file):
        is_table = file.suffix.lower() not in (".nc", ".nc4") and file_kind(file) != "netcdf"
    if not is_table and not _is_plain_netcdf(file):
        warps = _read_archive(file, group, case or {}, tolerance)
    elif group is not None or case:
        raise InputError(f"{file} is not an archive, so it has no group or case to choose")
    elif is_table:
        warps = read_warp_table(file, tolerance=tolerance)
    else:
        warps = _read_netcdf(file, tolerance)
    return operations.invert(warps) if invert else warps


def _is_plain_netcdf(file: Path) -> bool:
    """Whether this is a sound NetCDF file that is not an archive."""
    try:
        with netCDF4.Dataset(netcdf_name(file)) as opened:
            return "warpframe_format" not in opened.ncattrs()
    except OSError:  # open_archive finds the cause
        return False


def _read_netcdf(file: Path, tolerance: float | None) -> xr.DataArray:
    with (
        xr.open_dataset(netcdf_name(file), engine="netcdf4", decode_times=False) as dataset,
        located(file),
    ):
        if "warp" not in dataset.data_vars:
            names = ", ".join(map(str, dataset.data_vars)) or "none"
            raise InputError(f"the file has no variable called warp; its variables are: {names}")
        warps = dataset["warp"]
        if warps.ndim != 2 or "t" not in warps.dims:
            raise InputError(f"warp must have the dimensions (path, t), got {warps.dims}")
        warps = _load(warps, tolerance)
    return label_paths(warps.values, grid_of(warps))


def _load(warps: xr.DataArray, tolerance: float | None) -> xr.DataArray:
    try:
        return as_unit_warps(warps.load(), tolerance=ROUNDING if tolerance is None else tolerance)
    except (OSError, RuntimeError) as error:
        raise ArchiveError(f"the paths are damaged ({error})") from error


def _read_archive(
    file: Path, group: str | None, case: Mapping[str, Any], tolerance: float | None
) -> xr.DataArray:
    with open_archive(file) as archive, located(file):
        dataset = archive[choose_group(_groups_with_paths(archive), group)].to_dataset()
        warps = _load(choose_case(dataset["warp"], case), tolerance)
    labels = {str(name): at.item() for name, at in warps.coords.items() if not at.dims}
    return warps.assign_attrs(
        algorithm=dataset.attrs.get("algorithm", ""),
        parameters=as_json(CaseParameters(dataset)(labels)),
    )


def _groups_with_paths(archive: xr.DataTree) -> list[str]:
    names = [
        name
        for name, child in archive.children.items()
        if "warp" in child.data_vars and "path" in child["warp"].dims
    ]
    if not names:
        raise InputError("it holds no paths; a simulation keeps them unless store_paths = false")
    return names
