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
from warpframe.archive.writing import Group
from warpframe.errors import InputError, WarpframeWarning
from warpframe.experiment.execution.runner import Job, Runner
from warpframe.experiment.study import Plan, Study, stream
from warpframe.files import digest
from warpframe.report.page import Picture, Section, SummaryTable
from warpframe.sampling.plugins import Plugin
from warpframe.sampling.registry import sampler_class
from warpframe.shift.comparison import Comparison
from warpframe.shift.figures import shift_figures
from warpframe.shift.methods import METHODS
from warpframe.shift.options import ShiftOptions
from warpframe.shift.series.options import ReadOptions
from warpframe.shift.series.read_series import describe_reading, read_series
from warpframe.shift.series.sources import find_files
from warpframe.shift.synthetic import Synthetic, declare_synthetic
from warpframe.shift.table import shift_table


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
        super().__attrs_post_init__()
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
        return super().identity() | {"files": self._digests(), "obtain": None}

    def code_used(self) -> list[type | Plugin]:
        return [sampler_class(a) for name in self.methods for a in METHODS[name].algorithms]

    def plan(self) -> Plan:
        # A synthetic record has the same size whatever the seed.
        comparison = self._compare(seed=0)
        rows = [[str(p), len(s.by_year), s.size] for p, s in comparison.samples.items()]
        curves = len(self.methods) + 4 + self.splits * ("paper" in self.methods)
        size = 8 * len(rows) * curves * (self.grid.size + comparison.edges.size)
        return Plan(["period", "years", "values"], rows, size)

    def run(self, runner: Runner, seed: int) -> dict[str, Group]:
        comparison = self._compare(seed)
        comparison.warn()
        tasks = comparison.tasks(stream(seed, "resamples"))
        jobs = [Job(f"{period}, {method}", [task]) for (period, method), task in tasks.items()]
        results = dict(zip(tasks, runner.run("periods", jobs), strict=True))
        dataset = comparison.dataset(results).assign_attrs(self._provenance(comparison))
        return {"shift": Group(_storable(dataset))}

    @staticmethod
    def summary(archive: xr.DataTree) -> SummaryTable:
        return shift_table(archive["shift"].to_dataset())

    @staticmethod
    def sections(archive: xr.DataTree) -> Iterator[Section]:
        for stem, caption, figure in shift_figures(archive["shift"].to_dataset()):
            picture = Picture(stem, caption, functools.partial(lambda drawn: drawn, figure))
            yield Section(stem.removeprefix("shift-").capitalize(), [caption], [picture])

    def _compare(self, seed: int) -> Comparison:
        if self.synthetic is None:
            return self._reading().comparison
        series = self.synthetic.series(stream(seed, "record"))
        return Comparison(series, ShiftOptions(**self._keys_of(ShiftOptions)))

    def _reading(self) -> _Reading:
        """The record as the files now hold it. It is read again only if they have changed."""
        if (contents := self._digests()) not in self._latest:
            self._latest.clear()
            self._latest[contents] = self._read()
        return self._latest[contents]

    def _read(self) -> _Reading:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", WarpframeWarning)
            series = read_series(self._find_files(), **self._keys_of(ReadOptions))
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        messages = [str(w.message) for w in caught if w.category is WarpframeWarning]
        scaled = series
        if self.scale != 1:
            scaled = series.assign_attrs(long_name=f"{series.attrs['long_name']} x {self.scale:g}")
        return _Reading(
            series, messages, Comparison(scaled, ShiftOptions(**self._keys_of(ShiftOptions)))
        )

    def _digests(self) -> tuple[str, ...]:
        return tuple(map(digest, self._find_files()))

    def _provenance(self, comparison: Comparison) -> dict[str, Any]:
        if self.synthetic:
            return {"record": self.synthetic.account()}
        series, messages, _ = self._reading()
        return {
            "record": describe_reading(series),
            "warnings": json.dumps([*messages, *comparison.warnings], ensure_ascii=False),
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
    """`dataset` as the CF conventions want it: the verdict as a flag, and units on every number."""
    flags = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "not_shifted shifted"}
    shifted = dataset["shifted"]
    dataset["shifted"] = (shifted.dims, shifted.values.astype(np.int8), shifted.attrs | flags)
    for variable in dataset.variables.values():
        if variable.dtype.kind == "f":
            variable.attrs.setdefault("units", "1")
    return dataset
