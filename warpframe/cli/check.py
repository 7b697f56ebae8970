"""``warpframe check``: the conformance checks on one algorithm."""

from typing import Annotated

import typer

from warpframe.cli.arguments import PluginFiles, load_plugins, sampler_parameters
from warpframe.errors import RunError


def check(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The algorithm.")],
    parameters: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME=VALUE]...", help="Parameters other than the defaults."),
    ] = None,
    target: Annotated[str | None, typer.Option(help="A target, such as beta:a=5,b=2.")] = None,
    plugin: PluginFiles = None,
) -> None:
    """Check that a sampler keeps every promise that warpframe relies on."""
    from warpframe.sampling.registry import make_sampler
    from warpframe.testing.checks import CHECKS
    from warpframe.testing.outcomes import run_checks

    load_plugins(plugin)
    sampler = make_sampler(name, **sampler_parameters(parameters, target))

    width = max(len(each.name) for each in CHECKS)
    failures = []
    for outcome in run_checks(CHECKS, sampler):
        print(f"{outcome.name:{width}}  {outcome.verdict}", flush=True)
        if outcome.failure:
            failures.append(outcome.failure)
    for failure in failures:
        print(f"\n{failure}", flush=True)
    if failures:
        raise RunError(f"{len(failures)} of {len(CHECKS)} checks failed") from failures[0]
