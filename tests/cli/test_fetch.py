import pytest

import warpframe as wf
from tests.climate.records.eccc_server import serve


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with serve(monkeypatch) as running:
        yield running


@pytest.fixture
def fetch(cli, server):
    return lambda words: cli(
        "fetch", "eccc", *words.split(), "--base-url", server.url, "--pause", 0
    )


def test_records_are_hourly_by_default_and_are_fetched_once(fetch, server):
    for _ in range(2):
        result = fetch("--station 5415 --station 51157 --years 2013-2013 -o data/montreal")
        assert result.status == 0
        assert "24 files" in result.out
        assert "Data Source: Environment and Climate Change Canada" in result.err
    assert len(server.requests) == 24
    with pytest.warns(wf.WarpframeWarning, match="different stations"):
        assert wf.read_series("data/montreal", value="Temp (°C)").size == 365 * 24


def test_daily_records_by_climate_id(fetch, server):
    assert fetch("--climate-id 7025250 --years 1970-1971 --years 1980 --daily -o days").status == 0
    assert [query["climate_id"] for query in server.queries] == ["7025250"] * 3
    assert wf.read_series("days", value="Mean Temp (°C)").size == 365 + 365 + 366


def test_an_unknown_station_is_a_failed_run(fetch, tmp_path):
    result = fetch("--station 99 --years 1970 -o data")
    assert result.status == 1
    assert "station 99, 1970-01: the reply is a web page" in result.err
    assert not list((tmp_path / "data").iterdir())


def test_a_file_in_place_of_the_folder_is_bad_input(fetch, tmp_path):
    (tmp_path / "data").touch()
    result = fetch("--station 5415 --years 1970 -o data")
    assert result.status == 2
    assert "data: cannot be used as a folder" in result.err
