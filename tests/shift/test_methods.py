"""Both methods against formulas, literal transcriptions and records in which nothing changed."""

import numpy as np
import pytest
from scipy import stats

import warpframe as wf
from tests.dated_examples import daily
from warpframe.shift.distributions import Distribution, verdict
from warpframe.shift.methods import block, paper
from warpframe.shift.periods import Period
from warpframe.shift.record import Record, as_series

T = np.arange(201) / 200


def compare(series, period, reference, method="block", **options):
    options = {"rng": 0, **options}
    result = wf.compare_periods(series, [period], reference=reference, methods=method, **options)
    return result.isel(period=0, method=0)


def literal_warp(period, reference):
    def mid_ranks(values):
        distinct, where = np.unique(values, return_index=True)
        ranks = (stats.rankdata(values)[where] - 0.5) / len(values)
        return distinct, np.r_[0, ranks[1:-1], 1]

    gamma = np.interp(np.interp(T, *mid_ranks(period)[::-1]), *mid_ranks(reference))
    return (gamma - gamma[0]) / (gamma[-1] - gamma[0])


@pytest.mark.parametrize("decimals", [None, 1])
def test_a_normal_shift_gives_its_known_warp_and_quantile_shift(decimals):
    series = daily(1940, 2019, shift_from=1980, shift=0.5, decimals=decimals)
    found = compare(series, (1980, 2019), (1940, 1979), resamples=99)
    # Kolmogorov's 99.9% bound for two samples, and the steeper slope of F₀ in the cold tail.
    bound = 1.95 * np.sqrt(2 / found["count"].item()) * 1.5
    assert np.abs(found["warp"] - stats.norm.cdf(stats.norm.ppf(T) + 0.5)).max() < bound
    error = np.sqrt(2 / found["count"].item()) * np.sqrt(np.pi / 2)
    assert found["quantile_shift"].sel(t=0.5) == pytest.approx(0.5, abs=4 * error)
    assert (found["quantile_shift_lower"] < 0.5).all()
    assert (found["quantile_shift_upper"] > 0.5).all()
    assert (found["quantile_shift_lower"].sel(t=slice(0.05, 0.95)) > 0.25).all()
    assert found["shifted"]


@pytest.mark.parametrize("decimals", [None, 0])
def test_the_block_warp_is_that_of_the_pooled_mid_ranks(decimals):
    series = daily(2000, 2019, shift_from=2010, shift=1, decimals=decimals)
    expected = literal_warp(series["2010":].values, series[:"2010"].values)
    found = compare(series, (2010, 2019), (2000, 2010), resamples=19)
    np.testing.assert_allclose(found["warp"], expected, atol=1e-12)


def test_rainfall_is_not_shifted_against_itself():
    rain = daily(2000, 2009, decimals=1).clip(lower=0)
    found = compare(rain, (2000, 2009), (2000, 2009), resamples=19)
    np.testing.assert_allclose(found["warp"], T, atol=1e-12)
    assert found["halfwidth"] < 1e-12
    assert (found["p_value"], found["shifted"]) == (1, False)


@pytest.mark.parametrize(("decimals", "tolerance"), [(1, 1e-12), (None, 1e-3)])
def test_counts_by_year_give_the_resample_itself(decimals, tolerance):
    series = daily(1980, 2019, year_sd=0.5, decimals=decimals)
    sample = Record.of(as_series(series), None).sample(Period(1980, 2019), "period")
    table, years = block.YearTable(sample), list(sample.by_year.values())
    for draws in np.random.default_rng(0).multinomial(39, np.full(40, 1 / 40), 5):
        literal = Distribution.of(np.concatenate([years[i] for i in np.repeat(range(40), draws)]))
        quick = table.distribution(draws)
        np.testing.assert_allclose(quick.warp_against(literal, T), T, atol=tolerance)
        assert quick.quantile([0, 1]).tolist() == literal.quantile([0, 1]).tolist()


def test_each_group_draws_all_but_one_of_its_years_and_shared_ones_move_together():
    rng, size = np.random.default_rng(0), 2000
    members = np.array([[1] * 6 + [0] * 6, [0] * 6 + [1] * 6, [1] * 8 + [0] * 4], dtype=bool)
    draws = np.array([block.draw_years(members, rng) for _ in range(size)])
    assert (draws.sum(axis=2) == [5, 5, 7]).all()
    assert not draws[:, ~members].any()
    for group, year, k in [(0, 0, 6), (2, 0, 8), (2, 7, 8)]:
        seen = np.bincount(np.minimum(draws[:, group, year], 3))
        chance = stats.binom.pmf([0, 1, 2], k - 1, 1 / k)
        assert stats.chisquare(seen, size * np.r_[chance, 1 - chance.sum()]).pvalue > 1e-3
    assert abs(np.corrcoef(draws[:, 0, 0], draws[:, 1, 6])[0, 1]) < 4 / np.sqrt(size)
    assert np.corrcoef(draws[:, 0, 0], draws[:, 2, 0])[0, 1] > 0.8


@pytest.mark.parametrize("shared", [0, 1, 10])
def test_block_keeps_its_level_where_nothing_has_changed(shared):
    deals, period = 100, (2000 - shared, 2009 - shared)
    found = [
        compare(daily(1980, 2009, seed=seed, year_sd=0.3, decimals=1), period, (1980, 1999),
                resamples=39, rng=seed, grid=21)
        for seed in range(deals)
    ]  # fmt: skip
    assert sum(one["shifted"].item() for one in found) <= stats.binom.ppf(0.999, deals, 0.05)
    # Nor is the band needlessly wide. Resampling ten shared years apart makes it 1.7 times as wide.
    largest = np.quantile([np.abs(one["warp"] - one["t"]).max() for one in found], 0.95)
    assert np.mean([one["halfwidth"] for one in found]) < 1.45 * largest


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
    found = compare(series, (2010, 2019), (2000, 2009), "paper")
    reference = Distribution.of(series[:"2009"].values)
    gamma = np.interp(found["split_quantile"].values, reference.values, reference.ranks)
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


@pytest.mark.parametrize(("level", "resamples"), [(0.95, 100), (0.95, 19), (0.9, 999), (0.5, 4)])
def test_the_band_and_the_p_value_always_agree(level, resamples):
    distances, grid = np.arange(1.0, resamples + 1) / 4000, np.array([0.5])
    for gap in np.arange(0.5, resamples + 1) / 4000:
        found = verdict(grid + gap, grid, distances, level)
        assert found["shifted"] == (found["p_value"] <= 1 - level + 1e-12)


def test_montreal_has_warmed(shared_data):
    series = wf.read_series(shared_data / "montreal-daily.csv", value="temp_c")
    found = compare(series, (2010, 2019), (1970, 1990))
    gap = found["warp"] - found["t"]
    assert (gap.mean().item(), gap.max().item()) == pytest.approx((0.038, 0.068), abs=5e-4)
    assert found["halfwidth"] == pytest.approx(0.033, abs=0.003)
    assert found["shifted"]
