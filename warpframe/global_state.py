"""Every effect that warpframe has on the whole process. The architecture page lists them."""

import ctypes
import functools
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import (
    AbstractContextManager,
    ExitStack,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
)
from contextvars import ContextVar
from pathlib import Path
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

_RETRY_SECONDS = 0.02  # how long a Ctrl-C that came during a file access waits


class _SharedSetting:
    """A setting of the whole process, shared by the tasks that Dask runs at once on its threads.

    The first task to arrive applies the setting, and the last to leave undoes it.
    """

    def __init__(self) -> None:
        self._renew_lock()
        if hasattr(os, "register_at_fork"):  # another thread may hold the lock during a fork
            os.register_at_fork(after_in_child=self._renew_lock)
        self._stack = ExitStack()
        self._users = 0
        self._applied: list[object] = []

    @contextmanager
    def held(
        self, apply: Callable[..., AbstractContextManager[Any]], *given: Any
    ) -> Iterator[None]:
        """Keep ``apply(*given)`` in force within the block."""
        with self._lock:
            if given not in self._applied:
                self._stack.enter_context(apply(*given))
                self._applied.append(given)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._applied.clear()
                    self._stack.close()

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()


_blas_limit = _SharedSetting()
_silence = _SharedSetting()
_may_silence = ContextVar("may_silence", default=True)


def keep_temporaries_in_heap() -> None:
    """Allocate and free an array of 16 MB, so that glibc keeps smaller arrays in its heap.

    Otherwise glibc returns each block's temporary arrays to the system, and asking for that memory
    again can double the time of drawing and warping.
    """
    import numpy as np  # here, so that the command line starts without it

    np.empty(2**21)


@contextmanager
def garbage_collector_paused() -> Iterator[None]:
    """Collect garbage once, at the end of the block.

    A figure has so many objects that searching them repeatedly takes a fifth of its time.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if enabled:
            gc.enable()


def silenced() -> AbstractContextManager[None]:
    """Within the block, drop what Python and compiled code print, and their warnings."""
    return _silence.held(_redirect_output) if _may_silence.get() else nullcontext()


@contextmanager
def unsilenced() -> Iterator[None]:
    """Within the block, `silenced` has no effect."""
    token = _may_silence.set(False)
    try:
        yield
    finally:
        _may_silence.reset(token)


def on_one_thread(task: Callable[[], T]) -> T:
    """Run a task with one thread for BLAS and OpenMP, and restore their thread counts afterwards.

    The last bit of a matrix product depends on the number of threads. The task is run again if it
    loads a new library, since that library ran without the limit.
    """
    import scipy.linalg  # noqa: F401 (only a library that is loaded can be limited)

    while True:
        before = _libraries(len(sys.modules))
        # The limit of OpenMP, unlike that of BLAS, belongs to the calling thread.
        with _blas_limit.held(_limit, before, "blas"), _limit(before, "openmp"):
            result = task()
        if len(_libraries(len(sys.modules))) == len(before):
            return result


@functools.lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """The thread pools that are loaded. The number of `modules` renews the cache after imports."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def _limit(libraries: Any, kind: str) -> Iterator[None]:
    controllers = libraries.select(user_api=kind).lib_controllers
    before = [(library, library.num_threads) for library in controllers]
    try:
        for library, _ in before:
            _set_threads(library, 1)
        yield
    finally:
        for library, count in before:
            _set_threads(library, count)


def _set_threads(library: Any, count: int) -> None:
    # From threadpoolctl 3.8, the first thread to set OpenBLAS's count controls it, and others are
    # ignored. Tasks start and end on different threads, so none may keep that control.
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=True)


@contextmanager
def _redirect_output() -> Iterator[None]:
    def flush() -> None:
        for stream in filter(None, [sys.__stdout__, sys.__stderr__]):
            stream.flush()
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)

    flush()
    with ExitStack() as stack:
        nowhere = stack.enter_context(Path(os.devnull).open("w", encoding="utf-8"))
        for descriptor in (1, 2):
            saved = os.dup(descriptor)
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, descriptor)
            os.dup2(nowhere.fileno(), descriptor)
        stack.callback(flush)
        stack.enter_context(redirect_stdout(nowhere))
        stack.enter_context(redirect_stderr(nowhere))
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        stack.callback(setattr, sys, "breakpointhook", sys.breakpointhook)
        sys.breakpointhook = functools.partial(_debug_aloud, stack)
        yield


def _debug_aloud(silence: ExitStack, *arguments: Any, **keywords: Any) -> None:
    """End the silence at a breakpoint, since a debugger without its prompt looks like a hang."""
    silence.close()
    if sys.breakpointhook is sys.__breakpointhook__ and "PYTHONBREAKPOINT" not in os.environ:
        import pdb

        pdb.Pdb().set_trace(sys._getframe(1))  # in the user's frame, and not in this one
    else:
        sys.breakpointhook(*arguments, **keywords)


@contextmanager
def careful_interrupts() -> Iterator[None]:
    """Within the block, Ctrl-C takes effect only once xarray's file access has returned.

    An earlier interrupt can leave xarray's lock held, and the next access then hangs.
    """
    before = signal.getsignal(signal.SIGINT)
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not (callable(before) and is_main_thread):  # Python does not handle Ctrl-C here
        yield
        return
    interrupt: Callable[[int, FrameType | None], object] = before
    retries: list[threading.Timer] = []

    def handle(number: int, frame: FrameType | None) -> None:
        if _is_accessing_a_file(frame):
            retry = threading.Timer(_RETRY_SECONDS, signal.raise_signal, [number])
            retries.append(retry)
            retry.start()
        else:
            interrupt(number, frame)

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        for retry in retries:
            retry.join()


def _is_accessing_a_file(frame: FrameType | None) -> bool:
    # xarray has no public way to ask whether its lock is held. A test interrupts a real write, and
    # so fails if xarray ever moves its file access out of this package.
    while frame and not frame.f_globals.get("__name__", "").startswith("xarray.backends."):
        frame = frame.f_back
    return frame is not None
