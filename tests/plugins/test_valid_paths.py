"""Whatever the parameters, target and grid, a path is a warp to the last bit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import warpframe as wf
from tests.warp_examples import assert_exact_warps, from_rises


def powers_of_ten(least, most):
    return st.floats(least, most).map(lambda exponent: 10**exponent)


def family(name, **parameters):
    return st.fixed_dictionaries({"family": st.just(name), **parameters})


def table(rises):
    return {"family": "tabulated", "t": np.linspace(0, 1, 6), "values": from_rises(np.array(rises))}


TARGETS = st.one_of(
    family("identity"),
    family("beta", a=powers_of_ten(-1.5, 2.5), b=powers_of_ten(-1.5, 2.5)),
    family("exponential", rate=st.floats(-2000, 2000)),
    family("power", exponent=powers_of_ten(-2, 2)),
    st.lists(st.sampled_from([0, 1e-14, 0.3, 1]), min_size=5, max_size=5).filter(any).map(table),
    st.just(wf.make_target(lambda t: 3 * t**2 - 2 * t**3)),
)
THETAS = st.sampled_from([1e-8, np.inf]) | powers_of_ten(-8, 12)
COUNTS = st.integers(1, 60) | st.sampled_from([1000, 10**6])
POINTS = st.floats(0, 1) | st.sampled_from([0, 5e-324, 0.4, np.nextafter(0.4, 1), 1 - 2**-53, 1])
GRIDS = st.integers(2, 300) | st.lists(POINTS, min_size=1, max_size=12).map(np.unique)
SERIES = {
    "m": st.integers(1, 8),
    "scores": st.sampled_from(["normal", "laplace", "uniform"]),
    "basis": st.sampled_from(["fourier", "cosine", "legendre"]),
}
PARAMETERS = {
    "bk": {"target": TARGETS, "n": COUNTS, "theta": THETAS},
    "cdf": {"target": TARGETS, "n": COUNTS, "theta": THETAS, "p": st.floats(1e-9, 1 - 1e-9)},
    "cdh": {"n": COUNTS, "theta": THETAS},
    "dirichlet": {"target": TARGETS, "theta": THETAS},
    "mzw": {"target": TARGETS, "theta": THETAS, **SERIES},
    "mzw-original": SERIES,
}


@pytest.mark.parametrize("name", PARAMETERS)
@given(data=st.data(), grid=GRIDS, seed=st.integers(0, 2**32))
def test_every_path_is_a_warp(name, data, grid, seed):
    sampler = wf.make_sampler(name, **data.draw(st.fixed_dictionaries(PARAMETERS[name])))
    assert_exact_warps(sampler.sample(20, grid, rng=seed))


@pytest.mark.parametrize("name", ["bk", "cdf", "cdh", "dirichlet"])
@given(data=st.data(), grid=st.lists(POINTS, min_size=1, max_size=4).map(np.unique))
def test_exact_moments_are_those_of_some_warp(name, data, grid):
    sampler = wf.make_sampler(name, **data.draw(st.fixed_dictionaries(PARAMETERS[name])))
    mean, variance = sampler.moments(grid)
    assert (np.diff([0, *mean, 1]) > -1e-6).all()
    assert ((variance >= 0) & (variance <= mean * (1 - mean) + 1e-12)).all()


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("bk", {"n": 0}, "bk: n must be a whole number from 1 to 1,000,000,000, got 0"),
        ("bk", {"theta": 0}, "theta must be a number above 0, or inf, got 0"),
        ("cdf", {"theta": np.nan}, "theta must be .* got nan"),
        ("cdf", {"p": 1}, "p must be a number above 0 and below 1, got 1"),
        ("cdh", {"target": "identity"}, "unknown parameter 'target'"),
        ("cdh", {"n": 3, "partition": [0.5]}, "n is 3 but partition lists 1"),
        ("cdh", {"partition": [0.5, 0.4]}, "must increase strictly .* got 0.4"),
        ("cdh", {"partition": [0.5, 1]}, "without those ends, got 1"),
        ("mzw-original", {"theta": 1}, "unknown parameter 'theta'"),
    ],
)
def test_parameters_that_give_no_warp_are_refused(name, parameters, message):
    with pytest.raises(wf.InputError, match=message):
        wf.make_sampler(name, **parameters)
