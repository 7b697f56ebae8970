"""How each system ends a worker, with all that it has started, when its runner has gone.

A fresh interpreter imports this module first. It needs only the standard library, so the fork that
follows comes before any thread.
"""

import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import connection
from pathlib import Path
from typing import Any

SIGNALLED = 128
"""As in a shell, an exit status above this gives the signal that killed the worker."""

_WATCH_SECONDS = 0.02
_PR_SET_CHILD_SUBREAPER = 36
_EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE, _SET_QUOTA_AND_TERMINATE = 9, 0x2000, 0x101


def open_pipe(handle: int, runner: int) -> Any:
    """In a fresh interpreter, give the worker's end of its pipe, with a supervisor in place."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, False)
        return connection.PipeConnection(handle)
    pipe = connection.Connection(handle)
    fork_supervised(pipe, runner)
    return pipe


def fork_supervised(pipe: connection.Connection, runner: int) -> None:
    """Fork, and return only in the child. The parent stays to supervise it.

    When the child or the runner ends, or on SIGTERM, the parent kills the child and its
    descendants, and exits with the child's status.
    """
    signal.set_wakeup_fd(-1)  # in a fork of the runner, it belongs to the runner's event loop
    os.setsid()  # so that a kill of the runner's group leaves this process to clean up
    if sys.platform == "linux":  # orphans then become our children, even if they left the group
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    worker = os.fork()
    with suppress(OSError):  # both do this, since either may come first
        os.setpgid(worker, worker)
    if not worker:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        return
    pipe.close()
    ended, status = 0, 0
    while not ended and os.getppid() == runner and signal.SIGTERM not in signal.sigpending():
        time.sleep(_WATCH_SECONDS)
        ended, status = os.waitpid(worker, os.WNOHANG)
    with suppress(OSError):
        os.killpg(worker, signal.SIGKILL)
    if not ended:
        _, status = os.waitpid(worker, 0)
    with suppress(OSError):  # only Linux lists a process's children
        listing = Path(f"/proc/self/task/{os.getpid()}/children")
        while children := listing.read_text().split():
            for child in map(int, children):
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
    code = os.waitstatus_to_exitcode(status)
    os._exit(code if code >= 0 else SIGNALLED - code)


def put_in_job_object(pid: int) -> Callable[[], object]:
    """On Windows, give a function that kills a process and its descendants, as our exit does."""
    kernel = ctypes.WinDLL("kernel32")  # type: ignore[attr-defined]
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = ctypes.c_void_p
    job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
    process = ctypes.c_void_p(kernel.OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid))
    limits = (ctypes.c_uint32 * 36)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, on 64 bits
    limits[4] = _KILL_ON_JOB_CLOSE
    kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, ctypes.sizeof(limits))
    kernel.AssignProcessToJobObject(job, process)
    kernel.CloseHandle(process)
    return lambda: kernel.CloseHandle(job)
