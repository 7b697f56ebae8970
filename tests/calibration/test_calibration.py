import re

import attrs
import numpy as np
import pytest

import warpframe as wf
from warpframe.calibration.matching import calibrate, check_calibration

BETA = wf.make_target("beta", a=5, b=2)
EARLY = wf.make_target("exponential", rate=5)
GRID = np.linspace(0, 1, 41)


@attrs.frozen(kw_only=True)
class Raised(wf.Sampler):
    """A stranger's sampler: φ to a random power. Its spread grows with θ, which is bounded."""

    name = "raised"
    target: wf.Target = attrs.field(default=EARLY)
    theta: float = attrs.field(
        default=0.6, validator=[attrs.validators.gt(0), attrs.validators.le(2)]
    )

    def draw(self, size, grid, rng):
        with np.errstate(divide="ignore"):  # quicker than a power
            return np.exp(np.log(self.target(grid)) * rng.lognormal(0, self.theta, (size, 1)))

    def truth(self):
        z, weights = np.polynomial.hermite_e.hermegauss(60)
        paths = self.target(GRID) ** np.exp(self.theta * z)[:, None]
        mean = np.average(paths, axis=0, weights=weights)
        return mean, np.trapezoid(np.average((paths - mean) ** 2, axis=0, weights=weights), GRID)


def exact_bias(sampler, target):
    return np.abs(sampler.exact_moments(GRID)["exact_mean"].values - target(GRID)).max()


def exact_variance(sampler):
    return sampler.exact_moments(101)["exact_variance"].integrate("t").item()


def test_mzw_gets_the_mean_that_it_lacks():
    sampler = wf.make_sampler("mzw", target=BETA, m=25, theta=1)
    matched = wf.match_mean(sampler, rng=0)
    # The standard error of these means is at most 0.0007.
    before, after = (
        np.abs(one.sample(60_000, GRID, rng=1).values.mean(axis=0) - BETA(GRID)).max()
        for one in (sampler, matched.sampler)
    )
    assert before > 0.04
    assert max(after, matched.residual) < 0.004
    assert attrs.evolve(matched.sampler, target=BETA) == sampler


def test_bk_gets_its_mean_and_the_residual_tells_what_is_left():
    sampler = wf.make_sampler("bk", target=BETA, n=25)
    matched = wf.match_mean(sampler, rng=0)
    assert exact_bias(matched.sampler, BETA) < 0.004 < exact_bias(sampler, BETA)
    assert matched.residual == pytest.approx(exact_bias(matched.sampler, BETA), abs=0.0015)


def test_a_mean_out_of_reach_shows_in_the_residual_and_is_no_worse():
    sampler = wf.make_sampler("cdf", target=BETA, n=2)
    matched = wf.match_mean(sampler, rng=0)
    assert 0.05 < exact_bias(matched.sampler, BETA) <= exact_bias(sampler, BETA)
    assert matched.residual == pytest.approx(exact_bias(matched.sampler, BETA), abs=0.002)


def test_noise_does_not_spoil_a_sampler_without_bias():
    class WithoutTheory(type(wf.make_sampler("dirichlet"))):
        def moments(self, grid):
            return None

    sampler = WithoutTheory(target=EARLY, theta=50)
    assert wf.match_mean(sampler, rng=0).sampler is sampler


def test_a_flat_stretch_is_matched():
    flat = wf.make_target("tabulated", t=[0.4, 0.6], values=[0.3, 0.3])
    sampler = Raised(target=flat, theta=0.4)
    matched = wf.match_mean(sampler, rng=0).sampler
    assert np.abs(sampler.truth()[0] - flat(GRID)).max() > 0.008
    assert np.abs(matched.truth()[0] - flat(GRID)).max() < 0.002


def test_the_variance_of_the_limit_has_a_formula():
    matched = wf.match_variance(wf.make_sampler("dirichlet"), 0.002, rng=0)
    assert matched.sampler.theta == pytest.approx(1 / 6 / 0.002 - 1, rel=1e-3)
    assert 0 < matched.residual < 0.03


@pytest.mark.parametrize(("name", "variance"), [("cdf", 0.0065), ("cdh", 0.004), ("bk", 0.1)])
def test_exact_variances_are_met(name, variance):
    matched = wf.match_variance(wf.make_sampler(name, n=25), variance, rng=0)
    assert exact_variance(matched.sampler) == pytest.approx(variance, rel=0.002)


def test_a_strangers_theta_may_work_the_other_way():
    matched = wf.match_variance(Raised(), 0.03, rng=0)
    assert matched.sampler.truth()[1] == pytest.approx(0.03, rel=0.03)
    assert matched.sampler.target is EARLY


def test_both_at_once():
    matched = wf.match_mean(Raised(), variance=0.015, rng=0)
    mean, variance = matched.sampler.truth()
    assert np.abs(mean - EARLY(GRID)).max() < 0.002
    assert variance == pytest.approx(0.015, rel=0.03)
    assert matched.residual == matched.mean_residual < 0.004
    assert matched.variance_residual < 0.03


def test_a_seed_fixes_the_result():
    first, again, other = (
        calibrate(Raised(theta=0.1), mean=True, variance=0.0003, rng=seed) for seed in (1, 1, 2)
    )
    assert first == again != other
    assert set(first[1]) == {"mean_residual", "variance_residual"}


def named_range(sampler, variance):
    with pytest.raises(wf.InputError, match="cannot reach") as refusal:
        wf.match_variance(sampler, variance, rng=0)
    return tuple(map(float, re.search(r"from (\S+) to (\S+)", str(refusal.value)).groups()))


@pytest.mark.parametrize("variance", [-1, 0.001, 0.2, 7, float("nan")])
def test_a_variance_out_of_reach_names_the_range(variance):
    ends = [exact_variance(wf.make_sampler("cdf", theta=theta)) for theta in ("inf", 1e-8)]
    assert named_range(wf.make_sampler("cdf"), variance) == pytest.approx(ends, rel=0.005)


def test_the_range_ends_where_a_validator_does_and_its_end_can_be_asked_for():
    least, most = named_range(Raised(), 0.2)
    assert (least, most) == pytest.approx((0, Raised(theta=2).truth()[1]), rel=0.03)
    assert wf.match_variance(Raised(), most * 1.005, rng=0).sampler.theta == pytest.approx(2)


@pytest.mark.parametrize(
    ("sampler", "mean", "variance", "message"),
    [
        (wf.make_sampler("cdh"), True, None, "takes no target"),
        (wf.make_sampler("mzw-original"), False, 0.01, "takes no theta"),
        (wf.make_sampler("bk"), False, True, "must be a number"),
        (wf.make_sampler("dirichlet"), False, 0.3, "from 0 to 0.167"),
        ("bk", True, None, "a sampler is needed"),
    ],
)
def test_plainly_impossible_requests(sampler, mean, variance, message):
    with pytest.raises(wf.InputError, match=message):
        check_calibration(sampler, mean=mean, variance=variance)


def test_the_variance_residual_is_relative():
    # 40,000 fresh paths know a variance to about 0.5%, whatever its size.
    matched = [wf.match_variance(wf.make_sampler("spline"), 1e-6, rng=seed) for seed in range(3)]
    assert 1e-4 < max(each.residual for each in matched) < 0.03


def test_a_gain_within_the_noise_keeps_the_target():
    from warpframe.calibration.matching import _is_less_biased
    from warpframe.calibration.moments import MomentEstimator

    wanted, estimator = wf.make_target(), MomentEstimator(np.array([0.5]), seed=0, paths=2000)
    # The standard error of the mean is 0.002.
    exact, near, far = (wf.make_sampler("srvf", target=lambda t, p=p: t**p) for p in (1, 1.01, 1.1))
    assert not _is_less_biased(exact, near, wanted, estimator)
    assert not _is_less_biased(near, exact, wanted, estimator)
    assert _is_less_biased(exact, far, wanted, estimator)


@attrs.frozen(kw_only=True)
class Humped(Raised):
    """Its spread is greatest at θ = 1, and falls to 0 on both sides."""

    theta: float = 0.01

    def plain(self):
        return Raised(target=self.target, theta=self.theta / (1 + self.theta**2))

    def draw(self, size, grid, rng):
        return self.plain().draw(size, grid, rng)

    def truth(self):
        return self.plain().truth()


@pytest.mark.parametrize("start", [0.01, 1.0, 100.0])
@pytest.mark.parametrize("share", [0.1, 0.6, 0.93])
def test_a_variance_that_is_not_monotone_is_met(start, share):
    variance = share * Humped(theta=1).truth()[1]
    matched = wf.match_variance(Humped(theta=start), variance, rng=0).sampler
    assert matched.truth()[1] == pytest.approx(variance, rel=0.03)


def test_a_variance_above_the_hump_is_refused_with_or_without_the_mean():
    top = Humped(theta=1).truth()[1]
    assert named_range(Humped(), 1.1 * top)[1] == pytest.approx(top, rel=0.03)
    with pytest.raises(wf.InputError, match="with its mean matched, raised cannot reach"):
        wf.match_mean(Humped(), variance=1.3 * top, rng=0)


def test_most_steps_take_few_paths():
    sizes = []

    class Counted(Raised):
        def draw(self, size, grid, rng):
            sizes.append(size)
            return super().draw(size, grid, rng)

    matched = wf.match_mean(Counted(), variance=0.003, rng=0).sampler
    mean, variance = matched.truth()
    assert np.abs(mean - EARLY(GRID)).max() < 0.002
    assert variance == pytest.approx(0.003, rel=0.025)
    assert sum(sizes) < 200_000  # with all the paths at every step it takes 500,000


def test_a_simulated_mean_out_of_reach_is_no_worse_and_the_variance_is_met():
    base = type(wf.make_sampler("cdf"))

    class WithoutTheory(base):
        def moments(self, grid):
            return None

    found = wf.match_mean(WithoutTheory(target=BETA, n=4), variance=0.03, rng=0)
    matched = base(target=found.sampler.target, n=4, theta=found.sampler.theta)
    assert 0.02 < exact_bias(matched, BETA) <= exact_bias(base(target=BETA, n=4), BETA)
    assert found.residual == pytest.approx(exact_bias(matched, BETA), abs=0.002)
    assert exact_variance(matched) == pytest.approx(0.03, rel=0.03)
