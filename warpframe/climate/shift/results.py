"""Reading the result of a comparison, in memory or in an archive of any release."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from warpframe.climate.shift.methods import TRUSTED
from warpframe.climate.shift.task import NO_SHIFT, NO_VERDICT

EDGES = ("", "_lower", "_upper")


def place_dims(result: xr.Dataset) -> list[str]:
    """The dimensions of the places."""
    return [str(dim) for dim in result["count"].dims if dim not in ("period", "season")]


def units_of(result: xr.Dataset) -> str | None:
    """The units of the data, if the record stated them."""
    units = result["quantile_shift"].attrs.get("units", "1")
    return None if units == "1" else str(units)


def with_verdicts(result: xr.Dataset) -> xr.Dataset:
    """The result with its `verdict`, which release 0.1.0 did not store but worked out like this."""
    if "verdict" in result:
        return result
    gaps, halfwidth = result["warp"] - result["t"], result["halfwidth"]
    higher, lower = gaps.max("t") > halfwidth, gaps.min("t") < -halfwidth
    conditions = [halfwidth.isnull(), result["shifted"] == 0, higher & lower, higher]
    words = np.select(conditions, [NO_VERDICT, NO_SHIFT, "higher and lower", "higher"], "lower")
    return result.assign(verdict=(halfwidth.dims, words))


def judged(result: xr.Dataset) -> xr.Dataset:
    """The result of the method to trust, or failing that of the first."""
    if "method" not in result.dims:
        return result
    methods = result["method"].values.tolist()
    return result.sel({"method": TRUSTED if TRUSTED in methods else methods[0]})


def cases_of(result: xr.Dataset) -> Iterator[tuple[dict[str, str], xr.Dataset]]:
    """The labels and the result of each period and season."""
    dims = [dim for dim in ("period", "season") if dim in result.dims]
    for values in itertools.product(*(result[dim].values.tolist() for dim in dims)):
        labels = dict(zip(dims, values, strict=True))
        yield labels, result.sel(labels)


def shift_at(result: xr.Dataset, level: float, edge: str = "") -> xr.DataArray:
    """The shift of one quantile, or an edge of its band. NaN beyond the grid's inner points."""
    shift, t = result[f"quantile_shift{edge}"].drop_vars("t"), result["t"].values
    inner = np.flatnonzero((t > 0) & (t < 1))
    position = round(np.interp(level, t[inner], inner, np.nan, np.nan), 9)
    if np.isnan(position):
        return shift.isel(t=0) * np.nan
    below, part = int(position), float(position % 1)
    if not part:
        return shift.isel(t=below)
    return (1 - part) * shift.isel(t=below) + part * shift.isel(t=below + 1)
