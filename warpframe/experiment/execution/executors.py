"""The one seam between the runner and the processes that do its work."""

import functools
import os
import queue
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any

import attrs

from warpframe.errors import InputError, RunError, WarpframeError
from warpframe.experiment.execution.tasks import Batch, LostWorkerError, Task, perform
from warpframe.experiment.execution.transfer import UserCode, load_task
from warpframe.experiment.execution.worker import Request, Worker
from warpframe.parameters import whole_number
from warpframe.warps.grid import Arrays

MAX_WORKERS = 1024
# On a worker of Dask: the idle workers that it has started, each with the name of its run.
_idle: list[tuple[str, Worker]] = []


@attrs.frozen
class Executor:
    """`submit` starts a task and gives a function that waits for its result.

    `capacity` says how many tasks may be in flight, which bounds the memory of a run.
    """

    submit: Callable[[Task], Task]
    capacity: Callable[[], int]


def open_executor(
    workers: int,
    scheduler: Any,
    code: Callable[[], UserCode] = UserCode,
    check: Callable[[], None] = lambda: None,
) -> AbstractContextManager[Executor]:
    """The executor for this process, some local workers, or a Dask cluster.

    Nothing starts before the first task, and only then is `code` asked for. `check` is called on a
    cluster's workers, to refuse those whose software or files differ from ours.
    """
    workers = whole_number("workers", workers, least=1)
    if workers > MAX_WORKERS:
        raise InputError(f"workers must be at most {MAX_WORKERS:,}, got {workers:,}")
    if scheduler is None:
        return _this_machine(workers, functools.cache(code))
    if workers > 1:
        raise InputError("give a number of workers or a scheduler, not both")
    return _cluster(scheduler, functools.cache(code), check)


@contextmanager
def _this_machine(count: int, code: Callable[[], UserCode]) -> Iterator[Executor]:
    # Each worker has a pipe of its own. The standard pool shares one, and hangs for ever when a
    # worker is killed halfway through sending a block.
    workers: list[Worker] = []
    idle: queue.LifoQueue[Worker] = queue.LifoQueue()

    def submit(task: Task) -> Task:
        if count == 1 and not (isinstance(task, Batch) and task.timeout):
            return functools.partial(perform, task)
        if not workers:
            start = _pickled(code(), can_fork=hasattr(os, "fork")) or code().shared
            for _ in range(count):
                workers.append(Worker(start))
                idle.put(workers[-1])
        answer = threads.submit(ask, Request.of(task, code())).result
        return functools.partial(_collected, task, answer)

    def ask(request: Request) -> Any:
        worker = idle.get()
        try:
            return worker.perform(request)
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(count)
    try:
        yield Executor(submit, lambda: 1 if count == 1 else 2 * count)
        list(threads.map(Worker.close, workers))
    finally:
        for worker in workers:
            worker.cancel()
        threads.shutdown(cancel_futures=True)
        for worker in workers:
            worker.close()


@contextmanager
def _cluster(
    scheduler: Any, code: Callable[[], UserCode], check: Callable[[], None]
) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install warpframe with its extra, [dask]"
        ) from None
    run = uuid.uuid4().hex

    @functools.cache
    def client() -> Any:
        if isinstance(scheduler, distributed.Client):
            return scheduler
        try:
            return distributed.Client(scheduler, set_as_default=False, timeout=10)  # type: ignore[no-untyped-call]
        except (TypeError, ValueError) as error:
            raise InputError(f"{scheduler!r} is not the address of a scheduler: {error}") from None
        except OSError as error:
            raise RunError(f"no Dask scheduler answers at {scheduler}: {error}") from error

    @functools.cache
    def sent_code() -> Any:
        return client().submit(bytes, _pickled(code(), can_fork=False), pure=False)

    def submit(task: Task) -> Task:
        request = Request.of(task, code())
        start = sent_code() if code().shared or request.timeout else None
        future = client().submit(_perform_on_cluster, request, start, run, check, pure=False)
        return functools.partial(_collected, task, functools.partial(wait, future))

    def wait(future: Any) -> Any:
        try:
            return future.result()
        except WarpframeError:
            raise
        except distributed.KilledWorker as error:
            raise LostWorkerError("killed each worker that tried it") from error
        except Exception as error:
            raise RunError(f"the cluster failed: {error!r}") from error

    @functools.lru_cache(maxsize=1)
    def threads(second: int) -> int:
        """Asked anew each second, since workers join and leave."""
        return max(1, int(sum(client().nthreads().values())))

    try:
        yield Executor(submit, lambda: 2 * threads(int(time.monotonic())))
    finally:
        if client.cache_info().currsize:
            with suppress(Exception):  # a broken cluster must not hide the first error
                client().run(_close_idle_workers)
            if client() is not scheduler:
                client().close()


def _perform_on_cluster(
    request: Request, code: bytes | None, run: str, check: Callable[[], None]
) -> Any:
    """The user's code gets a worker of ours, since Dask's keep their modules from run to run."""
    check()
    if code is None:
        task = load_task(request.pickled, ())
        return perform(task.results if isinstance(task, Batch) else task)
    try:
        last_run, worker = _idle.pop()
    except IndexError:
        last_run, worker = run, Worker(code)
    if last_run != run:
        worker.close()
        worker = Worker(code)
    try:
        with suppress(LostWorkerError):  # Dask, too, tries again when a worker dies
            return worker.perform(request)
        return worker.perform(request)
    finally:
        _idle.append((run, worker))


def _close_idle_workers() -> None:
    with suppress(IndexError):  # another thread may take the last one
        while True:
            _idle.pop()[1].close()


def _pickled(code: UserCode, *, can_fork: bool) -> bytes | None:
    """The code as a worker is sent it, or None if the worker must inherit it in a fork."""
    try:
        return code.pickle(by_value=True)
    except InputError:
        return None if can_fork else code.pickle(by_value=False)


def _collected(task: Task, answer: Callable[[], Any]) -> Arrays:
    result: Arrays = task.collect(*answer()) if isinstance(task, Batch) else answer()
    return result
