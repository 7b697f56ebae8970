"""What earlier runs have left, in an archive and in checkpoints, found by the keys of jobs."""

from collections.abc import Callable, Mapping
from pathlib import Path

import attrs

from warpframe.experiment.execution.checkpoints import Checkpoint
from warpframe.experiment.execution.jobs import Earlier, Job
from warpframe.experiment.execution.ledger import StoredJob, declared_id


@attrs.define
class EarlierWork:
    """The `archived` jobs, and the checkpoints in `folder` if there are any to resume from.

    With `ignores_code`, work counts whatever code has done it. A job of the archive does not count
    if its key `is_refuted`.
    """

    archived: Mapping[str, StoredJob] = attrs.Factory(dict)
    folder: Path | None = None
    ignores_code: bool = False
    is_refuted: Callable[[str], bool] = lambda key: False
    _by_declaration: dict[str, StoredJob] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self._by_declaration = {declared_id(key): job for key, job in self.archived.items()}

    def stored(self, key: str) -> StoredJob | None:
        """The job of the archive that stands for the one with this key."""
        if self.ignores_code:
            return self._by_declaration.get(declared_id(key))
        return None if self.is_refuted(key) else self.archived.get(key)

    def checkpoint(self, key: str) -> Checkpoint | None:
        """The checkpoint of the job with this key. It may hold nothing yet."""
        if self.folder is None:
            return None
        stem = self.folder / key
        if self.ignores_code and not stem.with_suffix(".npz").exists():
            others = self.folder.glob(f"{declared_id(key)}-*.npz")
            stem = max(others, key=lambda file: file.stat().st_mtime, default=stem)
        return Checkpoint(stem)

    def best(self, job: Job) -> Earlier | None:
        """Whichever has more work that the job can use, if either has any."""
        found = [each for each in (self.stored(job.key), self.checkpoint(job.key)) if each]
        best = max(found, key=job.reusable_task_count, default=None)
        return best if best and job.reusable_task_count(best) else None
