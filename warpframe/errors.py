"""The errors and warnings that a user can meet, and the wording that they share."""

import difflib
import json
import re
import traceback
from bdb import BdbQuit
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

# Control characters, line separators, changes of the direction of writing, and lone surrogates.
_UNPRINTABLE = re.compile(r"\r\n|[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class WarpframeError(Exception):
    """Base of every error that a user can cause.

    Examples
    --------
    >>> import warpframe as wf
    >>> try:
    ...     wf.make_sampler("cfd")
    ... except wf.WarpframeError as error:
    ...     print(error)
    unknown sampler 'cfd'; did you mean 'cdf'? Choose from: ...
    """


class InputError(WarpframeError, ValueError):
    """A value or a file cannot be used. The command line exits with status 2."""


class ArchiveError(InputError):
    """A file is not an archive that this version reads, or stands in the way of one."""


class PluginError(WarpframeError):
    """A plugin cannot be loaded, clashes with another, or returns what it must not."""


class RunError(WarpframeError):
    """Work on valid input failed: a full disk, a lost worker, a server that does not answer."""


class WarpframeWarning(UserWarning):
    """A result stands, but there is a reason to doubt it."""


class ArchivedWarning(WarpframeWarning):
    """A warning that the archive keeps. Commands print it once, with the archive's summary."""


class Mistakes:
    """Gathers input errors, and raises them together at the end of its block."""

    def __init__(self) -> None:
        self.errors: dict[str, InputError] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError):
            self.add(error)
        elif error is not None:
            return
        if len(self.errors) == 1:
            raise next(iter(self.errors.values()))
        if self.errors:
            raise _SeveralError(*self.errors)

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Carry on after this block, even if it raises an input error."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def add(self, error: InputError | str) -> None:
        """Note an error, or the message of one."""
        singles = error.args if isinstance(error, _SeveralError) else [error]
        for each in singles:
            self.errors.setdefault(str(each), InputError(each) if isinstance(each, str) else each)


class _SeveralError(InputError):
    def __str__(self) -> str:
        return "\n  ".join([f"{len(self.args)} mistakes:", *self.args])


def describe_exception(error: BaseException) -> str:
    """An exception from a plugin or a library, in one line, with the place that raised it."""
    where = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(where.filename).name}, line {where.lineno}, in {where.name}"
    return f"{type(error).__name__}: {error} ({place})"


def is_debugger_quit(error: BaseException) -> bool:
    """Whether the user has quit a debugger. From Python 3.14 on, pdb does so by `sys.exit`."""
    modules = [
        frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)
    ]
    return isinstance(error, BdbQuit) or (isinstance(error, SystemExit) and "pdb" in modules)


def counted(number: int, noun: str) -> str:
    """A number and its noun, as in "1 path" and "2,000 paths"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def printable(text: str, *, one_line: bool = False) -> str:
    """Text in which each character that could steer a terminal is spelt out, as JSON spells it.

    Tabs and line breaks are kept, unless the text must fit on `one_line`.
    """
    kept = () if one_line else ("\t", "\n", "\r\n")
    return _UNPRINTABLE.sub(lambda m: m[0] if m[0] in kept else json.dumps(m[0])[1:-1], text)


def unknown(kind: str, given: object, allowed: Iterable[str]) -> InputError:
    """The error for a name that is not among those allowed, with the near miss if there is one."""
    by_folded = {name.casefold(): name for name in allowed}
    typed = str(given).casefold()
    near = difflib.get_close_matches(typed, by_folded)
    near.sort(key=lambda name: sorted(name) != sorted(typed))  # swapped letters come first
    hint = f"; did you mean {by_folded[near[0]]!r}?" if near else "."
    listed = printable(", ".join(by_folded.values()), one_line=True)
    choices = f"Choose from: {listed}" if by_folded else "There are none."
    return InputError(f"unknown {kind} {given!r}{hint} {choices}")


def choose(kind: str, given: object, allowed: Iterable[str]) -> str:
    """The allowed name that `given` spells, whatever its letter case and padding."""
    allowed = list(allowed)
    if isinstance(given, str):
        if given in allowed:
            return given
        for name in allowed:
            if name.casefold() == given.strip().casefold():
                return name
    raise unknown(kind, given, allowed)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a key) in front of any input error raised inside the block."""
    try:
        yield
    except InputError as error:
        messages = error.args if isinstance(error, _SeveralError) else [error]
        error.args = tuple(f"{place}: {message}" for message in messages)
        raise
