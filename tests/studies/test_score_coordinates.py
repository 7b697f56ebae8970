"""Scores over a coordinate of their own, and trials with very many scores."""

import os

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import binomtest

import warpframe as wf
from tests.archives import assert_same_bits
from tests.cf import assert_follows_cf
from warpframe.studies.base.statistics import setting_results

LEVELS = np.linspace(0.1, 0.9, 5)  # as many as the grid has points


@attrs.frozen(kw_only=True)
class Tails(wf.Trial):
    name = "tails"
    power: float = 1.0

    def run(self, sampler, grid, rng):
        value, luck = rng.random(2)
        if luck < 0.2 or self.power == 9:
            raise ValueError("unlucky")
        return {
            "value": value,
            "exceeds": xr.DataArray(value**self.power > LEVELS, {"u": LEVELS}),
            "scaled": xr.DataArray(value * LEVELS, {"u": LEVELS}),
            "parts": pd.Series({"θ late": value, "b": 1}).rename_axis("part").to_xarray(),
            "lags": xr.DataArray([value], {"lag": [3]}),
        }


def study(trial, replicates=4, **keys):
    keys = {"seed": 1, "grid": 5, "samplers": {"dirichlet": {}}} | keys
    return wf.Experiment(kind="trial", replicates=replicates, trial=trial, **keys)


def tails(replicates, powers=(1, 2, 9), **keys):
    return study({"algorithm": Tails, "power": list(powers)}, replicates, **keys)


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    file = tmp_path_factory.mktemp("coordinates") / "study.nc"
    tails(100).run(file).close()
    return file


def test_the_archive_has_each_score_over_its_coordinate(fresh):
    with wf.open_archive(fresh) as archive:
        group = archive["dirichlet"].to_dataset().isel(target=0).load()
    assert group["exceeds"].dims == group["scaled"].dims == ("power", "replicate", "u")
    assert group["u"].values.tolist() == LEVELS.tolist()
    assert group["part"].values.tolist() == ["θ late", "b"]
    assert group["lag"].values.tolist() == [3]
    np.testing.assert_array_equal(group["parts"].sel(part="θ late"), group["value"])
    assert (group["exceeds"].isnull() == group["failed"]).all()
    finished = group["exceeds"].sel(power=2).dropna("replicate")
    exact = 1 - LEVELS**0.5
    error = np.sqrt(exact * (1 - exact) / len(finished))
    assert (abs(finished.mean("replicate") - exact) < 4 * error).all()
    assert not (abs(finished.mean("replicate") - (1 - LEVELS)) < 4 * error).all()
    assert_follows_cf(fresh)


def test_the_tables_keep_their_rows_and_the_report_draws_the_score(fresh, cli):
    assert len(wf.read_summary(fresh, compare="power")) == 3
    assert len(wf.read_replicates(fresh)) == 300
    assert "curves: exceeds, scaled, parts, lags" in cli("show", fresh).out
    page = wf.write_report(fresh, "a.html", cases={"power": 2}).read_text(encoding="utf-8")
    assert "Mean of exceeds" in page


def test_truth_values_over_a_coordinate_get_exact_intervals(fresh):
    with wf.open_archive(fresh) as archive:
        setting = next(setting_results(archive))
        values = archive["dirichlet"]["exceeds"].isel(setting.position).dropna("replicate").values
        exact = [binomtest(int(true), len(values)).proportion_ci() for true in values.sum(axis=0)]
        np.testing.assert_allclose(np.transpose(setting.estimate("exceeds").interval()), exact)
        scaled = setting.estimate("scaled")
        np.testing.assert_allclose(scaled.interval()[1], scaled.mean + 2 * scaled.error)


def test_an_update_under_a_timeout_equals_a_fresh_run(fresh, tmp_path):
    tails(10, [9, 2], timeout=60).run(tmp_path / "a.nc").close()
    with tails(100).run(tmp_path / "a.nc", update=True) as new, wf.open_archive(fresh) as old:
        assert_same_bits(new, old)


@pytest.mark.parametrize(
    "coordinates",
    [{}, {"t": np.linspace(0, 365, 5)}, {"time": np.linspace(0, 1, 5, dtype="f4")}],
)
def test_a_dataarray_on_the_grid_is_a_curve_over_t(coordinates, tmp_path):
    def trial(sampler, grid, rng):
        return {"x": xr.DataArray(rng.random(5), coordinates, dims=[*coordinates] or "point")}

    with study(trial).run(tmp_path / "a.nc") as archive:
        assert archive["dirichlet"]["x"].dims[-1] == "t"


def over(**coordinate):
    (labels,) = coordinate.values()
    return xr.DataArray(np.ones(len(labels)), coordinate)


@pytest.mark.parametrize(
    ("scores", "message"),
    [
        (lambda rng: {"x": over(u=[0, rng.random()])}, r"'u' must be the same.*label 0\.\d+ bec"),
        (lambda rng: {"x": over(u=range(rng.integers(1, 4)))}, "'u' must be the same.*length"),
        (lambda rng: {"x": over(u=[1, 2]), "y": over(u=[2, 1])}, "label 1 became 2"),
        (lambda rng: {"x": over(**{"uv"[rng.integers(2)]: [1]})}, r"x \(a curve over v\)"),
        (lambda rng: {"x": over(t=[1, 2])}, "coordinate 't' of the score 'x' has a reserved"),
        (lambda rng: {"x": over(theta=[1])}, "coordinate 'theta' of the score 'x' has a reserved"),
        (lambda rng: {"x": over(u=[1]), "u": 1}, "'u' names both a score and a coordinate"),
        (lambda rng: {"x": over(**{"a/b": [1]})}, "name of the coordinate 'a/b'"),
        (lambda rng: {"x": over(u=[1, 1])}, "distinct numbers"),
        (lambda rng: {"x": over(u=[1, np.nan])}, "distinct numbers"),
        (lambda rng: {"x": over(u=[])}, "distinct numbers"),
        (lambda rng: {"x": over(u=["a", "\x1b"])}, "printable texts"),
        (lambda rng: {"x": over(u=pd.date_range("2000", periods=2))}, "distinct numbers"),
        (lambda rng: {"x": xr.DataArray([1, 2], dims="u")}, r"xr\.DataArray\(values"),
        (lambda rng: {"x": over(u=[1]) * over(v=[1])}, r"one coordinate.*shape \(1, 1\)"),
    ],
)
def test_a_bad_coordinate_stops_the_run(tmp_path, scores, message):
    with pytest.raises(wf.PluginError, match=message):
        study(lambda sampler, grid, rng: scores(rng), 30).run(tmp_path / "a.nc")


@attrs.frozen(kw_only=True)
class Growing(wf.Trial):
    name = "growing"
    size: int = 2

    def run(self, sampler, grid, rng):
        return {"x": rng.random() * over(u=range(self.size or rng.integers(1, 4)))}


def test_an_update_cannot_bring_another_coordinate(tmp_path):
    study({"algorithm": Growing, "size": [2]}).run(tmp_path / "a.nc").close()
    with pytest.raises(wf.PluginError, match=r"size=3.*length was 2 and then 3"):
        study({"algorithm": Growing, "size": [2, 3]}).run(tmp_path / "a.nc", update=True)


def test_a_replay_notices_other_labels_under_the_same_values(tmp_path, monkeypatch):
    def trial(sampler, grid, rng):
        return {"x": rng.random() * over(u=[os.getenv("LABEL")])}

    for label in "old", "new":
        monkeypatch.setenv("LABEL", label)
        with study(trial).run(tmp_path / "a.nc", update=True) as archive:
            assert archive["dirichlet"]["u"].item() == label
            stored = archive["dirichlet"]["x"].sel(replicate=2).item()
    assert study(trial).replay(tmp_path / "a.nc", 2)["x"].sel(u="new") == stored


def test_the_check_finds_a_coordinate_that_changes(cli):
    wf.register(Growing)
    assert cli("check", "growing").status == 0
    found = cli("check", "growing", "size=0").out
    assert "fails the check 'same_scores'" in found
    assert "the coordinate 'u' must be the same" in found


@pytest.mark.filterwarnings("error::UserWarning")
def test_many_scores_and_a_long_coordinate_are_stored(tmp_path):
    def trial(sampler, grid, rng):
        value = rng.random()
        return {f"score_{k}": k * value for k in range(400)} | {"x": over(u=range(20_000))}

    with study(trial, 2).run(tmp_path / "a.nc") as archive:
        group = archive["dirichlet"]
        np.testing.assert_array_equal(group["score_399"], 399 * group["score_1"])
        assert group["x"].sum() == 40_000
