"""Choosing rows, stations and columns of a table."""

import numpy as np
import pytest

import warpframe as wf
from warpframe.climate.records.account import describe_reading
from warpframe.tables import table_files as table

nan = np.nan
LONG = """\
STATION,Station Name,LATITUDE,date,element,v
007,Hill,45.5,2020-01-01,TMAX,1
007,Hill,45.5,2020-01-01,NOTE,windy
12,Dale,46,2020-01-02,TMAX,20
007,Hilltop,45.5,2020-01-02,TMAX,2
12,Dale,46,2020-01-03,TMAX,-999
12,Dale,46,2020-01-04,TMAX,40
"""


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_CELLS", 12)


@pytest.mark.parametrize(
    "choice",
    [
        {"where": {"element": "tmax", "station": 7}},
        {"where": ["5=TMAX", "latitude = 45,50"]},
        {"where": {5: "TMAX"}, "station": "7"},
    ],
)
def test_where_chooses_rows_by_any_column(write, choice):
    series = wf.read_series(write(LONG), value="v", **choice)
    assert (series.values.tolist(), series.attrs["rows_dropped"]) == ([1, 2], 4)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"where": {"element": "TMIN"}}, "'element'.*'TMIN'.*Choose from: TMAX, NOTE$"),
        ({"where": {"kind": "TMIN"}}, "unknown column 'kind'.*element"),
        ({"where": "element=TMAX", "station": "Moor"}, "'Moor'.*007, Hill, 12, Dale"),
        ({"where": "element=TMAX"}, "mixes 2 stations: 007, 12"),
        ({"where": "element"}, "NAME=VALUE"),
        ({"where": {"element": ["TMAX", "TMIN"]}}, "one value for each name"),
        ({"where": ["element=TMAX", "element=TMIN"]}, "a name twice"),
    ],
)
def test_a_choice_that_fails_says_what_there_is(write, choice, message):
    with pytest.raises(wf.InputError, match=message):
        wf.read_series(write(LONG), value="v", **choice)


def test_every_station_of_several_tables(write):
    files = [write(LONG), write("stn,date,element,v\n7,2020-01-04,TMAX,4\n", "more.csv")]
    field = wf.read_series(files, value="v", station="all", where="element=TMAX", scale=0.1)
    assert field.dims == ("time", "station")
    np.testing.assert_array_equal(field, [[0.1, nan], [0.2, 2], [0.4, 4]])
    assert field["station"].values.tolist() == ["007", "12"]
    assert field["station_name"].values.tolist() == ["Hill", "Dale"]
    assert field["latitude"].values.tolist() == [45.5, 46]
    assert describe_reading(field).startswith("Read 5 values of 'v' at 2 places from 2 files")


def test_a_station_named_all(write):
    files = [write("site,date,v\nAll,2020-01-01,1\nB,2020-01-01,2\n")]
    files.append(write("site,date,v\nB,2020-01-02,3\n", "b.csv"))
    series = wf.read_series(files, station="all")
    assert (series.values.tolist(), series.attrs["rows_dropped"]) == ([1], 2)


def test_a_station_need_not_be_in_every_file(write):
    files = [write(f"site,date,v\n{name},2020-01-01,{v}\n", name) for v, name in enumerate("AB")]
    series = wf.read_series(files, station="B")
    assert series.values.tolist() == [1]
    assert "Left out: A" in describe_reading(series)


def test_several_columns(write):
    files = [write("date,T_HILL,T_DALE,rain\n2020-01-01,1,,x\n2020-01-02,,,x\n")]
    files.append(write("date,t_dale,t_hill\n2020-01-03,30,3\n", "b.csv"))
    field = wf.read_series(files, value=["t_dale", "t_hill"])
    np.testing.assert_array_equal(field, [[nan, 1], [30, 3]])
    assert (field["station"].values.tolist(), field.name) == (["T_DALE", "T_HILL"], "T")
    assert wf.read_series(files, value=["t_hill"]).dims == ("time",)
    with pytest.raises(wf.InputError, match="either several columns"):
        wf.read_series(files, value=["t_dale", "t_hill"], station="all")
