"""The room on disk that replicates need, which is known only once one has shown its scores."""

from collections.abc import Sequence

from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.execution.workspace import require_room
from warpframe.studies.base.replicates import STATUS, ReplicateJob


def require_room_for_scores(jobs: Sequence[ReplicateJob], runner: Runner) -> None:
    """Refuse scores that will not fit in the archive and in the checkpoints still to come."""
    types = jobs[0].score_types.types or {}
    row_size = STATUS.itemsize + sum(dtype.itemsize for dtype in types.values())
    total = sum(len(job.tasks) for job in jobs)
    done = sum(runner.checkpoint(job).done for job in jobs)
    advice = "Ask for fewer replicates or settings, or return fewer or shorter curves"
    require_room(runner.folder, total * row_size, 1 - done / total, advice)
