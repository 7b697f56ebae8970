"""The folder beside an archive in which a run keeps its lock and its checkpoints."""

import errno
import json
import secrets
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import attrs
import filelock

from warpframe.errors import InputError, RunError
from warpframe.files import replacing

MARKER = ".running"
"""The suffix of a file that names a replicate while it runs, and stays if it never ends."""

TIMEOUT_ADVICE = (
    "With the key `timeout`, in seconds, a replicate that crashes or hangs is recorded as failed, "
    "and the run goes on"
)

_LOCK = "lock"
_MANIFEST = "manifest.json"


@attrs.frozen
class Workspace:
    """``OUTPUT.partial``. It outlives a failed run, and goes when the archive is in place."""

    folder: Path

    @classmethod
    def of(cls, output: Path) -> Self:
        """The workspace of an archive, which need not exist."""
        return cls(output.with_name(f"{output.name}.partial"))

    def seed_to_resume(
        self, seed: int | None, versions: Mapping[str, str], force: bool
    ) -> int | None:
        """The seed of the checkpoints here, or None if a run as described must not use them.

        A forced run resumes only another forced run that did not fail. After a failure the user
        may have mended code that warpframe cannot watch.
        """
        with suppress(OSError, ValueError, KeyError, TypeError):
            before = json.loads((self.folder / _MANIFEST).read_text())
            fits = seed in (None, before["seed"]) and before["versions"] == versions
            if fits and (before["forced"] or not force):
                return int(before["seed"])
        return None

    def adopt(self, seed: int | None, versions: Mapping[str, str], force: bool) -> int:
        """Keep the checkpoints here if this run may use them, and give the seed to run with."""
        resumed = self.seed_to_resume(seed, versions, force)
        if resumed is None:
            self.clear()
            seed = secrets.randbits(48) if seed is None else seed
        else:
            self._remove("*.draft", f"*{MARKER}")
            seed = resumed
        self._write_manifest({"seed": seed, "versions": versions, "forced": force})
        return seed

    def note_failure(self) -> None:
        """Keep a later forced run from resuming this one."""
        with suppress(OSError):
            manifest = json.loads((self.folder / _MANIFEST).read_text())
            self._write_manifest(manifest | {"forced": False})

    def free_room(self, keys: Collection[str]) -> None:
        """Remove the paths and scores of jobs that an edit has taken out of the experiment."""
        for file in self.folder.glob("*.bulk"):
            if file.stem not in keys:
                file.unlink()

    def markers(self) -> list[str]:
        """The replicates that a run has started and not ended."""
        with suppress(OSError):  # a run that is still going may remove one meanwhile
            return sorted(file.read_text("utf-8") for file in self.folder.glob(f"*{MARKER}"))
        return []

    def clear(self) -> None:
        """Remove what runs have written here, and nothing else."""
        self._remove(_MANIFEST, "*.npz", "*.bulk", "*.draft", f"*{MARKER}")

    def has_work(self) -> bool:
        """Whether there is anything to resume from, or to tell the next run."""
        return any(self.folder.glob("*.npz")) or any(self.folder.glob(f"*{MARKER}"))

    def _write_manifest(self, manifest: Mapping[str, object]) -> None:
        with replacing(self.folder / _MANIFEST) as draft:
            draft.write_text(json.dumps(manifest))

    def _remove(self, *patterns: str) -> None:
        for pattern in patterns:
            for file in self.folder.glob(pattern):
                file.unlink()


@contextmanager
def claim_workspace(output: Path) -> Iterator[Workspace]:
    """The workspace of `output`, for this run alone. The system frees it if the run is killed."""
    workspace = Workspace.of(output)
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


def require_room(output: Path, size: int, share_to_do: float = 1.0, advice: str = "") -> None:
    """Refuse at once an archive that will not fit beside the checkpoints of the work to do."""
    disk = next(folder for folder in output.absolute().parents if folder.exists())
    needed = size * (1 + share_to_do)
    free = shutil.disk_usage(disk).free
    if needed > free:
        raise InputError(
            f"the run needs {format_size(needed)} of disk, for the archive and its checkpoints, "
            f"but {output.parent} has {format_size(free)} free. "
            + (advice or 'Draw fewer paths, or set store_paths = false or dtype = "float32"')
        )


def format_size(size: float) -> str:
    """Bytes in decimal units."""
    from rich.filesize import decimal

    return decimal(int(size))
