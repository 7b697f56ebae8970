"""The simulation study: draw each case's paths, and diagnose them as they pass."""

import copy
import functools
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import attrs
import numpy as np
import xarray as xr

from warpframe import parameters
from warpframe.archive.writing import Group, Streamed
from warpframe.calibration.driving_target import requested_target
from warpframe.diagnostics.accumulator import (
    Accumulator,
    Measured,
    measure,
    merge_measured,
    rows_per_block,
)
from warpframe.diagnostics.quantiles import ENOUGH_ROWS
from warpframe.diagnostics.shape import shape_times
from warpframe.diagnostics.summary import (
    extra_diagnostics,
    finalize_diagnostics,
    label_diagnostics,
    warn_if_not_finite,
)
from warpframe.diagnostics.theory import theory_of
from warpframe.experiment.changes.digests import digest_of
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.declaring.cases import Case
from warpframe.experiment.declaring.sampler_tables import SamplerTable
from warpframe.experiment.execution.earlier_work import EarlierWork
from warpframe.experiment.execution.jobs import BULK, Job, numbered_tasks
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.study import Plan, stream
from warpframe.registry.hooks import Diagnostic
from warpframe.registry.plugins import Plugin
from warpframe.report.case_table import SECONDS_PER_PATH
from warpframe.sampling.sampler import Sampler, fill_block
from warpframe.studies.base import two_paths
from warpframe.studies.base.calibrating import Calibrated
from warpframe.studies.base.labels import label_cases, stack_cases
from warpframe.studies.base.sweeps import SweepStudy
from warpframe.studies.simulation import report
from warpframe.warps.blocks import block_rows, require_memory
from warpframe.warps.ensemble import WARP_ATTRIBUTES
from warpframe.warps.grid import Array, Arrays

_CURVES_PER_CASE = 17
_SECONDS = "seconds"  # the one result that differs from run to run
_LEAST_TASKS, _MOST_BLOCKS_IN_A_TASK = 128, 64


@attrs.frozen(kw_only=True, eq=False)
class Simulation(SweepStudy):
    """Ensembles and their diagnostics."""

    paths: int = parameters.count(1000, most=10**9)
    store_paths: bool = parameters.flag(True)
    dtype: str = parameters.choice("float64", ("float64", "float32"))
    compression: int = parameters.count(0, least=0, most=9)

    summary = staticmethod(report.summary)
    sections = staticmethod(report.sections)

    def code_used(self) -> list[type | Plugin]:
        measuring = (by for case in self.cases for by in extra_diagnostics(case.sampler).values())
        return [*super().code_used(), *dict.fromkeys(measuring)]

    def plan(self) -> Plan:
        stored = self.paths if self.store_paths else 0
        paths = stored * (self.grid.size * np.dtype(self.dtype).itemsize)
        numbers = _CURVES_PER_CASE * self.grid.size + shape_times(self.grid).size ** 2
        plan = self.plan_of(paths + 8 * numbers)
        return attrs.evolve(plan, size=plan.size + 4 * stored * len(self.tables))

    def jobs_of(self, cases: Sequence[Calibrated], inputs: Inputs, seed: int) -> Sequence[Job]:
        return [self._draws(each, seed).drawing_job(inputs, theory={}) for each in cases]

    def replayable_jobs(self, inputs: Inputs, seed: int, earlier: EarlierWork) -> Sequence[Job]:
        return [*super().replayable_jobs(inputs, seed, earlier), *self._measuring_jobs(inputs)]

    def _measuring_jobs(self, inputs: Inputs) -> list[Job]:
        """A job that measures two paths, for each case and each diagnostic of the user's."""
        jobs = []
        for case in self.cases:
            for extra, plugin in extra_diagnostics(case.sampler).items():
                if not plugin.is_built_in:
                    key = case.key(inputs, two_paths.STAGE, extra.name, code=_code({extra: plugin}))
                    work = functools.partial(two_paths.two_paths_digest, case.sampler, extra)
                    jobs.append(two_paths.TwoPathsJob.of(str(case), work, key, case.place, None))
        return jobs

    def run(self, runner: Runner, seed: int, inputs: Inputs) -> dict[str, Group]:
        if self.store_paths:  # an open archive holds the paths' numbers in memory
            advice = "set store_paths = false, or draw fewer"
            require_memory(2 * self.paths * len(self.tables), "numbering the paths", advice)
        runner.run(two_paths.STAGE, self._measuring_jobs(inputs))
        cases = self.calibrated(runner, seed, inputs)
        draws = [self._draws(each, seed) for each in cases]
        theories = runner.run("theory", [each.theory_job(inputs) for each in draws])
        jobs = [each.drawing_job(inputs, t) for each, t in zip(draws, theories, strict=True)]
        results = runner.run("drawing", jobs)
        drawn = [
            _Drawn(case, own.extras, result, self._blocks(runner, job))
            for case, own, job, result in zip(cases, draws, jobs, results, strict=True)
        ]
        return {table.name: self._group(table, own) for table, own in self.by_table(drawn)}

    def _draws(self, of: Calibrated, seed: int) -> "_Draws":
        dtype = self.dtype if self.store_paths else None
        extras = [*extra_diagnostics(of.sampler)]
        return _Draws(of.sampler, extras, of.case, self.grid, self.paths, dtype, seed)

    def _blocks(self, runner: Runner, job: Job) -> Iterator[tuple[slice, Any]]:
        """A job's paths in blocks, from the archive that is being updated or from a checkpoint."""
        stored = runner.earlier.stored(job.key)
        for rows in block_rows(self.paths, rows_per_block(self.grid)):
            if stored is not None:
                yield rows, stored.read("warp", rows)
                continue
            row_type = np.dtype((self.dtype, self.grid.size))
            file, count = runner.checkpoint(job).bulk_file, rows.stop - rows.start
            yield rows, np.fromfile(file, row_type, count, offset=rows.start * row_type.itemsize)

    def _group(self, table: SamplerTable, drawn: Sequence["_Drawn"]) -> Group:
        extras = [extra for each in drawn for extra in each.extras]
        variables = stack_cases(table, [each.variables | each.of.variables for each in drawn])
        for index, each in zip(np.ndindex(*table.shape.values()), drawn, strict=True):
            # The runner keeps these results to the end. As views, they take no memory twice.
            each.variables.update({name: variables[name][*index, ...] for name in each.variables})
        timings = {SECONDS_PER_PATH: (variables.pop(_SECONDS).ravel() / self.paths).tolist()}
        warn_if_not_finite(extras, {str(each.of.case): each.variables for each in drawn})
        taken = parameters.parameters_of(type(table.cases[0].sampler))
        dataset = label_diagnostics(variables, self.grid, extras, [*table.shape], taken)
        dataset = label_cases(dataset, table, [each.of for each in drawn])
        if not self.store_paths:
            return Group(dataset, timings=timings)
        numbers = np.arange(self.paths, dtype=np.int32)
        path = xr.Variable("path", numbers, {"long_name": "path number", "units": "1"})
        pieces = (
            ((*index, rows), values)
            for index, each in zip(np.ndindex(*table.shape.values()), drawn, strict=True)
            for rows, values in each.blocks
        )
        dims = (*table.shape, "path", "t")
        warp = Streamed("warp", dims, self.dtype, WARP_ATTRIBUTES, pieces, self.compression)
        return Group(dataset.assign_coords(path=path), [warp], timings)


def _code(extras: Mapping[Diagnostic, Plugin]) -> dict[str, object]:
    """The code of some diagnostics. That of warpframe's own counts by its version."""
    return {
        f"the diagnostic `{extra.name}`": None if plugin.is_built_in else extra.measure
        for extra, plugin in extras.items()
    }


@attrs.frozen
class _Drawn:
    """The results of one case. Its paths are read only when the archive is written."""

    of: Calibrated
    extras: list[Diagnostic]
    variables: Arrays
    blocks: Iterator[tuple[slice, Any]]


@attrs.frozen
class _Draws:
    """The work on one case. `sampler` is the case's own, or what calibration made of it."""

    sampler: Sampler
    extras: list[Diagnostic]
    case: Case
    grid: Array
    paths: int
    dtype: str | None
    seed: int

    def theory_job(self, inputs: Inputs) -> Job:
        task = functools.partial(theory_of, self.sampler, self.grid)
        key = self.case.key(inputs, "theory", self.grid)
        return Job(str(self.case), [task], key=key, place=self.case.place)

    def drawing_job(self, inputs: Inputs, theory: Arrays) -> Job:
        target = requested_target(self.case.sampler)(self.grid)
        block_count = math.ceil(self.paths / rows_per_block(self.grid))
        per_task = self._blocks_per_task(block_count)
        stream_key = digest_of(self.case.description())
        work = functools.partial(self._task, stream_key, target, range(block_count), per_task)

        def fold(state: Arrays, result: Arrays) -> Arrays:
            total = Accumulator.unpack(state).merge(Accumulator.unpack(result))
            return total.pack() | {_SECONDS: state[_SECONDS] + result[_SECONDS]}

        def finish(state: Arrays) -> Arrays:
            total = Accumulator.unpack(state)
            found = finalize_diagnostics(total, self.grid, target, theory, self.extras)
            return found | {_SECONDS: state[_SECONDS]}

        extras = extra_diagnostics(self.case.sampler)
        measures = [[each.name, each.statistic, each.curve, str(each.exact)] for each in extras]
        key = self.case.key(inputs, self.grid, self.paths, self.dtype, measures, code=_code(extras))
        tasks = numbered_tasks(work, math.ceil(block_count / per_task))
        return Job(str(self.case), tasks, fold, finish, key=key, place=self.case.place)

    def _blocks_per_task(self, block_count: int) -> int:
        """The runner works by the task, so a long run that stores no paths has longer tasks."""
        if self.dtype:
            return 1
        most = np.clip(block_count // _LEAST_TASKS, 1, _MOST_BLOCKS_IN_A_TASK)
        return int(2 ** int(math.log2(most)))  # a power of two, as the quantile sketch merges

    def _task(self, key: str, target: Array, blocks: range, per_task: int, number: int) -> Arrays:
        rows, first = rows_per_block(self.grid), number * per_task
        room = np.empty((min(rows, self.paths), self.grid.size))
        sketched = first * rows < ENOUGH_ROWS  # all of a task's blocks, or none
        total, seconds = None, 0.0
        for index in blocks[first : first + per_task]:
            paths = room[: self.paths - index * rows]
            measured, taken = self._fill(paths, stream(self.seed, key, index))
            seconds += taken
            block = Accumulator.of(paths, self.grid, target, measured, sketched=sketched)
            total = total.merge(block) if total else block
        bulk = {BULK: paths.astype(self.dtype, copy=False)} if self.dtype else {}
        return cast(Accumulator, total).pack() | {_SECONDS: np.array(seconds)} | bulk

    def _fill(self, paths: Array, rng: np.random.Generator) -> tuple[Measured, float]:
        """Draw into `paths`. Give the plugins' measurements, and the seconds of drawing alone."""
        measurements, seconds = [], 0.0
        for rows in block_rows(len(paths), self.sampler.block_size(self.grid)):
            before = copy.deepcopy(rng) if self.extras else None
            start = time.perf_counter()
            block = fill_block(self.sampler, paths[rows], self.grid, rng)
            seconds += time.perf_counter() - start
            measurements.append(measure(self.extras, block, self.grid, before))
        return functools.reduce(merge_measured, measurements), seconds
