"""``warpframe shift``."""

import re
from pathlib import Path
from typing import Annotated

import typer

import warpframe as wf
from warpframe.cli import arguments
from warpframe.cli.arguments import argument, option
from warpframe.cli.run import run_and_tell
from warpframe.errors import InputError


def shift(
    files: Annotated[list[str], argument("FILE...", "Files, folders, patterns.")],
    reference: Annotated[str, option("YEARS", "The years to compare with, as in 1970-1990.")],
    value: Annotated[
        list[str] | None, option("COLUMN", "The column or variable. Repeat it for several places.")
    ] = None,
    periods: Annotated[
        list[str] | None, option("YEARS", "May be repeated. Default: each decade.", "--period")
    ] = None,
    output: Annotated[Path, option("OUT.nc", "The archive.", "--output", "-o")] = Path(
        "results/shift.nc"
    ),
    months: Annotated[
        list[str] | None, option("MONTHS", "Keep only these, as in 6,7,8 or Dec-Feb.")
    ] = None,
    seasons: Annotated[
        list[str] | None,
        option("MONTHS", "As in DJF, Nov-Mar or all. May be repeated.", "--season"),
    ] = None,
    methods: Annotated[
        list[str] | None,
        option("NAME", "block or paper. Default: both, or block over many places.", "--method"),
    ] = None,
    hours: Annotated[
        bool, typer.Option(help="Compare at equal hours of the day, or balance months only.")
    ] = True,
    level: Annotated[float, option("LEVEL", "Confidence level of the intervals.")] = 0.95,
    splits: Annotated[int, option("K", "Samples into which paper splits a period.")] = 50,
    resamples: Annotated[int | None, option("B", "Default: 1000 for block, 100 for paper.")] = None,
    grid: Annotated[int, option("N", "Number of quantile levels.")] = 201,
    time: Annotated[
        list[str] | None, option("COLUMN", "The dates. Repeat it for year, month, day, hour.")
    ] = None,
    scale: Annotated[float, option("X", "Multiplies the values: 0.1 for tenths.")] = 1,
    missing: Annotated[list[str] | None, option("CODE", "Stands for no value.")] = None,
    replace: Annotated[
        list[str] | None, option("CODE=X", "Stands for a value, as in T=0. May be repeated.")
    ] = None,
    keep: Annotated[list[float] | None, option("X", "A real value that looks like a code.")] = None,
    station: Annotated[str | None, option("NAME", "The one to read among several, or all.")] = None,
    where: Annotated[
        list[str] | None,
        option("NAME=VALUE", "Chooses rows, or a place in NetCDF. May be repeated."),
    ] = None,
    duplicates: Annotated[
        str | None, option("first|last", "Which value counts where a time has several.")
    ] = None,
    encoding: Annotated[str | None, option("NAME", "As in cp1250.")] = None,
    separator: Annotated[str | None, option("MARK", "One character, tab or whitespace.")] = None,
    decimal: Annotated[str | None, option("MARK", "The decimal mark.")] = None,
    header: Annotated[int | None, option("LINE", "Line of the column names; 0 if none.")] = None,
    date_format: Annotated[
        str | None, option("FORMAT", "dmy, mdy, ymd, excel, unix, or as in %d.%m.%Y.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The worksheet to read.")] = None,
    seed: arguments.Seed = None,
    workers: arguments.Workers = 1,
    force: arguments.Force = False,
    no_report: arguments.NoReport = False,
) -> None:
    """Compare the periods of a dated record with a reference period.

    The options from --time to --sheet are needed only where the reader cannot tell for itself.
    """
    given = dict(locals())
    from warpframe.climate.records.options import ReadOptions
    from warpframe.climate.records.sources import find_files
    from warpframe.climate.shift.options import ShiftOptions
    from warpframe.parameters import parameters_of

    if output.exists() and any(map(output.samefile, find_files(files))):
        raise InputError(f"the output {output} is one of the files to read")
    column = value[0] if value and len(value) == 1 else None
    keys = {name: given[name] for name in parameters_of(ShiftOptions) | parameters_of(ReadOptions)}
    keys |= {name: _joined(given[name]) for name in ("periods", "months", "seasons", "methods")}
    keys["value"] = column or value
    title = f"Shift of {column or Path(files[0]).name} against {reference}"
    experiment = wf.Experiment(kind="shift", title=title, seed=seed, files=files, **keys)
    try:
        run_and_tell(experiment, output, workers, force, not no_report)
    except InputError as error:
        # The reader names its keywords, which are options here.
        keywords = "|".join(parameters_of(ReadOptions))
        error.args = (
            re.sub(f"`({keywords})`", lambda m: f"--{m[1].replace('_', '-')}", str(error)),
        )
        raise


def _joined(words: list[str] | None) -> list[str] | None:
    """The items of an option that may be repeated or hold commas."""
    return ",".join(words).split(",") if words else None
