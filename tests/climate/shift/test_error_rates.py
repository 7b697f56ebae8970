"""Bands and correlations against formulas. benchmarks/false_alarms.py has many more designs."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import warpframe as wf
from tests.dated_examples import annual, autoregression, compare_one, daily
from warpframe.climate.shift import autocorrelation
from warpframe.climate.shift.autocorrelation import CORRELATIONS, Autocorrelation
from warpframe.climate.shift.distributions import Distribution
from warpframe.climate.shift.intervals import _quantile_errors

RECORDS = 200
pytestmark = pytest.mark.filterwarnings("ignore:the adjustment for many places")


def records(years, correlation, noise=0.1, freq="MS"):
    """Independent records, as the places of one table. Each has its own order of years."""
    rng, times = np.random.default_rng(0), pd.date_range("1961", f"{1960 + years}-12-31", freq=freq)
    levels = np.array([autoregression(years, correlation, rng) for _ in range(RECORDS)]).T
    levels = levels[times.year - 1961]
    return pd.DataFrame(levels + rng.normal(0, noise, levels.shape), times)


def alarms(table, period, reference, truth=0):
    found = compare_one(table, period, reference, grid=21)
    missed = (found["quantile_shift_lower"] > truth) | (found["quantile_shift_upper"] < truth)
    return found["shifted"].sum().item(), missed.any("t").sum().item()


@pytest.fixture
def independent(monkeypatch):
    monkeypatch.setattr(autocorrelation, "_PRIOR", np.eye(CORRELATIONS.size)[0])


MOST = stats.binom.ppf(0.999, RECORDS, 0.05)


@pytest.mark.filterwarnings("ignore:.*has a warning at")
@pytest.mark.parametrize("period", [(1991, 2000), (1986, 1996), (1991, 1992)])
def test_correlated_years_raise_few_false_alarms(period):
    assert max(alarms(records(40, 0.5, noise=2), period, (1961, 1990))) <= MOST


def test_taking_those_years_as_independent_would_raise_many(independent):
    assert min(alarms(records(40, 0.5, noise=2), (1991, 2000), (1961, 1990))) > MOST


def test_the_power_is_near_that_of_students_test_and_the_band_holds_the_shift():
    table, shift = records(40, 0, freq="YS"), 1.25
    table[table.index.year > 1990] += shift
    found, missed = alarms(table, (1991, 2000), (1961, 1990), shift)
    best = stats.nct.sf(stats.t.ppf(0.975, 38), 38, shift / np.sqrt(1.01 / 10 + 1.01 / 30))
    # Kolmogorov's distance alone costs about ten points.
    assert found >= stats.binom.ppf(0.001, RECORDS, best - 0.15)
    assert missed <= MOST


def test_a_period_that_is_read_seldom_raises_few_false_alarms():
    table = 0.01 * records(20, 0, noise=100, freq="3D")
    table = table[(table.index.year <= 1975) | (table.index.day <= 3)]
    assert alarms(table, (1976, 1980), (1961, 1975))[0] <= MOST


@pytest.mark.parametrize(("years", "spread"), [(3, 1), (10, 1), (4, 3)])
def test_one_interval_is_welchs(years, spread, independent):
    # Years differ only by a small level, which moves the median by itself.
    levels = 0.01 * np.r_[np.resize([1, -1, 0.5], 20), spread * np.resize([1, -1, 0.5], years)]
    days = pd.date_range("1961", f"{1980 + years}-12-31", freq="6h")
    within = np.arange(1464) * 0.618034 % 1
    series = pd.Series(within[4 * (days.day_of_year - 1) + days.hour // 6], days)
    series += 5 * levels[days.year - 1961]
    found = compare_one(series, (1981, 1980 + years), (1961, 1980), grid=[0.5], resamples=20_000)
    welch = stats.ttest_ind(5 * levels[20:], 5 * levels[:20], equal_var=False)
    low, high = welch.confidence_interval()
    width = (found["quantile_shift_upper"] - found["quantile_shift_lower"]).item()
    assert width == pytest.approx(high - low, rel=0.06)


def test_a_very_fine_grid_has_the_band_of_a_fine_one():
    series = daily(1990, 2019, year_sd=0.5)
    fine, finer = (compare_one(series, (2010, 2019), (1990, 2009), grid=n) for n in (1001, 7001))
    fine, finer = (r["quantile_shift_upper"] - r["quantile_shift"] for r in (fine, finer))
    np.testing.assert_allclose(finer[::7][10:-10], fine[10:-10], rtol=0.05)


def test_the_band_allows_for_coarse_rounding():
    series = 0.6 * daily(1940, 2019, shift_from=1980, shift=0.5)
    found = compare_one(series.round(), (1980, 2019), (1940, 1979)).sel(t=slice(0.1, 0.9))
    assert ((found["quantile_shift_lower"] < 0.3) & (found["quantile_shift_upper"] > 0.3)).all()


def test_stray_values_between_heaps_do_not_make_the_shift_a_staircase():
    series = 3 * daily(1940, 2019, shift_from=1980, shift=0.1)
    heaped = series.round().mask(np.arange(series.size) % 5 == 0, series.round(2))
    found, exact = (
        compare_one(each, (1980, 2019), (1940, 1979)).sel(t=slice(0.1, 0.9))
        for each in (heaped, series)
    )
    # Through every value, the shift would swing between 0 and nearly 1.
    np.testing.assert_allclose(found["quantile_shift"], exact["quantile_shift"], atol=0.15)
    assert ((found["quantile_shift_lower"] < 0.3) & (found["quantile_shift_upper"] > 0.3)).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_jump_from_dry_days_to_the_least_rain_raises_few_false_alarms(sign):
    noise = records(26, 0, noise=30, freq="5D") / 30
    rain = sign * (1 + noise).where(noise > 0, 0)
    found = compare_one(rain, (1976, 1986), (1961, 1981), resamples=39)
    missed = (found["quantile_shift_lower"] > 0) | (found["quantile_shift_upper"] < 0)
    assert missed.any("t").sum() <= MOST


def test_ties_at_both_ends_leave_the_values_between_them_alone():
    masses = np.array([0.45, 0.02, 0.05, 0.03, 0.45])
    assert Distribution.of(np.arange(5.0), masses).values.size == 5


def test_an_extreme_quantile_is_unsure_even_where_the_years_agree():
    ranks = np.arange(0.5, 1000) / 1000
    error = _quantile_errors(np.array([[1e-12]]), Distribution(ranks, ranks), 1000, ranks[1:2])
    # The second least of a uniform sample follows a beta law.
    assert 0.5 < error.item() / stats.beta.std(2, 999) < 2


def test_shared_years_narrow_the_band_and_the_extremes_have_none():
    series = daily(1980, 2019, year_sd=0.5)
    apart, shared = (compare_one(series, p, (1980, 1999)) for p in [(2000, 2019), (1982, 2001)])
    widths = [(r["quantile_shift_upper"] - r["quantile_shift"]).sel(t=0.5) for r in (apart, shared)]
    assert widths[1] < 0.6 * widths[0]  # √(4/40) is expected
    few = compare_one(series.resample("YS").mean(), (2010, 2019), (1980, 2009), grid=21)
    assert np.isfinite(few["quantile_shift_upper"]).values.tolist() == [0, 0, *[1] * 17, 0, 0]


@pytest.mark.parametrize("correlation", [0.2, 0.6])
def test_the_correlation_is_estimated_in_spite_of_a_trend_and_a_shift(correlation):
    table = records(90, correlation, noise=1).iloc[:, :40]
    year = table.index.year.values[:, None]
    table += 0.1 * (year - 1961) + 3 * (year > 2020)
    found = compare_one(table, (2021, 2050), (1961, 1990), resamples=19, grid=3)
    found = found["autocorrelation"].values
    # The noise of twelve readings dilutes the correlation of the yearly means.
    expected = correlation / (1 + 1 / 12)
    assert found.mean() == pytest.approx(expected, abs=4 * found.std() / np.sqrt(found.size))


YEARS = np.array([0, 1, 2, 4, 5, 6, 9, 10, 11, 12])
LAGS = np.abs(YEARS[:, None] - YEARS)


def test_the_likelihood_is_that_of_the_residual_contrasts():
    series, design = np.random.default_rng(0).normal(size=YEARS.size), np.c_[YEARS**0, YEARS]
    contrasts = linalg.null_space(design.T).T
    expected = []
    for correlation in CORRELATIONS:
        x, covariance = contrasts @ series, contrasts @ correlation**LAGS @ contrasts.T
        scale = x @ np.linalg.solve(covariance, x) / x.size
        expected.append(stats.multivariate_normal.logpdf(x, cov=scale * covariance))
    found = autocorrelation._log_likelihood(series, YEARS, design)
    np.testing.assert_allclose(np.diff(found), np.diff(expected), atol=1e-9)


def test_simulated_years_and_the_widening_follow_the_posterior():
    posterior, size = np.isin(CORRELATIONS, [0, 0.8]) / 2, 40_000
    known = Autocorrelation(0.8, posterior)
    series = known.simulate(YEARS, size, np.random.default_rng(0))
    expected = (np.eye(YEARS.size) + 0.8**LAGS) / 2
    np.testing.assert_allclose(np.cov(series.T), expected, atol=4 * np.sqrt(2 / size))

    known, late = Autocorrelation(0.8, np.eye(17)[-1]), YEARS > 6
    series = known.simulate(YEARS, size, np.random.default_rng(0))
    groups = series[:, late], series[:, ~late]
    estimated = sum(group.var(axis=1, ddof=1) / group.shape[1] for group in groups).mean()
    ratio = (groups[0].mean(axis=1) - groups[1].mean(axis=1)).var() / estimated
    widening = known.widening(YEARS, np.array([late, ~late]))
    assert widening**2 == pytest.approx(ratio, rel=4 * np.sqrt(3 / size))


def test_a_record_too_short_to_tell_has_no_estimate():
    found = wf.compare_periods(annual([1.0, 4, 2, 3, 5]), ["1964-1965"], reference="1961-1963")
    assert np.isnan(found["autocorrelation"]).all()
    assert found["p_value"][0].notnull().all()
