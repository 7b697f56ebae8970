"""Registering observed curves with any method."""

from bdb import BdbQuit
from collections.abc import Sequence
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from warpframe.archive.provenance import as_json
from warpframe.curves.labelled import LabelledMethod
from warpframe.curves.methods import FunctionMethod, call_method, make_method, parameter_names
from warpframe.curves.observed import as_curves
from warpframe.curves.registration_method import RegistrationMethod
from warpframe.curves.scores import inverses
from warpframe.curves.table_columns import Column, Columns
from warpframe.errors import InputError, PluginError, WarpframeError, describe_exception, located
from warpframe.parameters import describe_parameters
from warpframe.progress import progress_bar
from warpframe.sampling.sampler import RngLike, make_rng
from warpframe.warps.ensemble import WARP_ATTRIBUTES
from warpframe.warps.interpolation import cubic


def register_curves(
    curves: Any,
    method: Any = "fdasrsf",
    *,
    times: ArrayLike | None = None,
    dim: Column | None = None,
    curve: Column | Sequence[Column] | None = None,
    value: Column | None = None,
    resample: int | None = None,
    sheet: str | None = None,
    rng: RngLike = None,
    progress: bool = True,
    **parameters: Any,
) -> xr.Dataset:
    """Separate observed curves into their timing and their shapes.

    Parameters
    ----------
    curves : array_like, DataArray, DataFrame, FDataGrid or path
        Curves on any interval, which share their times unless they are resampled. An array has one
        in each row. A table has one in each row or in each column, or else a row for each point.
    method : str, mapping, RegistrationMethod or function
        A name such as "fdasrsf", "scikit-fda" or "dtw"; a mapping such as
        ``{"algorithm": "dtw", "penalty": 0.05}``; a method; or a function of ``(curves, grid)``
        that returns warps as `RegistrationMethod.register` does.
    times : array_like, optional
        The times of a plain array. They are evenly spaced by default.
    dim : str or int, optional
        The dimension, or the column of a table, that holds the times, if it is not named ``time``
        or ``t``. A column is given by its name, or by its number from 1.
    curve : str, int or list of them, optional
        The columns that together tell the curves apart.
    value : str or int, optional
        The column of values in a table with a row for each point, or the variable of a Dataset.
    resample : int, optional
        Read each curve at this many even points of its own interval, by straight lines.
    sheet : str, optional
        The worksheet, if several hold a table.
    rng : optional
        Whatever `numpy.random.default_rng` takes.
    progress : bool
        Whether to show a bar on a terminal while the method works.
    **parameters
        The parameters of a named method, such as ``smoothing=0.01``. If the method has one that is
        called `curve`, `value`, `resample` or `sheet`, that keyword goes to the method.

    Returns
    -------
    Dataset
        ``curve``, ``warp`` and ``aligned`` (path, t), with curve ≈ aligned∘warp, and ``template``
        (t). t runs from 0 to 1, and the coordinate ``time`` keeps any other original times.

    See Also
    --------
    from_landmarks : Warps from the times of landmarks.
    make_curves : Simulate curves like the registered ones.

    Notes
    -----
    The aligned curve is yᵢ∘wᵢ⁻¹, where yᵢ is the cubic spline through the observed values, and the
    template is the mean of the aligned curves. A method's smoothing affects only the warps.
    fdasrsf and scikit-fda themselves return the inverses wᵢ⁻¹. The built-in methods centre their
    warps, as w̄⁻¹∘wᵢ for the mean warp w̄. Those of your own method are left as they are.

    References
    ----------
    The manual of the R package fdasrvf credits elastic registration to Srivastava, Wu, Kurtek,
    Klassen and Marron (2011), "Registration of functional data using Fisher-Rao metric". That of
    dtaidistance credits its barycentre to Petitjean, Ketterlin and Gançarski (2011).

    Examples
    --------
    >>> import warpframe as wf
    >>> data = wf.make_curves("two-peaks", wf.make_sampler("spline", theta=50), 10, rng=0)
    >>> registered = wf.register_curves(data["curve"], "dtw")
    >>> spread = registered[["curve", "aligned"]].var("path").mean()
    >>> bool(spread["aligned"] < spread["curve"] / 100)
    True
    """
    table: dict[str, Any] = {"curve": curve, "value": value, "resample": resample, "sheet": sheet}
    with located("method"):
        for key in parameter_names(method):
            if table.get(key) is not None:
                parameters[key], table[key] = table[key], None
        chosen = make_method(method, parameters)
    columns = Columns(table["curve"], dim, table["value"], table["sheet"])
    observed = as_curves(curves, times, columns, table["resample"])
    values, grid, generator = observed.values, observed["t"].values, make_rng(rng)
    name = _name_in_messages(chosen)
    with progress_bar(f"registering {len(values):,} curves with {name}", progress):
        try:
            warps, _ = call_method(chosen, values, grid, generator)
        except (InputError, BdbQuit):
            raise
        except Exception as error:
            cause = error if isinstance(error, WarpframeError) else describe_exception(error)
            raise PluginError(f"registration with {name!r} failed: {cause}") from error
    aligned = cubic(grid, values, inverses(warps, grid))

    units = {"units": observed.attrs["units"]} if "units" in observed.attrs else {}
    algorithm = getattr(chosen, "name", name)
    registered = xr.Dataset(
        {
            "curve": (observed.dims, values, {"long_name": "observed curve", **units}),
            "warp": (observed.dims, warps, WARP_ATTRIBUTES),
            "aligned": (observed.dims, aligned, {"long_name": "aligned curve", **units}),
            "template": ("t", aligned.mean(axis=0), {"long_name": "mean aligned curve", **units}),
        },
        observed.coords,
        {"registration": as_json({"algorithm": algorithm, **describe_parameters(chosen)})},
    )
    for labels in registered.variables.values():
        if labels.dtype.kind == "U":
            labels.encoding["dtype"] = "S1"  # as in archives, where the reason is given
    return registered


def _name_in_messages(method: RegistrationMethod) -> str:
    """The name of a method, or that of the user's function if it is one."""
    if isinstance(method, LabelledMethod):
        method = method.method
    if isinstance(method, FunctionMethod):
        function = getattr(method.function, "func", method.function)  # of a functools.partial
        return getattr(function, "__name__", type(function).__name__)
    return getattr(method, "name", type(method).__name__)
