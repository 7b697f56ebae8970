"""What a method of comparing periods is given, and what it declares."""

import functools
from collections.abc import Callable, Mapping

import attrs
import numpy as np

from warpframe.climate.shift.autocorrelation import Autocorrelation
from warpframe.climate.shift.balance import BalancedPair
from warpframe.climate.shift.observations import Observations
from warpframe.climate.shift.periods import Period
from warpframe.climate.shift.variables import Variable
from warpframe.errors import InputError
from warpframe.warps.grid import Array, Arrays


@attrs.frozen(eq=False)
class Settings:
    """The options that methods use. `span`, the range of the values, is None over many places."""

    grid: Array
    level: float
    splits: int
    span: tuple[float, float] | None


@attrs.frozen(eq=False, slots=False)
class Case:
    """One period against the reference, at one place and in one season."""

    record: Observations
    period: Period
    reference: Period

    @functools.cached_property
    def samples(self) -> tuple[Observations, Observations]:
        """The readings of the period, and those of the reference."""
        period, reference = self.record.within(self.period), self.record.within(self.reference)
        for name, sample in ("reference", reference), ("period", period):
            if not len(sample):
                raise InputError(f"the {name} has no data")
        if np.ptp(np.r_[period.values, reference.values]) == 0:
            raise InputError(f"the series is constant: every value is {period.values[0]:g}")
        return period, reference

    @functools.cached_property
    def pair(self) -> BalancedPair:
        """The two samples, balanced."""
        return BalancedPair(*self.samples)

    @functools.cached_property
    def autocorrelation(self) -> Autocorrelation:
        """How much each year of the record resembles the year before."""
        return Autocorrelation.of(self.record, self.period, self.reference)


@attrs.frozen(kw_only=True)
class Method:
    """A way to put a band around the warp between a period and the reference.

    Attributes
    ----------
    compare : callable
        Given a case, the settings, B and a generator, returns by name the values of `band` and of
        the method's own `variables`. An `InputError` becomes the reason for no verdict.
    resamples : int
        B, unless the user gives one.
    description : str
        What a reader must know, in words that follow the method's name.
    variables : callable
        Given the settings, the variables and coordinates that it adds to the results.
    algorithms : tuple of str
        The samplers that it draws from, whose versions an archive records.
    """

    name: str
    compare: Callable[[Case, Settings, int, np.random.Generator], Arrays]
    resamples: int
    description: str
    variables: Callable[[Settings], Mapping[str, Variable]] = lambda settings: {}
    algorithms: tuple[str, ...] = ()
