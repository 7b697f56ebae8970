"""How the distribution of a dated record has shifted from one period to another."""

import json
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import xarray as xr

from warpframe.climate.shift.comparison import Comparison
from warpframe.climate.shift.options import ShiftOptions
from warpframe.errors import WarpframeWarning
from warpframe.experiment.execution.jobs import BULK
from warpframe.global_state import on_one_thread
from warpframe.sampling.sampler import RngLike, make_rng
from warpframe.warps.grid import DEFAULT_GRID, GridLike


def compare_periods(
    series: Any,
    periods: Iterable[Sequence[int] | str] | None = None,
    *,
    reference: Sequence[int] | str,
    methods: str | Iterable[str] | None = None,
    months: int | str | Iterable[int | str] | None = None,
    seasons: str | Iterable[str] | None = None,
    hours: bool = True,
    level: float = 0.95,
    splits: int = 50,
    resamples: int | None = None,
    grid: GridLike = DEFAULT_GRID,
    rng: RngLike = None,
) -> xr.Dataset:
    """Compare the distribution of each period of a record with that of a reference period.

    The warp w takes a quantile level of the period to its rank in the reference. No change gives
    the identity, and w above the identity means higher values.

    Parameters
    ----------
    series : xarray.DataArray, pandas.Series or pandas.DataFrame
        Numbers over dates, as `read_series` gives them. NaN is left out. The other dimensions of a
        DataArray, and the columns of a DataFrame, are places, each compared with its own reference.
    periods : list of (first, last) or of str, optional
        Years, both included, as ``(2010, 2019)`` or ``"2010-2019"``. They may overlap each other
        and the reference. By default, the calendar decades with three years of data or more.
    reference : (first, last) or str
        The years to compare with.
    methods : {"block", "paper"} or both, optional
        "block" permutes whole years, and gives the verdict. "paper" is the procedure of
        Le Méhauté, Coeurjolly and Descary, whose band is too narrow for readings that resemble
        their neighbours in time. By default both, or "block" alone over many places.
    months : int, str or list of them, optional
        The months to keep in each calendar year, as ``[12, 1, 2]`` or ``"Dec-Feb"``.
    seasons : str or list of str, optional
        Seasons to compare one by one, as ``["DJF", "JJA"]``, ``"Nov-Mar"`` or ``"all"``. A winter
        counts in January's year, and a season that the record's ends cut is left out.
    hours : bool, default True
        Whether to compare the periods at equal hours of the day, as well as at equal months. Give
        False where the hours are only labels, as for daily means stamped 00:00 and later 12:00.
    level : float, default 0.95
        The confidence level of the intervals and bands.
    splits : int, default 50
        K, the number of samples into which "paper" splits a period.
    resamples : int, optional
        B, the number of resamples: by default 1,000 for "block" and 100 for "paper".
    grid : int or array_like, default 201
        The quantile levels `t`.
    rng : optional
        Whatever `numpy.random.default_rng` takes.

    Returns
    -------
    xarray.Dataset
        Over (method, period): the ``verdict``, its ``p_value``, ``shifted``, ``halfwidth``, and the
        ``reason`` if there is no verdict. Over (period), in the units of the data: ``mean_shift``,
        with its interval from ``mean_shift_lower`` to ``mean_shift_upper``. Over (period, t):
        ``quantile_shift``, with its simultaneous band from ``quantile_shift_lower`` to
        ``quantile_shift_upper``. Also the ``warp``, and the ``autocorrelation`` of years.

        Seasons and places add their dimensions, and places add ``p_adjusted`` and
        ``shifted_adjusted``. Periods are labelled "2010-2019". Choose a method with
        ``.sel({"method": "block"})``, since xarray keeps the keyword ``method=`` for itself.

    Warns
    -----
    WarpframeWarning
        If months or hours had to be left out, or a period of one series gets no verdict.

    See Also
    --------
    read_series : Read a dated record from files.
    plot_shift : Draw the result.

    Notes
    -----
    Let F and F₀ be the distribution functions of the period and of the reference, Q and Q₀ their
    quantile functions, and μ and μ₀ their means. Both are weighted to the same mix of months and
    hours. Then::

        mean_shift = μ − μ₀        quantile_shift = Q(t) − Q₀(t)        warp = F₀(Q(t))

    "block" tests the Kolmogorov distance D = max |w(t) − t|. If b of B permutations of whole years
    give a distance of D or more, the p-value is (1 + b) / (1 + B). The permutations keep the
    correlation of neighbouring years. Over many places, p-values are adjusted as in [2]_.

    The interval of the mean is μ − μ₀ ± q·c·s, where s is the standard error from leaving out one
    year at a time, q is Student's quantile at Welch's degrees of freedom, and c allows for the
    correlation of years. The band of the quantile shifts is built alike, for all t at once.

    "paper" [1]_ pools the readings without weights, and splits them at random into K samples. Each
    gives γ = F₀∘Q and w = (γ − γ(0)) / (γ(1) − γ(0)). The band around the mean of these warps comes
    from a parametric bootstrap with the sampler ``cdf``.

    References
    ----------
    .. [1] N. Le Méhauté, J.-F. Coeurjolly and M.-H. Descary, "Simulation of warping processes with
       applications to temperature data", section "Application to temperature data".
    .. [2] Y. Benjamini and Y. Hochberg (1995), "Controlling the false discovery rate", Journal of
       the Royal Statistical Society B 57, 289-300; as `scipy.stats.false_discovery_control` has it.

    Examples
    --------
    >>> import numpy as np, pandas as pd, warpframe as wf
    >>> days = pd.date_range("1980", "2009-12-31")
    >>> noise = np.random.default_rng(0).normal(10, 5, days.size)
    >>> series = pd.Series(noise + 2 * (days.year >= 2000), days)
    >>> result = wf.compare_periods(series, [(2000, 2009)], reference=(1980, 1999), rng=0)
    >>> result["verdict"].sel({"method": "block"}).item()
    'higher'
    >>> result["mean_shift_lower"].item() < 2 < result["mean_shift_upper"].item()
    True
    >>> round(result["quantile_shift"].sel(t=0.5).item())
    2
    """
    keywords = {name: given for name, given in locals().items() if name not in ("series", "rng")}
    comparison = Comparison(series, ShiftOptions(**keywords))
    results = [on_one_thread(task)[BULK] for task in comparison.tasks(make_rng(rng))]
    dataset = comparison.dataset(lambda: results)
    for message in json.loads(dataset.attrs["warnings"]):
        warnings.warn(message, WarpframeWarning, stacklevel=2)
    return dataset
