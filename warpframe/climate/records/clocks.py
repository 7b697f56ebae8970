"""A row's time of day, as against a sunset, a humidity or the rain."""

import re
from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from warpframe.climate.records.dates import HOUR, NO_TIME, is_missing, read_clock
from warpframe.climate.records.roles import Column, count_repeats, has_values, named, roles_after
from warpframe.tables.candidate_parsers import BadCellError
from warpframe.tables.cells import clean, words
from warpframe.tables.numbers import plain_number

_SUN_STEP = np.timedelta64(5, "m")  # the most that a sunset moves in a day, below the polar circles


@attrs.frozen
class Clock:
    """Columns that may give the time of day: one, or the hour, the minute and the second."""

    columns: tuple[Column, ...]
    joins: Literal["as stated", "always", "unless it creeps", "if constant", "never"]
    """When they join dates that are distinct without them."""

    @property
    def style(self) -> str:
        """Whether 30 is half past midnight, as it is beside 130, and 1.50 half past one."""
        column, *minute = self.columns
        hours = [number for cell in column.first if (number := plain_number(cell)) is not None]
        # Up to 1, they may be a spreadsheet's fractions of a day.
        if {hour % 1 for hour in hours} in ({0, 0.5}, {0, 0.25, 0.5, 0.75}) and max(hours) > 1:
            return "decimal"
        has_minutes = any(cell.isdecimal() and int(cell) > 100 for cell in column.first)
        is_packed = has_minutes or words(column.name).startswith(("hhmm", "hrmn"))
        return "hhmm" if is_packed and not minute else "plain"

    def joins_distinct_dates(self, of_day: NDArray[np.timedelta64]) -> bool:
        """Whether these times are those of the rows, though they tell no rows apart."""
        if self.joins in ("always", "never"):
            return self.joins == "always"
        steps = np.abs(np.diff(of_day))
        if not (steps := steps[steps > np.timedelta64(0)]).size:
            return True
        return self.joins == "unless it creeps" and bool(np.median(steps) > _SUN_STEP)


def read_time_of_day(cell: str, style: str) -> int:
    """A cell of a clock in this style, in microseconds since midnight."""
    if is_missing(text := clean(cell)):
        return NO_TIME
    if style == "decimal" and (hours := plain_number(text)) is not None and 0 <= hours <= 24:
        return round(hours * HOUR)
    if text == "100" and style == "plain":
        raise BadCellError("is no hour of the day")
    return read_clock(text.zfill(4) if style == "hhmm" else text)


def find_clocks(
    columns: Sequence[Column],
    date: Sequence[Column],
    among: Sequence[Column],
    labels: Sequence[Column],
    is_date_stated: bool,
) -> list[Clock]:
    """The candidates, the likeliest first."""
    if len(date) == 1 and date[0].has_clock:
        return []
    among, after = [one for one in among if not one.dates], max(one.at for one in date) + 1
    names = [words(one.name) for one in columns]
    clocks = []
    for hour in dict.fromkeys([*named(among, "clock"), *among]):
        is_bare = not hour.holds(re.compile(r"\d\d?:\d\d").match)
        is_apart = has_values(columns[after : hour.at])
        if hour.is_named("clock"):
            minute = _minute_and_second(hour, among, [*date, *labels], names) if is_bare else []
            # HR is also the relative humidity, and Time recurs in: Date, Max, Time, Min, Time.
            name = names[hour.at]
            is_vague = (name == "hr" and is_bare and not minute) or names.count(name) > 1
            is_doubtful = is_vague + is_apart + is_date_stated > 1
            for parts in dict.fromkeys([(hour, *minute), (hour,)]):
                clocks.append(Clock(parts, "if constant" if is_doubtful else "always"))
        elif not is_bare and hour.name.isdecimal():  # there is no header
            is_doubtful = is_date_stated or is_apart
            clocks.append(Clock((hour,), "if constant" if is_doubtful else "unless it creeps"))
        elif not is_bare and hour.at == after:  # its name may mean sunrise
            clocks.append(Clock((hour,), "never"))
    has_day = roles_after(date)[0] == "clock"
    return clocks if has_day else [Clock(clock.columns, "never") for clock in clocks]


def _minute_and_second(
    hour: Column, among: Sequence[Column], keys: Sequence[Column], names: Sequence[str]
) -> list[Column]:
    """The columns that go on from the hour. Anywhere else, "min" is a minimum and "mm" is rain."""
    minute, second = (
        [one for one in named(among, role) if one.at == hour.at + step]
        for step, role in enumerate(("minute", "second"), start=1)
    )
    if not minute:
        return []
    name, has_two_digits = names[hour.at + 1], all(len(cell) == 2 for cell in minute[0].first)
    is_rain = name == "mm" and names[hour.at] != "hh" and not has_two_digits
    is_value = is_rain or (name == "min" and "max" in names)
    return [] if is_value and not count_repeats([*keys, hour]) else minute + second
