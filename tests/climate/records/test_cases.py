"""The shared cases and records, against counts and means found by other means."""

import pytest

import warpframe as wf

JAPANESE = {"value": "2", "encoding": "cp932"}
VANCOUVER = {"value": "tasmax", "station": "Vancouver"}
CASES = [
    ("year_month.txt", {"value": "3", "time": ["1", "2"]}, 24, 12.15, "2001-01-01T00"),
    ("wide.csv", {"value": "Jul"}, 3, 0.18, "2001-07"),
    ("wide.csv", {}, 36, 0.175, "2001-01"),
    ("repeated_names.csv", JAPANESE | {"header": 0}, 6, 5.4167, "2001-01-01T00:00"),
    ("repeated_names.csv", JAPANESE, 6, 5.4167, "2001-01-01T00:00"),
    ("station_ids.nc", {"station": "1"}, 5, 10, "2000-01-01"),
    ("ragged.nc", {"station": "West"}, 3, 20, "2000-01-04"),
    ("swedish.csv", {"value": "Lufttemperatur"}, 9, -0.4444, "1970-01-01T06"),
    ("jday.csv", {"value": "MAX_TEMP"}, 20, 7.95, "2001-01-20"),
    ("humidity.csv", {"value": "temp"}, 3, 2.5, "2020-01-01T00"),
    ("humidity.csv", {"value": "temp", "time": "date"}, 3, 2.5, "2020-01-01T00"),
    ("uk_star.txt", {"value": "tmax"}, 12, 13.25, "2001-01"),
    ("uk_provisional.txt", {"value": "tmax"}, 12, 13.25, "2001-01"),
    ("feb29.csv", {"value": "4", "time": ["1", "2", "3"]}, 4, 15.5, "1900-02-26"),
    ("long_elements.csv", {"value": "4", "where": {"3": "TMIN"}}, 8, -15.5, "1990-01-01"),
    ("postes.csv", {"value": "TX", "where": {"NOM_USUEL": "MONT-FAUX"}}, 5, 13.5, "1950-01-01"),
    ("station.dly", {"value": "TMAX", "scale": 0.1}, 28, 6.35, "2001-02-01"),
    ("download.zip", {"value": "Tmax"}, 2, 21, "2001-01-01"),
    ("days360.nc", {}, 90, 274.45, "2000-01-01"),
    ("months_since.nc", {}, 5, 3, "1960-01"),
    ("summary.op", {"value": "TEMP"}, 8, 53.5, "2001-01-01"),
    ("loose_header.txt", {"value": "trend", "time": "1,2"}, 12, 506.5, "2001-01"),
    ("stacked_header.txt", {"value": "5", "time": "1,2"}, 12, 76.5, "2001-01"),
    ("year_twelve.dat", {}, 48, 6.25, "2001-01"),
    ("year_span.data", {}, 48, 6.25, "2001-01"),
    ("trace.csv", {"replace": {"T": 0}}, 12, 1.5, "2020-01-01"),
    ("gistemp.csv", {"value": "J-D"}, 139, 0.0355, "1880"),
    ("gistemp.csv", {}, 1677, 0.0403, "1880-01"),
    ("lund.txt.gz", {}, 57_096, 8.5206, "1961-01-01T06"),
    ("smhi-boras.csv.gz", {"value": "Lufttemperatur"}, 53_174, 6.8385, "1961-01-01T06"),
    ("oxforddata.txt", {"value": "tmax"}, 1999, 13.9387, "1853-01"),
    ("USW00003870.dly.gz", {"value": "TMAX", "scale": 0.1}, 18_318, 21.7636, "1962-10-15"),
    ("isd-2007.gz", {}, 10_719, 17.3473, "2007-01-01T00:47"),
    ("era5-sst.nc", {"where": {"latitude": -40, "longitude": -74}}, 600, 285.8342, "2000-01-01T12"),
    ("ahccd_1950-2013.nc", VANCOUVER, 23_359, 13.7138, "1950-01-01"),
    ("CanESM2_1950-2100.nc", VANCOUVER, 55_115, 290.7418, "1950-01-01"),
    ("canada-13-cities.csv.gz", {"value": "MEAN_TEMPERATURE_MONTREAL"}, 28_466, 6.6754, "1941-09"),
]


@pytest.mark.parametrize(("name", "options", "count", "mean", "start"), CASES)
def test_a_shared_file(shared_data, name, options, count, mean, start):
    (path,) = shared_data.parent.rglob(name)
    series = wf.read_series(path, **options)
    assert series.size == count == series.attrs["rows_read"] - series.attrs["rows_dropped"]
    assert float(series.mean()) == pytest.approx(mean, abs=5e-5)
    assert str(series["time"].values[0]).startswith(start)
    assert series.indexes["time"].is_unique


def test_the_cases_that_must_not_pass_in_silence(shared_data):
    cases = shared_data.parent / "cases"
    with pytest.raises(wf.InputError, match="truncated"):
        wf.read_series(cases / "cut_short.nc")
    with pytest.raises(wf.InputError, match="column's number"):
        wf.read_series(cases / "stacked_header.txt", value="trend", time="1,2")
    with pytest.warns(wf.WarpframeWarning, match="different stations"):
        series = wf.read_series(cases / "two_stations", value="HourlyDryBulbTemperature")
    assert (series.size, series.mean()) == (8, 25.5)
    with pytest.raises(wf.InputError, match=r"in Pa.*85000, 50000, 1000"):
        wf.read_series(cases / "levels.nc", where={"plev": 850})
    with pytest.warns(wf.WarpframeWarning, match="left out"):
        series = wf.read_series(cases / "two_variables.zip", value="t2m")
    assert (series.size, series.mean()) == (24, 291.5)


def test_a_real_grid(shared_data):
    field = wf.read_series(shared_data / "records" / "era5-sst.nc", station="all")
    assert field.sizes == {"time": 600, "latitude": 5, "longitude": 5}
    assert field.notnull().any("time").sum() == 12
    assert field.sel(latitude=-40, longitude=-74).mean() == pytest.approx(285.8342, abs=5e-5)
