import itertools

import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg

from warpframe.report.facets import MOST_CASES, arrange
from warpframe.studies.simulation.report import sections as sections_of


def group(**sweep):
    """A stand-in for an archive's group."""
    shape = [len(values) for values in sweep.values()]
    numbers = {name: (list(sweep), np.ones(shape)) for name in ("path_count", "max_bias")}
    return xr.Dataset(numbers, {"t": [0, 1], **sweep})


def titles(groups):
    return [(s.target, [[facet.title for facet in row] for row in s.rows]) for s in arrange(groups)]


def test_without_a_sweep_the_targets_are_the_columns():
    groups = {"bk": group(target=["a", "b"]), "cdh": group()}
    assert titles(groups) == [("", [["bk, a", "bk, b"], ["cdh"]])]


def test_single_cases_stand_side_by_side():
    assert titles({"bk": group(target=["a"]), "cdh": group()}) == [("", [["bk, a", "cdh"]])]


def test_with_a_sweep_each_target_has_a_figure():
    groups = {"s": group(target=["a", "b"], basis=["x", "y"], theta=[0.5, np.inf])}
    rows = [[f"s, basis={basis}, θ={theta}" for theta in ("0.5", "∞")] for basis in "xy"]
    assert titles(groups) == [("a", rows), ("b", rows)]


def test_each_of_100_cases_has_the_panel_that_bears_its_name():
    sheets = arrange({"s": group(n=range(10), m=range(10))})
    facets = [facet for sheet in sheets for row in sheet.rows for facet in row]
    assert len({facet.title for facet in facets}) == 100
    assert all(f.title == f"s, n={f.case['n'].item()}, m={f.case['m'].item()}" for f in facets)
    assert {len(row) for sheet in sheets for row in sheet.rows} == {5}


def test_a_huge_sweep_is_thinned_evenly_and_the_report_says_so():
    groups = {"big": group(n=range(1, 101), m=range(1, 51)), "small": group(k=["x", "y"])}
    shown = [title for _, rows in titles(groups) for row in rows for title in row]
    assert 100 <= len(shown) <= MOST_CASES
    assert {"big, n=1, m=1", "big, n=100, m=50", "small, k=x", "small, k=y"} <= set(shown)
    paths, convergence, *_ = sections_of(
        xr.DataTree.from_dict({"/": xr.Dataset(attrs={"kind": "simulation"}), **groups})
    )
    assert f"{len(shown)} of the 5,002 cases are drawn; the table has all." in paths.notes
    assert "Against n, 12 of 50 series are drawn." in convergence.notes


def test_more_samplers_than_panels():
    sheets = arrange({f"s{i}": group() for i in range(200)})
    assert sum(len(row) for sheet in sheets for row in sheet.rows) == MOST_CASES


@pytest.mark.parametrize("title", ["Paths", "Convergence", "Variance"])
def test_no_panel_touches_another_or_leaves_its_figure(title, run):
    table = {"algorithm": "cdf", "n": [2, 4, 8, 16, 32, 40000], "theta": 1e4}
    archive = run(samplers={"a long name " * 5 + "here": table})
    (section,) = (each for each in sections_of(archive) if each.title == title)
    figure = section.pictures[0].draw()
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [
        part.get_tightbbox(renderer) for part in (*figure.axes, *figure.legends, *figure.texts)
    ]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
