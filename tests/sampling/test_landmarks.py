import json
import pickle

import numpy as np
import pytest
import xarray as xr

import warpframe as wf

LATE = wf.make_target("beta", a=5, b=2)
FLAT = wf.make_target("tabulated", t=[0, 0.3, 0.7, 1], values=[0, 0.5, 0.5, 1])


@pytest.mark.parametrize("name", ["bk", "cdf", "dirichlet", "mzw", "spline", "srvf"])
def test_paths_meet_the_landmarks_and_conform(name):
    sampler = wf.make_sampler(name, target=LATE)
    pinned = wf.pin(sampler, [0.3, 0.7])
    paths = pickle.loads(pickle.dumps(pinned)).sample(50, 11, rng=0)
    assert (paths.sel(t=[0.3, 0.7]) == LATE([0.3, 0.7])).all()
    assert paths.sel(t=0.5).std() > 0.001
    assert (pinned.exact_moments([0.3]) is None) == (sampler.exact_moments([0.3]) is None)
    if name in ("cdf", "mzw", "spline"):
        wf.testing.check_sampler(pinned)


def test_a_pinned_dirichlet_process_is_the_conditional_one():
    t = np.arange(11) / 10
    u, level = LATE(t), LATE(0.7)
    low, high = np.where(t < 0.7, 0, level), np.where(t < 0.7, level, 1)
    pinned = wf.pin(wf.make_sampler("dirichlet", target=LATE, theta=4), 0.7)
    exact = pinned.exact_moments(t)
    np.testing.assert_allclose(exact["exact_mean"], u, atol=1e-14)
    variance = (u - low) * (high - u) / (1 + 4 * (high - low))
    np.testing.assert_allclose(exact["exact_variance"], variance, atol=1e-14)

    rises = np.random.default_rng(0).dirichlet(4 * np.diff(u), 2_000_000)
    given = np.c_[np.zeros(len(rises)), rises.cumsum(axis=1)]
    given = given[np.abs(given[:, 7] - level) < 0.002][:, [5, 6, 8, 9]]
    other = wf.pin(wf.make_sampler("dirichlet", target=LATE, theta=8), 0.7)
    distances = [
        wf.diagnose(given, s, grid=t[[5, 6, 8, 9]])["theory_distance"] for s in (pinned, other)
    ]
    assert distances[0] < 5 < distances[1]


def test_a_flat_piece_stays_flat_and_pins_add_up():
    pinned = wf.pin(wf.pin(wf.make_sampler("spline", target=FLAT), [0.7]), [0.3])
    assert pinned == wf.make_sampler("spline", target=FLAT, landmarks=[0.3, 0.7])
    assert (pinned.sample(5, 11, rng=0).sel(t=slice(0.3, 0.7)) == 0.5).all()


def test_calibration_keeps_the_landmarks():
    pinned = wf.pin(wf.make_sampler("bk", target=LATE, n=8), [0.33])
    before = np.abs(pinned.exact_moments(41)["exact_mean"] - LATE(np.linspace(0, 1, 41))).max()
    matched = wf.match_mean(pinned, variance=0.003, rng=0)
    assert matched.mean_residual < before / 2
    assert matched.variance_residual < 0.03
    np.testing.assert_allclose(matched.sampler.sample(5, [0.33], rng=0), LATE(0.33), rtol=1e-14)


def test_landmarks_are_a_key_of_an_experiment(tmp_path):
    tables = {
        "bk": {"n": [3, 9], "landmarks": [[0.3, 0.7], [0.5]]},
        "own": wf.pin(wf.make_sampler("spline"), [0.5]),
    }
    experiment = wf.Experiment(seed=1, paths=20, grid=11, samplers=tables)
    with (
        experiment.run(tmp_path / "a.nc") as one,
        experiment.run(tmp_path / "b.nc", workers=2) as two,
    ):
        xr.testing.assert_identical(one["bk"], two["bk"])
        assert (one["bk"]["warp"].sel(landmarks="[0.5]", t=0.5) == 0.5).all()
        about = one["own"].attrs
    assert wf.make_sampler(about["algorithm"], **json.loads(about["parameters"])) == tables["own"]


@pytest.mark.parametrize(
    ("name", "landmarks", "cause"),
    [
        ("cdh", [0.5], "takes no target"),
        ("bk", [0.7, 0.3], "must increase, got 0.3 after 0.7"),
        ("bk", [0, 0.5], "between 0 and 1"),
        ("bk", [np.nan], "between 0 and 1"),
        ("bk", [], "from 1 to"),
        ("bk", "middle", "a list of times"),
        ("bk", [[0.3, 0.4]], "a list of times"),
    ],
)
def test_bad_landmarks_are_named(name, landmarks, cause):
    with pytest.raises(wf.InputError, match=cause):
        wf.pin(wf.make_sampler(name), landmarks)
