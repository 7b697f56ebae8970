"""The checks of a trial, on a few replicates."""

import pickle

import cloudpickle
import numpy as np

from warpframe.studies.base.repeated_study import RESERVED_NAMES
from warpframe.studies.base.score_columns import coordinates_of, split_column
from warpframe.studies.trial.scores import require_free_names
from warpframe.studies.trial.trial import Trial, sample_scores
from warpframe.testing.outcomes import Check
from warpframe.warps.grid import Arrays, make_grid

_GRID = make_grid(101)
_REPLICATES = 5


def _valid_scores(trial: Trial) -> None:
    scores = sample_scores(trial, _GRID)
    require_free_names(scores, RESERVED_NAMES)
    coordinates_of(scores)


def _same_scores(trial: Trial) -> None:
    def kinds(seed: int) -> dict[str, object]:
        scores = sample_scores(trial, _GRID, seed=seed)
        return {name: (score.dtype, score.shape) for name, score in scores.items()}

    first = kinds(0)
    for seed in range(1, _REPLICATES):
        other = kinds(seed)
        if changed := [name for name in first | other if first.get(name) != other.get(name)]:
            coordinates_of(changed)
            name, _ = split_column(changed[0])
            raise AssertionError(f"the score {name!r} is absent or changes its kind")


def _seeding(trial: Trial) -> None:
    if changed := _differing(sample_scores(trial, _GRID), sample_scores(trial, _GRID)):
        raise AssertionError(f"the same seed gave two values of {changed[0]!r}")


def _pickling(trial: Trial) -> None:
    copy = pickle.loads(cloudpickle.dumps(trial))
    if changed := _differing(sample_scores(trial, _GRID), sample_scores(copy, _GRID)):
        raise AssertionError(f"a pickled copy gave another value of {changed[0]!r}")


def _differing(one: Arrays, other: Arrays) -> list[str]:
    columns = (key for key in one if not np.array_equal(one[key], other[key], equal_nan=True))
    return [split_column(column)[0] for column in columns]


TRIAL_CHECKS = [
    Check(
        "valid_scores",
        _valid_scores,
        "Return a dict of numbers, truth values, curves on the grid and DataArrays.",
        (),
    ),
    Check(
        "same_scores",
        _same_scores,
        "Return every score in every replicate. Use NaN for a number that does not apply.",
        ("valid_scores",),
    ),
    Check("seeding", _seeding, "Take all randomness from `rng`.", ("same_scores",)),
    Check("pickling", _pickling, "Hold whatever decides the scores in attrs fields.", ("seeding",)),
]
