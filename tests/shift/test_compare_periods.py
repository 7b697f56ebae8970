import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import warpframe as wf
from tests.dated_examples import daily

SERIES = daily(1990, 2019, decimals=1)


def compare(series=SERIES, periods=((2010, 2019),), **options):
    options = {"reference": (1990, 2009), "resamples": 19, "grid": 11, "rng": 0, **options}
    return wf.compare_periods(series, periods, **options)


def test_layout():
    result = compare(periods=[(2000, 2010), "2010–2019"])
    assert result["period"].values.tolist() == ["2000-2010", "2010-2019"]
    assert result["method"].values.tolist() == ["block", "paper"]
    assert result["warp"].dims == ("method", "period", "t")
    assert {result[n].dims for n in ("halfwidth", "p_value", "shifted")} == {("method", "period")}
    assert result["shifted"].dtype == bool
    assert result["quantile_shift"].dims == ("period", "t")
    assert result["count"].values.tolist() == [4018, 3652]
    assert result.attrs["advice"].startswith("Trust 'block'")


def test_a_result_depends_on_the_seed_but_not_on_what_else_is_asked():
    alone = compare(methods="block")["halfwidth"].item()
    among = compare(periods=["2000-2009", "2010-2019"], methods=["Paper", "block"])
    assert among["halfwidth"].sel({"method": "block", "period": "2010-2019"}) == alone
    assert compare(methods="block", rng=1)["halfwidth"] != alone


def test_decades_are_cut_to_the_record_and_stubs_left_out():
    result = compare(daily(1984, 2010), None, methods="block")
    assert result["period"].values.tolist() == ["1984-1989", "1990-1999", "2000-2009"]
    assert json.loads(result.attrs["left_out"]) == ["2010-2010"]


@pytest.mark.parametrize("months", ["Dec-Feb", [12, 1, 2], "12,1,2", ["jan-february", 12], "12-2"])
def test_months(months):
    winter = SERIES.index.month.isin([12, 1, 2])
    spoiled = compare(SERIES.where(winter, 99), months=months, methods="block")
    assert spoiled["count"].item() == winter[SERIES.index.year >= 2010].sum()
    assert np.abs(spoiled["period_quantile"]).max() < 5


def test_the_form_and_order_of_the_series_do_not_matter():
    expected = compare()
    gaps = pd.concat([SERIES, pd.Series(np.nan, SERIES.index[:9], name="temp")])
    labelled = xr.DataArray(SERIES.values, {"day": SERIES.index.values}, "day", "temp")
    for series in (gaps.sample(frac=1, random_state=0), SERIES.tz_localize("Etc/GMT-9"), labelled):
        xr.testing.assert_identical(compare(series), expected)


def test_a_model_calendar():
    days = xr.date_range("1990", periods=360 * 30, calendar="360_day", use_cftime=True)
    series = xr.DataArray(SERIES.values[: days.size], {"time": days}, "time", attrs={"units": "K"})
    result = compare(series, methods="block")
    assert result["count"].item() == 3600
    assert result["quantile_shift"].attrs["units"] == "K"


def test_a_higher_level_widens_the_bands():
    low, high = (compare(level=level, resamples=99, splits=10) for level in (0.5, 0.99))
    assert (high["halfwidth"] > low["halfwidth"]).all()
    assert (high["quantile_shift_upper"] > low["quantile_shift_upper"])[0, 1:-1].all()
    assert high.sizes["split"] == 10


@pytest.mark.parametrize(("year", "name"), [(2014, "period 2010-2019"), (1995, "reference 1990")])
def test_a_missing_winter_is_a_warning(year, name):
    series = SERIES.drop(SERIES[f"{year}-12" : f"{year + 1}-02"].index)
    with pytest.warns(wf.WarpframeWarning, match=f"months of the {name}.* unevenly") as caught:
        result = compare(series, methods="block")
    assert json.loads(result.attrs["warnings"]) == [str(caught[0].message)]
    assert caught[0].filename == __file__
    assert compare(series, months="Jun-Aug", methods="block").attrs["warnings"] == "[]"


def test_monthly_readings_and_a_missing_year_are_even():
    for series in (SERIES.resample("MS").mean(), SERIES.drop(SERIES["2013":"2013"].index)):
        assert compare(series, methods="block").attrs["warnings"] == "[]"


def test_few_years_are_a_warning_and_one_year_has_no_band():
    with pytest.warns(wf.WarpframeWarning, match="period 2017-2019 has too few years"):
        assert compare(periods=(2017, 2019))["halfwidth"].notnull().all()
    with pytest.warns(wf.WarpframeWarning, match="period 2019-2019 has too few years"):
        result = compare(SERIES + (SERIES.index.year == 2019), ["2019"], methods="block")
    assert np.isnan([result["halfwidth"].item(), result["p_value"].item()]).all()
    assert not result["shifted"].item()


def test_two_distinct_values_are_a_warning():
    with pytest.warns(wf.WarpframeWarning, match="only two distinct values"):
        compare((SERIES > 0).astype(int), methods="block")


LATE = SERIES.index.year >= 2010


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": ["1950-1959"]}, "period 1950-1959 has no data; .* from 1990 to 2019"),
        ({"reference": (2030, 2040)}, "reference 2030-2040 has no data"),
        ({"series": SERIES.where(~LATE, 3.0)}, "constant in the period 2010-2019: .* is 3"),
        ({"series": SERIES * 0}, "constant in the reference 1990-2009"),
        ({"series": SERIES + 50 * LATE}, "period 2010-2019 .* wholly above"),
        ({"series": SERIES * np.nan}, "has no values"),
        ({"series": SERIES[:0]}, "has no values"),
        ({"series": SERIES.where(~LATE, np.inf)}, "infinite at 2010-01-01"),
        ({"series": SERIES.values}, "got ndarray"),
        ({"series": SERIES.reset_index(drop=True)}, "without a DatetimeIndex"),
        ({"series": SERIES.astype(str)}, "got values of type"),
        ({"series": xr.DataArray([1.0, 2.0], dims="x")}, "'x' holds no dates"),
        ({"series": SERIES[:"1991"], "periods": None, "reference": "1990"}, "name the periods"),
        ({"series": SERIES.clip(lower=2.5)}, "samples .* period 2010-2019 are constant"),
        ({"splits": 2000}, "period 2010-2019 has 3,652 values, too few"),
        ({"reference": (2009, 1990)}, "reference must be a first and a last year"),
        ({"reference": 1990}, "reference must be"),
        ({"periods": [(2010.5, 2019)]}, "periods must be"),
        ({"periods": []}, "periods must be"),
        ({"months": [0]}, "months must be"),
        ({"months": "Ju"}, "months must be"),
        ({"methods": "blok"}, "did you mean 'block'"),
        ({"level": 95}, "level must be a number above 0 and below 1"),
        ({"level": 0.99}, "needs resamples of 99 or more, got 19"),
        ({"grid": 2}, "grid needs a point between"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(wf.InputError, match=message):
        compare(**options)
