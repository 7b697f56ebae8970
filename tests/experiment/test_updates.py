"""An update keeps what still applies, and gives the archive of a fresh run."""

import importlib
import os
import signal
import sys
import textwrap
from pathlib import Path

import attrs
import netCDF4
import numpy as np
import pytest

import warpframe as wf
from tests.archives import assert_same_bits
from warpframe.experiment.execution import runner

SYNTHETIC = Path(__file__).parents[2] / "experiments" / "synthetic-shift.toml"


def guess(curves, grid, rng):
    if rng.random() < 0.3:
        raise ValueError("bad luck")
    return grid ** rng.uniform(0.5, 2, (len(curves), 1))


class Plugins:
    @wf.hookimpl
    def warpframe_trials(self):
        @attrs.frozen(kw_only=True)
        class Mean(wf.Trial):
            name = "mean"
            size: int = 3

            def run(self, sampler, grid, rng):
                mean = sampler.sample(self.size, grid, rng=rng).values.mean(axis=0)
                return {"inverse": 1 / int(rng.integers(4)), "late": mean[3] < 0.5, "mean": mean}

        return [Mean]


# For each key, the values that an edit chooses from. None removes the key.
COMMON = {
    "title": [None, "one", "two"],
    "targets.early": [
        None,
        {"family": "exponential", "rate": 2},
        {"family": "power", "exponent": 2},
    ],
    "samplers.cdf.theta": [5, [5], [5, 50], [50, 500, 5]],
    "samplers.bk": [None, {"n": [3, 6]}, {"n": 6}, {"n": 6, "match_variance": 0.02}],
}
CHOICES = {
    "simulation": {"paths": [20, 30], "store_paths": [True, False], "compression": [0, 1]},
    "estimator": {"paths": [10, 20], "replicates": [8, 3, 20]},
    "registration": {
        "replicates": [4, 2, 7],
        "curves": [3],
        "noise": [0.1, [0, 0.1], [0.1, 0.2]],
        "templates.wave": [None, {"family": "wave"}],
        "methods.none": [{}],
        "methods.guess": [guess, None],
    },
    "trial": {
        "replicates": [10, 2, 25],
        "trial.algorithm": ["mean"],
        "trial.size": [2, [2, 4], [6, 4]],
    },
}


def experiment(kind, picked):
    keys = {"kind": kind, "seed": 1, "grid": 7}
    for name, value in picked.items():
        *parents, last = name.split(".")
        if value is not None:
            table = keys
            for parent in parents:
                table = table.setdefault(parent, {})
            table[last] = value
    return wf.Experiment(**keys)


@pytest.mark.xdist_group("cluster")
@pytest.mark.parametrize("kind", CHOICES)
def test_after_any_edits_an_update_equals_a_fresh_run(tmp_path, client, kind):
    wf.register(Plugins())
    choices, rng = COMMON | CHOICES[kind], np.random.default_rng(0)
    picked = {name: values[0] for name, values in choices.items()}
    executors = [{}, {"workers": 2}, {"scheduler": client}]
    for step in range(7):
        with (
            experiment(kind, picked).run(
                tmp_path / "a.nc", update=True, **executors[step % 3]
            ) as a,
            experiment(kind, picked).run(tmp_path / f"{step}.nc") as fresh,
        ):
            assert_same_bits(a, fresh)
        for name in rng.choice(list(choices), 3, replace=False):
            picked[name] = choices[name][rng.integers(len(choices[name]))]


@pytest.fixture
def done(monkeypatch):
    """A function that runs an experiment, and gives the label of each task that was performed."""
    labels, absorb = [], runner.Runner._absorb

    def spy(self, job, wait, count):
        absorb(self, job, wait, count)
        if self.checkpoint(job).state:  # asking for a theory that does not exist is no work
            labels.extend([job.label] * count)

    def run(experiment, output, **options):
        labels.clear()
        experiment.run(output, **options).close()
        return list(labels)

    monkeypatch.setattr(runner.Runner, "_absorb", spy)
    return run


def simulation(thetas=(1, 2), **keys):
    keys = {"seed": 1, "paths": 20, "grid": 7, "samplers": {"cdf": {"theta": [*thetas]}}} | keys
    return wf.Experiment(**keys)


def test_an_update_does_only_what_is_new(tmp_path, done):
    output = tmp_path / "a.nc"
    matched = {"cdf": {"theta": [1, 2]}, "mzw": {"m": 5, "match_mean": True}}
    done(simulation(samplers=matched), output)
    matched["cdf"] = {"theta": [2, 3]}
    assert set(done(simulation(samplers=matched), output, update=True)) == {
        "samplers.cdf (target=identity, theta=3.0)"
    }
    assert done(simulation(samplers=matched, title="new"), output, update=True) == []
    with wf.open_archive(output) as archive:
        assert archive.attrs["title"] == "new"


@pytest.mark.parametrize("kind", ["registration", "trial"])
def test_more_replicates_cost_only_themselves(tmp_path, done, kind):
    wf.register(Plugins())
    picked = {name: values[0] for name, values in (COMMON | CHOICES[kind]).items()}
    settings = len(done(experiment(kind, picked | {"replicates": 1}), tmp_path / "a.nc"))
    for replicates, added in (12, 11), (15, 3), (4, 0):
        grown = experiment(kind, picked | {"replicates": replicates})
        assert len(done(grown, tmp_path / "a.nc", update=True)) == added * settings


def test_a_new_title_of_a_shift_study_costs_nothing(tmp_path, done):
    file, output = tmp_path / "shift.toml", tmp_path / "shift.nc"
    file.write_text(SYNTHETIC.read_text())
    assert done(wf.Experiment.from_file(file), output)
    file.write_text(SYNTHETIC.read_text().replace('title = "', 'title = "New: '))
    assert done(wf.Experiment.from_file(file), output, update=True) == []
    with wf.open_archive(output) as archive:
        assert archive.attrs["title"].startswith("New: ")


def test_a_file_without_a_seed_keeps_the_archives(tmp_path):
    with simulation(seed=None).run(tmp_path / "a.nc") as first:
        seed, paths = first.attrs["seed"], first["cdf"]["warp"].values
    with simulation([1, 2, 3], seed=None).run(tmp_path / "a.nc", update=True) as second:
        assert second.attrs["seed"] == seed
        assert np.array_equal(second["cdf"]["warp"].sel(theta=[1, 2]), paths)


def test_the_error_and_the_dry_run_say_what_an_update_would_do(cli):
    def declare(thetas):
        Path("s.toml").write_text(f"seed = 1\npaths = 20\ngrid = 7\nsamplers.cdf.theta = {thetas}")

    declare([1, 2])
    cli("run", "s.toml", "--no-report")
    before = Path("results/s.nc").read_bytes()
    declare([2, 3])
    refused, planned = cli("run", "s.toml"), cli("run", "s.toml", "--update", "--dry-run")
    assert refused.status == 2
    assert "samplers.cdf.theta was [1, 2] and is [2, 3]" in refused.err
    assert "--update" in refused.err
    assert Path("results/s.nc").read_bytes() == before
    for said in (refused.err, planned.out, cli("run", "s.toml", "--update", "--no-report").err):
        assert "keeps 1 case" in said
        assert "runs 1 case:\n  samplers.cdf (target=identity, theta=3.0)" in said
        assert "drops 1 case:\n  samplers.cdf (target=identity, theta=1.0)" in said


def test_an_update_that_can_keep_nothing_is_refused(tmp_path):
    output = tmp_path / "a.nc"
    simulation().run(output).close()
    with pytest.raises(wf.ArchiveError, match=r"its seed is 1, not 2.*--force"):
        simulation(seed=2).run(output, update=True)
    with pytest.raises(wf.ArchiveError, match=r"kind 'simulation'.*--force"):
        simulation(kind="estimator").run(output, update=True)
    with netCDF4.Dataset(output, "a") as file:
        file.versions = file.versions.replace(np.__version__, "1.0")
    with pytest.raises(wf.ArchiveError, match=r"numpy 1\.0.*--force"):
        simulation([1, 2, 3]).run(output, update=True)
    with pytest.raises(wf.InputError, match="choose one"):
        simulation().run(output, update=True, force=True)


def test_a_killed_update_leaves_the_old_archive_and_resumes(study, cli):
    assert cli(*study.arguments()).status == 0
    before = study.output.read_bytes()
    study.drawers()
    study.declare(sigma=[0.3, 0.4])
    process = study.start_and_stall("--update")
    process.send_signal(signal.SIGKILL)
    process.wait()
    assert study.output.read_bytes() == before
    study.order(None)
    study.drawers()
    assert cli(*study.arguments("--update")).status == 0
    assert 0 < len(study.drawers()) < 12
    study.assert_as_if_unbroken()


SCALED = """
import attrs, warpframe as wf
from pathlib import Path
import update_helper

@attrs.frozen(kw_only=True)
class Scaled(wf.Sampler):
    name = "scaled"
    file: Path

    def draw(self, size, grid, rng):
        sigma = float(self.file.read_text())
        if size > 2:
            sigma = update_helper.checked(sigma)
        return grid ** rng.lognormal(0, sigma, (size, 1))

@wf.hookimpl
def warpframe_samplers():
    return [Scaled]
"""


@pytest.fixture
def scaled(tmp_path, monkeypatch):
    """A plugin that reads a file for each case, and calls a module of the user's."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def declare(files=("a.txt", "b.txt"), helper="return sigma", plugin=SCALED):
        Path("update_helper.py").write_text(
            f"def checked(sigma):\n{textwrap.indent(helper, '    ')}"
        )
        Path("scaled.py").write_text(plugin)
        importlib.invalidate_caches()
        importlib.reload(importlib.import_module("update_helper"))
        wf.register("scaled.py")
        return simulation(samplers={"cdf": {}, "scaled": {"file": [*files]}})

    Path("a.txt").write_text("0.1")
    Path("b.txt").write_text("0.2")
    yield declare
    sys.modules.pop("update_helper", None)


def test_an_edited_plugin_or_file_costs_only_its_cases(scaled, done):
    done(scaled(), "a.nc")
    assert done(scaled(plugin=f"# a comment\n{SCALED}"), "a.nc", update=True) == []
    Path("b.txt").write_text("0.3")
    assert set(done(scaled(), "a.nc", update=True)) == {"samplers.scaled (file=b.txt)"}
    redone = done(scaled(plugin=SCALED.replace("(0, sigma", "(0.1, sigma")), "a.nc", update=True)
    assert set(redone) == {"samplers.scaled (file=a.txt)", "samplers.scaled (file=b.txt)"}


FAILING = "assert sigma < 0.15\nreturn sigma"


def test_a_broken_runs_checkpoints_survive_the_removal_of_the_case_that_failed(scaled, done):
    with pytest.raises(wf.RunError):
        done(scaled(helper=FAILING), "a.nc")
    assert done(scaled(["a.txt"], helper=FAILING), "a.nc") == []


@pytest.mark.parametrize("first_is_forced", [False, True])
def test_force_mixes_nothing_from_a_run_that_failed(scaled, first_is_forced):
    with pytest.raises(wf.RunError):
        scaled(helper=FAILING).run("a.nc", force=first_is_forced)
    mended = scaled(helper="return 2 * sigma")
    with mended.run("a.nc", force=True) as forced, mended.run("b.nc") as fresh:
        assert_same_bits(forced, fresh)


@pytest.mark.xdist_group("cluster")
def test_a_worker_with_another_file_of_that_name_is_refused(scaled, client, tmp_path):
    (tmp_path / "worker").mkdir()
    (tmp_path / "worker" / "a.txt").write_text("0.9")
    study = scaled(
        ["a.txt"],
        plugin=SCALED.replace("update_helper.checked", "").replace("import update_helper", ""),
    )
    folders = client.run(os.getcwd)
    client.run(os.chdir, tmp_path / "worker")
    try:
        with pytest.raises(wf.RunError, match=r"other contents in .*worker/a\.txt"):
            study.run("a.nc", scheduler=client)
    finally:
        client.run(os.chdir, next(iter(folders.values())))


SETTINGS = {"power": 1.0}


class Method:
    def __init__(self):
        self.settings = SETTINGS

    def register(self, curves, grid):
        return np.tile(grid ** self.settings["power"], (len(curves), 1))

    __call__ = register


def bend(grid):
    return grid ** SETTINGS["power"]


def own_samplers_only(sampler, grid, rng):
    return {"value": sampler.n * SETTINGS["power"]}


@pytest.mark.parametrize(
    "keys",
    [
        {"methods": {"bound": Method().register}},
        {"methods": {"object": Method()}},
        {"methods": {"dict": lambda curves, grid: [grid ** SETTINGS["power"]] * len(curves)}},
        {"methods": {"helper": lambda curves, grid: [bend(grid) for _ in curves]}},
        {"trial": lambda sampler, grid, rng: {"value": SETTINGS["power"]}},
        {"trial": own_samplers_only},
    ],
)
def test_code_that_behaves_differently_is_not_up_to_date(tmp_path, monkeypatch, done, keys):
    def study():
        kind = "trial" if "trial" in keys else "registration"
        return wf.Experiment(kind=kind, seed=1, replicates=2, grid=7, samplers={"bk": {}}, **keys)

    assert len(done(study(), tmp_path / "a.nc")) == 2
    assert done(study(), tmp_path / "a.nc") == []
    monkeypatch.setitem(SETTINGS, "power", 2.0)
    with pytest.raises(wf.ArchiveError, match="is out of date: `"):
        study().run(tmp_path / "a.nc")
    assert len(done(study(), tmp_path / "a.nc", update=True)) == 2
