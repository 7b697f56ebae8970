import numpy as np
import pytest
from scipy import stats

import warpframe as wf
from tests.transcriptions import FALSE_ALARM, has_moments, same_law


@pytest.mark.parametrize("theta", [1e-8, 1e-2, 3, 1e12])
def test_dirichlet_sums_have_the_moments_of_beta_laws(theta):
    shares = np.tile([0.1, 0, 0.3, 0.6], (20_000, 1))
    sums = wf.kit.dirichlet_sums(theta, shares, np.random.default_rng(0))
    assert (sums[:, [0, -1]] == [0, 1]).all()
    assert (sums[:, 1] == sums[:, 2]).all()
    mean = np.array([0.1, 0.4])
    assert has_moments(sums[:, [1, 3]], mean, mean * (1 - mean) / (1 + theta))


def test_a_small_weight_has_its_law_far_into_the_tail():
    sums = wf.kit.dirichlet_sums(0.1, np.tile([0.2, 0.8], (20_000, 1)), np.random.default_rng(0))
    levels = np.array([1e-100, 1e-20, 1e-3, 0.5])
    chance = stats.beta(0.02, 0.08).cdf(levels)
    counts = (sums[:, 1:2] <= levels).sum(axis=0)
    for count, p in zip(counts, chance, strict=True):
        assert stats.binomtest(count, len(sums), p).pvalue > FALSE_ALARM / 4


@pytest.mark.parametrize("shapes", [[0.01, 0.2, 0.5, 0.9, 1, 3], [0.6, 0.6], [0.3, 2, 40]])
def test_each_weight_has_its_beta_law_whichever_way_it_is_drawn(shapes):
    sums = wf.kit.dirichlet_sums(1, np.tile(shapes, (200_000, 1)), np.random.default_rng(0))
    for weights, a in zip(np.diff(sums).T, shapes, strict=True):
        right, wrong = (stats.beta(a * factor, sum(shapes) - a) for factor in (1, 1.03))
        assert stats.kstest(weights, right.cdf).pvalue > FALSE_ALARM / len(shapes)
        assert stats.kstest(weights, wrong.cdf).pvalue < FALSE_ALARM


def test_at_infinity_the_weights_are_the_shares():
    sums = wf.kit.dirichlet_sums(np.inf, np.array([[1.0, 0, 3]]), np.random.default_rng(0))
    assert sums.tolist() == [[0, 0.25, 0.25, 1]]


def test_sorted_uniforms_are_order_statistics():
    rows = wf.kit.sorted_uniforms(4, 10_000, np.random.default_rng(0))
    assert (rows[:, [0, -1]] == [0, 1]).all()
    assert has_moments(rows[:, 1:-1], *stats.beta.stats([1, 2, 3, 4], [4, 3, 2, 1]))


def test_cell_extremes_are_those_of_all_the_uniforms():
    edges, rng = np.array([0, 0.3, 0.4, 1]), np.random.default_rng(0)
    extremes, counts = wf.kit.cell_extremes(6, np.array([0.3, 0.3, 0.4]), 8000, rng)
    assert has_moments(counts, *stats.binom.stats(6, np.diff(edges)))

    def literal(uniforms):
        row = [0.0]
        for cell in range(3):
            inside = [u for u in uniforms if edges[cell] <= u < edges[cell + 1]] or row[-1:]
            row += [min(inside), max(inside)]
        return row[1:]

    truth = [literal(uniforms) for uniforms in rng.random((8000, 6)).tolist()]
    assert same_law(extremes[:, 1:-1], truth, np.arange(6))


@pytest.mark.parametrize("n", [1, 2, 30, 10**6])
@pytest.mark.parametrize("s", [0, 1e-6, 0.3, 1])
def test_the_neighbours_lie_at_their_expected_distances(s, n):
    u, v, probability = wf.kit.neighbours(s, n, breaks=[0.2])
    # P(s − u > x) = (1 − x)ⁿ up to x = s.
    expected = [(1 - (1 - room) ** (n + 1)) / (n + 1) for room in (s, 1 - s)]
    found = [np.sum(probability * (s - u)), np.sum(probability * (v - s))]
    assert found == pytest.approx(expected, rel=1e-8, abs=1e-18)
