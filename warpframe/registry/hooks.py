"""The hooks through which plugins extend warpframe."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Literal

import attrs
import numpy as np
import pluggy

import warpframe
from warpframe.sampling.sampler import Sampler
from warpframe.warps.grid import Array
from warpframe.warps.target import Target

if TYPE_CHECKING:
    from warpframe.curves.registration_method import RegistrationMethod
    from warpframe.studies.trial.trial import Trial

hookspec = pluggy.HookspecMarker("warpframe")
hookimpl = pluggy.HookimplMarker("warpframe")


@attrs.frozen
class Extension:
    """A kind of class that plugins offer: its hook, and the public name of its base class."""

    hook: str
    base_name: str

    @property
    def base(self) -> type:
        """The base class, which is imported only when it is needed."""
        base: type = getattr(warpframe, self.base_name)
        return base


EXTENSIONS = {
    "sampler": Extension("warpframe_samplers", "Sampler"),
    "target": Extension("warpframe_targets", "Target"),
    "method": Extension("warpframe_registration_methods", "RegistrationMethod"),
    "trial": Extension("warpframe_trials", "Trial"),
}


@attrs.frozen(kw_only=True, eq=False)
class Diagnostic:
    """One more number or curve for each case, gathered block by block.

    It is stored as ``sample_<name>``. A mean has its standard error in ``sample_<name>_se``, and
    `exact` is stored as ``exact_<name>``. A result that is not finite gets a warning.

    Attributes
    ----------
    name : str
        Letters, digits and underscores.
    long_name : str
        What it is, in words.
    measure : callable
        ``measure(paths, grid, rng)`` gives a number, or a row of numbers, for each path of a
        block. `rng` stands where it stood before the block was drawn, so hidden variables can be
        drawn again. It is None for paths drawn elsewhere; return None if they will not do.
    statistic : {"mean", "variance"}
        What is taken over paths.
    curve : bool
        By default the results for a row of numbers are **added up** to one number, so a slope of
        1 at 101 points gives 101. If True, the row must have a value at each point of the grid.
        The result is then kept over ``t``, and the report draws it.
    exact : float, optional
        The value in theory. For a curve, it holds at every t.

    Examples
    --------
    >>> import numpy as np
    >>> import warpframe as wf
    >>> def slopes(paths, grid, rng):
    ...     return np.gradient(paths, grid, axis=1)
    >>> slope = wf.Diagnostic(name="slope", long_name="mean slope", measure=slopes, curve=True)
    >>> wf.diagnose([[0, 0.25, 1], [0, 0.5, 1]], diagnostics=[slope])["sample_slope"].values
    array([0.75, 1.  , 1.25])

    A plugin offers its diagnostics to every experiment through a hook.

    >>> @wf.hookimpl
    ... def warpframe_diagnostics(sampler):
    ...     def gap(paths, grid, rng):
    ...         return abs(paths - grid).max(axis=1)
    ...
    ...     return [wf.Diagnostic(name="gap", long_name="largest gap to the identity", measure=gap)]
    """

    name: str = attrs.field(validator=attrs.validators.matches_re(r"[A-Za-z][A-Za-z0-9_]*"))
    long_name: str
    measure: Callable[[Array, Array, np.random.Generator | None], Array | None]
    statistic: Literal["mean", "variance"] = attrs.field(
        default="mean", validator=attrs.validators.in_(("mean", "variance"))
    )
    curve: bool = attrs.field(default=False, validator=attrs.validators.instance_of(bool))
    exact: float | None = None


@hookspec
def warpframe_samplers() -> Iterable[type[Sampler]] | None:
    """The sampler classes that this plugin offers."""


@hookspec
def warpframe_targets() -> Iterable[type[Target]] | None:
    """The families of targets that this plugin offers."""


@hookspec
def warpframe_diagnostics(sampler: Sampler) -> Iterable[Diagnostic] | None:
    """Further diagnostics for this sampler, or None if the plugin has none for it."""


@hookspec
def warpframe_registration_methods() -> Iterable[type["RegistrationMethod"]] | None:
    """The registration methods that this plugin offers."""


@hookspec
def warpframe_trials() -> Iterable[type["Trial"]] | None:
    """The trials that this plugin offers."""
