"""Options and argument syntax that several commands share."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from warpframe.errors import InputError, located


def argument(metavar: str, help: str) -> Any:
    """A positional argument, which the help shows as `metavar`."""
    return typer.Argument(metavar=metavar, help=help)


def option(metavar: str, help: str, *names: str) -> Any:
    """An option that takes a value. Without `names`, it has the name of its parameter."""
    return typer.Option(*names, metavar=metavar, help=help)


PluginFiles = Annotated[
    list[Path] | None, option("FILE.py", "Load a plugin file. May be repeated.", "--plugin")
]
Force = Annotated[bool, typer.Option("--force", help="Replace a different file at the output.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Seed = Annotated[int | None, typer.Option(help="Seed; drawn and recorded when absent.")]
Workers = Annotated[int, option("N", "Number of local processes.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write no HTML report.")]


def load_plugins(files: Iterable[Path] | None) -> None:
    """Register the files given with ``--plugin``."""
    from warpframe.registry.lookup import register

    for file in files or ():
        register(file)


def parse_parameters(words: Iterable[str] | None) -> dict[str, Any]:
    """Words such as ``n=25`` or ``variances=[1,0.5]``, as values by name."""
    parameters: dict[str, Any] = {}
    for word in words or ():
        name, equals, value = (part.strip() for part in word.partition("="))
        if not (name and equals and value):
            raise InputError(f"a parameter is written name=value, as in n=25; got {word!r}")
        if name in parameters:
            raise InputError(f"the parameter {name!r} is given twice")
        parameters[name] = parse_value(value)
    return parameters


def parse_sampler(words: Iterable[str] | None, target: str | None) -> dict[str, Any]:
    """A sampler's parameters, with the value of ``--target`` among them."""
    parameters = parse_parameters(words)
    if target is not None:
        if "target" in parameters:
            raise InputError("the target is given twice")
        with located("--target"):
            parameters["target"] = parse_target(target)
    return parameters


def sampler_parameters(words: Iterable[str] | None, target: str | None) -> dict[str, Any]:
    """As `parse_sampler`, with the target made, from its file if it has one."""
    from warpframe.experiment.declaring.targets import declare_target

    parameters = parse_sampler(words, target)
    if "target" in parameters:
        parameters["target"] = declare_target(parameters["target"], Path())
    return parameters


def require_absent(output: Path, force: bool) -> None:
    """Refuse to replace a file unless ``--force`` was given."""
    if output.exists() and not force:
        raise InputError(f"{output} exists; choose another output, or replace it with --force")


def parse_target(text: str) -> dict[str, Any]:
    """``family`` or ``family:name=value,…``, as the table of an experiment file."""
    family, _, rest = text.partition(":")
    words = re.split(r",(?=\s*\w+\s*=)", rest) if rest else []
    return {"family": family, **parse_parameters(words)}


def parse_value(text: str) -> Any:
    """A value as TOML would read it, or else a number, or else the text itself."""
    import tomllib

    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError):
        return float(text)
    return text
