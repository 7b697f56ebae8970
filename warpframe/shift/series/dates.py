"""A column of dates, gathered block by block."""

import datetime
import functools
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from warpframe.errors import InputError
from warpframe.shift.series.options import DATE_ORDERS
from warpframe.shift.series.spelling import (
    DAY,
    MAYBE_A_COUNT,
    SECOND,
    has_short_year,
    read_clock,
    read_day,
    split_moment,
)
from warpframe.tables.candidate_parsers import BadCellError, CandidateParsers
from warpframe.tables.cells import clean
from warpframe.tables.numbers import is_no_value, read_number

Times: TypeAlias = NDArray[np.datetime64]

TIME = np.dtype("datetime64[us]")
NO_TIME = np.iinfo(np.int64).min  # NaT, as an integer

_ISO = re.compile(r" *(\d{4}-\d\d-\d\d|[12]\d{7}$)")
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
# The length of a step, and the count at the start of 1970.
_COUNTS = {"excel": (DAY, 25569), "unix": (SECOND, 0), "unix-ms": (SECOND // 1000, 0)}

_read_day = functools.lru_cache(maxsize=4096)(read_day)
_read_clock = functools.lru_cache(maxsize=4096)(read_clock)


def read_moment(cell: str, convention: str) -> int:
    """A cell in microseconds since 1970, under an order, a kind of count or a strptime pattern."""
    text = clean(cell)
    if not text[:1].isdigit() and is_no_value(text):
        return NO_TIME
    if convention in DATE_ORDERS:
        day, clock = split_moment(text)
        try:
            return _read_day(day, convention) + _read_clock(clock)
        except BadCellError:
            if text.isdecimal():
                raise BadCellError(MAYBE_A_COUNT) from None
            raise
    if convention in _COUNTS:
        step, start = _COUNTS[convention]
        count = read_number(text.replace(",", "."), ".")
        if count is None or abs(count - start) * step > 1000 * 365 * DAY:
            raise BadCellError(f"is not a date in the format {convention!r}")
        grain = SECOND if step == DAY else 1  # a fraction of a day is printed rounded
        return round((count - start) * step / grain) * grain
    try:
        moment = datetime.datetime.strptime(text, convention)
    except (ValueError, re.error):
        raise BadCellError(f"is not a date in the format {convention!r}") from None
    since = moment.replace(tzinfo=moment.tzinfo or datetime.UTC) - _EPOCH
    return since // datetime.timedelta(microseconds=1)


class Dates:
    """Cells of dates, with or without a time of day. A cell without a date gives NaT."""

    def __init__(self, date_format: str | None) -> None:
        self._format = date_format
        self._parsers = CandidateParsers([date_format] if date_format else DATE_ORDERS, TIME)
        self.short_years = False
        """Whether the century had to be guessed."""

    def add(self, cells: Sequence[str], place: Callable[[int], str]) -> None:
        """Read more cells; `place` says where the cell with a given index stands."""
        if self._format in (None, *DATE_ORDERS):
            if (times := _read_iso(cells)) is not None:
                self._parsers.add_agreed(times)
                return
            day, _ = split_moment(clean(cells[0]))
            self.short_years |= not is_no_value(day) and has_short_year(day)
        self._parsers.add(cells, read_moment, place)

    def finish(self) -> Times:
        """The dates."""
        outcomes = self._parsers.outcomes()
        if len(outcomes) > 1 and "ymd" in outcomes:
            # A year of two digits passes for a day, but then the record jumps back and forth.
            outcomes = {
                key: times for key, times in outcomes.items() if _in_order(times)
            } or outcomes
        if len(outcomes) > 1:
            parts = "day, month and year" if "ymd" in outcomes else "day and month"
            raise InputError(
                f"{self._parsers.ambiguous_cell} is ambiguous, "
                f"and no other date tells {parts} apart;"
                f" set date_format to {' or '.join(map(repr, outcomes))}"
            )
        return next(iter(outcomes.values()))


def _read_iso(cells: Sequence[str]) -> Times | None:
    """The quick way, for a block that is all in ISO 8601."""
    if not all(map(_ISO.match, cells)):
        return None
    try:
        times = pd.to_datetime(np.array(cells, object), format="ISO8601", utc=True, cache=False)
    except ValueError:
        return None
    return np.asarray(times.tz_localize(None), dtype=TIME)


def _in_order(times: Times) -> bool:
    steps = np.diff(times[~np.isnat(times)].astype("datetime64[D]")).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())
