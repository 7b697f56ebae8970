"""What a task is, and how one is performed in this process."""

import functools
import time
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import attrs

from warpframe.errors import RunError, WarpframeError, describe_exception, is_debugger_quit
from warpframe.global_state import on_one_thread
from warpframe.warps.grid import Arrays

T = TypeVar("T")
Task: TypeAlias = Callable[[], Arrays]

OVERRAN, KILLED = "timed out after", "killed its process"


class LostWorkerError(RunError):
    """A worker has died or overrun, in the `step` of a batch if that is known."""

    step: int | None = None


@attrs.frozen(kw_only=True)
class Batch:
    """A task of numbered steps. Under a `timeout` it outlives a step that hangs or crashes.

    The time of `prepare` does not count. `after_loss` gives the result of a step that was lost,
    from its number and the reason. `collect` gives the task's result from those of the steps and
    the seconds that they took.
    """

    steps: range
    step: Callable[[int], Any]
    after_loss: Callable[[int, str], Any]
    collect: Callable[[list[Any], float], Arrays]
    prepare: Callable[[], None] = lambda: None
    timeout: float | None = None

    def __call__(self) -> Arrays:
        return self.collect(*self.results())

    def results(self) -> tuple[list[Any], float]:
        """Do the steps in this process."""
        self.prepare()
        start = time.perf_counter()
        return [self.step(number) for number in self.steps], time.perf_counter() - start


def overran(timeout: float | None) -> str:
    """What is said of a step that takes longer than `timeout` seconds."""
    return f"{OVERRAN} {timeout or 0:g} s"


def perform(work: Callable[..., T], *arguments: Any) -> T:
    """Call `work` on one thread. Whatever goes wrong is raised as an error of warpframe's."""
    try:
        return on_one_thread(functools.partial(work, *arguments))
    except WarpframeError:
        raise
    except (Exception, SystemExit) as error:
        if is_debugger_quit(error):
            raise RunError(
                "the debugger was quit. It works on one worker, without timeout"
            ) from None
        # A plugin's own exception may not survive the way back from a worker; its text does.
        raise RunError(describe_exception(error)) from error
