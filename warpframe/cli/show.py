"""``warpframe show``."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import warpframe as wf
from warpframe.cli.arguments import Json
from warpframe.cli.console import notice, print_json, print_table
from warpframe.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def show(
    archive: Annotated[Path, typer.Argument(metavar="ARCHIVE", help="A .nc archive.")],
    as_json: Json = False,
    experiment: Annotated[
        bool, typer.Option("--experiment", help="Print the experiment file that made it.")
    ] = False,
) -> None:
    """Summarise an archive."""
    if as_json and experiment:
        raise InputError("give --json or --experiment, not both; the JSON holds the experiment")
    with wf.open_archive(archive) as tree:
        if experiment:
            print(tree.attrs["experiment"], end="")
            notice(f"It ran with seed = {tree.attrs['seed']}")
        elif as_json:
            print_json(_as_mapping(tree))
        else:
            print_summary(tree)
            versions = json.loads(tree.attrs["versions"]).items()
            print(f"\n{tree.attrs['history']}")
            print("Versions: " + ", ".join(f"{name} ({version})" for name, version in versions))


def print_summary(archive: "xr.DataTree") -> None:
    """Print the title, the table of results and its notes."""
    from warpframe.experiment.kinds import study_class

    summary = study_class(archive.attrs["kind"]).summary(archive)
    print(f"{archive.attrs['title']} (seed {archive.attrs['seed']})")
    for table in filter(None, [summary, summary.details]):
        print()
        print_table(table.columns, table.rows)
        if table.notes:
            print("", *table.notes, sep="\n")


def _as_mapping(archive: "xr.DataTree") -> dict[str, Any]:
    from warpframe.experiment.kinds import study_class

    root, study = archive.attrs, study_class(archive.attrs["kind"])
    return {
        "warpframe_format": int(root["warpframe_format"]),
        **{name: root[name] for name in ("title", "kind", "seed", "history", "experiment")},
        "versions": json.loads(root["versions"]),
        "groups": {name: dict(group.sizes) for name, group in archive.children.items()},
        "cases": study.records(archive),
        "notes": list(study.summary(archive).notes),
    }
