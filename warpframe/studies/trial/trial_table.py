"""The table ``[trial]``, spread out into a trial for each point of its sweep."""

import inspect
import math
from pathlib import Path
from typing import Any, Self

import attrs

from warpframe.errors import InputError, Mistakes
from warpframe.experiment.declaring.cases import Label, label_of
from warpframe.experiment.declaring.sampler_tables import check_case_count, ordered_axes, table_keys
from warpframe.parameters import (
    build,
    crossed,
    describe_parameters,
    parameters_of,
    relative_to,
    split_algorithm,
    swept_values,
)
from warpframe.registry.lookup import plugins
from warpframe.studies.trial.trial import FunctionTrial, Trial


@attrs.frozen
class TrialTable:
    """Trials of one class, in the order of an array over the swept fields.

    `sweeps` holds the values of each swept field, as JSON holds them.
    """

    trials: list[Trial]
    sweeps: dict[str, list[Any]] = attrs.Factory(dict)

    @classmethod
    def declare(cls, given: Any, folder: Path) -> Self:
        """The trials of a table, a name, a class, an instance or a plain function."""
        if isinstance(given, Trial):
            return cls([given])
        if isinstance(given, str | type):
            given = {"algorithm": given}
        if callable(given):
            _check_arguments(given)
            return cls([FunctionTrial(function=given)])
        algorithm, keys = split_algorithm(given, "")
        if algorithm == "":
            names = ", ".join(each.name for each in plugins().classes("trial"))
            raise InputError(f'name the trial in a table [trial], with algorithm = "…": {names}')
        if not (isinstance(algorithm, type) and issubclass(algorithm, Trial)):
            algorithm = plugins().find("trial", algorithm)
        with Mistakes() as mistakes:
            keys = table_keys(algorithm, keys, parameters_of(algorithm), mistakes)
        return cls._of_keys(algorithm, keys, folder)

    @classmethod
    def _of_keys(cls, algorithm: type[Trial], keys: dict[str, Any], folder: Path) -> Self:
        axes = swept_values(algorithm, keys)
        check_case_count(math.prod(len(values) for values in axes.values()))

        def make_trial(point: dict[str, Any]) -> Trial:
            return build(algorithm, relative_to(folder, algorithm, keys | point))

        def labels_at(point: dict[str, Any]) -> dict[str, Label]:
            described = describe_parameters(make_trial(point))
            return {name: label_of(described[name]) for name in point}

        axes = ordered_axes(axes, axes, labels_at)
        trials = [make_trial(point) for point in crossed(axes)]
        descriptions = [describe_parameters(trial) for trial in trials]
        sweeps = {}
        for name in axes:
            by_label = {label_of(each[name]): each[name] for each in descriptions}
            sweeps[name] = list(by_label.values())
        return cls(trials, sweeps)

    def labels(self) -> dict[str, list[Label]]:
        """The labels along each swept field."""
        return {name: [label_of(each) for each in own] for name, own in self.sweeps.items()}

    def fixed(self) -> dict[str, Any]:
        """The fields that are not swept, and that have one value in all the trials."""
        first, *others = map(describe_parameters, self.trials)
        return {
            name: value
            for name, value in first.items()
            if name not in self.sweeps and all(other[name] == value for other in others)
        }

    def titles(self) -> list[str]:
        """A name for each trial, such as ``trial (size=10)``."""
        titles = []
        for point in crossed(self.labels()):
            words = ", ".join(f"{name}={label}" for name, label in point.items())
            titles.append(f"trial ({words})" if words else "trial")
        return titles


def _check_arguments(function: Any) -> None:
    signature = inspect.signature(function)
    try:
        signature.bind(None, None, None)
    except TypeError:
        raise InputError(f"a function must take (sampler, grid, rng), not {signature}") from None
