"""Opening an archive, or saying why a file is not one."""

import os
from numbers import Integral
from pathlib import Path

import xarray as xr

from warpframe.archive.provenance import FORMAT
from warpframe.errors import ArchiveError

_HDF5 = b"\x89HDF\r\n\x1a\n"


def open_archive(path: str | os.PathLike[str]) -> xr.DataTree:
    """Open an archive lazily: values are read when they are used.

    Parameters
    ----------
    path : path-like

    Returns
    -------
    DataTree
        One group for each sampler table. It is also a context manager, which closes the file.

    Raises
    ------
    ArchiveError
        If the file is absent, damaged, of a newer format, or not an archive.

    Examples
    --------
    >>> import warpframe as wf
    >>> wf.Experiment(paths=30, grid=11, samplers={"bk": {"n": [5, 25]}}).run("study.nc").close()
    >>> with wf.open_archive("study.nc") as archive:
    ...     print(archive["bk"]["warp"].sel(target="identity", n=25).shape)
    (30, 11)
    """
    file = Path(path).expanduser()
    _check_signature(file)
    try:
        tree = xr.open_datatree(file, engine="netcdf4", cache=False)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise ArchiveError(f"{file}: the file is truncated or damaged ({reason})") from error
    except (ValueError, OverflowError) as error:
        raise ArchiveError(f"{file}: not a warpframe archive ({error})") from error
    if problem := _format_problem(tree.attrs.get("warpframe_format")):
        tree.close()
        raise ArchiveError(f"{file}: {problem}")
    return tree


def _check_signature(file: Path) -> None:
    if not file.exists():
        raise ArchiveError(f"{file}: no such file")
    if not file.is_file():
        raise ArchiveError(f"{file}: not a file, so not an archive")
    try:
        with file.open("rb") as stream:
            start = stream.read(len(_HDF5))
    except OSError as error:
        raise ArchiveError(f"{file}: {error.strerror}") from error
    if start.startswith(b"CDF"):
        raise ArchiveError(f"{file}: a classic NetCDF file, but not a warpframe archive")
    if not _HDF5.startswith(start):
        raise ArchiveError(f"{file}: not a NetCDF file, so not a warpframe archive")
    if start != _HDF5:
        raise ArchiveError(f"{file}: the file is {'truncated' if start else 'empty'}")


def _format_problem(version: object) -> str | None:
    if version is None:
        return "a NetCDF file, but not a warpframe archive: it has no attribute warpframe_format"
    if not isinstance(version, Integral) or int(version) < 1:
        return f"not a warpframe archive: its warpframe_format is {version!r}"
    if int(version) > FORMAT:
        return (
            f"the archive has the newer format {version}, and this warpframe reads formats up to "
            f"{FORMAT}; upgrade warpframe"
        )
    return None
