import json

import numpy as np
import pytest

import warpframe as wf
from warpframe.curves.scores import warp_error
from warpframe.registry.lookup import plugins

PLUGIN = """
import attrs, numpy as np, warpframe as wf

@attrs.frozen(kw_only=True)
class Peak(wf.RegistrationMethod):
    name = "peak"
    pull: float = wf.fields.number(1.0, above=0)
    {extra}

    def register(self, curves, grid, rng):
        peaks = grid[1:-1][curves[:, 1:-1].argmax(axis=1)]
        w = np.array([np.interp(grid, [0, at, 1], [0, peaks.mean(), 1]) for at in peaks])
        return {returned}

@wf.hookimpl
def warpframe_registration_methods():
    return [Peak]
"""


@pytest.mark.parametrize(
    "grid", [np.linspace(0, 1, 81), np.linspace(0, 1, 81) ** 1.3], ids=["even", "uneven"]
)
@pytest.mark.parametrize("name", ["fdasrsf", "scikit-fda", "dtw"])
@pytest.mark.xdist_group("libraries")
def test_an_adapter_finds_the_warps_of_noiseless_curves(name, grid):
    data = wf.make_curves("two-peaks", wf.make_sampler("spline", theta=30), 6, grid, rng=0)
    true, method = data["warp"].values, plugins().find("method", name)()
    found = method.register(data["curve"].values, grid, np.random.default_rng(0))
    unregistered = warp_error(np.tile(grid, (6, 1)), true, grid)
    assert warp_error(found, true, grid) < unregistered / 20
    assert warp_error(wf.invert(found, grid=grid), true, grid) > unregistered


@pytest.mark.parametrize("name", ["fdasrsf", "scikit-fda", "dtw"])
@pytest.mark.xdist_group("libraries")
def test_the_penalty_and_the_smoothing_reach_the_library(name):
    data = wf.make_curves("two-peaks", wf.make_sampler("spline"), 4, 31, noise=0.05, rng=0)
    grid = data["t"].values

    def bend(**parameters):
        method = plugins().find("method", name)(**parameters)
        return abs(method.register(data["curve"].values, grid, None) - grid).mean()

    assert bend(penalty=1000) < bend() / 2
    assert bend(smoothing=0.05) != bend()


def test_plugins_lists_methods_with_their_parameters(cli):
    assert "smoothing" in cli("plugins").out
    assert "scikit-fda" in json.dumps(json.loads(cli("plugins", "--json").out))


@pytest.mark.parametrize(
    ("returned", "extra", "message"),
    [
        ("w", "", None),
        ("wf.invert(w)", "", "return wf.invert"),
        ("w.T", "", "shape"),
        ("w ** np.random.default_rng().uniform(1, 2)", "", "randomness"),
        ("w", "requires = {'absent_module': 'absent-package'}", "pip install absent-package"),
    ],
)
def test_check_tries_a_method(cli, write, returned, extra, message):
    plugin = write(PLUGIN.format(returned=returned, extra=extra), "peak.py")
    result = cli("check", "peak", "pull=2", "--plugin", plugin)
    assert result.status == (1 if message else 0)
    assert (message or "direction") in " ".join(result.out.split())


def test_a_missing_library_is_refused_before_any_work(cli, write, tmp_path):
    extra = "requires = {'absent_module': 'absent-package'}"
    plugin = write(PLUGIN.format(returned="w", extra=extra), "peak.py")
    file = write("kind = 'registration'\n[samplers.spline]\n[methods.peak]", "study.toml")
    result = cli("run", file, "--plugin", plugin)
    assert result.status == 2
    assert "pip install absent-package" in " ".join(result.err.split())
    assert not (tmp_path / "results").exists()


def test_an_archive_is_shown_and_reported_without_the_plugin(cli, write):
    plugin = write(PLUGIN.format(returned="w", extra=""), "peak.py")
    keys = "kind = 'registration'\nreplicates = 2\n[samplers.spline]\n[methods.peak]\npull = [1, 2]"
    assert cli("run", write(keys, "study.toml"), "--plugin", plugin, "--no-report").status == 0
    plugins().remove(plugins().loaded[-1].source)
    assert cli("check", "peak").status == 2
    shown = json.dumps(json.loads(cli("show", "results/study.nc", "--json").out))
    assert "peak pull=2" in shown
    assert cli("report", "results/study.nc").status == 0


@pytest.mark.xdist_group("libraries")
def test_the_penalty_of_scikit_fda_reaches_its_mean(monkeypatch):
    from skfda.exploratory import stats

    penalties = []

    def mean(curves, penalty=0):
        penalties.append(penalty)
        return curves.mean()

    monkeypatch.setattr(stats, "fisher_rao_karcher_mean", mean)
    data = wf.make_curves("wave", wf.make_sampler("spline"), 3, 11, rng=0)
    wf.register_curves(data, "scikit-fda", penalty=0.5)
    assert penalties == [0.5]


def test_smoothing_in_the_units_of_the_times_draws_a_warning():
    curves = wf.make_curves("two-peaks", wf.make_sampler("spline"), 3, 21, rng=0)["curve"]
    with pytest.warns(wf.WarpframeWarning, match="smoothing=10 flattens the curves"):
        wf.register_curves(curves, "dtw", smoothing=10)


@pytest.mark.parametrize("size", [40, 120])
def test_the_template_of_dtw_is_far_better_than_the_plain_mean(size):
    sampler, errors = wf.make_sampler("spline", theta=25), []
    for seed in range(8):
        data = wf.make_curves("two-peaks", sampler, size, 41, amplitude=0.15, noise=0.03, rng=seed)
        found = wf.register_curves(data["curve"], "dtw", smoothing=0.02, penalty=0.05)
        estimates = found["template"], data["curve"].mean("path")
        errors.append([((each - data["template"]) ** 2).integrate("t") for each in estimates])
    registered, plain = np.mean(errors, axis=0)
    assert registered < plain / 2  # on the medoid's clock, it is no better


def test_an_adapter_takes_a_common_warp_out_of_its_librarys_warps(monkeypatch):
    grid = np.linspace(0, 1, 201)
    true = grid + np.outer([-0.02, 0.02], np.sin(np.pi * grid))
    graphs = [(grid, (warp + warp**2) / 2) for warp in true]
    cls = plugins().find("method", "dtw")
    monkeypatch.setattr(cls, "_graphs", lambda *given: graphs)
    # What is left is of the second order in the warps' size, 0.02.
    assert abs(cls().register(true, grid, None) - true).max() < 0.02**2


def test_dtw_compares_no_more_pairs_for_more_curves(monkeypatch):
    from dtaidistance import dtw

    compared, original = [], dtw.distance_matrix

    def distance_matrix(curves, **options):
        compared.append(len(curves))
        return original(curves, **options)

    monkeypatch.setattr(dtw, "distance_matrix", distance_matrix)
    for size in (100, 300):
        wf.register_curves(
            wf.make_curves("wave", wf.make_sampler("spline"), size, 11, rng=0), "dtw"
        )
    assert compared == [50, 50]
