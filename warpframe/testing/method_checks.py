"""The checks of a registration method, on a few synthetic curves."""

import pickle

import cloudpickle
import numpy as np

from warpframe.curves.make_template import make_template
from warpframe.curves.methods import call_method, require_libraries
from warpframe.curves.registration_method import RegistrationMethod
from warpframe.curves.scores import warp_error
from warpframe.testing.outcomes import Checks
from warpframe.warps.grid import Array, make_grid
from warpframe.warps.operations import invert

METHOD_CHECKS = Checks()

_GRID = make_grid(61)
_BENDS = np.array([[-3, 1], [-2, -1], [-1, 0.5], [0, -1], [1, 1], [2, -0.5], [3, 0]])
_SINES = np.sin(np.pi * np.outer([1, 2], _GRID))
_TRUE = (_GRID + _BENDS @ _SINES / 40).round(12)


def _warps(method: RegistrationMethod, noise: float) -> Array:
    template = make_template("two-peaks")
    curves = template.curves(_TRUE, _GRID, np.random.default_rng(0), amplitude=noise, noise=noise)
    return call_method(method, curves, _GRID, np.random.default_rng(0))[0]


@METHOD_CHECKS.add("Install what `requires` names.")
def _installed(method: RegistrationMethod) -> None:
    require_libraries(type(method))


@METHOD_CHECKS.add(
    "Return an array shaped like `curves`, whose rows rise from 0 to 1, on noisy curves too.",
    needs=("installed",),
)
def _valid_warps(method: RegistrationMethod) -> None:
    for noise in (0, 0.05):
        _warps(method, noise)


@METHOD_CHECKS.add("Take all randomness from `rng`.", needs=("valid_warps",))
def _seeding(method: RegistrationMethod) -> None:
    if not np.array_equal(_warps(method, 0.05), _warps(method, 0.05)):
        raise AssertionError("the same curves and seed gave different warps")


@METHOD_CHECKS.add("Hold whatever decides the warps in attrs fields.", needs=("seeding",))
def _pickling(method: RegistrationMethod) -> None:
    copy = pickle.loads(cloudpickle.dumps(method))
    if not np.array_equal(_warps(copy, 0.05), _warps(method, 0.05)):
        raise AssertionError("a pickled copy gave other warps")


@METHOD_CHECKS.add(
    "Return w with curve ≈ template∘w. For γ with curve∘γ ≈ template, return wf.invert(γ).",
    needs=("valid_warps",),
)
def _direction(method: RegistrationMethod) -> str | None:
    found = _warps(method, 0)
    if np.allclose(found, _GRID):
        return "the method leaves the curves as they are"
    error, inverted = (warp_error(warps, _TRUE, _GRID) for warps in (found, invert(found)))
    if inverted < error:
        raise AssertionError(
            f"the warps have the error {error:.2g}, but their inverses only {inverted:.2g}"
        )
    return None
