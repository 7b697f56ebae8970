"""The trial study: a user's replicate, repeated for each sampler, target and setting."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np
import xarray as xr

from warpframe import parameters
from warpframe.archive.provenance import as_json
from warpframe.curves.methods import require_libraries
from warpframe.curves.registration_method import RegistrationMethod
from warpframe.errors import InputError, Mistakes, RunError, located
from warpframe.experiment.changes.digests import digest_of, parts_of
from warpframe.experiment.declaring.cases import algorithm_name, without_folders
from warpframe.experiment.declaring.sampler_tables import check_case_count
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.study import Plan, stream
from warpframe.pluggable import Pluggable
from warpframe.registry.plugins import Plugin
from warpframe.report.tracebacks import replay_advice
from warpframe.sampling.sampler import Sampler
from warpframe.studies.base.calibrating import Calibrated
from warpframe.studies.base.keywords import warn_of_keywords
from warpframe.studies.base.labels import label_array, label_attributes
from warpframe.studies.base.repeated_study import RESERVED_NAMES, DeclaredSetting, RepeatedStudy
from warpframe.studies.base.replicates import STATUS, ReplicateJob, Setting
from warpframe.studies.base.score_columns import coordinates_of
from warpframe.studies.base.sweeps import Tables
from warpframe.studies.trial import figures, summary
from warpframe.studies.trial.identical import warn_if_identical
from warpframe.studies.trial.scores import as_scores, require_free_names
from warpframe.studies.trial.trial import Trial
from warpframe.studies.trial.trial_table import TrialTable
from warpframe.warps.grid import Array, Arrays, make_grid

_ARCHIVE_NAMES = {
    *RESERVED_NAMES,
    *("sampler", "target", "path", "probability", "path_count", "match_mean", "match_variance"),
    *("driving_warp", "mean_residual", "variance_residual"),
}
_SCORES_IN_A_PLAN = 4


@attrs.frozen(kw_only=True, eq=False)
class TrialStudy(RepeatedStudy):
    """A trial, repeated on the warps that the samplers draw."""

    replicates: int = parameters.count(100, most=10**7)
    grid: Array = attrs.field(default=101, converter=make_grid)
    trial: Tables = attrs.field(factory=dict)
    _table: TrialTable = attrs.field(init=False)

    summary = staticmethod(summary.summary)
    sections = staticmethod(figures.sections)

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], folder: Path) -> Self:
        with Mistakes() as mistakes:
            with mistakes.noted():
                study = super().from_keys(keys, folder)
            with located("trial"):
                table = TrialTable.declare(keys.get("trial", {}), folder)
        object.__setattr__(study, "_table", table)
        check_case_count(len(study.cases) * len(table.trials))
        if taken := sorted(table.sweeps.keys() & study._names_in_use()):
            raise InputError(
                f"trial: the field {taken[0]!r} cannot be swept, since the archive has that name "
                "for a sampler's parameter or for its own use; rename the field"
            )
        for each in study.tables:
            fields = parameters.parameters_of(type(each.cases[0].sampler))
            if taken := sorted(fields.keys() & RESERVED_NAMES):
                raise InputError(
                    f"samplers.{each.name}: the parameter {taken[0]!r} has a name that trial "
                    "studies use; rename it"
                )
        warn_of_keywords(table.sweeps, "trial")
        return study

    @classmethod
    def summary_rows(cls, archive: xr.DataTree) -> list[dict[str, Any]]:
        return summary.summary_rows(archive)

    def identity(self) -> Any:
        trials = [_description(trial) for trial in self._table.trials]
        return [super().identity(), list(self._table.sweeps), trials]

    def pieces(self) -> list[Any]:
        return [*super().pieces(), *self._table.trials]

    def code_used(self) -> list[type | Plugin]:
        parts = [part for _, part in parts_of(self._table.trials) if isinstance(part, Pluggable)]
        return [*super().code_used(), *dict.fromkeys(map(type, parts))]

    def plan(self) -> Plan:
        # The scores are not known before the run, so the size counts a few numbers.
        per_setting = self.replicates * (STATUS.itemsize + 8 * _SCORES_IN_A_PLAN)
        cases = self.plan_of(len(self._table.trials) * per_setting)
        points = [list(point.values()) for point in parameters.crossed(self._table.labels())]
        rows = [[*case, *point, self.replicates] for case in cases.rows for point in points]
        return Plan([*cases.columns, *self._table.sweeps, "replicates"], rows, cases.size)

    def axes(self) -> Mapping[str, Sequence[Any]]:
        return self._table.labels()

    def settings(self, of: Calibrated, seed: int) -> Iterator[DeclaredSetting]:
        # The stream knows the sampler's case alone, so settings share their random numbers.
        streams = functools.partial(stream, seed, digest_of(of.case.description()))
        taken = self._names_in_use() | self._table.sweeps.keys()
        for title, trial in zip(self._table.titles(), self._table.trials, strict=True):
            setting = _TrialSetting(trial, of.sampler, self.grid, streams, taken)
            code = {f"the trial `{algorithm_name(type(trial))}`": trial}
            yield DeclaredSetting(setting, title, _description(trial), code)

    def check_results(self, jobs: Sequence[ReplicateJob], runner: Runner) -> None:
        if (types := jobs[0].score_types.types) is not None:
            require_free_names(types, self._names_in_use() | self._table.sweeps.keys())
            warn_of_keywords(coordinates_of(types), "the coordinates of the scores")
            warn_if_identical(jobs)
            return
        first_traceback = runner.checkpoint(jobs[0]).state["traceback"].item()
        for job in jobs:  # so that the next run tries again, whatever was mended
            runner.checkpoint(job).discard()
        first, labels = self.cases[0], {name: each[0] for name, each in self.axes().items()}
        output = runner.folder.with_suffix("")
        advice = replay_advice(output, first_traceback, first.table, first.labels() | labels)
        lines = [
            f"every replicate failed. The first was of {jobs[0].label}:",
            first_traceback,
            advice,
        ]
        raise RunError("\n".join(lines))

    def label(self, dataset: xr.Dataset, dims: dict[str, int], states: Sequence[Arrays]) -> None:
        cls = type(self._table.trials[0])
        for name, labels in self._table.labels().items():
            values = label_array(labels)
            about = label_attributes(name, parameters.parameters_of(cls)[name], values)
            dataset.coords[name] = (name, values, about)
        dataset.attrs["trial"] = algorithm_name(cls)
        dataset.attrs["trial_parameters"] = as_json(self._table.fixed())
        dataset.attrs["trial_sweeps"] = as_json(self._table.sweeps)

    def _names_in_use(self) -> set[str]:
        names = set(_ARCHIVE_NAMES)
        for table in self.tables:
            names |= parameters.parameters_of(type(table.cases[0].sampler)).keys()
        return names


@attrs.frozen(eq=False)
class _TrialSetting(Setting):
    """One trial with one sampler. No score may have one of the names that are `taken`."""

    trial: Trial
    sampler: Sampler
    grid: Array
    streams: Callable[[int], np.random.Generator]
    taken: set[str]

    def prepare(self) -> None:
        for _, part in parts_of(self.trial):
            if isinstance(part, RegistrationMethod):
                require_libraries(type(part))

    def run(self, number: int) -> Any:
        return self.trial.run(self.sampler, self.grid.copy(), self.streams(number))

    def scores(self, returned: Any) -> Arrays:
        scores = as_scores(returned, self.grid)
        require_free_names(scores, self.taken)
        return scores


def _description(trial: Trial) -> list[Any]:
    return [algorithm_name(type(trial)), without_folders(trial)]
