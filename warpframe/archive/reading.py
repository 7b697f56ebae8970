"""Opening an archive, or saying why a file is not one."""

import json
import os
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import netCDF4
import xarray as xr

from warpframe.archive.provenance import FORMAT
from warpframe.diagnostics.summary import STORED_TARGETS
from warpframe.errors import ArchiveError, InputError
from warpframe.files import PathLike, netcdf_name, open_archives

_HDF5 = b"\x89HDF\r\n\x1a\n"
_IDENTITY = ("history", "seed", "fingerprint", "inputs", "versions")


class ArchiveAccessError(ArchiveError):
    """The file may be sound, but the system does not let it be read now."""


def open_archive(path: str | os.PathLike[str]) -> xr.DataTree:
    """Open an archive lazily: values are read when they are used.

    Parameters
    ----------
    path : path-like

    Returns
    -------
    DataTree
        One group for each sampler table. It is also a context manager, which closes the file.
        Its arrays can be pickled, and so sent to Dask workers that see the file at the same path.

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
        tree = _open_tree(file.absolute())
    except (OSError, RuntimeError) as error:
        if problem := lock_problem(file):
            raise ArchiveAccessError(f"{file}: {problem}") from error
        reason = getattr(error, "strerror", error)
        raise ArchiveError(f"{file}: the file is truncated or damaged ({reason})") from error
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise ArchiveError(f"{file}: not a warpframe archive ({error})") from error
    if problem := _format_problem(tree.attrs.get("warpframe_format")):
        tree.close()
        raise ArchiveError(f"{file}: {problem}")
    return tree


def whole_archive(given: PathLike | xr.DataTree) -> AbstractContextManager[xr.DataTree]:
    """Open an archive for a ``with`` block. One that is given open is left open."""
    if isinstance(given, str | os.PathLike):
        return open_archive(given)
    if not (isinstance(given, xr.DataTree) and "kind" in given.attrs and given.children):
        raise ArchiveError("expected a file, or a whole warpframe archive as open_archive gives it")
    return nullcontext(given)


def lock_problem(file: Path) -> str | None:
    """Why a file cannot be locked, if it cannot. HDF5 itself reports this as a damaged file."""
    if os.environ.get("HDF5_USE_FILE_LOCKING") in ("FALSE", "0"):
        return None
    with suppress(OSError), file.open("rb") as stream:
        try:
            _lock(stream.fileno())
        except (BlockingIOError, PermissionError):
            return "another program has locked it for writing; close it there, or wait"
        except OSError as error:
            return (
                f"its file system has no locks ({error.strerror}); "
                "set the environment variable HDF5_USE_FILE_LOCKING=FALSE"
            )
    return None


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)


def _open_tree(file: Path) -> xr.DataTree:
    """Open the file as `xarray.open_datatree` does, but never read from one that replaces it."""
    # The mode is given because xarray's mark for "no mode" does not survive pickling.
    manager = xr.backends.CachingFileManager(_SameArchive(), str(file), mode="r")
    open_archives[manager] = file.resolve()
    try:
        groups = {}
        for name in _group_paths(manager.acquire()):
            store = xr.backends.NetCDF4DataStore(manager, group=name)  # type: ignore[no-untyped-call]
            groups[name] = xr.open_dataset(store, cache=False)
            groups[name].encoding["source"] = str(file)
            _attach_targets(groups[name])
        tree = xr.DataTree.from_dict(groups)
    except BaseException:
        manager.close()
        raise
    for node in tree.subtree:
        node.set_close(manager.close)
    return tree


def _attach_targets(group: xr.Dataset) -> None:
    """Let the stored paths carry their targets, so that `diagnose` finds them after a selection."""
    if "warp" in group and "target_warp" in group and "target" in group.dims:
        curves = group["target_warp"]
        curves = curves.isel({dim: 0 for dim in curves.dims if dim not in ("target", "t")})
        # This attribute leaves out a default target that changes along the sweep.
        constant = curves["target"].isin(list(json.loads(group.attrs["targets"])))
        group["warp"].encoding[STORED_TARGETS] = curves.where(constant).to_pandas()


def _group_paths(group: netCDF4.Dataset) -> list[str]:
    return [group.path, *(path for child in group.groups.values() for path in _group_paths(child))]


class _SameArchive:
    """Opens a file, and refuses it if it is no longer the archive that was opened first."""

    def __init__(self) -> None:
        self._first: list[str] | None = None

    def __call__(self, path: str, mode: Literal["r"]) -> Any:
        file = netCDF4.Dataset(netcdf_name(Path(path)), mode)
        found = [str(getattr(file, name, "")) for name in _IDENTITY]
        self._first = self._first or found
        if found != self._first:
            file.close()
            raise ArchiveError(f"{path} has been replaced since it was opened; open it again")
        return file


def _check_signature(file: Path) -> None:
    if not file.exists():
        raise ArchiveError(f"{file}: no such file")
    if not file.is_file():
        raise ArchiveError(f"{file}: not a file, so not an archive")
    try:
        with file.open("rb") as stream:
            start = stream.read(len(_HDF5))
    except OSError as error:
        raise ArchiveAccessError(f"{file}: {error.strerror}") from error
    if start.startswith(b"CDF"):
        raise ArchiveError(f"{file}: a classic NetCDF file, but not a warpframe archive")
    if not _HDF5.startswith(start):
        raise ArchiveError(f"{file}: not a NetCDF file, so not a warpframe archive")
    if start != _HDF5:
        raise ArchiveError(f"{file}: the file is {'truncated' if start else 'empty'}")


def _format_problem(version: object) -> str | None:
    if version is None:
        return (
            "a NetCDF file, but not a warpframe archive: it has no attribute warpframe_format. "
            "An archive holds an experiment; open other files, such as registered curves, with "
            "xarray.open_dataset"
        )
    if not isinstance(version, Integral) or int(version) < 1:
        return f"not a warpframe archive: its warpframe_format is {version!r}"
    if int(version) > FORMAT:
        return (
            f"the archive has the newer format {version}, and this warpframe reads formats up to "
            f"{FORMAT}; upgrade warpframe"
        )
    return None
