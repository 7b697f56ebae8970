"""The method `paper` against a literal transcription."""

import numpy as np
import pytest
from scipy import stats

from tests.dated_examples import compare_one as compare
from tests.dated_examples import daily
from warpframe.climate.shift.methods import paper

T = np.arange(201) / 200


def test_paper_raises_false_alarms_on_the_same_kind_of_record():
    alarms = [
        compare(daily(1980, 2009, seed=seed, year_sd=0.3), (2000, 2009), (1980, 1999), "paper",
                resamples=19, rng=seed, grid=21)["shifted"].item()
        for seed in range(20)
    ]  # fmt: skip
    assert sum(alarms) > stats.binom.ppf(0.999, 20, 0.05)


def test_paper_follows_the_text_step_by_step(monkeypatch):
    drawn = []

    def spy(sampler, size, grid, rng):
        drawn.append((sampler, sampler.sample(size, grid, rng=rng).values))
        return drawn[-1][1]

    monkeypatch.setattr(paper, "draw_paths", spy)
    samples, distribution = [], paper._distribution
    monkeypatch.setattr(paper, "_distribution", lambda x: samples.append(x) or distribution(x))
    series = daily(2000, 2019, shift_from=2010, shift=0.3)
    found = compare(series, (2010, 2019), (2000, 2009), "paper", resamples=None)
    assert sorted(np.concatenate(samples[:50])) == sorted(series["2010":])
    reference = np.sort(series[:"2009"].values)
    reference_ranks = np.r_[1, np.arange(1.5, reference.size - 1), reference.size - 1]
    gamma = []
    for sample in samples[:50]:
        ranks = np.r_[0, np.arange(1.5, sample.size - 1) / sample.size, 1]
        quantiles = np.interp(T, ranks, np.sort(sample))
        gamma.append(np.interp(quantiles, reference, reference_ranks / reference.size, 0, 1))
    gamma = np.array(gamma)
    warps = (gamma - gamma[:, :1]) / (gamma[:, -1:] - gamma[:, :1])
    mean = warps.mean(axis=0)
    theta = np.trapezoid(mean * (1 - mean), T) / np.trapezoid(warps.var(axis=0, ddof=1), T) - 1
    np.testing.assert_allclose(found["warp"], mean, atol=1e-12)
    assert found["theta"] == pytest.approx(theta)
    sampler = drawn[0][0]
    assert (sampler.name, sampler.n, sampler.p) == ("cdf", 73, 0.5)
    assert sampler.theta == pytest.approx(theta)
    np.testing.assert_allclose(sampler.target(T), mean, atol=1e-12)
    assert [len(paths) for _, paths in drawn] == [50] * 100
    distances = [np.abs(paths.mean(axis=0) - mean).max() for _, paths in drawn]
    assert found["halfwidth"] == pytest.approx(np.quantile(distances, 0.95, method="higher"))


NOISE = daily(2000, 2019)
BOUNDED = {
    "rain": NOISE.clip(lower=0),
    "rounded rain": NOISE.clip(lower=0).round(1),
    "humidity": NOISE.clip(upper=0),
    "cloud cover": NOISE.clip(-0.5, 0.5),
    "frost days": (NOISE < 0).astype(float),
}


@pytest.mark.parametrize("name", BOUNDED)
def test_ties_at_a_bound_are_no_shift(name):
    found = compare(BOUNDED[name], (2000, 2019), (2000, 2019), "paper", resamples=19)
    # Kolmogorov's 99.9% bound for one sample, and the bias of rescaling 146 values.
    assert np.abs(found["warp"] - T).max() < 1.95 / np.sqrt(NOISE.size) + 1 / 146
    assert found["verdict"] == "no shift found"


def test_both_methods_give_one_warp_for_fewer_dry_days():
    rain = daily(2000, 2019, shift_from=2010, shift=0.5).clip(lower=0)
    by_paper, by_block = (
        compare(rain, (2010, 2019), (2000, 2009), method, resamples=19, splits=10)["warp"]
        for method in ("paper", "block")
    )
    dry = stats.norm.cdf(-0.5)
    exact = np.where(dry > T, T * 0.5 / dry, stats.norm.cdf(stats.norm.ppf(T) + 0.5))
    for warp in by_paper, by_block:
        assert np.abs(warp - exact).max() < 1.95 * np.sqrt(2 / 3652)


def test_splitting_is_random_and_uses_every_value_once():
    series = daily(2000, 2015, decimals=1)
    series += np.cos(2 * np.pi * series.index.day_of_year / 365).values.round(1) * 5
    found = compare(series, (2000, 2007), (2000, 2007), "paper", splits=487, resamples=19)
    np.testing.assert_allclose(found["split_histogram"].mean("split"), found["reference_histogram"])
    # Cut in order instead, each sample would hold one season, and θ would be near 0.
    found = compare(series, (2000, 2007), (2000, 2015), "paper", resamples=19)
    assert 0.5 < found["theta"] / (2922 / 50) < 1.5
