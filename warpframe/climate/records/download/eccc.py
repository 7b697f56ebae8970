"""Station records from Environment and Climate Change Canada, downloaded into a folder."""

import calendar
import csv
import datetime
import re
from collections.abc import Iterable
from contextlib import closing
from numbers import Integral
from pathlib import Path

import attrs

from warpframe.climate.records.download.client import BadReplyError, Client
from warpframe.errors import InputError, RunError, choose
from warpframe.files import PathLike, replacing
from warpframe.progress import Progress

CREDIT = "Data Source: Environment and Climate Change Canada"

_SERVICE = "https://climate.weather.gc.ca"
_PAGE = "/climate_data/bulk_data_e.html"
_FIRST_YEAR = 1840
_LATE_READINGS = datetime.timedelta(days=7)
_DATED = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?")


def fetch_eccc(
    stations: int | str | Iterable[int | str],
    years: int | str | Iterable[int | str],
    folder: PathLike,
    *,
    interval: str = "hourly",
    base_url: str | None = None,
    pause: float = 1,
    timeout: float = 60,
    retries: int = 4,
    progress: Progress | None = None,
) -> list[Path]:
    """Download Canadian weather records, leaving out the files that the folder already has.

    A month or year that ended less than a week ago is saved as provisional, and is downloaded
    again by each call. The licence asks that work which uses the records carry the line
    "Data Source: Environment and Climate Change Canada".

    Parameters
    ----------
    stations : int, str or list of them
        Station IDs (5415), or climate IDs, which have seven characters ("7025250").
    years : int, str or list of them
        Years, or spans such as ``"1953-2021"`` with both ends included.
    folder : path
        Where the files are kept. It is made if need be.
    interval : {"hourly", "daily"}
        Hourly records come in one file a month, daily ones in one file a year.
    base_url : str, optional
        A server to ask in place of ``https://climate.weather.gc.ca``.
    pause : float, default 1
        Seconds between requests. The wait doubles with each failure in a row.
    timeout : float, default 60
        Seconds to wait for a silent server.
    retries : int, default 4
        How often a failed request is repeated.
    progress : callable, optional
        Called with the number of files done and the number in all.

    Returns
    -------
    list of pathlib.Path
        The files for these stations and years, new or not, ready for `read_series`.

    Raises
    ------
    RunError
        If a file cannot be had. Those before it are kept, so the same call resumes.

    Examples
    --------
    >>> import warpframe as wf
    >>> files = wf.fetch_eccc([5415, 51157], "1953-2021", "data/montreal")  # doctest: +SKIP
    >>> series = wf.read_series(files, value="Temp (°C)")  # doctest: +SKIP
    """
    today = _today()
    hourly = choose("interval", interval, ("hourly", "daily")) == "hourly"
    wanted_years = _years(years, today.year)
    parts = [
        _Part(station, year, month)
        for station in _stations(stations)
        for year in wanted_years
        for month in (range(1, 13) if hourly else [None])
        if datetime.date(year, month or 1, 1) <= today
    ]
    url = (_SERVICE if base_url is None else base_url).rstrip("/").removesuffix(_PAGE) + _PAGE
    files: list[Path] = []
    with closing(Client(url, pause=pause, timeout=timeout, retries=retries)) as client:
        cache = _make_folder(folder)
        for part in parts:
            try:
                files.append(_fetch(client, part, cache, part.last_day + _LATE_READINGS < today))
            except (BadReplyError, OSError) as error:
                raise RunError(
                    f"station {part.station}, {part.period}: {error}."
                    f" {len(files):,} of {len(parts):,} files are done;"
                    " repeat the request to resume"
                ) from error
            if progress:
                progress(len(files), len(parts))
    return files


@attrs.frozen
class _Part:
    """What one request gives: a station's month of hours, or its year of days."""

    station: str
    year: int
    month: int | None

    @property
    def period(self) -> str:
        return f"{self.year}-{self.month:02}" if self.month else str(self.year)

    @property
    def last_day(self) -> datetime.date:
        month = self.month or 12
        return datetime.date(self.year, month, calendar.monthrange(self.year, month)[1])

    @property
    def query(self) -> dict[str, str]:
        return {
            "format": "csv",
            "climate_id" if len(self.station) == 7 else "stationID": self.station,
            "Year": str(self.year),
            "Month": str(self.month or 1),
            "Day": "1",
            "timeframe": "1" if self.month else "2",
        }

    def flaw(self, content: bytes, final: bool) -> str | None:
        """Why `content` is not this part's table, whole. A cut need not show in the transfer."""
        text = content.decode("utf-8-sig", errors="replace")
        if text.lstrip().startswith("<"):
            return "the reply is a web page, not a table; does the station exist?"
        if "Date/Time" not in text:
            return f"the reply is not a table of records: {text[:60]!r}"
        # Every field is quoted, and even a time without data has its row.
        last_row = next(csv.reader(text.rstrip().splitlines()[-1:]))
        last = next(filter(_DATED.fullmatch, last_row), "")
        end = f"{self.last_day} 23:00" if self.month else str(self.last_day)
        if last and (not last.startswith(self.period) or len(last) != len(end)):
            return f"the reply holds other records: it ends at {last}"
        # The last reading is in the last hour: at 23:30 on Newfoundland time.
        if not text.endswith("\n") or (final and last[:13] != end[:13]):
            return "the reply is cut short"
        return None


def _fetch(client: Client, part: _Part, folder: Path, final: bool) -> Path:
    stem = f"{'hourly' if part.month else 'daily'}_{part.station}_{part.period}"
    settled, provisional = folder / f"{stem}.csv", folder / f"{stem}_provisional.csv"
    path = settled if final else provisional
    if not (final and path.is_file() and part.flaw(path.read_bytes(), final) is None):
        reply = client.get(part.query, lambda content: part.flaw(content, final))
        with replacing(path) as draft:
            draft.write_bytes(reply)
    if final:
        provisional.unlink(missing_ok=True)
    return path


def _today() -> datetime.date:
    return datetime.date.today()


def _listed(kind: str, given: object) -> list[str]:
    """The items of a list, of a text with commas, or of both."""
    items = [given] if isinstance(given, str | Integral) else given
    if not isinstance(items, Iterable) or not (texts := list(map(str, items))):
        raise InputError(f"name at least one {kind}, got {given!r}")
    return [item.strip() for text in texts for item in text.split(",")]


def _stations(given: object) -> list[str]:
    stations = [station.upper() for station in _listed("station", given)]
    for station in stations:
        if not re.fullmatch(r"[1-9][0-9]{0,5}|[0-9]{3}[0-9A-Z]{4}", station):
            raise InputError(
                f"{station!r} is neither a station ID, such as 5415,"
                " nor a climate ID of seven characters, such as 7025250"
            )
    return list(dict.fromkeys(stations))


def _years(given: object, this_year: int) -> list[int]:
    years: set[int] = set()
    for text in _listed("year", given):
        span = re.fullmatch(r"(\d{4})(?:\s*[-–]\s*(\d{4}))?", text)
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if not _FIRST_YEAR <= first <= last <= this_year:
            raise InputError(
                f"years must be a year or a rising span such as 1953-2021,"
                f" within {_FIRST_YEAR}-{this_year}; got {text!r}"
            )
        years.update(range(first, last + 1))
    if isinstance(given, tuple) and len(given) == len(years) == 2 and max(years) - min(years) > 1:
        # Periods are pairs elsewhere, so this could be meant as a span.
        raise InputError(f"write years as '{min(years)}-{max(years)}' for a span, or as a list")
    return sorted(years)


def _make_folder(folder: PathLike) -> Path:
    path = Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as a folder: {error.strerror}") from None
    return path
