"""One small record, saved in many ways."""

import datetime
import gzip
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import warpframe as wf

PLAIN = "date,temp\n2020-01-30,1.5\n2020-01-31,-2.25\n2020-02-01,3\n"
ROWS = PLAIN.removeprefix("date,temp\n")
DAYS = pd.date_range("2020-01-30", periods=3)
VALUES = [1.5, -2.25, 3]


def assert_is_the_record(series):
    np.testing.assert_array_equal(series["time"], DAYS)
    assert series.values.tolist() == VALUES


LAYOUTS = {
    "plain": PLAIN,
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "   "),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "declared separator": "sep=~\n" + PLAIN.replace(",", "~"),
    "quoted commas": 'date,temp\n2020-01-30,"1,5"\n2020-01-31,"-2,25"\n2020-02-01,"3"\n',
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last newline": PLAIN.strip(),
    "blank lines": PLAIN.replace("\n", "\n\n,\n"),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "padded names": " Date , TEMP \n" + ROWS,
    "typographic minus": PLAIN.replace(",-", ",−"),
    "preamble": 'Station,Here\nElevation,36\n"Latitude","45.5"\n\n' + PLAIN,
    "long preamble": "Some words, and more of them\n" * 100 + PLAIN,
    "header behind a mark": "# notes\n# date,temp\n" + ROWS,
    "row of units": "date,temp\n,°C\n" + ROWS,
    "comment": PLAIN.replace("1.5\n", "1.5\n# checked, 2021\n"),
    "footer": PLAIN + "\nMean,0.75\nSource: made up\n",
    "repeated header": PLAIN.replace("1.5\n", "1.5\ndate,temp\n"),
    "repeated header, new pattern": "date,temp,rain\n2020-01-30,1.5,\n"
    "date,temp,rain\n2020-01-31,-2.25,1\n2020-02-01,3,2\n",
    "backwards": "date,temp\n" + "".join(reversed(ROWS.splitlines(keepends=True))),
    "row numbers of R": 'date temp\n"1" 2020-01-30 1.5\n"2" 2020-01-31 -2.25\n"3" 2020-02-01 3\n',
    "remark of two lines": 'date,temp,note\n2020-01-30,1.5,"a,\nb"\n2020-01-31,-2.25,\n'
    "2020-02-01,3,\n",
    "parts of a date": "temp,Year,Month,Day\n1.5,2020,1,30\n-2.25,2020,1,31\n3,2020,2,1\n",
    "day of the year": "year,doy,temp\n2020,30,1.5\n2020,31,-2.25\n2020,32,3\n",
    "gzip": gzip.compress(PLAIN.encode(), mtime=0),
    **{
        encoding: ("Montréal\n" + PLAIN).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layout_is_found(write, layout):
    assert_is_the_record(wf.read_series(write(LAYOUTS[layout]), value="temp"))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (PLAIN, {}),
        (ROWS, {}),
        ("Elevation,36\n" + ROWS.replace("\n", ",x\n"), {"value": "2"}),
        (PLAIN.replace(",", "~"), {"separator": "~"}),
        (PLAIN.replace("temp", "2020"), {"header": 1, "value": "2020"}),
        (PLAIN.replace("temp", "жар").encode("cp1251"), {"encoding": "cp1251", "value": "ЖАР"}),
        (PLAIN.replace("temp", "Temp (°C)").encode("cp1252"), {"value": "temp(°c)"}),
        ("a,b,c,v\n2020,1,30,1.5\n2020,1,31,-2.25\n2020,2,1,3\n", {"time": ["a", "b", "c"]}),
        ("date,v\n20200130,150\n20200131,-225\n20200201,300\n", {"scale": 0.01}),
    ],
)
def test_options_are_needed_only_to_overrule(write, content, options):
    assert_is_the_record(wf.read_series(write(content), **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("just words\n", "found no table"),
        ("<!DOCTYPE html><html>", "a web page"),
        (b"\xd0\xcf\x11\xe0", "old or locked Excel"),
        (b"PK\x03\x04 and no more", "not a sound .xlsx"),
        (b"\x89HDF and no more", "cannot be read as NetCDF"),
        (bytes(range(256)), "binary file"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-12], "damaged or cut short"),
        (PLAIN.replace("temp", "tmp"), "did you mean 'tmp'.* date, tmp"),
        ("date,Temp,TEMP\n2020-01-30,1,2\n", "ambiguous.*'Temp'.*'TEMP'"),
        ("a,temp\n1,2\n3,4\n", "no column of dates"),
        ("start,end,temp\n2020-01-30,2020-03-01,1\n", "several columns hold dates.*start, end"),
        (PLAIN.replace("-2.25", "-2,25"), "line 3 has 3 cells"),
        (PLAIN.replace("-2.25", '"-2.25'), "line 3: a quotation mark"),
        ("date rain temp\n2020-01-30 1 2\n2020-01-31   2\n2020-02-01 1 2\n", "line 3 has 2 cells"),
        ("date rain temp x\n2020-01-30 1 2 3\n2020-01-31   2 3\n", "line 3 has 3 cells"),
        ("date,temp\nsoon,warm\n" + ROWS + "later,4\n2020-02-02,1\n", "line 6.*'later'"),
        ("date,temp\nsoon,7\n" + ROWS, "line 2.*'soon'"),
        (PLAIN + "2020-02-3O,7\n", "line 5.*not a date"),
    ],
)
def test_what_cannot_be_read_is_named(write, content, message):
    with pytest.raises(wf.InputError, match=f"table.csv: .*{message}"):
        wf.read_series(write(content), value="temp")


def test_several_columns_of_numbers_are_listed(write):
    with pytest.raises(wf.InputError, match=r"set `value` to one of: low, high$"):
        wf.read_series(write("date,low,high,note\n2020-01-30,1,2,fine\n"))


def test_tables_one_below_the_other_lose_no_rows_silently(write):
    text = "date,temp\n2020-01-29,7\n\ndate,rain,temp\n" + ROWS.replace(",", ",0,")
    with pytest.raises(wf.InputError, match="line 4"):
        wf.read_series(write(text), value="temp")


def test_lines_that_are_not_data_are_counted(write):
    series = wf.read_series(write(LAYOUTS["comment"] + "date,temp\nMean,0.75\n"))
    (source,) = json.loads(series.attrs["sources"])
    assert source["dropped"] == {"comment": 1, "repeated header": 1, "footer": 1}


def test_a_workbook_with_several_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the record"])
    for title, factor in (("North", 1), ("South", 2)):
        sheet = book.create_sheet(title)
        for row in [["A title"], [], ["date", "time", "temp"]]:
            sheet.append(row)
        for day, value in zip(DAYS, VALUES, strict=True):
            sheet.append([day.date(), datetime.time(), factor * value])
    book.save(path := tmp_path / "book.xlsx")
    assert_is_the_record(wf.read_series(path, sheet="north"))
    with pytest.raises(wf.InputError, match="several sheets hold a table: North, South"):
        wf.read_series(path)


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_netcdf_is_unpacked_and_masked(tmp_path, write, calendar):
    temp = ("time", [*VALUES, np.nan], {"units": "degC"})
    time = ("time", [29, 30, 31, 32], {"units": "days since 2020-01-01", "calendar": calendar})
    packing = {"temp": {"dtype": "int16", "scale_factor": 0.25, "_FillValue": 77}}
    xr.Dataset({"temp": temp}, {"time": time}).to_netcdf(tmp_path / "a.nc", encoding=packing)
    for path in tmp_path / "a.nc", write(gzip.compress((tmp_path / "a.nc").read_bytes()), "a.gz"):
        series = wf.read_series(path, value="TEMP")
        assert_is_the_record(series)
        assert (series.attrs["units"], series.attrs["rows_dropped"]) == ("degC", 1)


@pytest.mark.parametrize("labels", [["north", "south"], [b"north", b"south"]])
def test_netcdf_with_several_stations(tmp_path, labels):
    temp = (("site", "time"), [[0, 0, 0], VALUES])
    xr.Dataset({"temp": temp}, {"time": DAYS, "site": labels}).to_netcdf(tmp_path / "a.nc")
    assert_is_the_record(wf.read_series(tmp_path / "a.nc", station="South"))
    with pytest.raises(wf.InputError, match="mixes several stations"):
        wf.read_series(tmp_path / "a.nc")


def test_netcdf_gaps_without_a_declared_fill_value(tmp_path):
    import netCDF4

    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("time", 4)
        file.createVariable("time", "i4", "time")[:] = [29, 30, 31, 32]
        file["time"].units = "days since 2020-01-01"
        file.createVariable("temp", "i2", "time").scale_factor = 0.25
        file["temp"][:3] = VALUES
    assert_is_the_record(wf.read_series(tmp_path / "a.nc"))


def test_a_unit_may_be_left_out_of_a_columns_name(tmp_path):
    file = tmp_path / "a.csv"
    file.write_text("Date,Temp Flag,Temp (°C)\n2020-01-01,1,2.5\n2020-01-02,1,3.5\n", "utf-8")
    assert wf.read_series(file, value="temp").values.tolist() == [2.5, 3.5]


@pytest.mark.parametrize("name", ["sample", "t"])
def test_a_path_named_like_a_column_is_not_taken_for_the_header(tmp_path, name):
    (tmp_path / "a.csv").write_text(f"path,0,0.4,1\n{name},0,0.1,1\nb,0,0.2,1\n")
    assert wf.read_warps(tmp_path / "a.csv").sel(t=0.4).values.tolist() == [0.1, 0.2]
