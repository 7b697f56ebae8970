"""Warps from the times at which each curve shows its landmarks."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from warpframe.curves.table_columns import names_curves, read_table
from warpframe.errors import InputError, choose, located
from warpframe.warps.ensemble import is_ragged, label_paths, mend_rounding
from warpframe.warps.grid import DEFAULT_GRID, Array, GridLike, make_grid


def from_landmarks(
    times: Any,
    interval: tuple[float, float] = (0.0, 1.0),
    *,
    grid: GridLike = DEFAULT_GRID,
    method: str = "cubic",
    reference: ArrayLike | None = None,
) -> xr.DataArray:
    """Make the warps that carry each curve's landmarks to common times.

    Parameters
    ----------
    times : array_like, DataFrame or path
        The landmarks' times, with a row for each curve, in increasing order. A plain list gives
        one landmark for each curve. A column of labels, such as ``curve`` or ``id``, is left out.
    interval : (float, float)
        The times at which the curves start and end.
    grid : int or array_like
        A number of evenly spaced points, or increasing points within [0, 1].
    method : {"cubic", "linear"}
        Whether the warps are smooth, or straight between the landmarks.
    reference : array_like, optional
        The times of the landmarks in the template. By default they are the mean times.

    Returns
    -------
    DataArray
        ``warp`` (path, t), with curve ≈ template∘warp.

    See Also
    --------
    register_curves : Estimate warps from the curves themselves.
    pin : Draw random warps that hold some points fixed.

    Notes
    -----
    With the interval rescaled to [0, 1], warp i passes through (0, 0), (1, 1) and each (τᵢⱼ, τⱼ),
    where τᵢⱼ is landmark j of curve i and τⱼ is its reference. A smooth warp is a piecewise cubic
    with a continuous, positive slope. At a landmark the slope is that of SciPy's
    ``PchipInterpolator``, and at the two ends the second derivative is 0.

    References
    ----------
    The function ``landmarkreg`` of the R package fda also takes the mean times as the reference.
    SciPy's manual credits the slopes to Fritsch and Butland (1984).

    Examples
    --------
    >>> import warpframe as wf
    >>> wf.from_landmarks([[100], [300]], (0, 400), grid=5, method="linear").values.round(2)
    array([[0.  , 0.5 , 0.67, 0.83, 1.  ],
           [0.  , 0.17, 0.33, 0.5 , 1.  ]])
    """
    join = _smooth_warp if choose("method", method, ("cubic", "linear")) == "cubic" else np.interp
    points = make_grid(grid)
    with located("interval"):
        ends = _numbers(interval)
        if ends.shape != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
            raise InputError(f"give (start, end) with start < end, got {interval!r}")
    with located(times if isinstance(times, str | os.PathLike) else "times"):
        knots = _knots(_landmark_table(times), *ends)
    levels = knots.mean(axis=0)
    if reference is not None:
        with located("reference"):
            (levels,) = _knots(_numbers(reference).reshape(1, -1), *ends)
            if levels.size != knots.shape[1]:
                raise InputError(f"give one time for each of the {knots.shape[1] - 2} landmarks")
    warps = np.array([join(points, own, levels) for own in knots])
    return label_paths(mend_rounding(warps, points), points)


def _landmark_table(times: Any) -> Array:
    if isinstance(times, str | os.PathLike):
        times = read_table(Path(times).expanduser())
    if isinstance(times, pd.DataFrame):
        is_label = np.array([_holds_labels(column) for _, column in times.items()])
        has_header = any(name != "" for name in times.columns)
        if has_header and times.columns[0] in ("", "Unnamed: 0"):
            is_label[0] = True  # the numbers of the rows
        times = times.loc[:, ~is_label]
    elif isinstance(times, xr.DataArray) and "landmark" in times.dims:
        times = times.transpose(..., "landmark")
    table = _numbers(times)
    if table.ndim not in (1, 2) or not table.size:
        raise InputError(f"give an array (curve, landmark), not one of the shape {table.shape}")
    return table.reshape(len(table), -1)


def _holds_labels(column: "pd.Series[Any]") -> bool:
    is_text = column.dtype.kind == "O" and pd.to_numeric(column, errors="coerce").isna().all()
    return bool(is_text or names_curves(column.name))


def _numbers(given: Any) -> Array:
    if is_ragged(given):
        raise InputError("every curve needs the same number of landmarks")
    try:
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the values must be numbers: {error}") from None


def _knots(table: Array, start: float, end: float) -> Array:
    """The landmarks on [0, 1], between a column of zeros and one of ones."""
    is_an_end = (table == start).all(axis=0) | (table == end).all(axis=0)
    inner = (table[:, ~is_an_end] - start) / (end - start)
    knots = np.pad(inner, [(0, 0), (1, 1)], constant_values=[(0, 0), (0, 1)])
    rises = (np.diff(knots) > 0).all(axis=1)
    if not rises.all():
        row = rises.argmin()
        raise InputError(
            f"row {row} has the landmarks {table[row].tolist()}, but they must all be present, "
            f"increase, and lie inside the interval ({start:g}, {end:g})"
        )
    return knots


def _smooth_warp(points: Array, knots: Array, levels: Array) -> Array:
    from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

    slopes = PchipInterpolator(knots, levels)(knots, 1)
    # SciPy's own slope at an end can be 0, and the inverse would then be infinitely steep.
    secants = np.diff(levels) / np.diff(knots)
    slopes[[0, -1]] = (3 * secants[[0, -1]] - slopes[[1, -2]]) / 2
    return np.asarray(CubicHermiteSpline(knots, levels, slopes)(points))
