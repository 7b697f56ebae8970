"""``warpframe sample``."""

import tempfile
from pathlib import Path
from typing import Annotated

import warpframe as wf
from warpframe.cli import arguments
from warpframe.cli.arguments import argument, option
from warpframe.cli.console import notice
from warpframe.cli.run import run_and_tell
from warpframe.cli.show import print_summary
from warpframe.errors import InputError


def sample(
    algorithm: Annotated[str, argument("ALGORITHM", "bk, cdf, mzw, …")],
    output: Annotated[Path, option("OUT", "An archive (.nc) or a .csv.", "--output", "-o")],
    parameters: Annotated[
        list[str] | None, argument("[NAME=VALUE]...", "As in n=25 theta=10.")
    ] = None,
    target: Annotated[
        str | None, option("FAMILY:NAME=VALUE,…", "beta:a=5,b=2 or tabulated:file=F.csv.")
    ] = None,
    paths: Annotated[str, option("N", "Number of paths.")] = "1000",
    grid: Annotated[str, option("N", "Number of points, or [a,list].")] = "201",
    seed: arguments.Seed = None,
    workers: arguments.Workers = 1,
    plugin: arguments.PluginFiles = None,
    force: arguments.Force = False,
) -> None:
    """Draw one ensemble, with no experiment file."""
    from warpframe.registry.lookup import sampler_class

    arguments.load_plugins(plugin)
    name, table = sampler_class(algorithm).name, arguments.parse_sampler(parameters, target)
    if "algorithm" in map(str.casefold, table):
        raise InputError("the algorithm is given twice")
    sizes = {"paths": arguments.parse_value(paths), "grid": arguments.parse_value(grid)}
    experiment = wf.Experiment(
        title=f"Sample of {name}", seed=seed, **sizes, samplers={name: table}
    )
    if output.suffix.lower() == ".csv":
        _sample_to_csv(experiment, output, workers, force)
    elif output.suffix.lower() in (".nc", ".nc4"):
        run_and_tell(experiment, output, workers, force, report=False)
    else:
        raise InputError(f"the output must end in .nc or .csv, got {output}")


def _sample_to_csv(experiment: "wf.Experiment", output: Path, workers: int, force: bool) -> None:
    from warpframe.archive.export import write_csv

    if len(experiment.plan().rows) > 1:
        raise InputError("a CSV file holds one ensemble; write a sweep to a .nc archive")
    arguments.require_absent(output, force)
    output.parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(dir=output.parent) as folder,
        experiment.run(Path(folder, "sample.nc"), workers=workers) as archive,
    ):
        (group,) = archive.children.values()
        paths = group.to_dataset()["warp"]
        write_csv(paths.isel(dict.fromkeys(paths.dims[:-2], 0)), output)
        print_summary(archive)
    notice(f"Paths: {output}")
