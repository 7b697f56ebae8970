"""Pinning paths to landmarks, by drawing a separate warp between each two of them."""

import functools
import itertools
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import ArrayLike

from warpframe import parameters
from warpframe.errors import InputError
from warpframe.parameters import parameters_of, replace
from warpframe.parameters.annotations import hint_of
from warpframe.sampling.sampler import Sampler, draw_paths, require_sampler
from warpframe.warps.grid import Array
from warpframe.warps.target import Target

_MOST_LANDMARKS = 1000


def pin(sampler: Sampler, landmarks: ArrayLike) -> Sampler:
    """A sampler whose paths all pass through (t, target(t)) at each landmark t.

    Parameters
    ----------
    sampler : Sampler
        Any sampler with a `target`. Its `n` or `m` then counts for each piece.
    landmarks : array_like
        Increasing times between 0 and 1.

    Returns
    -------
    Sampler
        It has the same parameters and `landmarks`, and exact moments if `sampler` has them.

    See Also
    --------
    make_sampler : Takes `landmarks` as a parameter, with the same effect.

    Notes
    -----
    Let φ be the target. Between neighbouring landmarks a and b, the algorithm draws an independent
    warp v around that piece of φ, with the concentration θ·(φ(b) − φ(a)). The path there is

        w(t) = φ(a) + (φ(b) − φ(a))·v((t − a)/(b − a)).

    For ``dirichlet`` this is exactly the law given the landmarks. Smooth paths get corners there.

    References
    ----------
    Bharath and Kurtek (2020), "Distribution on warp maps for alignment of open and closed curves",
    split a problem with landmarks into several without them.

    Examples
    --------
    >>> import warpframe as wf
    >>> sampler = wf.make_sampler("spline", target=lambda t: t**2)
    >>> wf.pin(sampler, [0.5]).sample(3, grid=5, rng=0).sel(t=0.5).values
    array([0.25, 0.25, 0.25])
    """
    require_sampler(sampler)
    if isinstance(sampler, Pinned):
        return replace(sampler, landmarks=np.union1d(sampler.landmarks, _landmarks(landmarks)))
    replace(sampler)  # raises if the sampler has state beside its fields, which would be lost
    values = _values(sampler, type(sampler)) | {"landmarks": landmarks}
    return pinned_class(type(sampler))(**values)


class Pinned(Sampler):
    """A sampler that draws with the algorithm `unpinned` on each piece between its landmarks."""

    unpinned: ClassVar[type[Sampler]]
    target: Target
    landmarks: tuple[float, ...]
    _pieces: "list[tuple[_Piece, Sampler | None]]"

    def __attrs_post_init__(self) -> None:
        whole = parameters.build(self.unpinned, _values(self, self.unpinned))
        for field in parameters_of(self.unpinned).values():  # some follow from the others
            object.__setattr__(self, field.name, getattr(whole, field.name))
        times = [0.0, *self.landmarks, 1.0]
        levels = np.maximum.accumulate(self.target(times)).tolist()
        pieces = []
        for i in range(len(times) - 1):
            low, high = levels[i], levels[i + 1]
            piece = _Piece(whole=self.target, start=times[i], end=times[i + 1], low=low, high=high)
            changes: dict[str, Any] = {"target": piece}
            if hasattr(whole, "theta"):
                changes["theta"] = max(whole.theta * (high - low), 1e-300)
            pieces.append((piece, replace(whole, **changes) if high > low else None))
        object.__setattr__(self, "_pieces", pieces)

    def __reduce__(self) -> tuple[Any, ...]:
        # The class is made at run time, so pickle could not find it by its name.
        return _blank, (self.unpinned,), self.__getstate__()

    def draw(self, size: int, grid: Array, rng: np.random.Generator) -> Array:
        paths = np.tile(self.target(grid), (size, 1))
        for piece, sampler, columns, points, back in self._split(grid):
            drawn = draw_paths(sampler, size, points, rng)[:, back]
            paths[:, columns] = np.minimum(piece.low + piece.rise * drawn, piece.high)
        return paths

    def block_size(self, grid: Array) -> int:
        return max(1, 2**19 // grid.size)  # each piece has its own blocks

    def moments(self, grid: Array) -> tuple[Array, Array] | None:
        mean, variance = self.target(grid), np.zeros(grid.size)
        for piece, sampler, columns, points, back in self._split(grid):
            if (own := sampler.moments(points)) is None:
                return None
            mean[columns] = piece.low + piece.rise * own[0][back]
            variance[columns] = piece.rise**2 * own[1][back]
        return (mean, variance) if self._has("moments") else None

    def limit_variance(self, grid: Array) -> Array | None:
        variance = np.zeros(grid.size)
        for piece, sampler, columns, points, back in self._split(grid):
            if (own := sampler.limit_variance(points)) is None:
                return None
            variance[columns] = piece.rise**2 * own[back]
        return variance if self._has("limit_variance") else None

    def _has(self, theory: str) -> bool:
        """Whether the algorithm has this theory. A grid of landmarks alone would never ask it."""
        sampler = next(sampler for _, sampler in self._pieces if sampler)
        return getattr(sampler, theory)(np.zeros(1)) is not None

    def _split(self, grid: Array) -> "Iterator[tuple[_Piece, Sampler, Any, Array, Any]]":
        """Each rising piece, its sampler, its columns of `grid`, and their points on its own scale.

        Rounding can merge two of those points, so ``points[back]`` gives one for each column.
        """
        for piece, sampler in self._pieces:
            columns = np.flatnonzero((grid > piece.start) & (grid < piece.end))
            if sampler and columns.size:
                points, back = np.unique(piece.local(grid[columns]), return_inverse=True)
                yield piece, sampler, columns, points, back


@functools.cache
def pinned_class(cls: type[Sampler]) -> type[Sampler]:
    """A class with the fields of `cls` and `landmarks`, so that sweeps and archives see them."""
    name, own = getattr(cls, "name", cls.__name__), parameters_of(cls)
    if "target" not in own:
        raise InputError(f"{name} cannot be pinned to landmarks: it takes no target")
    if "landmarks" in own:
        raise InputError(f"{name} has a parameter `landmarks` of its own; use that")
    fields = {
        field.name: attrs.field(
            default=field.default,
            converter=field.converter,
            eq=field.eq_key or field.eq,  # type: ignore[attr-defined]
            metadata=field.metadata,
            alias=alias,
            type=hint_of(cls, alias),
        )
        for alias, field in own.items()
    }
    fields["landmarks"] = attrs.field(
        converter=_landmarks,
        type=tuple[float, ...],
        metadata={"help": "times at which every path meets the target"},
    )
    body = {"name": name, "unpinned": cls, "__module__": __name__, "__doc__": cls.__doc__}
    return attrs.make_class(
        f"Pinned{cls.__name__}", fields, (Pinned,), body, frozen=True, kw_only=True
    )


def pinned_if_asked(cls: type[Sampler], keys: Iterable[object]) -> type[Sampler]:
    """The class that takes these keys: the pinned one if `landmarks` is among them."""
    asked = any(str(key).strip().casefold() == "landmarks" for key in keys)
    return pinned_class(cls) if asked and "landmarks" not in parameters_of(cls) else cls


def unpinned(cls: type[Sampler]) -> type[Sampler]:
    """The class of the algorithm itself."""
    return cls.unpinned if issubclass(cls, Pinned) else cls


@attrs.frozen(kw_only=True)
class _Piece(Target):
    """The target between two landmarks, rescaled to the unit square."""

    name = "piece"
    whole: Target
    start: float
    end: float
    low: float
    high: float

    @property
    def rise(self) -> float:
        return self.high - self.low

    def local(self, t: Array) -> Array:
        return (t - self.start) / (self.end - self.start)

    def check(self) -> None:
        pass  # the whole is a warp, and a small rise would magnify its rounding

    def evaluate(self, t: Array) -> Array:
        return (self.whole(self.start + (self.end - self.start) * t) - self.low) / self.rise

    def invert(self, u: Array) -> Array:
        return self.local(self.whole.inverse(self.low + self.rise * u))

    def differentiate(self, t: Array) -> Array:
        width = self.end - self.start
        return self.whole.derivative(self.start + width * t) * width / self.rise


def _landmarks(given: Any) -> tuple[float, ...]:
    times = np.atleast_1d(np.asarray(given, dtype=object))
    if times.ndim != 1 or not all(isinstance(t, Real) and not isinstance(t, bool) for t in times):
        raise InputError(f"landmarks must be a list of times between 0 and 1, got {given!r}")
    if not 1 <= times.size <= _MOST_LANDMARKS:
        raise InputError(f"give from 1 to {_MOST_LANDMARKS:,} landmarks, got {times.size:,}")
    for before, t in itertools.pairwise([0, *times]):
        if not 0 < t < 1:
            raise InputError(
                f"landmarks must lie between 0 and 1, which paths meet anyway; got {t}"
            )
        if t <= before:
            raise InputError(f"landmarks must increase, got {t} after {before}")
    return tuple(map(float, times))


def _values(sampler: Sampler, cls: type[Sampler]) -> dict[str, Any]:
    return {alias: getattr(sampler, field.name) for alias, field in parameters_of(cls).items()}


def _blank(cls: type[Sampler]) -> Sampler:
    return object.__new__(pinned_class(cls))
