import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_simpson, simpson

import warpframe as wf
import warpframe_srvf

TARGETS = {
    "identity": "identity",
    "beta": {"family": "beta", "a": 5, "b": 2},
    "exponential": {"family": "exponential", "rate": 5},
    "arcsine": {"family": "beta", "a": 0.5, "b": 0.5},
    "steep": {"family": "exponential", "rate": 500},
    "flat": {"family": "tabulated", "t": [0, 0.3, 0.6, 1], "values": [0, 0.5, 0.5, 1]},
}
MESH = np.linspace(0, 1, 8001)


def literal_path(target, m, theta, decay, basis, rng):
    """The three steps in t, by quadrature, with no use of the change of variable."""
    pole, u = np.sqrt(target.derivative(MESH)), target(MESH)
    if basis == "fourier":
        frequencies = [k for k in range(1, m + 1) for _ in "sc"][:m]
        waves = [(np.sin, np.cos)[i % 2](2 * np.pi * k * u) for i, k in enumerate(frequencies)]
    else:
        frequencies = range(1, m + 1)
        waves = [np.cos(np.pi * k * u) for k in frequencies]
    total = sum(k**-decay for k in frequencies)
    v = np.zeros_like(MESH)
    for k, wave in zip(frequencies, waves, strict=True):
        variance = k**-decay / total / (4 * (1 + theta))
        v += rng.normal(0, math.sqrt(variance)) * math.sqrt(2) * wave * pole
    assert abs(simpson(v * pole, x=MESH)) < 1e-9
    norm = math.sqrt(simpson(v**2, x=MESH))
    q = math.cos(norm) * pole + math.sin(norm) * v / norm
    return cumulative_simpson(q**2, x=MESH, initial=0)


@pytest.mark.parametrize("target", ["identity", "beta", "exponential"])
@pytest.mark.parametrize("basis", ["fourier", "cosine"])
@pytest.mark.parametrize(("m", "theta", "decay"), [(1, 1e-8, 2), (4, 1, 0), (7, 10, 1.5)])
def test_paths_are_those_of_the_literal_algorithm(target, basis, m, theta, decay):
    parameters = {"m": m, "theta": theta, "decay": decay, "basis": basis}
    sampler = wf.make_sampler("srvf", target=TARGETS[target], **parameters)
    rng = np.random.default_rng(1)
    literal = np.array([literal_path(sampler.target, **parameters, rng=rng) for _ in range(5)])
    points = [400, 401, 3000, 7777]
    drawn = sampler.sample(5, MESH[points], rng=1)
    np.testing.assert_allclose(drawn, literal[:, points], rtol=0, atol=1e-9)


def test_a_path_does_not_depend_on_the_grid(monkeypatch):
    sampler = wf.make_sampler("srvf", target=TARGETS["flat"], m=200, theta=0.1)
    coarse = sampler.sample(50, [0.25, 0.5, 0.9], rng=2)
    monkeypatch.setattr(warpframe_srvf, "_KEPT_VALUES", 2**18)
    fine = sampler.sample(50, 1001, rng=2)
    np.testing.assert_allclose(fine.sel(t=coarse["t"]), coarse, rtol=0, atol=1e-14)


@given(
    target=st.sampled_from(list(TARGETS.values())),
    m=st.integers(1, 60),
    theta=st.sampled_from([1e-8, 0.1, 10, 1e12, math.inf]),
    decay=st.sampled_from([-0.9, 0, 2, 1000]),
    basis=st.sampled_from(["fourier", "cosine"]),
    grid=st.lists(st.floats(0, 1), min_size=1, max_size=30, unique=True).map(sorted),
)
def test_draw_gives_warps_up_to_rounding(target, m, theta, decay, basis, grid):
    sampler = wf.make_sampler("srvf", target=target, m=m, theta=theta, decay=decay, basis=basis)
    whole, _ = wf.kit.with_ends(np.array(grid))
    paths = sampler.draw(20, whole, np.random.default_rng(3))
    assert np.diff(paths).min() > -1e-14
    np.testing.assert_allclose(paths[:, [0, -1]], [[0, 1]] * 20, rtol=0, atol=1e-14)


def test_infinite_concentration_gives_the_target():
    sampler = wf.make_sampler("srvf", target=TARGETS["arcsine"], theta=math.inf)
    paths = sampler.sample(2, rng=0)
    np.testing.assert_allclose(paths, [sampler.target(paths["t"])] * 2, rtol=0, atol=1e-15)


def test_theta_sets_the_mean_squared_angle_to_the_target():
    sampler = wf.make_sampler("srvf", target=TARGETS["exponential"], m=6, theta=19)
    paths = sampler.sample(2000, 501, rng=4)
    cosines = np.sqrt(np.diff(paths) * np.diff(sampler.target(paths["t"]))).sum(axis=1)
    squares = np.arccos(cosines) ** 2
    assert abs(squares.mean() - 1 / 80) < 4 * squares.std() / math.sqrt(squares.size)


def bias_in_standard_errors(sampler, target):
    paths = sampler.sample(40_000, np.arange(1, 10) / 10, rng=5)
    bias = paths.mean("path") - target(paths["t"])
    return float(abs(bias / paths.std("path")).max()) * math.sqrt(len(paths))


@pytest.mark.parametrize(("basis", "unbiased"), [("fourier", True), ("cosine", False)])
def test_the_mean_is_the_target_with_the_fourier_basis_alone(basis, unbiased):
    sampler = wf.make_sampler("srvf", target=TARGETS["exponential"], theta=0.1, basis=basis)
    assert (bias_in_standard_errors(sampler, sampler.target) < 4) == unbiased


def test_match_mean_removes_the_bias_of_the_cosine_basis():
    sampler = wf.make_sampler("srvf", target=TARGETS["exponential"], m=2, theta=1, basis="cosine")
    matched = wf.match_mean(sampler, rng=6)

    def largest_bias(candidate):
        paths = candidate.sample(100_000, 21, rng=7)
        return abs(paths.mean("path") - sampler.target(paths["t"])).max()

    # No standard error here exceeds 0.001.
    assert max(largest_bias(matched.sampler), matched.residual) < 0.004
    assert largest_bias(sampler) > 0.012


def test_the_comparison_asks_one_variance_of_every_algorithm_with_a_theta():
    file = Path(__file__).parents[2] / "experiments" / "equal-variance.toml"
    rows = wf.Experiment.from_file(file).plan().rows
    assert {row[3].split()[-1] for row in rows} == {"match_variance=0.004"}
    planned = {row[1] for row in rows}
    assert planned == {"bk", "cdf", "cdh", "dirichlet", "mzw", "spline", "srvf"}
