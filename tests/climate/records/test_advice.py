"""Every option that an error suggests is accepted, and gives the right values."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import warpframe as wf


def suggestions(message):
    """Each set of keywords that a message offers."""
    for keyword, rest in re.findall(r"set `(\w+)` to (.*?)(?=set `|\. [A-Z]|$)", message):
        quoted, _, listed = rest.partition("one of: ")
        choices = re.findall(r"'([^']*)'", quoted) + (listed.split(", ") if listed else [])
        for choice in [choices] if "' and '" in quoted else choices:
            yield {keyword: choice}


def outcomes(path, **options):
    """The values that following the advice leads to, whichever way is taken."""
    try:
        return [wf.read_series(path, **options).values.tolist()]
    except wf.InputError as error:
        message = str(error)
    advice = list(suggestions(message))
    assert advice, message
    assert all(options | more != options for more in advice), message
    return [values for more in advice for values in outcomes(path, **options | more)]


def rows(header, *columns):
    lines = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *lines]).strip() + "\n"


V, SIX = {"value": "v"}, [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
TWO_DAYS = ["2001-02-13"] * 3 + ["2001-02-14"] * 3
THREE_DAYS = sorted(["2001-02-13", "2001-02-14", "2001-02-15"] * 2)
ODD_AND_EVEN = [SIX[::2], SIX[1::2]]


@pytest.mark.filterwarnings("ignore:.*years have two digits")
@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (rows("year,nr,v", [2001] * 6, range(20, 26), SIX), V, [SIX]),
        (rows("year,miesiac,v", [2001] * 6, range(7, 13), SIX), V, [SIX]),
        (rows("year,m,d,v", [2001] * 6, [1] * 3 + [2] * 3, [9, 10, 11] * 2, SIX), V, [SIX]),
        (rows("year,month,date,v", [2001] * 6, [2] * 6, range(8, 14), SIX), V, [SIX]),
        (rows("year,nr,hour,v", [2001] * 6, [40] * 3 + [41] * 3, [6, 12, 18] * 2, SIX), V, [SIX]),
        (rows("date,termin,v", TWO_DAYS, ["0000", "0030", "1200"] * 2, SIX), V, [SIX]),
        (rows("date,termin,v", TWO_DAYS, [7, 14, 21] * 2, SIX), V, [SIX]),
        (rows("date,v,godzina", TWO_DAYS, SIX, ["07:00", "14:00", "21:00"] * 2), V, [SIX]),
        (rows("", [2001] * 6, range(7, 13), SIX), {}, [SIX]),
        (rows("", [2001] * 6, [2] * 6, range(7, 13), SIX), {"value": 4}, [SIX]),
        (rows("", [2001] * 6, range(40, 46), SIX), {"value": 3}, [SIX]),
        (rows("", THREE_DAYS, ["TMAX", "TMIN"] * 3, SIX), {}, ODD_AND_EVEN),
        (rows("post,date,v,w", [7001, 7002] * 3, THREE_DAYS, SIX, SIX), V, ODD_AND_EVEN),
        (
            rows(
                "x,y,date,v", "00110011", "01" * 4, THREE_DAYS[:1] * 4 + TWO_DAYS[-1:] * 4, range(8)
            ),
            V,
            [[0, 4]],
        ),
        (rows("year,when,v", [2001] * 6, [f"{day}-Jan" for day in range(1, 7)], SIX), V, [SIX]),
        (rows("year,md,v", [2001] * 6, range(126, 132), SIX), V, [SIX] * 2),
        (rows("year,period,v", [2001] * 6, [f"M{m:02}" for m in range(7, 13)], SIX), V, [SIX]),
        (rows("", [2] * 6, range(11, 17), [2001] * 6, SIX), {"value": 4}, [SIX]),
        (rows("date,depth,v", THREE_DAYS, [5, 10] * 3, SIX), V, ODD_AND_EVEN),
        (rows("code,year,v", [11, 12] * 3, sorted([2001, 2002, 2003] * 2), SIX), V, ODD_AND_EVEN),
        (
            rows("date,at,kind,v", TWO_DAYS[:1] * 6, sorted([7, 14, 21] * 2), "AB" * 3, SIX),
            V,
            ODD_AND_EVEN,
        ),
        (rows("date,member,v", THREE_DAYS, "121212", SIX), V, ODD_AND_EVEN),
        ("kind,year,Jan,Feb,sum\nA,2001,1,2,3\nB,2001,4,5,9\n", {"value": "Feb"}, [[2], [5]]),
        (rows("date,T,T", THREE_DAYS[::2], SIX[::2], SIX[1::2]), {}, ODD_AND_EVEN),
        (rows('date,"T, max",low', THREE_DAYS[::2], SIX[::2], SIX[1::2]), {}, ODD_AND_EVEN),
        (
            rows(
                "date,date,v", THREE_DAYS[::2], ["2005-01-01", "2005-01-02", "2005-01-03"], SIX[:3]
            ),
            V,
            [SIX[:3]] * 2,
        ),
        (rows("date,v", range(43894, 43900), SIX), V, [SIX]),
        (rows("date,time,v", [43894] * 6, [f"0{h}:30" for h in range(6)], SIX), V, [SIX]),
        (rows("date,v", range(990101, 990107), SIX), V, [SIX]),
        (rows("date,v", range(2001020, 2001026), SIX), V, [SIX]),
        (rows("time,v", range(1583280000, 1583280006), SIX), V, [SIX]),
        ("date,v\n01/02/2020,1\n01/03/2020,2\n", V, [[1, 2]] * 2),
    ],
)
def test_advice_on_a_table(write, text, options, expected):
    assert outcomes(write(text), **options) == expected


def test_advice_on_netcdf(tmp_path):
    time = pd.date_range("2001", periods=1)
    xr.Dataset({"v": (("time", "s"), [[1, 2]])}, {"time": time, "s": ["A", "B"]}).to_netcdf(
        path := tmp_path / "stations.nc"
    )
    assert outcomes(path) == [[[1, 2]], [1], [2]]
    cells = [[[1, 2], [3, 4]]]
    xr.DataArray(cells, {"time": time, "lat": [5.1, 6], "lon": [7, 8]}, name="v").to_netcdf(path)
    assert outcomes(path) == [[cells[0]], [1]]
    coast = [[[-999, -999], [3, 4]]]
    grid = xr.DataArray(coast, {"time": time, "lat": [5.1, 6], "lon": [7, 8]}, name="v")
    grid.to_netcdf(path, encoding={"v": {"_FillValue": -999}})
    assert outcomes(path)[1:] == [[3]]
    xr.Dataset({"v": ("n", [1]), "w": ("n", [2])}, {"a": ("n", time), "b": ("n", time)}).to_netcdf(
        path
    )
    assert outcomes(path) == [[1], [1], [2], [2]]


@pytest.mark.parametrize("in_one_file", [True, False])
@pytest.mark.parametrize("repeated", [2, 10])
def test_duplicates_is_offered_for_slips_and_warns_beyond_them(write, in_one_file, repeated):
    days = pd.date_range("2001", periods=300).date
    first = rows("date,v,w", days, range(300), range(300))
    second = rows("date,v,w", days[:repeated], [-1] * repeated, [-1] * repeated)
    files = [write(first + second)] if in_one_file else [write(first), write(second, "b.csv")]
    expect = pytest.raises(wf.InputError) if in_one_file else pytest.warns(wf.WarpframeWarning)
    with expect as caught:
        wf.read_series(files, value="v")
    advice = list(suggestions(str(caught.value if in_one_file else caught[0].message)))
    if repeated == 2:
        assert advice == [{"duplicates": "first"}, {"duplicates": "last"}]
        series = wf.read_series(files, value="v", duplicates="first")
    else:
        assert advice == []
        with pytest.warns(wf.WarpframeWarning, match=r"drops 10 of 310 values \(3.2%\)"):
            series = wf.read_series(files, value="v", duplicates="first")
    np.testing.assert_array_equal(series, range(300))


@pytest.mark.parametrize(
    "content", ["just words\n", bytes(range(256)), "%PDF-1.4", '{"a": [1, 2],\n "b": [3, 4]}']
)
def test_the_three_lines_for_what_is_no_table_run(write, monkeypatch, tmp_path, content):
    with pytest.raises(wf.InputError, match="pandas Series") as raised:
        wf.read_series(write(content), value="temp")
    lines = [line.strip() for line in str(raised.value).splitlines()[-3:]]
    days = pd.date_range("1961", "2020-12", freq="MS").date
    noise = np.random.default_rng(0).normal(size=days.size)
    write(pd.DataFrame({"date": days, "temp": noise}).to_string(index=False), "record.txt")
    monkeypatch.chdir(tmp_path)
    calls = []
    monkeypatch.setattr(wf, "compare_periods", lambda series, *_, **__: calls.append(series))
    exec("\n".join(lines), {"pandas": pd, "warpframe": wf})
    np.testing.assert_allclose(calls[0], noise, atol=1e-5)
    assert calls[0].index.equals(pd.DatetimeIndex(days))
