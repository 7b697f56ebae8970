"""A process that performs tasks, and that can be timed out and killed with all it has started."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self

import attrs
import numpy as np

from warpframe.errors import WarpframeError
from warpframe.experiment.execution.supervisor import SIGNALLED, fork_supervised, put_in_job_object
from warpframe.experiment.execution.tasks import KILLED, Batch, LostWorkerError, overran, perform
from warpframe.experiment.execution.transfer import UserCode, install_code, load_task

_PROGRAM = """\
import json, sys
sys.path, handle, runner, sys.argv = json.loads(sys.argv[1])
from warpframe.experiment.execution.supervisor import open_pipe
pipe = open_pipe(handle, runner)
from warpframe.experiment.execution.worker import serve
serve(pipe)
"""
_SECONDS_TO_END = 1
_LONGEST_WAIT = 2e6  # seconds, or 23 days; the system counts milliseconds in 31 bits
_starting = threading.Lock()  # a fork must not inherit the far end of another worker's pipe


@attrs.frozen
class Request:
    """A pickled task, with its steps and its timeout if it is a `Batch`."""

    pickled: bytes
    steps: range | None = None
    timeout: float | None = None

    @classmethod
    def of(cls, task: object, code: UserCode) -> Self:
        """The request to perform a task, for a worker that has been sent this code."""
        pickled = code.pickle_task(task)
        return cls(pickled, task.steps, task.timeout) if isinstance(task, Batch) else cls(pickled)


class Worker:
    """A fresh interpreter with a pipe of its own. It starts with its first task, or after a loss.

    `code` is the user's, pickled. If that cannot be, it is the shared values themselves, and the
    worker is a fork that inherits them.
    """

    def __init__(self, code: Any) -> None:
        self._code = code
        self._process: Any = None
        self._kills: list[Callable[[], object]] = []
        self._is_cancelled = False

    def perform(self, request: Request) -> Any:
        """The result of a task, or those of a `Batch`'s steps with the seconds that they took."""
        results: dict[int, Any] = {}
        lost, seconds = None, 0.0
        while True:
            started, timeout = None, None  # until the worker is ready
            try:
                self._ask((request.pickled, lost))
                while isinstance(answer := self._answer(timeout), dict):
                    results |= answer
                    started, timeout = started or time.perf_counter(), request.timeout
            except LostWorkerError as error:
                waiting = [number for number in request.steps or () if number not in results]
                error.step = waiting[0] if started and waiting else None
                if not timeout:
                    raise
                if waiting:
                    lost, seconds = (waiting[0], str(error)), seconds + timeout
                    continue
            if request.steps is None or started is None:
                return answer[0]
            seconds += time.perf_counter() - started
            return [results[number] for number in request.steps], seconds

    def cancel(self) -> None:
        """Kill the process, from any thread, and start no other."""
        with _starting:
            self._is_cancelled = True
            self._kill()

    def close(self, patience: float = _SECONDS_TO_END) -> int:
        """Let the process end, kill what is left of it, and give its exit status."""
        if self._process is None:
            return 0
        self._pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(patience)
        self._kill()
        process, self._process = self._process, None
        return int(process.wait())

    def _kill(self) -> None:
        with suppress(IndexError):
            while True:
                self._kills.pop()()

    def _ask(self, request: object) -> None:
        if self._process is None:
            self._start()
            pid = self._answer(None)
            if sys.platform == "win32":
                self._kills.append(put_in_job_object(pid))
            self._ask(self._code if isinstance(self._code, bytes) else None)
        with suppress(OSError):  # if it has died, waiting for its answer says how
            self._pipe.send(request)

    def _answer(self, timeout: float | None) -> Any:
        try:
            if timeout and not self._pipe.poll(min(timeout, _LONGEST_WAIT)):
                self.close(patience=0)
                raise LostWorkerError(overran(timeout))
            answer = self._pipe.recv()
        except (EOFError, OSError):
            status, how = self.close(), None
            if status - SIGNALLED in signal.valid_signals():
                how = signal.strsignal(status - SIGNALLED)
            raise LostWorkerError(f"{KILLED} ({how or f'exit status {status}'})") from None
        if isinstance(answer, WarpframeError):
            self.close(patience=0)
            raise answer
        return answer

    def _start(self) -> None:
        with _starting:
            if self._is_cancelled:
                raise LostWorkerError("was cancelled")
            self._pipe, far_end = multiprocessing.Pipe()
            with far_end:
                _flush()
                if isinstance(self._code, bytes):
                    self._process = _spawn(far_end.fileno())
                else:
                    self._process = _Fork(far_end, self._pipe, self._code)
            self._kills.append(self._process.terminate)


def _spawn(handle: int) -> "subprocess.Popen[bytes]":
    options: dict[str, Any] = {"pass_fds": [handle]}
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        startup = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
        options = {"startupinfo": startup, "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    setup = json.dumps([list(map(str, sys.path)), handle, os.getpid(), sys.argv])
    command = [sys.executable, "-P", "-c", _PROGRAM, setup]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, **options)


class _Fork:
    """A forked worker, with the methods of `subprocess.Popen` that `Worker` uses."""

    def __init__(self, pipe: Any, runner_end: Any, inherited: Sequence[Any]) -> None:
        def work(runner: int) -> None:
            runner_end.close()
            fork_supervised(pipe, runner)
            np.random.seed()  # noqa: NPY002 (forks would all repeat NumPy's global stream)
            serve(pipe, inherited)

        self._process = multiprocessing.get_context("fork").Process(target=work, args=[os.getpid()])
        self._process.start()
        self.terminate = self._process.terminate

    def wait(self, timeout: float | None = None) -> int | None:
        self._process.join(timeout)
        return self._process.exitcode


def serve(pipe: Any, shared: Sequence[Any] = ()) -> None:
    """The worker's side. It answers each step with a dict, and ends a task with a list."""

    def send(answer: object) -> None:
        _flush()
        pipe.send(answer)

    def work(pickled: bytes, lost: tuple[int, str] | None) -> list[Any]:
        task = load_task(pickled, shared)
        if not isinstance(task, Batch):
            return [task()]
        task.prepare()
        send({lost[0]: task.after_loss(*lost)} if lost else {})  # the clock starts here
        sys.meta_path.insert(0, watcher := _ImportWatcher(lambda: send({})))
        try:
            for number in range(lost[0] + 1, task.steps.stop) if lost else task.steps:
                send({number: task.step(number)})
        finally:
            sys.meta_path.remove(watcher)
        return []

    with suppress(EOFError, OSError):
        try:
            pipe.send(os.getpid())
            if code := pipe.recv():
                shared = perform(install_code, code)
            while True:
                send(perform(work, *pipe.recv()))
        except WarpframeError as error:
            send(error)
            while True:  # the runner may still be sending a task
                pipe.recv_bytes()


class _ImportWatcher:
    """Restarts the clock as modules are loaded, since late imports are part of a worker's start."""

    def __init__(self, restart_clock: Callable[[], None]) -> None:
        self._restart_clock, self._count = restart_clock, len(sys.modules)
        self._owner = os.getpid(), threading.get_ident()  # no other may write to the pipe

    def find_spec(self, *arguments: Any) -> None:
        if len(sys.modules) > self._count and self._owner == (os.getpid(), threading.get_ident()):
            self._count = len(sys.modules)
            self._restart_clock()


def _flush() -> None:
    """Empty the buffers of the output, which a fork would print twice and a kill would lose."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
