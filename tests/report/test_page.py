import base64
import io
import re
import shutil
import subprocess
from html.parser import HTMLParser

import attrs
import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.image import imread
from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

import warpframe as wf
from warpframe.experiment.kinds import study_class
from warpframe.report import sweep_sections
from warpframe.report.page import SummaryTable, write_page
from warpframe.studies.simulation import report as simulation_report

SAMPLER_COLUMNS = "sampler", "algorithm", "fixed", "swept (values)"


class Page(HTMLParser):
    """A report as a browser would take it apart."""

    def __init__(self, file):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(file.read_text(encoding="utf-8"))
        self.text = " ".join(text for _, text in self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.tags[-1][0], data))

    def within(self, tag):
        return [text for name, text in self.texts if name == tag]

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


@pytest.fixture
def report(tmp_path):
    return lambda archive, **keys: Page(wf.write_report(archive, tmp_path / "page.html", **keys))


def test_the_page_holds_figures_table_and_provenance(run, report):
    archive = run(title="Small", seed=2**70, paths=60, samplers={"bk": {"n": [4, 16]}})
    page = report(archive)
    sections = ["Results", "Paths", "Convergence", "Bias", "Variance", "Provenance"]
    assert (page.within("h1"), page.within("h2")) == (["Small"], sections)
    assert "The first 50 of each case's 60 paths" in page.text
    risks = archive["bk"]["l2_risk"].values
    assert 0.01 <= risks.max() < 0.1
    assert f"{risks[0, 1]:.5f}" in page.within("td")
    table = study_class(archive.attrs["kind"]).summary(archive)
    assert page.within("th")[: -len(SAMPLER_COLUMNS)] == [*table.columns, *table.details.columns]
    assert "Every case is within 5 standard errors of its theory." in table.notes
    assert page.within("pre") == [archive.attrs["experiment"]]
    assert {str(2**70), np.__version__} <= set(page.within("dd"))

    assert {link.removeprefix("#") for link in page.values("href")} == set(page.values("id"))
    assert len(set(page.values("src"))) == 4
    for source in page.values("src"):
        data = base64.b64decode(source.removeprefix("data:image/png;base64,"), validate=True)
        image = imread(io.BytesIO(data))
        assert image.std() > 0.02
        assert (image[0, 0] == 1).all()


def test_names_stay_text_and_make_safe_file_names(run, report, tmp_path):
    title, names = "<script>x</script> & {{ 7 * 7 }}", ['"><b>$x_$', "../B $x_$"]
    samplers = {r"a<i>$\frac{$": {"algorithm": "dirichlet", "theta": [1, np.inf]}}
    archive = run(title=title, paths=1, targets=dict.fromkeys(names, "identity"), samplers=samplers)
    page = report(archive, figures=tmp_path / "figures")
    assert not {"script", "b", "i"} & {tag for tag, _ in page.tags}
    assert page.within("h1") == [title]
    assert {*names, *samplers} <= set(page.within("td"))
    assert f"Paths, target {names[0]}" in page.values("alt")
    stems = {file.stem for file in (tmp_path / "figures").iterdir()}
    assert stems == {"paths-b-x_", "paths-b-x_-2", "bias-b-x_", "bias-b-x_-2"}


def test_an_archive_without_paths_and_with_a_driving_target(run, report, tmp_path):
    table = {"n": 5, "match_mean": True, "target": {"family": "power", "exponent": 2}}
    archive = run(store_paths=False, samplers={"bk": table})
    assert "keeps no paths" in report(archive, figures=tmp_path, formats="svg").text
    svg = (tmp_path / "paths.svg").read_text(encoding="utf-8")
    assert "central 95%" in svg
    assert "driving target" in svg


def test_a_plugin_is_not_needed_nor_a_target_nor_a_theory(run, report):
    @attrs.frozen(kw_only=True)
    class Power(wf.Sampler):
        name = "power"
        shift: float = 0.0

        def draw(self, size, grid, rng):
            return grid ** rng.lognormal(self.shift, 0.3, (size, 1))

    archive = run(grid=[0.5], samplers={"p": {"algorithm": Power, "shift": [-1.0, 0.0]}})
    page = report(archive.encoding["source"])
    assert page.values("alt") == ["Paths", "As shift changes", "Bias", "Variance"]
    assert "compared with the identity" in page.text


def test_an_infinite_value_is_left_off_the_axis(run, report):
    page = report(run(paths=1, samplers={"dirichlet": {"theta": [1, 10, np.inf]}}))
    assert "An infinite θ is left out." in page.text
    assert "Variance" not in page.within("h2")


def test_an_estimator_study(run, report):
    page = report(run(kind="estimator", replicates=5, samplers={"cdf": {"n": [5, 50]}}))
    assert page.within("h2") == ["Results", "Accuracy", "Estimates", "Provenance"]
    assert "mean ratio" in page.within("th")


def test_a_shift_study(report, tmp_path):
    record = {"years": "1980-1999", "readings_per_day": 1}
    keys = {"reference": "1980-1989", "periods": ["1990-1999"], "synthetic": record}
    with wf.Experiment(kind="shift", seed=1, **keys).run(tmp_path / "shift.nc") as archive:
        page = report(archive)
    assert page.within("h2") == ["Results", "Quantiles", "Warps", "Splits", "Provenance"]
    assert "1990-1999" in page.within("td")


def test_only_the_drawn_paths_are_read(run, ax, monkeypatch):
    archive, shapes = run(paths=500, samplers={"cdh": {"n": 1}}), []
    read = NetCDF4ArrayWrapper.__getitem__

    def noted(array, key):
        values = read(array, key)
        shapes.extend([values.shape] if array.variable_name == "warp" else [])
        return values

    monkeypatch.setattr(NetCDF4ArrayWrapper, "__getitem__", noted)
    wf.plot_paths(archive["cdh"], ax=ax)
    assert shapes == [(50, 11)]


def test_matplotlib_settings_neither_reach_the_page_nor_change(run, report):
    archive = run(paths=1, samplers={"cdh": {}})
    plain = report(archive).values("src")
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        before = dict(matplotlib.rcParams.copy())
        assert report(archive).values("src") == plain
        assert dict(matplotlib.rcParams.copy()) == before


def test_letters_that_the_font_lacks_get_one_warning(run, report):
    archive = run(paths=1, samplers={"温度": {"algorithm": "cdh"}})
    with pytest.warns(wf.WarpframeWarning, match="font.family") as caught:
        assert "温度" in report(archive).within("td")
    assert len(caught) == 1


def test_the_archive_is_never_replaced(run, tmp_path):
    archive = run(samplers={"cdh": {}})
    (link := tmp_path / "link.html").symlink_to(source := archive.encoding["source"])
    for given, output in (archive, source), (source, source), (source, link):
        with pytest.raises(wf.InputError, match="is the archive itself"):
            wf.write_report(given, output)


def test_a_part_of_an_archive_is_refused(swept, report):
    for tree in swept["bk"], xr.DataTree():
        with pytest.raises(wf.ArchiveError, match="whole warpframe archive"):
            report(tree)


@pytest.fixture
def drawn(monkeypatch):
    """The titles of the panels of each figure of paths. Nothing is really drawn."""
    sheets = []

    def note(heading, rows, share):
        if heading.startswith("Paths"):
            sheets.append([panel.title for row in rows for panel in row])
        return Figure(figsize=(0.1, 0.1))

    monkeypatch.setattr(sweep_sections, "draw_sheet", note)
    monkeypatch.setattr(simulation_report, "draw_comparison", lambda *_: Figure(figsize=(0.1, 0.1)))
    return sheets


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    samplers = {
        "a": {"algorithm": "dirichlet", "theta": [*range(1, 30), np.inf]},
        "b": {"algorithm": "dirichlet", "theta": 2},
    }
    experiment = wf.Experiment(seed=1, paths=2, grid=3, samplers=samplers)
    with experiment.run(tmp_path_factory.mktemp("many") / "many.nc") as archive:
        yield archive


def test_the_page_has_some_cases_and_the_saved_figures_have_all(many, report, drawn, tmp_path):
    page = report(many, figures=tmp_path / "figures")
    assert "24 of the 31 cases are drawn" in page.text
    assert [len(titles) for titles in drawn] == [24, 31]
    assert page.within("td").count("identity") == 2 * 31  # in the results and in the checks
    assert {file.stem for file in (tmp_path / "figures").iterdir()} >= {"paths-identity"}


def test_a_figure_that_is_shown_and_saved_is_drawn_once(swept, report, drawn, tmp_path):
    report(swept, figures=tmp_path / "figures")
    assert [len(titles) for titles in drawn] == [5, 5]  # one for each target


@pytest.mark.parametrize(
    ("cases", "titles"),
    [
        (3, ["a, θ=1", "a, θ=∞", "b"]),
        ({"theta": [7, "inf"]}, ["a, θ=7", "a, θ=∞"]),
        ({"Theta": 2.0}, ["a, identity, θ=2", "b, identity"]),
        ({"sampler": "B", "target": "identity"}, ["b, identity"]),
    ],
)
def test_cases_can_be_chosen(cases, titles, many, report, drawn, tmp_path):
    page = report(many, cases=cases, figures=tmp_path / "figures")
    assert drawn == [titles]
    assert page.within("td").count("identity") == 2 * 31  # in the results and in the checks
    assert ("The figures show only the cases with" in page.text) == isinstance(cases, dict)


def test_all_cases_can_be_drawn(many, report, drawn):
    assert "cases are drawn" not in report(many, cases="all").text
    assert len(drawn[0]) == 31


def test_a_plugins_exact_value_is_named_and_explained(swept, report, drawn):
    page = report(swept)
    assert {"frechet variance", "exact frechet variance"} <= set(page.within("th"))
    assert "The exact Fréchet variance is what theory gives" in page.text


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_no_column_is_hidden_in_a_window_of_1280_pixels(tmp_path):
    columns = ["sampler", "case", *(f"mean of score_{i}" for i in range(25)), "reason", "failed"]
    row = ["x" * 60, "n=25 theta=1000 " * 6, *[-0.0000123] * 25, "some words " * 20, 3]
    page = tmp_path / "page.html"
    table = SummaryTable(columns, [row] * 40)
    write_page(page, [], title="Wide", subtitle="", table=table, provenance=[])
    assert set(Page(page).within("th")) == set(columns)

    # The page forbids scripts, so a copy without that rule does the measuring.
    script = """<script>document.title = [...document.querySelectorAll("html, .scroll")]
        .map(box => box.scrollWidth - box.clientWidth).join(" ")</script>"""
    page.write_text(re.sub("<meta http-equiv.*>", "", page.read_text()) + script)
    options = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    command = ["chromium", *options.split(), "--window-size=1280,800", page.as_uri()]
    command += [f"--user-data-dir={tmp_path / 'browser'}", "--host-resolver-rules=MAP * ~NOTFOUND"]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout
    assert set(re.search("<title>(.*)</title>", shown)[1].split()) == {"0"}
