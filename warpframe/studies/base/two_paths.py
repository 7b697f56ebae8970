"""Two small paths of a user's sampler. An archive holds their digest, which a replay checks."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from warpframe.experiment.changes.digests import digest_of
from warpframe.experiment.execution.jobs import Earlier, Job
from warpframe.experiment.execution.ledger import Destination
from warpframe.experiment.execution.tasks import Batch
from warpframe.registry.hooks import Diagnostic
from warpframe.sampling.sampler import Sampler
from warpframe.warps.grid import Array, Arrays

STAGE, TWO_PATHS = "sampling two paths", "two paths"


@attrs.define(eq=False)
class TwoPathsJob(Job):
    """A job of one task, which is replayed whenever earlier work is to be kept."""

    @classmethod
    def of(
        cls,
        label: str,
        work: Callable[[], str],
        key: str,
        place: Destination,
        timeout: float | None,
    ) -> Job:
        """The job whose result is the digest that `work` gives."""
        task = Batch(
            steps=range(1),
            step=lambda number: {TWO_PATHS: np.asarray(work())},
            after_loss=lambda number, reason: {},
            collect=lambda results, seconds: results[0],
            timeout=timeout,
        )
        return cls(label, [task], finish=_unless_failed, key=key, place=place)

    def name_of_task(self, number: int) -> str:
        return f"{self.label}, on two paths"

    def replayable(self, earlier: Earlier) -> tuple[list[int], Array]:
        return [0], np.empty(0)


def _unless_failed(state: Arrays) -> Arrays:
    """Paths that could not be drawn leave no checkpoint behind."""
    return state if state.get(TWO_PATHS) else {}


def two_paths_digest(sampler: Sampler, diagnostic: Diagnostic | None = None) -> str:
    """A digest of two paths from a fixed stream, or of what a diagnostic makes of them."""
    try:
        paths = sampler.sample(2, grid=9, rng=0)
        values: Any = paths.values
        if diagnostic:
            values = diagnostic.measure(values, paths["t"].values, np.random.default_rng(0))
        # The last bits are left out, since they differ between machines.
        return digest_of(np.char.mod("%.9e", np.asarray(values, float)).tolist())
    except (Exception, SystemExit):  # the run itself says what is wrong, and where
        return ""
