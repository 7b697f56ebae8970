"""Registration methods as users declare them, and the one checked way to call them."""

import inspect
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from warpframe.curves.registration_method import RegistrationMethod, load_libraries
from warpframe.errors import InputError, Mistakes, PluginError
from warpframe.global_state import silenced
from warpframe.parameters import (
    build,
    describe,
    parameters_of,
    relative_to,
    split_algorithm,
    sweep_points,
)
from warpframe.registry.lookup import plugins
from warpframe.warps.ensemble import ROUNDING, find_flaw, mend_rounding
from warpframe.warps.grid import Array


@attrs.frozen(kw_only=True)
class FunctionMethod(RegistrationMethod):
    """A plain function of the curves and the grid, and of `rng` if it takes that."""

    name = "function"
    function: Callable[..., ArrayLike]

    def register(self, curves: Array, grid: Array, rng: np.random.Generator) -> ArrayLike:
        keyword = _rng_keyword(self.function)
        return self.function(curves, grid, **({keyword: rng} if keyword else {}))


def declare_methods(name: str, given: Any, folder: Path) -> dict[str, RegistrationMethod]:
    """The methods of one table by label: one for each point of its sweep."""
    if isinstance(given, type):
        given = {"algorithm": given}
    if isinstance(given, RegistrationMethod):
        require_libraries(type(given))
        return {name: given}
    if callable(given):
        _rng_keyword(given)  # refuses a function with other arguments
        return {name: FunctionMethod(function=given)}
    cls, keys = _class_and_keys(given, name)
    methods = {}
    with Mistakes() as mistakes:
        for values, swept in sweep_points(cls, keys):
            shown = (f"{key}={describe(values[key])}" for key in swept)
            label = " ".join([name, *shown])
            if label in methods:
                mistakes.add(f"{label} is listed twice")
            with mistakes.noted():
                methods[label] = build(cls, relative_to(folder, cls, values))
        require_libraries(cls)
    return methods


def make_method(
    given: Any, parameters: Mapping[str, Any], folder: Path = Path()
) -> RegistrationMethod:
    """One method, from a name or a table with further `parameters`, or from any other form."""
    if isinstance(given, str | type):
        given = {"algorithm": given}
    if isinstance(given, Mapping):
        given = {**given, **parameters}
    elif not callable(given) and not isinstance(given, RegistrationMethod):
        raise InputError(
            f"give a name, a method or a function, not {type(given).__name__}. "
            "To align by warps that you have, give `lambda curves, grid: warps`"
        )
    elif parameters:
        raise InputError(f"only a named method takes parameters, got {', '.join(parameters)}")
    method, *others = declare_methods("fdasrsf", given, folder).values()
    if others:
        raise InputError("give each parameter one value; a registration study compares several")
    return method


def parameter_names(given: Any) -> list[str]:
    """The parameters that `make_method` would take beside a name, a class or a table."""
    table = {"algorithm": given} if isinstance(given, str | type) else given
    if not isinstance(table, Mapping):
        return []
    return list(parameters_of(_class_and_keys(table, "fdasrsf")[0]))


def call_method(
    method: RegistrationMethod, curves: Array, grid: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Call a method and hide what it prints. Return its checked warps, and the seconds taken."""
    with silenced():
        start = time.perf_counter()
        returned = method.register(curves.copy(), grid.copy(), rng)
        seconds = time.perf_counter() - start
    try:
        warps = np.asarray(returned).astype(float, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise PluginError(
            f"the method returned {type(returned).__name__}, not an array of numbers"
        ) from None
    if warps.shape != curves.shape:
        raise PluginError(f"the method returned the shape {warps.shape} instead of {curves.shape}")
    if flaw := find_flaw(warps, grid, ROUNDING):
        raise PluginError(f"the method returned a non-warp: in row {flaw[0]}, {flaw[1]}")
    return mend_rounding(warps, grid), seconds


def require_libraries(cls: type[RegistrationMethod]) -> None:
    """Import the libraries that a method requires, and hide what they print."""
    with silenced():
        load_libraries(cls)


def _class_and_keys(table: Any, name: str) -> tuple[type[RegistrationMethod], dict[str, Any]]:
    cls, keys = split_algorithm(table, name)
    if not (isinstance(cls, type) and issubclass(cls, RegistrationMethod)):
        cls = plugins().find("method", cls)
    return cls, keys


def _rng_keyword(function: Callable[..., Any]) -> str | None:
    """The argument that takes the generator: `rng`, or else a third one that is required."""
    signature = inspect.signature(function)
    arguments = list(signature.parameters.values())
    keyword = "rng" if "rng" in signature.parameters else None
    if keyword is None and len(arguments) > 2:
        third = arguments[2]
        if third.default is third.empty and third.kind is third.POSITIONAL_OR_KEYWORD:
            keyword = third.name
    try:
        signature.bind(None, None, **({keyword: None} if keyword else {}))
    except TypeError:
        raise InputError(
            f"a function must take (curves, grid) or (curves, grid, rng), not {signature}"
        ) from None
    return keyword
