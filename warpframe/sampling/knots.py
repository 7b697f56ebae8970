"""The base of piecewise-linear algorithms."""

from abc import abstractmethod

import numpy as np
import xarray as xr

from warpframe.errors import PluginError, counted
from warpframe.parameters import whole_number
from warpframe.sampling.sampler import (
    CACHE_VALUES,
    RngLike,
    Sampler,
    make_rng,
    name_of,
    validate_paths,
)
from warpframe.warps.blocks import block_rows, require_memory
from warpframe.warps.ensemble import dimensionless
from warpframe.warps.grid import Array
from warpframe.warps.polylines import evaluate_polylines

_WORKING_ROWS = 8  # drawing one path takes about this many temporary rows of knots


class KnotSampler(Sampler):
    """A sampler whose paths are straight lines between random knots.

    A subclass writes `draw_knots`, and gets evaluation on any grid and `sample_knots`.

    Examples
    --------
    >>> import numpy as np, warpframe as wf
    >>> class Elbow(wf.KnotSampler):
    ...     name = "elbow"
    ...
    ...     def draw_knots(self, size, rng):
    ...         x, y = np.tile([0.0, 0.5, 1.0], (2, size, 1))
    ...         y[:, 1] = rng.random(size)
    ...         return x, y
    >>> Elbow().sample(1, grid=5, rng=0).values.round(2)
    array([[0.  , 0.32, 0.64, 0.82, 1.  ]])
    """

    @abstractmethod
    def draw_knots(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The knots x and y, each ``(size, knots)``, with rows that rise from 0 to 1.

        Knots may coincide. The number of them may depend on the parameters alone.
        """

    def draw_knots_for(
        self, size: int, grid: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Knots that give the right law on `grid`. Override this to skip any that it cannot see."""
        return self.draw_knots(size, rng)

    def count_knots(self) -> int:
        """How many knots `draw_knots` gives. Override this if drawing one path can be costly."""
        return self._count(self.draw_knots(1, np.random.default_rng(0)))

    def draw(self, size: int, grid: Array, rng: np.random.Generator) -> Array:
        x, y = self._validate_knots(self.draw_knots_for(size, grid, rng), size)
        return evaluate_polylines(x, y, grid)

    def block_size(self, grid: Array) -> int:
        knots = self._count(self.draw_knots_for(1, grid, np.random.default_rng(0)))
        return max(1, 2 * CACHE_VALUES // max(grid.size // 16, knots))

    def sample_knots(self, size: int, *, rng: RngLike = None) -> xr.Dataset:
        """Draw paths as their exact knots, free of any grid.

        The law is that of `sample`. For a given seed the paths need not be the same.

        Parameters
        ----------
        size : int
            The number of paths.
        rng : optional
            Whatever `numpy.random.default_rng` takes.

        Returns
        -------
        Dataset
            ``x`` and ``y`` (path, knot), from (0, 0) to (1, 1).

        Examples
        --------
        >>> import warpframe as wf
        >>> wf.make_sampler("bk", n=5, theta=10).sample_knots(2, rng=0)["x"].shape
        (2, 7)
        """
        size, rng = whole_number("size", size), make_rng(rng)
        knots = self.count_knots()
        if size:
            work, advice = f"{counted(size, 'path')} of {knots:,} knots", "use `sample` on a grid"
            require_memory((2 * size + _WORKING_ROWS) * knots, work, advice)
        x, y = np.empty((2, size, knots))
        for rows in block_rows(size, max(1, CACHE_VALUES // (2 * knots))):
            count = rows.stop - rows.start
            x[rows], y[rows] = self._validate_knots(self.draw_knots(count, rng), count)
        variables = {
            "x": (("path", "knot"), x, dimensionless("time before warping")),
            "y": (("path", "knot"), y, dimensionless("time after warping")),
        }
        path = xr.Variable("path", np.arange(size), {"long_name": "path number"})
        return xr.Dataset(variables, coords={"path": path})

    def _draw_into(self, block: Array, grid: Array, rng: np.random.Generator) -> None:
        if type(self).draw is not KnotSampler.draw:
            super()._draw_into(block, grid, rng)
        else:  # lines through checked knots need no second check, and no copy
            x, y = self._validate_knots(self.draw_knots_for(len(block), grid, rng), len(block))
            evaluate_polylines(x, y, grid, out=block)

    def _count(self, knots: tuple[Array, Array]) -> int:
        if not (len(knots) == 2 and np.ndim(knots[0]) == 2 and np.shape(knots[0])[1] >= 2):
            raise PluginError(
                f"sampler {name_of(self)!r} must return two arrays (size, knots) as its knots"
            )
        return int(np.shape(knots[0])[1])

    def _validate_knots(self, knots: tuple[Array, Array], size: int) -> tuple[Array, Array]:
        count = self._count(knots)
        along = np.arange(count) / (count - 1)  # each row must be a warp of the knot's position
        x = validate_paths(self, knots[0], size, along, "knots whose x does not rise from 0 to 1")
        y = validate_paths(self, knots[1], size, along, "knots whose y does not rise from 0 to 1")
        return x, y
