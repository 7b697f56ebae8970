import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg

import warpframe as wf
from warpframe.diagnostics.shape import SHAPE_NAMES
from warpframe.report.sheets import Panel, draw_sheet
from warpframe.studies.simulation.report import sections, summary

TARGETS = {"late": {"family": "beta", "a": 5, "b": 2}, "flat": {"family": "identity"}}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    samplers = {name: {"match_variance": 0.004} for name in ("cdh", "dirichlet", "spline")}
    experiment = wf.Experiment(seed=1, paths=200, grid=21, targets=TARGETS, samplers=samplers)
    with experiment.run(tmp_path_factory.mktemp("compared") / "study.nc") as archive:
        yield archive


def changed(archive, change):
    groups = {name: change(node.to_dataset()) for name, node in archive.children.items()}
    return xr.DataTree.from_dict({"/": archive.to_dataset(), **groups})


def titles(figure):
    return [ax.get_title().replace("\n", " ") for ax in figure.axes if ax.get_title()]


def panel(figure, label):
    return next(ax for ax in figure.axes if ax.get_ylabel() == label)


def shown(archive):
    return [section.title for section in sections(archive) if section.pictures]


def test_the_figure_draws_the_archives_values(archive):
    figure = wf.plot_comparison(archive, target="late")
    assert titles(figure) == ["dirichlet", "spline"]
    first, second = (archive[name].sel(target="late") for name in titles(figure))
    for label, name in (
        ("variance of w(t)", "sample_variance"),
        ("share of the variance", "mode_share"),
    ):
        drawn = [line.get_ydata()[:7] for line in panel(figure, label).lines]
        np.testing.assert_array_equal(drawn, [first[name][:7], second[name][:7]])
    correlation = panel(figure, "s").collections[0].get_array()
    np.testing.assert_allclose(correlation[8:-1, 8:-1], np.corrcoef(first["warp"][:, 8:-1].T))


def test_a_sampler_without_a_target_joins_the_identity_and_colours_stay(archive):
    flat, late = wf.plot_comparison(archive), wf.plot_comparison(archive, target="late")
    assert titles(flat) == ["cdh", "dirichlet", "spline"]
    colours = [
        [line.get_color() for line in panel(f, "variance of w(t)").lines] for f in (flat, late)
    ]
    assert colours[0][1:] == colours[1]


def test_samplers_ensembles_and_cases_can_be_mixed(archive):
    sampler, case = (
        wf.make_sampler("bk", target=TARGETS["late"]),
        archive["spline"].sel(target="late"),
    )
    with pytest.warns(wf.WarpframeWarning, match="roughness cannot be compared"):  # on 21 points
        figure = wf.plot_comparison({"a": sampler, "b": case["warp"], "c": case})
    assert titles(figure) == ["a", "b", "c"]
    for ax in (ax for ax in figure.axes if ax.get_title()):
        np.testing.assert_allclose(ax.lines[0].get_ydata(), sampler.target(ax.lines[0].get_xdata()))


@pytest.mark.parametrize(
    ("names", "thetas", "first_titles"),
    [
        ("abc", [1, 2, 6000], ["a, θ=1", "a, θ=6000", "b, θ=1", "b, θ=6000"]),
        ("abcdefghijk", 1, list("abcdefghijk")),
    ],
)
def test_of_many_cases_each_sampler_is_drawn_and_nothing_overlaps(names, thetas, first_titles, run):
    table = {"algorithm": "dirichlet", "theta": thetas}
    one = run(samplers={"a": table})
    groups = dict.fromkeys([*names, "a long name"], one["a"].to_dataset().load())
    figure = wf.plot_comparison(xr.DataTree.from_dict({"/": one.to_dataset(), **groups}))
    assert titles(figure)[: len(first_titles)] == first_titles
    renderer = FigureCanvasAgg(figure).get_renderer()
    boxes = [ax.get_tightbbox(renderer) for ax in figure.axes]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_what_cannot_be_compared_is_refused(archive):
    with pytest.raises(wf.InputError, match="did you mean 'late'"):
        wf.plot_comparison(archive, target="lat")
    for given in {}, [wf.make_sampler("bk")]:
        with pytest.raises(wf.InputError, match="mapping from names"):
            wf.plot_comparison(given)
    with pytest.raises(wf.InputError, match="mine: this plot shows one case"):
        wf.plot_comparison({"mine": archive["spline"]})


def test_the_page_opens_with_the_comparison(archive, tmp_path):
    text = Path(wf.write_report(archive, tmp_path / "page.html")).read_text(encoding="utf-8")
    marks = 'alt="Comparison, target flat"', 'id="results"', "<h3>Checks", "Comparison, target late"
    assert sorted(marks, key=text.index) == list(marks)
    assert "further columns" not in text


def test_at_equal_variance_panels_give_way_to_comparisons_unless_something_is_amiss(archive):
    assert shown(archive) == ["Comparison", "Other targets"]
    assert all(s.redraw(99).pictures for s in sections(archive) if s.title in ("Paths", "Variance"))
    for amiss in "max_bias", "theory_distance":
        tree = changed(archive, lambda group, name=amiss: group.assign({name: group[name] + 5}))
        assert shown(tree) == ["Comparison", "Paths", "Bias", "Variance"]
    assert "Paths" in shown(changed(archive, lambda group: group.drop_vars("variance_residual")))


def test_an_archive_without_the_shape_has_its_panels_and_is_compared_by_its_paths(archive):
    older = changed(archive, lambda g: g.drop_vars([n for n in g.data_vars if n in SHAPE_NAMES]))
    assert shown(older) == ["Paths", "Bias", "Variance"]
    assert "roughness" not in summary(older).columns
    now, then = (panel(wf.plot_comparison(a), "share of the variance") for a in (archive, older))
    np.testing.assert_allclose(now.lines[1].get_ydata(), then.lines[1].get_ydata())
    with pytest.raises(wf.InputError, match="neither paths nor their covariance"):
        wf.plot_comparison(changed(older, lambda group: group.drop_vars("warp")))


def test_remarks_name_their_cases(archive):
    def spoil(group):
        miss = (group["target"] == "late") * 9.0 if group.attrs["algorithm"] == "spline" else 0.0
        miss = miss + 0 * group["max_bias"]
        return group.assign(mean_residual=miss, theory_distance=miss)

    *_, far, missed = summary(changed(archive, spoil)).notes
    named = f"1 of 5 cases (spline, late, theta={archive['spline']['theta'][0].item():.5g})."
    assert far.endswith(f"more than 5 standard errors: {named}")
    assert f"not reached to within 0.005 in {named}" in missed


@pytest.mark.parametrize(
    ("heights", "tops"), [([1, 2, 3, 4], [4, 4, 4, 4]), ([100, 2, 150, 1], [150, 2, 150, 2])]
)
def test_panels_share_a_scale_unless_it_would_flatten_a_column(heights, tops):
    panels = [Panel("", lambda ax, top=top: ax.set_ylim(0, top)) for top in heights]
    figure = draw_sheet("", [panels[:2], panels[2:]], "unit")
    assert [ax.get_ylim()[1] for ax in figure.axes] == tops


def test_a_curve_of_a_plugin_is_drawn_and_a_number_is_tabled_with_its_error(run):
    class Plugin:
        @wf.hookimpl
        def warpframe_diagnostics(self, sampler):
            keys = {"long_name": "own value", "measure": lambda paths, grid, rng: paths}
            return [
                wf.Diagnostic(name="kept", curve=True, **keys),
                wf.Diagnostic(name="sum", **keys),
            ]

    wf.register(Plugin())
    archive = run(samplers={"cdh": {}})
    assert summary(archive).columns[-2:] == ["sum", "s.e."]
    (section,) = (each for each in sections(archive) if each.title == "Own value")
    (ax,) = section.pictures[0].draw().axes
    np.testing.assert_allclose(ax.lines[0].get_ydata(), archive["cdh"]["sample_mean"])
