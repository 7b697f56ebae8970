"""The estimator study: sample and estimate, again and again."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np
import xarray as xr

from warpframe import parameters
from warpframe.archive.writing import Group
from warpframe.calibration.driving_target import requested_target
from warpframe.diagnostics.accumulator import rows_per_block
from warpframe.diagnostics.summary import LONG_NAMES
from warpframe.errors import InputError
from warpframe.experiment.changes.digests import digest_of
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.declaring.sampler_tables import SamplerTable
from warpframe.experiment.execution.checkpoints import Checkpoint
from warpframe.experiment.execution.jobs import Earlier, Job, numbered_tasks
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.study import Plan, stream
from warpframe.fitting.estimation import estimate_theta
from warpframe.sampling.sampler import Sampler, draw_paths
from warpframe.studies.base.calibrating import Calibrated
from warpframe.studies.base.labels import label_cases, stack_cases
from warpframe.studies.base.sweeps import SweepStudy
from warpframe.studies.estimator import report
from warpframe.warps.blocks import require_memory
from warpframe.warps.ensemble import time_coordinate
from warpframe.warps.grid import Array, Arrays, integration_weights

_MOST_VALUES = 10**8  # of one replicate, which is held in memory
_LONG_NAMES = LONG_NAMES | {
    "theta_estimate": "the paper's estimate of theta",
    "target_error": "squared L2 distance from the estimated target to the target",
    "theta_ratio_mean": "mean of the estimate of theta over theta",
    "theta_ratio_median": "median of the estimate of theta over theta",
    "theta_ratio_sd": "standard deviation of the estimate of theta over theta",
    "theta_ratio_se": "standard error of the mean of the estimate of theta over theta",
}


@attrs.frozen(kw_only=True, eq=False)
class EstimatorStudy(SweepStudy):
    """The law of the paper's estimators, from `replicates` samples of `paths` paths."""

    paths: int = parameters.count(50, least=2, most=10**7)
    replicates: int = parameters.count(100, least=2, most=10**7)

    summary = staticmethod(report.summary)
    sections = staticmethod(report.sections)

    def check(self) -> None:
        super().check()
        self.limit_per_case("replicates", self.replicates)
        if self.paths * self.grid.size > _MOST_VALUES:
            raise InputError(f"paths times grid points is past the limit of {_MOST_VALUES:,}")
        if not ((self.grid > 0) & (self.grid < 1)).any():
            raise InputError("grid needs a point between 0 and 1 for theta to be estimated")
        for case in self.cases:
            if not 0 < getattr(case.sampler, "theta", 0) < np.inf:
                raise InputError(f"{case}: an estimator study needs a sampler with a finite theta")

    def plan(self) -> Plan:
        return self.plan_of(8 * (2 * self.replicates + self.grid.size))

    def jobs_of(self, cases: Sequence[Calibrated], inputs: Inputs, seed: int) -> Sequence[Job]:
        per_task = max(1, rows_per_block(self.grid) // self.paths)
        jobs = []
        for each in cases:
            target = requested_target(each.case.sampler)(self.grid)
            batch = _Batch(each.sampler, self.grid, target, self.paths, self.replicates, per_task)
            work = functools.partial(batch.estimate, seed, digest_of(each.case.description()))
            tasks = numbered_tasks(work, math.ceil(self.replicates / per_task))
            key = each.case.key(inputs, self.grid, self.paths)
            label, place = str(each.case), each.case.place
            jobs.append(_EstimatingJob(label, tasks, _append, key=key, place=place, batch=batch))
        return jobs

    def run(self, runner: Runner, seed: int, inputs: Inputs) -> dict[str, Group]:
        require_memory(3 * self.paths * self.grid.size, "one replicate", "draw fewer paths")
        cases = self.calibrated(runner, seed, inputs)
        estimates = runner.run("estimating", self.jobs_of(cases, inputs, seed))
        outcomes = list(zip(cases, estimates, strict=True))
        return {table.name: self._group(table, own) for table, own in self.by_table(outcomes)}

    def _variables(self, of: Calibrated, estimates: Arrays) -> Arrays:
        ratios = estimates["theta_estimate"] / getattr(of.sampler, "theta")  # noqa: B009
        with np.errstate(invalid="ignore"):  # an estimate can be infinite
            spread = ratios.std(ddof=1)
        summary = {
            "theta_ratio_mean": ratios.mean(),
            "theta_ratio_median": np.median(ratios),
            "theta_ratio_sd": spread,
            "theta_ratio_se": spread / np.sqrt(ratios.size),
            "path_count": self.paths,
            "target_warp": requested_target(of.case.sampler)(self.grid),
        }
        return estimates | {name: np.asarray(summary[name]) for name in summary} | of.variables

    def _group(self, table: SamplerTable, outcomes: Sequence[tuple[Calibrated, Arrays]]) -> Group:
        results = [self._variables(each, estimates) for each, estimates in outcomes]

        def about(name: str) -> dict[str, str]:
            return {"long_name": name, "units": "1"}

        numbers = ("replicate", np.arange(self.replicates), about("replicate number"))
        dataset = xr.Dataset(coords={"t": time_coordinate(self.grid), "replicate": numbers})
        for name, values in stack_cases(table, results).items():
            dims = (*table.shape, "t" if name.endswith("_warp") else "replicate")
            dataset[name] = dims[: values.ndim], values, about(_LONG_NAMES[name])
        return Group(label_cases(dataset, table, [each for each, _ in outcomes]))


@attrs.frozen
class _Batch:
    sampler: Sampler
    grid: Array
    target: Array
    paths: int
    replicates: int
    per_task: int

    def estimate(self, seed: int, key: str, index: int) -> Arrays:
        rng, weights = stream(seed, key, index), integration_weights(self.grid)
        count = min(self.per_task, self.replicates - index * self.per_task)
        drawn = draw_paths(self.sampler, count * self.paths, self.grid, rng)
        samples = drawn.reshape(count, self.paths, -1)
        return {
            "theta_estimate": np.array([estimate_theta(sample, self.grid) for sample in samples]),
            "target_error": np.sum((samples.mean(axis=1) - self.target) ** 2 * weights, axis=1),
        }


@attrs.define(eq=False, kw_only=True)
class _EstimatingJob(Job):
    """Its key leaves out the number of replicates, so that their whole batches can be kept."""

    batch: _Batch

    def reusable_task_count(self, earlier: Earlier) -> int:
        done = len(earlier.state.get("theta_estimate", ()))
        if done == self.batch.replicates:
            return len(self.tasks)
        # A batch is drawn in one go, so a shorter one is not the start of a longer one.
        return min(done, self.batch.replicates) // self.batch.per_task

    def resume(self, earlier: Earlier, checkpoint: Checkpoint) -> None:
        done = self.reusable_task_count(earlier)
        kept = {name: each[: done * self.batch.per_task] for name, each in earlier.state.items()}
        checkpoint.start_from(kept, done)


def _append(state: Arrays, result: Arrays) -> Arrays:
    return {name: np.concatenate([state[name], result[name]]) for name in state}
