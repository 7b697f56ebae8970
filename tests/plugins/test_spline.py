import numpy as np
import pytest

import warpframe as wf
import warpframe_spline

LATE = wf.make_target("beta", a=5, b=2)
T = np.linspace(0, 1, 21)


def b_spline(knots, j, degree, u):
    """The recursion of Cox and de Boor."""
    if degree == 0:
        return 1.0 * ((knots[j] <= u) & (u < knots[j + 1]))
    total = np.zeros_like(u)
    if (left := knots[j + degree] - knots[j]) > 0:
        total += (u - knots[j]) / left * b_spline(knots, j, degree - 1, u)
    if (right := knots[j + degree + 1] - knots[j + 1]) > 0:
        total += (knots[j + degree + 1] - u) / right * b_spline(knots, j + 1, degree - 1, u)
    return total


def construction(m, u):
    knots = np.r_[0, 0, 0, np.linspace(0, 1, m - 1), 1, 1, 1]
    splines = [b_spline(knots, j, 3, u.clip(max=1 - 1e-15)) for j in range(m + 1)]
    greville = [knots[j + 1 : j + 4].mean() for j in range(m + 1)]
    return np.diff(greville), np.array([np.sum(splines[j:], axis=0) for j in range(1, m + 1)])


@pytest.mark.parametrize("m", [3, 4, 8, 30])
def test_the_exact_moments_are_those_of_the_construction(m):
    shares, basis = construction(m, LATE(T))
    exact = wf.make_sampler("spline", target=LATE, m=m, theta=3).exact_moments(T)
    np.testing.assert_allclose(exact["exact_mean"], shares @ basis, atol=1e-13)
    variance = (shares @ basis**2 - LATE(T) ** 2) / 4
    np.testing.assert_allclose(exact["exact_variance"], variance, atol=1e-13)


@pytest.mark.parametrize(("m", "theta", "agrees"), [(8, 2, True), (8, 2.4, False), (10, 2, False)])
def test_the_law_is_that_of_the_construction(m, theta, agrees):
    shares, basis = construction(8, LATE(T))
    literal = np.random.default_rng(0).dirichlet(2 * shares, 40_000) @ basis
    sampler = wf.make_sampler("spline", target=LATE, m=m, theta=theta)
    assert (wf.diagnose(literal, sampler)["theory_distance"] < 5) == agrees
    assert wf.diagnose(sampler.sample(40_000, T, rng=1), sampler)["theory_distance"] < 5


def test_paths_have_a_second_derivative():
    sampler = wf.make_sampler("spline")
    coarse, fine = (np.diff(sampler.sample(5, n + 1, rng=0), 2) * n**2 for n in (500, 2000))
    assert np.abs(fine).max() == pytest.approx(np.abs(coarse).max(), rel=0.05)


def test_a_long_grid_is_taken_in_slabs(monkeypatch):
    whole = wf.make_sampler("spline").sample(3, 101, rng=0)
    monkeypatch.setattr(warpframe_spline, "_KEPT_VALUES", 80)
    np.testing.assert_allclose(wf.make_sampler("spline").sample(3, 101, rng=0), whole, atol=1e-15)


@pytest.mark.parametrize("theta", [1e-8, 10, np.inf])
def test_conformance(theta):
    wf.testing.check_sampler(wf.make_sampler("spline", target=LATE, theta=theta))
