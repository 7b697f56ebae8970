"""One BLAS thread for every task: the last bit of a matrix product depends on the thread count."""

import functools
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

# The limit belongs to the whole process, in which Dask may run several tasks at once.
_lock, _limits = threading.Lock(), ExitStack()
_running = 0


def on_one_thread(task: Callable[[], T]) -> T:
    """The result of a task that may be repeated. The process keeps its own thread counts."""
    import scipy.linalg  # noqa: F401 (only a library that is loaded can be limited)

    while True:
        before = _libraries(len(sys.modules))
        with _limited(before):
            result = task()
        # A library that the task itself has loaded ran without the limit.
        if len(_libraries(len(sys.modules))) == len(before):
            return result


@functools.lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """The search takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()


@contextmanager
def _limited(libraries: Any) -> Iterator[None]:
    global _running
    with _lock:
        _running += 1
        _limits.enter_context(libraries.limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limits.close()
