"""Records of several files and stations, and the account of a reading."""

import hashlib
import io
import json
import zipfile

import pandas as pd
import pytest

import warpframe as wf
from warpframe.climate.records import sources
from warpframe.climate.records.account import describe_reading
from warpframe.climate.records.sources import find_files


def days(first, values, column="temp"):
    dates = pd.date_range(f"2020-01-{first:02}", periods=len(values)).date
    rows = (f"{date},{value}\n" for date, value in zip(dates, values, strict=True))
    return f"date,{column}\n" + "".join(rows)


def test_folders_and_patterns_give_each_data_file_once(write, tmp_path):
    files = [write("", f"in [1]/{name}") for name in ("m2.csv", "m10.CSV", "old/m1.txt")]
    for other in ("README.txt", ".hidden.csv", "~$m2.xlsx", "plot.png"):
        write("", f"in [1]/{other}")
    folder = tmp_path / "in [1]"
    assert find_files([folder, str(files[0])]) == files[:2]
    assert find_files(folder / "m*") == files[:2]
    assert find_files(folder / "**" / "m*") == files


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.csv", "no such file"), ("*.csv", "no file matches"), (".", "no data files")],
)
def test_absent_files(tmp_path, name, message):
    with pytest.raises(wf.InputError, match=message):
        wf.read_series(tmp_path / name)


def test_the_account_of_a_reading(write):
    files = [write(days(3, [3, 4, -999]), "b.csv"), write(days(1, [1, "", 3]), "a.csv")]
    series = wf.read_series(files)
    assert series.values.tolist() == [1, 3, 4]
    accounts = json.loads(series.attrs["sources"])
    assert [source["sha256"] for source in accounts] == [
        hashlib.sha256(path.read_bytes()).hexdigest() for path in files
    ]
    assert describe_reading(series) == (
        "Read 3 values of 'temp' from 2 files, 2020-01-01 to 2020-01-04 (time from 'date').\n"
        "Dropped 3 of 6 rows: code -999 (1), no value (1), duplicate (1)."
    )


def test_a_series_saved_as_netcdf_reads_back(write, tmp_path):
    series = wf.read_series(write(days(1, [1.5, 2], "Wind (km/h)")))
    series.to_netcdf(tmp_path / "wind.nc")
    assert wf.read_series(tmp_path / "wind.nc").equals(series)


def test_a_file_without_rows_adds_nothing(write):
    files = [write("date,temp\n", "a.csv"), write(days(1, [1, 2]), "b.csv")]
    assert wf.read_series(files, value="temp").values.tolist() == [1, 2]


@pytest.mark.parametrize("text", ["date,temp\n", days(1, ["", ""])])
def test_a_record_without_values_is_empty(write, text):
    series = wf.read_series(write(text), value="temp")
    assert describe_reading(series).startswith("Read 0 values")


def test_files_that_disagree_a_little_give_a_warning(write):
    files = [write(days(1, [1, 2, 3]), "a.csv"), write(days(3, [30, 4]), "b.csv")]
    with pytest.warns(wf.WarpframeWarning, match=r"30 \(line 2\) for 2020-01-03.*3 \(line 4\)"):
        assert wf.read_series(files).values.tolist() == [1, 2, 3, 4]
    with pytest.warns(wf.WarpframeWarning, match="drops 1 of 5"):
        assert wf.read_series(files, duplicates="last").values.tolist() == [1, 2, 30, 4]


def test_files_that_disagree_throughout_are_refused(write):
    files = [write(days(1, [1, 2, 3]), "a.csv"), write(days(1, [4, 5, 6]), "b.csv")]
    with pytest.raises(wf.InputError, match="several stations"):
        wf.read_series(files)


def test_files_of_different_quantities_are_refused(write):
    files = [write(days(1, [1]), "a.csv"), write(days(2, [4], "rain"), "b.csv")]
    with pytest.raises(wf.InputError, match=r"different quantities: 'temp' .*'rain'"):
        wf.read_series(files)


def test_repeats_within_a_file(write):
    assert wf.read_series(write(days(1, [1, 2]) + "2020-01-01,1\n")).values.tolist() == [1, 2]
    path = write(days(1, [1, 2]) + "2020-01-01,5\n")
    with pytest.raises(wf.InputError, match=r"two values, 1 \(line 2\) and 5 \(line 4\)"):
        wf.read_series(path)
    for rule, values in (("first", [1, 2]), ("last", [5, 2])):
        with pytest.warns(wf.WarpframeWarning, match="drops 1 of 3"):
            assert wf.read_series(path, duplicates=rule).values.tolist() == values


@pytest.mark.parametrize("values", [[1, 2, 3, 4], [1, 2, 2, 4]])
def test_the_hour_repeated_in_autumn_counts_twice_even_in_overlapping_files(write, values):
    rows = (f"2020-11-01 0{h}:00,{v}\n" for h, v in zip((0, 1, 1, 2), values, strict=True))
    text = "time,temp\n" + "".join(rows)
    assert wf.read_series([write(text, "a.csv"), write(text, "b.csv")]).values.tolist() == values


def test_an_hour_repeated_in_summer_is_refused(write):
    rows = (f"2020-07-01 0{hour}:00,{value}\n" for value, hour in enumerate((0, 1, 1, 2)))
    with pytest.raises(wf.InputError, match="two values"):
        wf.read_series(write("time,temp\n" + "".join(rows)))


@pytest.mark.parametrize("column", ["Station Name", "STN", "STATIONS_ID"])
def test_mixed_stations_are_refused_until_one_is_chosen(write, column):
    path = write(f"{column},date,temp\nNorth,2020-01-01,1\nSouth,2020-01-02,2\n")
    with pytest.raises(wf.InputError, match="mixes 2 stations: North, South"):
        wf.read_series(path)
    assert wf.read_series(path, station="south").values.tolist() == [2]
    with pytest.raises(wf.InputError, match="did you mean 'South'"):
        wf.read_series(path, station="Soth")


@pytest.mark.parametrize(
    "options",
    [
        {"scale": 0},
        {"scale": "tenth"},
        {"keep": "x"},
        {"duplicates": "mean"},
        {"encoding": "klingon"},
        {"separator": ";;"},
        {"decimal": ";"},
        {"header": -1},
        {"date_format": "dd/mm/yyyy"},
    ],
)
def test_a_bad_option_is_named(write, options):
    with pytest.raises(wf.InputError, match=next(iter(options))):
        wf.read_series(write(days(1, [1]), "a.csv"), **options)


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


DOWNLOAD = {
    "b.csv": days(3, [3]),
    "a.csv": days(1, [1, 2]),
    "x_Note.txt": "Notes on product 10\nColumn 1 holds the day, and column 2 the value.\n",
    "Metadaten.txt": "von_datum;Hoehe\n19900101;36\n",
    "._a.csv": "\0\1",
    "plot.png": "\0\1",
}


def test_a_zip_archive_reads_like_a_folder(write, tmp_path):
    for name, text in DOWNLOAD.items():
        write(text, f"folder/{name}")
    archive = write(zipped({f"../top/{name}": text for name, text in DOWNLOAD.items()}), "in/a.zip")
    for files in (tmp_path / "folder", find_files(tmp_path / "folder"), archive, archive.parent):
        series = wf.read_series(files, value="temp")
        assert series.values.tolist() == [1, 2, 3]
        assert "Left out: x_Note.txt (notes)" in describe_reading(series)
    assert not (tmp_path / "top").exists()


def test_a_table_without_the_column_is_never_left_out_in_silence(write, tmp_path):
    files = [write(days(1, [1]), "in/a.txt"), write(days(2, [2], "tmp"), "in/b.txt")]
    with pytest.warns(wf.WarpframeWarning, match="b.txt: left out: unknown column 'temp'"):
        wf.read_series(tmp_path / "in", value="temp")
    with pytest.raises(wf.InputError, match=r"b\.txt: unknown column"):
        wf.read_series(files, value="temp")


def test_a_zip_archive_that_cannot_be_read(write, monkeypatch):
    with pytest.raises(wf.InputError, match=r"a\.zip/a\.csv: line 2"):
        wf.read_series(write(zipped({"a.csv": days(1, ["warm", 2])}), "a.zip"))
    with pytest.raises(wf.InputError, match="no data files"):
        wf.read_series(write(zipped({"a.png": ""}), "a.zip"))
    with pytest.raises(wf.InputError, match="cannot be unpacked"):
        wf.read_series(write(zipped(DOWNLOAD).replace(b"PK\3\4", b"PK\3\4\0", 2), "a.zip"))
    monkeypatch.setattr(sources, "MOST_UNPACKED", 50)
    with pytest.raises(wf.InputError, match="the limit is"):
        wf.read_series(write(zipped(DOWNLOAD), "a.zip"))


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("stn,date,t\n{mark},2020-01-0{day},1\n", "stations"),
        ("Station Name,{mark}\n\ndate,t\n2020-01-0{day},1\n", "stations"),
        ("# Station: {mark}\ndate,t\n2020-01-0{day},1\n", "stations"),
        ("Stationsnamn;Höjd;Län\n{mark};2;X\n\ndate;t\n2020-01-0{day};1\n", "stations"),
        ("# station = {mark}\ndate,t\n2020-01-0{day},1\n", "stations"),
        ("ID,date,t\n{mark},2020-01-0{day},1\n", "stations"),
        ("Units: {mark}\ndate,t\n2020-01-0{day},1\n", "units"),
        ("Namn;Slag;Enhet\nt;x;{mark}\n\ndate;t\n2020-01-0{day};1\n", "units"),
        ("date,t (°{mark})\n2020-01-0{day},1\n", "units"),
        ("date,t\n,deg {mark}\n2020-01-0{day},1\n", "units"),
        ("date,t,unit\n2020-01-0{day},1,{mark}\n", "units"),
    ],
)
def test_files_that_name_different_stations_or_units(write, text, kind):
    files = [write(text.format(day=day, mark=m), f"{day}.csv") for day, m in enumerate("CCF", 1)]
    assert wf.read_series(files[:2], value="t").size == 2
    with pytest.warns(wf.WarpframeWarning, match=f"different {kind}.*C.*F"):
        assert wf.read_series(files, value="t").size == 3


def test_files_without_a_header_that_start_with_different_stations(write):
    files = [write(f"XX00000000{n},2020010{n},TMAX,5\n", f"{n}.csv") for n in (1, 2)]
    with pytest.warns(wf.WarpframeWarning, match="different stations.*XX000000002 in 2.csv"):
        assert wf.read_series(files, value=4).size == 2
