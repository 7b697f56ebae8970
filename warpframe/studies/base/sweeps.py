"""What the studies that sweep samplers share: their keys and their cases."""

import functools
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self, TypeVar

import attrs
import xarray as xr

from warpframe import parameters
from warpframe.calibration.driving_target import requested_target
from warpframe.errors import InputError, Mistakes, located
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.declaring.cases import (
    Case,
    Matching,
    algorithm_name,
    common_matching,
    sampler_parts,
)
from warpframe.experiment.declaring.names import named_tables
from warpframe.experiment.declaring.sampler_tables import SamplerTable, check_case_count
from warpframe.experiment.declaring.targets import declare_target
from warpframe.experiment.execution.earlier_work import EarlierWork
from warpframe.experiment.execution.jobs import Job
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.study import Plan, Study
from warpframe.registry.lookup import make_target
from warpframe.registry.plugins import Plugin
from warpframe.report.case_table import case_records
from warpframe.sampling.landmarks import unpinned
from warpframe.studies.base import calibrating, two_paths
from warpframe.studies.base.calibrating import Calibrated, apply_calibration, calibration_job
from warpframe.studies.base.keywords import warn_of_keywords
from warpframe.warps.grid import DEFAULT_GRID, Array, Arrays, make_grid

T = TypeVar("T")
Tables = Mapping[str, Any]
"""Tables by name, as a file gives them."""

_BYTES_PER_GROUP = 40_000
MAX_POINTS = 100_001
MAX_CASE_VALUES = 10**7
"""Cases times grid points, or times replicates: each case's results are held in memory."""


@attrs.frozen(kw_only=True, eq=False)
class SweepStudy(Study):
    """A study of every case of some sampler tables."""

    grid: Array = attrs.field(default=DEFAULT_GRID, converter=make_grid)
    targets: Tables = attrs.field(factory=dict)
    samplers: Tables = attrs.field(factory=dict)
    match_mean: Any = None  # these two pass into the cases, where they are checked and recorded
    match_variance: Any = None
    tables: list[SamplerTable] = attrs.field(init=False, factory=list)

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], folder: Path) -> Self:
        targets, matching, tables = {}, {}, []
        with Mistakes() as mistakes:
            with mistakes.noted():
                study = super().from_keys(keys, folder)
            with mistakes.noted():
                matching = common_matching(keys)
            for name, given in named_tables("targets", keys.get("targets", {}), mistakes).items():
                targets[name] = make_target()  # so that tables can name one that is refused
                with mistakes.noted(), located(f"targets.{name}"):
                    targets[name] = declare_target(given, folder)
            samplers = named_tables("samplers", keys.get("samplers", {}), mistakes, as_groups=True)
            for name, given in samplers.items():
                with mistakes.noted(), located(f"samplers.{name}"):
                    tables.append(SamplerTable.declare(name, given, targets, matching, folder))
                check_case_count(sum(len(table.cases) for table in tables))
        study.tables.extend(tables)
        study.check()
        for table in tables:
            warn_of_keywords(table.shape, f"samplers.{table.name}")
        return study

    @property
    def cases(self) -> list[Case]:
        """Every case, table by table."""
        return [case for table in self.tables for case in table.cases]

    def check(self) -> None:
        """Refuse what only the study as a whole shows to be wrong."""
        if not self.tables:
            raise InputError("there is no sampler; add a table such as [samplers.bk]")
        if self.grid.size > MAX_POINTS:
            raise InputError(f"grid has {self.grid.size:,} points; the limit is {MAX_POINTS:,}")
        self.limit_per_case("grid points", self.grid.size)

    def limit_per_case(self, what: str, count: int) -> None:
        """Refuse results that would not fit in memory."""
        if len(self.cases) * count > MAX_CASE_VALUES:
            raise InputError(
                f"{len(self.cases):,} cases times {count:,} {what} is past the limit of "
                f"{MAX_CASE_VALUES:,}"
            )

    def described_keys(self) -> dict[str, Any]:
        """The study's keys other than its tables, as JSON holds them."""
        fields = parameters.parameters_of(type(self))
        plain = [name for name, field in fields.items() if field.type != Tables]
        plain = [name for name in plain if name not in parameters.parameters_of(Matching)]
        return {name: parameters.describe(getattr(self, name)) for name in plain}

    def identity(self) -> Any:
        layout = [list(table.shape) for table in self.tables]
        return [self.described_keys(), layout, [case.description() for case in self.cases]]

    def pieces(self) -> list[Any]:
        return [case.sampler for case in self.cases]

    def code_used(self) -> list[type | Plugin]:
        classes: list[type | Plugin] = []
        samplers = [case.sampler for case in self.cases]
        for sampler in samplers:  # the list grows by the parts of each
            classes += [unpinned(type(sampler)), type(requested_target(sampler))]
            samplers += sampler_parts(sampler).values()
        return list(dict.fromkeys(classes))

    def jobs(self, inputs: Inputs, seed: int, earlier: EarlierWork) -> Sequence[Job]:
        cases = []
        for case in self.cases:
            found = earlier.best(calibration_job(case, inputs, seed)) if case.matching else None
            cases.append(
                Calibrated(case, apply_calibration(case.sampler, found.state if found else {}))
            )
        return self.jobs_of(cases, inputs, seed)

    def replayable_jobs(self, inputs: Inputs, seed: int, earlier: EarlierWork) -> Sequence[Job]:
        return [job for case in self.cases if (job := self._two_paths_job(case, inputs))]

    def _two_paths_job(self, case: Case, inputs: Inputs) -> Job | None:
        key = case.key(inputs, two_paths.STAGE)
        if not inputs.own_code(key):
            return None
        work = functools.partial(two_paths.two_paths_digest, case.sampler)
        return two_paths.TwoPathsJob.of(
            str(case), work, key, case.place, getattr(self, "timeout", None)
        )

    @abstractmethod
    def jobs_of(self, cases: Sequence[Calibrated], inputs: Inputs, seed: int) -> Sequence[Job]:
        """The jobs that do the main work on these cases."""

    @classmethod
    def summary_rows(cls, archive: xr.DataTree) -> list[dict[str, Any]]:
        records = list(case_records(archive))
        for record in records:
            del record["varying"]  # it serves only the printed table
        return records

    def plan_of(self, bytes_per_case: int) -> Plan:
        """The plan, given what each case takes on disk."""
        rows = [
            (case.table, algorithm_name(type(case.sampler)), case.target_name, _settings(case))
            for case in self.cases
        ]
        size = _BYTES_PER_GROUP * len(self.tables) + bytes_per_case * len(rows)
        return Plan(("sampler", "algorithm", "target", "parameters"), rows, size)

    def calibrated(self, runner: Runner, seed: int, inputs: Inputs) -> list[Calibrated]:
        """Each case with the sampler to draw from."""
        found: list[Arrays] = [{} for _ in self.cases]
        stages = {
            two_paths.STAGE: [self._two_paths_job(case, inputs) for case in self.cases],
            calibrating.STAGE: [
                calibration_job(case, inputs, seed) if case.matching else None
                for case in self.cases
            ],
        }
        for stage, jobs in stages.items():
            results = iter(runner.run(stage, list(filter(None, jobs))))
            found = [
                each | next(results) if job else each for each, job in zip(found, jobs, strict=True)
            ]
        return [Calibrated.of(*pair, self.grid) for pair in zip(self.cases, found, strict=True)]

    def by_table(self, per_case: Sequence[T]) -> list[tuple[SamplerTable, Sequence[T]]]:
        """Each table with its own part of a list that has an item for each case."""
        items = iter(per_case)
        return [(table, [next(items) for _ in table.cases]) for table in self.tables]


def _settings(case: Case) -> str:
    """The parameters of a case in a line. Those that are off or unset show only if swept."""
    hidden = {"target"} if case.matching.match_variance is None else {"target", "theta"}
    words = []
    for name, described in case.settings().items():
        value = parameters.brief(described)
        is_set = value is not None and value is not False
        if name not in hidden and (is_set or name in case.position):
            words.append(f"{name}={value:g}" if type(value) is float else f"{name}={value}")
    return " ".join(words)
