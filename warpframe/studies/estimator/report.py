"""The table and the figures of an estimator study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from warpframe.report.case_table import CALIBRATION, case_records, case_table, missed_means
from warpframe.report.page import Section, SummaryTable
from warpframe.report.panels import EXACT_LINE, TARGET_LINE
from warpframe.report.style import BLUE, FONT_SIZE
from warpframe.report.sweep_sections import facet_sections, groups_of, trend_section
from warpframe.report.trends import Measure, Trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADINGS = {
    "theta_ratio_mean": "mean ratio",
    "theta_ratio_se": "s.e.",
    "theta_ratio_sd": "s.d.",
    "theta_ratio_median": "median",
}


def summary(archive: xr.DataTree) -> SummaryTable:
    """One row for each case."""
    note = "The ratio is the paper's estimate of theta, divided by the true theta."
    cases = list(case_records(archive))
    return case_table(cases, _HEADINGS | CALIBRATION, {}, [note, *missed_means(cases)])


def sections(archive: xr.DataTree) -> Iterator[Section]:
    """The figures."""
    groups = groups_of(archive)
    about = (
        "Marks are means over the replicates. The bars span one standard deviation each way on the "
        "left, and two standard errors on the right."
    )
    yield trend_section("Accuracy", groups, _MEASURES, about)
    about = (
        "The paper's estimate of θ in each replicate. Each panel has its own scales, and marks the "
        "truth, 1, if that is in view."
    )
    yield facet_sections(groups)("Estimates", plot_estimates, about, share="name")


def plot_estimates(case: xr.Dataset, ax: "Axes") -> "Axes":
    """Draw a histogram of the estimates of θ over θ, for one case of an estimator study."""
    ratios = case["theta_estimate"].values / case["theta"].item()
    finite = ratios[np.isfinite(ratios)]
    if finite.size:
        counts, edges = np.histogram(finite, bins=min(40, int(1.5 * np.sqrt(finite.size)) + 1))
        ax.stairs(counts, edges, fill=True, color=BLUE, alpha=0.55, label="estimates")
    lost = ratios.size - finite.size
    if lost:
        note = f"{lost:,} not finite"
        ax.text(0.98, 0.98, note, transform=ax.transAxes, ha="right", va="top", size=FONT_SIZE - 1)
    else:
        ax.axvline(finite.mean(), label="their mean", **EXACT_LINE)
    if ax.get_xlim()[0] <= 1 <= ax.get_xlim()[1]:  # a distant one would squeeze the histogram
        ax.axvline(1, label="truth", **TARGET_LINE)
    ax.set(xlabel="estimate of θ over θ", ylabel="replicates")
    return ax


def _ratio(cases: xr.Dataset) -> Trend:
    mean = cases["theta_ratio_mean"].values
    return Trend(mean, cases["theta_ratio_sd"].values, limit=np.ones_like(mean))


def _target_error(cases: xr.Dataset) -> Trend:
    errors = cases["target_error"].values
    return Trend(errors.mean(axis=1), 2 * errors.std(axis=1, ddof=1) / np.sqrt(errors.shape[1]))


_MEASURES = (
    Measure("estimate of θ over θ", "theta_ratio_mean", _ratio, limit_name="truth"),
    Measure("squared L² error of the mean", "target_error", _target_error),
)
