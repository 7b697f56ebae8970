"""The checks, in the order in which they run. Seeds are fixed, so a verdict can be repeated."""

import json
import pickle
import random
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import attrs
import cloudpickle
import numpy as np

from warpframe.diagnostics.summary import ALARM, diagnose
from warpframe.experiment.experiment import Experiment
from warpframe.parameters import build
from warpframe.registry.lookup import make_target
from warpframe.sampling.knots import KnotSampler
from warpframe.sampling.sampler import Sampler, draw_block
from warpframe.testing.outcomes import Checks
from warpframe.warps.grid import Array, GridLike, make_grid

CHECKS = Checks()

_GRID = make_grid(21)
_ODD_GRIDS: dict[str, GridLike] = {
    "of the two ends alone": [0, 1],
    "of one point": [0.3],
    "without its ends": [0.1, 0.2, 0.7],
    "without its start": [0.5, 1],
    "without its end": [0, 0.5],
    "that is uneven": [0, 0.01, 0.02, 0.6, 0.99, 1],
    "with very close points": [0, 1e-12, 0.5, 0.5 + 1e-12, 1 - 1e-12, 1],
    "of 5,001 points": 5001,
}
_MOMENT_PATHS = 20_000
_MOST_KNOTS = 10**6
_MESH_ERROR = 0.01  # allowed to an algorithm that integrates on the output grid


@CHECKS.add(
    'Put @attrs.frozen(kw_only=True) above the class, and in it name = "…" with no annotation.'
)
def _declaration(sampler: Sampler) -> None:
    cls = type(sampler)
    _require(isinstance(getattr(cls, "name", None), str), "the class has no name")
    raw_field = type(attrs.field())  # what stays on a class that attrs has not processed
    unread = [name for name in dir(cls) if type(getattr(cls, name, None)) is raw_field]
    unread += getattr(cls, "__dataclass_fields__", ())
    _require(not unread, f"attrs has not made a parameter of {', '.join(unread)}")


@CHECKS.add(
    "Return real numbers of shape (size, len(grid)) from `draw`: a row for each path.",
    needs=("declaration",),
)
def _shape(sampler: Sampler) -> None:
    size = min(3, sampler.block_size(_GRID))
    drawn = np.asarray(sampler.draw(size, _GRID.copy(), np.random.default_rng(0)))
    wanted = (size, _GRID.size)
    _require(drawn.shape == wanted, f"`draw` gave the shape {drawn.shape} instead of {wanted}")
    _require(drawn.dtype.kind in "iuf", f"`draw` gave values of type {drawn.dtype}")


@CHECKS.add(
    "Make each path finite and non-decreasing, 0 at t=0 and 1 at t=1, and leave `grid` unchanged. "
    "Running sums of weights, divided by their total, do that: see wf.kit.dirichlet_sums.",
    needs=("shape",),
)
def _valid_warps(sampler: Sampler) -> None:
    sampler.sample(1000, rng=0)
    if isinstance(sampler, KnotSampler) and sampler.count_knots() <= _MOST_KNOTS:
        # Knots can be many more than grid points, and `sample` has tried those that it uses.
        sampler.sample_knots(2, rng=0)


@CHECKS.add(
    "Keep both dimensions when `size` is 1: do not squeeze. Give any positive `block_size`, and "
    "leave `sample` as it is inherited.",
    needs=("valid_warps",),
)
def _sizes(sampler: Sampler) -> None:
    for size in (0, 1, 2, _GRID.size):
        with _while(f"size {size}"):
            sizes = dict(sampler.sample(size, _GRID, rng=0).sizes)
            _require(sizes == {"path": size, "t": _GRID.size}, f"`sample` gave the sizes {sizes}")


@CHECKS.add(
    "Do not assume that the grid is even or has its ends. wf.kit.with_ends(grid) adds the ends, "
    "and gives the slice that takes them off again.",
    needs=("sizes",),
)
def _odd_grids(sampler: Sampler) -> None:
    for words, grid in _ODD_GRIDS.items():
        with _while(f"on a grid {words}"):
            sampler.sample(20, grid, rng=0)


@CHECKS.add(
    "Draw from `rng`, never from the functions of np.random or random, and do not seed those. "
    "Give scipy.stats `random_state=rng`.",
    needs=("sizes",),
)
def _global_state(sampler: Sampler) -> None:
    with _fresh_global_state():
        before = _global_states()
        _paths(sampler)
        touched = [name for name, state in _global_states().items() if state != before[name]]
    _require(not touched, f"drawing changed the global state of {' and '.join(touched)}")


@CHECKS.add(
    "Take all randomness from `rng`: make no generator of your own, and keep nothing from one call "
    "to the next.",
    needs=("global_state",),
)
def _seeding(sampler: Sampler) -> None:
    first, other, again = (_paths(sampler, seed) for seed in (0, 1, 0))
    _require(np.array_equal(first, again), "the same seed gave different paths")
    _require(_alike(first) or not np.array_equal(first, other), "two seeds gave the same paths")


@CHECKS.add(
    "Draw new numbers for each path, as in rng.normal(size=(size, 1)), not one for them all.",
    needs=("sizes",),
)
def _distinct_paths(sampler: Sampler) -> str | None:
    size = min(8, sampler.block_size(_GRID))
    if size == 1:
        return "it draws one path at a time"
    rng = np.random.default_rng(0)
    blocks = [draw_block(sampler, size, _GRID, rng) for _ in range(32)]
    copied = all(map(_alike, blocks)) and not _alike(np.vstack(blocks))
    _require(not copied, "each call of `draw` gave copies of one random path")
    return None


@CHECKS.add(
    "Evaluate paths at the values in `grid`; its length does not say where its points lie.",
    needs=("seeding", "distinct_paths"),
)
def _grid_values(sampler: Sampler) -> None:
    even, crowded = make_grid(101), np.arange(101) ** 2 / 100**2
    shared = np.intersect1d(even, crowded)
    first = sampler.sample(1000, even, rng=0).sel(t=shared).values
    second = sampler.sample(1000, crowded, rng=1).sel(t=shared).values
    error = np.sqrt((first.var(axis=0) + second.var(axis=0)) / len(first))
    excess = np.abs(first.mean(axis=0) - second.mean(axis=0)) - ALARM * error - _MESH_ERROR
    at = excess.argmax()
    _require(
        excess[at] <= 0,
        f"the mean at t={shared[at]:g} is {first[:, at].mean():.3f} on an even grid "
        f"but {second[:, at].mean():.3f} on an uneven one",
    )


@CHECKS.add(
    "Draw the randomness on a mesh of your own, or scale it by the widths of the grid's cells. "
    "Otherwise `fit` and calibration, which choose their own grids, go wrong.",
    needs=("grid_values",),
    warns=True,
)
def _grid_variance(sampler: Sampler) -> None:
    coarse = diagnose(sampler.sample(4000, 11, rng=11))
    fine = diagnose(sampler.sample(4000, 201, rng=201).sel(t=make_grid(11)))
    first, second = coarse["sample_variance"].values, fine["sample_variance"].values
    error = np.hypot(coarse["sample_variance_se"].values, fine["sample_variance_se"].values)
    excess = np.abs(first - second) - ALARM * error - 0.05 * np.maximum(first, second) - 1e-12
    at = excess.argmax()
    _require(
        excess[at] <= 0,
        f"its law depends on the grid: the variance at t={at / 10:g} is {first[at]:.3g} on 11 "
        f"points but {second[at]:.3g} on 201",
    )


@CHECKS.add(
    "Return from `moments` the mean and the variance (not the standard deviation) of what `draw` "
    "gives at these very parameters, one value for each grid point. An approximation belongs in "
    "`limit_variance`.",
    needs=("grid_values",),
)
def _moments(sampler: Sampler) -> str | None:
    grid = np.union1d(_GRID, [0.01, 0.333, 0.99])
    moments, limit = sampler.moments(grid.copy()), sampler.limit_variance(grid.copy())
    if limit is not None:
        _require_curve("limit variance", limit, grid)
    if moments is None:
        return "it declares none"
    for name, values in zip(("mean", "variance"), moments, strict=True):
        _require_curve(name, values, grid)
    found = diagnose(sampler.sample(_MOMENT_PATHS, grid, rng=0), sampler)
    distance = float(found["theory_distance"])
    gaps = []
    for name in ("mean", "variance"):
        drawn, declared = found[f"sample_{name}"].values, found[f"exact_{name}"].values
        at = np.abs(drawn - declared).argmax()
        gaps.append(f"at t={grid[at]:g} the {name} is {drawn[at]:.4g}, declared {declared[at]:.4g}")
    _require(
        distance <= ALARM,
        f"{_MOMENT_PATHS:,} paths lie {distance:.1f} standard errors from the declared moments, "
        f"where {ALARM:g} are allowed; {'; '.join(gaps)}",
    )
    return None


@CHECKS.add(
    "Workers receive a pickled copy. Keep no open file, lock or generator on the sampler, and hold "
    "whatever decides the paths in attrs fields.",
    needs=("seeding",),
)
def _pickling(sampler: Sampler) -> None:
    paths = _paths(sampler)  # first, so that whatever it caches is pickled too
    copy = pickle.loads(cloudpickle.dumps(sampler))
    _require(np.array_equal(_paths(copy), paths), "a pickled copy gave other paths")


@CHECKS.add(
    "Declare each parameter as a field of an @attrs.frozen class. Let it hold numbers, text, lists "
    "or a target of a named family, not a function, and let its converter accept its own output.",
    needs=("pickling", "moments"),
)
def _archive(sampler: Sampler) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "check.nc")
        experiment = Experiment(seed=0, paths=4, grid=5, samplers={"checked": sampler})
        with experiment.run(path, progress=False) as archive:
            group = archive["checked"].attrs
    stored = json.loads(group["parameters"])
    if targets := json.loads(group["targets"]):
        [stored["target"]] = targets.values()
    with _while(f"the archive holds {json.dumps(stored):.300}"):
        if targets:  # a plain `target` field has no converter of its own
            stored["target"] = make_target(stored["target"])
        rebuilt = build(type(sampler), stored)
        same = np.array_equal(_paths(rebuilt), _paths(sampler))
        _require(same, "a sampler made from the archived parameters gave other paths")


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)


def _require_curve(name: str, values: Array, grid: Array) -> None:
    shape = np.shape(values)
    _require(shape == grid.shape, f"the {name} has the shape {shape} instead of {grid.shape}")
    outside = ~(np.abs(np.asarray(values) - 0.5) <= 0.5 + 1e-9)
    at = outside.argmax()
    _require(not outside[at], f"the {name} is {values[at]} at t={grid[at]:g}")


def _paths(sampler: Sampler, seed: int = 0) -> Array:
    return sampler.sample(50, _GRID, rng=seed).values


def _alike(paths: Array) -> bool:
    return bool(np.ptp(paths, axis=0).max() <= 1e-12)


@contextmanager
def _while(circumstance: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        error.add_note(circumstance)
        raise


def _global_states() -> dict[str, bytes]:
    states = {"np.random": np.random.get_state(), "random": random.getstate()}  # noqa: NPY002
    return {name: pickle.dumps(state) for name, state in states.items()}


@contextmanager
def _fresh_global_state() -> Iterator[None]:
    """Reseed the global generators within the block, so that any seeding of them shows."""
    numpy_state, python_state = np.random.get_state(), random.getstate()  # noqa: NPY002
    np.random.seed()  # noqa: NPY002
    random.seed()
    try:
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)
