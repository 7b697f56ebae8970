"""What registration and trial studies share: each setting is repeated, and its scores are kept."""

import functools
import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import xarray as xr

from warpframe import parameters
from warpframe.archive.case_parameters import choose_case, choose_group
from warpframe.archive.writing import Group, Streamed
from warpframe.diagnostics.summary import label_diagnostics
from warpframe.errors import InputError
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.declaring.sampler_tables import SamplerTable
from warpframe.experiment.execution.earlier_work import EarlierWork
from warpframe.experiment.execution.jobs import Job, numbered_tasks
from warpframe.experiment.execution.ledger import Destination
from warpframe.experiment.execution.runner import Runner
from warpframe.global_state import on_one_thread, unsilenced
from warpframe.studies.base.calibrating import Calibrated, apply_calibration, calibration_job
from warpframe.studies.base.labels import label_array, label_attributes, label_cases, stack_cases
from warpframe.studies.base.replicates import (
    NO_TRUTH,
    STATUS,
    ReplicateJob,
    ScoreTypes,
    Setting,
    missing_score,
)
from warpframe.studies.base.room import require_room_for_scores
from warpframe.studies.base.score_columns import split_column
from warpframe.studies.base.sweeps import SweepStudy
from warpframe.warps.grid import Arrays

STATUS_ATTRIBUTES: dict[str, dict[str, Any]] = {
    "seconds": {"long_name": "time that the replicate took", "units": "s"},
    "failed": {
        "long_name": "whether the replicate failed",
        "dtype": "bool",  # so that xarray reads it back as true or false
        "flag_values": np.array([0, 1], np.int8),
        "flag_meanings": "finished failed",
    },
    "message": {"long_name": "why the replicate failed"},
}
RESERVED_NAMES = {*STATUS_ATTRIBUTES, "message_length", "traceback", "replicate", "t"}
_TRUTH_ATTRIBUTES = {
    "_FillValue": np.int8(NO_TRUTH),
    "flag_values": np.array([0, 1], np.int8),
    "flag_meanings": "false true",
}


@attrs.frozen
class DeclaredSetting:
    """A setting, with its name beside that of its case, and what decides it beyond the case."""

    setting: Setting
    label: str
    decided_by: Any
    code: Mapping[str, object]


@attrs.frozen(kw_only=True, eq=False)
class RepeatedStudy(SweepStudy):
    """A study that crosses its cases with axes of its own, and repeats each such setting."""

    has_replicates = True

    replicates: int
    timeout: float | None = parameters.number(None, above=0)

    def described_keys(self) -> dict[str, Any]:
        keys = super().described_keys()
        if self.timeout is None:  # as in the archives that were made before there was this key
            del keys["timeout"]
        return keys

    @abstractmethod
    def axes(self) -> Mapping[str, Sequence[Any]]:
        """The labels along the study's own dimensions."""

    def shape(self) -> dict[str, int]:
        """The sizes of those dimensions."""
        return {name: len(labels) for name, labels in self.axes().items()}

    @abstractmethod
    def settings(self, of: Calibrated, seed: int) -> Iterator[DeclaredSetting]:
        """The settings of one case, in the order of an array of the study's `shape`."""

    @abstractmethod
    def label(self, dataset: xr.Dataset, dims: dict[str, int], states: Sequence[Arrays]) -> None:
        """Add the study's own coordinates, attributes and examples to the dataset of a group."""

    def long_name(self, score: str) -> str:
        """What a score is, in words."""
        return score

    def check_results(self, jobs: Sequence[ReplicateJob], runner: Runner) -> None:
        """Refuse results that are of no use."""

    def jobs_of(self, cases: Sequence[Calibrated], inputs: Inputs, seed: int) -> list[ReplicateJob]:
        shape, score_types, jobs = self.shape(), ScoreTypes(), []
        for each in cases:
            settings = self.settings(each, seed)
            for index, declared in zip(np.ndindex(*shape.values()), settings, strict=True):
                position = {**each.case.place.position, **dict(zip(shape, index, strict=True))}
                job = ReplicateJob(
                    label=f"{each.case}, {declared.label}",
                    tasks=numbered_tasks(declared.setting.run, self.replicates),
                    key=each.case.key(inputs, self.grid, declared.decided_by, code=declared.code),
                    place=Destination(each.case.table, position),
                    setting=declared.setting,
                    timeout=self.timeout,
                    score_types=score_types,
                )
                jobs.append(job)
        return jobs

    def replayable_jobs(self, inputs: Inputs, seed: int, earlier: EarlierWork) -> Sequence[Job]:
        return [*super().replayable_jobs(inputs, seed, earlier), *self.jobs(inputs, seed, earlier)]

    def replay(
        self,
        inputs: Inputs,
        seed: int,
        earlier: EarlierWork,
        number: int,
        group: str | None,
        case: Mapping[str, Any],
    ) -> dict[str, Any]:
        if number >= self.replicates:
            raise InputError(f"replicate must be from 0 to {self.replicates - 1:,}, got {number:,}")
        tables = {table.name: table for table in self.tables}
        table = tables[choose_group(list(tables), group)]
        labels = [each.labels() for each in table.cases]
        axes = {dim: list(dict.fromkeys(each[dim] for each in labels)) for dim in table.shape}
        coords = {dim: label_array([*values]) for dim, values in {**axes, **self.axes()}.items()}
        shape = [len(values) for values in coords.values()]
        places = xr.DataArray(np.arange(math.prod(shape)).reshape(shape), coords, list(coords))
        case_at, setting_at = divmod(int(choose_case(places, case)), places.size // len(labels))
        chosen, found = table.cases[case_at], {}
        if chosen.matching:
            job = calibration_job(chosen, inputs, seed)
            found = best.state if (best := earlier.best(job)) else on_one_thread(job.tasks[0])
        calibrated = Calibrated(chosen, apply_calibration(chosen.sampler, found))
        setting = list(self.settings(calibrated, seed))[setting_at].setting
        setting.prepare()
        with unsilenced():
            scores = on_one_thread(lambda: setting.run(number))
        setting.scores(scores)  # which refuses what a run would refuse
        return {
            name: value.item() if isinstance(value, np.ndarray) and not value.shape else value
            for name, value in scores.items()
            if name not in setting.examples
        }

    def run(self, runner: Runner, seed: int, inputs: Inputs) -> dict[str, Group]:
        cases = self.calibrated(runner, seed, inputs)
        jobs = self.jobs_of(cases, inputs, seed)
        by_key = {job.key: job for job in jobs}
        jobs = [by_key[job.key] for job in jobs]  # settings that are the same work share one job
        check_room_once = functools.cache(lambda: require_room_for_scores(jobs, runner))
        for job in jobs:
            job.check_room = check_room_once
        states = runner.run("replicating", jobs)
        self.check_results(jobs, runner)
        remaining_jobs, remaining_states, groups = iter(jobs), iter(states), {}
        for table, own_cases in self.by_table(cases):
            count = len(own_cases) * math.prod(self.shape().values())
            own_jobs = list(itertools.islice(remaining_jobs, count))
            own_states = list(itertools.islice(remaining_states, count))
            groups[table.name] = self._group(table, own_cases, own_jobs, own_states)
        return groups

    def _group(
        self,
        table: SamplerTable,
        cases: Sequence[Calibrated],
        jobs: Sequence[ReplicateJob],
        states: Sequence[Arrays],
    ) -> Group:
        dims = table.shape | self.shape()
        calibration = stack_cases(table, [each.variables for each in cases])
        dataset = label_diagnostics(calibration, self.grid, (), [*table.shape])
        dataset = dataset.drop_vars("probability")
        numbers = np.arange(self.replicates, dtype=np.int32)
        about = {"long_name": "replicate number", "units": "1"}
        dataset.coords["replicate"] = ("replicate", numbers, about)
        tracebacks = np.reshape([state["traceback"] for state in states], [*dims.values()])
        about = {"long_name": "traceback of the first replicate that failed"}
        dataset["traceback"] = ([*dims], tracebacks, about)
        self.label(dataset, dims, states)
        dataset = label_cases(dataset, table, cases)

        types = {name: STATUS[name] for name in STATUS_ATTRIBUTES}
        streamed = []
        for column, dtype in ((jobs[0].score_types.types or {}) | types).items():
            name, coordinate = split_column(column)
            for dim, labels in coordinate.items():
                values = label_array(labels)
                dataset.coords[dim] = (dim, values, label_attributes(dim, None, values))
            along = [*coordinate] or (["t"] if dtype.shape else [])
            own_dims = (*dims, "replicate", *along)
            pieces = _pieces(column, dtype, dims, jobs)
            about = self._attributes(name, dtype)
            streamed.append(Streamed(name, own_dims, dtype.base.str[1:], about, pieces))
        return Group(dataset, streamed)

    def _attributes(self, name: str, dtype: np.dtype[Any]) -> dict[str, Any]:
        if name in STATUS_ATTRIBUTES:
            return STATUS_ATTRIBUTES[name]
        about = _TRUTH_ATTRIBUTES if dtype == np.int8 else {"units": "1"}
        return {"long_name": self.long_name(name), **about}


def _pieces(
    name: str, dtype: np.dtype[Any], dims: Mapping[str, int], jobs: Sequence[ReplicateJob]
) -> Iterator[tuple[Any, Any]]:
    for index, job in zip(np.ndindex(*dims.values()), jobs, strict=True):
        start = 0
        for rows in job.rows(only=split_column(name)[0]):
            # Rows that all failed may lack the score, or hold it in the type of another study.
            if name in (rows.dtype.names or ()) and rows.dtype[name] == dtype:
                values = rows[name].copy()
            else:
                values = np.stack([missing_score(dtype)] * len(rows))
            yield (*index, slice(start, start + len(rows))), values
            start += len(rows)
