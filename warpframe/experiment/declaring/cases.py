"""One case of an experiment, and how archives name and describe its parts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from warpframe import parameters
from warpframe.archive.provenance import as_json
from warpframe.calibration.driving_target import requested_target
from warpframe.calibration.matching import check_calibration
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.execution.ledger import Destination
from warpframe.parameters import (
    brief,
    build,
    crossed,
    describe_parameters,
    parameters_of,
    swept_values,
    takes_path,
)
from warpframe.parameters.building import DESCRIBER
from warpframe.registry.lookup import plugins
from warpframe.sampling.landmarks import unpinned
from warpframe.sampling.sampler import Sampler

Label = int | float | str


@attrs.frozen(kw_only=True)
class Matching:
    """The keys of a sampler table that ask for calibration."""

    match_mean: bool = parameters.flag(False, help="whether the mean is matched to the target")
    match_variance: float | None = parameters.number(
        None, above=0, help="integrated variance that is asked for"
    )

    def __bool__(self) -> bool:
        return self.match_mean or self.match_variance is not None

    def check(self, sampler: Sampler) -> None:
        """Refuse what is plainly impossible for this sampler."""
        check_calibration(sampler, mean=self.match_mean, variance=self.match_variance)


def common_matching(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The checked keys at the top of a file that ask for the calibration of every sampler."""
    given = {key: keys[key] for key in parameters_of(Matching) if keys.get(key) is not None}
    for point in crossed(swept_values(Matching, given)):
        build(Matching, given | point)
    return given


@attrs.frozen
class Case:
    """One sampler table, one target and one point of the sweep."""

    table: str
    target_name: str | None
    sampler: Sampler
    matching: Matching
    position: Mapping[str, int]
    """Its index along each dimension of its table."""

    @property
    def place(self) -> Destination:
        """Where its results go in the archive."""
        return Destination(self.table, self.position)

    def key(self, inputs: Inputs, *others: Any, code: Mapping[str, object] | None = None) -> str:
        """The key of a job that the case decides, together with these other values and `code`."""
        pieces = {f"the sampler `{algorithm_name(type(self.sampler))}`": self.sampler}
        requested = requested_target(self.sampler).description()
        return inputs.key({**pieces, **(code or {})}, self.description(), requested, *others)

    def settings(self) -> dict[str, Any]:
        """The sampler's parameters and the matching keys, as JSON holds them."""
        return describe_parameters(self.sampler) | describe_parameters(self.matching)

    def description(self) -> list[Any]:
        """What the case's random stream comes from. Other cases have no part in it."""
        settings = without_folders(self.sampler) | describe_parameters(self.matching)
        return [self.table, algorithm_name(type(self.sampler)), self.target_name, settings]

    def labels(self) -> dict[str, Label]:
        """Its label along each dimension of its table."""
        settings = self.settings() | {"target": self.target_name}
        return {name: label_of(settings[name]) for name in self.position}

    def __str__(self) -> str:
        place = ", ".join(f"{name}={label}" for name, label in self.labels().items())
        return f"samplers.{self.table}" + (f" ({place})" if place else "")


def algorithm_name(cls: Any) -> str:
    """The name that archives give a class. An unregistered subclass does not inherit one."""
    cls = unpinned(cls)
    named = "name" in vars(cls) or plugins().origin(cls)
    return str(cls.name if named else cls.__name__)


def without_folders(instance: object) -> dict[str, Any]:
    """The described parameters. A file's folder is left out, so that a study can move."""
    described = {
        name: Path(str(value)).name if takes_path(type(instance), name) else value
        for name, value in describe_parameters(instance).items()
    }
    for name, part in sampler_parts(instance).items():
        described[name] = {"algorithm": algorithm_name(type(part)), **without_folders(part)}
    return described


def sampler_parts(instance: object) -> dict[str, Sampler]:
    """The samplers that it holds in fields made by `fields.sampler`."""
    fields = parameters_of(type(instance)).items()
    held = {name: getattr(instance, f.name) for name, f in fields if DESCRIBER in f.metadata}
    return {name: part for name, part in held.items() if isinstance(part, Sampler)}


def label_of(described: Any) -> Label:
    """A parameter's value as a coordinate holds it: a number, text, or else JSON text."""
    described = brief(described)
    fits_an_int64 = type(described) is int and abs(described) < 2**63
    if type(described) in (float, str) or fits_an_int64:
        return described  # type: ignore[no-any-return]
    return as_json(described)
