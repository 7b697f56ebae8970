"""The route of `bk` and `cdf` that draws only the knots that a grid can see."""

import numpy as np
import pytest

import warpframe as wf
from tests.transcriptions import described, has_moments, same_law, transcribed
from warpframe.warps.polylines import evaluate_polylines

# With 30 knots, the narrow cells are mostly empty, or hold one knot, or two.
NARROW = np.array([0.02, 0.3, 0.31, 0.35, 0.42, 0.97])
CASES = {
    "empty cells": (NARROW, {"target": "identity", "n": 30, "theta": 30}),
    "flat stretch": (NARROW, {"target": "plateau", "n": 30, "theta": 2}),
    "no noise": (NARROW, {"target": "early", "n": 30, "theta": np.inf}),
    "even grid": (np.linspace(0, 1, 5), {"target": "beta", "n": 22, "theta": 5}),
    "full cells": (np.array([0.1, 0.5, 0.6]), {"target": "arcsine", "n": 150, "theta": 100}),
}
SIZE = 15_000


def make(name, parameters):
    parameters = parameters | ({"p": 0.8} if name == "cdf" else {})
    return wf.make_sampler(name, **described(parameters))


def by_cells(sampler, grid, size=SIZE):
    x, _ = sampler.draw_knots_for(1, grid, np.random.default_rng(0))
    assert x.shape[1] < sampler.n + 2, "these parameters no longer take the large-n route"
    return sampler.sample(size, grid, rng=1).values


def by_knots(sampler, grid):
    return evaluate_polylines(*sampler.draw_knots(SIZE, np.random.default_rng(2)), grid)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", ["bk", "cdf"])
def test_both_routes_have_one_joint_law_and_the_exact_moments(name, case):
    grid, parameters = CASES[case]
    sampler = make(name, parameters)
    routes = by_cells(sampler, grid), by_knots(sampler, grid)
    assert same_law(*routes, grid)
    inner = (grid > 0) & (grid < 1)
    for paths in routes:
        assert has_moments(paths[:, inner], *sampler.moments(grid[inner]))


@pytest.mark.parametrize(("name", "options"), [("bk", {}), ("cdf", {"p": 0.8})])
def test_it_has_the_law_of_the_transcription(name, options):
    grid, parameters = CASES["empty cells"]
    truth = transcribed(name, 6000, grid, seed=3, **parameters, **options)
    assert same_law(by_cells(make(name, parameters), grid), truth, grid)


@pytest.mark.parametrize("n", [40_000, 10**9])
@pytest.mark.parametrize("name", ["bk", "cdf"])
def test_it_has_the_exact_moments_where_no_loop_could_follow(name, n):
    sampler = make(name, {"target": "beta", "n": n, "theta": n})
    grid = NARROW[1:]
    assert has_moments(by_cells(sampler, grid), *sampler.moments(grid))


@pytest.mark.parametrize("name", ["bk", "cdf"])
def test_extremes_that_are_slightly_wrong_fail(name, monkeypatch):
    right = wf.kit.cell_extremes

    def wrong(n, edges, size, rng):
        """Cells are filled as if by a quarter more knots, while their counts add up to n."""
        extremes, counts = right(n + n // 4, edges, size, rng)
        counts[np.arange(size), counts.argmax(axis=1)] -= n // 4
        return extremes, counts

    monkeypatch.setattr(wf.kit, "cell_extremes", wrong)
    grid, parameters = CASES["empty cells"]
    sampler = make(name, parameters)
    assert not same_law(by_cells(sampler, grid), by_knots(sampler, grid), grid)
