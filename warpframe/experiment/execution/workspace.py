"""The folder beside an archive in which a run keeps its lock and its checkpoints."""

import errno
import json
import os
import secrets
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import attrs
import filelock

from warpframe.errors import InputError, RunError
from warpframe.experiment.execution.ledger import declared_id
from warpframe.files import replacing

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
        may have mended a library, which warpframe does not read.
        """
        with suppress(KeyError, TypeError, ValueError):
            before = self._manifest()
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
            self._remove("*.draft")
            seed = resumed
        self._write_manifest({"seed": seed, "versions": versions, "forced": force, "ended": False})
        return seed

    def note_end(self, *, failed: bool) -> None:
        """Record that a run has ended by itself, though without its archive."""
        with suppress(OSError):
            manifest = self._manifest()
            forced = manifest.get("forced") and not failed
            self._write_manifest(manifest | {"forced": forced, "ended": True})

    def was_killed(self) -> bool:
        """Whether the last run here was killed or has crashed."""
        return self._manifest().get("ended") is False

    def discard(self, is_wrong: Callable[[str], bool]) -> None:
        """Remove the checkpoints whose keys are those of wrong work."""
        for file in self.folder.glob("*.npz"):
            if is_wrong(file.stem):
                file.unlink()

    def free_room(self, declared_ids: Collection[str]) -> None:
        """Remove the paths and scores of jobs that an edit has taken out of the experiment."""
        for file in self.folder.glob("*.bulk"):
            if declared_id(file.stem) not in declared_ids:
                file.unlink()

    def clear(self) -> None:
        """Remove what runs have written here, and nothing else."""
        self._remove(_MANIFEST, "*.npz", "*.bulk", "*.draft")

    def has_work(self) -> bool:
        """Whether there is anything to resume from."""
        return any(self.folder.glob("*.npz"))

    def _manifest(self) -> dict[str, Any]:
        with suppress(OSError, TypeError, ValueError):
            return dict(json.loads((self.folder / _MANIFEST).read_text()))
        return {}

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
        is_empty = not workspace.has_work()
        if is_empty:
            with suppress(OSError):
                workspace.clear()
                # POSIX removes the file safely only while it is locked, and Windows only after.
                (workspace.folder / _LOCK).unlink()
        lock.release()
        if is_empty:
            with suppress(OSError):
                if os.name == "nt":
                    (workspace.folder / _LOCK).unlink(missing_ok=True)
                workspace.folder.rmdir()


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
