"""Changes in when a record was read, and seasons."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import warpframe as wf
from tests.dated_examples import compare_one, daily, median_shift, weather
from warpframe.climate.shift.balance import BalancedPair
from warpframe.climate.shift.observations import Observations

PERIOD, REFERENCE = (2010, 2015), (2000, 2009)
SERIES = weather(2000, 2015)
TIMES = SERIES.index
LATE, WINTER, NIGHT = TIMES.year >= 2010, TIMES.month.isin([12, 1, 2]), TIMES.hour.isin([21, 0, 3])


def compare(series, **options):
    return compare_one(series, PERIOD, REFERENCE, **{"resamples": 39, **options})


@pytest.mark.parametrize(
    ("removed", "omitted"),
    [
        (LATE & NIGHT, r"10,959 values of the reference \(00h, 03h, 21h\)"),
        (~LATE & WINTER, r"4,328 values of the period \(Jan-Feb, Dec\)"),
        (LATE & WINTER & (TIMES.hour == 0), r"\(00h in some months\)"),
        (WINTER & (TIMES.year >= 2012), r"\(Jan-Feb, Dec\)"),
        (LATE & NIGHT & (TIMES.day > 2), r"\(00h, 03h, 21h\)"),
    ],
)
def test_a_changed_schedule_is_no_shift_and_is_told(removed, omitted):
    with pytest.warns(
        wf.WarpframeWarning, match=f"in 2010-2015, .* left out .*{omitted}"
    ) as caught:
        found = compare(SERIES[~removed])
    assert abs(median_shift(found)) < 0.15
    assert np.abs(found["warp"] - found["t"]).max() < 0.02
    assert found["omitted"].item() in str(caught[0].message)
    assert caught[0].filename.endswith("dated_examples.py")


@pytest.mark.parametrize(
    "removed", [WINTER & (TIMES.year >= 2013), NIGHT & LATE & (TIMES.day > 15)]
)
def test_gaps_are_made_up_for_by_weights(removed):
    found = compare(SERIES[~removed])
    assert (abs(median_shift(found)) < 0.15, found["omitted"]) == (True, "")
    # Nor do resamples mistake the gaps for differences between years.
    assert found["halfwidth"] < 2 * compare(SERIES)["halfwidth"]


def test_months_weigh_by_their_days_and_their_hours_equally():
    series = pd.Series(np.where(TIMES.month == 2, 0.0, 1) + (TIMES.year == 2015), TIMES)
    series = series[(TIMES.month != 2) | (TIMES.hour == 0)]
    share = 28.25 / 365.25
    quantiles = compare(series, grid=[share - 1e-6, share + 1e-6])["reference_quantile"]
    assert quantiles.values.tolist() == [0, 1]


def two_months(values):
    """Four years, each read once in January and, but for the last, once in March."""
    readings = Observations(np.array(values, float), np.arange(7) // 2, np.resize([0, 48], 7))
    return BalancedPair(readings[2:], readings[:4])


def test_a_resample_leaves_out_of_both_groups_a_month_that_one_lacks():
    members = np.array([[[0, 0, 0, 1]], [[1, 1, 1, 0]]], dtype=bool)
    masses = two_months([0, 9, 0, 9, 0, 9, 0]).resampled_masses(members)
    np.testing.assert_allclose(masses[:, 0], [[1, 0], [1, 0]], atol=1e-6)


def test_the_sampling_variance_counts_a_shared_year_once():
    pair = two_months(range(7))
    period = np.array([0, 0, 1 / 6, 1 / 4, 1 / 6, 1 / 4, 1 / 6])
    reference = np.array([1, 1, 1, 1, 0, 0, 0]) / 4
    expected = np.sum((period - reference) ** 2)
    assert pair.sampling_variance(pair.members[:, None]) == pytest.approx(expected)


def test_the_reference_is_described_at_all_its_hours():
    with pytest.warns(wf.WarpframeWarning):
        found = compare(SERIES[~(LATE & NIGHT)])
    xr.testing.assert_identical(found["reference_quantile"], compare(SERIES)["reference_quantile"])


@pytest.mark.parametrize(
    ("kept", "reason"),
    [
        (LATE == NIGHT, "at the same hours in 0 of 12 months"),
        (~LATE | WINTER, "at the same hours in 3 of 12 months"),
        (np.where(LATE, TIMES.hour <= 9, TIMES.hour >= 9), "each was mostly read in other"),
    ],
)
def test_too_little_in_common_gives_no_verdict(kept, reason):
    with pytest.warns(wf.WarpframeWarning, match="no verdict: .* too little in common"):
        found = compare(SERIES[kept])
    assert reason in found["reason"].item()
    assert found["quantile_shift"].isnull().all()


def test_hours_that_are_only_labels_can_be_ignored():
    days = daily(2000, 2015, shift_from=2010, shift=1)
    stamped = days.set_axis(days.index + pd.to_timedelta(12 * (days.index.year >= 2010), "h"))
    with pytest.warns(wf.WarpframeWarning, match=r"no verdict: .* hours=False \(--no-hours\)$"):
        compare(stamped)
    found = compare(stamped, hours=False)
    xr.testing.assert_equal(found, compare(days))
    assert "hours of reading are ignored" in found.attrs["advice"]


def test_ignoring_hours_is_not_advised_where_months_are_lacking():
    with pytest.warns(wf.WarpframeWarning, match="3 of 12 months$"):
        compare(SERIES[~LATE | WINTER])


def test_a_stub_of_a_year_is_left_out_and_told_without_a_warning():
    found = compare(SERIES[:"2015-01-01"])
    assert found["omitted"] == "8 values of the period (2015)"
    assert found["p_value"] == compare(SERIES[:"2014"])["p_value"]


def on_the_clock(series, zone="Europe/Paris"):
    """The period's times on a clock that changes in summer, and the reference's in winter time."""
    summer = series.index.tz_localize("Etc/GMT-1").tz_convert(zone).tz_localize(None)
    return series.set_axis(summer.where(series.index.year >= 2010, series.index))


HARMLESS = {
    "at :52": lambda: SERIES.set_axis(TIMES - pd.to_timedelta(8 * LATE, "min"))["2000":],
    "summer time": lambda: on_the_clock(SERIES),
    "summer time, hourly": lambda: on_the_clock(weather(2000, 2015, "h")),
    "summer time, daily": lambda: on_the_clock(SERIES.at_time("12:00")),
    "local midnight in UTC": lambda: (
        daily(2000, 2015).tz_localize("Europe/London").tz_convert(None)
    ),
    "monthly, at any hour": lambda: on_the_clock(SERIES.resample("MS").mean()).shift(15, "D"),
    "annual maxima": lambda: SERIES[SERIES.groupby(TIMES.year).idxmax()],
    "daily maxima": lambda: SERIES[SERIES.groupby(TIMES.date).idxmax()],
    "a missing year": lambda: SERIES[TIMES.year != 2012],
}


@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_schedules_lose_nothing(name):
    found = compare(HARMLESS[name]())
    assert (found["omitted"], found["warning"], found["reason"]) == ("", "", "")


def test_a_reading_moved_by_an_hour_for_good_is_not_summer_time():
    noon = SERIES.at_time("12:00")
    moved = noon.set_axis(noon.index + pd.to_timedelta(1 * (noon.index >= "2009-07"), "h"))
    with pytest.warns(wf.WarpframeWarning, match="too little in common"):
        compare(moved)


def test_one_reading_a_day_that_drifts_to_the_afternoon_is_no_shift():
    days = np.arange(TIMES.size // 8)
    afternoon = np.random.default_rng(0).random(days.size) < np.where(LATE[::8], 0.7, 0.3)
    series = SERIES.iloc[8 * days + np.where(afternoon, 4, 2)]
    pooled = series["2010":].median() - series[:"2009"].median()
    assert (pooled > 1, abs(median_shift(compare(series))) < 0.3) == (True, True)


def test_lund_lost_its_noon_reading(shared_data):
    series = wf.read_series(shared_data / "records" / "lund.txt.gz")
    with pytest.warns(wf.WarpframeWarning, match="12h"):
        assert 0.9 <= median_shift(compare_one(series, (2000, 2009), (1961, 1990))) <= 1


def test_los_angeles_without_some_winters(read_shared):
    series = read_shared("los-angeles-hourly.csv.gz", "temp_c").to_series()
    removed = series.index.year.isin(range(2006, 2010)) & (series.index.month <= 2)
    whole, cut = (
        compare_one(each, (2000, 2009), (1973, 1993), resamples=19)
        for each in (series, series[~removed])
    )
    assert median_shift(cut) == pytest.approx(median_shift(whole), abs=0.15)
    assert whole["autocorrelation"] == pytest.approx(0.36, abs=0.15)


DAYS = daily(1990, 2019, decimals=1)


def by_season(series=DAYS, period=(2010, 2019), seasons="DJF", **options):
    return compare_one(series, period, (1991, 2009), seasons=seasons, **options)


def test_seasons_show_what_the_year_hides():
    warmed = DAYS + 2 * ((DAYS.index >= "2009-12") & DAYS.index.month.isin([12, 1, 2]))
    found = by_season(warmed, seasons="all")
    assert found["season"].values.tolist() == ["DJF", "MAM", "JJA", "SON"]
    assert found["warp"].dims == ("season", "t")
    assert found["verdict"].sel(season="DJF") == "higher"
    error = np.sqrt(np.pi / 2 * (1 / 900 + 1 / 1700))
    np.testing.assert_allclose(median_shift(found), [2, 0, 0, 0], atol=4 * error)


def test_a_winter_is_resampled_whole_in_the_year_of_its_january():
    later = DAYS.set_axis(DAYS.index + pd.DateOffset(months=1))[DAYS.index.month.isin([12, 1, 2])]
    winter, moved = by_season().isel(season=0), compare_one(later, (2010, 2019), (1991, 2009))
    assert winter["count"] == moved["count"] == 902
    assert winter["p_value"] == pytest.approx(moved["p_value"].item(), abs=0.05)
    marked = by_season(DAYS.mask((DAYS.index >= "2009-12") & (DAYS.index < "2010"), 50))
    assert marked["period_quantile"].max() == 50
    assert marked["reference_quantile"].max() < 50


@pytest.mark.parametrize(
    ("series", "winters"),
    [
        (DAYS, 29),
        (DAYS["1990-12-01":"2019-02-28"], 29),
        (DAYS["1990-12-02":"2019-02-27"], 27),
        (DAYS["1990-12":"2019-02"].resample("MS").mean(), 29),
        (DAYS["1991-01":"2019-01"].resample("ME").mean(), 27),
    ],
)
def test_a_winter_that_the_record_cuts_is_left_out(series, winters):
    assert by_season(series, (1980, 2030), resamples=19)["year_count"] == winters


def test_months_stay_within_calendar_years_and_narrow_a_season():
    assert (
        compare_one(DAYS, (2019, 2020), (1991, 2009), "paper", months="Dec-Feb", splits=2)["count"]
        == 90
    )
    found = by_season(seasons=["nov-mar", "JJAS", "Jul"], months="Jan-Jul")
    assert found["season"].values.tolist() == ["Nov-Mar", "JJAS", "Jul"]
    assert found["count"].values.tolist() == [902, 610, 310]


def test_a_season_without_any_of_the_months_is_refused():
    with pytest.raises(wf.InputError, match="the season DJF has none of the months to keep"):
        by_season(months="Jun-Aug")


def test_an_annual_record_has_no_seasons():
    with pytest.warns(wf.WarpframeWarning, match="2010-2019 DJF, .* one value a year"):
        by_season(DAYS.resample("YS").mean())
