"""Targets as experiments declare them: by name, by family, or from a file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from warpframe.errors import InputError, choose, located
from warpframe.parameters import describe_parameters
from warpframe.registry.lookup import make_target, plugins
from warpframe.tables.warp_tables import read_target_table
from warpframe.warps.target import Target


def declare_target(given: Any, folder: Path) -> Target:
    """What `make_target` takes, or a tabulated target whose `file` lies relative to `folder`."""
    if not isinstance(given, Mapping):
        return make_target(given)
    keys = {str(key).casefold(): value for key, value in given.items()}
    if "file" not in keys:
        return make_target(given)
    file, family = keys.pop("file"), keys.pop("family", "tabulated")
    if str(family).strip().casefold() != "tabulated":
        return make_target(given)  # a plugin's family may have a `file` of its own
    if keys:
        raise InputError(f"a target read from a file takes no {next(iter(keys))!r}")
    if not isinstance(file, str | Path):
        raise InputError(f"file must be the name of a file, got {file!r}")
    t, values = read_target_table(folder / Path(file).expanduser())
    with located(file):
        return make_target("tabulated", t=t, values=values)


def pick_targets(given: Any, declared: Mapping[str, Target], folder: Path) -> dict[str, Target]:
    """The targets that a sampler table asks for itself, by label."""
    picked: dict[str, Target] = {}
    for item in given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, str):
            families = (cls.name for cls in plugins().classes("target"))
            item = choose("target", item, [*declared, *families])
        if isinstance(item, str) and item in declared:
            label, target = item, declared[item]
        else:
            target = declare_target(item, folder)
            label = label_target(target)
        if label in picked:
            raise InputError(f"two targets are labelled {label!r}; name them under [targets]")
        picked[label] = target
    if not picked:
        raise InputError("the list of targets is empty")
    return picked


def label_target(target: Target) -> str:
    """The target as the command line writes it, if its parameters are numbers."""
    parameters = describe_parameters(target)
    if not parameters or not all(isinstance(v, int | float) for v in parameters.values()):
        return target.name
    return f"{target.name}:" + ",".join(f"{name}={v:.15g}" for name, v in parameters.items())
