"""Comparisons over many places, in memory and through the runner."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import warpframe as wf
from tests.cf import assert_follows_cf
from tests.dated_examples import daily
from warpframe.climate.shift import comparison, record, task
from warpframe.experiment.study import stream

KEYS = {
    "periods": ["2005-2009", "2010-2019"],
    "reference": "1990-2004",
    "resamples": 199,
    "grid": 11,
}


def make_field(calendar="standard"):
    """Monthly values on a grid. The first row warms from 2010, and one cell is empty."""
    times = xr.date_range("1990", periods=360, freq="MS", calendar=calendar)
    values = np.random.default_rng(0).normal(size=(3, 360, 4))
    values[0, 240:] += 2
    values[2, :, 3] = np.nan
    coords = {"lat": [50.0, 51, 52], "time": times, "lon": [0.0, 1, 2, 3]}
    field = xr.DataArray(values, coords, ("lat", "time", "lon"), "tas", {"units": "K"})
    return field.assign_coords(height=(("lat", "lon"), np.ones((3, 4)), {"units": "m"}))


FIELD = make_field()


def compare(series=FIELD, **options):
    return wf.compare_periods(series, **KEYS | {"rng": 0} | options)


@pytest.fixture(scope="module")
def result():
    return compare()


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(comparison, "_MOST_PLACES_PER_TASK", 3)
    monkeypatch.setattr(record, "_VALUES_PER_READ", 8 * 360)
    monkeypatch.setattr(record, "_VALUES_PER_STRETCH", 1000)


def test_places_keep_their_dimensions_and_coordinates(result):
    assert result["warp"].dims == ("method", "period", "t", "lat", "lon")
    assert result["method"].values.tolist() == ["block"]
    xr.testing.assert_identical(result["height"], FIELD["height"])
    found = result["shifted_adjusted"].sel(period="2010-2019").squeeze()
    assert found.sum("lon").values.tolist()[0] == 4


def test_a_place_has_the_result_that_it_has_alone(result, small_blocks):
    xr.testing.assert_identical(compare(), result)
    alone = compare(FIELD.isel(lat=1, lon=3), methods="block")
    among = result.isel(lat=1, lon=3, drop=True)[list(alone)]
    xr.testing.assert_equal(among, alone)


def test_places_without_enough_data_are_nan_with_a_reason():
    field = FIELD.copy(deep=True)
    field[1, :180, 0], field[1, 5, 1], field[1, :, 2], field[1, :348, 3] = np.nan, np.inf, 7, np.nan
    found = compare(field).isel(method=0, period=1)
    assert found["reason"].values[1:].ravel().tolist() == [
        "the reference has no data",
        "the series has an infinite value",
        "the series is constant: every value is 7",
        "the reference has no data",
        *("", "", "", "the series has no values"),
    ]
    failed = found["reason"] != ""
    assert (found["p_adjusted"].isnull() == failed).all()
    assert (found["quantile_shift"].isnull() == failed).all()


def test_p_values_are_adjusted_over_the_places_of_each_period_and_season():
    result = compare(seasons=["DJF", "JJA"], level=0.9)
    for p, adjusted in zip(
        *(result[n].values.reshape(4, 12)[:, :11] for n in ("p_value", "p_adjusted")), strict=True
    ):
        expected = [min(11 * q / np.sum(p <= q) for q in p[p >= own]) for own in p]
        np.testing.assert_allclose(adjusted, expected)
    assert (result["shifted_adjusted"] == (result["p_adjusted"] <= 0.1 + 1e-9)).all()
    assert (result["shifted"] & ~result["shifted_adjusted"]).any()


def test_too_few_resamples_for_the_adjustment_are_a_warning(monkeypatch):
    # With independent years, no resample matches a period that lies wholly above.
    monkeypatch.setattr("warpframe.climate.shift.autocorrelation._PRIOR", np.eye(17)[0])
    field = FIELD[1:].copy(deep=True)
    field[0, 240:, 0] += 5
    with pytest.warns(wf.WarpframeWarning, match="hides 1 shift .* ask for 140 resamples"):
        assert not compare(field, periods=["2010-2019"], resamples=99)["shifted_adjusted"].any()
    assert compare(field, periods=["2010-2019"], resamples=140)["shifted_adjusted"].sum() == 1


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
def test_model_calendars(calendar, result):
    xr.testing.assert_identical(compare(make_field(calendar)), result)
    days = xr.date_range("1989-12", "2020-02-28", calendar=calendar)
    series = xr.DataArray(np.resize(daily(1990, 2019), days.size), {"time": days})
    winters = compare(series, periods=["2010-2020"], seasons="DJF", methods="block")["year_count"]
    assert winters == (10 if calendar == "360_day" else 11)


def test_the_columns_of_a_table_are_places(result):
    table = FIELD.isel(lat=0).to_pandas().set_axis(list("abcd"), axis=1)
    as_read = table.reset_index().astype({"time": str})
    for given in table.astype("Float64")[::-1], table.reset_index(), as_read, table.to_period("M"):
        found = compare(given)
        assert found["station"].values.tolist() == list("abcd")
        np.testing.assert_array_equal(found["p_value"], result["p_value"].isel(lat=0))


def test_paper_runs_on_request_and_warnings_are_counted():
    table = pd.DataFrame({"a": daily(1990, 2019), "b": daily(1990, 2019, seed=1)})
    table.loc[(table.index.year >= 2010) & (table.index.month == 1), "b"] = np.nan
    with pytest.warns(wf.WarpframeWarning, match=r"2010-2019 has a warning at 1 place.*\(Jan\)"):
        found = compare(table, methods=["block", "paper"], splits=3, resamples=19)
    assert found["theta"].notnull().all()
    assert "(Jan)" in found["warning"].sel(period="2010-2019", station="b").item()


def test_results_too_large_for_memory_are_refused_before_any_is_read():
    vast = np.broadcast_to(0.0, (360, 10**6))
    with pytest.raises(wf.InputError, match="or run an experiment"):
        compare(xr.DataArray(vast, {"time": FIELD["time"]}, ("time", "cell")))


@pytest.fixture
def experiment(tmp_path):
    FIELD.to_netcdf(file := tmp_path / "field.nc")
    return wf.Experiment(kind="shift", seed=1, files=file, station="all", seasons="DJF,JJA", **KEYS)


def run(experiment, output, **options):
    with experiment.run(output, **options) as archive:
        return archive["shift"].to_dataset().load()


def test_an_archive_of_places_holds_the_same_and_follows_cf(experiment, tmp_path, small_blocks):
    stored = run(experiment, tmp_path / "shift.nc")
    direct = compare(seasons="DJF,JJA", rng=stream(1, "resamples"))
    assert set(stored.data_vars) == set(direct.data_vars)
    for name, variable in direct.data_vars.items():
        assert stored[name].dims == variable.dims
        np.testing.assert_array_equal(stored[name], variable, name)
    assert json.loads(stored.attrs["sources"])[0]["name"] == "field.nc"
    assert_follows_cf(tmp_path / "shift.nc")


def test_workers_and_resuming_change_nothing(experiment, tmp_path, small_blocks, monkeypatch):
    expected = run(experiment, tmp_path / "one.nc")
    xr.testing.assert_identical(run(experiment, tmp_path / "two.nc", workers=2), expected)
    calls, work = [], task.Task.__call__

    def interrupted(self):
        calls.append(len(self.values))
        if len(calls) == 8:
            raise KeyboardInterrupt
        return work(self)

    monkeypatch.setattr(task.Task, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(experiment, tmp_path / "broken.nc")
    xr.testing.assert_identical(run(experiment, tmp_path / "broken.nc"), expected)
    assert sum(calls) - calls[7] == 12 * 4


def test_the_era5_grid(shared_data):
    field = wf.read_series(shared_data / "records" / "era5-sst.nc", station="all")
    found = wf.compare_periods(field, ["2012-2024"], reference="2000-2011", resamples=19)
    assert (found["p_adjusted"].notnull().sum(), found["p_adjusted"].size) == (12, 25)
