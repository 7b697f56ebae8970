"""The method `paper` against a literal transcription."""

import numpy as np
import pytest
from scipy import stats

from tests.dated_examples import compare_one as compare
from tests.dated_examples import daily
from warpframe.shift.methods import paper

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
    series = daily(2000, 2019, shift_from=2010, shift=0.3, decimals=1)
    found = compare(series, (2010, 2019), (2000, 2009), "paper", resamples=None)
    reference = series[:"2009"].values
    distinct, where = np.unique(reference, return_index=True)
    ranks = (stats.rankdata(reference)[where] - 0.5) / reference.size
    gamma = np.interp(found["split_quantile"].values, distinct, np.r_[0, ranks[1:-1], 1])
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


def test_splitting_is_random_and_uses_every_value_once():
    series = daily(2000, 2015, decimals=1)
    series += np.cos(2 * np.pi * series.index.day_of_year / 365).values.round(1) * 5
    found = compare(series, (2000, 2007), (2000, 2007), "paper", splits=487, resamples=19)
    np.testing.assert_allclose(found["split_histogram"].mean("split"), found["reference_histogram"])
    # Cut in order instead, each sample would hold one season, and θ would be near 0.
    found = compare(series, (2000, 2007), (2000, 2015), "paper", resamples=19)
    assert 0.5 < found["theta"] / (2922 / 50) < 1.5
