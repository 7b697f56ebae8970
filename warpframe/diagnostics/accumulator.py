"""A running summary of the paths seen so far, from which the diagnostics are computed."""

import copy
import warnings
from collections.abc import Iterable, Mapping
from typing import Self, TypeAlias

import attrs
import numpy as np

from warpframe.diagnostics.quantiles import QuantileSketch
from warpframe.diagnostics.running_moments import RunningMoments
from warpframe.diagnostics.shape import RunningShape
from warpframe.errors import PluginError, WarpframeWarning
from warpframe.registry.hooks import Diagnostic
from warpframe.warps.blocks import block_rows, rows_in_cache
from warpframe.warps.grid import Array, Arrays, integration_weights

Measured: TypeAlias = dict[str, RunningMoments]


def rows_per_block(grid: Array) -> int:
    """How many paths are accumulated at once: at most 8 MB of them."""
    return min(4096, max(1, 2**20 // grid.size))


@attrs.frozen(eq=False)
class Accumulator:
    """The paths' moments, quantiles and shape, moments of their L² loss, and other measurements."""

    values: RunningMoments
    loss: RunningMoments
    sketch: QuantileSketch
    shape: RunningShape | None
    measured: Measured

    @classmethod
    def of(
        cls, paths: Array, grid: Array, target: Array, measured: Measured, *, sketched: bool = True
    ) -> Self:
        """Summarise one block (path, t). Unless `sketched`, quantiles and shape leave it out."""
        loss, weights = np.empty(len(paths)), integration_weights(grid)
        for some in block_rows(len(paths), rows_in_cache(grid.size)):
            misses = paths[some] - target
            np.einsum("ij,j->i", np.square(misses, out=misses), weights, out=loss[some])
        sketch = QuantileSketch.of(paths) if sketched else QuantileSketch()
        shape = RunningShape.of(paths, grid, target) if sketched else None
        values = RunningMoments.of(paths)
        return cls(values, RunningMoments.of(loss[:, None]), sketch, shape, measured)

    def merge(self, other: Self) -> Self:
        """The summary of both sets of paths. A fixed order of merging gives the same bits."""
        return type(self)(
            self.values.merge(other.values),
            self.loss.merge(other.loss),
            self.sketch.merge(other.sketch),
            self.shape.merge(other.shape) if self.shape and other.shape else self.shape,
            merge_measured(self.measured, other.measured),
        )

    def pack(self) -> Arrays:
        """As plain arrays, for a checkpoint."""
        sketch = self.sketch
        return {
            "values": self.values.sums,
            "loss": self.loss.sums,
            "counts": np.array(sketch.counts, dtype=int),
            "rank_error": np.array(sketch.rank_error),
            **({} if sketch.known is None else {"known": sketch.known}),
            **{f"layer {i}": layer for i, layer in enumerate(sketch.layers)},
            **(self.shape.pack() if self.shape else {}),
            **{f"measured {name}": moments.sums for name, moments in self.measured.items()},
        }

    @classmethod
    def unpack(cls, arrays: Mapping[str, Array]) -> Self:
        """The inverse of `pack`."""
        counts = tuple(arrays["counts"].tolist())
        layers = tuple(arrays[f"layer {i}"] for i in range(len(counts)) if f"layer {i}" in arrays)
        sketch = QuantileSketch(layers, counts, float(arrays["rank_error"]), arrays.get("known"))
        measured = {
            key.removeprefix("measured "): RunningMoments(sums)
            for key, sums in arrays.items()
            if key.startswith("measured ")
        }
        values, loss = RunningMoments(arrays["values"]), RunningMoments(arrays["loss"])
        return cls(values, loss, sketch, RunningShape.unpack(arrays), measured)


def measure(
    diagnostics: Iterable[Diagnostic], paths: Array, grid: Array, rng: np.random.Generator | None
) -> Measured:
    """Let plugins measure a block. `rng` is in the state from which the block was drawn."""
    guarded = paths.view()
    guarded.flags.writeable = False
    measured = {}
    for diagnostic in diagnostics:
        try:
            given = diagnostic.measure(guarded, grid.copy(), copy.deepcopy(rng))
            if given is not None:
                measured[diagnostic.name] = _moments_of(diagnostic, np.asarray(given, float), paths)
        except Exception as error:  # one plugin's faulty diagnostic must not stop the run
            message = f"the diagnostic {diagnostic.name!r} was skipped: {error!r}"
            warnings.warn(message, WarpframeWarning, stacklevel=2)
    return measured


@np.errstate(all="ignore")  # a result that is not finite gets one warning, at the end
def _moments_of(diagnostic: Diagnostic, rows: Array, paths: Array) -> RunningMoments:
    if diagnostic.curve and rows.shape != paths.shape:
        raise PluginError(
            f"with curve=True it must give the shape {paths.shape}, a value for each path at each "
            f"point of the grid; got {rows.shape}"
        )
    if rows.ndim not in (1, 2) or len(rows) != len(paths):
        raise PluginError("it must give a number, or a row of them, for each path")
    rows = rows.reshape(len(paths), -1)
    if diagnostic.statistic == "mean" and not diagnostic.curve:
        rows = rows.sum(axis=1, keepdims=True)  # the error of a sum is no sum of errors
    return RunningMoments.of(rows)


@np.errstate(all="ignore")
def merge_measured(first: Measured, second: Measured) -> Measured:
    """Merge measurements. One that either block lacks is dropped, as it would miss some paths."""
    return {name: moments.merge(second[name]) for name, moments in first.items() if name in second}
