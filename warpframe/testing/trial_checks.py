"""The checks of a trial, on a few replicates."""

import pickle

import cloudpickle
import numpy as np

from warpframe.registry.lookup import make_sampler
from warpframe.studies.base.repeated_study import RESERVED_NAMES
from warpframe.studies.base.score_columns import coordinates_of, split_column
from warpframe.studies.trial.scores import as_scores, require_free_names
from warpframe.studies.trial.trial import Trial
from warpframe.testing.outcomes import Checks
from warpframe.warps.grid import Arrays, make_grid

TRIAL_CHECKS = Checks()

_GRID = make_grid(101)
_REPLICATES = 5


@TRIAL_CHECKS.add("Return a dict of numbers, truth values, curves on the grid and DataArrays.")
def _valid_scores(trial: Trial) -> None:
    scores = _scores(trial)
    require_free_names(scores, RESERVED_NAMES)
    coordinates_of(scores)


@TRIAL_CHECKS.add(
    "Return every score in every replicate. Use NaN for a number that does not apply.",
    needs=("valid_scores",),
)
def _same_scores(trial: Trial) -> None:
    def kinds(seed: int) -> dict[str, object]:
        scores = _scores(trial, seed)
        return {name: (score.dtype, score.shape) for name, score in scores.items()}

    first = kinds(0)
    for seed in range(1, _REPLICATES):
        other = kinds(seed)
        if changed := [name for name in first | other if first.get(name) != other.get(name)]:
            coordinates_of(changed)
            name, _ = split_column(changed[0])
            raise AssertionError(f"the score {name!r} is absent or changes its kind")


@TRIAL_CHECKS.add("Take all randomness from `rng`.", needs=("same_scores",))
def _seeding(trial: Trial) -> None:
    if changed := _differing(_scores(trial), _scores(trial)):
        raise AssertionError(f"the same seed gave two values of {changed[0]!r}")


@TRIAL_CHECKS.add("Hold whatever decides the scores in attrs fields.", needs=("seeding",))
def _pickling(trial: Trial) -> None:
    copy = pickle.loads(cloudpickle.dumps(trial))
    if changed := _differing(_scores(trial), _scores(copy)):
        raise AssertionError(f"a pickled copy gave another value of {changed[0]!r}")


def _scores(trial: Trial, seed: int = 0) -> Arrays:
    """The scores of one replicate outside a study, on mild and smooth warps."""
    sampler = make_sampler("spline", theta=100)
    return as_scores(trial.run(sampler, _GRID.copy(), np.random.default_rng(seed)), _GRID)


def _differing(one: Arrays, other: Arrays) -> list[str]:
    columns = (key for key in one if not np.array_equal(one[key], other[key], equal_nan=True))
    return [split_column(column)[0] for column in columns]
