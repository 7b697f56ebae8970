"""Curves with times of their own, carried onto common points."""

import warnings

import numpy as np
import xarray as xr

from warpframe.errors import InputError, WarpframeWarning
from warpframe.warps.grid import even_grid

RESAMPLE = "give `resample` (--resample) a number of points, to stretch each curve over them"


def resampled(curves: xr.DataArray, size: int) -> xr.DataArray:
    """Curves (path, time) at even points of each one's own interval, by straight lines.

    The coordinate ``own_time`` may give each curve its times. Missing values at a curve's ends
    are padding. The times are kept only if all the curves have the same interval.
    """
    axis, grid = curves.dims[1], even_grid(size)
    all_times = np.broadcast_to(curves.coords.get("own_time", curves[axis]), curves.shape)
    names = curves.coords.get("label", curves[curves.dims[0]]).values.tolist()
    rows, intervals, with_gaps = [], set(), []
    for name, times, values in zip(names, all_times, curves.values, strict=True):
        known = np.flatnonzero(np.isfinite(values))
        if known.size < 2:
            raise InputError(f"curve {name!r} has fewer than 2 values")
        if known.size <= np.ptp(known):
            with_gaps.append(name)
        start, end = times[known[[0, -1]]]
        shares = ((times[known] - start) / (end - start)).astype(float)
        rows.append(np.interp(grid, shares, values[known]))
        intervals.add((start, end))
    if with_gaps:
        message = f"straight lines bridge gaps in {len(with_gaps)} curves, such as {with_gaps[0]!r}"
        warnings.warn(message, WarpframeWarning, stacklevel=4)
    labels = {name: each for name, each in curves.coords.items() if axis not in each.dims}
    labels[axis] = start + (end - start) * grid if len(intervals) == 1 else grid
    return xr.DataArray(np.reshape(rows, (-1, size)), labels, curves.dims, attrs=curves.attrs)
