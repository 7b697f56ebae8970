import itertools
import math

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg

import warpframe as wf
from warpframe.report.facets import MOST_CASES, arrange
from warpframe.report.sheets import Panel
from warpframe.report.sweep_sections import panel_section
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
    sheets = arrange({"s": group(n=range(10), m=range(10))}, most=100)
    facets = [facet for sheet in sheets for row in sheet.rows for facet in row]
    assert len({facet.title for facet in facets}) == 100
    assert all(f.title == f"s, n={f.case['n'].item()}, m={f.case['m'].item()}" for f in facets)
    assert {len(row) for sheet in sheets for row in sheet.rows} == {5}


def test_a_huge_sweep_is_thinned_evenly_and_the_report_says_so():
    groups = {"big": group(n=range(1, 101), m=range(1, 51)), "small": group(k=["x", "y"])}
    shown = [title for _, rows in titles(groups) for row in rows for title in row]
    assert 20 <= len(shown) <= MOST_CASES
    assert {"big, n=1, m=1", "big, n=100, m=50", "small, k=x", "small, k=y"} <= set(shown)
    paths, convergence, *_ = sections_of(
        xr.DataTree.from_dict({"/": xr.Dataset(attrs={"kind": "simulation"}), **groups})
    )
    assert paths.notes[1].startswith(f"{len(shown)} of the 5,002 cases are drawn")
    assert "--cases all" in paths.notes[2]
    assert "Against n, 12 of 50 series are drawn." in convergence.notes


def test_thinning_keeps_rows_long_and_spares_the_targets():
    cases = group(target=list("abc"), n=range(5), m=range(5))
    shapes = [(target, len(rows), len(rows[0])) for target, rows in titles({"x": cases})]
    assert shapes == [(target, 2, 3) for target in "abc"]


def test_more_samplers_than_panels():
    ((_, rows),) = titles({f"s{i}": group() for i in range(200)})
    assert (sum(map(len, rows)), rows[0][0], rows[-1][-1]) == (MOST_CASES, "s0", "s199")


@given(st.lists(st.lists(st.integers(1, 5), max_size=6), min_size=1, max_size=8))
def test_the_drawn_cases_reach_both_ends_of_every_sweep_of_every_sampler(shapes):
    sweeps = {f"s{i}": dict(zip("abcdef", shape, strict=False)) for i, shape in enumerate(shapes)}
    groups = {
        name: group(**{dim: range(size) for dim, size in sweep.items()}).assign_attrs(name=name)
        for name, sweep in sweeps.items()
    }
    facets = [facet for sheet in arrange(groups) for row in sheet.rows for facet in row]
    total = sum(map(math.prod, shapes))
    assert len({facet.title for facet in facets}) == len(facets) <= MOST_CASES
    assert len(facets) == total or total > MOST_CASES
    for name, sweep in sweeps.items():
        own = [facet.case for facet in facets if facet.case.attrs["name"] == name]
        assert own
        for dim, size in sweep.items():
            assert {0, size - 1} <= {case[dim].item() for case in own}


@pytest.mark.parametrize(("total", "shown"), [(0, 0), (27, 27), (28, 24), (100, 24)])
def test_a_section_of_panels_can_be_redrawn_with_all(total, shown):
    def count(section):
        return sum(len(row) for picture in section.pictures for row in picture.draw.args[1])

    section = panel_section("Title", "About.", [Panel(str(i), print) for i in range(total)], 4)
    assert (count(section), count(section.redraw(1000))) == (shown, total)
    assert (len(section.notes) > 1) == (shown < total)


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """The sections of a study with a long name and wide numbers, by title."""
    table = {"algorithm": "cdf", "n": [2, 4, 8, 16, 32, 40000], "theta": 1e4}
    experiment = wf.Experiment(
        seed=1, paths=8, grid=11, samplers={"a long name " * 5 + "here": table}
    )
    with experiment.run(tmp_path_factory.mktemp("crowded") / "study.nc") as archive:
        yield {section.title: section for section in sections_of(archive)}


@pytest.mark.parametrize("title", ["Paths", "Convergence", "Variance"])
def test_no_panel_touches_another_or_leaves_its_figure(title, crowded):
    figure = crowded[title].pictures[0].draw()
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [
        part.get_tightbbox(renderer) for part in (*figure.axes, *figure.legends, *figure.texts)
    ]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
