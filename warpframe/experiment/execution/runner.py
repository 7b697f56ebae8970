"""Running jobs: tasks go out to an executor, and their results are folded in order."""

import collections
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar, cast

import attrs

from warpframe.archive.writing import Group
from warpframe.errors import RunError, WarpframeError
from warpframe.experiment.execution.checkpoints import Checkpoint
from warpframe.experiment.execution.earlier_work import EarlierWork
from warpframe.experiment.execution.executors import Executor
from warpframe.experiment.execution.jobs import Job
from warpframe.experiment.execution.ledger import Ledger, ledger_entry
from warpframe.experiment.execution.tasks import LostWorkerError, Task
from warpframe.progress import progress_bar
from warpframe.warps.grid import Arrays

T = TypeVar("T")

_log = logging.getLogger("warpframe")


@attrs.frozen
class Runner:
    """Runs jobs on `executor`, but for the `earlier` work, in whose folder it keeps checkpoints."""

    executor: Executor
    earlier: EarlierWork
    progress: bool = False
    _jobs: dict[str, tuple[str, Job]] = attrs.field(init=False, factory=dict)
    _checkpoints: dict[str, Checkpoint] = attrs.field(init=False, factory=dict)

    @property
    def folder(self) -> Path:
        """Where the checkpoints are."""
        return cast(Path, self.earlier.folder)

    def run(self, stage: str, jobs: Sequence[Job]) -> list[Arrays]:
        """The result of each job. `stage` names them on the progress bar and in the ledger."""
        distinct = list({job.key: job for job in jobs}.values())
        checkpoints = [cast(Checkpoint, self.earlier.checkpoint(job.key)) for job in distinct]
        is_resumed = any(checkpoint.done for checkpoint in checkpoints)
        for job, checkpoint in zip(distinct, checkpoints, strict=True):
            found = filter(None, [self.earlier.stored(job.key), checkpoint])
            job.resume(max(found, key=job.reusable_task_count), checkpoint)
            self._jobs[job.key] = (stage, job)
            self._checkpoints[job.key] = checkpoint
        done = sum(checkpoint.done for checkpoint in checkpoints)
        total = sum(len(job.tasks) for job in distinct)
        if is_resumed:
            _log.info("%s: resuming after %s of %s blocks", stage, f"{done:,}", f"{total:,}")
        try:
            with progress_bar(stage, self.progress and done < total) as show:
                for (job, count), wait in _in_flight(self.executor, self._tasks(distinct)):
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

    def _tasks(self, jobs: Sequence[Job]) -> Iterator[tuple[tuple[Job, int], Task]]:
        for job in jobs:
            start = self.checkpoint(job).done
            while start < len(job.tasks):
                task, count = job.next_task(start)
                yield (job, count), task
                start += count

    def _absorb(self, job: Job, wait: Task, count: int) -> None:
        checkpoint = self.checkpoint(job)
        with _errors_named(job):
            job.absorb(checkpoint, wait(), count)
        if checkpoint.done == len(job.tasks):
            checkpoint.save()


def results_in_order(executor: Executor, tasks: Iterable[tuple[Job, Task]]) -> Iterator[Arrays]:
    """Perform some tasks of jobs, and record nothing."""
    for job, wait in _in_flight(executor, tasks):
        with _errors_named(job):
            result = wait()
        yield result


def _in_flight(executor: Executor, tasks: Iterable[tuple[T, Task]]) -> Iterator[tuple[T, Task]]:
    """Keep the executor busy, and give each submitted task in turn to be waited for."""
    flying: collections.deque[tuple[T, Task]] = collections.deque()
    for tag, task in tasks:
        flying.append((tag, executor.submit(task)))
        while len(flying) >= executor.capacity():
            yield flying.popleft()
    while flying:
        yield flying.popleft()


@contextmanager
def _errors_named(job: Job) -> Iterator[None]:
    try:
        yield
    except LostWorkerError as error:
        name = job.label if error.step is None else job.name_of_task(error.step)
        message = f"{name}: a worker process died; the task {error}{job.advice_after_loss()}"
        raise RunError(message) from error
    except WarpframeError as error:
        error.args = (f"{job.label}: {error}",)
        raise
