"""Names that stand over their columns, months without names, and codes that stand for values."""

import re

import numpy as np
import pandas as pd
import pytest

import warpframe as wf

ROWS = "2001  1     1.5     2.5      31\n2001  2    11.5    12.5      28\n"


@pytest.mark.parametrize(
    "header",
    [
        "#           low    high  n of days",
        "            low    high  n of all days",
        "year     low mean  high  n days",
        "#           low    high    days",
        "year mo low high days",
        "year  month  low  high  days",
        "# yr mo     low    high    days",
        "year mo  low mean   high  n days",
        "#           low    high  n of days".replace(" ", "\xa0"),
        "#           low    high  nº de di\u0301as",
    ],
)
def test_a_name_belongs_to_its_column(write, header):
    series = wf.read_series(write(f"{header}\n{ROWS}"), value="high", time="1,2", date_format="ymd")
    assert series.values.tolist() == [2.5, 12.5]


def test_numbers_one_space_apart_are_two_columns(write):
    path = write("date       rain   high    n\n2001  1     1.5    2.5 31.0\n")
    assert wf.read_series(path, value="high", time="1,2", date_format="ymd").item() == 2.5


@pytest.mark.parametrize("header", ["date low high n", "date low  high  n", "date  low  high  n"])
def test_a_header_that_is_not_aligned_is_read_in_order(write, header):
    path = write(f"{header}\n2001-01-01  1.5  2.5  7\n2001-01-02  3.5  4.5  7\n")
    assert wf.read_series(path, value="high").values.tolist() == [2.5, 4.5]


@pytest.mark.parametrize(
    "header",
    [
        "#                       date     level     trend  per month",
        "    year     month                         trend    st dev   n",
        "  year     month   n of days            trend",
        "#   year     month    spread     trend     count",
    ],
)
def test_words_out_of_step_with_the_columns_need_a_number(write, header):
    rows = [f"    2001{month:10}    201.00    301.00    401.00    501.00" for month in (1, 2)]
    path = write("\n".join([header, *rows]))
    options = {"time": "1,2", "date_format": "ymd"}
    with pytest.raises(wf.InputError, match=r"column's number: 1 holds 2001, .* 5 holds 401.00"):
        wf.read_series(path, value="trend", **options)
    assert wf.read_series(path, value="5", **options).values.tolist() == [401, 401]


def years(first=2001, last=2003, count=12, mark=" "):
    rows = ([year, *(year - 2001 + np.arange(count) / 4)] for year in range(first, last + 1))
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        years(),
        years(mark=","),
        years(mark=";").replace(".", ","),
        re.sub(r"(200\d)", r"\1.0", years()),
        "An index by year and month\n" + years(),
        "2001 2003\n" + years() + "-99.9\nA synthetic index\n1981 2010 is the base\n",
    ],
)
def test_a_rising_year_before_twelve_numbers_means_months(write, text):
    series = wf.read_series(write(text))
    assert series.indexes["time"].equals(pd.date_range("2001", periods=36, freq="MS"))
    assert series.values.tolist() == [year + month / 4 for year in range(3) for month in range(12)]
    assert wf.read_series(write(text), value="Mar").values.tolist() == [0.5, 1.5, 2.5]


def test_a_code_among_the_months_does_not_hide_them(write):
    path = write(years().replace("2002 1.0", "2002 T"))
    with pytest.raises(wf.InputError, match="line 2, column 'Jan': 'T' is not a number"):
        wf.read_series(path)
    assert wf.read_series(path, replace="T=0").values[11:14].tolist() == [2.75, 0, 1.25]


@pytest.mark.parametrize("text", [years(count=11), years(count=13), years() + years()])
def test_other_rows_of_numbers_are_not_taken_for_months(write, text):
    with pytest.raises(wf.InputError, match="no column of dates"):
        wf.read_series(write(text))


@pytest.mark.parametrize("text", [years() + "2004 1.5 2.5\n", "2000 1.5 2.5\n" + years()])
def test_an_unfinished_year_is_not_dropped_as_a_note(write, text):
    with pytest.raises(wf.InputError, match=r"has 3 cells .* write NA"):
        wf.read_series(write(text))
    assert wf.read_series(write(text.replace(" ", ","))).size == 38


def rain(*cells, mark=","):
    days = pd.date_range("2020", periods=len(cells)).date
    return f"date{mark}rain\n" + "".join(
        f"{d}{mark}{c}\n" for d, c in zip(days, cells, strict=True)
    )


@pytest.mark.parametrize("mark", [",", " "])
@pytest.mark.parametrize(
    ("code", "replace"),
    [
        ("T", {"T": 0.5}),
        ("tr", "TR=0,5"),
        ("<0.1", ["<0.1=0.5", "S=9"]),
        ("-", {"-": 0.5}),
        ("-1.0", {-1: 0.5}),
        ("-9999", {"-9999": "0.5"}),
    ],
)
def test_a_code_is_replaced_before_scaling(write, code, replace, mark):
    series = wf.read_series(write(rain(code, 2, "NA", code, mark=mark)), replace=replace, scale=10)
    assert series.values.tolist() == [5, 20, 5]


@pytest.mark.parametrize("code", ["T", "<0.1"])
def test_the_error_on_a_trace_names_replace_first(write, code):
    with pytest.raises(wf.InputError, match=f"line 3.*set `replace` to '{code}=0'.*`missing`"):
        wf.read_series(write(rain(1, code, 2)))


@pytest.mark.parametrize("replace", ["T", {"T": "x"}, {"T": np.nan}, {"T": None}, ["T=0", "T=1"]])
def test_a_bad_replacement_is_refused(write, replace):
    with pytest.raises(wf.InputError, match=r"^replace "):
        wf.read_series(write(rain(1, 2)), replace=replace)
