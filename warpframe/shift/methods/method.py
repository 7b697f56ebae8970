"""What a method of comparing periods declares."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np

from warpframe.shift.record import Sample
from warpframe.warps.grid import Array, Arrays

if TYPE_CHECKING:
    from warpframe.shift.options import ShiftOptions


@attrs.frozen(kw_only=True)
class Method:
    """A way to put a band around the warp between a period and the reference.

    Attributes
    ----------
    compare : callable
        Given the period, the reference, the options, a generator and the edges of histograms,
        returns what `verdict` does, and any other variables.
    resamples : int
        B, unless the user gives one.
    description : str
        What a reader must know, in words that follow the method's name.
    algorithms : tuple of str
        The samplers that it draws from, whose versions an archive records.
    """

    name: str
    compare: Callable[[Sample, Sample, "ShiftOptions", np.random.Generator, Array], Arrays]
    resamples: int
    description: str
    algorithms: tuple[str, ...] = ()
