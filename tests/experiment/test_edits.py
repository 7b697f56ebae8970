"""The rule for what counts as a change: edits that must be seen, and edits that must not."""

import json
import logging
import re
import sys
from pathlib import Path

import pytest

import warpframe as wf
from tests.archives import assert_same_bits

PLUGIN = '''
import dataclasses, functools, os
import attrs, numpy as np, pandas as pd
from scipy import stats
import warpframe as wf
{values}

@attrs.frozen(kw_only=True)
class Power(wf.Trial):
    """A docstring."""
    name = "power"
    side: str = wf.fields.choice("left", ["left", "right"], help="which side")

    def run(self, sampler, grid, rng):
        return {{"rejects": bool(rng.random() < {level})}}

@wf.hookimpl
def warpframe_trials():
    return [Power]
'''
HOLDER = "class Test:\n    def __init__(self):\n        self.level = level\n"
# What is edited, the expression that gives the level, and the name that the message must give.
EDITS = {
    "list": ("ALPHAS = [0.01, X]", "ALPHAS[1]", "ALPHAS"),
    "array": ("A = np.full(5000, 0.5); A[2500] = X", "A[2500]", "A"),
    "frame": ("F = pd.DataFrame({'a': [0.5] * 99 + [X] + [0.5] * 99})", "F.a[99]", "F"),
    "numbers as keys": ("D = {1: X}", "D[1]", "D"),
    "list in a dict": ("D = {'a': [X]}", "D['a'][0]", "D"),
    "list in a dataclass": ("K = dataclasses.make_dataclass('K', ['a'])([X])", "K.a[0]", "K"),
    "distribution": ("LAW = stats.norm(X)", "LAW.mean()", "LAW"),
    "function in a list": ("TESTS = [lambda: X]", "TESTS[0]()", "TESTS"),
    "name of an attribute": (f"level = X\n{HOLDER}", "Test().level", "level"),
    "slice": ("S = slice(int(X * 100))", "len(range(100)[S]) / 100", "S"),
    "constant slice": ("def f():\n    return range(100)[:int(X * 100)]", "len(f()) / 100", "f"),
}


def experiment(**keys):
    common = {"seed": 1, "grid": 3, "replicates": 20, "samplers": {"dirichlet": {}}}
    return wf.Experiment(**({"kind": "trial", "trial": "power"} | common | keys))


def load(text, name="plugin.py"):
    Path(name).write_text(text)
    wf.register(name)


def power(values="", level="0.5", **keys):
    load(PLUGIN.format(values=values, level=level))
    return experiment(**keys)


def assert_refused_and_updated(study, reason):
    with pytest.raises(wf.ArchiveError, match=re.escape(reason)):
        study.run("a.nc")
    with study.run("a.nc", update=True) as updated, study.run("fresh.nc") as fresh:
        assert_same_bits(updated, fresh)


def assert_up_to_date(study):
    before = Path("a.nc").read_bytes()
    study.run("a.nc").close()
    assert Path("a.nc").read_bytes() == before


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)


@pytest.mark.parametrize("kind", EDITS)
def test_an_edited_value_is_named(kind):
    values, level, name = EDITS[kind]
    power(values.replace("X", "0.05"), level).run("a.nc").close()
    edited = power(values.replace("X", "0.6"), level)
    reason = f"`{name}`, which the trial `power` uses, has changed"
    assert reason in edited.plan("a.nc").remark  # so the reading saw it, and not a replay
    assert_refused_and_updated(edited, reason)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A docstring.", "Another,\n    of two lines."),
        ("import warpframe as wf", "import warpframe as wf  # a comment\n\n\nimport json"),
        ("@wf.hookimpl", "def unused():\n    return 1\nUNUSED = [2]\n@wf.hookimpl"),
        ("@wf.hookimpl", "class Other(Power):\n    name = 'other'\n@wf.hookimpl"),
        ("which side", "the side"),
        ('"right"]', '"right", "both"]'),
        ("bool(rng.random()", "bool(\n            rng.random()\n"),
    ],
)
def test_a_harmless_edit_keeps_the_archive(old, new):
    power().run("a.nc").close()
    text = Path("plugin.py").read_text()
    assert old in text
    load(text.replace(old, new))
    assert_up_to_date(experiment())


@pytest.mark.parametrize("cache", ["C = {}", "C = {'start': np.ones(3)}"])
def test_a_cache_that_the_run_has_filled_is_no_edit(cache):
    study = power(cache, "C.setdefault(grid.size, 0.5)")
    study.run("a.nc").close()
    assert_up_to_date(study)
    assert_up_to_date(experiment())
    assert_up_to_date(power(f"{cache}  # and in a new process", "C.setdefault(grid.size, 0.5)"))


def test_a_middle_row_of_a_frame_in_a_field_counts():
    values = """
@attrs.frozen(kw_only=True)
class Framed(wf.Trial):
    name = "framed"
    table: object
    def run(self, sampler, grid, rng):
        return {"rejects": bool(rng.random() < self.table.a[99])}
def framed(level):
    return Framed(table=pd.DataFrame({"a": [0.5] * 99 + [level] + [0.5] * 99}))
"""
    power(values)
    framed = sys.modules["plugin"].framed
    experiment(trial=framed(0.05)).run("a.nc").close()
    assert_refused_and_updated(experiment(trial=framed(0.6)), "`table`, which the trial `framed`")


def test_a_neighbour_that_is_imported_inside_a_function_counts():
    values = "def level():\n    import levels\n    return levels.ALPHA"
    Path("levels.py").write_text("ALPHA, UNUSED = 0.05, 1")
    study = power(values, "level()")
    study.run("a.nc").close()
    sys.modules["levels"].UNUSED = 2
    assert_up_to_date(study)
    sys.modules["levels"].ALPHA = 0.6
    assert_refused_and_updated(study, "`ALPHA`, which the trial `power` uses")


def test_the_neighbours_of_two_plugins_are_not_confused():
    for folder, level in (("never", 0), ("always", 1)):
        Path(folder).mkdir()
        Path(folder, "neighbour.py").write_text(f"LEVEL = {level}")
        load(PLUGIN.format(values="import neighbour", level="neighbour.LEVEL"), f"{folder}/a.py")
        with experiment().run(f"{folder}.nc") as archive:
            assert archive["dirichlet"]["rejects"].mean() == level


SAMPLERS = """
import numpy as np, warpframe as wf
SETTINGS = {{"spread": [{spread}]}}
class Part(wf.Sampler):
    name = "part"
    def draw(self, size, grid, rng):
        return grid ** rng.lognormal(0, SETTINGS["spread"][0], (size, 1))
class Mixture(wf.Sampler):
    name = "mixture"
    def draw(self, size, grid, rng):
        paths = np.tile(grid, (size, 1))
        paths[5:] = wf.make_sampler("part").draw(size, grid, rng)[5:]  # two paths do not show it
        return paths
@wf.hookimpl
def warpframe_samplers():
    return [Part, Mixture]
"""


@pytest.mark.parametrize("name", ["part", "mixture"])
def test_the_settings_of_a_sampler_count_also_where_it_is_built_by_name(name):
    def study(spread):
        load(SAMPLERS.format(spread=spread))
        return wf.Experiment(seed=1, paths=20, grid=5, samplers={name: {}, "bk": {}})

    study(0.1).run("a.nc").close()
    assert "keeps 1 case" in study(0.5).plan("a.nc", update=True).remark
    assert_refused_and_updated(study(0.5), f"`SETTINGS`, which the sampler `{name}` uses")


@pytest.mark.parametrize("level", ["float(open('level').read())", "float(os.environ['LEVEL'])"])
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_replay_sees_what_no_reading_can(level, monkeypatch):
    def set_level(text):
        Path("level").write_text(text)
        monkeypatch.setenv("LEVEL", text)

    set_level("0.05")
    study = power("", level)
    study.run("a.nc").close()
    assert_up_to_date(study)
    set_level("0.6")
    assert study.plan("a.nc").remark.startswith("a.nc is up to date.\nA dry run replays nothing")
    assert_refused_and_updated(study, "the trial `power` gives other results than before, as a")


def test_a_replay_sees_the_file_of_a_sampler(monkeypatch):
    load(
        SAMPLERS.format(spread=1).replace('SETTINGS["spread"][0]', "float(os.getenv('S'))")
        + "import os"
    )
    study = wf.Experiment(seed=1, paths=20, grid=5, samplers={"part": {}, "bk": {}})
    monkeypatch.setenv("S", "0.1")
    study.run("a.nc").close()
    monkeypatch.setenv("S", "0.5")
    assert_refused_and_updated(study, "the sampler `part` gives other results")


def test_failures_whose_cause_is_mended_outside_the_code_are_not_kept(monkeypatch):
    study = power("", "(0.5 if rng.random() < 0.97 else float(os.environ['RARE']))", replicates=300)
    with study.run("a.nc") as archive:
        assert archive["dirichlet"]["failed"].any()
    assert_up_to_date(study)
    monkeypatch.setenv("RARE", "0.5")
    assert_refused_and_updated(study, "the trial `power` gives other results")


@pytest.mark.parametrize("edit", ["code", "environment"])
def test_a_forced_run_does_not_resume_the_work_of_other_code(edit, monkeypatch):
    values = """
LEVELS, draws = [X], iter(range(10**6))
def level(rng):
    if os.getenv("STOP") and rng.random() < 0.03:
        raise KeyboardInterrupt
    return LEVELS[0] + float(os.environ["MORE"])
"""
    monkeypatch.setenv("STOP", "yes")
    monkeypatch.setenv("MORE", "0")
    with pytest.raises(KeyboardInterrupt):
        power(values.replace("X", "0"), "level(rng)", replicates=200).run("a.nc", force=True)
    assert list(Path("a.nc.partial").glob("*.npz"))
    monkeypatch.delenv("STOP")
    monkeypatch.setenv("MORE", "0" if edit == "code" else "1")
    edited = power(
        values.replace("X", "1" if edit == "code" else "0"), "level(rng)", replicates=200
    )
    with edited.run("a.nc", force=True) as archive:
        assert archive["dirichlet"]["rejects"].all()


def test_an_edit_can_be_declared_harmless(cli):
    def run(level, *options, replicates=20):
        Path("plugin.py").write_text(PLUGIN.format(values=f"LEVEL = {level}", level="LEVEL"))
        keys = f"kind = 'trial'\ntrial = 'power'\ngrid = 3\nreplicates = {replicates}"
        Path("s.toml").write_text(f"{keys}\nsamplers.dirichlet = {{}}")
        return cli("run", "s.toml", "-o", "a.nc", "--plugin", "plugin.py", "--no-report", *options)

    run(1)
    assert run(2).status == 2
    assumed = run(2, "--assume-unchanged").err
    assert "keeps 1 case" in assumed
    assert "other results" not in assumed
    assert "is up to date" in run(2).err
    assert run(2, "--update", replicates=30).status == 0
    with wf.open_archive("a.nc") as archive:
        newest, older = archive.attrs["history"].splitlines()
        assert "LEVEL" in json.loads(archive.attrs["code"]).popitem()[1]["the trial `power`"]
    assert "assume" not in newest
    assert older.endswith(
        "--assume-unchanged, though `LEVEL`, which the trial `power` uses, has changed"
    )
    # The word is taken for one run, and the replays of the next still see that it was wrong.
    mistaken = run(0, "--assume-unchanged", replicates=30)
    assert mistaken.status == 0
    assert "warning: the trial `power` gives other results than before" in mistaken.err
    assert "gives other results" in run(0, replicates=30).err


def test_an_update_says_which_diagnostics_it_drops(caplog):
    @wf.hookimpl
    def warpframe_diagnostics(sampler):
        return [wf.Diagnostic(name="gap", long_name="gap", measure=lambda paths, *_: paths[:, 1])]

    wf.register(warpframe_diagnostics)
    study = wf.Experiment(seed=1, paths=5, grid=5, samplers={"dirichlet": {}})
    study.run("a.nc").close()
    wf.registry.lookup.plugins().remove(warpframe_diagnostics)
    with caplog.at_level(logging.INFO, "warpframe"):
        study.run("a.nc", update=True).close()
    assert "The diagnostic `gap` is gone, and its results with it." in caplog.text


def test_a_plan_calls_no_code_of_the_user():
    study = power("", "(os.makedirs('called', exist_ok=True) or 1)")
    study.plan("a.nc")
    assert not Path("called").exists()
    study.run("a.nc").close()
    assert Path("called").exists()


def test_a_truth_value_that_never_repeats_is_passed_over(caplog):
    study = power("", "np.random.default_rng().random()", replicates=60)
    study.run("a.nc").close()
    with caplog.at_level(logging.INFO, "warpframe"):
        assert_up_to_date(study)
    assert "gives other values of rejects each time" in caplog.text
