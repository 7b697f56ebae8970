import ctypes
import os
import warnings

import numpy as np
import pytest
import xarray as xr

import warpframe as wf
from tests.cf import assert_follows_cf
from warpframe.studies.registration import summary


def identity(curves, grid):
    return np.tile(grid, (len(curves), 1))


def peak(curves, grid):
    peaks = grid[1:-1][curves[:, 1:-1].argmax(axis=1)]
    return [np.interp(grid, [0, at, 1], [0, peaks.mean(), 1]) for at in peaks]


def experiment(methods, **keys):
    defaults = {"seed": 1, "curves": 6, "replicates": 8, "grid": 41, "samplers": {"spline": {}}}
    return wf.Experiment(kind="registration", methods=methods, **defaults | keys)


@pytest.fixture
def run(tmp_path):
    def loaded(methods, **keys):
        with experiment(methods, **keys).run(tmp_path / "study.nc", force=True) as archive:
            return archive.load()

    return loaded


def by_method(archive):
    return {row["registration"]: row for row in summary.summary_rows(archive)}


def test_everything_is_crossed_and_the_archive_follows_cf(run, tmp_path):
    archive = run(
        {"none": {}, "peak": peak, "broken": lambda curves, grid: None},
        replicates=2,
        templates={"peaks": "two-peaks", "square": np.square},
        targets={"plain": "identity", "late": np.square},
        samplers={"spline": {"theta": [10, 100]}},
        amplitude=[0.1, 0],
        noise=[0, 0.05],
    )
    group = archive["spline"]
    cases = ("target", "theta", "template", "amplitude", "noise")
    for name in ("warp_error", "alignment_error", "seconds", "failed"):
        assert group[name].dims == (*cases, "registration", "replicate")
    none = group.to_dataset().sel(registration="none")
    assert np.allclose(none["alignment_error"], 1)
    assert (none["warp_error"].sel(theta=10) > none["warp_error"].sel(theta=100)).all()
    square = none.sel(template="square", amplitude=0, noise=0)
    assert np.allclose(square["example_curve"], square["example_warp"] ** 2)
    assert_follows_cf(tmp_path / "study.nc")

    cases = {"target": "late", "template": "peaks", "amplitude": 0.1}
    page = wf.write_report(archive, tmp_path / "page.html", cases=cases).read_text()
    for words in ("against noise", "against the size of the warps", "from the best", "and after"):
        assert words in page
    assert "broken failed in 64 of 64 replicates" in page


def test_methods_see_the_same_curves_whatever_else_the_study_holds(run):
    seen = {"first": [], "second": []}

    def vandal(curves, grid, rng):
        seen["first"].append(curves.copy())
        found = identity(curves, grid)
        curves[:], grid[:] = rng.random(), 0
        return found

    def witness(curves, grid):
        seen["second"].append(curves.copy())
        return peak(curves, grid)

    crowded = run({"a": vandal, "peak": witness}, noise=0.05)["spline"]["warp_error"]
    assert np.array_equal(seen["first"][:8], seen["second"])  # the run ends with one replay
    assert len(np.unique(seen["first"], axis=0)) == 8
    alone = run({"peak": peak}, noise=[0, 0.05])["spline"]["warp_error"].sel(noise=0.05)
    xr.testing.assert_equal(crowded.sel(registration=["peak"]), alone)


def give_up(curves, grid):
    raise SystemExit("<b>no</b> convergence\0 é" + "x" * 500)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (give_up, "SystemExit: <b>no</b> convergence é"),
        (lambda curves, grid: 1 / 0, "ZeroDivisionError"),
        (lambda curves, grid: identity(curves, grid).T, "shape (41, 6) instead of (6, 41)"),
        (lambda curves, grid: 1 - identity(curves, grid), "non-warp"),
        (lambda curves, grid: np.nan * curves, "non-warp"),
        (lambda curves, grid: None, "NoneType"),
    ],
)
def test_a_failure_is_recorded_and_the_run_goes_on(run, method, message):
    archive = run({"bad": method, "none": {}}, replicates=2)
    bad, none = (archive["spline"].sel(registration=name) for name in ("bad", "none"))
    assert bad["failed"].all()
    assert not none["failed"].any()
    assert bad["warp_error"].isnull().all()
    assert all(message in text for text in bad["message"].values.flat)
    assert np.isnan(by_method(archive)["bad"]["warp_error"])
    assert [row[1] for row in summary.summary(archive).rows] == ["none", "bad"]


def test_failing_on_hard_curves_does_not_flatter_a_method(run):
    def shirker(curves, grid):
        if curves.std(axis=0).mean() > 0.2:
            raise ValueError("too hard")
        return peak(curves, grid)

    archive = run({"peak": peak, "shirker": shirker}, replicates=40)
    finished = archive["spline"]["warp_error"].mean("replicate").squeeze()
    assert finished.sel(registration="shirker") < finished.sel(registration="peak")
    rows = by_method(archive)
    assert 0 < rows["shirker"]["failed"] < 40
    assert rows["shirker"]["warp_error"] > rows["peak"]["warp_error"]


def test_one_lucky_replicate_neither_wins_nor_looks_certain(run):
    def poor(curves, grid, rng):
        return grid ** rng.uniform(0.2, 5, (len(curves), 1))

    def lucky(curves, grid, rng, seen=[]):  # noqa: B006
        seen.append(None)
        return np.tile(grid, (len(curves), 1)) if len(seen) == 1 else None

    rows = by_method(archive := run({"poor": poor, "lucky": lucky}))
    rest = archive["spline"]["warp_error"].sel(registration="poor").squeeze()[1:]
    assert rows["lucky"]["warp_error"] >= rest.sum() / 8
    assert np.isnan(rows["lucky"]["warp_error_se"])


def test_differences_from_the_best_are_paired(run):
    archive = run({"none": {}, "peak": peak})
    none, best = archive["spline"]["warp_error"].squeeze().values
    rows = by_method(archive)
    assert rows["peak"]["behind_best"] == 0
    assert rows["none"]["behind_best"] == pytest.approx((none - best).mean())
    assert rows["none"]["behind_best_se"] == pytest.approx((none - best).std(ddof=1) / 8**0.5)
    assert rows["none"]["warp_error_se"] == pytest.approx(none.std(ddof=1) / 8**0.5)


def test_nothing_that_a_method_prints_gets_out(run, capfd):
    def chatty(curves, grid):
        print("from Python")
        os.write(2, b"from a descriptor")
        ctypes.CDLL(None).printf(b"from C")
        warnings.warn("from a warning", RuntimeWarning, stacklevel=1)
        return identity(curves, grid)

    assert not run({"chatty": chatty})["spline"]["failed"].any()
    ctypes.CDLL(None).fflush(None)
    print("ours")
    assert tuple(capfd.readouterr()) == ("ours\n", "")


def test_a_resumed_run_repeats_no_finished_replicate(run, tmp_path):
    log = tmp_path / "calls"

    def interrupted(curves, grid):
        with log.open("a") as file:
            file.write(".")
        if log.stat().st_size == 6:
            raise KeyboardInterrupt
        return peak(curves, grid)

    with pytest.raises(KeyboardInterrupt):
        experiment({"peak": interrupted}, curves=7).run(tmp_path / "broken.nc")
    with experiment({"peak": interrupted}, curves=7).run(tmp_path / "broken.nc") as resumed:
        assert log.stat().st_size == 8 + 1 + 5  # with the broken call and five replays
        unbroken = run({"peak": peak}, curves=7)
        xr.testing.assert_equal(resumed["spline"]["warp_error"], unbroken["spline"]["warp_error"])


@pytest.mark.parametrize(
    "change",
    [
        {"methods": {"mine": identity}},
        {"templates": {"t": {"family": "heartbeat"}}},
        {"noise": 0.1},
        {"amplitude_terms": 3},
        {"curves": 7},
    ],
)
def test_a_changed_study_is_not_up_to_date(tmp_path, change):
    keys = {"methods": {"mine": peak}, "templates": {"t": {"family": "wave"}}, "replicates": 1}
    for _ in range(2):
        experiment(**keys).run(tmp_path / "study.nc").close()
    with pytest.raises(wf.InputError, match="force"):
        experiment(**keys | change).run(tmp_path / "study.nc")


def test_a_template_file_lies_beside_the_experiment(write, tmp_path):
    write("t,y\n0,0\n1,3\n", "study/ramp.csv")
    keys = "replicates = 1\n[templates]\nramp = {file = 'ramp.csv'}\n[samplers.bk]\n[methods.none]"
    file = write(f"kind = 'registration'\n{keys}", "study/study.toml")
    with wf.Experiment.from_file(file).run(tmp_path / "study.nc") as archive:
        assert np.allclose(archive["bk"]["example_curve"], 3 * archive["bk"]["example_warp"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"methods": {}}, "no method"),
        ({"methods": {"fdasrf": {}}}, "methods.fdasrf.*fdasrsf"),
        ({"methods": {"none": {"penalty": 1}}}, "methods.none.*penalty"),
        ({"methods": {"dtw": {"penalty": -1}}}, "methods.dtw.*penalty"),
        ({"methods": {"dtw": {"penalty": [1, 1]}}}, "twice"),
        ({"methods": {"mine": lambda curves: curves}}, "curves, grid"),
        ({"templates": {"mine": {"family": "waves"}}}, "templates.mine.*wave"),
        ({"noise": [0.1, 0.1]}, "noise"),
        ({"curves": 1}, "curves"),
        ({"grid": [0.1, 0.2, 0.3, 0.4, 0.5]}, "from 0 to 1"),
    ],
)
def test_mistakes_are_named_with_their_place(keys, message):
    with pytest.raises(wf.InputError, match=message):
        experiment(**{"methods": {"none": {}}} | keys)


def test_the_number_of_heights_is_swept(run, tmp_path):
    archive = run({"none": {}}, templates={"t": np.exp}, amplitude=0.2, amplitude_terms=[5, 1])
    heights = (archive["spline"]["example_curve"] / np.exp(archive["spline"]["example_warp"])).std(
        "t"
    )
    assert heights.sel(amplitude_terms=1).max() < 1e-12 < heights.sel(amplitude_terms=5).min()
    assert_follows_cf(tmp_path / "study.nc")


def test_registered_curves_are_a_template_and_a_change_to_them_is_seen(tmp_path):
    warps = wf.make_sampler("spline").sample(5, 11, rng=0)
    registered = xr.Dataset({"aligned": warps["path"] + warps["t"], "warp": warps})
    registered.to_netcdf(file := tmp_path / "registered.nc")
    keys = {"templates": {"free": file, "tied": {"file": file, "coupled": True}}}
    with experiment({"none": {}}, **keys).run(tmp_path / "study.nc") as archive:
        levels = archive["spline"]["example_curve"] - archive["spline"]["example_warp"]
        assert levels.std("t").max() < 1e-12 < levels.std("path").min()
    registered.isel(path=slice(4)).to_netcdf(file)
    with pytest.raises(wf.InputError, match="force"):
        experiment({"none": {}}, **keys).run(tmp_path / "study.nc")


def test_the_residuals_of_calibration_are_kept(run):
    samplers = {"spline": {"m": [4, 8], "match_variance": 0.002}}
    residuals = run({"none": {}}, samplers=samplers, replicates=1)["spline"]["variance_residual"]
    assert residuals.dims == ("target", "m")
    assert (abs(residuals) < 0.01).all()
