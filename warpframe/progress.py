"""Progress bars."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[int, int], None]
"""Called with the number of steps done and the number in all."""


@contextmanager
def progress_bar(description: str, shown: bool = True) -> Iterator[Progress]:
    """A callback that moves a bar, which shows only on a terminal and leaves nothing behind."""
    if not (shown and sys.stderr.isatty()):
        yield lambda done, total: None
        return
    from rich import console, markup, progress

    screen = console.Console(stderr=True)
    with progress.Progress(console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(markup.escape(description), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
