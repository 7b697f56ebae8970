"""The folder beside an archive in which a run keeps its lock and its checkpoints."""

import errno
import json
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import attrs
import filelock

from warpframe.errors import InputError, RunError
from warpframe.files import replacing

_LOCK = "lock"
_MANIFEST = "manifest.json"


@attrs.frozen
class Workspace:
    """``OUTPUT.partial``. It outlives a failed run, and goes when the archive is in place."""

    folder: Path

    def adopt(self, key: str, seed: int | None) -> int:
        """Keep the leftovers if they are this very experiment's, and give the seed to use."""
        manifest = self.folder / _MANIFEST
        with suppress(OSError, ValueError, KeyError, TypeError):
            before = json.loads(manifest.read_text())
            if before["key"] == key and seed in (None, before["seed"]):
                self._remove("*.draft")
                return int(before["seed"])
        self.clear()
        seed = secrets.randbits(48) if seed is None else seed
        with replacing(manifest) as draft:
            draft.write_text(json.dumps({"key": key, "seed": seed}))
        return seed

    def clear(self) -> None:
        """Remove what runs have written here, and nothing else."""
        self._remove(_MANIFEST, "*.npz", "*.bulk", "*.draft")

    def has_work(self) -> bool:
        """Whether there is anything to resume from."""
        return any(self.folder.glob("*.npz"))

    def _remove(self, *patterns: str) -> None:
        for pattern in patterns:
            for file in self.folder.glob(pattern):
                file.unlink()


@contextmanager
def claim_workspace(output: Path) -> Iterator[Workspace]:
    """The workspace of `output`, for this run alone. The system frees it if the run is killed."""
    workspace = Workspace(_folder_for(output))
    lock = filelock.FileLock(workspace.folder / _LOCK)
    try:
        workspace.folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise RunError(f"another run is writing {output}; wait for it to end") from None
    except OSError as error:
        reason = f"{error.strerror}: {error.filename}"
        if error.errno in (errno.ENOLCK, errno.EOPNOTSUPP):
            reason = "its file system grants no locks; write to another, such as a local disk"
        raise InputError(f"cannot write {output}: {reason}") from error
    try:
        yield workspace
    finally:
        if not workspace.has_work():
            with suppress(OSError):
                workspace.clear()
                (workspace.folder / _LOCK).unlink()
                workspace.folder.rmdir()
        lock.release()


def require_file_name(output: Path) -> None:
    """Refuse a folder as the archive's name."""
    if output.is_dir():
        raise InputError(f"{output} is a folder; name the archive itself, as in {output}/study.nc")


def require_room(output: Path, size: int) -> None:
    """Refuse at once an archive that will not fit. Its checkpoints take as much again."""
    kept = sum(file.stat().st_size for file in _folder_for(output).glob("*.bulk"))
    disk = next(folder for folder in output.absolute().parents if folder.exists())
    needed, free = max(size, 2 * size - kept), shutil.disk_usage(disk).free
    if needed > free:
        raise InputError(
            f"the run needs {format_size(needed)} of disk, for the archive and its checkpoints, "
            f"but {output.parent} has {format_size(free)} free. "
            'Draw fewer paths, or set store_paths = false or dtype = "float32"'
        )


def format_size(size: float) -> str:
    """Bytes in decimal units."""
    from rich.filesize import decimal

    return decimal(int(size))


def _folder_for(output: Path) -> Path:
    return output.with_name(f"{output.name}.partial")
