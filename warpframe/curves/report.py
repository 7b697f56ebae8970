"""The report of a registration: the curves before and after, the warps, and synthetic curves."""

import functools
import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

import warpframe
from warpframe.curves.simulation import make_curves
from warpframe.errors import InputError
from warpframe.registry.lookup import make_sampler
from warpframe.report.page import Picture, Section, SummaryTable, format_cell, write_page
from warpframe.report.selection import spread
from warpframe.report.sheets import Panel, Share, draw_sheet
from warpframe.report.style import BLUE, INK, VERMILION
from warpframe.signals.apply import apply

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SHOWN, _DRAWS = 60, 2000


def summary(registered: xr.Dataset) -> SummaryTable:
    """What was registered, by which method, and how much it changed."""
    parameters = json.loads(registered.attrs["registration"])
    method = [parameters.pop("algorithm"), *(f"{key}={at}" for key, at in parameters.items())]
    times = registered.get("time", registered["t"]).to_index()
    before, after = _variance(registered["curve"]), _variance(registered["aligned"])
    slopes = np.diff(registered["warp"]) / np.diff(registered["t"])
    lost = registered["curve"] - apply(registered["warp"], registered["aligned"], method="cubic")
    unexplained = float((lost**2).mean("path").integrate("t"))
    rows = [
        ("method", " ".join(method)),
        ("curves", f"{registered.sizes['path']:,}"),
        ("times", f"{times.size:,}, from {format_cell(times[0])} to {format_cell(times[-1])}"),
        ("variance left after alignment", f"{after / before:.0%}" if before else None),
        (
            "error of aligned∘warp",
            f"{unexplained / before:.1%} of the variance" if before else None,
        ),
        (
            "standard deviation of the warps",
            f"{round(_variance(registered['warp']) ** 0.5, 12):.2g}",
        ),
        ("slopes of the warps", f"{slopes.min():.2g} to {slopes.max():.2g}"),
    ]
    note = (
        "A method can lower the variance by pinching time, or by aligning noise. If the warps are "
        "jagged, the aligned curves have spikes, or aligned∘warp does not give the curves back, "
        "register again with smoothing or a penalty."
    )
    return SummaryTable(["", "registration"], rows, [note])


def write_registration_report(page: Path, registered: xr.Dataset, source: str, seed: int) -> None:
    """Write the page for the Dataset that `register_curves` gave."""
    shown = registered.isel(path=spread(registered.sizes["path"], _MOST_SHOWN))
    about = f"Up to {_MOST_SHOWN} curves are drawn. The black line is the mean of all."
    before_and_after = [
        _panel("observed", shown["curve"], registered["curve"].mean("path")),
        _panel("aligned", shown["aligned"], registered["template"]),
    ]
    warps = [_panel("w(t)", shown["warp"]), _panel("w(t) − t", shown["warp"] - shown["t"])]
    sections = [
        _section("Before and after", about, before_and_after),
        _section(
            "Warps",
            "Each curve is its aligned curve read at w(t). Where w(t) > t, the curve is early.",
            warps,
            "name",
        ),
    ]
    table = summary(registered)
    try:
        sections.append(_synthetic_section(registered, shown, seed))
    except InputError as error:
        notes = [*table.notes, f"No synthetic curves: {error}"]
        table = SummaryTable(table.columns, table.rows, notes)
    write_page(
        page,
        sections,
        title=f"Registration of {source}",
        subtitle="The timing of each curve is in its warp, and its shape in its aligned curve.",
        table=table,
        provenance=[("File", source), ("Seed", seed), ("warpframe", warpframe.__version__)],
    )


def _synthetic_section(registered: xr.Dataset, shown: xr.Dataset, seed: int) -> Section:
    sampler = make_sampler("empirical", examples=registered["warp"])
    synthetic = make_curves(registered, sampler, _DRAWS, coupled=True, rng=seed)["curve"]
    synthetic = synthetic.assign_coords(registered["t"].coords)
    ratio = _variance(synthetic) / (_variance(registered["curve"]) or np.nan)
    panels = [
        _panel("observed", shown["curve"]),
        _panel("synthetic", synthetic[: shown.sizes["path"]], colour=VERMILION),
    ]
    about = (
        "The synthetic curves have warps from the sampler empirical, and new shapes that are "
        f"coupled with them. The total variance of {_DRAWS:,} such curves is {ratio:.2f} times "
        "that of the observed ones."
    )
    return _section("Synthetic curves", about, panels)


def _variance(curves: xr.DataArray) -> float:
    return float(curves.var("path", ddof=1).integrate("t"))


def _section(title: str, about: str, panels: list[Panel], share: Share = "scale") -> Section:
    draw = functools.partial(draw_sheet, title, [panels], share)
    return Section(title, [about], [Picture(title, about, draw)])


def _panel(
    title: str, curves: xr.DataArray, mean: xr.DataArray | None = None, colour: str = BLUE
) -> Panel:
    # Warps map [0, 1] onto itself, so only curves are drawn against their own times.
    has_times = "time" in curves.coords and curves["time"].dtype.kind in "iuf"
    axis = "time" if has_times and curves.name in ("curve", "aligned") else "t"

    def draw(*, ax: "Axes") -> None:
        ax.plot(curves[axis], curves.T, color=colour, linewidth=0.6, alpha=0.6)
        if mean is not None:
            ax.plot(curves[axis], mean, color=INK, linewidth=1.5)
        ax.margins(x=0)
        ax.set_xlabel(axis)

    return Panel(title, draw)
