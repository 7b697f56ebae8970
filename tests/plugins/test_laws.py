"""Every built-in algorithm against its transcription, by one test that wrong samplers fail."""

import functools

import numpy as np
import pytest

import warpframe as wf
from tests.transcriptions import described, has_moments, same_law, transcribed

GRID = np.array([0.07, 0.2, 0.35, 0.45, 0.62, 0.9])
CASES = {
    "bk": ("bk", {"target": "beta", "n": 12, "theta": 10}),
    "bk, one knot": ("bk", {"target": "early", "n": 1, "theta": 1}),
    "bk, flat stretch": ("bk", {"target": "plateau", "n": 8, "theta": 0.3}),
    "bk, no noise": ("bk", {"target": "arcsine", "n": 4, "theta": np.inf}),
    "cdf": ("cdf", {"target": "early", "n": 12, "theta": 10, "p": 0.8}),
    "cdf, one knot": ("cdf", {"target": "beta", "n": 1, "theta": 1, "p": 0.3}),
    "cdf, flat stretch": ("cdf", {"target": "plateau", "n": 8, "theta": 0.3}),
    "cdf, equal weights": ("cdf", {"target": "arcsine", "n": 5, "theta": np.inf}),
    "cdh": ("cdh", {"n": 3, "theta": 2}),
    "cdh, hidden knots": ("cdh", {"n": 60, "theta": 0.05}),
    "cdh, partition": ("cdh", {"n": 4, "theta": 1, "partition": [0.1, 0.2, 0.25, 0.8]}),
    "dirichlet": ("dirichlet", {"target": "early", "theta": 10}),
    "dirichlet, flat stretch": ("dirichlet", {"target": "plateau", "theta": 0.3}),
    "mzw": ("mzw", {"target": "beta", "m": 6, "theta": 1}),
    "mzw-original": ("mzw-original", {"m": 3, "scores": "laplace", "basis": "legendre"}),
}


@functools.cache
def truth(case):
    name, parameters = CASES[case]
    return transcribed(name, 6000, GRID, seed=1, **parameters)


def sampler_of(case, name=None, **changes):
    return wf.make_sampler(name or CASES[case][0], **described(CASES[case][1] | changes))


@pytest.mark.parametrize("case", CASES)
def test_a_sampler_has_the_law_of_its_transcription(case):
    assert same_law(sampler_of(case).sample(12_000, GRID, rng=2), truth(case), GRID)


@pytest.mark.parametrize("case", ["bk", "cdf", "cdh, partition"])
def test_the_lines_through_sampled_knots_have_that_law_too(case):
    knots = sampler_of(case).sample_knots(6000, rng=2)
    paths = [np.interp(GRID, x, y) for x, y in zip(knots.x.values, knots.y.values, strict=True)]
    assert same_law(paths, truth(case), GRID)


@pytest.mark.parametrize(
    ("case", "mistake"),
    [
        ("bk", {"theta": 12}),
        ("bk", {"n": 9}),
        ("bk", {"name": "cdf"}),
        ("cdf", {"p": 0.7}),
        ("cdf", {"theta": 13}),
        ("cdf, equal weights", {"n": 6}),
        ("cdh", {"theta": 2 / 4}),
        ("cdh", {"n": 4}),
        ("dirichlet", {"theta": 12}),
        ("mzw", {"theta": 1.5}),
        ("mzw", {"basis": "cosine"}),
        ("mzw-original", {"scores": "normal"}),
    ],
    ids=str,
)
def test_a_wrong_sampler_fails(case, mistake):
    assert not same_law(sampler_of(case, **mistake).sample(12_000, GRID, rng=2), truth(case), GRID)


def test_right_margins_with_the_wrong_dependence_fail():
    paths = sampler_of("bk").sample(12_000, GRID, rng=2).values
    paths[:, 3:] = np.roll(paths[:, 3:], 1, axis=0)
    assert not same_law(paths, truth("bk"), GRID)


@pytest.mark.parametrize("case", [case for case in CASES if "mzw" not in case])
def test_a_transcription_has_the_moments_that_the_sampler_declares(case):
    assert has_moments(truth(case), *sampler_of(case).moments(GRID))


def test_the_limit_does_not_pass_for_the_variance_at_finite_n():
    mean, _ = sampler_of("cdf").moments(GRID)
    assert not has_moments(truth("cdf"), mean, sampler_of("cdf").limit_variance(GRID))


@pytest.mark.parametrize(
    ("name", "parameters"), [("bk", {"n": 10**9}), ("cdf", {"n": 10**9}), ("dirichlet", {})]
)
def test_as_theta_vanishes_a_path_is_one_jump_drawn_from_the_target(name, parameters):
    target = wf.make_target("exponential", rate=2)
    paths = wf.make_sampler(name, target=target, theta=1e-8, **parameters).sample(5000, GRID, rng=0)
    assert np.isin(paths, [0, 1]).mean() > 0.999
    assert has_moments(paths, target(GRID), target(GRID) * (1 - target(GRID)))
