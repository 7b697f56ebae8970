"""What every kind of study gives the runner and the report."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import xarray as xr

from warpframe.archive.writing import Group
from warpframe.errors import InputError
from warpframe.experiment.changes.digests import digest_of
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.execution.earlier_work import EarlierWork
from warpframe.experiment.execution.jobs import Job
from warpframe.experiment.execution.runner import Runner
from warpframe.parameters import build, describe_parameters
from warpframe.registry.plugins import Plugin
from warpframe.report.page import Section, SummaryTable


@attrs.frozen
class Plan:
    """The cases of a study as a table, and the bytes that its archive takes uncompressed.

    `remark` says what a run would make of the archive or the checkpoints at its output.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    size: int
    remark: str = ""


class Study(ABC):
    """One kind of experiment. Its attrs fields are the keys of its files, checked when built."""

    has_replicates: ClassVar[bool] = False
    """Whether it repeats a trial or a method, so that it has `timeout` and `replay`."""

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], folder: Path) -> Self:
        """The study that a file declares. Paths among the keys are relative to `folder`."""
        return build(cls, keys, "key")

    def identity(self) -> Any:
        """All that decides the results, the contents of input files included, as JSON holds it."""
        return describe_parameters(self)

    def pieces(self) -> list[Any]:
        """Its samplers, and then its methods or trials."""
        return []

    def code_used(self) -> list[type | Plugin]:
        """The classes of its samplers and targets, and any other plugins that it uses."""
        return []

    def jobs(self, inputs: Inputs, seed: int, earlier: EarlierWork) -> Sequence[Job]:
        """The job that does the main work of each case, with what earlier calibration has found.

        A study that gives none keeps nothing of an archive in an update.
        """
        return []

    def replayable_jobs(self, inputs: Inputs, seed: int, earlier: EarlierWork) -> Sequence[Job]:
        """The jobs whose tasks can show that the user's code now gives other results."""
        return []

    def replay(
        self,
        inputs: Inputs,
        seed: int,
        earlier: EarlierWork,
        number: int,
        group: str | None,
        case: Mapping[str, Any],
    ) -> dict[str, Any]:
        """The scores of one replicate, computed in this process."""
        raise InputError("only a trial or a registration study has replicates to replay")

    @abstractmethod
    def plan(self) -> Plan:
        """What a run would do."""

    @abstractmethod
    def run(self, runner: Runner, seed: int, inputs: Inputs) -> dict[str, Group]:
        """Do the work, through `runner`, and give the archive's groups by name."""

    @staticmethod
    @abstractmethod
    def summary(archive: xr.DataTree) -> SummaryTable:
        """The results in an archive of this kind, for the terminal and for the report."""

    @staticmethod
    @abstractmethod
    def sections(archive: xr.DataTree) -> Iterable[Section]:
        """The report's figures."""

    @classmethod
    def summary_rows(cls, archive: xr.DataTree) -> list[dict[str, Any]]:
        """The results, as ``show --json`` gives them."""
        table = cls.summary(archive)
        return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def stream(seed: int, description: Any, *position: int) -> np.random.Generator:
    """The random stream of one task. It depends on nothing but the arguments."""
    key = int(digest_of(description)[:32], 16)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key, *position)))
