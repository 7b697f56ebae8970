"""A sampler table, spread out into its cases."""

import logging
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, Self

import attrs

from warpframe.calibration.driving_target import requested_target, target_of
from warpframe.diagnostics.summary import LONG_NAMES
from warpframe.errors import InputError, Mistakes, located
from warpframe.experiment.declaring.cases import Case, Label, Matching
from warpframe.experiment.declaring.targets import label_target, pick_targets
from warpframe.fitting.examples import as_examples, examples_parameter
from warpframe.parameters import (
    build,
    computes_default,
    crossed,
    depth_of,
    match_names,
    parameters_of,
    relative_to,
    replace,
    split_algorithm,
    swept_values,
)
from warpframe.registry.lookup import make_target, sampler_class
from warpframe.sampling.landmarks import pinned_if_asked
from warpframe.sampling.sampler import Sampler
from warpframe.warps.target import Target

MAX_CASES = 10_000
_RESERVED = {"algorithm", "warp", "path", "t", "probability", "replicate", *LONG_NAMES}
_log = logging.getLogger("warpframe")


@attrs.frozen
class SamplerTable:
    """The cases of one table, in the order of an array of this `shape`."""

    name: str
    shape: dict[str, int]
    cases: tuple[Case, ...]

    @classmethod
    def declare(
        cls,
        name: str,
        given: Any,
        targets: Mapping[str, Target],
        matching: Mapping[str, Any],
        folder: Path,
    ) -> Self:
        """A table from its keys, or from a sampler whose parameters it keeps.

        `targets` and `matching` are from the top of the file, and yield to the table's own keys.
        """
        if isinstance(given, Sampler):
            return cls._of_sampler(name, given, targets, _inherited(name, type(given), matching))
        with Mistakes() as mistakes:
            algorithm, keys = _algorithm_and_keys(name, given, mistakes)
            unsaid = {key: value for key, value in matching.items() if key not in keys}
            keys |= _inherited(name, algorithm, unsaid)
            own_targets: Mapping[str, Target | None] = {"": make_target()}
            with mistakes.noted():
                own_targets = _targets(algorithm, keys, targets, folder)
            return cls._of_keys(name, algorithm, keys, own_targets, folder)

    @classmethod
    def _of_keys(
        cls,
        name: str,
        algorithm: type[Sampler],
        keys: Mapping[str, Any],
        own_targets: Mapping[str, Target | None],
        folder: Path,
    ) -> Self:
        examples = examples_parameter(algorithm)
        if examples is not None and examples in keys:  # read once, for all the cases
            keys = {**keys, examples: _read_examples(keys[examples], folder)}
        sweeps = swept_values(algorithm, keys)
        if "theta" in keys and str(keys.get("match_variance")).casefold() != "none":
            if "theta" in sweeps:
                raise InputError(
                    "theta cannot be swept, since match_variance chooses it; "
                    'to turn that off for this table, write match_variance = "none"'
                )
            _log.info("samplers.%s: match_variance chooses theta; yours is only its start", name)

        def make_case(point: Mapping[str, Any], position: Mapping[str, int]) -> Case:
            label = point.get("target")
            target = None if label is None else own_targets[label]
            sampler, matching = _build_case(algorithm, {**keys, **point}, target, folder)
            return Case(name, label, sampler, matching, position)

        return cls._crossed(name, list(own_targets), sweeps, make_case)

    @classmethod
    def _of_sampler(
        cls, name: str, sampler: Sampler, targets: Mapping[str, Target], keys: dict[str, Any]
    ) -> Self:
        """The sampler as it is. Around the identity, it is crossed with any declared targets."""
        _check_names(type(sampler))
        samplers: dict[str | None, Sampler]
        if "target" not in parameters_of(type(sampler)):
            samplers = {None: sampler}
        elif targets and target_of(sampler) == make_target():
            samplers = {label: replace(sampler, target=each) for label, each in targets.items()}
        else:
            samplers = {label_target(requested_target(sampler)): sampler}

        def make_case(point: Mapping[str, Any], position: Mapping[str, int]) -> Case:
            label = point.get("target")
            matching = build(Matching, {key: point.get(key, keys[key]) for key in keys})
            matching.check(samplers[label])
            return Case(name, label, samplers[label], matching, position)

        labels = [label for label in samplers if label is not None]
        return cls._crossed(name, labels, swept_values(Matching, keys), make_case)

    @classmethod
    def _crossed(
        cls,
        name: str,
        targets: list[str],
        sweeps: Mapping[str, Any],
        make_case: Callable[[Mapping[str, Any], Mapping[str, int]], Case],
    ) -> Self:
        """The table with a case for each of these targets and each point of the sweeps."""
        axes = {"target": targets, **sweeps} if targets else sweeps
        shape = {key: len(values) for key, values in axes.items()}
        check_case_count(math.prod(shape.values()))
        origin = dict.fromkeys(axes, 0)
        axes = ordered_axes(axes, sweeps, lambda point: make_case(point, origin).labels())
        positions = crossed({key: range(size) for key, size in shape.items()})
        cases = [make_case(*pair) for pair in zip(crossed(axes), positions, strict=True)]
        return cls(name, shape, tuple(cases))


def check_case_count(count: int) -> None:
    """Refuse more cases than an experiment may have."""
    if count > MAX_CASES:
        raise InputError(f"the sweeps make {count:,} cases; the limit is {MAX_CASES:,}")


def ordered_axes(
    axes: Mapping[str, Any],
    swept: Iterable[str],
    labels_at: Callable[[dict[str, Any]], Mapping[str, Label]],
) -> dict[str, Any]:
    """Try each value of the `swept` axes, and put those axes in the order of their labels.

    `labels_at` builds what a point of the sweep declares, and gives its labels. Numbers are sorted,
    since CF wants monotonic coordinates. Text keeps its order.
    """
    first = {key: values[0] for key, values in axes.items()}
    ordered = dict(axes)
    with Mistakes() as mistakes:
        for key in swept:
            by_label: dict[Label, Any] = {}
            for value in axes[key]:
                with mistakes.noted():
                    label = labels_at(first | {key: value})[key]
                    if label in by_label:
                        raise InputError(f"{key} lists {label} twice")
                    by_label[label] = value
            has_text = any(isinstance(label, str) for label in by_label)
            labels = list(by_label) if has_text else sorted(by_label)
            ordered[key] = [by_label[label] for label in labels]
    return ordered


def _inherited(name: str, algorithm: type[Sampler], matching: Mapping[str, Any]) -> dict[str, Any]:
    """Those matching keys of the top of the file for which the algorithm has a parameter."""
    adjusted, fields = {"match_mean": "target", "match_variance": "theta"}, parameters_of(algorithm)
    if "match_variance" in matching and "theta" not in fields:
        _log.info("samplers.%s: it takes no theta, so its variance is not matched", name)
    return {key: value for key, value in matching.items() if adjusted[key] in fields}


def _build_case(
    algorithm: type[Sampler], keys: Mapping[str, Any], target: Target | None, folder: Path
) -> tuple[Sampler, Matching]:
    """The sampler and the calibration that one point of a table asks for."""
    matching_keys = {key: keys[key] for key in keys if key in parameters_of(Matching)}
    values = {key: keys[key] for key in keys if key not in matching_keys and key != "target"}
    values = relative_to(folder, algorithm, values)
    if target is not None:
        values["target"] = target
    with Mistakes() as mistakes:
        with mistakes.noted():
            sampler = build(algorithm, values)
        matching = build(Matching, matching_keys)
    matching.check(sampler)
    return sampler, matching


def _algorithm_and_keys(
    name: str, given: Any, mistakes: Mistakes
) -> tuple[type[Sampler], dict[str, Any]]:
    algorithm, given = split_algorithm(given, name)
    if Sampler not in getattr(algorithm, "__mro__", ()):
        try:
            algorithm = sampler_class(algorithm)
        except InputError as error:
            if algorithm is not name:
                raise
            hint = 'A table may have any name if it has a key such as algorithm = "bk"'
            raise InputError(f"{error}. {hint}") from None
    algorithm = pinned_if_asked(algorithm, given)
    _check_names(algorithm)
    allowed = [*parameters_of(algorithm), "algorithm", *parameters_of(Matching)]
    if "target" in allowed:
        allowed.append("landmarks")
    return algorithm, table_keys(algorithm, given, allowed, mistakes)


def table_keys(
    algorithm: type, given: Mapping[str, Any], allowed: Collection[str], mistakes: Mistakes
) -> dict[str, Any]:
    """The keys of an algorithm's table, spelt as in `allowed`. Others are noted as mistakes."""
    others = {}
    for key, value in given.items():
        is_plain_attribute = isinstance(vars(algorithm).get(key), int | float | str | tuple)
        if key not in allowed and key != "name" and is_plain_attribute:
            mistakes.add(
                f"{key!r} is not a field of {algorithm.__name__}; a field needs an annotation, "
                "and its class needs @attrs.frozen(kw_only=True)"
            )
        else:
            others[key] = value
    return match_names("key", others, allowed, mistakes)


def _check_names(algorithm: type[Sampler]) -> None:
    reserved = _RESERVED | parameters_of(Matching).keys()
    if taken := sorted(parameters_of(algorithm).keys() & reserved):
        raise InputError(f"the parameter {taken[0]!r} has a name that archives use; rename it")


def _targets(
    algorithm: type[Sampler], keys: dict[str, Any], declared: Mapping[str, Target], folder: Path
) -> Mapping[str, Target | None]:
    """The table's targets by label, with None for the algorithm's own. Pops the key."""
    field = parameters_of(algorithm).get("target")
    if field is None:
        return {}
    if declared and "target" not in keys:
        return declared
    default: Any = None if field.default is attrs.NOTHING else field.default
    named: dict[str, Any] = dict(declared)
    if computes_default(algorithm, "target"):
        default = "default"
        named = {"default": None} | named
    elif isinstance(default, attrs.Factory):  # type: ignore[arg-type]
        default = default.factory()
    with located("target"):
        return pick_targets(keys.pop("target", default), named, folder)


def _read_examples(given: Any, folder: Path) -> Any:
    """One set of examples, or a list of them for a sweep. A list of rows is one set."""
    is_sweep = isinstance(given, list | tuple) and not all(depth_of(each) == 1 for each in given)
    return [as_examples(each, folder) for each in given] if is_sweep else as_examples(given, folder)
