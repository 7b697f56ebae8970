"""A sampler that is read from an archive draws what the case's own sampler drew."""

import math
from pathlib import Path

import attrs
import netCDF4
import numpy as np
import pytest
import scipy.stats

import warpframe as wf
from warpframe.studies.base.calibrating import _calibrate, apply_calibration

EARLY = {"family": "exponential", "rate": 2}
EXAMPLES = [[0, 0.2, 0.6, 1], [0, 0.4, 0.7, 1], [0, 0.3, 0.5, 1]]
TABLES = {
    "cdf": {"n": [3, 9], "theta": [1, math.inf]},
    "pinned": {"algorithm": "spline", "landmarks": [[0.5], [0.3, 0.6]]},
    "empirical": {"examples": [EXAMPLES, EXAMPLES[:2]]},
    "mzw": {"m": 5, "theta": 1, "match_mean": [False, True]},
    "bk": {"n": [5, 9], "match_variance": 0.02},
}


def paths(sampler):
    return sampler.sample(3, grid=9, rng=0).values


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    file = tmp_path_factory.mktemp("stored") / "study.nc"
    keys = {"seed": 1, "paths": 5, "grid": 41, "store_paths": False}
    experiment = wf.Experiment(
        **keys, targets={"flat": "identity", "early": EARLY}, samplers=TABLES
    )
    experiment.run(file).close()
    return file, experiment._declared.study.cases


def test_every_case_comes_back_with_its_calibration(study):
    file, cases = study
    for case in [case for case in cases if case.target_name == "early"]:
        ran = apply_calibration(case.sampler, _calibrate(case, 1) if case.matching else {})
        read = wf.read_sampler(file, group=case.table, case=case.labels())
        assert np.array_equal(paths(read), paths(ran)), str(case)
        assert read == ran


def test_a_case_is_chosen_by_its_values(study):
    read = wf.read_sampler(study[0], group="cdf", case={"target": "early", "n": 9, "theta": 1})
    assert read == wf.make_sampler("cdf", target=EARLY, n=9, theta=1)
    with pytest.raises(wf.InputError, match=r"choose a group.*cdf, pinned"):
        wf.read_sampler(study[0])
    with pytest.raises(wf.InputError, match=r"choose a case.*theta from 1, inf"):
        wf.read_sampler(study[0], group="cdf", case={"target": "early", "n": 9})


@pytest.mark.parametrize(
    "keys",
    [
        {"kind": "estimator", "paths": 5},
        {"kind": "registration", "noise": [0, 0.1], "methods": {"none": {}}},
        {"kind": "trial", "trial": lambda sampler, grid, rng: {"x": 1}},
    ],
)
def test_any_kind_of_sweep_gives_its_sampler(tmp_path, keys):
    samplers = {"cdf": {"target": EARLY, "theta": [1, 10]}}
    wf.Experiment(grid=7, replicates=2, samplers=samplers, **keys).run(tmp_path / "a.nc").close()
    read = wf.read_sampler(tmp_path / "a.nc", case={"theta": 10})
    assert read == wf.make_sampler("cdf", target=EARLY, theta=10)


def test_a_sampler_that_was_matched_beforehand_keeps_both_its_targets(tmp_path):
    matched = wf.match_mean(wf.make_sampler("mzw", target=EARLY, m=5, theta=1), rng=0).sampler
    wf.Experiment(paths=5, grid=7, samplers={"mzw": matched}).run(tmp_path / "a.nc").close()
    assert wf.read_sampler(tmp_path / "a.nc") == matched


@pytest.mark.parametrize(
    ("table", "name"),
    [({"target": lambda t: t**2}, "target"), ({"scores": scipy.stats.uniform()}, "scores")],
)
def test_what_was_not_stored_is_named(tmp_path, table, name):
    wf.Experiment(paths=5, grid=7, samplers={"mzw": table}).run(tmp_path / "a.nc").close()
    with pytest.raises(wf.InputError, match=f"{name} was a Python function or distribution"):
        wf.read_sampler(tmp_path / "a.nc")


def test_an_archive_without_a_ledger_gives_its_matched_mean_approximately(study, tmp_path):
    choice = {"group": "mzw", "case": {"target": "early", "match_mean": True}}
    older = tmp_path / "older.nc"
    older.write_bytes(Path(study[0]).read_bytes())
    with netCDF4.Dataset(older, "a") as file:
        file.delncattr("work")
    with pytest.warns(wf.WarpframeWarning, match="only on its grid"):
        approximate = wf.read_sampler(older, **choice)
    grid = np.linspace(0, 1, 41)
    exact = wf.read_sampler(study[0], **choice)
    assert approximate.target(grid) == pytest.approx(exact.target(grid), abs=1e-12)


@attrs.frozen(kw_only=True)
class Shifted(wf.Sampler):
    name = "shifted"
    file: Path
    n: int = 1
    theta: float = wf.fields.theta()
    shift: float = attrs.Factory(lambda self: self.n / self.theta, takes_self=True)

    def draw(self, size, grid, rng):
        mean = self.shift * float(self.file.read_text())
        return grid ** rng.lognormal(mean, self.theta**-0.5, (size, 1))


def test_a_plugins_sampler_has_the_law_of_its_case_or_else_warns(write, tmp_path, monkeypatch):
    wf.register(Shifted)
    write("1", "factor.txt"), write("2", "other/factor.txt")
    monkeypatch.chdir(tmp_path)
    table = {"file": "factor.txt", "n": [1, 2], "match_variance": 0.001}
    wf.Experiment(seed=1, paths=5, grid=7, samplers={"shifted": table}).run("a.nc").close()
    assert wf.read_sampler("a.nc", case={"n": 2}).shift == 0.2  # from θ before its calibration
    monkeypatch.chdir("other")
    with pytest.warns(wf.WarpframeWarning, match="does not draw what the case's own drew"):
        wf.read_sampler("../a.nc", case={"n": 2})
