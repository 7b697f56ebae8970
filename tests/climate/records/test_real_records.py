"""Records as weather services write them, against counts and means found by other means."""

import pytest

import warpframe as wf

HOURLY = "Temp (°C)"
RECORDS = [
    ("montreal-daily.csv", "temp_c", 28_466, 146, 6.6754, "1941-09-01"),
    ("los-angeles-hourly.csv.gz", "temp_c", 561_003, 21, 16.8588, "1953-01-01"),
    ("eng-hourly-01012016-01312016.csv", HOURLY, 743, 1, -6.0353, "2016-01-01"),
    ("fre-hourly-04012017-04302017.csv", HOURLY, 720, 0, 7.9142, "2017-04-01"),
    ("en_climate_hourly_SK_4016560_01-2001_P1H.csv", HOURLY, 742, 2, -10.2906, "2001-01-01"),
    ("en_climate_hourly_ON_6158733_01-2002_P1H.csv", HOURLY, 744, 0, -0.3047, "2002-01-01"),
    ("en_climate_daily_QC_7024745_1999_P1D.csv", "Mean Temp (°C)", 353, 12, 8.4603, "1999-01-01"),
    ("fr_climat_quotidiennes_QC_7022579_2010_P1D.csv", "Temp moy.(°C)", 363, 2, 7.6008, "2010-01"),
    ("climate-hourly.csv", "TEMP", 1000, 0, -12.8178, "1994-02-01T00"),
    ("produkt_klima_tag_19470101_20221231_05490.txt.gz", "TMK", 27_321, 425, 8.9893, "1947-01-01"),
    ("TG_STAID002759.txt", "TG", 53_404, 195, 94.1570, "1876-01-01"),
    ("etmgeg_392.txt", "TG", 375, 6, 119.5093, "2025-06"),
]


@pytest.mark.parametrize(("name", "column", "count", "missing", "mean", "start"), RECORDS)
def test_naming_the_column_is_enough(read_shared, name, column, count, missing, mean, start):
    series = read_shared(name, column)
    assert (series.size, series.attrs["rows_dropped"]) == (count, missing)
    assert float(series.mean()) == pytest.approx(mean, abs=5e-5)
    assert str(series["time"].values[0]).startswith(start)
    assert series.indexes["time"].is_unique


def test_a_month_without_data_is_empty(shared_data):
    path = shared_data / "exports" / "en_climate_hourly_ON_6158733_01-2019_P1H.csv"
    series = wf.read_series(path, value=HOURLY)
    assert (series.size, series.attrs["rows_dropped"]) == (0, 744)
