"""The median shift at many places: a map for a grid, and ranked dots for stations."""

import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from warpframe.climate.shift.results import EDGES, judged, place_dims, shift_at
from warpframe.report import style
from warpframe.report.selection import spread

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_NAMED = 60
_MOST_DOTS = 500
_MOST_MARKS = 50
_LONGEST_NAME = 32


def grid_dims(result: xr.Dataset) -> tuple[str, str] | None:
    """The dimensions that run up and across a map, if the places lie on a grid."""
    dims = [dim for dim in place_dims(result) if result.sizes[dim] > 1]
    if len(dims) != 2 or any(result[dim].dtype.kind not in "iuf" for dim in dims):
        return None
    first, second = dims
    if first.casefold() in ("x", "lon", "longitude", "rlon"):
        return second, first
    return first, second


def colour_limit(result: xr.Dataset) -> float:
    """Where a map's colours end: at the greatest median shift."""
    shifts = np.abs(shift_at(result, 0.5).values)
    return float(shifts.max(initial=0, where=np.isfinite(shifts))) or 1.0


def draw_map(case: xr.Dataset, ax: "Axes", limit: float) -> Any:
    """Colour each cell by its median shift, and mark those that survive the adjustment."""
    up, across = grid_dims(case) or ("", "")
    fields = xr.Dataset({"shift": shift_at(case, 0.5), "found": judged(case)["shifted_adjusted"]})
    fields = fields.squeeze().transpose(up, across)
    x, y = fields[across].values.astype(float), fields[up].values.astype(float)
    if across.casefold().startswith("lon"):
        x = np.unwrap(x, period=360)  # a region may straddle the line at which longitudes restart
        if x.max() > 360:
            x -= 360
        ax.xaxis.set_major_formatter(
            lambda at, _: f"{at + 360 if at < -180 else at:g}".replace("-", "−")
        )
    fields = fields.assign_coords({across: x, up: y}).sortby([up, across])
    x, y = fields[across].values, fields[up].values
    mesh = ax.pcolormesh(
        x, y, fields["shift"], cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True
    )
    # On a fine grid, a mark for every cell would hide the colours.
    step = math.ceil(max(x.size, y.size) / _MOST_MARKS)
    rows, columns = np.nonzero(fields["found"].values[::step, ::step])
    size = float(np.clip(150 * step / max(x.size, y.size), 2, 18))
    look = {"color": style.INK, "edgecolors": "white", "linewidths": size / 30}
    ax.scatter(x[::step][columns], y[::step][rows], size, **look)  # type: ignore[arg-type]
    ax.set(xlabel=style.literal(across), ylabel=style.literal(up), facecolor="#bdbdbd")
    if up.casefold().startswith("lat"):
        ax.set_aspect(1 / np.cos(np.radians(np.clip((y[0] + y[-1]) / 2, -70, 70))))
    ax.locator_params(nbins=4)
    ax.grid(False)
    return mesh


def draw_dots(case: xr.Dataset, ax: "Axes") -> None:
    """Rank the places by their median shift, with its interval. Dots that survive are filled."""
    shift, lower, upper = (shift_at(case, 0.5, edge).values.ravel() for edge in EDGES)
    found = judged(case)["shifted_adjusted"].values.ravel().astype(bool)
    ranked = np.argsort(np.nan_to_num(shift, nan=-np.inf), kind="stable")
    named = ranked.size <= MOST_NAMED
    if not named:
        ranked = ranked[~np.isnan(shift[ranked])]
    rows = np.array(spread(ranked.size, _MOST_DOTS), dtype=int)
    shown = ranked[rows]
    bounded = np.isfinite(lower[shown])
    ends = lower[shown][bounded], upper[shown][bounded]
    ax.hlines(rows[bounded], *ends, color=style.SKY, linewidth=1.5 if named else 0.4)
    faces = np.where(found[shown], style.BLUE, "white").tolist()
    ax.scatter(shift[shown], rows, 22 if named else 6, faces, edgecolors=style.BLUE, zorder=3)
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.set_ylim(-0.7, max(1, ranked.size) - 0.3)
    if not named:
        ax.set_ylabel("rank of the place")
        return
    names, unjudged = _names(case), judged(case)["p_value"].isnull().values.ravel()
    labels = [names[at] + (" (no verdict)" if unjudged[at] else "") for at in shown]
    ax.set_yticks(rows, list(map(style.literal, labels)))


def _names(case: xr.Dataset) -> list[str]:
    """The name of each place, less the words with which they all begin."""
    places = itertools.product(*(case[dim].values for dim in place_dims(case)))
    names = [", ".join(map(str, place)) for place in places]
    start = f"{case.attrs['quantity']}_"
    if all(name.startswith(start) for name in names):
        names = [name.removeprefix(start) for name in names]
    return [n if len(n) <= _LONGEST_NAME else f"{n[:15]}…{n[-16:]}" for n in names]
