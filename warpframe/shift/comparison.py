"""A comparison of periods as separate tasks, and their results as one Dataset."""

import functools
import json
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from warpframe.errors import InputError, WarpframeWarning
from warpframe.shift.distributions import Distribution
from warpframe.shift.methods import METHODS, TRUSTED, paper
from warpframe.shift.options import ShiftOptions
from warpframe.shift.periods import Period
from warpframe.shift.record import Record, Sample, as_series
from warpframe.warps.grid import Array

Result: TypeAlias = dict[str, Array]
Key: TypeAlias = tuple[Period, str]

_SHORTEST_DECADE = 3
_EDGES = ("", "_lower", "_upper")
_OWN_UNITS = None

# name: dimensions, meaning, units
_VARIABLES = {
    "method": ("method", "method", ""),
    "period": ("period", "first and last year", ""),
    "t": ("t", "quantile level", "1"),
    "split": ("split", "number of the split sample", "1"),
    "bin": ("bin", "middle of the bin", _OWN_UNITS),
    "warp": ("method period t", "rank in the reference of the period's quantile, rescaled", "1"),
    "halfwidth": ("method period", "half-width of the simultaneous band around the warp", "1"),
    "p_value": ("method period", "p-value of the hypothesis that nothing has changed", "1"),
    "shifted": ("method period", "whether the band leaves the identity", ""),
    "count": ("period", "number of values", "1"),
    "year_count": ("period", "number of years with values", "1"),
    "theta": ("period", "concentration of the warps of the split samples", "1"),
    "period_quantile": ("period t", "quantile of the period", _OWN_UNITS),
    "quantile_shift": ("period t", "quantile of the period less that of the reference", _OWN_UNITS),
    "quantile_shift_lower": ("period t", "lower edge of the band of the shift", _OWN_UNITS),
    "quantile_shift_upper": ("period t", "upper edge of the band of the shift", _OWN_UNITS),
    "reference_quantile": ("t", "quantile of the reference", _OWN_UNITS),
    "reference_histogram": ("bin", "part of the reference's values in the bin", "1"),
    "split_quantile": ("period split t", "quantile of the split sample", _OWN_UNITS),
    "split_histogram": ("period split bin", "part of the split sample's values in the bin", "1"),
}


class Comparison:
    """A record cut into its periods and checked, ready to be resampled."""

    def __init__(self, series: Any, options: ShiftOptions) -> None:
        series = as_series(series)
        record = Record.of(series, options.months)
        self.options = options
        self.quantity = str(series.attrs.get("long_name") or series.name or "value")
        self.units = series.attrs.get("units")
        self.reference = record.sample(options.reference, "reference")
        periods, self.left_out = (options.periods, []) if options.periods else _decades(record)
        self.samples = {period: record.sample(period, "period") for period in periods}
        for sample in self.samples.values():
            _check_overlap(sample, self.reference)
        everything = [self.reference, *self.samples.values()]
        self.warnings = [message for sample in everything for message in record.warnings(sample)]
        spans = np.array([sample.span() for sample in everything])
        self.edges = paper.round_edges(spans.min(), spans.max())

    def warn(self) -> None:
        """Raise each message as a warning."""
        for message in self.warnings:
            warnings.warn(message, WarpframeWarning, stacklevel=3)

    def tasks(self, rng: np.random.Generator) -> dict[Key, Callable[[], Result]]:
        """The work, by period and method. No task's result depends on which others there are."""
        # The quantile shifts take their band from resampled years, whatever the methods.
        names = dict.fromkeys([TRUSTED, *self.options.methods])
        entropy = int(rng.integers(2**63))
        return {
            (period, name): functools.partial(
                _seeded,
                functools.partial(METHODS[name].compare, sample, self.reference, self.options),
                (entropy, *period, list(METHODS).index(name)),
                self.edges,
            )
            for period, sample in self.samples.items()
            for name in names
        }

    def dataset(self, results: Mapping[Key, Result]) -> xr.Dataset:
        """The results of the tasks, labelled."""
        options, samples, reference = self.options, self.samples, self.reference.pooled()

        def gather(method: str, name: str) -> Array:
            return np.stack([results[period, method][name] for period in samples])

        values: dict[str, Any] = {
            "method": list(options.methods),
            "period": list(map(str, samples)),
            "t": options.grid,
            "count": [sample.size for sample in samples.values()],
            "year_count": [len(sample.by_year) for sample in samples.values()],
            "theta": np.full(len(samples), np.nan),
            "reference_quantile": Distribution.of(reference).quantile(options.grid),
        }
        for name in ("warp", "halfwidth", "p_value", "shifted"):
            values[name] = np.stack([gather(method, name) for method in options.methods])
        for name in ("period_quantile", *(f"quantile_shift{edge}" for edge in _EDGES)):
            values[name] = gather(TRUSTED, name)
        if "paper" in options.methods:
            for name in ("theta", "split_quantile", "split_histogram"):
                values[name] = gather("paper", name)
            values["split"] = np.arange(options.splits)
            values["bin"] = (self.edges[:-1] + self.edges[1:]) / 2
            values["reference_histogram"] = paper.histogram(reference, self.edges)
        variables = {
            name: (dims.split(), values[name], self._attributes(meaning, units))
            for name, (dims, meaning, units) in _VARIABLES.items()
            if name in values
        }
        return xr.Dataset(variables, attrs=self._description())

    def _attributes(self, meaning: str, units: str | None) -> dict[str, str]:
        if units is _OWN_UNITS:
            meaning, units = f"{self.quantity}: {meaning}", self.units
        return {"long_name": meaning, **({"units": units} if units else {})}

    def _description(self) -> dict[str, Any]:
        options = self.options
        return {
            "quantity": self.quantity,
            "reference": str(options.reference),
            "reference_count": self.reference.size,
            "reference_year_count": len(self.reference.by_year),
            "months": json.dumps(options.months),
            "level": options.level,
            "resamples": json.dumps({name: options.resamples_for(name) for name in METHODS}),
            "advice": _advice(options.methods),
            "left_out": json.dumps(list(map(str, self.left_out))),
            "warnings": json.dumps(self.warnings),
        }


def _seeded(work: Callable[..., Result], seed: tuple[int, ...], edges: Array) -> Result:
    return work(np.random.default_rng(seed), edges)


def _decades(record: Record) -> tuple[list[Period], list[Period]]:
    """The decades to compare, and the stubs at the ends of the record or around its gaps."""
    decades = record.decades()
    kept = [one for one in decades if len(record.years_in(one)) >= _SHORTEST_DECADE]
    if not kept:
        raise InputError(
            f"no decade of the record has {_SHORTEST_DECADE} years with data; name the periods"
        )
    return kept, [one for one in decades if one not in kept]


def _check_overlap(period: Sample, reference: Sample) -> None:
    (low, high), (least, most) = period.span(), reference.span()
    if low >= most or high <= least:
        raise InputError(
            f"the values of {period.name} ({low:g} to {high:g}) lie wholly "
            f"{'above' if low >= most else 'below'} those of {reference.name} "
            f"({least:g} to {most:g}), so no warp joins them"
        )


def _advice(methods: tuple[str, ...]) -> str:
    lead = f"Trust {TRUSTED!r}."
    if TRUSTED not in methods:
        lead = f"Run the method {TRUSTED!r} for a verdict to trust."
    return " ".join([lead, *(f"{name!r} {METHODS[name].description}." for name in methods)])
