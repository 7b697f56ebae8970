"""The method `block` against formulas, and on records that release 0.1.0 judged wrongly."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import warpframe as wf
from tests.dated_examples import annual, compare_one, daily, median_shift
from warpframe.climate.shift.distributions import band

T = np.arange(201) / 200
PERIOD, REFERENCE = (2010, 2019), (1990, 2009)
NOISE = daily(1990, 2019, year_sd=0.1)
LATE = NOISE.index.year >= 2010
GAMMA = pd.Series(np.random.default_rng(0).gamma(0.7, size=NOISE.size), NOISE.index)
RAIN = GAMMA.where(NOISE > 0.5, 0)


def compare(series, **options):
    return compare_one(series, PERIOD, REFERENCE, **options)


@pytest.mark.parametrize("decimals", [None, 1])
def test_a_normal_shift_gives_its_known_warp_and_quantile_shift(decimals):
    series = daily(1940, 2019, shift_from=1980, shift=0.5, decimals=decimals)
    found = compare_one(series, (1980, 2019), (1940, 1979))
    # Kolmogorov's 99.9% bound for two samples, and the steeper slope of F₀ in the cold tail.
    bound = 1.95 * np.sqrt(2 / found["count"].item()) * 1.5
    assert np.abs(found["warp"] - stats.norm.cdf(stats.norm.ppf(T) + 0.5)).max() < bound
    error = np.sqrt(2 / found["count"].item()) * np.sqrt(np.pi / 2)
    assert median_shift(found) == pytest.approx(0.5, abs=4 * error)
    assert (found["quantile_shift_lower"] < 0.5).all()
    assert (found["quantile_shift_upper"] > 0.5).all()
    assert (found["quantile_shift_lower"].sel(t=slice(0.05, 0.95)) > 0.25).all()


@pytest.mark.parametrize("series", [GAMMA, RAIN, NOISE], ids=["gamma", "rain", "normal"])
def test_the_largest_gap_is_the_kolmogorov_distance(series):
    raised = series * np.where(LATE, 1.5, 1) + 0.3 * LATE * (series is NOISE)
    expected = stats.ks_2samp(raised[LATE], raised[~LATE]).statistic
    assert np.abs(compare(raised)["warp"] - T).max() == pytest.approx(expected, abs=0.005)


def test_the_warp_joins_mid_ranks():
    period, reference = [1.0, 2, 2, 4, 7], [0.0, 1, 2, 3, 5, 6, 6, 8]
    found = compare_one(
        annual(reference + period), (1969, 1973), (1961, 1968), grid=[0.1, 0.4, 0.7]
    )
    # The period's mid-ranks 0.1, 0.4 and 0.7 are those of 1, 2 and 4; the last lies between two.
    np.testing.assert_allclose(found["warp"], np.array([1.5, 2.5, 4]) / 8)
    np.testing.assert_allclose(found["period_quantile"], [1, 2, 4])


@pytest.mark.parametrize("series", [NOISE, GAMMA, NOISE.clip(0, 1), NOISE.resample("YS").first()])
def test_a_larger_shift_is_never_harder_to_find(series):
    late = series.index.year >= 2010
    found = [compare(series + shift * late) for shift in (0.5, 1, 2, 5, 1000)]
    assert (np.diff([one["p_value"] for one in found]) <= 0).all()
    assert len({one["autocorrelation"].item() for one in found}) == 1
    assert [one["verdict"].item() for one in found[-3:]] == ["higher"] * 3
    assert compare(series - 1000 * late)["verdict"] == "lower"


@pytest.mark.parametrize(
    ("series", "factor", "verdict"),
    [
        (NOISE, 1.5, "wider"),
        (NOISE, 0.6, "narrower"),
        (GAMMA - 0.7, 1.5, "wider"),
        (RAIN, 2, "higher"),
        (GAMMA, 0.5, "lower"),
    ],
)
def test_a_change_of_scale_is_named(series, factor, verdict):
    assert compare(series * np.where(LATE, factor, 1))["verdict"] == verdict


@pytest.mark.parametrize("rain", [RAIN, RAIN.round(1)], ids=["unrounded", "rounded"])
def test_rainfall_is_not_shifted_against_itself_and_dry_days_stay_dry(rain):
    found = compare_one(rain, PERIOD, PERIOD)
    np.testing.assert_allclose(found["warp"], T, atol=1e-12)
    assert (found["p_value"], found["shifted"]) == (1, False)
    assert not found["quantile_shift_upper"].any()
    dry = compare(rain).sel(t=slice(0, 0.6))
    assert not dry["quantile_shift"].any()
    np.testing.assert_allclose(dry["warp"], dry["t"], atol=0.03)


def test_a_wild_value_changes_neither_the_warp_nor_its_band():
    series = NOISE.resample("YS").mean()
    mild, wild = (compare(series.mask(series == series.max(), x)) for x in (1e3, 1e30))
    np.testing.assert_allclose(wild["warp"], mild["warp"], atol=1e-4)
    assert wild["p_value"] == mild["p_value"]


def test_a_slight_fall_of_one_tail_does_not_make_a_rise_a_change_of_spread():
    found = compare(NOISE.mask(LATE, 1.7 * NOISE + 0.75))
    low, high = found["quantile_shift"].sel(t=[0.1, 0.9])
    assert (low < 0 < high, found["verdict"]) == (True, "higher")


def test_a_change_in_the_share_of_two_values_is_found():
    assert compare((NOISE + 0.5 * LATE > 0).astype(int))["verdict"] == "higher"


def test_a_change_of_rounding_is_no_shift():
    series = (3 * daily(1990, 2019)).round(1)
    rounded = compare(series.where(LATE, (3 * daily(1990, 2019)).round()))
    # Taken as steps, the whole degrees alone would give a gap of 0.06.
    assert np.abs(rounded["warp"] - compare(series)["warp"]).max() < 0.06 / 3


@pytest.mark.parametrize(
    ("period", "reference"), [((1966, 1968), (1961, 1965)), ((1965, 1968), (1961, 1966))]
)
def test_with_independent_years_the_p_value_is_that_of_all_orders(period, reference, monkeypatch):
    monkeypatch.setattr("warpframe.climate.shift.autocorrelation._PRIOR", np.eye(17)[0])
    values = np.array([0.3, 1.1, 0.2, 0.9, 1.6, 0.5, 2.0, 1.4])

    def distance(one, other):
        # Mid-ranks at all the values, which are whole at the two ends.
        every, curves = np.sort(values), []
        for group in np.sort(one), np.sort(other):
            ranks = np.interp(every, group, (np.arange(group.size) + 0.5) / group.size, 0, 1)
            ranks[0], ranks[-1] = 2 * ranks[0], 2 * ranks[-1] - 1
            curves.append(np.r_[0, ranks, 1])
        return np.abs(np.interp(T, *curves) - T)[1:-1].max()

    def orders():
        for only in itertools.combinations(range(8), period[1] - reference[1]):
            rest = np.setdiff1d(range(8), only)
            for shared in itertools.combinations(rest, reference[1] - period[0] + 1):
                yield distance(values[[*only, *shared]], values[rest])

    observed = distance(values[period[0] - 1961 :], values[: reference[1] - 1960])
    exact = np.mean(np.array(list(orders())) >= observed - 1e-9)
    found = compare_one(annual(values), period, reference, resamples=4000)
    assert found["p_value"] == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 4000))


def test_too_few_years_to_judge_a_plain_shift_are_a_warning():
    with pytest.warns(wf.WarpframeWarning, match="every year lies above the reference, but"):
        found = compare_one(NOISE + 5 * LATE, (2010, 2011), (2007, 2009))
    assert found["verdict"] == "no shift found"


@pytest.mark.parametrize(("level", "resamples"), [(0.95, 100), (0.95, 19), (0.9, 999), (0.5, 4)])
def test_the_band_and_the_p_value_always_agree(level, resamples):
    distances, grid = np.arange(1.0, resamples + 1) / 4000, np.array([0.5])
    for gap in np.arange(0.5, resamples + 1, 0.5) / 4000:
        found = band(grid + gap, grid, distances, level)
        assert found["p_value"] == (1 + np.sum(distances >= gap)) / (1 + resamples)
        assert found["shifted"] == (found["p_value"] <= 1 - level + 1e-12)


def test_montreal_has_warmed(read_shared):
    series = read_shared("montreal-daily.csv", "temp_c")
    found = compare_one(series, (2010, 2019), (1970, 1990), resamples=999)
    assert (found["verdict"], found["p_value"] <= 0.005) == ("higher", True)
    assert (found["warp"] - T).max() == pytest.approx(0.067, abs=0.002)


def test_the_globe_has_warmed(shared_data):
    series = wf.read_series(shared_data / "records" / "gistemp.csv", value="J-D")
    found = compare_one(series, (1991, 2018), (1951, 1980), resamples=999)
    assert (found["verdict"], found["p_value"] <= 0.01) == ("higher", True)
    assert found["quantile_shift_lower"].sel(t=0.5) > 0.3


def test_the_annual_cases(shared_data):
    large, apart = (shared_data.parent / "cases" / f"{n}.csv" for n in ("large_shift", "apart"))
    series = wf.read_series(large)
    result = wf.compare_periods(series, ["1991-2020"], reference="1961-1990", rng=0)
    assert result["verdict"].values.ravel().tolist() == ["higher", "no verdict"]
    assert median_shift(result) == pytest.approx(
        np.diff(np.median(series.values.reshape(2, 30), axis=1)), abs=0.02
    )
    result = wf.compare_periods(wf.read_series(apart), reference="1961-1990", rng=0)
    assert result["verdict"].values[0].tolist() == 3 * ["no shift found"] + 3 * ["higher"]
