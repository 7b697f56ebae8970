"""Paired differences, the table of replicates, and scores over a coordinate of their own."""

import io
import json
import math
import re
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr

import warpframe as wf
from warpframe.report.selection import select_cases
from warpframe.results.comparison import compare_settings
from warpframe.studies.base import statistics
from warpframe.studies.trial import figures

RELEASE = Path(__file__).parents[1] / "release"
TRIAL, REGISTRATION = RELEASE / "0.3.0" / "trial.nc", RELEASE / "0.2.0" / "registration.nc"
GAINS = {"plain": 0.0, "better": -0.01, "fragile": -0.02}


@attrs.frozen(kw_only=True)
class Estimators(wf.Trial):
    """The methods share a large error, and the fragile one fails where that is largest."""

    name = "estimators"
    estimator: str = "plain"
    size: float = 1.0
    flag: bool | None = False
    m: int = 7  # as a parameter of spline is called

    def run(self, sampler, grid, rng):
        shared, *own = rng.normal(size=4)
        if self.estimator == "fragile" and shared > 0.5:
            raise ValueError("too hard")
        noise = dict(zip(GAINS, own, strict=True))[self.estimator]
        error = shared + self.size * GAINS[self.estimator] + 0.01 * noise
        return {"error": error, "large": error > 0, "rare": error if noise > -1 else math.nan}


def run(file, trial, replicates=3, samplers=None):
    keys = {"seed": 1, "grid": 3, "samplers": samplers or {"dirichlet": {}}}
    wf.Experiment(kind="trial", trial=trial, replicates=replicates, **keys).run(file).close()
    return file


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    trial = {"algorithm": Estimators, "estimator": list(GAINS), "size": [1, 2]}
    samplers = {"dirichlet": {"theta": [1, 9]}, "spline": {}}
    return run(tmp_path_factory.mktemp("comparison") / "study.nc", trial, 100, samplers)


@pytest.fixture
def loaded(study):
    with wf.open_archive(study) as archive:
        return archive.load()


def test_the_paired_difference_finds_a_gain_that_the_means_miss(study):
    table = wf.read_summary(study, compare="estimator")
    truth = table["size"] * table["estimator"].map(GAINS)
    assert (abs(table["error_diff"] - truth) <= 4 * table["error_diff_se"]).all()
    rivals = table[truth != 0]
    assert (rivals["error_diff"] < -2 * rivals["error_diff_se"]).all()
    plain, fragile = (table[table["estimator"] == name] for name in ("plain", "fragile"))
    unpaired = fragile["error"].values - plain["error"].values
    assert (abs(unpaired - truth[fragile.index]) > 4 * fragile["error_diff_se"]).all()


@pytest.mark.parametrize(
    ("archive", "field", "baseline", "scores"),
    [
        (None, "estimator", "fragile", ["error", "large", "rare"]),
        (None, "size", 2, ["rare"]),
        (TRIAL, "centre", "median", ["error", "is_large"]),
        (REGISTRATION, "registration", "sharp power=4", ["warp_error", "alignment_error"]),
        (REGISTRATION, "noise", 0.05, ["warp_error"]),
    ],
)
def test_each_row_agrees_with_scipy_on_the_replicates(study, archive, field, baseline, scores):
    archive = archive or study
    table = wf.read_summary(archive, compare={field: baseline})
    replicates = wf.read_replicates(archive)
    labels = [name for name in replicates.loc[:, :"replicate"] if name in table]
    settings = {
        tuple(key): rows for key, rows in replicates.fillna({"m": 0}).groupby(labels, sort=False)
    }
    assert len(settings) == len(table)
    for row in table.fillna({"m": 0}).to_dict("records"):
        own, other = (
            settings[tuple(each[name] for name in labels)]
            for each in (row, row | {field: baseline})
        )
        for score in scores:
            differences = own[score].values - other[score].values
            for name, values in (score, own[score].values), (f"{score}_diff", differences):
                values = values[~np.isnan(values)]
                assert row[f"{name}_count"] == values.size
                assert row[name] == pytest.approx(values.mean(), rel=1e-12)
                assert row[f"{name}_se"] == pytest.approx(scipy.stats.sem(values), rel=1e-12)
            assert row[f"{score}_sd"] == pytest.approx(own[score].std(), rel=1e-12)


def test_blocks_of_replicates_give_the_same_numbers(study, monkeypatch):
    whole = wf.read_summary(TRIAL, compare="centre")
    monkeypatch.setattr(statistics, "_BLOCK_VALUES", 3)
    pd.testing.assert_frame_equal(wf.read_summary(TRIAL, compare="centre"), whole, rtol=1e-12)


def test_a_pair_of_infinite_scores_is_not_dropped():
    found = statistics.mean_of(np.array([1, 2, math.inf]), np.array([0, 0, math.inf]))
    assert found.count == 3
    assert math.isnan(found.mean)


def test_a_registration_study_keeps_its_differences_from_the_best(cli):
    table = wf.read_summary(REGISTRATION, compare={"registration": "sharp power=4"})
    assert table["behind_best"].tolist() == table["warp_error_diff"].tolist()
    assert table["behind_best_se"].tolist() == table["warp_error_diff_se"].tolist()
    assert table["behind_best_se"][0] == pytest.approx(0.00020496144805226882, rel=1e-12)
    assert "pairs" not in cli("show", REGISTRATION).out
    assert "pairs" in cli("show", REGISTRATION, "--compare", "registration").out


def test_a_score_keeps_its_name_and_its_error(tmp_path):
    names = ["x", "x_sd", "x_count", "x_diff"]

    @attrs.frozen(kw_only=True)
    class Named(wf.Trial):
        name = "named"
        slope: float = 0.0

        def run(self, sampler, grid, rng):
            value = self.slope * rng.random()
            return {name: (at + 1) * value for at, name in enumerate(names)}

    file = run(tmp_path / "a.nc", {"algorithm": Named, "slope": [0, 1]})
    row = wf.read_summary(file, compare="slope").iloc[1]
    assert row[names].tolist() == pytest.approx([row["x"] * k for k in (1, 2, 3, 4)])
    assert row["x_diff_se"] == pytest.approx(4 * row["x_se"])
    assert row["errors.x_sd"] == pytest.approx(row["x_se"] * 3**0.5)
    assert row["errors.x_count"] == 3
    assert row[["differences.x_diff", "differences.x_diff_se"]].tolist() == [row["x"], row["x_se"]]


def test_the_default_is_along_the_only_field_of_text(study, cli):
    assert "from estimator = plain" in cli("show", study).out
    assert "error_diff" not in wf.read_summary(study)
    two = {"algorithm": Estimators, "estimator": list(GAINS), "flag": [False, True, None]}
    assert "pairs" not in cli("show", run("two.nc", two)).out
    for value, text in (True, "true"), (None, "null"):
        assert f"from flag = {text}" in cli("show", "two.nc", "--compare", f"flag={text}").out
        with wf.open_archive("two.nc") as archive:
            assert compare_settings(archive, {"flag": value}).baseline == text
    assert "from estimator = plain" in cli("show", run("one.nc", two | {"flag": [True]})).out


def test_every_output_gives_the_same_differences(cli):
    option = "--compare", "Size=6.0"
    expected = wf.read_summary(TRIAL, compare={"size": np.int64(6)})["error_diff"].tolist()
    assert expected[1::2] == [0, 0]
    csv = io.StringIO(cli("show", TRIAL, "--csv", *option).out)
    assert pd.read_csv(csv)["error_diff"].tolist() == pytest.approx(expected)
    cases = json.loads(cli("show", TRIAL, "--json", *option).out)["cases"]
    assert [case["differences"]["error_diff"] for case in cases] == expected
    assert cli("report", TRIAL, "-o", "a.html", "--figures", "saved", *option).status == 0
    assert Path("saved/differences.png").exists()
    for text in cli("show", TRIAL, *option).out, Path("a.html").read_text(encoding="utf-8"):
        assert f"{expected[2]:.5f}" in text
    assert re.findall("<h3>(.*)</h3>", text)[:2] == ["Rates", "Paired differences"]


def test_the_figure_of_chosen_cases_keeps_their_baseline(loaded):
    comparison = compare_settings(loaded, None)
    drawn = select_cases(loaded, {"estimator": "fragile", "theta": 9})
    ax = comparison.section(drawn).pictures[0].draw().axes[0]
    rows = wf.read_summary(loaded, compare="estimator").query("estimator == 'fragile' & theta == 9")
    assert [line.get_xdata()[0] for line in ax.lines[1:]] == rows["error_diff"].tolist()
    widths = [np.ptp(bar.get_segments()[0][:, 0]) for bar in ax.collections]
    assert widths == pytest.approx((4 * rows["error_diff_se"]).tolist())
    assert ax.get_yticklabels()[1].get_text() == "dirichlet, θ=9, estimator=fragile, size=2"
    assert not comparison.section(select_cases(loaded, {"estimator": "plain"})).pictures


@pytest.mark.parametrize(
    ("archive", "compare", "message"),
    [
        (
            TRIAL,
            "center",
            "trial.nc: unknown swept field to compare 'center'; did you mean 'centre'",
        ),
        (TRIAL, "theta", "Choose from: centre, size"),
        (TRIAL, "target", "belongs to the sampler.*Choose from: centre, size"),
        (TRIAL, {"centre": "mode"}, "unknown centre 'mode'.*mean, median"),
        (TRIAL, {"size": 4}, "unknown size '4'.*3, 6"),
        (TRIAL, {"size": [3, 6]}, "unknown size"),
        (TRIAL, {"size": 3, "centre": "mean"}, "one field"),
        (TRIAL, ["size"], "one field"),
        (RELEASE / "0.3.0" / "shift.nc", "method", "a trial or a registration study"),
    ],
)
def test_what_cannot_be_compared_is_refused(archive, compare, message):
    with pytest.raises(wf.InputError, match=message):
        wf.read_summary(archive, compare=compare)


def test_the_printed_table_counts_a_score_that_is_sometimes_nan(study, cli):
    heading, first = cli("show", study).out.splitlines()[2:4]
    assert heading.split()[-5:] == ["rare", "s.e.", "s.d.", "count", "failed"]
    assert int(first.split()[-2]) == wf.read_summary(study)["rare_count"][0] < 100


def test_the_table_of_replicates_is_tidy(study, loaded):
    table = wf.read_replicates(study)
    pd.testing.assert_frame_equal(wf.read_replicates(loaded), table)
    assert len(table) == 18 * 100
    scores = ["error", "large", "rare", "seconds", "failed", "message"]
    assert list(table.loc[:, "replicate":]) == ["replicate", *scores]
    assert table.dtypes[["large", "failed"]].tolist() == [float, bool]
    assert table["error"].isna().equals(table["failed"])
    assert table.iloc[-1][["sampler", "m", "fields.m", "flag"]].tolist() == ["spline", 8, 7, False]
    own = table.query("theta == 9 & size == 2 & estimator == 'fragile'")["error"]
    stored = loaded["dirichlet"]["error"].sel(theta=9, size=2, estimator="fragile")
    np.testing.assert_array_equal(own, stored.squeeze())
    with pytest.raises(wf.InputError, match="a trial or a registration study"):
        wf.read_replicates(RELEASE / "0.3.0" / "simulation.nc")


@pytest.mark.parametrize(
    ("labels", "places", "order"),
    [([2, 0.5, 1], [0.5, 1, 2], [1, 2, 0]), (["b", "$a_", "c"], [0, 1, 2], [0, 1, 2])],
)
def test_a_score_is_drawn_over_its_own_coordinate(labels, places, order, cli):
    with wf.open_archive(TRIAL) as archive:
        archive = archive.load().copy()
    group = archive["spline"].to_dataset()[["error", "seconds", "failed"]]
    factors = xr.DataArray([1.0, 2.0, 3.0], {"u": labels})
    archive["spline"] = xr.DataTree(group.assign(own=group["error"] * factors))
    archive.to_netcdf("own.nc")
    section = next(each for each in figures.sections(archive) if each.title == "Mean of own")
    ax = section.pictures[0].draw().axes[0]
    table = wf.read_summary("own.nc", compare="centre")
    assert ax.figure.axes[-1].get_xlabel() == "u"
    assert list(ax.lines[0].get_xdata()) == places
    assert ax.lines[0].get_ydata() == pytest.approx(table["error"][0] * factors.values[order])
    assert not {"own", "u"} & {*table, *wf.read_replicates("own.nc")}
    assert "curves: own" in cli("show", "own.nc").out
    assert cli("report", "own.nc").status == 0
    assert "size (2)<" in Path("own.html").read_text(encoding="utf-8")
