"""The registration study: every method on the same curves, again and again."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np
import xarray as xr

from warpframe import parameters
from warpframe.archive.provenance import as_json
from warpframe.archive.writing import Group
from warpframe.curves.make_template import make_template
from warpframe.curves.methods import call_method, declare_methods, require_libraries
from warpframe.curves.registration_method import RegistrationMethod
from warpframe.curves.scores import alignment_error, warp_error
from warpframe.curves.simulation import DEFAULT_POINTS, as_level, as_terms
from warpframe.curves.templates import MESH, FixedShape, Template
from warpframe.errors import InputError, Mistakes, located
from warpframe.experiment.changes.digests import digest_of
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.declaring.cases import algorithm_name, without_folders
from warpframe.experiment.declaring.names import named_tables
from warpframe.experiment.declaring.sampler_tables import check_case_count
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.study import Plan, stream
from warpframe.registry.plugins import Plugin
from warpframe.sampling.sampler import Sampler, draw_paths
from warpframe.studies.base.calibrating import Calibrated
from warpframe.studies.base.repeated_study import RESERVED_NAMES, DeclaredSetting, RepeatedStudy
from warpframe.studies.base.replicates import STATUS, Setting
from warpframe.studies.base.sweeps import Tables
from warpframe.studies.registration import figures, summary
from warpframe.warps.blocks import require_memory
from warpframe.warps.grid import Array, Arrays, make_grid

_EXAMPLE_CURVES = 12
_SCORES = {
    "warp_error": "mean squared L2 error of the centred warps",
    "alignment_error": "spread of the aligned noiseless curves, over that before",
    "unregistered_error": "warp error of no registration",
}
_EXAMPLES = {
    "example_curve": "synthetic curve of the first replicate",
    "example_warp": "its true warp",
    "example_estimate": "its estimated warp",
}
_LABELS = {
    "template": "template",
    "amplitude": "standard deviation of the amplitude",
    "amplitude_terms": "number of independent heights along a curve",
    "noise": "standard deviation of the noise, over the template's range",
    "registration": "registration method",
    "path": "path number",
}
# The keywords of `Template.curves`. Each may be swept.
_SETTINGS = ("amplitude", "amplitude_terms", "noise")


def _levels(name: str, check: Callable[[str, Any], float], given: Any) -> float | tuple[float, ...]:
    """One level, or a sweep of them."""
    if not parameters.depth_of(given):
        return check(name, given)
    levels = sorted(check(name, level) for level in given)
    if not levels or len(set(levels)) < len(levels):
        raise InputError(f"{name} must list at least one level, and none twice; got {levels}")
    return tuple(levels)


def _levels_field(name: str, default: float, check: Callable[[str, Any], float]) -> Any:
    return attrs.field(default=default, converter=functools.partial(_levels, name, check))


@attrs.frozen(kw_only=True, eq=False)
class RegistrationStudy(RepeatedStudy):
    """Registration methods, scored on curves whose warps the samplers draw."""

    curves: int = parameters.count(30, least=2, most=10_000)
    replicates: int = parameters.count(20, most=10**6)
    grid: Array = attrs.field(default=DEFAULT_POINTS, converter=make_grid)
    amplitude: Any = _levels_field("amplitude", 0.0, as_level)
    amplitude_terms: Any = _levels_field("amplitude_terms", 1, as_terms)
    noise: Any = _levels_field("noise", 0.0, as_level)
    templates: Tables = attrs.field(factory=dict)
    methods: Tables = attrs.field(factory=dict)
    _templates: dict[str, Template] = attrs.field(init=False, factory=dict)
    _methods: dict[str, RegistrationMethod] = attrs.field(init=False, factory=dict)
    _method_tables: dict[str, str] = attrs.field(init=False, factory=dict)

    summary = staticmethod(summary.summary)
    sections = staticmethod(figures.sections)

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], folder: Path) -> Self:
        templates, methods, method_tables = {}, {}, {}
        with Mistakes() as mistakes:
            with mistakes.noted():
                study = super().from_keys(keys, folder)
            given = keys.get("templates") or {"two-peaks": "two-peaks"}
            for name, table in named_tables("templates", given, mistakes).items():
                with mistakes.noted(), located(f"templates.{name}"):
                    templates[name] = make_template(table, folder)
            for name, table in named_tables("methods", keys.get("methods", {}), mistakes).items():
                with mistakes.noted(), located(f"methods.{name}"):
                    for label, method in declare_methods(name, table, folder).items():
                        if label in methods:
                            raise InputError(f"two methods are labelled {label!r}")
                        methods[label], method_tables[label] = method, name
            if not keys.get("methods"):
                raise InputError("there is no method; add a table such as [methods.none]")
        study._templates.update(templates)
        study._methods.update(methods)
        study._method_tables.update(method_tables)
        crossed = math.prod(study.shape().values())
        check_case_count(len(study.cases) * crossed)
        study.limit_per_case("values of examples", crossed * _EXAMPLE_CURVES * study.grid.size)
        return study

    @classmethod
    def summary_rows(cls, archive: xr.DataTree) -> list[dict[str, Any]]:
        return summary.summary_rows(archive)

    def check(self) -> None:
        super().check()
        if self.grid.size < 5 or (self.grid[0], self.grid[-1]) != (0, 1):
            raise InputError("grid must run from 0 to 1, with at least 5 points")
        reserved = {*_SCORES, *_EXAMPLES, *_LABELS, *RESERVED_NAMES}
        for table in self.tables:
            fields = parameters.parameters_of(type(table.cases[0].sampler))
            if taken := sorted(fields.keys() & reserved):
                raise InputError(
                    f"samplers.{table.name}: the parameter {taken[0]!r} has a name that "
                    "registration studies use; rename it"
                )

    def described_keys(self) -> dict[str, Any]:
        keys = super().described_keys()
        if self.amplitude_terms == 1:  # as in the archives that were made before there was this key
            del keys["amplitude_terms"]
        return keys

    def identity(self) -> Any:
        shapes = []
        for name, template in self._templates.items():
            if isinstance(template, FixedShape):  # older archives are known by these values
                shapes.append([name, template(MESH).round(12).tolist()])
            else:
                shapes.append([name, template.description()])
        return [super().identity(), shapes, list(self._described_methods().items())]

    def pieces(self) -> list[Any]:
        return [*super().pieces(), *self._methods.values()]

    def code_used(self) -> list[type | Plugin]:
        return [*super().code_used(), *dict.fromkeys(map(type, self._methods.values()))]

    def plan(self) -> Plan:
        *settings, methods = self._axes().values()
        examples = 8 * _EXAMPLE_CURVES * self.grid.size * (2 + len(methods))
        crossed = list(itertools.product(*settings))
        scores = len(methods) * self.replicates * (STATUS.itemsize + 8 * len(_SCORES))
        cases = self.plan_of(len(crossed) * (examples + scores))
        columns = [*cases.columns, "template", *_SETTINGS, "registrations"]
        calls = len(methods) * self.replicates
        rows = [[*case, *setting, calls] for case in cases.rows for setting in crossed]
        return Plan(columns, rows, cases.size)

    def run(self, runner: Runner, seed: int, inputs: Inputs) -> dict[str, Group]:
        require_memory(16 * self.curves * self.grid.size, "one replicate", "draw fewer curves")
        return super().run(runner, seed, inputs)

    def axes(self) -> Mapping[str, Sequence[Any]]:
        fixed = [name for name in _SETTINGS if not isinstance(getattr(self, name), tuple)]
        return {name: labels for name, labels in self._axes().items() if name not in fixed}

    def settings(self, of: Calibrated, seed: int) -> Iterator[DeclaredSetting]:
        # The curves' stream knows the sampler's case alone, so all else is compared on the same
        # warps, heights and noise.
        streams = functools.partial(stream, seed, digest_of(of.case.description()))
        templates = {name: each.description() for name, each in self._templates.items()}
        for point in parameters.crossed(self._axes()):
            name, label = point["template"], point["registration"]
            template, method = self._templates[name], self._methods[label]
            levels = {key: point[key] for key in _SETTINGS}
            setting = _Registering(
                of.sampler, self.curves, self.grid, template, levels, method, streams
            )
            swept = [f"{key}={levels[key]:g}" for key in levels if key in self.shape()]
            # A method's label is left out, since it changes when a parameter becomes a sweep.
            of_curves = [self.curves, name, templates[name], levels]
            table, algorithm = self._method_tables[label], algorithm_name(type(method))
            of_method = [table, algorithm, without_folders(method)]
            code = {f"the template `{name}`": template, f"the method `{table}`": method}
            shown = ", ".join([name, *swept, f"methods.{label}"])
            yield DeclaredSetting(setting, shown, [of_curves, of_method], code)

    def label(self, dataset: xr.Dataset, dims: dict[str, int], states: Sequence[Arrays]) -> None:
        labels = {name: np.array(values) for name, values in self._axes().items()}
        labels["amplitude_terms"] = labels["amplitude_terms"].astype(np.int32)
        labels["path"] = np.arange(min(self.curves, _EXAMPLE_CURVES), dtype=np.int32)
        for name, values in labels.items():
            about = {"long_name": _LABELS[name]}
            if values.dtype.kind != "U":
                about["units"] = "1"
            is_fixed = name in _SETTINGS and name not in dims
            dataset.coords[name] = ((), values[0], about) if is_fixed else (name, values, about)
        for name, meaning in _EXAMPLES.items():
            shape = (*dims.values(), -1, self.grid.size)
            values = np.reshape([state[name] for state in states], shape)
            about = {"long_name": meaning, "units": "1"}
            variable = xr.Variable((*dims, "path", "t"), values, about)
            is_shared = name != "example_estimate"  # by all the methods
            dataset[name] = variable.isel(registration=0) if is_shared else variable
        templates = {name: each.description() for name, each in self._templates.items()}
        dataset.attrs["methods"] = as_json(self._described_methods())
        dataset.attrs["templates"] = as_json(templates)

    def long_name(self, score: str) -> str:
        return _SCORES[score]

    def _axes(self) -> dict[str, list[Any]]:
        levels = {name: np.atleast_1d(getattr(self, name)).tolist() for name in _SETTINGS}
        return {"template": list(self._templates), **levels, "registration": list(self._methods)}

    def _described_methods(self) -> dict[str, Any]:
        return {
            label: {"algorithm": algorithm_name(type(each)), **parameters.describe_parameters(each)}
            for label, each in self._methods.items()
        }


@attrs.frozen(eq=False)
class _Registering(Setting):
    """One method on one kind of curves."""

    examples = tuple(_EXAMPLES)

    sampler: Sampler
    size: int
    grid: Array
    template: Template
    levels: Mapping[str, Any]
    method: RegistrationMethod
    streams: "functools.partial[np.random.Generator]"

    def prepare(self) -> None:
        require_libraries(type(self.method))

    def run(self, number: int) -> Arrays:
        curves, true = self._draw(number)
        found, seconds = call_method(self.method, curves, self.grid, self.streams(number, 1))
        errors = {
            "warp_error": warp_error(found, true, self.grid),
            "alignment_error": alignment_error(found, true, self.grid, self.template),
            "seconds": seconds,
        }
        return self._scores(number, errors, curves, true, found)

    def scores_of_failure(self, number: int) -> Arrays:
        # If it was the sampler or the template that failed, it does so again, and stops the run.
        curves, true = self._draw(number)
        errors = {"warp_error": np.nan, "alignment_error": np.nan}
        return self._scores(number, errors, curves, true, np.full_like(true, np.nan))

    def _draw(self, number: int) -> tuple[Array, Array]:
        rng = self.streams(number, 0)
        true = draw_paths(self.sampler, self.size, self.grid, rng)
        return self.template.curves(true, self.grid, rng, **self.levels), true

    def _scores(
        self, number: int, errors: Mapping[str, float], curves: Array, true: Array, found: Array
    ) -> Arrays:
        unregistered = warp_error(np.tile(self.grid, (self.size, 1)), true, self.grid)
        scores = {name: np.asarray(error) for name, error in errors.items()}
        scores["unregistered_error"] = np.asarray(unregistered)
        if number == 0:
            for name, values in zip(_EXAMPLES, (curves, true, found), strict=True):
                scores[name] = values[:_EXAMPLE_CURVES]
        return scores
