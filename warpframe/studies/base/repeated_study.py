"""What registration and trial studies share: each setting is repeated, and its scores are kept."""

import functools
import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import xarray as xr

from warpframe import parameters
from warpframe.archive.writing import Group, Streamed
from warpframe.diagnostics.summary import label_diagnostics
from warpframe.errors import InputError
from warpframe.experiment.changes.work_keys import Inputs, work_key
from warpframe.experiment.declaring.sampler_tables import SamplerTable
from warpframe.experiment.execution.isolation import CAN_ISOLATE
from warpframe.experiment.execution.jobs import numbered_tasks
from warpframe.experiment.execution.ledger import Destination
from warpframe.experiment.execution.runner import Runner
from warpframe.studies.base.calibrating import Calibrated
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


@attrs.frozen(kw_only=True, eq=False)
class RepeatedStudy(SweepStudy):
    """A study that crosses its cases with axes of its own, and repeats each such setting."""

    replicates: int
    timeout: float | None = parameters.number(None, above=0)

    def check(self) -> None:
        super().check()
        if self.timeout is not None and not CAN_ISOLATE:
            raise InputError("timeout needs a system that can fork a process, such as Linux")

    def described_keys(self) -> dict[str, Any]:
        keys = super().described_keys()
        if self.timeout is None:  # as in the archives that were made before there was this key
            del keys["timeout"]
        return keys

    @abstractmethod
    def shape(self) -> dict[str, int]:
        """The sizes of the study's own dimensions."""

    @abstractmethod
    def try_out(self, inputs: Inputs) -> None:
        """Have `inputs` call the user's code on a small fixed input."""

    @abstractmethod
    def settings(self, of: Calibrated, inputs: Inputs, seed: int) -> Iterator[DeclaredSetting]:
        """The settings of one case, in the order of an array of the study's `shape`."""

    @abstractmethod
    def label(self, dataset: xr.Dataset, dims: dict[str, int], states: Sequence[Arrays]) -> None:
        """Add the study's own coordinates, attributes and examples to the dataset of a group."""

    def long_name(self, score: str) -> str:
        """What a score is, in words."""
        return score

    def check_results(self, jobs: Sequence[ReplicateJob], runner: Runner) -> None:
        """Refuse results that are of no use."""

    def jobs_of(
        self, cases: Sequence[Calibrated], inputs: Inputs, seed: int, folder: Path = Path()
    ) -> list[ReplicateJob]:
        self.try_out(inputs)
        shape, score_types, jobs = self.shape(), ScoreTypes(), []
        for each in cases:
            case_key = each.case.key(inputs, self.grid)
            settings = self.settings(each, inputs, seed)
            for index, declared in zip(np.ndindex(*shape.values()), settings, strict=True):
                position = {**each.case.place.position, **dict(zip(shape, index, strict=True))}
                job = ReplicateJob(
                    label=f"{each.case}, {declared.label}",
                    tasks=numbered_tasks(declared.setting.run, self.replicates),
                    key=work_key(case_key, declared.decided_by),
                    place=Destination(each.case.table, position),
                    setting=declared.setting,
                    timeout=self.timeout,
                    score_types=score_types,
                    folder=folder,
                )
                jobs.append(job)
        return jobs

    def run(self, runner: Runner, seed: int, inputs: Inputs) -> dict[str, Group]:
        cases = self.calibrated(runner, seed, inputs)
        jobs = self.jobs_of(cases, inputs, seed, runner.folder)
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
