"""A program written against 0.1.0, which uses each public name. It must keep working unedited."""

import os
import pathlib

import attrs
import numpy as np
from matplotlib.figure import Figure

import warpframe as wf


@attrs.frozen(kw_only=True)
class Elbows(wf.KnotSampler):
    name = "elbows"
    target: wf.Target = wf.fields.target()
    theta: float = wf.fields.theta(5)
    n: int = wf.fields.count(3, least=1, most=9, help="knots")
    side: str = wf.fields.choice("left", ["left", "right"], otherwise=None, help="unused")
    weights: tuple = wf.fields.numbers((1, 2), help="unused")
    height: float = wf.fields.number(1, above=0, below=2, infinite=False, help="unused")
    code: int = wf.fields.checked(int, "digits", 0, help="unused")

    def draw_knots(self, size, rng) -> tuple[wf.kit.Array, wf.kit.Array]:
        x = wf.kit.sorted_uniforms(self.n, size, rng)
        return x, wf.kit.dirichlet_sums(self.theta, np.diff(self.target(x)), rng)


class Plugin:
    @wf.hookimpl
    def warpframe_samplers(self):
        return [Elbows]

    @wf.hookimpl
    def warpframe_diagnostics(self, sampler):
        def top(paths, grid, rng):
            return paths[:, -1]

        return [wf.Diagnostic(name="top", long_name="top", measure=top, statistic="mean", exact=1)]


wf.register(Plugin())
wf.testing.check_sampler("elbows")
assert callable(wf.testing.parametrize_with_checks([Elbows]))
rng = np.random.default_rng(0)
assert wf.kit.cell_extremes(9, np.array([0.5]), 2, rng)[1].sum() == 18
assert np.isclose(wf.kit.neighbours(0.5, 9, breaks=[0.3])[2].sum(), 1)
assert wf.kit.with_ends(np.array([0.5]))[0].tolist() == [0, 0.5, 1]

target = wf.make_target("power", exponent=2)
assert (target(0.5), target.inverse(0.25), target.derivative(0.5)) == (0.25, 0.5, 1)
sampler = wf.make_sampler("bk", target=target, n=25, theta=10)
assert isinstance(sampler, wf.Sampler)
paths = sampler.sample(200, grid=21, rng=0)
assert sampler.sample_knots(2, rng=0)["x"].shape == (2, 27)
assert sampler.exact_moments(21)["exact_variance"].max() > 0
found = wf.diagnose(paths, sampler, target=target, grid=None)
assert found["theory_distance"] < 5
assert found["sample_top"] == 1

estimate = wf.estimate(paths.values, paths["t"].values)
assert isinstance(estimate, wf.Estimate)
assert 5 < estimate.theta < 20
fitted = wf.fit(paths, "bk", n=25, level=0.9, resamples=100, rng=0)
assert fitted.theta_interval[0] < fitted.theta < fitted.theta_interval[1]
names = ("theta", "theta_interval", "level", "notes", "target", "sampler", "band")
assert wf.Fit(**{name: getattr(fitted, name) for name in names}).level == 0.9
plain = wf.make_sampler("dirichlet")
assert np.isclose(wf.match_variance(plain, 1 / 60, rng=0).sampler.theta, 9, rtol=0.01)
matched = wf.match_mean(plain, variance=0.01, rng=0)
assert isinstance(matched, wf.Calibration)
assert matched.residual == matched.mean_residual < 0.01

t = np.linspace(0, 1, 5)
square = t**2
assert np.allclose(wf.apply(square, 2 * t, -1, method="linear", grid=t, times=t), 2 * square)
assert np.allclose(wf.compose(np.sqrt, square, grid=t), t)
assert np.allclose(wf.invert(square, grid=t)[1], 0.5)
assert np.allclose(wf.derivative(square, grid=t), 2 * t)
assert np.allclose(wf.from_fdatagrid(wf.to_fdatagrid(paths, interval=(2, 4)), "t"), paths)
assert np.allclose(wf.from_fdasrsf(*wf.to_fdasrsf(paths, "t"), "t"), paths)
assert np.allclose(wf.geometry.psi_inverse(wf.geometry.psi(square)), square)
assert np.allclose(wf.geometry.perturb(wf.geometry.difference(square, t), t), square)
assert np.allclose(wf.geometry.power(square, 0), t)
assert np.isclose(wf.geometry.inner_product(square, square), wf.geometry.norm(square) ** 2)
assert np.isclose(wf.geometry.distance(square, t), wf.geometry.norm(square))
assert np.allclose(wf.geometry.frechet_mean([square, square], dim="path"), square)
assert np.isclose(wf.geometry.frechet_variance([square, square], ddof=1), 0)

experiment = wf.Experiment(seed=1, paths=20, grid=11, samplers={"bk": {"n": [3, 9]}})
assert len(experiment.plan().rows) == 2
experiment.run("study.nc", workers=1, scheduler=None, force=False, progress=False).close()
assert wf.Experiment.from_file("record.toml").plan().size > 0
assert wf.read_warps("study.nc", group="bk", case={"n": 3}, tolerance=1e-6).shape == (20, 11)
with wf.open_archive("study.nc") as archive:
    assert wf.plot_convergence(archive["bk"], "n", Figure().add_subplot(), measure="risk").lines
    assert wf.write_report(archive, "study.html", figures="figures", formats="png").exists()
assert wf.plot_paths(paths, Figure().add_subplot(), target=target, most=3).lines
assert wf.plot_bias(found, Figure().add_subplot()).lines
assert wf.plot_variance(found, Figure().add_subplot()).lines

series = wf.read_series("record.csv", value="temp", time=["year", "month"], scale=0.1)
assert series.size == 120
result = wf.compare_periods(
    series, [(2005, 2009)], reference="2000-2004", methods=["block", "paper"], splits=2, rng=0
)
assert result["shifted"].dims == ("method", "period")
assert 2 < result["quantile_shift"].mean() < 4
assert wf.plot_shift(result, "2005-2009", view="warp", ax=Figure().add_subplot()).lines
files = wf.fetch_eccc(5415, 1970, "data", interval="daily", base_url=os.environ["SERVER"], pause=0)
assert [pathlib.Path(file).exists() for file in files] == [True]

assert issubclass(wf.ArchiveError, wf.InputError)
assert issubclass(wf.InputError, ValueError)
assert all(issubclass(e, wf.WarpframeError) for e in (wf.InputError, wf.PluginError, wf.RunError))
assert issubclass(wf.WarpframeWarning, UserWarning)
