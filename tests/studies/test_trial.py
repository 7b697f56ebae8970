"""Trial studies: their archive, their statistics and their errors."""

import json
import math
import re
from pathlib import Path

import attrs
import numpy as np
import pytest
import scipy.stats
import xarray as xr

import warpframe as wf
from tests.cf import assert_follows_cf


@attrs.frozen(kw_only=True)
class Midpoint(wf.Trial):
    name = "midpoint"
    size: int = wf.fields.count(4, most=100)
    side: str = "left"
    failing: float = 0.0

    def run(self, sampler, grid, rng):
        first = rng.random()
        if first < self.failing:
            raise ValueError("<b>\x1b[31munlucky\x07")
        mean = sampler.sample(self.size, grid, rng=rng).values.mean(axis=0)
        return {"first": first, "small": first < 0.3, "square": (mean[2] - 0.5) ** 2, "mean": mean}


def study(trial, replicates=30, **keys):
    keys = {"seed": 1, "grid": 5, "samplers": {"dirichlet": {}}} | keys
    return wf.Experiment(kind="trial", replicates=replicates, trial=trial, **keys)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    file = tmp_path_factory.mktemp("trial") / "study.nc"
    trial = {"algorithm": Midpoint, "size": [8, 2], "side": ["$x_", "y"], "failing": 0.1}
    samplers = {"dirichlet": {"theta": [1, 9]}, "bk": {"n": 5, "match_variance": 0.02}}
    study(trial, 20, samplers=samplers).run(file).close()
    return file


@pytest.fixture(scope="module")
def precise(tmp_path_factory):
    """Few settings, with enough replicates to test their statistics."""
    file = tmp_path_factory.mktemp("trial") / "precise.nc"
    trial = {"algorithm": Midpoint, "size": [8, 2], "failing": 0.1}
    study(trial, 300, samplers={"dirichlet": {"theta": [1, 9]}}).run(file).close()
    return file


def test_the_archive_has_each_score_over_cases_fields_and_replicates(archive):
    with wf.open_archive(archive) as tree:
        group = tree["dirichlet"]
        dims = ("target", "theta", "size", "side", "replicate")
        for name in ("first", "small", "seconds", "failed", "message"):
            assert group[name].dims == dims
        assert group["mean"].dims == (*dims, "t")
        assert group["size"].values.tolist() == [2, 8]
        assert json.loads(group.attrs["trial_parameters"]) == {"failing": 0.1}
        assert (group["small"].isnull() == group["failed"]).all()
        assert "variance_residual" in tree["bk"]
    assert_follows_cf(archive)


def test_settings_share_their_random_numbers_and_cases_do_not(archive, precise):
    with wf.open_archive(archive) as tree:
        first = tree["dirichlet"]["first"].fillna(-1)
        assert (first == first.isel(size=0, side=0)).all()
    with wf.open_archive(precise) as tree:
        first = tree["dirichlet"]["first"].fillna(-1)
        assert (first.isel(theta=0) != first.isel(theta=1)).mean() > 0.9


def test_the_mean_of_a_score_agrees_with_theory(precise):
    table = wf.read_summary(precise)
    exact = 0.25 / (1 + table["theta"]) / table["size"]
    assert (abs(table["square"] - exact) < 4 * table["square_se"]).all()
    wrong = 0.25 / table["theta"] / table["size"]
    assert not (abs(table["square"] - wrong) < 4 * table["square_se"]).all()


def test_errors_and_intervals_are_those_of_scipy(precise):
    row = wf.read_summary(precise).iloc[0]
    with wf.open_archive(precise) as tree:
        setting = tree["dirichlet"].to_dataset().isel(target=0, theta=0, size=0).load()
    finished = setting.isel(replicate=~setting["failed"].values)
    count = finished.sizes["replicate"]
    assert row["failed"] == 300 - count > 0
    assert row["first"] == pytest.approx(finished["first"].values.mean(), rel=1e-12)
    assert row["first_se"] == pytest.approx(scipy.stats.sem(finished["first"].values), rel=1e-12)
    exact = scipy.stats.binomtest(int(finished["small"].sum()), count).proportion_ci()
    assert (row["small_lower"], row["small_upper"]) == pytest.approx(tuple(exact))


def test_the_table_and_the_page_show_failures_without_the_plugin(archive, cli):
    shown = cli("show", archive).out
    cases = {"sampler": "dirichlet"}
    page = wf.write_report(archive, "page.html", figures="figures", cases=cases).read_text()
    for text in (shown, page):
        assert "replicates failed" in text
        assert "test_trial.py" in text
        assert "unlucky" in text
        assert not set(text) & {"\x1b", "\x07"}
    assert "<b>" not in page
    drawn = {file.stem for file in Path("figures").iterdir()}
    assert drawn >= {"scores-size", "scores-side", "scores-theta", "mean-of-mean"}


def test_a_function_an_instance_and_a_table_agree(tmp_path):
    wf.register(Midpoint)
    forms = [Midpoint().run, Midpoint(), Midpoint, "midpoint", {"algorithm": "midpoint"}]
    found = []
    for at, form in enumerate(forms):
        with study(form, 3).run(tmp_path / f"{at}.nc") as tree:
            found.append(tree["dirichlet"]["mean"].load())
    for other in found[1:]:
        xr.testing.assert_identical(other, found[0])


def test_an_instance_is_stored_as_a_file_that_runs_again(tmp_path):
    trial = wf.registry.lookup.plugins().find("trial", "two-groups")(size=2, registration="none")
    with study(trial, 2).run(tmp_path / "a.nc") as first:
        (tmp_path / "again.toml").write_text(first.attrs["experiment"])
        with wf.Experiment.from_file(tmp_path / "again.toml").run(tmp_path / "b.nc") as second:
            assert first.attrs["fingerprint"] == second.attrs["fingerprint"]


def test_nan_and_masked_scores_are_counted_and_left_out(tmp_path, cli):
    def trial(sampler, grid, rng):
        return {"x": [1.0, math.nan, np.ma.masked][rng.integers(3)], "far": math.inf}

    study(trial).run("a.nc").close()
    assert wf.read_summary("a.nc")[["x", "far"]].values.tolist() == [[1, math.inf]]
    assert "The score x is NaN in" in cli("show", "a.nc").out
    assert cli("report", "a.nc").status == 0


def test_a_setting_that_always_fails_has_no_mean(cli):
    study({"algorithm": Midpoint, "failing": [0, 1]}).run("a.nc").close()
    table = wf.read_summary("a.nc")
    assert table["failed"].tolist() == [0, 30]
    assert table["first"].isna().tolist() == table["small_upper"].isna().tolist() == [False, True]
    assert cli("report", "a.nc").status == 0


def test_a_study_in_which_every_replicate_fails_is_an_error(tmp_path):
    with pytest.raises(wf.RunError, match=r"(?s)every replicate failed.*line \d+, in run.*unlucky"):
        study(Midpoint(failing=1)).run(tmp_path / "a.nc")
    assert list(tmp_path.iterdir()) == []


def test_the_call_that_replays_a_failure_can_be_pasted_whatever_its_labels(cli):
    def paste(text, experiment):
        call = re.search(r"experiment\.replay\(.*", text)[0]
        with pytest.raises(ValueError, match="unlucky"):
            eval(call, {"experiment": experiment})
        return call

    trial = {"algorithm": Midpoint, "side": ["it's", 'a\\"b'], "failing": [0, 0.2]}
    experiment = study(trial, 12, samplers={"dirichlet": {"theta": [math.inf, 1]}})
    experiment.run("a.nc").close()
    assert "a.nc', " in paste(cli("show", "a.nc").out, experiment)
    samplers = {"dirichlet": {"theta": [math.inf]}, "bk": {}}
    experiment = study(trial | {"failing": 1}, 1, samplers=samplers)
    with pytest.raises(wf.RunError) as raised:
        experiment.run("b.nc")
    assert "('b.nc', 0, " in paste(str(raised.value), experiment)


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        (lambda rng: 0.5, "must return its scores by name"),
        (lambda rng: {}, "must return its scores by name"),
        (lambda rng: {"a b": 1}, "name of the score 'a b'"),
        (lambda rng: {"x": "text"}, "'x' must be a number"),
        (lambda rng: {"x": None}, "'x' must be a number"),
        (lambda rng: {"x": 1j}, "'x' must be a number"),
        (lambda rng: {"x": [1, 2]}, r"curve of 5 numbers.*shape \(2,\)"),
        (lambda rng: {"seconds": 1}, "'seconds' has a reserved name"),
        (lambda rng: {"theta": 1}, "'theta' has a reserved name"),
        (lambda rng: {"xy"[rng.integers(2)]: 1}, "the same scores"),
        (lambda rng: {"x": [True, 0.5][rng.integers(2)]}, "a truth value"),
        (lambda rng: {"x": [1, np.ones(5)][rng.integers(2)]}, "a curve"),
    ],
)
def test_bad_scores_stop_the_run(tmp_path, scores, message):
    with pytest.raises(wf.PluginError, match=message):
        study(lambda sampler, grid, rng: scores(rng)).run(tmp_path / "a.nc")


@attrs.frozen(kw_only=True)
class Clashing(Midpoint):
    theta: float = 1.0


@pytest.mark.parametrize(
    ("trial", "message"),
    [
        ({}, r"name the trial.*two-groups"),
        ("two-group", "did you mean 'two-groups'"),
        (lambda sampler: {}, r"must take \(sampler, grid, rng\)"),
        ({"algorithm": Midpoint, "sise": 3}, "did you mean 'size'"),
        ({"algorithm": Midpoint, "size": [3, 3.0]}, "size lists 3 twice"),
        ({"algorithm": Midpoint, "size": [3, 0]}, "size must be a whole number"),
        ({"algorithm": Midpoint, "size": []}, "empty list"),
        ({"algorithm": Clashing, "theta": [1, 2]}, "'theta' cannot be swept"),
    ],
)
def test_a_bad_table_is_refused_before_any_work(trial, message):
    with pytest.raises(wf.InputError, match=f"^trial: .*{message}"):
        study(trial)


def test_the_new_trial_is_listed_passes_its_checks_and_runs(cli):
    assert cli("new", "trial", "my-peak").status == 0
    plugin = ("--plugin", "my-peak.py")
    listed = json.loads(cli("plugins", "--json", *plugin).out)["trials"]
    assert [each["name"] for each in listed] == ["two-groups", "my-peak"]
    assert cli("check", "my-peak", "size=5", *plugin).status == 0
    file = Path("my-peak.toml")
    file.write_text(file.read_text().replace("replicates = 200", "replicates = 3"))
    assert "over_a_tenth" in cli("run", file, "--no-report", *plugin).out
    assert cli("new", "trial", "my-peak").status == 2


@pytest.mark.parametrize(
    ("scores", "check"),
    [
        (lambda rng: {"failed": 1}, "valid_scores"),
        (lambda rng: {f"x{rng.integers(100)}": 1}, "same_scores"),
        (lambda rng: {"x": np.random.default_rng().random()}, "seeding"),
    ],
)
def test_the_check_finds_a_faulty_trial(cli, scores, check):
    class Faulty(wf.Trial):
        name = "faulty"

        def run(self, sampler, grid, rng):
            return scores(rng)

    wf.register(Faulty)
    result = cli("check", "faulty")
    assert result.status == 1
    assert f"fails the check '{check}'" in result.out


class Undecorated(wf.Trial):
    name = "undecorated"
    size: int = 4
    template: object = wf.fields.template()
    run = Midpoint.run


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"algorithm": Midpoint, "replicates": 5}, "'replicates' belongs at the top of the file"),
        ({"algorithm": Midpoint, "noise": 5}, "unknown key 'noise'"),
        ({"algorithm": Undecorated, "size": 5}, "'size' is not a field of Undecorated"),
    ],
)
def test_a_key_that_is_no_field_gets_its_remedy(table, message):
    with pytest.raises(wf.InputError, match=message):
        study(table)


def test_a_forgotten_kind_is_suggested():
    with pytest.raises(wf.InputError, match='did you mean kind = "trial"\\?'):
        wf.Experiment(replicates=5, samplers={"bk": {}}, trial="two-groups")


def test_a_class_that_is_offered_wrongly_is_told_the_remedy():
    @wf.hookimpl
    def warpframe_samplers():
        return [Midpoint]

    with pytest.raises(wf.PluginError, match="Midpoint belongs in warpframe_trials"):
        wf.register(warpframe_samplers)
    with pytest.raises(wf.PluginError, match=r"declares fields, so it needs @attrs\.frozen"):
        wf.register(Undecorated)


def test_a_file_in_place_of_a_name_or_a_template_gets_its_remedy(cli):
    assert "check NAME --plugin mine.py" in cli("check", "mine.py").err
    Path("curves.csv").write_text("t,a,b\n0,1,2\n1,5,7\n2,2,1\n")
    with pytest.raises(wf.InputError, match="`warpframe register` makes a template"):
        study({"algorithm": "two-groups", "template": "curves.csv"})
