import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import warpframe as wf
from tests.transcriptions import TARGETS, Formula, described


def graded_rule(start, stop, breaks):
    """Gauss nodes on cells that shrink towards each end and break."""
    ends = np.unique([start, stop, *(b for b in breaks if start < b < stop)])
    half = 0.5 * 0.3 ** np.arange(14)
    edges = np.unique(ends[:-1, None] + np.diff(ends)[:, None] * np.r_[0, half, 1 - half, 1])
    nodes, weights = np.polynomial.legendre.leggauss(7)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()


def summed_over_segments(name, target, n, theta, t, p=0.5):
    """E w(t) and Var w(t) from the order statistics j and j + 1, for each j in turn."""
    s, breaks = t, target.corners
    if name == "cdf":
        s, breaks = target.phi(t), target.phi(np.array(breaks))
    left, right, c = graded_rule(0, s, breaks), graded_rule(s, 1, breaks), 1 / (1 + theta)
    to_time = target.inverse if name == "cdf" else np.asarray
    first = second = 0.0
    for j in range(n + 1):
        u, du = (x[:, None] for x in (left if j > 0 else (np.zeros(1), np.ones(1))))
        v, dv = right if j < n else (np.ones(1), np.ones(1))
        below, above = max(j - 1, 0), max(n - j - 1, 0)
        ways = math.factorial(n) / math.factorial(below) / math.factorial(above)
        chance = ways * u**below * du * (1 - v) ** above * dv
        along = (t - to_time(u)) / (to_time(v) - to_time(u))
        # w(t) is a sum of Dirichlet weights, each with its factor and its expected size.
        if name == "bk":
            terms = [(1, target.phi(u)), (along, target.phi(v) - target.phi(u))]
        else:
            terms = [
                (1, below / n),
                (1 - p + p * along, (j > 0) / n),
                ((1 - p) * along, (j < n) / n),
            ]
        mean = sum(factor * share for factor, share in terms)
        square = c * sum(factor**2 * share for factor, share in terms) + (1 - c) * mean**2
        first, second = first + np.sum(chance * mean), second + np.sum(chance * square)
    return first, second - first**2


def test_the_reference_table(shared_data):
    table = pd.read_csv(shared_data / "exact-moments.csv")
    keys = {"identity": "identity", "beta(5,2)": "beta", "exponential(5)": "early"}
    assert len(table) > 100
    for row in table.itertuples():
        parameters = {"target": keys[row.target], "n": row.n, "theta": row.theta}
        parameters |= {"p": row.p} if row.algorithm == "cdf" else {}
        exact = wf.make_sampler(row.algorithm, **described(parameters)).exact_moments([row.t])
        found = exact["exact_mean"].item(), exact["exact_variance"].item()
        assert found == pytest.approx((row.mean, row.variance), abs=1e-8), row


@pytest.mark.parametrize(("n", "theta"), [(1, 1), (2, 0.1), (12, 10), (5, np.inf)])
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(("name", "options"), [("bk", {}), ("cdf", {"p": 0.8})])
def test_they_agree_with_the_sum_over_segments(name, options, target, n, theta):
    grid = np.array([0.03, 0.4, 0.85])
    sampler = wf.make_sampler(name, target=TARGETS[target].description, n=n, theta=theta, **options)
    truth = [summed_over_segments(name, TARGETS[target], n, theta, t, **options) for t in grid]
    assert_allclose(np.transpose(sampler.moments(grid)), truth, rtol=0, atol=2e-8)


def test_they_resolve_a_target_that_is_nearly_a_step():
    from scipy.stats import beta

    law = beta(500, 300)
    target = Formula({}, law.cdf, law.ppf, corners=(0.55, 0.6, 0.65, 0.7))
    found = wf.make_sampler("bk", target=law, n=2, theta=1).moments(np.array([0.1]))
    assert_allclose(np.ravel(found), summed_over_segments("bk", target, 2, 1, 0.1), atol=2e-8)


@pytest.mark.parametrize("n", [1000, 10**6])
def test_closed_forms_for_bk_far_from_the_ends(n):
    # The gap around t is Beta(2, n − 1), and t lies uniformly within it.
    t = np.array([0.1, 0.5, 0.8])
    mean, variance = wf.make_sampler("bk", n=n, theta=3).moments(t)
    assert_allclose(mean, t, rtol=1e-13)
    assert_allclose(variance, (t * (1 - t) - 1 / (3 * (n + 1))) / 4, rtol=1e-11)
    mean, _ = wf.make_sampler("bk", target={"family": "power", "exponent": 2}, n=n).moments(t)
    assert_allclose(mean, t**2 + 1 / ((n + 1) * (n + 2)), rtol=1e-13)


@pytest.mark.parametrize("n", [1000, 10**6])
def test_closed_forms_for_cdf_far_from_the_ends(n):
    # With equal weights n·w(t) is a binomial count, less p, plus a uniform place in the gap.
    t = np.array([0.1, 0.5, 0.8])
    mean, variance = wf.make_sampler("cdf", n=n, theta=np.inf, p=0.8).moments(t)
    assert_allclose(mean, t + (0.5 - 0.8) / n, rtol=1e-12)
    assert_allclose(variance, t * (1 - t) / n - 1 / (4 * n**2), rtol=1e-9)


@pytest.mark.parametrize("partition", [[0.25, 0.5, 0.75], [0.1, 0.15, 0.7]])
def test_cdh_agrees_with_the_covariance_of_a_dirichlet_vector(partition):
    from scipy.stats import dirichlet

    grid, x = np.linspace(0, 1, 21), np.array([0, *partition, 1])
    factors = np.clip((grid[:, None] - x[:-1]) / np.diff(x), 0, 1)
    law = dirichlet([0.7] * 4)
    mean, variance = wf.make_sampler("cdh", partition=partition, theta=0.7).moments(grid)
    assert_allclose(mean, factors @ law.mean(), atol=1e-15)
    assert_allclose(variance, np.diag(factors @ law.cov() @ factors.T), atol=1e-15)


def test_dirichlet_has_the_moments_of_a_beta_law_and_is_the_limit_of_bk_and_cdf():
    from scipy.stats import beta

    grid, target = np.array([0.2, 0.6, 0.9]), TARGETS["beta"]
    truth = beta.stats(4 * target.phi(grid), 4 * (1 - target.phi(grid)))
    for name, options in [("dirichlet", {}), ("bk", {"n": 10**9}), ("cdf", {"n": 10**9})]:
        sampler = wf.make_sampler(name, target=target.description, theta=4, **options)
        assert_allclose(sampler.moments(grid), truth, atol=1e-9)
        assert_allclose(sampler.limit_variance(grid), truth[1], atol=1e-15)


@pytest.mark.parametrize("name", ["bk", "cdf", "cdh", "dirichlet"])
def test_they_are_labelled_and_pinned_at_the_ends(name):
    exact = wf.make_sampler(name).exact_moments(grid=3)
    assert exact["t"].values.tolist() == [0, 0.5, 1]
    assert exact["exact_mean"].values == pytest.approx([0, 0.5, 1], abs=1e-14)
    assert exact["exact_variance"].values[[0, -1]].tolist() == [0, 0]


@pytest.mark.parametrize("name", ["mzw", "mzw-original"])
def test_there_are_none_without_a_theory(name):
    assert wf.make_sampler(name).exact_moments() is None
