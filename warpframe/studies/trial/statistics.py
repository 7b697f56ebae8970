"""The mean of each score in each setting of a trial study, with its Monte Carlo error."""

from collections.abc import Iterator
from typing import Any, Literal

import attrs
import numpy as np
import xarray as xr

from warpframe.report.selection import shorten, symbol
from warpframe.warps.blocks import block_rows

Kind = Literal["number", "rate", "curve"]

_STATUS = ("seconds", "failed", "message")
_BLOCK_VALUES = 2**16
_TAIL = 0.025


@attrs.frozen(eq=False)
class ScoreMean:
    """The mean of `count` values of a score, and its standard error. A curve has arrays."""

    kind: Kind
    count: Any
    mean: Any
    error: Any

    def interval(self) -> tuple[Any, Any]:
        """For a rate, the exact 95% interval; otherwise two standard errors each way.

        With k of n replicates true, the exact (Clopper–Pearson) bounds are the 2.5% quantile of
        Beta(k, n − k + 1) and the 97.5% quantile of Beta(k + 1, n − k).
        """
        from scipy.special import betaincinv

        if self.kind != "rate" or not self.count:
            with np.errstate(invalid="ignore"):
                return self.mean - 2 * self.error, self.mean + 2 * self.error
        true = round(self.mean * self.count)
        false = self.count - true
        lower = betaincinv(true, false + 1, _TAIL) if true else 0.0
        upper = betaincinv(true + 1, false, 1 - _TAIL) if false else 1.0
        return float(lower), float(upper)


@attrs.frozen(eq=False)
class SettingResult:
    """What came of one setting. `labels` has its group, as "sampler", and its swept values."""

    group: xr.Dataset
    position: dict[str, int]
    labels: dict[str, Any]
    failed: int

    def estimate(self, score: str) -> ScoreMean:
        """The mean of a score over the replicates in which it is not NaN."""
        return _estimate(self.group[score].variable.isel(self.position))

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
    if "t" in score.dims:
        return "curve"
    return "rate" if "flag_values" in score.attrs else "number"


def _estimate(score: xr.Variable) -> ScoreMean:
    """Take two passes over the replicates, in blocks, since they may not fit in memory."""
    rows = max(1, _BLOCK_VALUES // score.sizes.get("t", 1))
    blocks = list(block_rows(len(score), rows))
    count = total = squares = np.zeros(score.shape[1:])
    with np.errstate(all="ignore"):
        for block in blocks:
            values = score[block].values.astype(float)
            count = count + (~np.isnan(values)).sum(axis=0)
            total = total + np.nansum(values, axis=0)
        mean = total / count
        for block in blocks:
            squares = squares + np.nansum((score[block].values - mean) ** 2, axis=0)
        has_error = (count > 1) & np.isfinite(mean)
        error = np.where(has_error, np.sqrt(squares / (count - 1) / count), np.nan)
    if _kind(score) == "curve":
        return ScoreMean("curve", count, mean, error)
    return ScoreMean(_kind(score), int(count), float(mean), float(error))
