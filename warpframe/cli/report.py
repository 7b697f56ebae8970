"""``warpframe report``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import warpframe as wf
from warpframe.cli.arguments import parse_parameters
from warpframe.cli.console import notice
from warpframe.cli.show import Compare
from warpframe.errors import InputError


def report(
    archive: Annotated[Path, typer.Argument(metavar="ARCHIVE", help="A .nc archive.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.html", help="Default: beside the archive."),
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Save each figure as a file there too.")
    ] = None,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", metavar="png|pdf|svg", help="Default: png. May be repeated."),
    ] = None,
    cases: Annotated[
        list[str] | None,
        typer.Option(
            metavar="N|all|NAME=VALUE",
            help="Which cases to draw. NAME=VALUE may be repeated, and takes a list such as "
            "'n=[5,25]'. Default: about 24 on the page, and all in the saved figures.",
        ),
    ] = None,
    compare: Compare = None,
) -> None:
    """Write an archive's figures, table and provenance as one web page."""
    if formats and figures is None:
        raise InputError("--format is that of the saved figures; add --figures FOLDER")
    names = [name for given in formats or ["png"] for name in given.split(",")]
    chosen: str | dict[str, Any] | None = None
    if cases:
        chosen = cases[0] if len(cases) == 1 and "=" not in cases[0] else parse_parameters(cases)
    with wf.open_archive(archive) as tree:
        page = output or archive.with_suffix(".html")
        wf.write_report(tree, page, figures=figures, formats=names, cases=chosen, compare=compare)
    notice(f"Report: {page}")
    if figures:
        notice(f"Figures: {figures}")
