"""Exchanging warps and signals with scikit-fda and fdasrsf, neither of which is required.

In both directions a time axis called ``t`` means warps, which are checked and rescaled, and any
other name means signals, whose values pass unchanged.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from warpframe.errors import InputError, WarpframeError, located
from warpframe.signals.apply import signals_of_fdata, time_dimension, unit_times, with_times
from warpframe.warps.ensemble import ROUNDING, as_warps, find_flaw, label_paths
from warpframe.warps.grid import Array, GridLike, make_grid
from warpframe.warps.operands import Operand, closed, grid_of, read_operands, warps_of_fdata


def to_fdatagrid(
    data: Operand,
    dim: Hashable | None = None,
    *,
    grid: GridLike | None = None,
    interval: tuple[float, float] | None = None,
) -> Any:
    """Warps or signals as scikit-fda's ``FDataGrid``.

    Parameters
    ----------
    data : DataArray, array_like, Target or function
        Warps, or labelled signals. A dimension beside ``path`` and time holds their channels.
    dim : str, optional
        The time axis: by default ``time``, ``t`` or the only dimension. ``t`` means warps.
    grid : int or array_like, optional
        The grid of plain warps, which is even by default.
    interval : (float, float), optional
        Make the warps map this interval onto itself, to compose with curves that lie on it.

    Returns
    -------
    skfda.FDataGrid

    Examples
    --------
    >>> to_fdatagrid([0, 0.25, 1], interval=(10, 30)).data_matrix.ravel()
    array([10., 15., 30.])
    """
    try:
        from skfda import FDataGrid
    except (ImportError, TypeError) as error:  # TypeError is how a newer multimethod breaks it
        raise WarpframeError(
            f"scikit-fda cannot be imported ({error}). "
            f"Install it with: pip install scikit-fda 'multimethod<2.1'"
        ) from error
    values, times, are_warps = _export(data, dim, grid, channels=True)
    if interval is not None:
        ends = np.asarray(interval, dtype=float)
        if not are_warps:
            raise InputError("`interval` is for warps; signals keep their own times")
        if ends.shape != (2,) or not -np.inf < ends[0] < ends[1] < np.inf:
            raise InputError(f"interval must be (start, end) with start < end, got {interval!r}")
        values, times = (np.interp(unit, [0, 1], ends) for unit in (values, times))
    return FDataGrid(values, times)


def from_fdatagrid(data: Any, dim: Hashable = "t") -> xr.DataArray:
    """Warps or signals from scikit-fda's ``FDataGrid``.

    Parameters
    ----------
    data : skfda.FDataGrid
        Functions of one variable. Warps map their ``domain_range`` onto itself.
    dim : str
        The name for the time axis. ``t`` reads warps, and carries them onto [0, 1]. Any other
        name reads signals, with a dimension ``channel`` if they have several.

    Returns
    -------
    DataArray

    Examples
    --------
    >>> from_fdatagrid(to_fdatagrid([0, 0.25, 1], interval=(10, 30))).values
    array([[0.  , 0.25, 1.  ]])
    """
    return warps_of_fdata(data) if dim == "t" else signals_of_fdata(data, dim)


def to_fdasrsf(
    data: Operand, dim: Hashable | None = None, *, grid: GridLike | None = None
) -> tuple[Array, Array]:
    """Warps or signals as fdasrsf takes them: an array (time, paths), and its times.

    Parameters
    ----------
    data : DataArray, array_like, Target or function
        Warps, or labelled signals.
    dim : str, optional
        The time axis: by default ``time``, ``t`` or the only dimension. ``t`` means warps.
    grid : int or array_like, optional
        The grid of plain warps, which is even by default.

    Returns
    -------
    values, times : ndarray
        The arguments of ``fdasrsf.fdawarp``. Dates become fractions of their span.

    Examples
    --------
    >>> values, times = to_fdasrsf([[0, 0.25, 1], [0, 0.75, 1]])
    >>> values.shape, times
    ((3, 2), array([0. , 0.5, 1. ]))
    """
    values, times, _ = _export(data, dim, grid, channels=False)
    return np.ascontiguousarray(values.T), times


def from_fdasrsf(
    values: ArrayLike, times: ArrayLike | None = None, dim: Hashable = "t"
) -> xr.DataArray:
    """Warps or signals from one of fdasrsf's (time, paths) arrays.

    Parameters
    ----------
    values : array_like
        One function in each column. fdasrsf's warps run from 0 to 1 whatever the times.
    times : array_like, optional
        The time of each row, on any interval. Even by default.
    dim : str
        The name for the time axis. ``t`` reads warps, and any other name reads signals.

    Returns
    -------
    DataArray

    See Also
    --------
    invert : Needed for the ``gam`` of ``fdawarp``, which holds the inverses of our warps.

    Examples
    --------
    >>> from_fdasrsf([[0, 0], [0.25, 0.75], [1, 1]], [10, 20, 30]).sel(t=0.5).values
    array([0.25, 0.75])
    """
    try:
        columns = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"values must be an array of numbers: {error}") from None
    if columns.ndim not in (1, 2):
        raise InputError(f"values must have the shape (time, paths), got {columns.shape}")
    rows = np.atleast_2d(columns.T)
    series = xr.DataArray(rows, dims=("path", dim), coords={"path": np.arange(len(rows))})
    with located("values"):
        if times is not None:
            series = with_times(series, dim, times)
        if dim != "t":
            return series
        try:
            return as_warps(label_paths(rows, unit_times(series, dim)))
        except InputError:
            has_rows = columns.ndim == 2 and columns.shape[1] > 1
            if has_rows and find_flaw(columns, make_grid(columns.shape[1]), ROUNDING) is None:
                raise InputError(
                    "the array looks transposed: give it as (time, paths), one warp in each column"
                ) from None
            raise


def _export(
    data: Operand, dim: Hashable | None, grid: GridLike | None, *, channels: bool
) -> tuple[Array, Array, bool]:
    """Values (path, time) or (path, time, channel), their times, and whether they are warps."""
    if isinstance(data, xr.DataArray):
        dim = time_dimension(data, dim)
    if isinstance(data, xr.DataArray) and dim != "t":
        if grid is not None:
            raise InputError("`grid` is for warps; signals keep their own times")
        times = unit_times(data, dim)
        if dim in data.coords and data[dim].dtype.kind in "iuf":
            times = data[dim].values.astype(float)
        return _by_path(data, dim, channels=channels), times, False
    if dim not in (None, "t"):
        raise InputError(f"a plain array is read as warps; label a signal over {dim!r} first")
    (warps,) = read_operands(grid, data=data)
    values, times = closed(_by_path(warps, "t", channels=False), grid_of(warps))
    return values, times, True


def _by_path(data: xr.DataArray, dim: Hashable, *, channels: bool) -> Array:
    others = [name for name in data.dims if name != dim]
    if len(others) <= 1:
        return np.array(data.transpose(..., dim).values, dtype=float, ndmin=2)
    if channels and len(others) == 2 and "path" in others:
        return np.array(data.transpose("path", dim, ...).values, dtype=float)
    raise InputError(
        f"there is room for one dimension beside {dim!r}, got {tuple(others)}; "
        f"choose among them with .sel, or join them with .stack"
    )
