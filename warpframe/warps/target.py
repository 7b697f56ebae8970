"""The target: the one warp around which a sampler draws."""

import functools
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, ClassVar, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from warpframe.errors import InputError
from warpframe.parameters import describe_parameters
from warpframe.pluggable import Pluggable
from warpframe.warps import numerics
from warpframe.warps.ensemble import ROUNDING, find_flaw
from warpframe.warps.grid import Array
from warpframe.warps.inverse_table import InverseTable

_NEAR_END = 2.0 ** -np.arange(40, 12, -1)
CHECK_MESH = np.concatenate([[0], _NEAR_END, np.arange(1, 4096) / 4096, 1 - _NEAR_END[::-1], [1]])


@attrs.frozen(kw_only=True, slots=False)
class Target(Pluggable, ABC):
    """A warp φ with its inverse and its derivative, each for points of [0, 1].

    `make_target` builds one. To add a family, subclass this with attrs fields for its
    parameters, give it a `name`, write `evaluate`, and return the class from the hook
    ``warpframe_targets``. Override `invert` and `differentiate` where there is a formula.

    Examples
    --------
    >>> import attrs, numpy as np, warpframe as wf
    >>> @attrs.frozen(kw_only=True)
    ... class Ripple(wf.Target):
    ...     name = "ripple"
    ...     depth: float = 0.1
    ...
    ...     def evaluate(self, t):
    ...         return t + self.depth * np.sin(2 * np.pi * t)
    >>> target = Ripple()
    >>> print(target(0.25), target.inverse(0.35).round(12), target.derivative(0.25).round(6))
    0.35 0.25 1.0
    """

    name: ClassVar[str]

    @abstractmethod
    def evaluate(self, t: Array) -> Array:
        """φ at a flat array of points. Users call ``target(t)``, which also fixes the ends."""

    def invert(self, u: Array) -> Array:
        """The least t with φ(t) ≥ u, for a flat array. Callers use `inverse`."""
        return numerics.bisect(self.evaluate, u)

    def differentiate(self, t: Array) -> Array:
        """φ′ at a flat array of points. Callers use `derivative`."""
        return numerics.slope(self.evaluate, t)

    def __call__(self, t: ArrayLike) -> Array:
        """φ(t), exactly 0 at 0 and 1 at 1."""
        return _map_interval(self.evaluate, t)

    def inverse(self, u: ArrayLike) -> Array:
        """φ⁻¹(u): the start of a flat stretch at its level, but 0 at 0 and 1 at 1."""
        return _map_interval(self.invert, u)

    def derivative(self, t: ArrayLike) -> Array:
        """φ′(t), which may be infinite."""
        points = _within_interval(t)
        with np.errstate(divide="ignore", over="ignore"):
            return np.reshape(self.differentiate(points.ravel()), points.shape)[()]

    def quick_inverse(self, u: ArrayLike) -> Array:
        """`inverse` to within 1e-9, at a few nanoseconds a point whatever φ costs."""
        return _map_interval(self._inverse_table, u)

    @functools.cached_property
    def corners(self) -> Array:
        """The few sharpest bends of φ, at which a quadrature should split its interval."""
        return numerics.find_corners(self)

    def description(self) -> dict[str, Any]:
        """The family and its parameters, as `make_target` takes them."""
        return {"family": self.name, **describe_parameters(self)}

    def check(self) -> None:
        """Raise an `InputError` that says where φ fails to be a warp, if it does."""
        with np.errstate(all="ignore"):
            values = np.asarray(self.evaluate(CHECK_MESH.copy()), dtype=float)
        if values.shape != CHECK_MESH.shape:
            raise InputError(
                f"a target must give one value for each point, but {CHECK_MESH.size} points "
                f"gave the shape {values.shape}"
            )
        if flaw := find_flaw(values[None], CHECK_MESH, ROUNDING):
            raise InputError(f"the target is not a warp: {flaw[1]}")

    @functools.cached_property
    def _checked(self) -> Self:
        self.check()
        return self

    @functools.cached_property
    def _inverse_table(self) -> InverseTable:
        slot = _table_slot(self._cache_key())
        if not slot:
            slot.append(InverseTable.of(self.inverse))
        return slot[0]

    def _cache_key(self) -> Hashable:
        """A key shared only with pickled copies. Equality would not do: it may overlook a field."""
        return vars(self).setdefault("_uuid", uuid.uuid4())  # type: ignore[no-any-return]

    def __getstate__(self) -> dict[str, Any]:
        self._cache_key()  # made now, so that all copies in a worker share one cached table
        return super().__getstate__()


@functools.lru_cache(maxsize=16)
def _table_slot(key: Hashable) -> list[InverseTable]:
    """A list in which to cache the table of the target that has this key."""
    return []


def _within_interval(x: ArrayLike) -> Array:
    points = np.asarray(x, dtype=float)
    if points.size and not (points.min() >= 0 and points.max() <= 1):
        outside = ~(np.abs(points - 0.5) <= 0.5 + ROUNDING)  # NaN is outside too
        if outside.any():
            raise InputError(f"a target is defined on [0, 1], got {points[outside].flat[0]}")
        return np.asarray(np.clip(points, 0.0, 1.0))
    return points


def _map_interval(function: Callable[[Array], Array], x: ArrayLike) -> Array:
    points = _within_interval(x)
    flat = points.ravel()
    with np.errstate(divide="ignore", over="ignore"):
        values: Array = np.clip(function(flat), 0.0, 1.0, dtype=float)
    values[flat == 0] = 0.0
    values[flat == 1] = 1.0
    return values.reshape(points.shape)[()]
