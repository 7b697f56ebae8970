"""A loopback server that answers as the Canadian download service is documented to."""

import functools
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

CLIMATE_IDS = {"5415": "7025250", "51157": "7025251"}
CHANGE_OF_STATION = pd.Timestamp("2013-02-14")
ERROR_PAGE = b"\n<!DOCTYPE html><html><body>Date/Time: we are sorry</body></html>\n"


def temperature(times):
    """The synthetic reading at each time."""
    return times.day_of_year / 2 - times.hour - 40


@functools.cache
def table(climate_id, year, month=None, minute=0):
    """A month of hours, or a year of days. A row without data stops after its ninth field."""
    period = pd.Period(f"{year}-{month:02}" if month else str(year))
    times = pd.date_range(period.start_time, period.end_time, freq="h" if month else "D")
    times += pd.Timedelta(minutes=minute)
    names = ["Longitude (x)", "Latitude (y)", "Station Name", "Climate ID"]
    if month:
        names += ["Date/Time (LST)", "Year", "Month", "Day", "Time (LST)", "Temp (°C)"]
    else:
        names += ["Date/Time", "Year", "Month", "Day", "Data Quality", "Mean Temp (°C)"]
    rows = [[*names, "Flag"]]
    when = times.strftime("%Y-%m-%d %H:%M,%Y,%m,%d,%H:%M" if month else "%Y-%m-%d,%Y,%m,%d,")
    measured = (times < CHANGE_OF_STATION) == (climate_id == "7025250")
    for fields, value, has_data in zip(when, temperature(times), measured, strict=True):
        rows.append(["-73.75", "45.47", "MADE-UP A", climate_id, *fields.split(",")])
        rows[-1] += [value, ""] * bool(has_data)
    lines = (",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)
    return "".join(lines).encode("utf-8-sig")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        self.server.requests.append(self)
        self.server.queries.append(query)
        climate_id = query.get("climate_id") or CLIMATE_IDS.get(query.get("stationID"))
        if address.path != "/climate_data/bulk_data_e.html":
            return self.send(ERROR_PAGE, 404)
        if "Day" not in query or query.get("format") != "csv":
            return self.send(b"", 302, Location="/error/dbdown_e.html")
        if climate_id not in CLIMATE_IDS.values():
            return self.send(ERROR_PAGE)
        month = int(query["Month"]) if query["timeframe"] == "1" else None
        fault = self.server.faults.pop(0) if self.server.faults else None
        return (fault or Handler.send)(self, table(climate_id, int(query["Year"]), month))

    def send(self, content, status=200, **headers):
        self.send_response(status)
        for name, value in ({"Content_Length": len(content)} | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def serve(monkeypatch):
    """The running server, which also takes the place of the real service's address.

    Each of its `faults` answers one request, as ``fault(handler, right_content)``.
    """
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.queries, server.faults = [], [], []
    server.url = f"http://127.0.0.1:{server.server_port}"
    server.closing = threading.Event()
    monkeypatch.setattr("warpframe.climate.records.download.eccc._SERVICE", server.url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    try:
        yield server
    finally:
        server.closing.set()
        server.shutdown()
        server.server_close()
