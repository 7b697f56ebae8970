"""The base of every trial, and the scores that a trial may return."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

from warpframe.errors import PluginError
from warpframe.pluggable import Pluggable
from warpframe.registry.lookup import make_sampler
from warpframe.sampling.sampler import Sampler
from warpframe.warps.grid import Array, Arrays

_SCORE_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,99}")


@attrs.frozen(kw_only=True, slots=False)
class Trial(Pluggable, ABC):
    """One replicate of a Monte Carlo study: it makes data, analyses them and returns scores.

    A subclass declares its settings as attrs fields, sets `name`, and writes `run`. The hook
    ``warpframe_trials`` offers it. An experiment of the kind "trial" crosses the fields with its
    samplers and targets, and repeats each such setting.

    Examples
    --------
    >>> import attrs, warpframe as wf
    >>> @attrs.frozen(kw_only=True)
    ... class PeakHeight(wf.Trial):
    ...     name = "peak-height"
    ...     size: int = wf.fields.count(20, most=10_000)
    ...
    ...     def run(self, sampler, grid, rng):
    ...         data = wf.make_curves("two-peaks", sampler, self.size, grid, rng=rng)
    ...         loss = 1 - data["curve"].mean("path").max() / data["template"].max()
    ...         return {"loss": loss, "over_a_tenth": loss > 0.1}
    >>> trial = {"algorithm": PeakHeight, "size": [10, 40]}
    >>> study = wf.Experiment(kind="trial", replicates=5, samplers={"spline": {}}, trial=trial)
    >>> with study.run("study.nc") as archive:
    ...     print(dict(archive["spline"]["loss"].sizes))
    {'target': 1, 'size': 2, 'replicate': 5}
    """

    name: ClassVar[str]

    @abstractmethod
    def run(self, sampler: Sampler, grid: Array, rng: np.random.Generator) -> Mapping[str, Any]:
        """Do one replicate, and return its scores by name.

        A score is a number, a truth value, or a curve with a value at each point of `grid`. Every
        replicate returns the same names and kinds. All randomness comes from `rng`. An exception
        makes this replicate a failed one, and the study goes on.
        """


@attrs.frozen(kw_only=True)
class FunctionTrial(Trial):
    """A plain function of the sampler, the grid and the generator."""

    name = "function"
    function: Callable[..., Mapping[str, Any]]

    def run(self, sampler: Sampler, grid: Array, rng: np.random.Generator) -> Mapping[str, Any]:
        return self.function(sampler, grid, rng)


def as_scores(returned: Any, grid: Array) -> Arrays:
    """What a trial has returned, checked. Numbers become doubles, and truth values 0 or 1."""
    if not (isinstance(returned, Mapping) and len(returned)):
        raise PluginError(
            f'a trial must return its scores by name, as in {{"error": 0.1}}; got {returned!r:.80}'
        )
    return {name: _as_score(name, value, grid) for name, value in returned.items()}


def sample_scores(
    trial: Trial, grid: Array, sampler: Sampler | None = None, seed: int = 0
) -> Arrays:
    """The scores of one replicate outside a study, by default on mild and smooth warps."""
    sampler = sampler or make_sampler("spline", theta=100)
    return as_scores(trial.run(sampler, grid.copy(), np.random.default_rng(seed)), grid)


def _as_score(name: Any, value: Any, grid: Array) -> NDArray[Any]:
    if not (isinstance(name, str) and _SCORE_NAME.fullmatch(name)):
        raise PluginError(
            f"the name of the score {name!r} must start with a letter from a to z, and hold only "
            "such letters, digits and underscores, 100 at most"
        )
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):  # such as rows of unequal lengths
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or array.shape not in ((), grid.shape):
        found = f"values of the shape {array.shape}" if array.shape else f"{value!r:.80}"
        raise PluginError(
            f"the score {name!r} must be a number, a truth value, or a curve of {grid.size:,} "
            f"numbers on the grid; got {found}"
        )
    if np.ma.is_masked(value):
        return np.where(value.mask, np.nan, array)
    is_truth = array.dtype.kind == "b" and not array.shape
    return array.astype(np.int8 if is_truth else float)
