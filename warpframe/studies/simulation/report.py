"""The tables and the figures of a simulation."""

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import attrs
import xarray as xr

from warpframe.diagnostics.shape import shape_of
from warpframe.diagnostics.summary import ALARM, LONG_NAMES
from warpframe.report import panels
from warpframe.report.case_table import (
    CALIBRATION,
    Record,
    case_records,
    case_table,
    cases_above,
    missed_means,
    values_of,
)
from warpframe.report.comparison import colour_order, shared_targets
from warpframe.report.comparison_figure import draw_comparison
from warpframe.report.facets import MOST_CASES
from warpframe.report.page import Picture, Section, SummaryTable
from warpframe.report.sweep_sections import Groups, facet_sections, groups_of, trend_section
from warpframe.report.trends import MEASURES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESULTS = {
    "integrated_variance": "variance",
    "l2_risk": "L2 risk",
    "first_mode_share": "first mode",
    "roughness": "roughness",
    "largest_slope": "largest slope",
    "flat_share": "flat share",
    "seconds_per_path": "ms/1000 paths",
}
_CHECKS = {
    "max_bias": "max bias",
    "exact_l2_risk": "exact risk",
    "limit_l2_risk": "limit risk",
    "theory_distance": "gap to theory (s.e.)",
}
_NOTES = {
    "l2_risk": "Variance is integrated over t. L2 risk is the mean squared distance to the target.",
    "first_mode_share": "First mode is the share of the variance in the first principal component.",
    "roughness": "Roughness is the mean integral of (slope - target's slope)^2 on up to 50 cells.",
    "flat_share": "Flat share is the time that a path spends below a tenth of the target's slope.",
    "exact_l2_risk": "The exact risk is the L2 risk that theory gives at these parameters.",
    "limit_l2_risk": "The limit risk is the L2 risk that theory gives for very many knots.",
    "theory_distance": "The gap to theory is the largest gap to the exact mean or variance.",
}


def summary(archive: xr.DataTree) -> SummaryTable:
    """What tells the cases apart, and then the checks against theory and of calibration."""
    cases, notes = list(case_records(archive)), dict(_NOTES)
    results, checks = dict(_RESULTS), _CHECKS | CALIBRATION
    added = _plugin_diagnostics({name: node.dataset for name, node in archive.children.items()})
    for name, meaning in added.items():
        has_theory = name.startswith("exact_") or name.replace("sample_", "exact_", 1) in added
        (checks if has_theory else results)[name] = name.removeprefix("sample_").replace("_", " ")
        if name.startswith("exact_"):
            notes[name] = f"The {meaning} is what theory gives, to compare with the sample's."
    table = case_table(cases, results, notes, [*_verdict(cases), *missed_means(cases)])
    details = attrs.evolve(case_table(cases, checks, notes), title="Checks")
    return attrs.evolve(table, details=details)


def _verdict(cases: Sequence[Record]) -> list[str]:
    if far := cases_above(cases, "theory_distance", ALARM):
        return [f"At odds with the theory, by more than {ALARM:g} standard errors: {far}."]
    checked = len(values_of(cases, "theory_distance"))
    which = "case" if checked == len(cases) else "case with exact moments"
    return [f"Every {which} is within {ALARM:g} standard errors of its theory."] if checked else []


def _plugin_diagnostics(groups: Groups) -> dict[str, str]:
    """The long name of each variable that a plugin has added, apart from standard errors."""
    return {
        str(name): variable.attrs["long_name"]
        for group in groups.values()
        for name, variable in group.data_vars.variables.items()
        if name not in LONG_NAMES
        and str(name).startswith(("sample_", "exact_"))
        and not variable.attrs["long_name"].startswith("standard error")
    }


def sections(archive: xr.DataTree) -> Iterator[Section]:
    """The figures."""
    groups = groups_of(archive)
    facets = facet_sections(groups)
    paths = facets("Paths", panels.plot_paths, _about_paths(groups), share="scale")
    bias = facets("Bias", panels.plot_bias, "The mean minus the target. The band is pointwise.")
    about = "The variance at each t, beside the exact one and its limit where those are known."
    variance = facets("Variance", panels.plot_variance, about)
    if all(map(shape_of, groups.values())):
        comparisons, are_enough = _comparisons(groups)
        yield from comparisons
        if are_enough:  # a section without pictures is left off the page, but can be redrawn
            paths, bias, variance = (attrs.evolve(s, pictures=[]) for s in (paths, bias, variance))
    yield paths
    about = (
        "Marks are the sample's values, and bars span two standard errors each way. A sample's "
        "largest gap cannot fall below its noise. An exact gap of zero has no line."
    )
    yield trend_section("Convergence", groups, list(MEASURES.values()), about)
    yield bias
    if any(group["path_count"].max() > 1 for group in groups.values()):
        yield variance
    for name, meaning in _plugin_diagnostics(groups).items():
        own = {key: each for key, each in groups.items() if name in each and "t" in each[name].dims}
        if own and name.startswith("sample_"):
            plot = functools.partial(panels.plot_plugin_curve, name.removeprefix("sample_"))
            title = meaning.removeprefix("sample ")
            about = f"The archive's {name} at each t. Any band spans two standard errors each way."
            yield facet_sections(own)(title[:1].upper() + title[1:], plot, about)


def _comparisons(groups: Groups) -> tuple[list[Section], bool]:
    """The comparison that opens the page, and those around the other targets.

    They are enough if they hold every case, and a panel for each would add little.
    """
    targets = [shared for shared in shared_targets(groups) if len(shared.places) > 1]
    if not targets:
        return [], False
    compared = [shared.cases(groups) for shared in targets]

    def draw(cases: Groups, target: str) -> "Figure":
        from matplotlib.figure import Figure

        return draw_comparison(Figure(), cases, target, colour_order([compared[0], cases]))

    first, *others = (
        Picture(
            f"Comparison {name}", f"Comparison, target {name}", functools.partial(draw, cases, name)
        )
        for name, cases in zip((shared.name for shared in targets), compared, strict=True)
    )
    notes = [
        f"Around the target {targets[0].name}: (a) some paths, or else their central 50% and 95%, "
        "(b) the correlation of w(s) and w(t), (c) the variance, and (d) the share of the variance "
        "in each mode, or principal component."
    ]
    if len(compared[0]) < (total := sum(map(len, targets[0].places.values()))):
        notes.append(
            f"It has {len(compared[0])} of {total:,} cases; --cases NAME=VALUE picks others."
        )
    case_count = sum(group["path_count"].size for group in groups.values())
    hold_all = sum(map(len, compared)) == case_count <= MOST_CASES
    are_enough = bool(others) and hold_all and not any(map(_needs_panels, groups.values()))
    if others and not are_enough:
        notes.append("For the other targets too, run warpframe report with --cases all.")
    about = "For the paths, bias and variance of each case, run warpframe report with --cases all."
    order = f"The same figure around {', then '.join(shared.name for shared in targets[1:])}."
    asked = Section("Other targets", [order], others)
    unasked = Section(asked.title, [order, about], others if are_enough else [], lambda most: asked)
    return [Section("Comparison", notes, [first], opens=True), unasked], are_enough


def _needs_panels(group: xr.Dataset) -> bool:
    """Whether the variance is not matched, or some case is biased or at odds with its theory."""
    if "variance_residual" not in group:
        return True
    is_biased = group["max_bias"] > ALARM * group["sample_mean_se"].max("t")
    return bool((is_biased | (group.get("theory_distance", 0) > ALARM)).any())


def _about_paths(groups: Groups) -> str:
    group = next(iter(groups.values()))
    total = int(group["path_count"].max())
    if "warp" not in group:
        about = f"The archive keeps no paths. The bands are pointwise quantiles of the {total:,}."
    elif total > panels.MOST_PATHS:
        about = (
            f"The first {panels.MOST_PATHS} of each case's {total:,} paths, and the mean of all."
        )
    else:
        about = "Every path of each case, and their mean."
    if group.sizes["t"] > panels.MOST_POINTS:
        about += f" Curves are drawn at {panels.MOST_POINTS:,} of {group.sizes['t']:,} points."
    if not all("target" in group.coords for group in groups.values()):
        about += " A sampler that takes no target is compared with the identity."
    return about
