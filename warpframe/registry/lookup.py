"""Registering plugins, and making samplers and targets by name."""

import os
import warnings
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

import warpframe
from warpframe.errors import InputError, PluginError, WarpframeWarning, located
from warpframe.parameters import build, computes_default, match_names, parameters_of
from warpframe.registry.hooks import Diagnostic, hookimpl
from warpframe.registry.plugins import Plugin, Plugins
from warpframe.registry.sources import import_file
from warpframe.sampling.landmarks import pinned_if_asked
from warpframe.sampling.sampler import Sampler
from warpframe.warps.families import FAMILIES, Tabulated
from warpframe.warps.functions import FunctionTarget, from_distribution
from warpframe.warps.target import Target

T = TypeVar("T")

_PLUGINS = Plugins()
_FOR_CURVES = "wf.register adds a plugin; to register (align) curves, use wf.register_curves"


class _Families:
    @hookimpl
    def warpframe_targets(self) -> tuple[type[Target], ...]:
        return FAMILIES


def plugins() -> Plugins:
    """The plugins of this process, loaded on first use."""
    if not _PLUGINS.loaded:
        _PLUGINS.add(_Families(), "warpframe", f"warpframe {warpframe.__version__}")
        _PLUGINS.waiting += metadata.entry_points(group="warpframe")
    _PLUGINS.load_waiting()
    _PLUGINS.follow_reloads()
    return _PLUGINS


def register(plugin: T) -> T:
    """Add a plugin without packaging it.

    Parameters
    ----------
    plugin : class, path of a Python file, module, object or function
        A subclass of `Sampler`, `Target` or any other class that plugins offer. Or a function
        marked with `hookimpl`, or anything that holds such functions.

    Returns
    -------
    object
        What it was given, so that ``@wf.register`` can be the first decorator above a class.

    See Also
    --------
    register_curves : Registration in the statistical sense, which aligns curves.

    Notes
    -----
    Registering the same thing again replaces it, so a notebook's cell can be run twice and a file
    can be edited. If two different plugins claim one name, using that name is an error.

    Examples
    --------
    >>> import warpframe as wf
    >>> @wf.register
    ... class Still(wf.Sampler):
    ...     name = "still"
    ...
    ...     def draw(self, size, grid, rng):
    ...         return [grid] * size
    >>> wf.make_sampler("still").sample(1, grid=3).values
    array([[0. , 0.5, 1. ]])
    """
    source: object
    if isinstance(plugin, str | os.PathLike):
        path = Path(plugin).expanduser()
        if path.suffix.casefold() not in (".py", ".pyw"):
            raise InputError(
                f"{path}: a plugin file must be Python source, ending in .py. {_FOR_CURVES}"
            )
        name, source = path.name, import_file(path)
    elif type(plugin) in (list, tuple, dict) or hasattr(type(plugin), "__array__"):
        raise PluginError(f"this {type(plugin).__name__} is not a plugin. {_FOR_CURVES}")
    else:
        name, source = getattr(plugin, "__name__", type(plugin).__name__), plugin
    try:
        plugins().add(source, name)
    except Exception as error:
        raise PluginError(f"the plugin {name} cannot be used: {error}") from error
    return plugin


def sampler_class(name: str) -> type[Sampler]:
    """The class of the algorithm that goes by `name`."""
    cls: type[Sampler] = plugins().find("sampler", name)
    return cls


def make_sampler(name: str, /, **parameters: Any) -> Sampler:
    """A sampler from its algorithm's name and parameters, as ``warpframe plugins`` lists them.

    Parameters
    ----------
    name : str
        "bk", "cdf", "mzw", or any other that is installed, in any letter case.
    **parameters
        The algorithm's parameters. `target` takes whatever `make_target` does, and
        `landmarks` pins the paths as `pin` does.

    Returns
    -------
    Sampler
        Its docstring gives the algorithm's formula and source: try ``help(sampler)``.

    Examples
    --------
    >>> import warpframe as wf
    >>> wf.make_sampler("cdf", target={"family": "beta", "a": 5, "b": 2}, n=25, theta=10)
    CDF(target=Beta(a=5.0, b=2.0), n=25, theta=10.0, p=0.5)
    """
    cls = sampler_class(name)
    cls = pinned_if_asked(cls, parameters)
    with located(cls.name):
        given = match_names("parameter", parameters, parameters_of(cls))
        if given.get("target") is None and computes_default(cls, "target"):
            given.pop("target", None)
        if "target" in given:  # a plain attrs field has no converter to do this
            given["target"] = make_target(given["target"])
        return build(cls, given)


def make_target(target: Any = "identity", /, **parameters: Any) -> Target:
    """A target from any of its forms, checked to be a warp.

    Parameters
    ----------
    target : str, mapping, distribution, DataArray, function or Target
        A family's name: "identity", "beta" (a, b), "exponential" (rate), "power" (exponent),
        "tabulated" (t, values), or a plugin's. Or a mapping with the key "family"; a scipy.stats
        distribution on [0, 1]; a DataArray over `t`; or a vectorised function.
    **parameters
        The family's parameters. A function takes `inverse` and `derivative`, which are otherwise
        computed.

    Returns
    -------
    Target

    Examples
    --------
    >>> import warpframe as wf
    >>> print(wf.make_target("beta", a=5, b=2)(0.5))
    0.109375
    >>> print(wf.make_target(lambda t: t**2).inverse(0.25))
    0.5
    >>> wf.make_target("tabulated", t=[0, 0.4, 0.6, 1], values=[0, 0.7, 0.5, 1])
    Traceback (most recent call last):
    warpframe.errors.InputError: tabulated: the target is not a warp: it falls from 0.7 to 0.5 at
    t=0.6
    """
    if isinstance(target, Mapping):
        parameters = {**target, **parameters}
        key = next((key for key in parameters if str(key).casefold() == "family"), None)
        if key is None:
            raise InputError(f"a target needs the key 'family', got the keys {list(parameters)}")
        return _from_family(parameters.pop(key), parameters)
    if target is None or isinstance(target, str):
        return _from_family("identity" if target is None else target, parameters)
    made = _from_object(target, parameters)
    if parameters:
        raise InputError(f"this form of target takes no parameter {next(iter(parameters))!r}")
    return made._checked


def diagnostics_for(sampler: Sampler) -> list[tuple[Plugin, Diagnostic]]:
    """What each plugin adds for this sampler. A plugin that fails is reported and passed over."""
    found = []
    for plugin in plugins().loaded:
        try:
            offered = plugin.call("warpframe_diagnostics", sampler=sampler)
            if not all(isinstance(item, Diagnostic) for item in offered):
                raise PluginError(f"it must return a list of wf.Diagnostic, got {offered!r}")
        except Exception as error:
            message = f"the diagnostics of the plugin {plugin.name} were skipped: {error!r}"
            warnings.warn(message, WarpframeWarning, stacklevel=2)
        else:
            found += [(plugin, diagnostic) for diagnostic in offered]
    return found


def _from_family(family: str, parameters: Mapping[str, Any]) -> Target:
    cls: type[Target] = plugins().find("target", family)
    with located(cls.name):
        return make_target(build(cls, parameters))


def _from_object(target: Any, parameters: dict[str, Any]) -> Target:
    """A target from any form but a family's name. It pops the `parameters` that it uses."""
    if isinstance(target, Target):
        return target
    if isinstance(target, xr.DataArray):
        if target.dims != ("t",) or "t" not in target.coords:
            raise InputError(
                f"a DataArray target needs the one dimension 't', with its coordinate; "
                f"got the dimensions {target.dims} and the coordinates {list(target.coords)}"
            )
        return build(Tabulated, {"t": target["t"].values, "values": target.values})
    if hasattr(target, "cdf"):
        return from_distribution(target)
    if callable(target):
        inverse = parameters.pop("inverse", None)
        derivative = parameters.pop("derivative", None)
        return FunctionTarget(target, inverse, derivative)
    raise InputError(
        "a target must be a family's name, a mapping with 'family', a scipy.stats distribution, "
        f"a DataArray over t or a function, got {type(target).__name__}"
    )
