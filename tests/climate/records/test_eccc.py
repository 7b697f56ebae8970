import datetime
import os
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import warpframe as wf
from tests.climate.records.eccc_server import ERROR_PAGE, serve, table, temperature
from warpframe.climate.records.download import client as download
from warpframe.climate.records.download import eccc


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with serve(monkeypatch) as running:
        yield running


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that the client would sleep before each request."""
    seconds = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=seconds.append))
    return seconds


@pytest.fixture
def set_today(monkeypatch):
    return lambda *day: monkeypatch.setattr(eccc, "_today", lambda: datetime.date(*day))


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def fetch_days(folder, years=1970, **options):
    return wf.fetch_eccc(5415, years, folder, interval="daily", **options)


def test_two_stations_join_into_one_hourly_record(tmp_path):
    steps = []
    files = wf.fetch_eccc([5415, 51157], 2013, tmp_path, progress=lambda *step: steps.append(step))
    assert steps == [(done, 24) for done in range(1, 25)]
    assert sorted(files) == sorted(tmp_path.iterdir())
    with pytest.warns(wf.WarpframeWarning, match="different stations.*7025250.*7025251"):
        series = wf.read_series(tmp_path, value="Temp (°C)")
    hours = pd.date_range("2013-01-01", "2013-12-31 23:00", freq="h")
    np.testing.assert_array_equal(series["time"], hours)
    np.testing.assert_array_equal(series, temperature(hours))


def test_requests_are_as_the_service_wants_them(server, waits, tmp_path):
    files = wf.fetch_eccc([5415, "7025251"], 1970, tmp_path, interval="Daily", pause=3)
    common = {"format": "csv", "Year": "1970", "Month": "1", "Day": "1", "timeframe": "2"}
    assert server.queries == [common | {"stationID": "5415"}, common | {"climate_id": "7025251"}]
    assert server.requests[0].headers["User-Agent"].startswith(f"warpframe/{wf.__version__}")
    assert waits == [0, 3]
    assert files[0].read_bytes() == table("7025250", 1970)


def test_only_absent_and_damaged_files_are_asked_for(server, tmp_path):
    first, second = fetch_days(tmp_path, "1970-1971")
    second.write_bytes(second.read_bytes()[:5000])
    assert fetch_days(tmp_path, range(1970, 1973))[:2] == [first, second]
    assert [query["Year"] for query in server.queries] == ["1970", "1971", "1971", "1972"]
    assert second.read_bytes() == table("7025250", 1971)


def without_last_row(content):
    return content[: content.rindex(b"\n", 0, -1) + 1]


FAULTS = {
    "status 503": lambda reply, _: reply.send(ERROR_PAGE, 503),
    "web page": lambda reply, _: reply.send(ERROR_PAGE),
    "redirects to '/error": lambda reply, _: reply.send(b"", 302, Location="/error/dbdown_e.html"),
    "not a table": lambda reply, _: reply.send(b""),
    "IncompleteRead": lambda reply, good: reply.send(good[:999], Content_Length=len(good)),
    "cut short": lambda reply, good: reply.send(good[:-6], Content_Length=None),
    "is cut short": lambda reply, good: reply.send(without_last_row(good)),
    "ends at 1999-12-31": lambda reply, _: reply.send(table("7025250", 1999)),
    "ends at 1970-12-31 23:00": lambda reply, _: reply.send(table("7025250", 1970, 12)),
    "closed connection": lambda reply, _: None,
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_reply_is_never_kept_and_the_next_call_resumes(server, tmp_path, cause):
    server.faults += [None, FAULTS[cause], FAULTS[cause]]
    with pytest.raises(wf.RunError, match=f"station 5415, 1970: .*{cause}.*2 times.* 1 of 2 files"):
        fetch_days(tmp_path, "1969-1970", retries=1)
    assert names(tmp_path) == ["daily_5415_1969.csv"]
    assert fetch_days(tmp_path, "1969-1970")[1].read_bytes() == table("7025250", 1970)
    assert len(server.requests) == 4


def test_a_month_on_newfoundland_time_ends_at_half_past(server, set_today, tmp_path):
    set_today(1970, 2, 20)
    whole = table("7025250", 1970, 1, minute=30)
    server.faults += [
        lambda reply, _: reply.send(without_last_row(whole)),
        lambda reply, _: reply.send(whole),
    ]
    for _ in range(2):
        assert wf.fetch_eccc(5415, 1970, tmp_path)[0].read_bytes() == whole
    assert [query["Month"] for query in server.queries] == list("1122")


def test_a_silent_server_times_out(server, tmp_path):
    server.faults.append(lambda *_: server.closing.wait())
    with pytest.raises(wf.RunError, match="timed out"):
        fetch_days(tmp_path, timeout=0.05, retries=0)


def test_waits_double_after_failures_and_heed_the_server(server, waits, tmp_path):
    server.faults += [FAULTS["status 503"], FAULTS["web page"], FAULTS["cut short"], None]
    server.faults += [lambda reply, _: reply.send(b"", 429, Retry_After=90)]
    assert len(fetch_days(tmp_path, "1970-1971")) == 2
    assert waits == [0, 2, 4, 8, 1, 90]


@pytest.mark.parametrize(
    ("status", "headers", "cause"),
    [
        (403, {}, "status 403"),
        (301, {"Location": "/moved"}, "redirects to '/moved'"),
        (429, {"Retry_After": 7200}, "wait of 7200 s"),
    ],
)
def test_a_refusal_is_not_repeated(server, tmp_path, status, headers, cause):
    server.faults.append(lambda reply, _: reply.send(b"", status, **headers))
    with pytest.raises(wf.RunError, match=cause):
        fetch_days(tmp_path)
    assert len(server.requests) == 1


def test_an_endless_reply_is_cut_off(monkeypatch, tmp_path):
    monkeypatch.setattr(download, "_MOST_BYTES", 1000)
    with pytest.raises(wf.RunError, match="too long"):
        fetch_days(tmp_path)


def test_recent_months_are_provisional_and_future_ones_not_asked_for(server, set_today, tmp_path):
    set_today(2012, 3, 2)
    for _ in range(2):
        wf.fetch_eccc(5415, 2012, tmp_path)
    assert [query["Month"] for query in server.queries] == list("12323")
    ends = [name.removeprefix("hourly_5415_2012-") for name in names(tmp_path)]
    assert ends == ["01.csv", "02_provisional.csv", "03_provisional.csv"]
    set_today(2012, 3, 31)
    wf.fetch_eccc(5415, 2012, tmp_path)
    assert [query["Month"] for query in server.queries[5:]] == list("23")
    ends = [name.removeprefix("hourly_5415_2012-") for name in names(tmp_path)]
    assert ends == ["01.csv", "02.csv", "03_provisional.csv"]


def test_the_current_year_may_end_early_and_survives_a_failure(server, set_today, tmp_path):
    set_today(2012, 12, 30)
    server.faults += [FAULTS["is cut short"], FAULTS["web page"]]
    (path,) = fetch_days(tmp_path, 2012)
    with pytest.raises(wf.RunError):
        fetch_days(tmp_path, 2012, retries=0)
    assert path.read_bytes() == without_last_row(table("7025250", 2012))


@pytest.mark.parametrize(
    ("stop", "raised"),
    [(OSError(28, "No space left on device"), wf.RunError), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failed_write_leaves_nothing(monkeypatch, tmp_path, stop, raised):
    def fail(_):
        raise stop

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        fetch_days(tmp_path)
    assert names(tmp_path) == []


def test_the_proxy_of_the_environment_is_used(server, monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", server.url.replace("//", "//me:a%40b@"))
    fetch_days(tmp_path)
    assert server.requests[0].path.startswith(server.url)
    assert server.requests[0].headers["Proxy-Authorization"] == "Basic bWU6YUBi"


@pytest.mark.parametrize(("offset", "is_direct"), [(0, True), (1, False)])
def test_no_proxy_may_name_a_port(server, monkeypatch, tmp_path, offset, is_direct):
    monkeypatch.setenv("no_proxy", f"localhost, 127.0.0.1:{server.server_port + offset}")
    monkeypatch.setenv("http_proxy", server.url)
    fetch_days(tmp_path)
    assert server.requests[0].path.startswith("/") == is_direct


@pytest.mark.parametrize(
    ("proxy", "message"), [("socks5h://me:secret@{}", "a socks5h proxy"), ("{}x", "no valid")]
)
def test_a_proxy_that_cannot_be_used_is_named(server, monkeypatch, tmp_path, proxy, message):
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", proxy.format(server.url.removeprefix("http://")))
    with pytest.raises(wf.InputError, match=f"http_proxy names {message}") as raised:
        fetch_days(tmp_path)
    assert "secret" not in str(raised.value)
    assert not server.requests


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"stations": "../5415"}, "neither a station ID"),
        ({"stations": []}, "at least one station"),
        ({"years": "2021-1953"}, "rising span"),
        ({"years": 2999}, "within 1840-"),
        ({"years": "70-90"}, "got '70-90'"),
        ({"years": (1953, 2021)}, "'1953-2021' for a span"),
        ({"interval": "dayly"}, "did you mean 'daily'"),
        ({"base_url": "127.0.0.1"}, "must start with http"),
        ({"pause": -1}, "pause must be"),
        ({"timeout": 0}, "timeout must be"),
        ({"retries": -1}, "retries must be"),
    ],
)
def test_bad_input_is_refused_before_any_work(server, tmp_path, given, message):
    with pytest.raises(wf.InputError, match=message):
        wf.fetch_eccc(**{"stations": 5415, "years": 1970, "folder": tmp_path / "new"} | given)
    assert not server.requests
    assert names(tmp_path) == []


@pytest.mark.parametrize(
    ("name", "year", "month"),
    [
        ("en_climate_hourly_SK_4016560_01-2001_P1H.csv", 2001, 1),
        ("en_climate_hourly_ON_6158733_01-2019_P1H.csv", 2019, 1),
        ("eng-hourly-01012016-01312016.csv", 2016, 1),
        ("en_climate_daily_QC_7024745_1999_P1D.csv", 1999, None),
    ],
)
def test_real_replies_are_accepted(server, set_today, shared_data, tmp_path, name, year, month):
    content = (shared_data / "exports" / name).read_bytes()
    server.faults.append(lambda reply, _: reply.send(content))
    set_today(*((year, 2, 20) if month else (year + 1, 2, 20)))
    files = wf.fetch_eccc(5415, year, tmp_path, interval="hourly" if month else "daily", retries=0)
    assert files[0].read_bytes() == content
    assert "provisional" not in files[0].name
