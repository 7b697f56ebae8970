"""NetCDF by the CF conventions: layouts, calendars, places, and reading in blocks."""

import gzip
import pickle
import zipfile

import cftime
import netCDF4
import numpy as np
import pytest
import xarray as xr

import warpframe as wf
from warpframe.climate.records import fields, readings
from warpframe.climate.records.account import describe_reading
from warpframe.climate.records.netcdf import variables
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.read_series import open_series

DAYS = {"units": "days since 2000-01-01"}
ID = {"cf_role": "timeseries_id"}
nan = np.nan


@pytest.fixture
def save(tmp_path):
    """Write variables given as (dimensions, values, attributes), exactly as they are."""

    def write(file_name="a.nc", /, form="NETCDF4", unlimited=None, **contents):
        with netCDF4.Dataset(tmp_path / file_name, "w", format=form) as file:
            for key, (dims, values, *attributes) in contents.items():
                values = np.asarray(values)
                for dim, size in zip(dims.split(), values.shape, strict=True):
                    if dim not in file.dimensions:
                        file.createDimension(dim, None if dim == unlimited else size)
                kind = str if values.dtype.kind == "U" else values.dtype
                variable = file.createVariable(key, kind, dims.split())
                variable[...] = values
                variable.setncatts(dict(*attributes))
        return tmp_path / file_name

    return write


def days(series):
    return [str(time)[:10] for time in series["time"].values]


def characters(*names):
    return np.array(names, "S6").view("S1").reshape(len(names), 6)


# East has 1, 2 on days 0, 1, and West has 10, 20, 30 on days 1, 2, 3.
STATIONS = {
    "name": ("s n", characters("East", "West"), ID),
    "lat": ("s", [45.0, 49.0]),
    "lon": ("s", [286.0, 237.0]),
}
LAYOUTS = {
    "orthogonal": STATIONS
    | {"t": ("t", [0, 1, 2, 3], DAYS), "v": ("s t", [[1, 2, nan, nan], [nan, 10, 20, 30]])},
    "incomplete": STATIONS
    | {"t": ("s o", [[0, 1, nan], [1, 2, 3]], DAYS), "v": ("s o", [[1, 2, nan], [10, 20, 30]])},
    "incomplete, transposed": STATIONS
    | {"t": ("o s", [[0, 1], [1, 2], [nan, 3]], DAYS), "v": ("o s", [[1, 10], [2, 20], [nan, 30]])},
    "contiguous": STATIONS
    | {
        "count": ("s", [2, 3], {"sample_dimension": "o"}),
        "t": ("o", [0, 1, 1, 2, 3], DAYS),
        "v": ("o", [1, 2, 10, 20, 30]),
    },
    "indexed": STATIONS
    | {
        "index": ("o", [1, 0, 1, 0, 1], {"instance_dimension": "s"}),
        "t": ("o", [1, 0, 3, 1, 2], DAYS),
        "v": ("o", [10, 1, 30, 2, 20]),
    },
    "flat": {
        "name": ("o", ["East", "West", "East", "West", "West"], ID),
        "lat": ("o", [45.0, 49, 45, 49, 49]),
        "lon": ("o", [286.0, 237, 286, 237, 237]),
        "t": ("o", [0, 1, 1, 2, 3], DAYS),
        "v": ("o", [1, 10, 2, 20, 30], {"coordinates": "lat lon"}),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_of_stations(save, layout):
    path = save(**LAYOUTS[layout])
    for choice in (
        {"station": "west"},
        {"where": {"name": "West"}},
        {"where": {"latitude": "49.2", "lon": -123}},
    ):
        west = wf.read_series(path, **choice)
        assert (west.values.tolist(), days(west)[0]) == ([10, 20, 30], "2000-01-02")
    both = wf.read_series(path, station="all")
    np.testing.assert_array_equal(both.T, [[1, 2, nan, nan], [nan, 10, 20, 30]])
    assert both[both.dims[1]].values.tolist() == ["East", "West"]
    assert both["lat"].values.tolist() == [45, 49]
    assert describe_reading(both).startswith("Read 5 values of 'v' at 2 places")
    assert wf.read_series(path, station="all", where="name=East").shape[1] == 1
    with pytest.raises(wf.InputError, match=r"mixes several.*one of: East, West"):
        wf.read_series(path)
    with pytest.raises(wf.InputError, match=r"unknown station '1'.*East, West"):
        wf.read_series(path, station="1")
    with pytest.raises(wf.InputError, match="far from every place"):
        wf.read_series(path, where={"lat": -30, "lon": 20})


@pytest.mark.parametrize(
    ("labels", "wanted"),
    [
        ({"code": ("s", [3, 1, 2], ID)}, "1"),
        ({"code": ("s", [3, 1, 2], ID), "s": ("s", [1, 2, 3])}, 1),
        ({"station_id": ("s", [7.0, 2.0, 1.0])}, "2"),
        ({"code": ("s", ["003", "001", "002"], ID)}, "1"),
        ({"code": ("s", ["1", "01", "001"], ID)}, "01"),
        ({"s": ("s", ["a", "All", "c"])}, "all"),
        ({"s": ("s", [30, 10, 20])}, "10"),
        ({}, "1"),
    ],
)
def test_what_names_a_station(save, labels, wanted):
    path = save(t=("t", [0], DAYS), v=("t s", [[5.0, 6, 7]]), **labels)
    assert wf.read_series(path, station=wanted).values.tolist() == [6]


def test_the_number_of_a_station_is_never_the_nearest(save):
    path = save(t=("t", [0], DAYS), v=("t s", [[5.0, 6]]), code=("s", [10, 20], ID))
    with pytest.raises(wf.InputError, match="Choose from: 10, 20"):
        wf.read_series(path, where={"code": 11})


def test_the_position_of_a_named_station_is_not_its_name(save):
    labels = {"code": ("station", [10, 20], ID), "station": ("station", [0, 1])}
    with pytest.raises(wf.InputError, match=r"Choose from: 10, 20$"):
        wf.read_series(save(t=("t", [0], DAYS), v=("t station", [[5, 6]]), **labels), station="1")


def test_a_file_for_each_station(save):
    files = [
        save(f"{name}.nc", t=("t", [day], DAYS), v=("t", [day + 5]), name=("", name, ID))
        for day, name in enumerate("AB")
    ]
    np.testing.assert_array_equal(wf.read_series(files, station="all"), [[5, nan], [nan, 6]])
    assert wf.read_series(files, station="B").values.tolist() == [6]
    with pytest.warns(wf.WarpframeWarning, match="different stations.*A in A.nc, B in B.nc"):
        wf.read_series(files)
    with pytest.raises(wf.InputError, match="unknown station 'C'"):
        wf.read_series(files, station="C")


def test_files_with_their_stations_in_another_order(save):
    first = save("a.nc", t=("t", [0], DAYS), v=("t s", [[1, 2]]), s=("s", ["A", "B"]))
    second = save("b.nc", t=("t", [1], DAYS), v=("t s", [[20, 10]]), s=("s", ["B", "A"]))
    assert wf.read_series([first, second], station="all").values.tolist() == [[1, 2], [10, 20]]


def grid(times=(0, 1), longitudes=(0, 90, 180, 270), **time):
    """Each value spells its time, its row and its column."""
    values = np.add.outer(100 * np.array(times), [[10, 11, 12, 13], [20, 21, 22, 23]])
    return {
        "time": ("time", times, DAYS | time),
        "y": ("y", [10.0, 0.0], {"units": "degrees_north"}),
        "x": ("x", np.array(longitudes, float), {"units": "degrees_east"}),
        "v": ("time y x", values.astype(float), {"units": "K"}),
    }


@pytest.mark.parametrize(
    ("longitudes", "asked", "column"),
    [
        ((0, 90, 180, 270), -80, 3),
        ((0, 90, 180, 270), 350, 0),
        ((-75, -74, -73, -72), 286.2, 1),
        ((358, 359, 0, 1), "-0,9", 1),
        ((358, 359, 0, 1), 100, None),
        ((-75, -74, -73, -72), 74, None),
        ((-75, -74, -73, -72), -69, None),
    ],
)
def test_the_nearest_cell_in_either_convention(save, longitudes, asked, column):
    path, where = save(**grid(longitudes=longitudes)), {"lat": 2, "x": asked}
    if column is None:
        with pytest.raises(wf.InputError, match=r"far from every place: x runs from"):
            wf.read_series(path, where=where)
    else:
        assert wf.read_series(path, where=where).values.tolist() == [20 + column, 120 + column]


def test_a_rotated_grid_with_levels(save):
    path = save(
        time=("time", [0], DAYS),
        level=("level", [1000, 925, 500]),
        lat=("j i", [[50.0, 51], [52, 53]]),
        lon=("j i", [[10.0, 12], [9, 11]]),
        v=("time level j i", np.arange(12.0).reshape(1, 3, 2, 2)),
    )
    assert wf.read_series(path, where={"lat": 52.1, "lon": 9.4, "level": 925}).item() == 6
    assert wf.read_series(path, where={"j": 0, "i": 1, "level": 500}).item() == 9
    cells = wf.read_series(path, station="all", where={"level": 500})
    assert (cells.dims, cells["lat"].dims) == (("time", "j", "i"), ("j", "i"))
    with pytest.raises(wf.InputError, match=r"'lat=50' and 'lon=10' and 'level=1000'"):
        wf.read_series(path)
    with pytest.raises(wf.InputError, match=r"unknown coordinate 'depth'.*level, lat, lon"):
        wf.read_series(path, where={"depth": 1})


def test_only_a_position_is_rounded_to_the_nearest_and_every_choice_is_told(save):
    path = save(
        time=("time", [0], DAYS),
        plev=("plev", [85000.0, 1000], {"units": "Pa"}),
        depth=("depth", np.array([0.494025, 1.5413753], "f4")),
        x=("x", [0.0, 1000], {"units": "m"}),
        v=("time plev depth x", np.arange(8.0).reshape(1, 2, 2, 2)),
    )
    where = {"plev": 85000, "depth": 1.54138, "x": 900}
    series = wf.read_series(path, where=where)
    assert series.item() == 3
    assert "Chosen: plev = 85000 Pa, depth = 1.5413753, x = 1000." in describe_reading(series)
    field = wf.read_series(path, where={"plev": "1e3"}, station="all")
    assert "Chosen: plev = 1000 Pa." in describe_reading(field)
    with pytest.raises(wf.InputError, match=r"plev \(in Pa\) '850'.* from: 85000, 1000$"):
        wf.read_series(path, where=where | {"plev": 850})
    with pytest.raises(wf.InputError, match=r"depth '1'.* from: 0.494025, 1.5413753$"):
        wf.read_series(path, where=where | {"depth": 1})


def test_members_that_lack_the_variable_are_passed_over(save, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.write(save(time=("time", [0], DAYS), rain=("time", [7.0])), "a.nc")
        archive.write(save(land=("x", [1.0])), "b.nc")
        archive.write(save(time=("time", [0], DAYS), temp=("time", [3.0])), "c.nc")
    with pytest.warns(wf.WarpframeWarning, match="[ab].nc: left out"):
        assert wf.read_series(path, value="temp").item() == 3
    with pytest.raises(wf.InputError, match="unknown variable 'wind'"):
        wf.read_series(path, value="wind")


def test_a_code_is_replaced_at_many_places_before_scaling(save):
    path = save(time=("time", [0, 1], DAYS), v=("time s", np.array([[-0.1, 2], [-999, 4]], "f4")))
    options = ReadOptions(station="all", replace={-0.1: 0, -999: 1}, scale=10)
    field = pickle.loads(pickle.dumps(open_series(path, options)))
    assert field.values.tolist() == [[0, 20], [10, 40]]


def test_several_variables_stand_side_by_side(save):
    path = save(time=("time", [0, 1], DAYS), a=("time", [1, nan]), b=("time", [3, 4]))
    both = wf.read_series(path, value=["b", "a"])
    np.testing.assert_array_equal(both.sel(station="a"), [1, nan])


def test_a_field_over_several_files_is_read_block_by_block(save, monkeypatch):
    monkeypatch.setattr(readings, "BLOCK_VALUES", 3)
    late, early = grid((4, 3), calendar="360_day"), grid((0, 1, 2), calendar="360_day")
    late["v"][1][0, 0, :2] = -999, 411
    early["v"][1][0, 1, 3] = nan
    files = [save("b.nc", **late), save("a.nc", **early)]
    expected = grid(range(5))["v"][1] / 10
    expected[4, 0, :2] = expected[0, 1, 3] = nan
    options = {"station": "all", "scale": 0.1, "missing": 411}
    field = open_series(files, ReadOptions(**options))
    assert (field.attrs["rows_read"], field.attrs["rows_dropped"]) == (40, 3)
    assert field.indexes["time"].calendar == "360_day"

    sizes, read_values = [], variables.read_values

    def spy(*arguments):
        sizes.append((values := read_values(*arguments)).size)
        return values

    monkeypatch.setattr(variables, "read_values", spy)
    assert "37 values of 'v' at 8 places" in describe_reading(field)
    part = pickle.loads(pickle.dumps(field.isel(x=slice(1, 3), y=0)))
    assert sizes == []
    np.testing.assert_array_equal(part.values, expected[:, 0, 1:3])
    assert sum(sizes) == 10
    np.testing.assert_array_equal(field.isel(x=[3, 0], time=[4, 0]), expected[[4, 0]][..., [3, 0]])
    np.testing.assert_array_equal(wf.read_series(files, **options), expected)


def test_fields_that_overlap(save, monkeypatch):
    monkeypatch.setattr(fields, "BLOCK_VALUES", 3)
    first, second = grid((0, 1, 2)), grid((1, 2, 3))
    first["v"][1][1, 0, 0] = nan
    second["v"][1][1, 1, 1] = 7
    files = [save("a.nc", **first), save("b.nc", **second)]
    with pytest.warns(wf.WarpframeWarning, match="gives 7 for 2000-01-03, which already has 221"):
        field = wf.read_series(files, station="all")
    np.testing.assert_array_equal(field, grid(range(4))["v"][1])
    assert field.attrs["rows_read"] - field.attrs["rows_dropped"] == 32
    with pytest.warns(wf.WarpframeWarning, match="drops 1 of 33"):
        assert wf.read_series(files, station="all", duplicates="last")[2, 1, 1] == 7
    with pytest.raises(wf.InputError, match="different grids"):
        wf.read_series([files[0], save("c.nc", **grid((5,), (1, 2, 3, 4)))], station="all")


@pytest.mark.parametrize("calendar", ["standard", "noleap", "366_day", "360_day", "julian"])
@pytest.mark.parametrize(
    ("units", "counts"),
    [
        ("days since 1850-1-1", 54_000 + np.arange(0, 800, 0.25)),
        ("hours since 1-1-1 00:00:0.0", 17_500_000 + 24.0 * np.arange(800)),
        ("seconds since 2400-01-01T06:30:00Z", np.arange(800) * 86_400),
        ("minutes since 1999-12-30 12:00 +05:30", np.arange(800) * 1440),
    ],
)
def test_calendars_against_cftime(save, calendar, units, counts):
    time = ("t", counts, {"units": units, "calendar": calendar.upper()})
    series = wf.read_series(save(t=time, v=("t", np.zeros(counts.size))))
    expected = [date.isoformat() for date in cftime.num2date(counts, units, calendar)]
    assert [str(time)[:19].replace(" ", "T") for time in series["time"].values] == expected
    assert (series["time"].dtype.kind == "M") == (calendar not in ("366_day", "360_day"))


@pytest.mark.parametrize(
    ("units", "calendar", "counts", "expected"),
    [
        ("months since 1960-01-01", "standard", [0.5, 1, 1201], "1960-01-16 1960-02-01 2060-02-01"),
        ("months since 1960-01-31", "standard", [-1, 1, 2], "1959-12-31 1960-02-29 1960-03-31"),
        ("months since 1960-01-01", "360", [1.5, 2.5], "1960-02-16 1960-03-16"),
        ("years since 1900-7-1", "noleap", [0, 1 / 12, 99], "1900-07-01 1900-08-01 1999-07-01"),
        ("nanoseconds since 1970-01-01", "proleptic_gregorian", [864 * 10**11], "1970-01-02"),
        ("hours since 1992-10-8 20:00:42.5 -6:00", "gregorian", [0], "1992-10-09"),
    ],
)
def test_other_units_of_time(save, units, calendar, counts, expected):
    time = ("t", counts, {"units": units, "calendar": calendar})
    assert days(wf.read_series(save(t=time, v=("t", np.ones(len(counts)))))) == expected.split()


def test_files_in_two_calendars_or_units(save):
    real = save("a.nc", t=("t", [0], DAYS), v=("t", [1], {"units": "degC"}))
    model = {"t": ("t", [59], DAYS | {"calendar": "noleap"})}
    series = wf.read_series([real, save("b.nc", **model, v=("t", [2], {"units": "Celsius"}))])
    assert (days(series), series.attrs["units"]) == (["2000-01-01", "2000-03-01"], "degC")
    with pytest.warns(wf.WarpframeWarning, match="different units.*'degC'.*'K'"):
        series = wf.read_series([real, save("c.nc", **model, v=("t", [2], {"units": "K"}))])
    assert "units" not in series.attrs
    short = save("d.nc", t=("t", [59], DAYS | {"calendar": "360_day"}), v=("t", [2]))
    with pytest.raises(wf.InputError, match="'360_day' has days that the real one lacks"):
        wf.read_series([real, short])


def test_a_variable_that_is_not_asked_for_cannot_block_the_file(save):
    path = save(
        time=("time", [0, 1], DAYS | {"bounds": "edges"}),
        edges=("time two", [[0, 1], [1, 2]]),
        made=("time", [1e300, 0], {"units": "moons since the flood", "calendar": "elvish"}),
        other=("two", [1, 2], {"scale_factor": "a tenth", "coordinates": "absent"}),
        flag=("time", [0, 0]),
        v=("time", [1.5, 2.5], {"ancillary_variables": "flag"}),
    )
    assert wf.read_series(path).values.tolist() == [1.5, 2.5]
    with pytest.raises(wf.InputError, match="the variable 'made': unknown calendar"):
        wf.read_series(path, time="made", value="v")


@pytest.mark.parametrize("unlimited", [None, "t"])
@pytest.mark.parametrize(
    "form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
def test_a_truncated_file_is_refused(save, write, form, unlimited):
    contents = {
        "t": ("t", np.arange(101, dtype="i2"), DAYS),
        "v": ("t", np.ones(101, "f4"), {"valid_range": np.array([0, 5], "f4"), "note": "odd"}),
    }
    whole = save(form=form, unlimited=unlimited, **contents).read_bytes()
    assert wf.read_series(write(whole, "whole.nc")).sum() == 101
    for cut in (whole[:-1], whole[:-300], whole[:40], gzip.compress(whole[:-4])):
        with pytest.raises(wf.InputError, match="truncated"):
            wf.read_series(write(cut, "cut.nc"))


def test_a_field_that_was_saved_reads_back(save, tmp_path):
    field = wf.read_series(save(**LAYOUTS["indexed"]), station="all")
    field.to_netcdf(tmp_path / "b.nc")
    xr.testing.assert_equal(wf.read_series(tmp_path / "b.nc", station="all"), field)


def test_what_else_is_known_of_stations(save):
    more = {"land": ("s", ["CA", "CA"]), "opened": ("s", [0, 9], DAYS), "height": ("s", [36, 4])}
    contents = {key: one for key, one in LAYOUTS["orthogonal"].items() if key != "name"}
    path = save(**contents, **more)
    assert wf.read_series(path, where={"height": 4}).values.tolist() == [10, 20, 30]
    assert wf.read_series(path, where={"land": "ca"}, station="all").shape == (4, 2)


def test_a_packed_field_outlives_its_archive(save, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(save(**grid()), "data.nc")
    field = open_series(tmp_path / "a.zip", ReadOptions(station="all"))
    np.testing.assert_array_equal(field, grid()["v"][1])


@pytest.mark.parametrize("units", ["days since 2000-01-01", "months since 2000-01-01"])
def test_times_that_were_never_written(save, units):
    contents = {"t": ("t", [nan, nan], {"units": units}), "v": ("t s", [[1, 2], [nan, nan]])}
    with pytest.warns(wf.WarpframeWarning, match="without a time"):
        field = wf.read_series(save(**contents), station="all")
    assert (field.shape, field.attrs["rows_dropped"]) == ((0, 2), 4)


def test_a_choice_without_values_is_an_error(save):
    contents = grid()
    contents["v"][1][:, 0, 0] = nan
    with pytest.raises(wf.InputError, match="no values at y 10, x 0"):
        wf.read_series(save(**contents), where={"lat": 10, "lon": 0})
    counts = {"count": ("s", [0, 5], {"sample_dimension": "o"})}
    with pytest.raises(wf.InputError, match="no values at East"):
        wf.read_series(save(**LAYOUTS["contiguous"] | counts), station="East")


def test_a_place_between_distant_stations_is_far_from_both(save):
    with pytest.raises(wf.InputError, match="far from every place"):
        wf.read_series(save(**LAYOUTS["orthogonal"]), where={"lat": 47, "lon": -100})


def test_what_breaks_the_conventions_is_refused(save):
    with pytest.raises(wf.InputError, match="which samples are whose"):
        wf.read_series(save(**LAYOUTS["contiguous"] | {"count": ("s", [2, 3])}))
    with pytest.raises(wf.InputError, match="packing of 'v'"):
        wf.read_series(save(t=("t", [0], DAYS), v=("t", [1.0], {"scale_factor": "0.1"})))
