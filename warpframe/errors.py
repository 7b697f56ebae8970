"""The errors and warnings that a user can meet, and the wording that they share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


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
    """A value or a file cannot be used. The command line exits with status 2.

    Examples
    --------
    >>> import warpframe as wf
    >>> wf.make_sampler("bk", n=0, theta=1)
    Traceback (most recent call last):
    warpframe.errors.InputError: bk: n must be a whole number from 1 to ..., got 0
    """


class ArchiveError(InputError):
    """A file is not an archive that this version reads, or stands in the way of one.

    Examples
    --------
    >>> import warpframe as wf
    >>> wf.open_archive("absent.nc")
    Traceback (most recent call last):
    warpframe.errors.ArchiveError: absent.nc: no such file
    """


class PluginError(WarpframeError):
    """A plugin cannot be loaded, clashes with another, or returns what it must not.

    Examples
    --------
    >>> import warpframe as wf
    >>> class Falling(wf.Sampler):
    ...     name = "falling"
    ...
    ...     def draw(self, size, grid, rng):
    ...         return [1 - grid] * size
    >>> Falling().sample(1)
    Traceback (most recent call last):
    warpframe.errors.PluginError: sampler 'falling' returned a non-warp: ...
    """


class RunError(WarpframeError):
    """Work on valid input failed: a full disk, a lost worker, a server that does not answer.

    Examples
    --------
    >>> import warpframe as wf
    >>> issubclass(wf.RunError, ValueError)
    False
    """


class WarpframeWarning(UserWarning):
    """A result stands, but there is a reason to doubt it.

    Examples
    --------
    >>> import warnings
    >>> import warpframe as wf
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", wf.WarpframeWarning)
    """


def counted(number: int, noun: str) -> str:
    """A number and its noun, as in "1 path" and "2,000 paths"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def unknown(kind: str, given: object, allowed: Iterable[str]) -> InputError:
    """The error for a name that is not among those allowed, with the near miss if there is one."""
    by_folded = {name.casefold(): name for name in allowed}
    typed = str(given).casefold()
    near = difflib.get_close_matches(typed, by_folded)
    near.sort(key=lambda name: sorted(name) != sorted(typed))  # swapped letters come first
    hint = f"; did you mean {by_folded[near[0]]!r}?" if near else "."
    choices = f"Choose from: {', '.join(by_folded.values())}" if by_folded else "There are none."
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
        error.args = (f"{place}: {error}",)
        raise
