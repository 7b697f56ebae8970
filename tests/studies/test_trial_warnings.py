"""What a trial is warned of or refused, although each of its replicates is valid."""

import inspect
import shutil
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
import xarray as xr

import warpframe as wf

KEYWORDS = {
    name
    for select in (xr.DataArray.sel, xr.DataArray.isel, xr.Dataset.sel, xr.DataTree.sel)
    for name, parameter in inspect.signature(select).parameters.items()
    if parameter.default is not parameter.empty
}


def study(trial, replicates=3, **keys):
    keys = {"seed": 1, "grid": 5, "samplers": {"dirichlet": {}}} | keys
    return wf.Experiment(kind="trial", replicates=replicates, trial=trial, **keys)


def with_field(name):
    def run(self, sampler, grid, rng):
        return {"x": getattr(self, name) + rng.random()}

    body = {"name": "mine", "run": run}
    return attrs.make_class(
        "Mine", {name: attrs.field(default=0.0)}, (wf.Trial,), body, frozen=True, kw_only=True
    )


@pytest.mark.parametrize("name", sorted(KEYWORDS))
def test_a_swept_field_named_as_a_keyword_of_xarray_is_warned_of(name):
    study({"algorithm": with_field(name), name: 1})  # one that is not swept is no dimension
    with pytest.warns(wf.WarpframeWarning, match=rf'trial: .*\.sel\(\{{"{name}": '):
        study({"algorithm": with_field(name), name: [1, 2]})


def test_the_advice_works_and_warpframe_itself_is_not_misled(cli):
    with pytest.warns(wf.WarpframeWarning, match="'method' becomes a dimension"):
        experiment = study({"algorithm": with_field("method"), "method": [1, 3]})
    with experiment.run("a.nc") as archive:
        x = archive["dirichlet"]["x"]
        np.testing.assert_allclose(x.sel({"method": 3}) - x.sel({"method": 1}), 2)
    assert wf.read_summary("a.nc", compare="method")["x_diff"].tolist() == pytest.approx([0, 2])


def test_so_is_a_parameter_of_a_sampler_and_the_coordinate_of_a_score(tmp_path):
    @attrs.frozen(kw_only=True)
    class Power(wf.Sampler):
        name = "power"
        tolerance: float = 1.0

        def draw(self, size, grid, rng):
            return grid ** rng.uniform(1, 2, (size, 1))

    with pytest.warns(wf.WarpframeWarning, match="samplers.mine: 'tolerance'"):
        wf.Experiment(samplers={"mine": {"algorithm": Power, "tolerance": [1, 2]}})

    def trial(sampler, grid, rng):
        return {"x": xr.DataArray(rng.random(2), {"method": ["a", "b"]})}

    with pytest.warns(wf.WarpframeWarning, match="coordinates of the scores: 'method'"):
        study(trial).run(tmp_path / "a.nc").close()


def seeded(sampler, grid, rng):
    if rng.random() < 0.3:
        raise ValueError("unlucky")
    return {"curve": sampler.sample(1, grid, rng=0).values[0], "unknown": np.nan}


def test_identical_replicates_are_warned_of_in_python_and_on_the_command_line(cli, write):
    with pytest.warns(wf.WarpframeWarning, match="probably ignored `rng`"):
        study(seeded, 9, samplers={"dirichlet": {"theta": [1, 2]}}).run("a.nc").close()

    class Seeded(wf.Trial):
        name = "seeded"

        def run(self, sampler, grid, rng):
            return {"found": True}

    wf.register(Seeded)
    file = write('kind = "trial"\ntrial = "seeded"\n[samplers.bk]', "b.toml")
    result = cli("run", file, "--no-report")
    assert (result.status, result.err.count("probably ignored `rng`")) == (0, 1)


@pytest.mark.parametrize(
    ("scores", "replicates"),
    [
        (lambda sampler, rng: {"x": 1.0}, 1),
        (lambda sampler, rng: {"x": True}, 3),
        (lambda sampler, rng: {"x": 1.0, "y": rng.random()}, 3),
        (lambda sampler, rng: {"x": (sampler.theta - 1) * rng.random()}, 3),
    ],
)
@pytest.mark.filterwarnings("error::warpframe.WarpframeWarning")
def test_replicates_that_may_agree_for_a_reason_are_not(scores, replicates, tmp_path):
    samplers = {"dirichlet": {"theta": [1, 2]}}
    experiment = study(lambda sampler, _, rng: scores(sampler, rng), replicates, samplers=samplers)
    with experiment.run(tmp_path / "a.nc") as archive:
        assert not archive["dirichlet"]["failed"].any()


def curves(sampler, grid, rng):
    if rng.random() < 0.5:
        raise ValueError("a failure shows no scores")
    return {"curve": rng.random(grid.size)}


def test_curves_that_will_not_fit_are_refused_once_one_is_seen(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**12))
    experiment = study(curves, 10**6, grid=100_001)
    assert experiment.plan(tmp_path / "a.nc").size < 10**9
    with pytest.raises(wf.InputError, match=r"needs 1\.6 TB .* 1\.0 TB free.*shorter curves"):
        experiment.run(tmp_path / "a.nc")
    assert not (tmp_path / "a.nc").exists()


def test_an_update_needs_no_room_for_checkpoints_of_what_it_keeps(tmp_path, monkeypatch):
    def run(thetas, name, **how):
        samplers = {"dirichlet": {"theta": thetas}}
        study(curves, 10, grid=10_001, samplers=samplers).run(tmp_path / name, **how).close()

    run([1, 2, 3], "a.nc")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5 * 10**6))
    run([1, 2, 3, 4], "a.nc", update=True)  # 3.2 MB of archive, and 0.8 MB of checkpoints
    with pytest.raises(wf.InputError, match=r"needs 6\.\d MB"):
        run([1, 2, 3, 4], "b.nc")
