"""Ctrl-C within xarray's file access can leave its lock held, and the next access then hangs."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_RETRY_SECONDS = 0.02


@contextmanager
def careful_interrupts() -> Iterator[None]:
    """Within the block, Ctrl-C takes effect only once xarray's file access has returned."""
    before = signal.getsignal(signal.SIGINT)
    if not (callable(before) and threading.current_thread() is threading.main_thread()):
        yield
        return
    interrupt: Callable[[int, FrameType | None], object] = before
    retries: list[threading.Timer] = []

    def handle(number: int, frame: FrameType | None) -> None:
        if _is_accessing_a_file(frame):
            retries.append(threading.Timer(_RETRY_SECONDS, signal.raise_signal, [number]))
            retries[-1].start()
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
    while frame and not frame.f_globals.get("__name__", "").startswith("xarray.backends."):
        frame = frame.f_back
    return frame is not None
