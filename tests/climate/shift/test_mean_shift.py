"""The shift of the mean against formulas, and the band of a record that is never negative."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import warpframe as wf
from tests.dated_examples import annual, autoregression, compare_one, daily, weather
from warpframe.climate.shift import autocorrelation, intervals

pytestmark = pytest.mark.filterwarnings("ignore:the adjustment", "ignore:.*has a warning at")


@pytest.fixture
def independent(monkeypatch):
    monkeypatch.setattr(autocorrelation, "_PRIOR", np.eye(17)[0])


def interval(found):
    return found["mean_shift_lower"].values, found["mean_shift_upper"].values


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_with_independent_years_the_interval_is_welchs(independent, level):
    values = 1e6 + np.random.default_rng(0).normal(size=26) * np.repeat([1, 3], [20, 6])
    found = compare_one(annual(values), (1981, 1986), (1961, 1980), level=level)
    welch = stats.ttest_ind(values[20:], values[:20], equal_var=False)
    np.testing.assert_allclose(interval(found), welch.confidence_interval(level), rtol=1e-8)


def test_the_mean_is_balanced_over_months_and_hours():
    series = weather(2000, 2015)
    times = series.index
    is_mild = (times.hour > 6) & (times.month > 3)
    series = series[(times.year < 2010) | (times.day % 3 == 2) | is_mild]
    days = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]

    def balanced(part):
        cells = part.groupby([part.index.month, part.index.hour]).mean().unstack()
        return np.average(cells.mean(axis=1), weights=days)

    found = compare_one(series, (2010, 2015), (2000, 2009), resamples=19)
    expected = balanced(series["2010":]) - balanced(series[:"2009"])
    assert found["mean_shift"] == pytest.approx(expected, abs=1e-12)
    low, high = interval(found)
    assert low < 0 < high < series["2010":].mean() - series[:"2009"].mean()


RECORDS = 300
MOST_MISSES = stats.binom.ppf(0.999, RECORDS, 0.05)


def misses(period, correlation=0.5):
    rng = np.random.default_rng(0)
    levels = np.array([autoregression(40, correlation, rng) for _ in range(RECORDS)]).T
    table = pd.DataFrame(levels + 2 * (np.arange(40) >= 30)[:, None], annual(levels[:, 0]).index)
    truth = 2 * np.mean(np.arange(period[0], period[1] + 1) > 1990)
    low, high = interval(compare_one(table, period, (1961, 1990), resamples=19, grid=3))
    return np.sum((low > truth) | (high < truth))


@pytest.mark.parametrize("period", [(1991, 2000), (1971, 1980)])
def test_the_interval_covers_with_correlated_years(period):
    assert misses(period) <= MOST_MISSES


def test_taking_those_years_as_independent_would_not_cover(independent):
    assert misses((1991, 2000)) > MOST_MISSES


def test_one_year_has_no_interval_and_the_reference_no_shift():
    series = daily(2000, 2009)
    with pytest.warns(wf.WarpframeWarning, match="too few years"):
        single = compare_one(series, (2009, 2009), (2000, 2008), resamples=19)
    assert single["mean_shift"].notnull()
    assert np.isnan(interval(single)).all()
    assert interval(compare_one(series, (2000, 2009), (2000, 2009), resamples=19)) == (0, 0)


def test_montreal_has_a_number_to_quote(read_shared):
    series = read_shared("montreal-daily.csv", "temp_c")
    low, high = interval(compare_one(series, (1991, 2019), (1961, 1990), resamples=19))
    assert ((low + high) / 2, (high - low) / 2) == pytest.approx((1.07, 0.41), abs=0.01)


def flows(factor, places):
    """Synthetic lognormal flows, multiplied by `factor` from 1991."""
    rng, times = np.random.default_rng(0), pd.date_range("1961", "2000-12-31", freq="10D")
    noise = signal.lfilter([0.8], [1, -0.6], rng.normal(size=(times.size, places)), axis=0)
    logs = 0.8 * noise + rng.normal(0, 0.6, (40, places))[times.year - 1961]
    table = pd.DataFrame(np.exp(logs) * np.where(times.year > 1990, factor, 1)[:, None], times)
    found = compare_one(table, (1991, 2000), (1961, 1990), resamples=99, grid=21)
    return found.sel(t=slice(0.01, 0.99))


def test_the_band_does_not_make_a_flow_negative():
    found = flows(2, 10)
    shift, lower = found["quantile_shift"], found["quantile_shift_lower"]
    symmetric = 2 * shift - found["quantile_shift_upper"]
    assert (found["reference_quantile"] + symmetric).min() < -1
    assert (found["reference_quantile"] + lower).min() == pytest.approx(0, abs=1e-12)


def test_the_band_still_covers_a_river_that_nearly_dries_up(monkeypatch):
    def missed():
        found = flows(0.05, 60)
        truth = -0.95 * np.exp(found["t"].copy(data=stats.norm.ppf(found["t"])))
        return (found["quantile_shift_lower"] > truth).any("t").sum()

    most = stats.binom.ppf(0.999, 60, 0.05)
    assert missed() <= most
    # Stopping at a flow of 0 would ignore the error of the reference.
    monkeypatch.setattr(intervals, "_room_below", lambda p, t, _: p.distributions[0].quantile(t))
    assert missed() > most
