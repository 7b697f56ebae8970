"""The base of every registration method."""

import importlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from warpframe.errors import InputError
from warpframe.pluggable import Pluggable
from warpframe.warps.grid import Array


@attrs.frozen(kw_only=True, slots=False)
class RegistrationMethod(Pluggable, ABC):
    """A method that estimates the warps of some curves, with its parameters.

    A subclass declares its parameters as attrs fields, sets `name`, and writes `register`. The hook
    ``warpframe_registration_methods`` offers it. If it needs optional libraries, `requires` maps
    each module to what follows ``pip install``; a study then checks for them before any work.

    Examples
    --------
    >>> import attrs, numpy as np, warpframe as wf
    >>> @attrs.frozen(kw_only=True)
    ... class Peak(wf.RegistrationMethod):
    ...     name = "peak"
    ...
    ...     def register(self, curves, grid, rng):
    ...         peaks = grid[curves.argmax(axis=1)]
    ...         return [np.interp(grid, [0, at, 1], [0, peaks.mean(), 1]) for at in peaks]
    >>> curves = np.array([[0, 1, 0, 0, 0], [0, 0, 0, 1, 0]])
    >>> Peak().register(curves, np.linspace(0, 1, 5), None)[0].round(2)
    array([0.  , 0.5 , 0.67, 0.83, 1.  ])
    """

    name: ClassVar[str]
    requires: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def register(self, curves: Array, grid: Array, rng: np.random.Generator) -> ArrayLike:
        """Warps w, as an array (size, len(grid)) like `curves`, with curve ≈ template∘w.

        `grid` increases from 0 to 1. Any template will do, since scores allow for a warp that is
        common to all the curves. All randomness comes from `rng`.
        """


def load_libraries(cls: type[RegistrationMethod]) -> dict[str, str]:
    """Import what a method requires, and give the versions; or say how to install it."""
    versions = {}
    for module, package in cls.requires.items():
        try:
            importlib.import_module(module)
        except Exception as error:  # a clash of versions raises all kinds
            raise InputError(
                f"{module} cannot be imported ({error}). Install it with: pip install {package}"
            ) from error
        library = module.partition(".")[0]
        versions[library] = str(getattr(sys.modules[library], "__version__", ""))
    return versions
