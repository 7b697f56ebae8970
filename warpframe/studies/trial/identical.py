"""The warning of a trial whose replicates do not differ."""

import warnings
from collections.abc import Sequence

import numpy as np

from warpframe.errors import WarpframeWarning
from warpframe.studies.base.replicates import ReplicateJob

_FEWEST_TRUTHS = 10  # fewer truth values agree too often by chance


def warn_if_identical(jobs: Sequence[ReplicateJob]) -> None:
    """Warn if, within each setting, all the finished replicates have the same scores."""
    types = jobs[0].score_types.types or {}
    most_finished = 0
    for job in jobs:
        finished, seen = 0, set()
        for rows in job.rows():
            for row in rows[rows["failed"] == 0]:
                finished += 1
                seen.add(b"".join(row[column].tobytes() for column in types))
                if len(seen) > 1:
                    return
        most_finished = max(most_finished, finished)
    only_truths = all(dtype == np.int8 for dtype in types.values())
    if most_finished >= (_FEWEST_TRUTHS if only_truths else 2):
        message = (
            "within each setting, all the replicates have the same scores. If they should vary, "
            "the trial has probably ignored `rng`: pass it to whatever draws random numbers, in "
            "place of a fixed seed"
        )
        warnings.warn(message, WarpframeWarning, stacklevel=2)
