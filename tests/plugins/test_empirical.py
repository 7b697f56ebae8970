import json

import numpy as np
import pytest
import xarray as xr
from scipy.spatial.distance import cdist

import warpframe as wf
from tests.cf import assert_follows_cf
from tests.warp_examples import assert_exact_warps

T = np.arange(101) / 100
RNG = np.random.default_rng(0)
CORNERS, HEIGHTS = RNG.uniform(0.3, 0.7, (2, 40))
STEEP = wf.make_target("exponential", rate=20)
SYNTHETIC = {
    "smooth": wf.make_sampler("mzw", m=12, theta=10).sample(40, T, rng=0).values,
    "steep": wf.make_sampler("spline", target=STEEP).sample(40, T, rng=0).values,
    "flat stretches": np.array(
        [
            np.interp(T, [0, x - 0.1, x + 0.1, 1], [0, y, y, 1])
            for x, y in zip(CORNERS, HEIGHTS, strict=True)
        ]
    ),
    "flat in all": wf.make_sampler("spline")
    .sample(40, (T - 0.3).clip(0)[30:] / 0.7, rng=0)
    .values[:, np.maximum(np.arange(101) - 30, 0)],
}


def roughness(paths):
    return np.mean(np.diff(np.sqrt(np.diff(paths))) ** 2)


def covariance_error(drawn, examples):
    wanted = np.cov(examples.T)
    return np.linalg.norm(np.cov(drawn.T) - wanted) / np.linalg.norm(wanted)


def assert_alike(examples):
    paths = wf.make_sampler("empirical", examples=examples).sample(30_000, T, rng=0)
    assert_exact_warps(paths)
    drawn = paths.values
    assert covariance_error(drawn, examples) < 0.1
    assert np.abs(drawn.mean(axis=0) - examples.mean(axis=0)).max() < 0.003
    assert 1 / 1.5 < roughness(drawn) / roughness(examples) < 1.5


@pytest.mark.parametrize("name", SYNTHETIC)
def test_draws_are_like_synthetic_examples(name):
    assert_alike(SYNTHETIC[name])


@pytest.mark.parametrize("name", ["growth", "gait", "weather"])
def test_draws_are_like_real_warps_and_yet_new(name, shared_data):
    examples = wf.read_warps(shared_data / "warps" / f"{name}.csv").values
    assert_alike(examples)
    assert covariance_error(wf.fit(examples, rng=0).sampler.sample(3000, T, rng=0), examples) > 0.15
    held_out, kept = examples[::3], np.delete(examples, slice(None, None, 3), axis=0)
    drawn = wf.make_sampler("empirical", examples=kept).sample(1000, T, rng=0).values
    new, real = (np.median(cdist(paths, kept).min(axis=1)) for paths in (drawn, held_out))
    assert new > 0.7 * real


def test_staircases_keep_their_covariance_nearly_as_well():
    examples = wf.make_sampler("dirichlet").sample(30, T, rng=0).values
    drawn = wf.make_sampler("empirical", examples=examples).sample(30_000, T, rng=0).values
    assert covariance_error(drawn, examples) < 0.15


def test_five_examples_and_identical_ones():
    assert_alike(SYNTHETIC["smooth"][:5])
    drawn = wf.make_sampler("empirical", examples=[T**2] * 5).sample(3, T, rng=0)
    np.testing.assert_allclose(drawn, [T**2] * 3, atol=1e-12)


def test_a_family_of_one_parameter_stays_one():
    def family(rates):
        return np.expm1(rates[:, None] * T) / np.expm1(rates[:, None])

    examples = family(np.random.default_rng(0).normal(0, 2, 40))
    drawn = wf.make_sampler("empirical", examples=examples).sample(500, T, rng=0).values
    off = cdist(drawn, family(np.linspace(-9, 9, 2000)), "chebyshev").min(axis=1)
    assert np.quantile(off, 0.95) < 0.05 * examples.std(axis=0).max()


@pytest.mark.parametrize("target", [None, {"family": "exponential", "rate": 2}])
def test_one_smooth_path_shows_on_every_grid(target):
    sampler = wf.make_sampler("empirical", examples=SYNTHETIC["smooth"][:, ::2], target=target)
    coarse, fine = (sampler.sample(20, n + 1, rng=0).values for n in (100, 2000))
    np.testing.assert_allclose(fine[:, ::20], coarse, atol=1e-12)
    # Straight lines between the examples' points would make this ratio 20.
    assert np.abs(np.diff(fine, 2)).max() * 400 < 2 * np.abs(np.diff(coarse, 2)).max()


@pytest.mark.parametrize("theta", [1e-300, 1e-8, 0.25, 1, 4, np.inf])
def test_theta_scales_the_spread_around_any_target(theta):
    examples, late = SYNTHETIC["smooth"], wf.make_target("beta", a=5, b=2)
    for target, mean in (None, examples.mean(axis=0)), (late, late(T)):
        sampler = wf.make_sampler("empirical", examples=examples, theta=theta, target=target)
        drawn = sampler.sample(4000, T, rng=0).values
        # The mean is matched on 2,048 trial paths of its own.
        error = drawn.std(axis=0).max() * np.sqrt(1 / 4000 + 1 / 2048)
        assert np.abs(drawn.mean(axis=0) - mean).max() <= 4 * error + 1e-9
        if target is None and theta > 0.1:
            ratio = drawn.var(axis=0).sum() / examples.var(axis=0, ddof=1).sum()
            assert ratio == pytest.approx(1 / theta, rel=0.1, abs=1e-12)


def least_slopes(paths):
    return (np.diff(paths) / np.diff(paths["t"])).min(axis=1)


def assert_keeps_the_least_slope(examples):
    sampler, least = wf.make_sampler("empirical", examples=examples), least_slopes(examples).min()
    assert least_slopes(sampler.sample(2000, examples["t"], rng=0)).min() >= 0.9 * least - 1e-9
    assert np.mean(least_slopes(sampler.sample(500, 1001, rng=0)) < least / 2) <= 0.02


def test_the_least_slope_of_synthetic_examples_is_kept():
    steps = wf.make_sampler("bk", n=8, theta=3).sample(40, T, rng=0)
    assert_keeps_the_least_slope(0.8 * steps + 0.2 * T)


@pytest.mark.parametrize("name", ["muscle", "ecg"])
def test_the_least_slope_of_real_warps_is_kept(name, shared_data):
    assert_keeps_the_least_slope(wf.read_warps(shared_data / "warps" / f"{name}.csv"))


@pytest.mark.parametrize("theta", [0.2, 1])
def test_points_that_all_examples_pass_through_stay_fixed(theta):
    early = wf.make_target("exponential", rate=2)
    pinned = wf.pin(wf.make_sampler("spline", target=early, theta=100), [0.3, 0.7])
    sampler = wf.make_sampler("empirical", examples=pinned.sample(40, T, rng=0), theta=theta)
    grid = np.array([0, 0.155, 0.3, 0.7, 1])
    drawn = sampler.sample(500, grid, rng=0).values
    assert np.abs(drawn[:, 2:4] - early(grid[2:4])).max() < 1e-12
    assert drawn[:, 1].std() > 0.005


def test_long_examples_are_kept_whole_though_theta_is_bounded_on_fewer_points():
    examples = wf.make_sampler("spline").sample(20, 401, rng=0)
    fitted, limit = (wf.fit(examples, name, rng=0) for name in ("empirical", "dirichlet"))
    # The variance is proportional to 1/θ for the one, and to 1/(1 + θ) for the other.
    wanted = (1 + np.array(limit.theta_interval)) / (1 + limit.theta)
    assert fitted.theta_interval == pytest.approx(wanted, rel=0.1)
    drawn = fitted.sampler.sample(5000, 401, rng=0).values
    assert fitted.sampler.examples.t.size == 401
    assert covariance_error(drawn, examples.values) < 0.1


def test_calibration_and_conformance():
    sampler = wf.make_sampler("empirical", examples=SYNTHETIC["smooth"][:, ::5])
    matched = wf.match_mean(sampler, variance=0.0005, rng=0)
    assert matched.mean_residual < 0.001
    assert matched.variance_residual < 0.03
    wf.testing.check_sampler(sampler)


def test_every_form_of_examples_gives_one_sampler(cli):
    for name in ("a.csv", "a.nc"):
        cli("sample", "spline", "--paths", 8, "--grid", 11, "--seed", 1, "-o", name)
    paths = wf.read_warps("a.nc")
    forms = [paths.values.tolist(), "a.csv", {"file": "a.nc", "group": "spline"}]
    drawn = wf.make_sampler("empirical", examples=paths).sample(3, rng=0)
    for form in [*forms, wf.to_fdatagrid(paths)]:
        xr.testing.assert_allclose(
            wf.make_sampler("empirical", examples=form).sample(3, rng=0), drawn
        )


@pytest.mark.parametrize(
    ("examples", "cause"),
    [
        ([T], "at least 2 warps"),
        ([T, 1 - T], "row 1 .* is not a warp"),
        ([T, T * np.nan], "it is nan"),
        (SYNTHETIC["smooth"].T, "transposed"),
        ("absent.csv", "absent.csv: no such file"),
        ({"flie": "a.csv"}, "did you mean 'file'"),
        ([np.linspace(0, 1, 6000)] * 2, "5,001 points"),
    ],
)
def test_bad_examples_are_named(examples, cause):
    with pytest.raises(wf.InputError, match=f"empirical: examples.*{cause}"):
        wf.make_sampler("empirical", examples=examples)


def test_an_archive_keeps_the_examples(write, tmp_path):
    rows = "\n".join(",".join(map(repr, row.tolist())) for row in [T, *SYNTHETIC["smooth"]])
    table = write(rows, "in/warps.csv")
    text = "seed = 1\npaths = 20\ngrid = 11\n"
    text += 'samplers.empirical = { examples = "warps.csv", theta = [1, 4] }'
    file = write(text, "in/study.toml")
    experiment, original = (
        wf.Experiment.from_file(file),
        wf.make_sampler("empirical", examples=table),
    )
    with (
        experiment.run(tmp_path / "a.nc") as one,
        experiment.run(tmp_path / "b.nc", workers=2) as two,
    ):
        xr.testing.assert_identical(one["empirical"], two["empirical"])
        group = one["empirical"].to_dataset().load()
    assert_follows_cf(tmp_path / "a.nc")
    assert (group["examples"].item(), group["target"].item()) == ("warps.csv", "default")
    np.testing.assert_allclose(group["target_warp"][0, 0], SYNTHETIC["smooth"].mean(axis=0)[::10])

    table.write_text(rows.rpartition("\n")[0])
    with pytest.raises(wf.ArchiveError, match=r"`warps\.csv` has changed"):
        wf.Experiment.from_file(file).run(tmp_path / "a.nc")
    again = wf.make_sampler(group.attrs["algorithm"], **json.loads(group.attrs["parameters"]))
    xr.testing.assert_identical(again.sample(3, rng=0), original.sample(3, rng=0))
