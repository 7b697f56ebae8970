"""``warpframe show``."""

import io
import json
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import warpframe as wf
from warpframe.cli.arguments import Json, argument, option
from warpframe.cli.console import print_json, print_lines, print_table
from warpframe.errors import InputError, printable

if TYPE_CHECKING:
    import xarray as xr

_COMPARE = "Give paired differences along this swept field, from its first value or BASELINE."
Compare = Annotated[str | None, option("FIELD[=BASELINE]", _COMPARE)]


def show(
    archives: Annotated[list[Path], argument("ARCHIVE...", "One or more .nc archives.")],
    as_json: Json = False,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print one CSV table, with a row for each case.")
    ] = False,
    experiment: Annotated[
        bool, typer.Option("--experiment", help="Print the experiment file that repeats the run.")
    ] = False,
    compare: Compare = None,
) -> None:
    """Summarise archives."""
    from warpframe.archive.export import write_table
    from warpframe.results.summaries import seeded_experiment, summary_table

    if [as_json, as_csv, experiment].count(True) > 1:
        raise InputError("give only one of --json, --csv and --experiment")
    if experiment and (len(archives) > 1 or compare is not None):
        raise InputError("--experiment takes one archive, and no --compare")
    if (as_json or as_csv or experiment) and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # these go to files, and a code page may lack θ
    if as_csv:
        columns, rows = summary_table(archives, compare)
        write_table(sys.stdout, [columns, *rows])
        return
    with ExitStack() as stack:
        trees = [stack.enter_context(wf.open_archive(archive)) for archive in archives]
        if experiment:
            text = seeded_experiment(trees[0])  # a file must get it exactly, to repeat the run
            print(printable(text) if sys.stdout.isatty() else text, end="")
        elif as_json:
            mappings = [_as_mapping(tree, compare) for tree in trees]
            print_json(mappings if len(archives) > 1 else mappings[0])
        else:
            for archive, tree in zip(archives, trees, strict=True):
                if len(archives) > 1:
                    print_lines(f"\n==> {archive} <==")
                print_summary(tree, compare)
                versions = json.loads(tree.attrs["versions"]).items()
                listed = ", ".join(f"{name} ({at})" for name, at in versions)
                print_lines("", tree.attrs["history"], f"Versions: {listed}")


def print_summary(archive: "xr.DataTree", compare: str | None = None) -> None:
    """Print the title, the table of results and its notes."""
    from warpframe.experiment.kinds import study_class
    from warpframe.report.tracebacks import first_tracebacks
    from warpframe.results.comparison import compare_settings

    table: Any = study_class(archive.attrs["kind"]).summary(archive)
    if comparison := compare_settings(archive, compare):
        table = comparison.appended_to(table)
    print_lines(f"{archive.attrs['title']} (seed {archive.attrs['seed']})")
    while table:
        print()
        print_table(table.columns, table.rows)
        if table.notes:
            print_lines("", *table.notes)
        table = table.details
    for setting, text in first_tracebacks(archive):
        print_lines(f"\nThe first failure of {setting}:\n{text}")


def _as_mapping(archive: "xr.DataTree", compare: str | None) -> dict[str, Any]:
    from warpframe.experiment.kinds import study_class
    from warpframe.results.summaries import summary_records

    root, study = archive.attrs, study_class(archive.attrs["kind"])
    return {
        "warpframe_format": int(root["warpframe_format"]),
        **{name: root[name] for name in ("title", "kind", "seed", "history", "experiment")},
        "versions": json.loads(root["versions"]),
        "groups": {name: dict(group.sizes) for name, group in archive.children.items()},
        "cases": summary_records(archive, compare),
        "notes": list(study.summary(archive).notes),
    }
