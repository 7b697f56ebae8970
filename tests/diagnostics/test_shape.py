import itertools
import json
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from scipy import interpolate, stats

import warpframe as wf
from warpframe.studies.simulation import study

PATHS = 20_000
TIMES = np.linspace(0, 1, 51)
WEIGHTS = np.convolve(np.diff(TIMES), [0.5, 0.5])
LATE = {"family": "beta", "a": 5, "b": 2}


def diagnosed(name, grid=101, **keys):
    sampler = wf.make_sampler(name, **keys)
    return wf.diagnose(sampler.sample(PATHS, grid, rng=0), sampler)


def errors_off(found, name, truth):
    return abs(found[name].item() - truth) / found[f"{name}_se"].item()


def shares_of(covariance):
    eigenvalues = np.sort(np.linalg.eigvals(covariance * WEIGHTS).real)[::-1]
    return eigenvalues[:10] / eigenvalues.sum()


def follows(found, covariance):
    """Whether the covariance is within 5 standard errors, for a kurtosis of up to 5."""
    inner = slice(10, -10)
    deviation = np.sqrt(covariance.diagonal()[inner])
    gaps = (found["covariance"].values - covariance)[inner, inner] / np.outer(deviation, deviation)
    return abs(gaps).max() < 5 * np.sqrt(4 / PATHS)


def assert_modes(found, covariance):
    # An eigenvalue of normal data has the relative error √(2/K); 4/K allows for heavier tails.
    np.testing.assert_allclose(
        found["mode_share"], shares_of(covariance), rtol=5 * np.sqrt(4 / PATHS), atol=1e-12
    )


@pytest.mark.parametrize(("grid", "cells"), [(201, 50), (51, 50), (11, 10)])
def test_the_slopes_of_dirichlet_are_exact_on_any_grid(grid, cells):
    found = diagnosed("dirichlet", grid, theta=40)
    assert errors_off(found, "roughness", (cells - 1) / 41) < 4
    assert errors_off(found, "roughness", (cells - 1) / 43) > 5
    flat = stats.beta.cdf(0.1 / cells, 40 / cells, 40 - 40 / cells)
    assert errors_off(found, "flat_share", flat) < 4
    rises = np.random.default_rng(1).dirichlet(np.full(cells, 40 / cells), PATHS)
    assert errors_off(found, "largest_slope", cells * rises.max(axis=1).mean()) < 4 * np.sqrt(2)


def test_dirichlet_has_the_covariance_and_the_modes_of_a_bridge():
    found = diagnosed("dirichlet", theta=40)
    covariance = (np.minimum.outer(TIMES, TIMES) - np.outer(TIMES, TIMES)) / 41
    assert follows(found, covariance)
    assert not follows(diagnosed("spline", m=8, theta=30), covariance)  # of the same variance
    assert_modes(found, covariance)
    np.testing.assert_allclose(found["mode_share"][:3], 6 / (np.pi * np.arange(1, 4)) ** 2, 0.07)


def test_spline_has_its_exact_covariance_modes_and_roughness():
    knots = np.r_[0, 0, 0, np.linspace(0, 1, 7), 1, 1, 1]
    shares = np.diff([knots[j + 1 : j + 4].mean() for j in range(9)])
    splines = interpolate.BSpline.design_matrix(TIMES, knots, 3).toarray()
    rising = splines[:, ::-1].cumsum(axis=1)[:, ::-1][:, 1:]
    covariance = ((rising * shares) @ rising.T - np.outer(TIMES, TIMES)) / 31
    found = diagnosed("spline", m=8, theta=30)
    assert follows(found, covariance)
    assert_modes(found, covariance)
    of_rises = np.diff(np.diff(covariance, axis=0), axis=1)
    assert errors_off(found, "roughness", 50 * of_rises.trace()) < 4


@pytest.mark.parametrize(
    ("grid", "times"),
    [
        (np.linspace(0, 1, 77) ** 2, TIMES),
        ([0.1, 0.15, 0.6, 1], [0.1, 0.15, 0.6, 1]),
        (np.linspace(0.2, 0.7, 80), np.linspace(0.2, 0.7, 51)),
    ],
)
def test_the_shape_is_its_definition_over_several_blocks(grid, times):
    sampler = wf.make_sampler("cdf", target=LATE, theta=3)
    paths = sampler.sample(9000, grid, rng=0)
    found = wf.diagnose(paths, sampler)
    values = interpolate.interp1d(grid, paths.values)(times)
    widths, rises = np.diff(times), np.diff(values)
    target_rises = np.diff(np.interp(times, grid, sampler.target(np.array(grid, float))))
    for name, each in {
        "roughness": ((rises - target_rises) ** 2 / widths).sum(axis=1),
        "largest_slope": (rises / widths).max(axis=1),
        "flat_share": (rises < 0.1 * target_rises) @ widths,
    }.items():
        assert found[name] == pytest.approx(each.mean())
        assert found[f"{name}_se"] == pytest.approx(stats.sem(each))
    np.testing.assert_allclose(found["covariance"], np.cov(values.T), atol=1e-10)
    np.testing.assert_array_equal(found["t2"], times)


def test_what_has_no_value_is_nan():
    still = wf.diagnose(wf.make_sampler("cdh", theta=np.inf).sample(9, rng=0))
    assert still["mode_share"].isnull().all()
    assert still["roughness"] < 1e-20
    assert wf.diagnose([[0, 0.2, 1]])["covariance"].isnull().all()
    point = wf.diagnose([[0.2], [0.4]], grid=[0.5])
    assert point["roughness"].isnull()
    assert point["mode_share"].values.tolist() == [1] + [0] * 9


@attrs.frozen(kw_only=True)
class Namesake(wf.Sampler):
    name = "namesake"
    mode: float = 0.0
    roughness: float = 0.3

    def draw(self, size, grid, rng):
        return grid ** rng.lognormal(self.mode, self.roughness, (size, 1))


def test_the_shape_gives_way_to_parameters_of_its_names(tmp_path):
    table = {"algorithm": Namesake, "mode": [0.0, 1.0]}
    with wf.Experiment(seed=1, paths=50, grid=11, samplers={"s": table}).run(
        tmp_path / "a.nc"
    ) as a:
        group, expected = a["s"], wf.diagnose(a["s"]["warp"][1])
        assert group["roughness"] == 0.3
        assert group["mode_share"].dims == ("mode", "shape_mode")
        assert group["shape_roughness"][1] == expected["roughness"]
        row = wf.read_summary(a).iloc[1]
    assert (row["roughness"], row["diagnostics.roughness"]) == (0.3, expected["roughness"])
    assert row["first_mode_share"] == expected["mode_share"][0]


def test_the_time_is_summed_over_blocks_and_an_update_keeps_it(tmp_path, monkeypatch):
    ticks = itertools.count()  # each reading of the clock is one second later
    monkeypatch.setattr(study, "time", SimpleNamespace(perf_counter=lambda: float(next(ticks))))
    keys = {"seed": 1, "paths": 5000, "grid": 5, "store_paths": False}  # two blocks
    wf.Experiment(**keys, samplers={"cdh": {"n": 1}}).run(tmp_path / "a.nc").close()
    ticks = itertools.count(step=10)
    grown = wf.Experiment(**keys, samplers={"cdh": {"n": [1, 2]}})
    with grown.run(tmp_path / "a.nc", update=True) as archive:
        assert json.loads(archive.attrs["seconds_per_path"]) == {"cdh": [2 / 5000, 20 / 5000]}
        assert wf.read_summary(archive)["seconds_per_path"].tolist() == [2 / 5000, 20 / 5000]
        assert not [name for name in archive["cdh"].variables if "seconds" in name]
