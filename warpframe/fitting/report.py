"""Pictures of observed warps beside those of a fitted sampler."""

import functools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from warpframe.fitting.assessment import correlations
from warpframe.fitting.estimation import thinned_columns
from warpframe.report.page import Picture, Section
from warpframe.report.sheets import Panel, Share, draw_sheet
from warpframe.report.style import BLUE, FONT_SIZE, GREY, INK, VERMILION
from warpframe.sampling.sampler import Sampler, draw_paths
from warpframe.warps.grid import Array, integration_weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS, _SHOWN, _MODES, _MOST_POINTS = 3000, 40, 3, 501
_COLOURS = {"observed": BLUE, "fitted": VERMILION}
_DASHES = {"observed": "-", "fitted": "--"}


def fit_sections(
    values: Array, grid: Array, sampler: Sampler, rng: np.random.Generator
) -> Iterator[Section]:
    """The figures of a fit to the warps `values` (path, t), on a grid with both ends."""
    columns = thinned_columns(grid, values.mean(axis=0), _MOST_POINTS)
    t, observed = grid[columns], values[:, columns]
    both = {"observed": observed, "fitted": draw_paths(sampler, _DRAWS, t, rng)}
    shown = min(_SHOWN, len(observed))

    def side_by_side(draw: Callable[..., None], rows: int | None = None) -> list[Panel]:
        return [Panel(name, functools.partial(draw, t, both[name][:rows], name)) for name in both]

    yield _section(
        "Warps",
        f"{shown} observed warps and as many new draws; below, each less t.",
        [side_by_side(_paths, shown), side_by_side(functools.partial(_paths, base=t), shown)],
        "scale",
    )
    yield _section(
        "Variance",
        f"The variance at each t, of the observed warps and of {_DRAWS:,} draws. The band spans "
        "two standard errors each way, pointwise.",
        [[Panel("", functools.partial(_variances, t, both))]],
    )
    yield _section(
        "Correlation",
        "The correlation of w(s) and w(t): red is positive and blue negative. It fades towards "
        "the ends, where warps do not vary.",
        [side_by_side(_correlation)],
    )
    modes = {name: _modes(t, paths) for name, paths in both.items()}
    panels = [Panel(f"mode {k + 1}", functools.partial(_mode, t, modes, k)) for k in range(_MODES)]
    yield _section(
        "Modes of variation",
        "The first principal components, each as one standard deviation, with its share of the "
        "variance. Modes with similar shares can mix or change places.",
        [panels],
        "scale",
    )


def _section(title: str, about: str, rows: list[list[Panel]], share: Share = "name") -> Section:
    draw = functools.partial(draw_sheet, title, rows, share)
    return Section(title, [about], [Picture(title, about, draw)])


def _paths(t: Array, paths: Array, name: str, *, ax: "Axes", base: Array | None = None) -> None:
    curves = paths if base is None else paths - base
    ax.plot(t, curves.T, color=_COLOURS[name], linewidth=0.7, alpha=0.6)
    ax.set(xlim=(0, 1), xlabel="t", ylabel="w(t)" if base is None else "w(t) − t")


def _variances(t: Array, both: dict[str, Array], *, ax: "Axes") -> None:
    for name, paths in both.items():
        ax.plot(t, paths.var(axis=0, ddof=1), _DASHES[name], color=_COLOURS[name], label=name)
    observed = both["observed"]
    error = 2 * ((observed - observed.mean(axis=0)) ** 2).std(axis=0) / np.sqrt(len(observed))
    variance = observed.var(axis=0, ddof=1)
    ax.fill_between(t, variance - error, variance + error, color=BLUE, alpha=0.2, linewidth=0)
    ax.set(xlim=(0, 1), xlabel="t", ylabel="variance")


def _correlation(t: Array, paths: Array, name: str, *, ax: "Axes") -> None:
    matrix = correlations(paths)
    ax.contourf(t, t, matrix, np.linspace(-1, 1, 21), cmap="RdBu_r")
    if matrix.max() > 0.5:
        lines = ax.contour(
            t[1:-1], t[1:-1], matrix[1:-1, 1:-1], [-0.5, 0, 0.5], colors=INK, linewidths=0.5
        )
        ax.clabel(lines, fontsize=FONT_SIZE - 2)
    ax.grid(False)
    ax.set(xlabel="s", ylabel="t")


def _modes(t: Array, paths: Array) -> tuple[Array, Array]:
    """The principal components (mode, t) at one standard deviation, and their shares."""
    centred = paths - paths.mean(axis=0)
    scores, sizes, _ = np.linalg.svd(centred * np.sqrt(integration_weights(t)), full_matrices=False)
    return scores.T @ centred / np.sqrt(len(paths) - 1), sizes**2 / (np.sum(sizes**2) or 1)


def _mode(t: Array, modes: dict[str, tuple[Array, Array]], k: int, *, ax: "Axes") -> None:
    ax.axhline(0, color=GREY, linewidth=0.8)
    for row, (name, (curves, shares)) in enumerate(modes.items()):
        curve = curves[k] if curves[k] @ modes["observed"][0][k] >= 0 else -curves[k]
        ax.plot(t, curve, _DASHES[name], color=_COLOURS[name], label=name)
        look = {"color": _COLOURS[name], "size": FONT_SIZE, "transform": ax.transAxes}
        ax.text(0.98, 0.92 - 0.09 * row, f"{shares[k]:.0%}", look, ha="right")
    ax.set(xlim=(0, 1), xlabel="t", ylabel="deviation from the mean")
