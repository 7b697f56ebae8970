"""A job: the tasks of one piece of work, and how their results are combined."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np

from warpframe.experiment.execution.checkpoints import Checkpoint
from warpframe.experiment.execution.ledger import Destination, StoredJob
from warpframe.experiment.execution.tasks import Task
from warpframe.warps.grid import Array, Arrays

Earlier: TypeAlias = Checkpoint | StoredJob
"""What an earlier run has left of a job, in its workspace or in its archive."""

BULK = "bulk"
"""A result's array of this name is not folded, but appended to its checkpoint's `bulk_file`."""


@attrs.define(eq=False)
class Job:
    """Tasks whose results are combined in order, so that no executor changes a bit of them.

    Attributes
    ----------
    label : str
        Names the job in errors and notices.
    tasks : sequence of callables
    fold : callable
        Combines the state so far with the next result.
    finish : callable
        Turns the last state into the job's result.
    key : str
        A digest of all that decides the result, apart from the seed and the versions of warpframe,
        NumPy and SciPy. Earlier work is found by it.
    place : Destination, optional
        Where the result goes in the archive, if an update is to find it there.
    """

    label: str
    tasks: Sequence[Task]
    fold: Callable[[Arrays, Arrays], Arrays] = lambda state, result: state | result
    finish: Callable[[Arrays], Arrays] = lambda state: state
    key: str = attrs.field(kw_only=True)
    place: Destination | None = attrs.field(default=None, kw_only=True)

    def reusable_task_count(self, earlier: Earlier) -> int:
        """How many of the job's tasks some earlier work with the same key makes needless."""
        return earlier.done

    def resume(self, earlier: Earlier, checkpoint: Checkpoint) -> None:
        """Make `checkpoint` stand where the usable part of the earlier work ends."""
        checkpoint.start_from(earlier.state, self.reusable_task_count(earlier))

    def next_task(self, start: int) -> tuple[Task, int]:
        """What to hand out when `start` tasks have been, and how many tasks that stands for."""
        return self.tasks[start], 1

    def absorb(self, checkpoint: Checkpoint, result: Arrays, count: int) -> None:
        """Record the result of what `next_task` handed out."""
        result = dict(result)
        bulk = result.pop(BULK, None)
        state = self.fold(checkpoint.state, result) if checkpoint.done else result
        if checkpoint.done + count == len(self.tasks):
            state = self.finish(state)
        checkpoint.advance(state, bulk, count)

    def name_of_task(self, number: int) -> str:
        """What a message calls one of the job's tasks."""
        return self.label

    def advice_after_loss(self) -> str:
        """What to add to the error when a task has killed its worker."""
        return ""

    def replayable(self, earlier: Earlier) -> tuple[list[int], Array]:
        """The earlier tasks that must be replayed, and the seconds of each; NaN if it cannot be."""
        return [], np.empty(0)

    def replay(self, number: int) -> Task:
        """The task that does one of those again. It gives an empty result if it is lost."""
        return self.tasks[number]

    def earlier_result(self, earlier: Earlier, number: int) -> Arrays:
        """What that task should give."""
        return earlier.state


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
