"""Performing one task, and what it takes to do so in another process."""

import functools
import io
import marshal
import multiprocessing
import os
import pkgutil
import platform
import sys
import types
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

import attrs
import cloudpickle
import numpy as np

import warpframe
from warpframe.errors import RunError, WarpframeError, describe_exception
from warpframe.experiment.changes.digests import contents_digest
from warpframe.global_state import on_one_thread
from warpframe.warps.grid import Arrays

T = TypeVar("T")


def perform(work: Callable[..., T], *arguments: Any) -> T:
    """Call `work` on one thread. Whatever goes wrong is raised as an error of warpframe's."""
    try:
        return on_one_thread(functools.partial(work, *arguments))
    except WarpframeError:
        raise
    except (Exception, SystemExit) as error:
        # A plugin's own exception may not survive the way back from a worker; its text does.
        raise RunError(describe_exception(error)) from error


@attrs.frozen
class Requirements:
    """What a worker must have in common with the runner, as digests.

    `sources` are those of the classes in use, and `files` those of the files that they name.
    """

    sources: Mapping[Any, str] = attrs.Factory(dict)
    files: Mapping[Path, str] = attrs.Factory(dict)
    _host: str = attrs.field(init=False, factory=platform.node)
    _folder: Path = attrs.field(init=False, factory=Path.cwd)

    def check(self) -> None:
        """Refuse to work here if a class or a file differs from the runner's."""
        for cls, digest in self.sources.items():
            if cls._source_digest != digest:
                raise RunError(
                    f"a worker has other source code for {cls.__name__} than the runner; if "
                    f"{cls.__module__} was edited, restart both"
                )
        for path, digest in self.files.items():
            if (platform.node(), path.absolute()) == (self._host, self._folder / path):
                continue  # it is the runner's own, and may be a folder to which the plugin writes
            # A plugin that has read its file already needs no copy on the worker.
            if path.exists() and contents_digest(path) != digest:
                raise RunError(
                    f"a worker finds other contents in {path.absolute()} than the runner found in "
                    f"{path}; give the worker a copy, or name the file by a path that both share"
                )


def versions() -> str:
    """The versions that a worker must share with the runner."""
    return f"warpframe {warpframe.__version__} and NumPy {np.__version__}"


def perform_pickled(pickled: bytes, runner_versions: str) -> Arrays:
    """Perform a task that was pickled together with its `Requirements`."""
    if runner_versions != versions():
        raise RunError(f"a worker has {versions()}, but the runner has {runner_versions}")
    _allow_child_processes()

    def work() -> Arrays:
        requirements, task = cloudpickle.loads(pickled)
        requirements.check()
        result: Arrays = task()
        return result

    return perform(work)


def become_worker(pipe: Connection) -> None:
    """Prepare a new process to answer on `pipe`, for tasks that may start other processes."""
    np.random.seed()  # noqa: NPY002 (forks would all repeat the numbers of NumPy's global stream)
    _allow_child_processes()
    if hasattr(os, "register_at_fork"):
        # A child that held the pipe open would hide this process's death from the other end.
        os.register_at_fork(after_in_child=pipe.close)


def pickle_for_worker(value: Any, *, is_fork: bool) -> bytes:
    """Pickle a value for another process.

    A fork has every module of this process, so functions and classes go to it by name where they
    can. The copy that cloudpickle makes of a function could not be handed on to a process pool.
    """
    stream = io.BytesIO()
    pickler = _ByNamePickler(stream) if is_fork else _Pickler(stream)
    pickler.dump(value)
    return stream.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):  # cloudpickle drops the file that tracebacks name
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


class _ByNamePickler(_Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | types.FunctionType) and value.__module__ in sys.modules:
            with suppress(AttributeError, ValueError):
                if pkgutil.resolve_name(f"{value.__module__}:{value.__qualname__}") is value:
                    return NotImplemented  # which leaves it to the standard pickle
        return super().reducer_override(value)


def _allow_child_processes() -> None:
    """Python forbids them to a daemon, which the workers of a pool and of Dask are."""
    multiprocessing.current_process().daemon = False
