"""``warpframe report``."""

from pathlib import Path
from typing import Annotated, Any

import warpframe as wf
from warpframe.cli.arguments import argument, option, parse_parameters
from warpframe.cli.console import notice
from warpframe.cli.show import Compare
from warpframe.errors import InputError


def report(
    archive: Annotated[Path, argument("ARCHIVE", "A .nc archive.")],
    output: Annotated[
        Path | None, option("OUT.html", "Default: beside the archive.", "--output", "-o")
    ] = None,
    figures: Annotated[
        Path | None, option("FOLDER", "Save each figure as a file there too.")
    ] = None,
    formats: Annotated[
        list[str] | None, option("png|pdf|svg", "Default: png. May be repeated.", "--format")
    ] = None,
    cases: Annotated[
        list[str] | None,
        option(
            "N|all|NAME=VALUE",
            "Which cases to draw. NAME=VALUE may be repeated, and takes a list such as "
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
