"""An edit to a trial is noticed, in whatever form the trial is written."""

import itertools
import os
import runpy
import subprocess
import sys
from pathlib import Path

import attrs
import pytest

import warpframe as wf
from tests.archives import assert_same_bits

FUNCTION = "def trial(sampler, grid, rng):\n    return {{'found': rng.random() < {}}}\n"
CLASS = """
class trial(wf.Trial):
    name = "own"
    {}
    def run(self, sampler, grid, rng):
        return {{"found": rng.random() < {}}}
"""
HELPER = "def level():\n    return VALUE\n"
SCRIPTS = {
    "global": "LEVEL = VALUE\n" + CLASS.format("", "LEVEL"),
    "class attribute": CLASS.format("level = VALUE", "self.level"),
    "property": CLASS.format("level = property(lambda self: VALUE)", "self.level"),
    "static method": CLASS.format("level = staticmethod(lambda x=VALUE: x)", "self.level()"),
    "helper": HELPER + CLASS.format("", "level()"),
    "comprehension": HELPER + FUNCTION.format("max(level() for _ in grid)"),
    "cached helper": "@functools.cache\n" + HELPER + FUNCTION.format("level()"),
    "partial": "level = functools.partial(max, [VALUE])\n" + FUNCTION.format("level()"),
    "dict": "KEYS = {'level': VALUE}\n" + FUNCTION.format("KEYS['level']"),
    "object": "class K: pass\nkeys = K()\nkeys.level = VALUE\n" + FUNCTION.format("keys.level"),
}


def study(trial):
    keys = {"seed": 1, "grid": 5, "replicates": 20, "samplers": {"dirichlet": {}}}
    return wf.Experiment(kind="trial", trial=trial, **keys)


def declared(script, file):
    file.write_text(f"import functools, warpframe as wf\n{script}")
    return study(runpy.run_path(file)["trial"])


@pytest.mark.parametrize("form", SCRIPTS)
def test_another_level_is_another_trial(tmp_path, form):
    def at(level, comment=""):
        return declared(comment + SCRIPTS[form].replace("VALUE", level), tmp_path / "script.py")

    output = tmp_path / "a.nc"
    at("0.01").run(output).close()
    assert at("0.01", "# a comment\n").plan(output).remark.startswith(f"{output} is up to date.")
    edited = at("0.5")
    with edited.run(output, update=True) as updated, edited.run(tmp_path / "b.nc") as fresh:
        assert_same_bits(updated, fresh)


def test_a_counter_and_a_cache_are_no_edit(tmp_path):
    script = """
CALLS, CACHE = 0, {}
def trial(sampler, grid, rng):
    global CALLS
    CALLS += 1
    return {"size": CACHE.setdefault(grid.size, 1.5)}
"""
    experiment = declared(script, tmp_path / "script.py")
    experiment.run(tmp_path / "a.nc").close()
    assert experiment.plan(tmp_path / "a.nc").remark.partition("\n")[0].endswith("is up to date.")


def test_a_helper_module_is_read_in_the_same_way_by_every_process(tmp_path):
    hook = "@wf.hookimpl\ndef warpframe_trials():\n    return [trial]\n"
    plugin = "import helper, warpframe as wf\n" + CLASS.format("", "helper.level()") + hook
    (tmp_path / "plugin.py").write_text(plugin)
    (tmp_path / "s.toml").write_text('kind = "trial"\ngrid = 5\nsamplers.bk = {}\ntrial = "own"')
    command = [sys.executable, "-m", "warpframe", "run", "s.toml", "--plugin", "plugin.py"]

    def run(*options):
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        settings = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        return subprocess.run([*command, "--no-report", *options], check=True, **settings).stderr

    level = "(0.01, 1)[0] if 'a' in {'a', 'b', 'c'} else (0.01, 1)"
    (tmp_path / "helper.py").write_text(HELPER.replace("VALUE", level))
    run()
    assert "is up to date" in run()
    (tmp_path / "helper.py").write_text(HELPER.replace("VALUE", "0.5"))
    assert "It runs 1 case" in run("--update")


def test_a_score_that_never_repeats_does_not_hide_the_others(tmp_path, caplog):
    factor, clock = [1], itertools.count(0.5)
    experiment = study(lambda s, grid, rng: {"x": factor[0] * rng.random(), "time": next(clock)})
    with caplog.at_level("INFO", "warpframe"):
        experiment.run(tmp_path / "a.nc").close()
    assert "trial gives other values of time each time" in caplog.text
    assert experiment.plan(tmp_path / "a.nc").remark.partition("\n")[0].endswith("is up to date.")
    factor[0] = 2
    assert "It runs 1 case" in experiment.plan(tmp_path / "a.nc").remark


def test_a_trial_with_a_file_can_be_run_from_any_folder(write, tmp_path, monkeypatch):
    @attrs.frozen(kw_only=True)
    class Reads(wf.Trial):
        name = "reads"
        file: Path

        def run(self, sampler, grid, rng):
            return {"level": float(self.file.read_text())}

    wf.register(Reads)
    trial = 'trial = {algorithm = "reads", file = ["a/x", "b/x"]}'
    file = write(f'kind = "trial"\ngrid = 5\nreplicates = 2\nsamplers.bk = {{}}\n{trial}', "s.toml")
    write("1", "a/x"), write("2", "b/x")
    monkeypatch.chdir(tmp_path)
    wf.Experiment.from_file("s.toml").run("a.nc").close()
    assert (
        wf.Experiment.from_file(file)
        .plan("a.nc")
        .remark.partition("\n")[0]
        .endswith("is up to date.")
    )
    write("2", "a/x"), write("1", "b/x")
    with wf.Experiment.from_file(file).run("a.nc", update=True) as archive:
        assert archive["bk"]["level"].values[0, :, 0].tolist() == [2, 1]


def test_a_diagnostic_that_measures_otherwise_is_taken_again(tmp_path):
    column = [1]

    @wf.hookimpl
    def warpframe_diagnostics(sampler):
        def measure(paths, grid, rng):
            return paths[:, column[0]]

        return [wf.Diagnostic(name="height", long_name="height", measure=measure)]

    wf.register(warpframe_diagnostics)
    experiment = wf.Experiment(seed=1, paths=5, grid=5, samplers={"dirichlet": {}})
    experiment.run(tmp_path / "a.nc").close()
    assert experiment.plan(tmp_path / "a.nc").remark.partition("\n")[0].endswith("is up to date.")
    column[0] = -1
    with experiment.run(tmp_path / "a.nc", update=True) as archive:
        assert archive["dirichlet"]["sample_height"].item() == 1


def test_a_file_that_is_edited_during_the_run_is_named(write, tmp_path):
    @attrs.frozen(kw_only=True)
    class Edits(wf.Trial):
        name = "edits"
        file: Path

        def run(self, sampler, grid, rng):
            level = float(self.file.read_text())
            self.file.write_text("2")
            return {"level": level}

    with pytest.warns(wf.WarpframeWarning, match=r"level\.txt changed during the run"):
        study(Edits(file=write("1", "level.txt"))).run(tmp_path / "a.nc").close()
