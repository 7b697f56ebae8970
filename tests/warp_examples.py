"""Made-up warps and grids for the tests of operations, signals and geometry."""

import numpy as np
import xarray as xr
from hypothesis import strategies as st


def labelled(values, grid, dims=("path", "t")):
    values = np.asarray(values)
    dims = dims[-values.ndim :]
    coords = {dim: np.arange(size) for dim, size in zip(dims, values.shape, strict=True)}
    return xr.DataArray(values, coords=coords | {"t": grid}, dims=dims, name="warp")


def from_rises(rises):
    totals = np.cumsum(rises, axis=-1)
    return np.concatenate([np.zeros_like(totals[..., :1]), totals / totals[..., -1:]], axis=-1)


def random_warps(shape, grid, seed=0):
    """Strictly increasing warps, whose slopes lie within a factor of 10 of each other."""
    slopes = np.random.default_rng(seed).uniform(0.1, 1, (*shape, len(grid) - 1))
    return from_rises(slopes * np.diff(grid))


@st.composite
def grids(draw):
    """Even or uneven, and with or without each end."""
    size = draw(st.integers(3, 12))
    widths = st.lists(st.floats(0.05, 1), min_size=size, max_size=size)
    grid = from_rises(draw(st.just([1.0] * size) | widths))
    return grid[draw(st.integers(0, 1)) : size + draw(st.integers(0, 1))]


@st.composite
def warps_on(draw, grid, rises, paths=2):
    """Labelled warps whose rises over the cells, before scaling, are drawn from `rises`."""
    edges = np.union1d(grid, [0, 1])
    row = st.lists(rises, min_size=edges.size - 1, max_size=edges.size - 1).filter(any)
    values = from_rises(np.array([draw(row) for _ in range(paths)]))
    return labelled(values[:, np.isin(edges, grid)], grid)


def assert_exact_warps(warps):
    values, grid = warps.values, warps["t"].values
    assert (np.diff(values) >= 0).all()
    assert ((values >= 0) & (values <= 1)).all()
    assert (values[..., grid == 0] == 0).all()
    assert (values[..., grid == 1] == 1).all()
