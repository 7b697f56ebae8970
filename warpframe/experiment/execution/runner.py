"""Running jobs: tasks go out to an executor, and their results are folded in order."""

import collections
import functools
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs

from warpframe.errors import WarpframeError
from warpframe.experiment.execution.checkpoints import Checkpoint
from warpframe.experiment.execution.executors import Executor, Task
from warpframe.progress import progress_bar
from warpframe.warps.grid import Arrays

BULK = "bulk"
"""A result's array of this name is not folded, but appended to its job's `bulk_file`."""

_log = logging.getLogger("warpframe")


@attrs.frozen
class Job:
    """Tasks whose results are combined in order, so that no executor changes a bit of them.

    Attributes
    ----------
    label : str
        Names the job in errors.
    tasks : sequence of callables
    fold : callable
        Combines the state so far with the next result.
    finish : callable
        Turns the last state into the job's result.
    save_each : bool
        Whether the checkpoint is saved after every task, and not only from time to time.
    """

    label: str
    tasks: Sequence[Task]
    fold: Callable[[Arrays, Arrays], Arrays] = lambda state, result: state | result
    finish: Callable[[Arrays], Arrays] = lambda state: state
    save_each: bool = False


@attrs.frozen
class LazyTasks(Sequence[Task]):
    """The tasks ``make(0)``, ``make(1)``, …, which are made only when they are asked for."""

    make: Callable[[int], Task]
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        return self.make(range(self.size)[index])


def numbered_tasks(work: Callable[[int], Arrays], size: int) -> LazyTasks:
    """The tasks that call ``work(0)``, ``work(1)``, …."""
    return LazyTasks(lambda number: functools.partial(work, number), size)


@attrs.frozen
class Runner:
    """Runs jobs on `executor`, and keeps their checkpoints in `folder`."""

    executor: Executor
    folder: Path
    progress: bool = False

    def run(self, stage: str, jobs: Sequence[Job]) -> list[Arrays]:
        """The result of each job. `stage` names them, once in a run, on disk and on the bar."""
        checkpoints = [Checkpoint(self.folder / f"{stage}-{i}") for i in range(len(jobs))]
        done, total = sum(c.done for c in checkpoints), sum(len(job.tasks) for job in jobs)
        if done:
            _log.info("%s: resuming after %s of %s blocks", stage, f"{done:,}", f"{total:,}")
        try:
            with progress_bar(stage, self.progress and done < total) as show:
                for job, checkpoint, wait in self._in_flight(jobs, checkpoints):
                    show(done, total)
                    _absorb(job, checkpoint, wait)
                    done += 1
        finally:
            for checkpoint in checkpoints:
                with suppress(OSError):  # a full disk must not hide the first error
                    checkpoint.save()
        return [checkpoint.state for checkpoint in checkpoints]

    def bulk_file(self, stage: str, job: int) -> Path:
        """Where a job's bulk arrays lie, end to end."""
        return self.folder / f"{stage}-{job}.bulk"

    def _in_flight(
        self, jobs: Sequence[Job], checkpoints: Sequence[Checkpoint]
    ) -> Iterator[tuple[Job, Checkpoint, Task]]:
        flying: collections.deque[tuple[Job, Checkpoint, Task]] = collections.deque()
        for job, checkpoint in zip(jobs, checkpoints, strict=True):
            for index in range(checkpoint.done, len(job.tasks)):
                flying.append((job, checkpoint, self.executor.submit(job.tasks[index])))
                while len(flying) >= self.executor.capacity():
                    yield flying.popleft()
        while flying:
            yield flying.popleft()


def _absorb(job: Job, checkpoint: Checkpoint, wait: Task) -> None:
    try:
        result = dict(wait())
    except WarpframeError as error:
        error.args = (f"{job.label}: {error}",)
        raise
    bulk = result.pop(BULK, None)
    state = job.fold(checkpoint.state, result) if checkpoint.done else result
    last = checkpoint.done + 1 == len(job.tasks)
    checkpoint.advance(job.finish(state) if last else state, bulk)
    if last or job.save_each:
        checkpoint.save()
