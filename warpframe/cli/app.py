"""The command line: its commands, and how errors leave it."""

import io
import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

import warpframe
from warpframe.cli import fetch, new
from warpframe.cli.check import check
from warpframe.cli.console import notice
from warpframe.cli.fit import fit
from warpframe.cli.plugins import plugins
from warpframe.cli.register import register
from warpframe.cli.report import report
from warpframe.cli.run import run
from warpframe.cli.sample import sample
from warpframe.cli.shift import shift
from warpframe.cli.show import show
from warpframe.errors import InputError, WarpframeError, WarpframeWarning
from warpframe.global_state import careful_interrupts

app = typer.Typer(
    help="Draw random warping functions, register curves, run experiments, and compare periods.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for _command in (run, sample, show, report, register, fit, shift, plugins, check):
    app.command()(_command)
app.add_typer(fetch.app, name="fetch")
app.add_typer(new.app, name="new")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"warpframe {warpframe.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    debug: Annotated[bool, typer.Option("--debug", help="Show a traceback on error.")] = False,
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status: 2 for bad input, 1 for failure, 130 for Ctrl-C."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a code page may lack θ
    try:
        with _notices(), careful_interrupts():
            # --debug is taken wherever it stands, since it is added to a command that has failed.
            app([word for word in given if word != "--debug"], prog_name="warpframe")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if "--debug" in given:
            raise
        notice(f"error: {_explain(error)}")
        return 2 if isinstance(error, InputError) else 1
    return 0


class _NoticeHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notice(record.getMessage())


@contextmanager
def _notices() -> Iterator[None]:
    """Print the package's warnings and log records as plain lines."""
    log, handler = logging.getLogger("warpframe"), _NoticeHandler()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings(action="default", category=WarpframeWarning):
            warnings.showwarning = _show_warning
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _explain(error: Exception) -> str:
    notes = "".join(f"\n{note}" for note in getattr(error, "__notes__", ()))
    if isinstance(error, WarpframeError | OSError):
        return f"{error}{notes}"
    return f"{type(error).__name__}: {error}{notes}\nAdd --debug to see where."


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    notice(f"warning: {message}")
