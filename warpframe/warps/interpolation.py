"""Interpolating many series at once, each at its own points.

Every function takes `knots` (n) that increase from 0 to 1, `values` (..., n) at those knots and
`points` (..., m) in [0, 1]. The leading axes broadcast, and the result has the shape (..., m).
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from warpframe.warps.grid import Array

Values: TypeAlias = NDArray[Any]
Indices: TypeAlias = NDArray[np.intp]

BLOCK = 16_384
"""Numbers handled at a time, so that the temporaries stay in the cache."""

NEAR = 8 * np.finfo(float).eps
"""A point this close to a knot, relative to its size, missed it by rounding alone."""


def linear(knots: Array, values: Values, points: Array) -> Values:
    """Straight lines between the values. A missing value spoils only the two cells around it."""
    if not np.isfinite(values).all():
        return _around_gaps(linear, knots, values, points, np.where(np.isfinite(values), values, 0))

    def line(flat: Values, at: Indices, cell: Indices, share: Array) -> Values:
        lower = flat[at]
        result: Values = lower + share * (flat.take(at + 1, mode="clip") - lower)
        return result

    return _in_blocks(line, knots, values, points)


def nearest(knots: Array, values: Values, points: Array) -> Values:
    """The value at the nearest knot, the earlier one at a tie. The values may be of any type."""
    return _in_blocks(lambda flat, at, _, share: flat[at + (share > 0.5)], knots, values, points)


def cubic(knots: Array, values: Values, points: Array) -> Values:
    """The not-a-knot cubic spline through the values that are present."""
    from scipy.interpolate import CubicSpline

    if not np.isfinite(values).all():
        return _around_gaps(cubic, knots, values, points, _bridged(knots, values))
    slopes, widths = np.empty(values.shape, np.result_type(values, float)), _widths(knots)
    series = _rows(values)
    for block in blocks(*series.shape):
        _rows(slopes)[block] = CubicSpline(knots, series[block], axis=1)(knots, 1)

    def hermite(flat: Values, at: Indices, cell: Indices, share: Array) -> Values:
        lower, width = flat[at], widths[cell]
        rise = flat.take(at + 1, mode="clip") - lower
        early = slopes.take(at) * width - rise
        late = slopes.take(at + 1, mode="clip") * width - rise
        result: Values = lower + share * (rise + (1 - share) * (early - share * (early + late)))
        return result

    return _in_blocks(hermite, knots, values, points)


METHODS = {"linear": linear, "cubic": cubic, "nearest": nearest}


def locate(knots: Array) -> Callable[[Array], Indices]:
    """A function that gives, for each point, the position of the last knot at or before it."""
    cells = knots.size - 1
    if np.abs(knots * cells - np.arange(knots.size)).max() > 0.25:
        return lambda points: np.searchsorted(knots, points, side="right") - 1

    def on_even_knots(points: Array) -> Indices:
        cell = (points * cells + 0.5).astype(np.intp)
        cell -= knots[cell] > points
        return cell

    return on_even_knots


def blocks(rows: int, length: int) -> Iterator[slice]:
    """Slices that cover `rows` rows of `length` numbers, a cache-sized block at a time."""
    step = max(1, BLOCK // length)
    return (slice(start, start + step) for start in range(0, rows, step))


def _widths(knots: Array) -> Array:
    """The width of the cell after each knot. The last knot gets one too, so that 1 is exact."""
    return np.append(np.diff(knots), 1.0)


def _row_numbers(array: Values) -> Indices:
    return np.arange(math.prod(array.shape[:-1])).reshape(array.shape[:-1])


def _rows(array: Values) -> Values:
    return array.reshape(-1, array.shape[-1])


def _in_blocks(
    evaluate: Callable[[Values, Indices, Indices, Array], Values],
    knots: Array,
    values: Values,
    points: Array,
) -> Values:
    """Call `evaluate` with all the values, and each point's place in them, cell and share of it."""
    of_values, of_points = np.broadcast_arrays(_row_numbers(values), _row_numbers(points))
    result = np.empty((*of_values.shape, points.shape[-1]), dtype=values.dtype)
    of_values, of_points = of_values.ravel(), of_points.ravel()
    flat, points, out = values.ravel(), _rows(points), _rows(result)
    find, widths = locate(knots), _widths(knots)
    for block in blocks(*out.shape):
        some = points[of_points[block]] if len(points) > 1 else points
        cell = find(some)
        share = (some - knots[cell]) / widths[cell]
        out[block] = evaluate(flat, cell + knots.size * of_values[block, None], cell, share)
    return result


def _around_gaps(
    method: Callable[[Array, Values, Array], Values],
    knots: Array,
    values: Values,
    points: Array,
    filled: Values,
) -> Values:
    """Interpolate the filled values, then blank each point that leans on a missing one."""

    def leans(missing: Values, at: Indices, cell: Indices, share: Array) -> Values:
        slack = NEAR * knots.take(cell + 1, mode="clip") / widths[cell]
        after = missing.take(at + 1, mode="clip")
        result: Values = (missing[at] & (share < 1 - slack)) | (after & (share > slack))
        return result

    widths = _widths(knots)
    result = method(knots, filled, points)
    result[_in_blocks(leans, knots, ~np.isfinite(values), points)] = np.nan
    return result


def _bridged(knots: Array, values: Values) -> Values:
    """A copy with each gap filled by the spline through the rest of its series."""
    from scipy.interpolate import CubicSpline

    filled = np.array(values, order="C")
    for series in _rows(filled):
        present = np.isfinite(series)
        if present.sum() < 2:
            series[:] = series[present].sum()
        elif not present.all():
            series[~present] = CubicSpline(knots[present], series[present])(knots[~present])
    return filled
