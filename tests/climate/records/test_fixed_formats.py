"""GHCN-Daily and raw ISD, on synthetic lines in NOAA's layouts."""

import json

import numpy as np
import pytest

import warpframe as wf


def month(period, element, *days, station="XX000000001"):
    """Each day is its value and its three flags."""
    cells = [day.rjust(8) for day in days] + ["-9999   "] * (31 - len(days))
    return f"{station}{period}{element}{''.join(cells)}\n"


def report(time, temperature, kind="FM-15", station="99900199999"):
    control = f"0000{station}{time}4+45000-073000{kind}+0036XXXX V020"
    return f"{control}2701N0051122000199016093199{temperature}-00501101321ADDGF100\n"


def dropped(series):
    return json.loads(series.attrs["sources"])[0]["dropped"]


DAILY = (
    month("200102", "TMAX", "-15  X", "999 OX", "-9999   ", "30H 0")
    + month("200102", "PRCP", "0T X", "12345  X")
    + month("200103", "TMAX", *["-9999   "] * 30, "40   ")
)


@pytest.mark.parametrize(
    "content",
    [
        DAILY,
        DAILY.replace("   \n", "\r\n") + "\n",
        DAILY.encode("utf-16"),
        DAILY.encode("utf-8-sig"),
    ],
    ids=["plain", "trimmed", "utf-16", "marked"],
)
def test_ghcn_daily(write, content):
    series = wf.read_series(write(content, "in/a.dly").parent, value="tmax", scale=0.1)
    assert series.values.tolist() == [-1.5, 3, 4]
    assert series.indexes["time"].strftime("%m-%d").tolist() == ["02-01", "02-04", "03-31"]
    assert dropped(series) == {"failed a quality check": 1, "no value": 55}
    assert series.attrs["rows_read"] == 28 + 31


def test_ghcn_daily_by_element_and_station(write):
    path = write(DAILY)
    assert wf.read_series(path, value="PRCP").values.tolist() == [0, 12345]
    assert wf.read_series(path, where={"element": "PRCP"}).values.tolist() == [0, 12345]
    with pytest.raises(wf.InputError, match=r"set `value` to one of: TMAX, PRCP$"):
        wf.read_series(path)
    files = [path, write(month("200102", "TMAX", "7  X", station="XX000000002"), "b.dly")]
    both = wf.read_series(files, value="TMAX", station="all")
    np.testing.assert_array_equal(both[:2], [[-15, 7], [30, np.nan]])
    with pytest.raises(wf.InputError, match="mixes 2 stations"):
        wf.read_series(write(DAILY + files[1].read_text(), "both.dly"), value="TMAX")


HOURLY = "".join(
    [
        report("200101010000", "-01231"),
        report("200101010000", "-01201", "FM-12"),
        report("200101010100", "+99999"),
        *(report(f"20010101020{code}", f"+0500{code}") for code in "2367"),
        report("200101012359", "+0099A"),
    ]
)


def test_isd(write):
    series = wf.read_series(write(HOURLY, "in/999001-99999-2001").parent)
    assert (series.values.tolist(), series.attrs["units"]) == ([-12.3, 9.9], "degC")
    assert str(series["time"].values[-1]).startswith("2001-01-01T23:59")
    reasons = {"failed a quality check": 4, "no value": 1, "another report of the same time": 1}
    assert dropped(series) == reasons
    path = write(HOURLY)
    assert wf.read_series(path, where={"report_type": "FM-12"}).values.tolist() == [-12]
    elements = ["dew_point", "sea_level_pressure", "wind_speed"]
    assert wf.read_series(path, value=elements)[0].values.tolist() == [-5, 1013.2, 5.1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DAILY[:-30], "line 3 is not a whole month"),
        (DAILY.replace("12345", "12x45"), "line 2 is not a whole month"),
        (HOURLY[:-30], "line 8 is not a whole report"),
        (HOURLY.replace("200101012359", "200102302359"), "line 8.*not a date"),
    ],
    ids=range(4),
)
def test_a_damaged_line_is_named(write, content, message):
    with pytest.raises(wf.InputError, match=message):
        wf.read_series(write(content), value="TMAX" if "TMAX" in content else None)


def test_a_fixed_format_has_no_codes_but_its_own(write):
    path = write(month("200102", "PRCP", "0  X", "99  X", "3  X", "999  X"))
    assert wf.read_series(path).values.tolist() == [0, 99, 3, 999]
