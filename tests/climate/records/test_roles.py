"""Columns of time by their roles, tables parted by whitespace, and tables in a preamble."""

import json

import pytest

import warpframe as wf
from warpframe.climate.records.account import describe_reading


@pytest.fixture
def read(write):
    """Read lines parted by " / ", and give "time=value" without the zeros of midnight."""

    def read(text, **options):
        series = wf.read_series(write(text.replace(" / ", "\n") + "\n"), **options)
        times = series.indexes["time"].strftime("%Y-%m-%dT%H:%M").str.removesuffix("T00:00")
        return " ".join(
            f"{time}={value:g}" for time, value in zip(times, series.values, strict=True)
        )

    return read


V = {"value": "v"}
WATER_YEAR = "Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep"
ENGLISH = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
POLISH = "Sty,Lut,Mar,Kwi,Maj,Cze,Lip,Sie,Wrz,Paź,Lis,Gru"
MONTHS = "2001-11-01=5 2001-12-01=6"
DAYS = "2001-02-13=5 2001-02-14=6"
HOURS = "2001-02-13T06:00=5 2001-02-13T18:00=6"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("2001 11 5 / 2001 12 6", {"time": [1, 2]}, MONTHS),
        ("11 2001 5 / 12 2001 6", {"time": "1,2"}, MONTHS),
        ("a,b,v / 2001,Nov,5 / 2001,Dec,6", {"time": ["a", "b"]}, MONTHS),
        ("v;Månad;År / 5;11;2001 / 6;12;2001", {}, MONTHS),
        ("month,year,v / 11,2001,5 / 12,2001,6", {"time": ["month", "year"]}, MONTHS),
        ("year,month,hr,v / 2001,11,3,5 / 2001,12,4,6", V, MONTHS),
        ("AAAAMM;v / 200111;5 / 200112;6", {}, MONTHS),
        ("year,mm,v / 2001,612,5 / 2002,705,6", V, "2001-01-01=5 2002-01-01=6"),
        ("2001 44 5 / 2001 45 6", {"time": [1, 2]}, DAYS),
        ("YEAR,Julian Day,v / 2001,44,5 / 2001,45,6", {}, DAYS),
        ("Year,Day,v / 2001,44,5 / 2001,45,6", {}, DAYS),
        ("year,month,DOY,v / 2001,2,44,5 / 2001,2,45,6", {}, DAYS),
        ("13 2 2001 5 / 14 2 2001 6", {"time": [1, 2, 3]}, DAYS),
        ("200102 13 5 / 200102 14 6", {"time": [1, 2]}, DAYS),
        ("date,day,v / 2001-02,13,5 / 2001-02,14,6", {}, DAYS),
        ("date,v / 20010213.0,5 / 20010214.0,6", {}, DAYS),
        ("年,月,日,v / 2001,2,13,5 / 2001,2,14,6", {}, DAYS),
        ("2001 44 6 5 / 2001 44 18 6", {"time": [1, 2, 3]}, HOURS),
        ("year,doy,hour,v / 2001,44,600,5 / 2001,44,1800,6", {}, HOURS),
        ("06:00,2001-02-13,5 / 18:00,2001-02-13,6", {"time": [1, 2]}, HOURS),
        ("Päivä,Aika,v / 2001-02-13,06:00,5 / 2001-02-13,18:00,6", V, HOURS),
        ("date,HR,time,v / 2001-02-13,85,06:00,5 / 2001-02-13,90,18:00,6", V, HOURS),
        (
            "date,v,stamp time / 2001-02-13,5,2001-02-13 06:00 / 2001-02-13,6,2001-02-13 18:00",
            V,
            HOURS,
        ),
        ("date,hour,min,v / 2001-02-13,6,-3.5,5 / 2001-02-13,18,-2.5,6", V, HOURS),
        (
            "date,time,v / 2001-02-13,30,5 / 2001-02-13,130,6",
            V,
            "2001-02-13T00:30=5 2001-02-13T01:30=6",
        ),
        ("date v / 13.02.2001 06:00 5 / 13.02.2001 18:00 6", V, HOURS),
        ("year,day,v / 2001,13-Feb,5 / 2001,14-Feb,6", {}, DAYS),
        ("Jahr;Datum;v / 2001;13.02.;5 / 2001;14.02.;6", {}, DAYS),
        ("year,mmdd,v / 2001,0213,5 / 2001,0214,6", {}, DAYS),
        ("2001 044 5 / 2001 045 6", {"time": [1, 2]}, DAYS),
        ("2001 001 5 / 2001 002 6", {"time": [1, 2]}, "2001-01-01=5 2001-01-02=6"),
        ("date,v / 2001-001,5 / 2001-002,6", {}, "2001-01-01=5 2001-01-02=6"),
        ("time,v / 2001M11,5 / 2001M12,6", {}, MONTHS),
        ("a,b,v / 2001,44,5 / 2001,45,6", {"time": "a,b", "date_format": "%Y %j"}, DAYS),
        ("date,hour,mm,v / 2001-02-13,6,0,5 / 2001-02-13,18,4,6", V, HOURS),
        ("date,hour,min,max,v / 2001-02-13,6,1,3,5 / 2001-02-13,18,4,7,6", V, HOURS),
        (
            "date,hour,mm,v / 2001-02-13,6,0,5 / 2001-02-13,6,5,6",
            V,
            "2001-02-13T06:00=5 2001-02-13T06:05=6",
        ),
        ("2001-02-13,06:00,5 / 2001-02-14,18:00,6", {}, "2001-02-13T06:00=5 2001-02-14T18:00=6"),
        (
            "date,hour,v / 2001-02-13,6.50,5 / 2001-02-13,7,6",
            V,
            "2001-02-13T06:30=5 2001-02-13T07:00=6",
        ),
        (
            "2001-02-13,5,07:00 / 2001-02-14,6,07:00",
            {"value": 2},
            "2001-02-13T07:00=5 2001-02-14T07:00=6",
        ),
        # None of these is the time of day of its row.
        ("date,v,HR / 2001-02-13,5,20 / 2001-02-14,6,85", V, DAYS),
        ("date,v,HR / 2001-02-13,5,20 / 2001-02-14,6,100", V, DAYS),
        ("date,v,HR / 2001-02-13,5,8 / 2001-02-14,6,11", V, DAYS),
        ("date,v,time / 2001-02-13,5,14:10 / 2001-02-14,6,15:20", V | {"time": "date"}, DAYS),
        ("year,month,hour,v / 2001,11,12,5 / 2001,12,12,6", V, MONTHS),
        ("date,v,OBS_TIME / 2001-02-13,5,0700 / 2001-02-14,6,", V, DAYS),
        ("date,sunrise,v / 2001-02-13,07:10,5 / 2001-02-14,07:08,6", V, DAYS),
        ("2001-02-13,5,14:10 / 2001-02-14,6,15:20", {"value": 2}, DAYS),
        ("Date,v,Time,low,Time / 2001-02-13,5,14:10,1,03:00 / 2001-02-14,6,15:20,1,04:00", V, DAYS),
        (
            "date,v,time of v / 2001-02-13,5,2001-02-13 14:10 / 2001-02-14,6,2001-02-14 15:20",
            V,
            DAYS,
        ),
        (
            "year,month,day,v,time / 2001,2,13,5,2001-02-13 14:10 / 2001,2,14,6,2001-02-14 15:20",
            V,
            DAYS,
        ),
        # A row without a value needs no valid date.
        ("date,v / 2001-02-13,5 / 2001-02-30, / 2001-02-31,-999 / 2001-02-14,6", V, DAYS),
        ("date,v / 13/02/2001,5 / 30/02/2001,M / 14/02/2001,6", V, DAYS),
        ("date,v / 01/02/2001,5 / 13/02/2001, / 30/02/2001,", V, "2001-02-01=5"),
        ("year,doy,v / 2001,44,5 / 2001,45,6 / 2001,366,-1", V | {"missing": -1}, DAYS),
        ("date,hour,v / 2001-02-13,6,5 / 2001-02-13,99, / 2001-02-13,18,6", V, HOURS),
        # A column for each month.
        ("Jahr;Nov;Dez / 2001;5;6", {}, MONTHS),
        ("Anno,Novembre,Dicembre,Media / 2001,5,6,5.5 / Media,5,6,5.5", {}, MONTHS),
        ("year,T_Oct,T_Nov,T_Dec,P_Nov / 2001,4,5,6,9", {"value": "T_Nov"}, "2001-11-01=5"),
        ("        NOV   DEC  YEAR / 2001    5     6    5.5", {}, MONTHS),
        ("year,Dec,Nov / 2001,6,5", {}, MONTHS),
        ("year,Oct,Nov / 2001,4,5", {"value": 3, "time": "year"}, "2001-11-01=5"),
        ("Year,Day,Feb,Mar / 2001,13,5, / 2001,30,-999,7", {}, "2001-02-13=5 2001-03-30=7"),
        (f"Year,{','.join(map(str, range(1, 13)))} / 2001{',' * 11}5,6", {}, MONTHS),
        (f"Year,Month,{','.join(f'D{d}' for d in range(1, 32))} / 2001,2{',' * 13}5,6", {}, DAYS),
        (f"Rok,{POLISH} / 2001{',' * 11}5,6", {}, MONTHS),
        (f"Year,I,II,III,IV,V,VI,VII,VIII,IX,X,XI,XII / 2001{',' * 11}5,6", {}, MONTHS),
        (f"Year,{'月,'.join(map(str, range(1, 13)))}月 / 2001{',' * 11}5,6", {}, MONTHS),
        (f"{ENGLISH} YEAR / 2001{' -' * 10} 5 6 1011", {}, MONTHS),
        ("year,Nov / 2001,5", {}, "2001-11-01=5"),
        # None of these is such a column.
        ("year,MAT,MAR / 2001,4,5", {"value": "MAR"}, "2001-01-01=5"),
        ("year,month,Mar,Sol / 2001,11,5,1 / 2001,12,6,1", {"value": "Mar"}, MONTHS),
        ("year,doy,Set,v / 2001,44,1,5 / 2001,45,1,6", V, DAYS),
        # Marks, and words after a row.
        ("date v w / 2001-02-13 5 1 / 2001-02-14 6 * 2", V, DAYS),
        ("date v w / 2001-02-13 5* 1# / 2001-02-14 6E 2 Provisional (to be checked)", V, DAYS),
        ("2001-02-13 5 / 2001-02-14 6 (estimated)", {}, DAYS),
        ("2001-02-13 5 G / 2001-02-14 6", {}, DAYS),
        ("date v / 2001-02-13 5 new / 2001-02-14 6 new", V, DAYS),
        ("date         n     v / 2001-02-13   1 24  5 24 / 2001-02-14   2 24  6 24", V, DAYS),
        ("date v / 2001-02-13 24 5 / 2001-02-14 24 6", {"value": 3}, DAYS),
        # A row may start with what is also the name of a column.
        ("part,date,v / day,2001-02-13,5 / night,2001-02-14,6", V, DAYS),
        ("weekday,date,v / Mon,20010213,5 / Tue,20010214,6", V, DAYS),
        # Tables above the table.
        ("Date,2020-05-17,12:30 / date,v,w / 2001-02-13,5,0 / 2001-02-14,6,0", V, DAYS),
        ("of,v,w / mean,3,2 /  / date,v,w / 2001-02-13,5,0 / 2001-02-14,6,0", {"value": 2}, DAYS),
        (
            "date,height / "
            + "1990-01-01,10 / " * 50
            + " / date,v / 2001-02-13,5"
            + " / 2001-02-14,6" * 80,
            {"value": 2},
            DAYS,
        ),
        (
            "from,to,height / 2001-01-01,2001-12-31,10 / date,v / 2001-02-13,5 / 2001-02-14,6",
            {},
            DAYS,
        ),
        ("opened,height / 2001-01-01,10 /  / date,v / 2001-02-13,5 / 2001-02-14,6", {}, DAYS),
        ("from,to,h / 2001-01-01,2001-12-31,10 /  / 2001-02-13,G,5 / 2001-02-14,G,6", {}, DAYS),
        ("lat,lon,height / 45,7,10 / year,month,v / 2001,11,5 / 2001,12,6", V, MONTHS),
        (
            "moved,height / "
            + "1990-01-01,10 / " * 70
            + "date,v / 2001-02-13,5 / "
            + "2001-02-14,6 / " * 80,
            V,
            DAYS,
        ),
    ],
)
def test_the_time_is_read_by_roles(read, text, options, expected):
    assert read(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,v / 2001-02-13,5 / 2001-02-30,6", V, "line 3.*not a date"),
        ("year,doy,v / 2001,365,5 / 2001,366,6", V, "line 3.*365 days"),
        ("date,v,HR / 2001-02-13,5,85", {"time": ["date", "HR"]}, "line 2.*does not exist"),
        ("date,time,v / 2001-02-13,6:00,5 / 2001-02-13,7:00,6 / 2001-02-13,8:O0,7", V, "line 4"),
        ("2001 51 5 / 2001 52 6 / 2002 1 7", {"time": [1, 2]}, "runs up to 52"),
        ("2001 12 5 / 2001 13 6", {"time": [1, 2]}, "runs up to 13"),
        ("year,Nov,Dec,Jan / 2001,1,2,3", {}, "several columns may hold"),
        (f"year,{WATER_YEAR} / 2001{',1' * 12}", {}, "several columns may hold"),
        ("date,v / 2001-02-13,1 / 2001-02-14,0.5-", V, "is not a number$"),
        ("date,v / 2001-02-13,(2.5) / 2001-02-14,1", V, "is not a number$"),
        ("year,Jan,Lut,Mar / 2001,1,2,3", {}, "several columns may hold"),
        ("date,v / 2001.042,5 / 2001.125,6", V, "is not a date$"),
        ("date time v / 2001-02-13 06:00 5 1 / 2001-02-13 18:00 6 1", V, "number.*3 holds 5"),
        ("date v w / 2001-02-13 5 1 / 2001-02-14 6 7 2", V, "line 3 has 4 cells"),
        ("year v w q / 2001 5 1 2 / 2002 * 2 new 3", V, "line 3 has 5 cells"),
        ("2001 51 5 / 2001 52 6", {"time": [1, 2]}, "runs up to 52"),
        ("date v / 2001-02-13 5 / 2001-02-14 1O", V, "line 3.*not a number"),
        ("date site u v q / 2001-02-13 Lee 1 5 G / 2001-02-14 New York 2 6 G", V, "line 3 has 6"),
        ("date u v w / 2001-02-13 1 5 9 / 2001-02-14 6 9 new / 2001-02-15 1 7 9 new", V, "line 3"),
        ("date,v / 2001-02-12,4 / no,data / 2001-02-13,5 / 2001-02-14,6", {}, "line 3"),
    ],
)
def test_what_would_be_a_guess_is_refused(read, text, options, message):
    with pytest.raises(wf.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "doubt", "meanings"),
    [
        (
            "2001-02-13,18:03,5 / 2001-02-14,18:05,6",
            {},
            "as a sunset does.*'1' to agree, or to '1,2'",
            {("time", "1"): DAYS, ("time", "1,2"): "2001-02-13T18:03=5 2001-02-14T18:05=6"},
        ),
        (
            "2001 1 5 / 2001 2 6",
            {"time": [1, 2]},
            "taken for the month.*'ymd' to agree, or to '%Y/%j'",
            {
                ("date_format", "ymd"): "2001-01-01=5 2001-02-01=6",
                ("date_format", "%Y/%j"): "2001-01-01=5 2001-01-02=6",
            },
        ),
    ],
)
def test_a_doubt_about_an_unnamed_column_is_a_warning(read, text, options, doubt, meanings):
    with pytest.warns(wf.WarpframeWarning, match=doubt):
        assert read(text, **options) == next(iter(meanings.values()))
    for (keyword, choice), expected in meanings.items():
        assert read(text, **options, **{keyword: choice}) == expected


def test_marks_and_remarks_are_counted(write):
    text = "date v w\n2001-02-13 5* 1\n2001-02-14 6# 2* new\n2001-02-15 7 3\n"
    series = wf.read_series(write(text), value="v")
    counts = {"a mark after the number": 2, "words after the last column": 1}
    assert json.loads(series.attrs["sources"])[0]["irregular"] == counts
    assert "a mark after the number (2)" in describe_reading(series)
