"""Dates and numbers as people spell them."""

import numpy as np
import pandas as pd
import pytest

import warpframe as wf
from warpframe.tables import table_files as table


@pytest.fixture
def read_dates(write):
    def read(*cells, header="date", **options):
        rows = "".join(f"{cell};{number}\n" for number, cell in enumerate(cells))
        series = wf.read_series(write(f"{header};v\n{rows}"), value="v", **options)
        return [str(time).removesuffix(" 00:00:00") for time in series.indexes["time"]]

    return read


@pytest.fixture
def read_numbers(write):
    def read(*cells, separator=";", **options):
        days = pd.date_range("2020-01-01", periods=len(cells)).date
        rows = "".join(f'{day}{separator}"{cell}"\n' for day, cell in zip(days, cells, strict=True))
        return wf.read_series(write(f"date{separator}v\n{rows}"), **options).values.tolist()

    return read


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-03-14", "2020/3/14", "20200314", "14.03.2020", "14. 3. 2020", "3/14/2020"),
        *("14-Mar-2020", "14MAR2020", "March 14th, 2020", "Saturday, 14 March 2020"),
        *("14 mars 2020", "14. März 2020", "14 de marzo de 2020", "2020年3月14日"),
    ],
)
def test_days(read_dates, cell):
    assert read_dates(cell) == ["2020-03-14"]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2020-03-14T15:30", "14 15:30:00"),
        ("2020-03-14T15:30:00+01:00", "14 14:30:00"),
        ("14/03/2020 15:30 -0330", "14 19:00:00"),
        ("3/14/2020 3:30 PM", "14 15:30:00"),
        ("3/14/2020 12:30 a.m.", "14 00:30:00"),
        ("14.03.2020 15.30", "14 15:30:00"),
        ("14 mars 2020 15h30", "14 15:30:00"),
        ("2020031415", "14 15:00:00"),
        ("202003141530", "14 15:30:00"),
        ("2020-03-14 24:00", "15"),
    ],
)
def test_times_of_day(read_dates, cell, expected):
    assert read_dates(cell) == [f"2020-03-{expected}"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date;Time", "14/03/2020;15:30"),
        ("Date;HHMM", "20200314;1530"),
        ("Year;Month;Day;Hour;Minute", "2020;3;14;15;30"),
        ("YYYY;MM;DD;hh;mm", "2020;03;14;15;30"),
        ("Jahr;Monat;Tag;Uhrzeit", "2020.0;3.0;14.0;15:30"),
        ("UTC_DATE;LOCAL_DATE", "2020-03-14 20:30;2020-03-14 15:30"),
    ],
)
def test_time_in_several_columns(read_dates, header, cells):
    assert read_dates(cells, header=header) == ["2020-03-14 15:30:00"]


def test_hours_and_minutes_without_leading_zeros(read_dates):
    cells = [f"20200314;{clock}" for clock in (0, 15, 30, 100)]
    times = read_dates(*cells, header="date;hhmm")
    assert [time[11:16] for time in times] == ["", "00:15", "00:30", "01:00"]


@pytest.mark.parametrize("cell", ["2020-03", "03/2020", "March 2020", "202003"])
def test_months(read_dates, cell):
    assert read_dates(cell) == ["2020-03-01"]


@pytest.mark.parametrize(
    ("cell", "date_format"),
    [
        ("04/03/2020", "dmy"),
        ("03/04/2020", "MDY"),
        ("2020/064", "%Y/%j"),
        ("43894", "excel"),
        ("1583280000", "unix"),
        ("1583280000000", "unix-ms"),
    ],
)
def test_date_format_settles_what_the_file_does_not(read_dates, cell, date_format):
    assert read_dates(cell, date_format=date_format) == ["2020-03-04"]


def test_the_whole_column_tells_day_from_month(read_dates, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_CELLS", 4)
    days = pd.date_range("2020-02-01", periods=13)
    for pattern in ("%d/%m/%Y", "%m/%d/%Y"):
        assert read_dates(*days.strftime(pattern)) == list(days.strftime("%Y-%m-%d"))


def test_a_guessed_century_is_a_warning(read_dates):
    with pytest.warns(wf.WarpframeWarning, match="two digits"):
        assert read_dates("30/12/99", "01/01/00") == ["1999-12-30", "2000-01-01"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2020", "02/02/2020"], "line 2.*'01/02/2020' is ambiguous.*day and month"),
        (["13/02/2020", "02/14/2020"], "line 3.*not in the order of the other dates"),
        (["2021-02-28", "2021-02-29"], "line 3.*'2021-02-29' is not a date"),
        (["2020-03-14 25:00"], "line 2.*does not exist"),
        (["2020-03-14 24:30"], "line 2.*does not exist"),
        (["43894", "43895"], "set `date_format` to 'excel'"),
        (["1583280000", "1583283600"], "'unix'"),
    ],
)
def test_doubtful_dates_are_refused(read_dates, cells, message):
    with pytest.raises(wf.InputError, match=message):
        read_dates(*cells)


def test_a_value_without_a_date_is_a_warning(read_dates):
    with pytest.warns(wf.WarpframeWarning, match="without a time"):
        assert read_dates("2020-03-14", "", "2020-03-16") == ["2020-03-14", "2020-03-16"]


@pytest.mark.parametrize(
    "cell", ["1234.5", "1234,5", "1,234.5", "1.234,5", "1\u202f234,5", "1'234.5", "+1.2345E3"]
)
def test_numbers(read_numbers, cell):
    assert read_numbers(cell, "7") == [1234.5, 7]


def test_a_mark_that_could_be_either_is_refused(read_numbers):
    with pytest.raises(wf.InputError, match=r"line 2.*decimal mark or a thousands mark"):
        read_numbers("1,234", "7", separator=",")
    assert read_numbers("1,234", "7", separator=",", decimal=".") == [1234, 7]


@pytest.mark.parametrize("cell", ["warm", "<31", "5k", "12.3¹", "1_0", "inf", "1.2.3", "2,5"])
def test_text_in_a_number_cell_is_refused_by_line(read_numbers, cell):
    with pytest.raises(wf.InputError, match="line 4, column 'v'"):
        read_numbers("1.5", "2.5", cell, "3.5")


@pytest.mark.parametrize(
    "cell", ["", "NA", "n/a", "NaN", "#N/A", "null", "M", "---", "-999", "-9999", "-999.9"]
)
def test_the_usual_marks_for_no_value(read_numbers, cell):
    assert read_numbers(cell, "1.5", cell, "2.5", cell) == [1.5, 2.5]


@pytest.mark.parametrize("code", ["-99", "-99.9", "9999", "999.9", "-8888", "32767", "1e20"])
def test_an_outlying_code_is_dropped_with_a_warning(read_numbers, code):
    with pytest.warns(wf.WarpframeWarning, match="dropped as a code"):
        assert read_numbers("-20.5", code, "30") == [-20.5, 30]
    assert read_numbers("-20.5", code, "30", missing=float(code)) == [-20.5, 30]
    assert read_numbers("-20.5", code, "30", keep=float(code)) == [-20.5, float(code), 30]


def test_a_code_near_the_values_is_kept_with_a_warning(read_numbers):
    with pytest.warns(wf.WarpframeWarning, match="-99 .* is kept"):
        assert read_numbers("-60", "-99", "35", "-99") == [-60, -99, 35, -99]


def test_a_value_that_only_looks_like_a_code_is_kept(read_numbers):
    assert read_numbers("999.9", "1003.1", "1010") == [999.9, 1003.1, 1010]
    assert read_numbers("-120", "-99", "-99", "250") == [-120, -99, -99, 250]


def test_codes_are_listed_before_scaling(read_numbers):
    values = read_numbers("3", "-1", "trace", "-9999", missing=[-1, "Trace"], scale=0.1)
    np.testing.assert_array_equal(values, [0.3])
