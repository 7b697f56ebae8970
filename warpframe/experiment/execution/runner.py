"""Running jobs: tasks go out to an executor, and their results are folded in order."""

import collections
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import attrs

from warpframe.archive.writing import Group
from warpframe.errors import WarpframeError
from warpframe.experiment.execution.checkpoints import Checkpoint
from warpframe.experiment.execution.executors import Executor, LostWorkerError
from warpframe.experiment.execution.jobs import Job, Task
from warpframe.experiment.execution.ledger import Ledger, StoredJob, ledger_entry
from warpframe.progress import progress_bar
from warpframe.warps.grid import Arrays

_log = logging.getLogger("warpframe")


@attrs.frozen
class Runner:
    """Runs jobs on `executor`, and keeps their checkpoints in `folder`.

    Work that is in a checkpoint, or among the `stored` jobs of an archive, is not done again.
    """

    executor: Executor
    folder: Path
    progress: bool = False
    stored: Mapping[str, StoredJob] = attrs.Factory(dict)
    _jobs: dict[str, tuple[str, Job]] = attrs.field(init=False, factory=dict)
    _checkpoints: dict[str, Checkpoint] = attrs.field(init=False, factory=dict)

    def run(self, stage: str, jobs: Sequence[Job]) -> list[Arrays]:
        """The result of each job. `stage` names them on the progress bar and in the ledger."""
        distinct = list({job.key: job for job in jobs}.values())
        checkpoints = [Checkpoint(self.folder / job.key) for job in distinct]
        is_resumed = any(checkpoint.done for checkpoint in checkpoints)
        for job, checkpoint in zip(distinct, checkpoints, strict=True):
            job.resume(job.best_earlier_result(checkpoint, self.stored.get(job.key)), checkpoint)
            self._jobs[job.key] = (stage, job)
            self._checkpoints[job.key] = checkpoint
        done = sum(checkpoint.done for checkpoint in checkpoints)
        total = sum(len(job.tasks) for job in distinct)
        if is_resumed:
            _log.info("%s: resuming after %s of %s blocks", stage, f"{done:,}", f"{total:,}")
        try:
            with progress_bar(stage, self.progress and done < total) as show:
                for job, wait, count in self._in_flight(distinct):
                    show(done, total)
                    self._absorb(job, wait, count)
                    done += count
        finally:
            for checkpoint in checkpoints:
                with suppress(OSError):  # a full disk must not hide the first error
                    checkpoint.save()
        return [self.checkpoint(job).state for job in jobs]

    def checkpoint(self, job: Job) -> Checkpoint:
        """The checkpoint of a job that has been run."""
        return self._checkpoints[job.key]

    def ledger(self, groups: Mapping[str, Group]) -> Ledger:
        """Where, among these groups, the results of the jobs that have been run are to be found."""
        ledger = {}
        for key, (stage, job) in self._jobs.items():
            if job.place is not None:
                group = groups[job.place.group].dataset
                entry = ledger_entry(job.place, self.checkpoint(job).state, group)
                ledger[key] = {"stage": stage, "label": job.label, "tasks": len(job.tasks), **entry}
        return ledger

    def _in_flight(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, Task, int]]:
        """Keep the executor busy, and give each submitted task in turn to be waited for."""
        flying: collections.deque[tuple[Job, Task, int]] = collections.deque()
        for job in jobs:
            start = self.checkpoint(job).done
            while start < len(job.tasks):
                task, count = job.next_task(start)
                flying.append((job, self.executor.submit(task), count))
                start += count
                while len(flying) >= self.executor.capacity():
                    yield flying.popleft()
        while flying:
            yield flying.popleft()

    def _absorb(self, job: Job, wait: Task, count: int) -> None:
        checkpoint = self.checkpoint(job)
        try:
            job.absorb(checkpoint, wait(), count)
        except WarpframeError as error:
            message = f"{job.label}: {error}"
            if isinstance(error, LostWorkerError):
                message += job.after_lost_worker(range(checkpoint.done, checkpoint.done + count))
            error.args = (message,)
            raise
        if checkpoint.done == len(job.tasks):
            checkpoint.save()
