"""``warpframe check``: the conformance checks on one sampler, registration method or trial."""

from typing import Annotated

import typer

from warpframe.cli.arguments import PluginFiles, argument, load_plugins, sampler_parameters
from warpframe.errors import InputError, RunError


def check(
    name: Annotated[str, argument("NAME", "A sampler, a registration method or a trial.")],
    parameters: Annotated[
        list[str] | None, argument("[NAME=VALUE]...", "Parameters other than the defaults.")
    ] = None,
    target: Annotated[str | None, typer.Option(help="A target, such as beta:a=5,b=2.")] = None,
    plugin: PluginFiles = None,
) -> None:
    """Check that a sampler, a registration method or a trial keeps warpframe's promises."""
    from warpframe.parameters import build
    from warpframe.registry.lookup import make_sampler, plugins
    from warpframe.testing.checks import CHECKS
    from warpframe.testing.method_checks import METHOD_CHECKS
    from warpframe.testing.outcomes import run_checks
    from warpframe.testing.trial_checks import TRIAL_CHECKS

    load_plugins(plugin)
    given = sampler_parameters(parameters, target)
    checks_by_kind = {"sampler": CHECKS, "method": METHOD_CHECKS, "trial": TRIAL_CHECKS}
    offered = {entry for each in plugins().loaded for entry in each.names()}
    kinds = [kind for kind in checks_by_kind if (kind, name.casefold()) in offered]
    kind = kinds[0] if kinds else "sampler"  # whose error for an unknown name lists the others
    checks = checks_by_kind[kind]
    if not kinds and name.casefold().endswith(".py"):
        raise InputError(f"give the name of a class, as in: warpframe check NAME --plugin {name}")
    if kind == "sampler":
        subject: object = make_sampler(name, **given)
    else:
        subject = build(plugins().find(kind, name), given)

    width = max(len(each.name) for each in checks)
    failures = []
    for outcome in run_checks(checks, subject):
        print(f"{outcome.name:{width}}  {outcome.verdict}", flush=True)
        if outcome.failure:
            failures.append(outcome.failure)
    for failure in failures:
        print(f"\n{failure}", flush=True)
    if failures:
        raise RunError(f"{len(failures)} of {len(checks)} checks failed") from failures[0]
