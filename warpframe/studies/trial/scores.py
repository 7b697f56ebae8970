"""The scores that a trial may return."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from warpframe.errors import PluginError
from warpframe.studies.base.score_columns import Coordinates, column_name, split_column
from warpframe.warps.grid import Array, Arrays

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,99}")


def as_scores(returned: Any, grid: Array) -> Arrays:
    """What a trial has returned, checked, by column. Numbers are doubles, and truths 0 or 1."""
    if not (isinstance(returned, Mapping) and len(returned)):
        raise PluginError(
            f'a trial must return its scores by name, as in {{"error": 0.1}}; got {returned!r:.80}'
        )
    scores = {}
    for name, value in returned.items():
        _check_name("score", name)
        coordinate = _own_coordinate(name, value, grid)
        if shared := coordinate.keys() & returned.keys():
            raise PluginError(f"{shared.pop()!r} names both a score and a coordinate; rename one")
        curve_shape = value.shape if coordinate else grid.shape
        scores[column_name(name, coordinate)] = _as_array(name, value, curve_shape)
    return scores


def require_free_names(columns: Iterable[str], taken: Collection[str]) -> None:
    """Refuse a score, or a coordinate of one, that has one of the names that are `taken`."""
    for column in columns:
        score, coordinate = split_column(column)
        for name in score, *coordinate:
            if name in taken:
                whose = "" if name == score else f"coordinate {name!r} of the "
                raise PluginError(
                    f"the {whose}score {score!r} has a reserved name; rename it. The archive, the "
                    "samplers' parameters and the swept fields take these: "
                    + ", ".join(sorted(taken))
                )


def _check_name(what: str, name: Any) -> None:
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise PluginError(
            f"the name of the {what} {name!r} must start with a letter from a to z, and hold only "
            "such letters, digits and underscores, 100 at most"
        )


def _own_coordinate(score: str, value: Any, grid: Array) -> Coordinates:
    """The coordinate of a DataArray, unless it is a curve on the grid."""
    if not (isinstance(value, xr.DataArray) and value.ndim == 1 and value.dims[0] in value.coords):
        return {}
    name = value.dims[0]
    labels = value.coords.variables[name].values
    are_numbers = labels.dtype.kind in "iuf"
    if labels.shape == grid.shape and (name == "t" or (are_numbers and _is_grid(labels, grid))):
        return {}
    _check_name("coordinate", name)
    listed = labels.tolist()
    are_valid = not np.isnan(labels).any() if are_numbers else all(map(_is_text, listed))
    if not (are_valid and 0 < len(listed) == len(set(listed))):
        raise PluginError(
            f"the coordinate {name!r} of the score {score!r} must hold distinct numbers or "
            f"distinct printable texts, with none missing; got {labels!r:.80}"
        )
    return {str(name): listed}


def _is_grid(labels: NDArray[Any], grid: Array) -> bool:
    return bool(abs(labels - grid).max() < 1e-7)  # which allows for single precision


def _is_text(label: Any) -> bool:
    return isinstance(label, str) and label != "" and label.isprintable()


def _as_array(name: str, value: Any, curve_shape: tuple[int, ...]) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):  # such as rows of unequal lengths
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or array.shape not in ((), curve_shape):
        found = f"{value!r:.80}"
        if array.shape:
            found = f"values of the shape {array.shape} and the type {array.dtype}"
        raise PluginError(
            f"the score {name!r} must be a number, a truth value, a curve of {curve_shape[0]:,} "
            "numbers on the grid, or numbers over one coordinate, as in "
            f'xr.DataArray(values, {{"u": levels}}); got {found}'
        )
    if np.ma.is_masked(value):
        return np.where(value.mask, np.nan, array)
    is_truth = array.dtype.kind == "b" and not array.shape
    return array.astype(np.int8 if is_truth else float)
