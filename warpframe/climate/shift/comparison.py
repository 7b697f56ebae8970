"""A comparison of periods as separate tasks, and their results as one Dataset."""

import functools
import json
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from warpframe.climate.shift.methods import METHODS, TRUSTED
from warpframe.climate.shift.methods.method import Settings
from warpframe.climate.shift.observations import Integers
from warpframe.climate.shift.options import ShiftOptions
from warpframe.climate.shift.periods import MONTH_NAMES, MONTHS, Period
from warpframe.climate.shift.record import Record, shape_of
from warpframe.climate.shift.task import Task
from warpframe.climate.shift.variables import ADJUSTED, OWN_UNITS, VARIABLES, Variable
from warpframe.errors import InputError, counted
from warpframe.experiment.execution.jobs import LazyTasks

Results: TypeAlias = Callable[[], Iterable[NDArray[np.void]]]
"""Gives what the tasks gave, in order, as often as it is called."""
Piece: TypeAlias = tuple[tuple[int | slice, ...], NDArray[Any]]

_SHORTEST_DECADE = 3
_MOST_PLACES_PER_TASK = 32
_BYTES_PER_TASK = 2**24
_MOST_BYTES_IN_MEMORY = 400_000_000


class Comparison:
    """A record with its periods, checked and ready to be compared.

    Attributes
    ----------
    plan : list
        Each period, with its years and its readings. Over many places, times stand for readings.
    variables : dict
        The variables and coordinates of the result, by name.
    fields : list
        The variables that tasks give.
    size : int
        The bytes of the results.
    """

    def __init__(self, series: Any, options: ShiftOptions, streams_places: bool = False) -> None:
        self.record = record = Record(series)
        self.options = options
        self.methods = options.methods_for(bool(record.places))
        years, span = self._survey()
        self.periods, self._left_out = _choose_periods(np.unique(years), options)
        self.plan = [[str(period), *_extent(years, period)] for period in self.periods]
        self._settings = Settings(options.grid, options.level, options.splits, span)
        self.variables = self._declare()
        self.fields = [
            k for k, v in self.variables.items() if v.values is None and k not in ADJUSTED
        ]
        self._blank = self._blank_result()
        self._seasons = options.seasons or (None,)
        cases = len(self.periods) * len(self._seasons) * math.prod(self.record.places.values())
        self.size = cases * self._blank.nbytes
        if self.size > _MOST_BYTES_IN_MEMORY and not (record.places and streams_places):
            advice = "ask for fewer periods, seasons, splits or grid points"
            if record.places:
                advice += ", or run an experiment, which streams many places to disk"
            raise InputError(f"the results would take {self.size / 1e6:,.0f} MB; {advice}")
        most = _BYTES_PER_TASK // max(self._blank.nbytes, 8 * record.dates.year.size)
        self._blocks = record.blocks(int(np.clip(most, 1, _MOST_PLACES_PER_TASK)))
        self._layout = len(self._blocks), len(self._seasons), len(self.periods)

    def tasks(self, rng: np.random.Generator) -> LazyTasks:
        """A task for each block of places, season and period. Each has its own random stream."""
        make = functools.partial(self._task, int(rng.integers(2**63)))
        return LazyTasks(make, math.prod(self._layout))

    def read(self, file: Path) -> Iterator[NDArray[np.void]]:
        """The results of the tasks, from the file in which they lie end to end."""
        with file.open("rb") as bulk:
            for block, _, _ in np.ndindex(self._layout):
                places = math.prod(shape_of(self._blocks[block][1]))
                yield np.fromfile(bulk, self._blank.dtype, places)

    def dims(self, name: str) -> tuple[str, ...]:
        """The dimensions of a variable."""
        own = self.variables[name].dims.split()
        if self.variables[name].values is not None:
            return tuple(own)
        leading = [dim for dim in own if dim in ("method", "period")]
        season = ["season"] if self.options.seasons else []
        return (*leading, *season, *own[len(leading) :], *self.record.places)

    def attributes(self, name: str) -> dict[str, str]:
        """The attributes of a variable."""
        meaning, units = self.variables[name].meaning, self.variables[name].units
        if units is OWN_UNITS:
            meaning, units = f"{self.record.quantity}: {meaning}", self.record.units
        return {"long_name": meaning, **({"units": units} if units else {})}

    def pieces(self, name: str, results: Results) -> Iterator[Piece]:
        """Each task's part of a variable, and where it goes."""
        dims = self.dims(name)
        for (block, season, period), result in zip(
            np.ndindex(self._layout), results(), strict=True
        ):
            values, places = np.moveaxis(result[name], 0, -1), self._blocks[block][1]
            # What describes the reference comes from the first period, or any other that has it.
            if "period" in dims or period == 0 or (values > 0).any():
                at: dict[str, Any] = {"period": period, "season": season}
                at |= zip(self.record.places, places, strict=True)
                index = tuple(at.get(dim, slice(None)) for dim in dims)
                yield index, values.reshape(values.shape[:-1] + shape_of(places))

    def dataset(self, results: Results, without: Iterable[str] = ()) -> xr.Dataset:
        """Label the results of the tasks, leaving out the variables named in `without`."""
        values = {name: v.values for name, v in self.variables.items() if v.values is not None}
        for name in self.fields:
            if name not in without:
                values[name] = self._gather(name, results)
        warnings = self._warnings(results)
        if self.record.places:
            values["p_adjusted"] = _adjusted(values["p_value"], len(self.record.places))
            values["shifted_adjusted"] = values["p_adjusted"] <= 1 - self.options.level + 1e-12
            warnings += self._too_few_resamples(values["p_value"], values["shifted_adjusted"])
        # What has no dimension at all is an attribute.
        scalars = {name: values.pop(name).item() for name in list(values) if not self.dims(name)}
        return xr.Dataset(
            {name: (self.dims(name), v, self.attributes(name)) for name, v in values.items()},
            self.record.coordinates,
            self._description() | scalars | {"warnings": json.dumps(warnings)},
        )

    def _survey(self) -> tuple[Integers, tuple[float, float] | None]:
        """The year of each reading and the range of the values. Many places are not read yet."""
        wanted = np.isin(self.record.dates.month, self.options.months or MONTHS)
        if self.record.places:
            return self.record.dates.year[wanted], None
        (values,) = self.record.values()
        wanted &= ~np.isnan(values)
        values = values[wanted]
        return self.record.dates.year[wanted], (values.min(), values.max()) if values.size else None

    def _declare(self) -> dict[str, Variable]:
        variables = {
            "method": Variable("method", "method", "", values=list(self.methods)),
            "period": Variable(
                "period", "first and last year", "", values=list(map(str, self.periods))
            ),
            "t": Variable("t", "quantile level", values=self.options.grid),
            **VARIABLES,
            **(ADJUSTED if self.record.places else {}),
        }
        if self.options.seasons:
            names = [season.name for season in self.options.seasons]
            variables["season"] = Variable("season", "months of the season", "", values=names)
        for name in self.methods:
            variables |= METHODS[name].variables(self._settings)
        if taken := sorted(variables.keys() & {*self.record.places, *self.record.coordinates}):
            raise InputError(f"the results have their own {taken[0]!r}; rename that of the series")
        return variables

    def _blank_result(self) -> NDArray[np.void]:
        """What a task gives for one place, with nothing filled in."""
        fields = {name: self.variables[name] for name in self.fields}
        layout = [
            (name, v.dtype, self._shape(dim for dim in v.dims.split() if dim != "period"))
            for name, v in fields.items()
        ]
        blank = np.zeros(1, layout)
        for name, variable in fields.items():
            if variable.dtype == "f8":
                blank[name] = np.nan
        return blank

    def _shape(self, dims: Iterable[str]) -> tuple[int, ...]:
        return tuple(self.record.places.get(dim) or len(self.variables[dim].values) for dim in dims)

    def _task(self, entropy: int, index: int) -> Task:
        block, season, period = map(int, np.unravel_index(index, self._layout))
        return Task(
            values=self.record.values(*self._blocks[block]),
            dates=self.record.dates,
            period=self.periods[period],
            season=self._seasons[season],
            options=self.options,
            methods=self.methods,
            settings=self._settings,
            entropy=entropy,
            blank=self._blank,
            describes_reference=period == 0,
        )

    def _gather(self, name: str, results: Results) -> NDArray[Any]:
        gathered = np.empty(self._shape(self.dims(name)), self.variables[name].dtype)
        for index, values in self.pieces(name, results):
            gathered[index] = values
        if gathered.dtype.kind == "S":
            return np.asarray(np.frompyfunc(bytes.decode, 1, 1)(gathered))
        return gathered

    def _description(self) -> dict[str, Any]:
        options = self.options
        advice = [f"Run the method {TRUSTED!r} for a verdict to trust."]
        if TRUSTED in self.methods:
            advice = [f"Trust {TRUSTED!r}, which {METHODS[TRUSTED].description}."]
        others = (METHODS[name] for name in self.methods if name != TRUSTED)
        advice += [f"The method {method.name!r} {method.description}." for method in others]
        if not options.hours:
            advice.append("The hours of reading are ignored, and only months are balanced.")
        return {
            "quantity": self.record.quantity,
            "reference": str(options.reference),
            "months": json.dumps(options.months),
            "level": options.level,
            "resamples": json.dumps({name: options.resamples_for(name) for name in METHODS}),
            "advice": " ".join(advice),
            "left_out": json.dumps(list(map(str, self._left_out))),
        }

    def _warnings(self, results: Results) -> list[str]:
        """The warnings of each period and season. Over many places, one stands for the rest."""
        warned: dict[str, list[bytes]] = {}
        for (_, at, period), result in zip(np.ndindex(self._layout), results(), strict=True):
            season = self._seasons[at]
            case = str(self.periods[period]) + (f" {season.name}" if season else "")
            if self.record.places:
                warned.setdefault(case, []).extend(filter(None, result["warning"]))
                continue
            texts = [result["warning"][0]]
            if TRUSTED in self.methods:
                reason = result["reason"][0, self.methods.index(TRUSTED)]
                if reason:
                    texts.append(b"there is no verdict: " + reason)
            warned |= {f"in {case}, {text.decode()}": [] for text in texts if text}
        if not self.record.places:
            return list(warned)
        return [
            f"{case} has a warning at {counted(len(texts), 'place')}, in the variable 'warning'. "
            f"The first is: {texts[0].decode()}"
            for case, texts in warned.items()
            if texts
        ]

    def _too_few_resamples(self, p_values: NDArray[Any], survives: NDArray[Any]) -> list[str]:
        """Warn where the adjustment needs a smaller p-value than the resamples can give."""
        messages = []
        for name, p, found in zip(self.methods, p_values, survives, strict=True):
            resamples = self.options.resamples_for(name)
            if lost := int(np.sum((p <= 1 / (resamples + 1)) & ~found)):
                places = np.isfinite(p).reshape(-1, math.prod(self.record.places.values()))
                needed = math.ceil(places.sum(axis=1).max() / (1 - self.options.level))
                messages.append(
                    f"the adjustment for many places hides {counted(lost, 'shift')} with the "
                    f"least p-value that {resamples:,} resamples of {name!r} can give; to find a "
                    f"shift at one place alone, ask for {needed:,} resamples"
                )
        return messages


def _choose_periods(years: Integers, options: ShiftOptions) -> tuple[list[Period], list[Period]]:
    """The periods to compare, and any stubs of decades at the record's ends or around its gaps."""
    names = ", ".join(MONTH_NAMES[month - 1] for month in options.months or ())
    months = f" in {names}" if names else ""
    if not years.size:
        raise InputError(f"the series has no values{months}")
    for role, periods in ("reference", [options.reference]), ("period", options.periods):
        if periods and not any(_extent(years, period)[0] for period in periods):
            raise InputError(
                f"the {role} {periods[0]} has no data{months}; "
                f"the record runs from {years[0]} to {years[-1]}"
            )
    if options.periods:
        return list(options.periods), []
    decades = np.split(years, np.flatnonzero(np.diff(years // 10)) + 1)
    sizes = {Period(int(each[0]), int(each[-1])): each.size for each in decades}
    kept = [decade for decade, size in sizes.items() if size >= _SHORTEST_DECADE]
    if not kept:
        raise InputError(
            f"no decade of the record has {_SHORTEST_DECADE} years with data; name the periods"
        )
    return kept, [decade for decade in sizes if decade not in kept]


def _extent(years: Integers, period: Period) -> tuple[int, int]:
    """How many years, and how many readings, a period has among the sorted years of readings."""
    within = years[slice(*years.searchsorted([period.first, period.last + 1]))]
    return np.unique(within).size, within.size


def _adjusted(p_values: NDArray[np.float64], place_dims: int) -> NDArray[np.float64]:
    """Benjamini and Hochberg's adjustment, over the places that have a p-value."""
    from scipy import stats

    adjusted = p_values.copy()
    for case in np.ndindex(p_values.shape[:-place_dims]):
        if (known := ~np.isnan(p_values[case])).any():
            adjusted[case][known] = stats.false_discovery_control(p_values[case][known])
    return adjusted
