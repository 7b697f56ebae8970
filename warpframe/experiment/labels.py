"""The coordinates and attributes that say which case of a table is which."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from warpframe.archive.provenance import as_json
from warpframe.experiment.sampler_tables import (
    Case,
    Label,
    Matching,
    SamplerTable,
    algorithm_name,
    label_of,
)
from warpframe.parameters import describe, describe_parameters, parameters_of
from warpframe.sampling.sampler import Sampler
from warpframe.warps.grid import Arrays


def stack_cases(table: SamplerTable, results: Sequence[Arrays]) -> Arrays:
    """Each result by name, with the table's dimensions in front. NaN where a case lacks it."""
    examples = {name: value for result in results for name, value in result.items()}
    return {
        name: np.reshape(
            [r[name] if name in r else np.full(example.shape, np.nan) for r in results],
            (*table.shape.values(), *example.shape),
        )
        for name, example in examples.items()
    }


def label_cases(dataset: xr.Dataset, table: SamplerTable, ran: Sequence[Sampler]) -> xr.Dataset:
    """`dataset` with the table's coordinates and attributes. `ran` has each case's sampler."""
    first, settings = table.cases[0], list(map(_settings, table.cases, ran))
    fields = parameters_of(type(first.sampler)) | parameters_of(Matching)
    coordinates, fixed, sweeps = {}, {}, {}
    for name, field in fields.items():
        values = [setting[name] for setting in settings]
        labels = _array(list(map(label_of, values))).reshape(tuple(table.shape.values()))
        about = {"long_name": field.metadata.get("help") or name}
        about |= {} if labels.dtype.kind == "U" else {"units": "1"}
        variable = xr.Variable(tuple(table.shape), labels, about)
        if name in table.shape:
            coordinates[name] = variable.isel({dim: 0 for dim in table.shape if dim != name})
            sweeps[name] = list(dict(zip(labels.flat, values, strict=True)).values())
        elif any(value != values[0] for value in values):
            coordinates[name] = variable  # found by calibration, or implied by a swept parameter
        elif name not in parameters_of(Matching) or values[0]:
            fixed[name] = values[0]
            if values[0] is not None:
                coordinates[name] = variable.isel(dict.fromkeys(table.shape, 0))
    named = [(c.target_name, c.settings()["target"]) for c in table.cases if c.target_name]
    targets = dict(named)
    for label, target in named:
        if targets.get(label) != target:  # an algorithm's default, which follows the sweep
            targets.pop(label, None)
    return dataset.assign_coords(coordinates).assign_attrs(
        algorithm=algorithm_name(type(first.sampler)),
        parameters=as_json(fixed),
        sweeps=as_json(sweeps),
        targets=as_json(targets),
    )


def _settings(case: Case, ran: Sampler) -> dict[str, object]:
    own = {
        name: case.target_name if name == "target" else describe(getattr(ran, field.name))
        for name, field in parameters_of(type(ran)).items()
    }
    return own | describe_parameters(case.matching)


def _array(labels: list[Label]) -> np.typing.NDArray[np.generic]:
    if any(isinstance(label, str) for label in labels):
        return np.array([str(label) for label in labels])
    return np.array(labels)
