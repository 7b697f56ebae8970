"""The mean of each score in each setting of a study, with its Monte Carlo error."""

import functools
import math
from collections.abc import Iterator
from typing import Any, Literal

import attrs
import numpy as np
import xarray as xr

from warpframe.report.selection import Position, shorten, symbol
from warpframe.warps.blocks import block_rows

Kind = Literal["number", "rate", "curve"]

_STATUS = ("seconds", "failed", "message")
_BLOCK_VALUES = 2**16
_TAIL = 0.025


@attrs.frozen(eq=False)
class ScoreMean:
    """The mean of `count` values of a score, with its s.d. and s.e. A curve has arrays."""

    kind: Kind
    count: Any
    mean: Any
    deviation: Any
    error: Any

    def columns(self, name: str) -> dict[str, Any]:
        """The numbers as `read_summary` names them."""
        by_suffix = {"": self.mean, "_se": self.error, "_sd": self.deviation, "_count": self.count}
        return {name + suffix: value for suffix, value in by_suffix.items()}

    def interval(self) -> tuple[Any, Any]:
        """For a rate, the exact 95% interval; otherwise two standard errors each way.

        With k of n replicates true, the exact (Clopper–Pearson) bounds are the 2.5% quantile of
        Beta(k, n − k + 1) and the 97.5% quantile of Beta(k + 1, n − k).
        """
        from scipy.special import betaincinv

        if self.kind != "rate":
            with np.errstate(invalid="ignore"):
                return self.mean - 2 * self.error, self.mean + 2 * self.error
        true = np.round(self.mean * self.count)
        false = self.count - true
        lower = np.where(true == 0, 0.0, betaincinv(true, false + 1, _TAIL))
        upper = np.where(false == 0, 1.0, betaincinv(true + 1, false, 1 - _TAIL))
        return (lower, upper) if lower.ndim else (float(lower), float(upper))


@attrs.frozen(eq=False)
class SettingResult:
    """What came of one setting. `labels` has its group, as "sampler", and its swept values."""

    group: xr.Dataset
    position: Position
    labels: dict[str, Any]
    failed: int

    def estimate(self, score: str, baseline: Position | None = None) -> ScoreMean:
        """The mean of a score, or of its differences from the setting moved to `baseline`."""
        variable = self.group.variables[score]
        values = variable.isel(self.position)
        if baseline is None:
            return mean_of(values, kind=_kind(variable))
        return mean_of(values, variable.isel(self.position | baseline))

    def cells(self, names: list[str]) -> list[Any]:
        """These of its labels, for a row of a table."""
        labels = map(self.labels.get, names)
        return [shorten(label) if isinstance(label, float) else label for label in labels]

    def title(self, names: list[str]) -> str:
        """These of its labels, in words."""
        words = []
        for name in names:
            if name in self.labels:
                label = shorten(self.labels[name])
                words.append(label if name in ("sampler", "target") else f"{symbol(name)}={label}")
        return ", ".join(words)


def setting_results(archive: xr.DataTree) -> Iterator[SettingResult]:
    """Each setting of each group."""
    for name, node in archive.children.items():
        group = node.to_dataset()
        dims = [str(dim) for dim in group["failed"].dims[:-1]]
        for index in np.ndindex(*group["failed"].shape[:-1]):
            position = dict(zip(dims, index, strict=True))
            labels = {dim: group.variables[dim].values.item(at) for dim, at in position.items()}
            failed = int(group["failed"].variable[index].values.sum())
            yield SettingResult(group, position, {"sampler": name, **labels}, failed)


def score_kinds(group: xr.Dataset) -> dict[str, Kind]:
    """The kind of each score, in the order in which the trial returned them."""
    return {
        str(name): _kind(variable.variable)
        for name, variable in group.data_vars.items()
        if "replicate" in variable.dims and name not in _STATUS
    }


def varying_labels(results: list[SettingResult]) -> list[str]:
    """The names of the labels that tell the settings apart."""
    names = dict.fromkeys(name for each in results for name in each.labels)
    varying = [name for name in names if len({each.labels.get(name) for each in results}) > 1]
    return varying or ["sampler"]


def _kind(score: xr.Variable) -> Kind:
    if score.dims[-1] != "replicate":
        return "curve"
    return "rate" if "flag_values" in score.attrs else "number"


def mean_of(scores: Any, baseline: Any = None, kind: Kind = "number") -> ScoreMean:
    """The mean of `scores`, less a `baseline`, over the replicates in which neither is NaN.

    Replicates are the first axis of both arrays. They are read in blocks, in two passes, since they
    may not fit in memory.
    """
    rows = max(1, _BLOCK_VALUES // math.prod(scores.shape[1:]))
    blocks = list(block_rows(len(scores), rows))

    @functools.lru_cache(maxsize=1)  # most studies have one block, which is then read only once
    def read(at: int) -> tuple[Any, Any]:
        own = np.asarray(scores[blocks[at]], float)
        other = 0.0 if baseline is None else np.asarray(baseline[blocks[at]], float)
        return own - other, ~(np.isnan(own) | np.isnan(other))

    count = total = squares = np.zeros(scores.shape[1:])
    are_truths = scores.ndim > 1  # along a dimension, those are stored as doubles
    with np.errstate(all="ignore"):
        for values, is_counted in map(read, range(len(blocks))):
            count = count + is_counted.sum(axis=0)
            total = total + np.where(is_counted, values, 0).sum(axis=0)
            are_truths = are_truths and np.isin(values[is_counted], (0, 1)).all()
        mean = total / count
        for values, is_counted in map(read, range(len(blocks))):
            squares = squares + np.where(is_counted, (values - mean) ** 2, 0).sum(axis=0)
        variance = np.where(count > 1, squares / (count - 1), np.nan)
        deviation, error = np.sqrt(variance), np.sqrt(variance / count)
    if scores.ndim > 1:
        is_rate = are_truths and 0 < total.sum() < count.sum()  # all zeros could be anything
        return ScoreMean("rate" if is_rate else "curve", count, mean, deviation, error)
    return ScoreMean(kind, int(count), float(mean), float(deviation), float(error))
