"""The base of every trial."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

from warpframe.pluggable import Pluggable
from warpframe.sampling.sampler import Sampler
from warpframe.warps.grid import Array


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

        A score is a number, a truth value, a curve with a value at each point of `grid`, or a
        DataArray over one coordinate of its own. Every replicate returns the same names, kinds and
        coordinates. All randomness comes from `rng`. An exception makes this replicate a failed
        one, and the study goes on.
        """


@attrs.frozen(kw_only=True)
class FunctionTrial(Trial):
    """A plain function of the sampler, the grid and the generator."""

    name = "function"
    function: Callable[..., Mapping[str, Any]]

    def run(self, sampler: Sampler, grid: Array, rng: np.random.Generator) -> Mapping[str, Any]:
        return self.function(sampler, grid, rng)
