import json
import tomllib

import attrs
import numpy as np
import pytest
import xarray as xr

import warpframe as wf
from tests.cf import assert_follows_cf

TARGETS = {"uniform": "identity", "early": {"family": "exponential", "rate": 5}}


@pytest.fixture
def run(tmp_path):
    def run(name="out.nc", force=False, **keys):
        experiment = wf.Experiment(**{"seed": 1, "paths": 20, "grid": 11} | keys)
        with experiment.run(tmp_path / name, force=force) as archive:
            return archive.load()

    return run


def test_sweeps_become_dimensions_and_fixed_parameters_scalars(run):
    table = {"n": [200, 5], "theta": [1, 10, "inf"], "p": 0.25}
    archive = run(targets=TARGETS, samplers={"cdf": table, "cdh": {}})
    group = archive["cdf"]
    assert not archive.variables
    assert group["warp"].dims == ("target", "n", "theta", "path", "t")
    assert group["target"].values.tolist() == ["uniform", "early"]
    assert group["n"].values.tolist() == [5, 200]
    assert group["warp"]["p"].item() == 0.25
    assert json.loads(group.attrs["parameters"]) == {"p": 0.25}
    assert json.loads(group.attrs["targets"])["early"] == TARGETS["early"]
    assert archive["cdh"]["warp"].dims == ("path", "t")


def test_each_case_holds_the_diagnostics_of_its_own_paths(run):
    table = {"n": [200, 5], "theta": [1, 50]}
    group = run(paths=5000, targets=TARGETS, samplers={"bk": table})["bk"].to_dataset()
    assert (group["theory_distance"] < 5).all()
    case = group.sel(target="early", n=200, theta=1)
    sampler = wf.make_sampler("bk", target=TARGETS["early"], n=200, theta=1)
    for name, expected in wf.diagnose(case["warp"], sampler).items():
        np.testing.assert_array_equal(case[name], expected, err_msg=name)
    assert np.unique(case["warp"].values, axis=0).shape == (5000, 11)


def test_a_case_does_not_depend_on_the_others(run):
    alone = run("a.nc", targets={"early": TARGETS["early"]}, samplers={"bk": {"n": 25}})
    crowd = run("b.nc", targets=TARGETS, samplers={"cdf": {}, "bk": {"n": [5, 25]}})
    reseeded = run("c.nc", seed=2, targets={"early": TARGETS["early"]}, samplers={"bk": {}})
    paths = alone["bk"]["warp"].sel(target="early")
    xr.testing.assert_identical(paths, crowd["bk"]["warp"].sel(target="early", n=25))
    assert not paths.equals(reseeded["bk"]["warp"].sel(target="early"))


def test_twin_tables_are_independent(run):
    archive = run(samplers={"one": {"algorithm": "bk"}, "two": {"algorithm": "bk"}})
    assert not archive["one"]["warp"].equals(archive["two"]["warp"])


def test_an_absent_seed_is_drawn_and_recorded(run):
    first, second = (run(name, seed=None, samplers={"bk": {}}) for name in ("a.nc", "b.nc"))
    assert first.attrs["seed"] != second.attrs["seed"]
    assert run("a.nc", seed=None, samplers={"bk": {}}).attrs["seed"] == first.attrs["seed"]
    xr.testing.assert_equal(first, run(seed=int(first.attrs["seed"]), samplers={"bk": {}}))


def test_a_huge_seed_survives(run):
    assert run(seed=2**100, samplers={"cdh": {}}).attrs["seed"] == str(2**100)


def test_storage_options_change_no_diagnostic(run):
    keys = {"paths": 5000, "samplers": {"dirichlet": {}}}
    full = run("a.nc", **keys)["dirichlet"].to_dataset()
    none = run("b.nc", store_paths=False, **keys)["dirichlet"].to_dataset()
    small = run("c.nc", dtype="float32", compression=4, **keys)["dirichlet"].to_dataset()
    xr.testing.assert_identical(none, full.drop_dims("path"))
    xr.testing.assert_identical(small, full.assign(warp=full["warp"].astype("float32")))
    assert small["warp"].encoding["complevel"] == 4


def test_the_planned_size_is_near_the_real_one(run, tmp_path):
    keys = {"paths": 500, "grid": 201, "targets": TARGETS, "samplers": {"dirichlet": {}}}
    run(**keys)
    size = (tmp_path / "out.nc").stat().st_size
    assert wf.Experiment(**keys).plan().size == pytest.approx(size, rel=0.03)


def test_odd_names_and_every_kind_of_parameter_make_a_sound_archive(run, tmp_path):
    tables = {
        "lisse e\u0301té <b>": {"algorithm": "mzw", "scores": ["normal", "laplace"], "m": 3},
        "cdh": {"partition": [[0.5], [0.2, 0.4]], "theta": [1, "inf"]},
        "mzw-original": {"variances": [0.5]},
        "bk": {"match_mean": [False, True], "target": "a/b $x_ é"},
    }
    archive = run(targets={"a/b $x_ é": TARGETS["early"], "1": "identity"}, samplers=tables)
    assert list(archive) == ["lisse été <b>", "cdh", "mzw-original", "bk"]
    assert archive["lisse été <b>"]["warp"].sel(target="1", scores="laplace").shape == (20, 11)
    assert archive["cdh"]["n"].sel(partition="[0.2, 0.4]", theta=1) == 2
    assert json.loads(archive["mzw-original"]["variances"].item()) == [0.5]
    assert archive["bk"]["mean_residual"].isnull().values.tolist() == [[True, False]]
    for group in archive.children.values():
        assert all("long_name" in variable.attrs for variable in group.variables.values())
        assert not any("_FillValue" in group[name].encoding for name in group.coords)
    assert_follows_cf(tmp_path / "out.nc")


def test_the_frechet_variance_is_right_on_a_coarse_grid(run):
    group = run(paths=5000, grid=3, samplers={"mzw": {"m": 50, "theta": 1}})["mzw"]
    variances = np.arange(1, 51) ** -2.0 / 2
    assert group["exact_frechet_variance"].item() == pytest.approx(variances.sum())
    error = np.sqrt(2 * np.sum(variances**2) / 4999)
    assert abs(group["sample_frechet_variance"].item() - variances.sum()) < 4 * error


def test_matching_compares_with_the_asked_target_and_keeps_the_driving_one(run):
    table = {"target": TARGETS["early"], "match_mean": True, "match_variance": [0.004, 0.008]}
    group = run(paths=20_000, grid=51, store_paths=False, samplers={"bk": table})["bk"]
    target = wf.make_target(TARGETS["early"])(group["t"].values)
    assert (group["target_warp"].values == target).all()
    assert (abs(group["driving_warp"] - group["target_warp"]).max("t") > 0.005).all()
    assert (abs(group["exact_mean"] - group["target_warp"]) < 0.004).all()
    assert (group["theory_distance"] < 5).all()
    variance = group["exact_variance"].integrate("t")
    np.testing.assert_allclose(variance, [[0.004, 0.008]], rtol=0.03)
    assert group["theta"].dims == ("target", "match_variance")


def test_python_objects_serve_as_keys_and_leave_a_file_that_runs(run):
    tables = {"mine": wf.make_sampler("cdf", n=7), "bk": {"n": np.array([3, 4]), "theta": (1, 2)}}
    archive = run(targets={"late": wf.make_target("beta", a=5, b=2)}, samplers=tables)
    assert archive["mine"]["target"].values.tolist() == ["late"]
    xr.testing.assert_equal(archive, run("b.nc", **tomllib.loads(archive.attrs["experiment"])))


def test_a_non_warp_is_caught_before_anything_is_stored(run, tmp_path):
    @attrs.frozen
    class Falling(wf.Sampler):
        name = "falling"

        def draw(self, size, grid, rng):
            return [1 - grid] * size

    with pytest.raises(wf.PluginError, match=r"samplers\.mine: .*non-warp"):
        run(samplers={"mine": Falling()})
    assert list(tmp_path.iterdir()) == []


def test_a_finished_experiment_is_not_run_again_and_another_needs_force(run, tmp_path):
    run(samplers={"cdh": {}})
    before = (tmp_path / "out.nc").stat().st_mtime_ns
    run(samplers={"cdh": {"theta": 10.0}})
    for change in ({"seed": 2}, {"paths": 21}, {"samplers": {"cdh": {"n": 3}}}, {"title": "x"}):
        with pytest.raises(wf.ArchiveError, match=r"different experiment.*--force"):
            run(**{"samplers": {"cdh": {}}} | change)
    assert (tmp_path / "out.nc").stat().st_mtime_ns == before
    assert run(force=True, paths=21, samplers={"cdh": {}})["cdh"].sizes["path"] == 21
    assert [file.name for file in tmp_path.iterdir()] == ["out.nc"]


def test_two_functions_of_one_name_make_different_experiments(run):
    def study(power):
        return {"mzw": {"m": 1, "basis": lambda m, t: t[None] ** power}}

    run(samplers=study(1))
    run(samplers=study(1))
    with pytest.raises(wf.ArchiveError):
        run(samplers=study(2))


def test_an_archive_of_another_version_is_kept_with_a_warning(run, monkeypatch):
    run(samplers={"cdh": {}})
    monkeypatch.setattr(np, "__version__", "9.9")
    with pytest.warns(wf.WarpframeWarning, match="was made with numpy 2"):
        run(samplers={"cdh": {}})


def test_a_stranger_at_the_output_is_left_alone(run, tmp_path):
    (tmp_path / "out.nc").write_text("precious")
    with pytest.raises(wf.ArchiveError, match=r"not a NetCDF file.*--force"):
        run(samplers={"cdh": {}})
    assert (tmp_path / "out.nc").read_text() == "precious"


def test_more_than_the_disk_holds_is_refused_at_once(run, tmp_path):
    with pytest.raises(wf.InputError, match=r"needs 1\.6 PB of disk.*store_paths = false"):
        run(paths=10**9, grid=100_001, samplers={"cdh": {}})
    assert list(tmp_path.iterdir()) == []


def test_an_estimator_study_agrees_with_estimating_by_hand(run, tmp_path):
    group = run(kind="estimator", paths=30, replicates=400, samplers={"cdf": {"theta": [5, 500]}})
    group, rng = group["cdf"].to_dataset().sel(target="identity"), np.random.default_rng(0)
    assert np.unique(group["theta_estimate"]).size == 800
    for theta in (5, 500):
        sampler, case = wf.make_sampler("cdf", theta=theta), group.sel(theta=theta)
        ratios = [wf.estimate(sampler.sample(30, 11, rng=rng)).theta / theta for _ in range(400)]
        assert abs(case["theta_ratio_mean"] - np.mean(ratios)) < 4 * np.std(ratios) * 200**-0.5
        assert case["theta_ratio_sd"] == pytest.approx(case["theta_estimate"].std(ddof=1) / theta)
        assert case["theta_ratio_se"] == pytest.approx(case["theta_ratio_sd"].item() / 20)
        assert case["theta_ratio_median"] == pytest.approx(case["theta_estimate"].median() / theta)
        exact = sampler.exact_moments(11)
        risk = exact["exact_variance"] / 30 + (exact["exact_mean"] - exact["t"]) ** 2
        errors = case["target_error"]
        assert abs(errors.mean() - risk.integrate("t")) < 4 * errors.std() / 20
    assert_follows_cf(tmp_path / "out.nc")


def test_the_target_error_is_measured_from_the_target(run):
    table = {"theta": 1e12, "target": {"family": "power", "exponent": 3}}
    archive = run(kind="estimator", paths=3, replicates=2, samplers={"dirichlet": table})
    assert archive["dirichlet"]["target_error"].max() < 1e-10


def test_a_long_run_takes_its_quantiles_from_enough_paths_and_its_moments_from_all(tmp_path):
    keys = {"seed": 1, "paths": 1_100_001, "grid": [0.2, 0.7], "samplers": {"dirichlet": {}}}
    with (
        wf.Experiment(**keys).run(tmp_path / "stored.nc") as stored,
        wf.Experiment(**keys, store_paths=False).run(tmp_path / "unstored.nc") as unstored,
    ):
        paths = stored["dirichlet"]["warp"].values.squeeze()
        for archive in stored, unstored:
            found = archive["dirichlet"].to_dataset().squeeze()
            np.testing.assert_allclose(found["sample_mean"], paths.mean(axis=0), rtol=1e-11)
            np.testing.assert_allclose(found["sample_variance"], paths.var(0, ddof=1), rtol=1e-11)
            ranks = (paths[:, None] <= found["sample_quantile"].values).mean(axis=0)
            error = np.abs(ranks - found["probability"].values[:, None]).max()
            assert error < found["quantile_error"] < 0.015
        of_the_first = wf.diagnose(paths[: 2**18], grid=keys["grid"])["quantile_error"]
        sampling_error = np.sqrt(0.25 * (1 / 2**18 - 1 / len(paths)))
        assert found["quantile_error"] > of_the_first + 5 * sampling_error
