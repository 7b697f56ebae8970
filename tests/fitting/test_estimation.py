import math

import numpy as np
import pytest
import xarray as xr

import warpframe as wf


def test_it_is_the_papers_formula_on_an_uneven_grid():
    t = np.linspace(0, 1, 31) ** 2
    w = wf.make_sampler("bk", theta=3).sample(20, grid=t, rng=0).values
    mean = sum(w) / 20
    variance = sum((path - mean) ** 2 for path in w) / 19
    found = wf.estimate(w, grid=t)
    assert found.theta == pytest.approx(
        np.trapezoid(mean * (1 - mean), t) / np.trapezoid(variance, t) - 1, rel=1e-12
    )
    np.testing.assert_allclose(found.target(t), mean, atol=1e-15)


def test_a_grid_may_lack_its_ends():
    paths = wf.make_sampler("bk").sample(20, grid=11, rng=0)
    inner = wf.estimate(paths.isel(t=slice(1, -1)))
    assert inner.theta == pytest.approx(wf.estimate(paths).theta)


def test_identical_paths_give_infinity():
    assert wf.estimate([[0, 0.1, 0.7, 1]] * 7).theta == math.inf


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ([0, 0.5, 1], "at least 2 warps are needed, got 1"),
        ([[0, 1], [0, 1]], "a point between 0 and 1"),
        ([[0, 0.2, 0.5, 1], [0, 0.6, 0.5, 1]], "row 1 .* is not a warp"),
        (xr.DataArray(np.tile([0, 0.5, 1], (2, 3, 1)), dims=("n", "path", "t")), "several"),
    ],
)
def test_refusals(paths, message):
    with pytest.raises(wf.InputError, match=message):
        wf.estimate(paths)
