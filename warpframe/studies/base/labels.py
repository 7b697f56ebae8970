"""The coordinates and attributes that say which case of a table is which."""

import collections
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from warpframe.archive.provenance import as_json
from warpframe.calibration.driving_target import DrivingTarget, requested_target, target_of
from warpframe.experiment.declaring.cases import Case, Label, Matching, algorithm_name, label_of
from warpframe.experiment.declaring.sampler_tables import SamplerTable
from warpframe.parameters import describe_field, describe_parameters, parameters_of
from warpframe.sampling.sampler import Sampler
from warpframe.studies.base.calibrating import Calibrated
from warpframe.warps.grid import Arrays
from warpframe.warps.target import Target


def stack_cases(table: SamplerTable, results: Sequence[Arrays]) -> Arrays:
    """Each result by name, with the table's dimensions in front. NaN where a case lacks it."""
    shapes = {name: value.shape for result in results for name, value in result.items()}
    stacked = {}
    for name, shape in shapes.items():
        missing = np.full(shape, np.nan)
        values = [result.get(name, missing) for result in results]
        stacked[name] = np.reshape(values, (*table.shape.values(), *shape))
    return stacked


def label_cases(dataset: xr.Dataset, table: SamplerTable, ran: Sequence[Calibrated]) -> xr.Dataset:
    """`dataset` with the table's coordinates and attributes."""
    algorithm = type(table.cases[0].sampler)
    settings = [_settings(each.case, each.sampler) for each in ran]
    coordinates, fixed, sweeps = {}, {}, {}
    for name, field in (parameters_of(algorithm) | parameters_of(Matching)).items():
        values = [setting[name] for setting in settings]
        labels = label_array([label_of(value) for value in values])
        about = label_attributes(name, field, labels)
        variable = xr.Variable(tuple(table.shape), labels.reshape([*table.shape.values()]), about)
        if name in table.shape:
            coordinates[name] = variable.isel({dim: 0 for dim in table.shape if dim != name})
            value_of_label = dict(zip(labels, values, strict=True))
            sweeps[name] = list(value_of_label.values())
        elif any(value != values[0] for value in values):
            coordinates[name] = variable  # found by calibration, or implied by a swept parameter
        elif values[0] or name not in parameters_of(Matching):  # unasked matching is left out
            fixed[name] = values[0]
            if values[0] is not None:
                coordinates[name] = variable.isel(dict.fromkeys(table.shape, 0))
    attributes = {
        "algorithm": algorithm_name(algorithm),
        "parameters": as_json(fixed),
        "sweeps": as_json(sweeps),
        "targets": as_json(_targets(table, target_of)),
    }
    if any(each.draws for each in ran):
        attributes["draws"] = as_json([each.draws for each in ran])
    # A sampler that comes from match_mean is driven by one target, and is compared with another.
    if any(isinstance(target_of(case.sampler), DrivingTarget) for case in table.cases):
        attributes["requested_targets"] = as_json(_targets(table, requested_target))
    return dataset.assign_coords(coordinates).assign_attrs(attributes)


def label_array(labels: list[Label]) -> NDArray[Any]:
    """Labels as the values of a coordinate, which are all numbers or all text."""
    if any(isinstance(label, str) for label in labels):
        return np.array([str(label) for label in labels])
    return np.array(labels)


def label_attributes(name: str, field: Any, labels: NDArray[Any]) -> dict[str, str]:
    """The attributes of the coordinate of a parameter, or of one that has no `field`."""
    about = {"long_name": (field and field.metadata.get("help")) or name}
    if labels.dtype.kind != "U":
        about["units"] = "1"
    return about


def _targets(table: SamplerTable, choose: Callable[[Sampler], Target]) -> dict[str, Any]:
    """The targets by label. One that follows the sweep, as a default may, is left out."""
    found = collections.defaultdict(list)
    for case in table.cases:
        if case.target_name:
            found[case.target_name].append(choose(case.sampler).description())
    return {label: own[0] for label, own in found.items() if own.count(own[0]) == len(own)}


def _settings(case: Case, ran: Sampler) -> dict[str, object]:
    own = {}
    for name, field in parameters_of(type(ran)).items():
        value = getattr(ran, field.name)
        own[name] = case.target_name if name == "target" else describe_field(field, value)
    return own | describe_parameters(case.matching)
