"""``warpframe run``."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

import warpframe as wf
from warpframe.cli import arguments
from warpframe.cli.arguments import argument, option
from warpframe.cli.console import notice, print_table
from warpframe.cli.show import print_summary
from warpframe.errors import ArchivedWarning, InputError, counted


def run(
    file: Annotated[Path, argument("FILE", "The experiment file.")],
    output: Annotated[
        Path | None, option("OUT.nc", "Default: results/<FILE's stem>.nc.", "--output", "-o")
    ] = None,
    workers: arguments.Workers = 1,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler.")] = None,
    plugin: arguments.PluginFiles = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would be done, and stop.")
    ] = False,
    force: arguments.Force = False,
    update: Annotated[
        bool,
        typer.Option("--update", help="Keep the archive's results that still apply; do the rest."),
    ] = False,
    assume_unchanged: Annotated[
        bool,
        typer.Option("--assume-unchanged", help="Update, and keep results despite edits of code."),
    ] = False,
    no_report: arguments.NoReport = False,
) -> None:
    """Run an experiment file, and write its archive and its report."""
    arguments.load_plugins(plugin)
    experiment = wf.Experiment.from_file(file)
    output = output or Path("results", f"{file.stem}.nc")
    if output.exists() and output.samefile(file):
        raise InputError(f"the output {output} is the experiment file itself")
    keeping = {"update": update, "assume_unchanged": assume_unchanged}
    if dry_run:
        _print_plan(experiment, output, force=force, **keeping)
    else:
        run_and_tell(experiment, output, workers, force, not no_report, scheduler, **keeping)


def run_and_tell(
    experiment: "wf.Experiment",
    output: Path,
    workers: int = 1,
    force: bool = False,
    report: bool = True,
    scheduler: str | None = None,
    **keeping: bool,
) -> None:
    """Run an experiment, print its summary, and write its report unless that is up to date."""
    from warpframe.report.page import is_report
    from warpframe.results.reporting import reports_on

    _check_name(output)
    page = output.with_suffix(".html")
    if report and page.exists() and not is_report(page):
        arguments.require_absent(page, force)
    warnings.simplefilter("ignore", ArchivedWarning)
    archive = experiment.run(output, workers=workers, scheduler=scheduler, force=force, **keeping)
    with archive:
        print_summary(archive)
        notice(f"Archive: {output}")
        if report:
            if force or not reports_on(page, archive):
                wf.write_report(archive, page)
            notice(f"Report: {page}")
        elif is_report(page) and not reports_on(page, archive):
            notice(f"{page} is the report of an earlier run")


def _check_name(output: Path) -> None:
    from warpframe.experiment.execution.workspace import require_file_name

    require_file_name(output)
    if output.suffix.lower() in ("", ".html", ".csv", ".toml"):
        raise InputError(f"the output is a NetCDF archive; name it {output.with_suffix('.nc')}")


def _print_plan(experiment: "wf.Experiment", output: Path, **options: bool) -> None:
    from warpframe.experiment.execution.workspace import format_size

    _check_name(output)
    plan = experiment.plan(output, **options)
    print_table(plan.columns, plan.rows)
    cases = counted(len(plan.rows), "case")
    print(f"\n{cases}; {output} would take about {format_size(plan.size)}.")
    if plan.remark:
        print(plan.remark)
