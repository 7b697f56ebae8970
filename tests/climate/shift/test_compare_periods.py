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


DATES = SERIES.index
FORMS = {
    "gaps, unsorted": lambda: pd.concat([SERIES, SERIES[:9] * np.nan]).sample(
        frac=1, random_state=0
    ),
    "named": lambda: SERIES.rename_axis("date"),
    "zoned": lambda: SERIES.tz_localize("Etc/GMT-9"),
    "summer time": lambda: SERIES.tz_localize("Europe/Paris"),
    "periods": lambda: SERIES.to_period("D"),
    "nullable": lambda: pd.concat([SERIES.astype("Float64"), SERIES[:9].astype("Float64") * pd.NA]),
    "text": lambda: SERIES.set_axis(DATES.strftime("%Y-%m-%d")).rename_axis("date"),
    "text with offsets": lambda: SERIES.set_axis(DATES.tz_localize("Europe/Paris").astype(str)),
    "date objects": lambda: SERIES.set_axis(DATES.date),
    "objects": lambda: pd.concat([SERIES, SERIES[:9].astype(object) * pd.NA]),
    "dates beside rows": lambda: xr.DataArray(
        SERIES.values, {"date": ("row", DATES.values)}, "row", "temp"
    ),
    "array": lambda: xr.DataArray(SERIES.values, {"day": DATES.values}, "day", "temp"),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_and_order_of_the_series_do_not_matter(form):
    xr.testing.assert_identical(compare(FORMS[form](), splits=3), compare(splits=3))


def test_a_named_index_of_numbers_holds_years():
    years = SERIES.resample("YS").mean()
    numbered = years.set_axis(years.index.year.rename("Year"))
    grouped = SERIES.rename_axis("time").to_xarray().groupby("time.year").mean()
    for given in numbered, numbered.set_axis(numbered.index.astype(float)), grouped:
        xr.testing.assert_allclose(compare(given), compare(years))


def test_true_and_false_count_as_one_and_zero():
    frost = SERIES < 0
    xr.testing.assert_identical(compare(frost, splits=3), compare(frost.astype(int), splits=3))


def test_a_column_without_a_name_is_called_by_its_number():
    assert compare(SERIES.rename("2"), methods="block").attrs["quantity"] == "column 2"


def test_rows_without_a_date_are_left_out_with_a_warning():
    with pytest.warns(wf.WarpframeWarning, match="left out 1 row without a date") as caught:
        result = compare(SERIES.set_axis(DATES.where(DATES != "2015-01-01")), methods="block")
    assert (result["count"].item(), caught[0].filename) == (3651, __file__)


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


@pytest.mark.parametrize("step", ["MS", "YS"])
def test_the_defaults_work_on_monthly_and_annual_records(step):
    result = wf.compare_periods(SERIES.resample(step).mean(), reference=(1990, 2009), resamples=19)
    assert result["p_value"].sel({"method": "block"}).notnull().all()


LATE = SERIES.index.year >= 2010


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"series": SERIES + 50 * LATE}, "beyond the range of the reference"),
        ({"series": SERIES.clip(lower=2.5)}, "a split sample is constant"),
        ({"splits": 2000}, "3,652 values, too few for 2000 splits"),
    ],
)
def test_a_method_that_fails_gives_its_reason_and_stops_no_other(options, reason):
    block, paper = (compare(**options).isel(period=0, method=row) for row in (0, 1))
    assert (block["reason"].item(), block["p_value"].notnull()) == ("", True)
    assert reason in paper["reason"].item()
    assert (paper["verdict"], paper["shifted"], paper["p_value"].isnull()) == ("no verdict", 0, 1)


def test_a_period_that_fails_gives_its_reason_and_stops_no_other():
    with pytest.warns(wf.WarpframeWarning) as caught:
        result = compare(periods=["1950-1959", "2019", "2010-2019"])
    empty, single = json.loads(result.attrs["warnings"])
    assert [str(warning.message) for warning in caught] == [empty, single]
    assert empty == "in 1950-1959, there is no verdict: the period has no data"
    assert "too few years" in result["reason"].values[0, 1]
    assert result["p_value"].isnull().values.tolist() == [[1, 1, 0], [1, 0, 0]]
    assert result["quantile_shift"][1].notnull().all()
    xr.testing.assert_identical(result.isel(period=[2]).drop_attrs(), compare().drop_attrs())


def test_constant_values_are_told():
    with pytest.warns(wf.WarpframeWarning, match="no verdict: the series is constant"):
        compare(SERIES * 0)
    with pytest.warns(wf.WarpframeWarning, match="every value of the period is 9"):
        assert compare(SERIES.where(~LATE, 9.0), resamples=99)["verdict"][0, 0] == "higher"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": ["1950-1959"]}, "period 1950-1959 has no data; .* from 1990 to 2019"),
        ({"reference": (2030, 2040)}, "reference 2030-2040 has no data"),
        ({"series": SERIES * np.nan}, "has no values"),
        ({"series": SERIES[:0]}, "has no values"),
        ({"series": SERIES.where(~LATE, np.inf)}, "infinite at 2010-01-01"),
        ({"series": SERIES.values}, "got ndarray"),
        ({"series": SERIES.reset_index(drop=True)}, r"DatetimeIndex; .*rename_axis\('year"),
        ({"series": SERIES.to_frame().to_xarray()}, "choose one of its variables: 'temp'"),
        ({"series": pd.concat([SERIES, SERIES], axis=1)}, "two columns named 'temp'"),
        ({"series": SERIES.astype(str)}, "got values of type"),
        ({"series": xr.DataArray([1.0, 2.0], dims="x")}, "'x' holds no dates"),
        ({"series": SERIES[:"1991"], "periods": None, "reference": "1990"}, "name the periods"),
        ({"reference": (2009, 1990)}, "reference must be a first and a last year"),
        ({"reference": 1990}, "reference must be"),
        ({"periods": [(2010.5, 2019)]}, "periods must be"),
        ({"periods": []}, "periods must be"),
        ({"months": [0]}, "months must be"),
        ({"months": "Ju"}, "months must be"),
        ({"methods": "blok"}, "did you mean 'block'"),
        ({"level": 95}, "level must be a number above 0 and below 1"),
        ({"level": 0.99}, "needs resamples of 99 or more, got 19"),
        ({"seasons": "winter"}, "seasons must be initials"),
        ({"series": SERIES.set_axis(DATES.strftime("%d/%m/%Y"))}, "pandas.to_datetime"),
        ({"series": SERIES.to_frame().assign(town="A")}, "in the column 'town'"),
        ({"series": pd.concat({"A": SERIES})}, "unstack"),
        ({"series": SERIES.to_frame().rename_axis(columns="period")}, "their own 'period'"),
        ({"grid": 1_000_001, "resamples": None}, "1,000 resamples times a grid of 1,000,001"),
        ({"grid": 10_001, "splits": 10_000}, "10,000 splits times a grid of 10,001"),
        ({"periods": None, "grid": 2001, "splits": 10_000}, "results would take 4.. MB"),
        ({"grid": 2}, "grid needs a point between"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(wf.InputError, match=message):
        compare(**options)
