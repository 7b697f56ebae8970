"""The sampler of one case of an archive, built again from what the archive says of it."""

import json
import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from warpframe.archive.case_parameters import CaseParameters, choose_case, choose_group
from warpframe.archive.reading import open_archive
from warpframe.calibration.driving_target import DrivingTarget
from warpframe.errors import InputError, WarpframeWarning, located
from warpframe.experiment.declaring.cases import Matching
from warpframe.experiment.execution.ledger import read_ledger
from warpframe.files import PathLike
from warpframe.parameters import computes_default, parameters_of, replace
from warpframe.registry.lookup import make_sampler, make_target, plugins, sampler_class
from warpframe.registry.plugins import UNPACKAGED
from warpframe.sampling.landmarks import pinned_if_asked
from warpframe.sampling.sampler import Sampler
from warpframe.studies.base.calibrating import STAGE, apply_calibration
from warpframe.studies.base.two_paths import two_paths_digest
from warpframe.warps.operands import closed


def read_sampler(
    path: PathLike, *, group: str | None = None, case: Mapping[str, Any] | None = None
) -> Sampler:
    """Build the sampler with which one case of an archive was drawn.

    Parameters
    ----------
    path : path-like
        The archive of any study that has samplers. It need not hold paths.
    group : str, optional
        The name of the sampler table, if there are several.
    case : mapping, optional
        A label for each swept dimension of that table, as in ``{"target": "early", "n": 25}``.

    Returns
    -------
    Sampler
        It has the case's target, parameters, landmarks and examples, and whatever calibration
        found. A plugin's algorithm must be installed or registered.

    Raises
    ------
    InputError
        If the target or a parameter was a Python function or distribution. An archive names such
        an object, but cannot store it.

    Warns
    -----
    WarpframeWarning
        If a plugin's sampler no longer draws what it drew, as after an edit of its code or file.

    See Also
    --------
    read_warps : The paths of a case, which is chosen in the same way.

    Examples
    --------
    >>> import warpframe as wf
    >>> table = {"target": {"family": "power", "exponent": 2}, "theta": [1, 100]}
    >>> wf.Experiment(paths=10, grid=11, samplers={"cdf": table}).run("study.nc").close()
    >>> wf.read_sampler("study.nc", case={"theta": 100})
    CDF(target=Power(exponent=2.0), n=25, theta=100.0, p=0.5)
    """
    file = Path(path).expanduser()
    with open_archive(file) as archive, located(file):
        tables = [name for name, node in archive.children.items() if "sweeps" in node.attrs]
        if not tables:
            raise InputError(f"a study of the kind {archive.attrs['kind']!r} has no samplers")
        name = choose_group(tables, group)
        dataset = archive[name].to_dataset()
        position, labels = _choose(dataset, case or {})
        settings = CaseParameters(dataset)(labels)
        try:
            sampler = _build(dataset, settings)
        except InputError as error:
            if absent := _absent_plugins(json.loads(archive.attrs["versions"])):
                raise InputError(f"{error}. The archive was made with {absent}") from None
            raise
        if settings.get("match_mean"):
            entries = read_ledger(archive.attrs).values()
            found = [
                entry["values"]
                for entry in entries
                if (entry["stage"], entry["group"], entry["position"]) == (STAGE, name, position)
            ]
            matched = found[0] if found else _driving_target_on_grid(dataset.isel(position))
            sampler = apply_calibration(sampler, matched)
        _check_draws(sampler, dataset, position)
        return sampler


def _absent_plugins(versions: Mapping[str, str]) -> str:
    """The plugins that an archive records and that this process lacks, in words."""
    loaded = {plugin.name for plugin in plugins().loaded}
    words = []
    for name, version in versions.items():
        # A plugin's version starts with the name of its package, and a library's does not.
        if name not in loaded and version == UNPACKAGED:
            words.append(f"the unpackaged plugin {name}, which is not registered")
        elif name not in loaded and " " in version:
            words.append(f"the package {version}, whose plugin {name} is not installed")
    return ", and with ".join(words)


def _check_draws(sampler: Sampler, group: xr.Dataset, position: Mapping[str, int]) -> None:
    """Warn if the sampler does not draw what it drew. An archive holds no plugin, nor its files."""
    if "draws" not in group.attrs:
        return
    stored = np.reshape(json.loads(group.attrs["draws"]), [group.sizes[dim] for dim in position])
    if stored[*position.values()] not in (None, two_paths_digest(sampler)):
        warnings.warn(
            "this sampler does not draw what the case's own drew; its code, or a file that it "
            "reads from the present folder, is not that of the run",
            WarpframeWarning,
            stacklevel=3,
        )


def _choose(group: xr.Dataset, case: Mapping[str, Any]) -> tuple[dict[str, int], dict[str, Any]]:
    """The position of a case along the sampler's dimensions, and its labels."""
    sizes = {dim: group.sizes[dim] for dim in json.loads(group.attrs["sweeps"])}
    coords = {name: at for name, at in group.coords.items() if set(at.dims) <= sizes.keys()}
    numbers = np.arange(math.prod(sizes.values())).reshape(tuple(sizes.values()))
    chosen = choose_case(xr.DataArray(numbers, coords, list(sizes)), case)
    index = np.argwhere(numbers == chosen.item())[0].tolist()
    labels = {str(name): at.item() for name, at in chosen.coords.items()}
    return dict(zip(sizes, index, strict=True)), labels


def _build(group: xr.Dataset, settings: Mapping[str, Any]) -> Sampler:
    cls = pinned_if_asked(sampler_class(group.attrs["algorithm"]), settings)
    declared = json.loads(group.attrs["parameters"]) | json.loads(group.attrs["sweeps"])
    if lost := sorted(declared.keys() - parameters_of(cls) - parameters_of(Matching).keys()):
        raise InputError(f"{cls.name} no longer has the parameter {lost[0]!r}")
    given = {}
    for name in parameters_of(cls).keys() & settings.keys():
        # A value that varies unasked is stored as a label. Where that is text, it is found again.
        is_label = name not in declared and isinstance(settings[name], str)
        if name == "theta" or not (is_label and computes_default(cls, name)):
            given[name] = settings[name]
    label = given.pop("target", None)
    if target := json.loads(group.attrs["targets"]).get(label):  # else it is the default one
        given["target"] = target
    for name, value in given.items():
        if _names_code(value):
            raise InputError(
                f"the sampler's {name} was a Python function or distribution, which an archive "
                "cannot store; give it to make_sampler again"
            )
    sampler = make_sampler(cls.name, **given)
    requested = json.loads(group.attrs.get("requested_targets", "{}")).get(label)
    if requested and not _names_code(requested):
        table = {"t": target["t"], "values": target["values"]}
        return replace(sampler, target=DrivingTarget(**table, requested=make_target(requested)))
    return sampler


def _names_code(described: Any) -> bool:
    """Whether a description has only the name or the digest of some object."""
    if isinstance(described, dict):
        is_code = "function" in described or "digest" in described
        return is_code or _names_code(list(described.values()))
    return isinstance(described, list) and any(map(_names_code, described))


def _driving_target_on_grid(case: xr.Dataset) -> dict[str, Any]:
    """What an archive without a ledger knows of the target that matched the mean."""
    if "driving_warp" not in case:
        raise InputError("it does not hold what match_mean found; run it again with --force")
    warnings.warn(
        "this archive holds what match_mean found only on its grid, so the sampler's law is "
        "approximate; run the experiment again with --force to store it in full",
        WarpframeWarning,
        stacklevel=3,
    )
    values, t = closed(case["driving_warp"].values[None], case["t"].values)
    return {"t": t, "values": values[0]}
