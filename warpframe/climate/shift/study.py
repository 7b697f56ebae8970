"""The study that compares the periods of a dated record."""

import functools
import json
import os
import shlex
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import attrs
import numpy as np
import xarray as xr

from warpframe import parameters
from warpframe.archive.writing import Group, Streamed
from warpframe.climate.records.account import describe_reading
from warpframe.climate.records.options import ReadOptions
from warpframe.climate.records.read_series import open_series
from warpframe.climate.records.sources import find_files
from warpframe.climate.shift.comparison import Comparison
from warpframe.climate.shift.figures import shift_sections
from warpframe.climate.shift.methods import METHODS
from warpframe.climate.shift.options import ShiftOptions
from warpframe.climate.shift.synthetic import Synthetic, declare_synthetic
from warpframe.climate.shift.table import shift_records, shift_table
from warpframe.errors import ArchivedWarning, InputError, WarpframeWarning
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.execution.jobs import Job
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.study import Plan, Study, stream
from warpframe.files import digest
from warpframe.registry.lookup import sampler_class
from warpframe.registry.plugins import Plugin
from warpframe.report.page import Section, SummaryTable

# Keys that older archives lack count only when they are used, so that those stay up to date.
_ADDED_KEYS = {"seasons": None, "where": None, "hours": True, "replace": None}
_LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
_LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
_AXES = {"lat": _LATITUDE, "latitude": _LATITUDE, "lon": _LONGITUDE, "longitude": _LONGITUDE}


class _Reading(NamedTuple):
    """A record, the reader's warnings, which the archive keeps too, and its periods."""

    series: xr.DataArray
    warnings: list[str]
    comparison: Comparison


def _paths(given: Any) -> tuple[Path, ...]:
    listed = [given] if isinstance(given, str | os.PathLike) else list(given)
    if not listed or "" in listed or isinstance(given, Mapping):
        raise ValueError(given)
    return tuple(Path(entry).expanduser() for entry in listed)


@attrs.frozen(kw_only=True, eq=False, slots=False)
class ShiftStudy(ShiftOptions, ReadOptions, Study):
    """`compare_periods` on files, or on a synthetic record.

    Its keys are the keywords of `compare_periods` and of `read_series`, and those below. `obtain`
    tells a user who lacks the files how to get them; in it, ``{folder}`` is where they belong.
    """

    files: tuple[Path, ...] | None = parameters.checked(
        _paths, "a file, a folder or a pattern, or a list of them", None
    )
    obtain: str | None = parameters.text(None)
    synthetic: Synthetic | None = parameters.checked(declare_synthetic, "a table", None)
    _latest: dict[tuple[str, ...], _Reading] = attrs.field(init=False, factory=dict, repr=False)

    def __attrs_post_init__(self) -> None:
        self._methods()
        if (self.files is None) == (self.synthetic is None):
            raise InputError("give the record either as the key 'files' or as a [synthetic] table")
        if self.synthetic and ReadOptions(**self._keys_of(ReadOptions)) != ReadOptions():
            raise InputError("a synthetic record takes no keys for reading files, such as 'value'")

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], folder: Path) -> Self:
        study = super().from_keys(keys, folder)
        if study.files is None:
            return study
        study = attrs.evolve(study, files=tuple(folder / entry for entry in study.files))
        study._find_files()
        return study

    def identity(self) -> Any:
        keys = super().identity() | {"files": self._digests(), "obtain": None}
        for name, default in _ADDED_KEYS.items():
            if keys[name] == default:
                del keys[name]
        return keys | {"methods": self._methods()}

    def code_used(self) -> list[type | Plugin]:
        return [sampler_class(a) for name in self._methods() for a in METHODS[name].algorithms]

    def plan(self) -> Plan:
        # A synthetic record has the same size whatever the seed.
        comparison = self._compare(seed=0)
        return Plan(["period", "years", "values"], comparison.plan, comparison.size)

    def run(self, runner: Runner, seed: int, inputs: Inputs) -> dict[str, Group]:
        comparison = self._compare(seed)
        tasks = comparison.tasks(stream(seed, "resamples"))
        job = Job("comparing", tasks, key=inputs.key({}, self.identity()))
        runner.run("periods", [job])
        results = functools.partial(comparison.read, runner.checkpoint(job).bulk_file)
        # Over many places only the p-values are held in memory, to be adjusted.
        large = [
            name for name in comparison.fields if comparison.record.places and name != "p_value"
        ]
        dataset = comparison.dataset(results, without=large)
        dataset.attrs |= self._provenance(json.loads(dataset.attrs["warnings"]))
        for message in json.loads(dataset.attrs["warnings"]):
            warnings.warn(message, ArchivedWarning, stacklevel=4)
        streamed = []
        for name in large:
            dtype, about = _stored(comparison.variables[name].dtype, comparison.attributes(name))
            pieces = comparison.pieces(name, results)
            streamed.append(Streamed(name, comparison.dims(name), dtype, about, pieces))
        return {"shift": Group(_storable(dataset), streamed)}

    @staticmethod
    def summary(archive: xr.DataTree) -> SummaryTable:
        return shift_table(archive["shift"].to_dataset())

    @staticmethod
    def sections(archive: xr.DataTree) -> Iterator[Section]:
        return shift_sections(archive["shift"].to_dataset())

    @classmethod
    def summary_rows(cls, archive: xr.DataTree) -> list[dict[str, Any]]:
        return shift_records(archive["shift"].to_dataset())

    def _methods(self) -> tuple[str, ...]:
        return self.methods_for(many_places=self.every_station or len(self.values) > 1)

    def _comparison(self, series: xr.DataArray) -> Comparison:
        keys = self._keys_of(ShiftOptions)
        keys["methods"] = self._methods()
        return Comparison(series, ShiftOptions(**keys), streams_places=True)

    def _compare(self, seed: int) -> Comparison:
        if self.synthetic is None:
            return self._reading().comparison
        return self._comparison(self.synthetic.series(stream(seed, "record")))

    def _reading(self) -> _Reading:
        """The record as the files now hold it. It is read again only if they have changed."""
        if (contents := self._digests()) not in self._latest:
            self._latest.clear()
            self._latest[contents] = self._read()
        return self._latest[contents]

    def _read(self) -> _Reading:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", WarpframeWarning)
            series = open_series(self._find_files(), ReadOptions(**self._keys_of(ReadOptions)))
        scaled = series
        if self.scale != 1:
            scaled = series.assign_attrs(long_name=f"{series.attrs['long_name']} x {self.scale:g}")
        messages = [str(w.message) for w in caught if w.category is WarpframeWarning]
        try:
            reading = _Reading(series, messages, self._comparison(scaled))
            # The run raises the reader's warnings. If no run follows, they may explain the error.
            caught = [w for w in caught if w.category is not WarpframeWarning]
        finally:
            for warning in caught:
                warnings.warn(warning.message, stacklevel=1)
        return reading

    def _digests(self) -> tuple[str, ...]:
        return tuple(map(digest, self._find_files()))

    def _provenance(self, of_comparison: list[str]) -> dict[str, Any]:
        if self.synthetic:
            return {"record": self.synthetic.account()}
        series, messages, _ = self._reading()
        return {
            "record": describe_reading(series),
            "warnings": json.dumps([*messages, *of_comparison], ensure_ascii=False),
            **{name: series.attrs[name] for name in ("sources", "rows_read", "rows_dropped")},
        }

    def _find_files(self) -> list[Path]:
        for entry in self.files or ():
            try:
                find_files(entry)
            except InputError as error:
                if self.obtain is None:
                    raise
                folder = entry.parent if entry.suffix or "*" in entry.name else entry
                advice = self.obtain.replace("{folder}", shlex.quote(os.path.normpath(folder)))
                raise InputError(f"{error}. To get the data:\n  {advice}") from None
        return find_files(self.files) if self.files else []

    def _keys_of(self, part: type) -> dict[str, Any]:
        return {name: getattr(self, name) for name in parameters.parameters_of(part)}


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """`dataset` as the CF conventions want it."""
    variables = {}
    for name, variable in dataset.variables.items():
        about = {"long_name": name} | _AXES.get(str(name).casefold(), {}) | variable.attrs
        dtype, about = _stored(variable.dtype, about)
        variables[name] = variable.dims, variable.values.astype(dtype, copy=False), about
    return xr.Dataset(variables, attrs=dataset.attrs).set_coords(dataset.coords)


def _stored(dtype: Any, attributes: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """A type and attributes for CF: true or false as a flag, and units on every number."""
    if np.dtype(dtype).kind == "b":
        flags = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "not_shifted shifted"}
        return "i1", {**attributes, **flags}
    if np.dtype(dtype).kind in "fiu":
        return dtype, {"units": "1", **attributes}
    return dtype, dict(attributes)
