import numpy as np
import pytest
from scipy import stats

import warpframe as wf

PATHS = wf.make_sampler("dirichlet").sample(5000, grid=11, rng=0)  # two blocks
SLOPES = np.gradient(PATHS.values, 0.1, axis=1)


def slopes(paths, grid, rng):
    return np.gradient(paths, grid, axis=1)


def diagnostic(name="slope", measure=slopes, **keys):
    return wf.Diagnostic(name=name, long_name="made up", measure=measure, **keys)


def test_a_row_is_added_up_and_has_the_error_of_its_sum():
    found = wf.diagnose(PATHS, diagnostics=[diagnostic()])
    assert found["sample_slope"] == pytest.approx(SLOPES.sum(axis=1).mean())
    assert found["sample_slope_se"] == pytest.approx(stats.sem(SLOPES.sum(axis=1)))


def test_a_curve_is_kept():
    spread = diagnostic("spread", curve=True, statistic="variance")
    found = wf.diagnose(PATHS, diagnostics=[diagnostic(curve=True, exact=1), spread])
    assert found["sample_slope"].dims == found["exact_slope"].dims == ("t",)
    np.testing.assert_allclose(found["sample_slope"], SLOPES.mean(axis=0))
    np.testing.assert_allclose(found["sample_slope_se"], stats.sem(SLOPES))
    np.testing.assert_allclose(found["sample_spread"], SLOPES.var(axis=0, ddof=1))


def test_a_curve_off_the_grid_is_skipped():
    rises = diagnostic(measure=lambda paths, grid, rng: np.diff(paths), curve=True)
    with pytest.warns(wf.WarpframeWarning, match="each point of the grid"):
        assert "sample_slope" not in wf.diagnose(PATHS, diagnostics=rises)


@pytest.mark.parametrize("value", [np.inf, np.nan])
@pytest.mark.parametrize("keys", [{}, {"curve": True}, {"statistic": "variance"}])
def test_a_result_that_is_not_finite_gets_one_warning(value, keys):
    odd = diagnostic(measure=lambda paths, grid, rng: np.where(paths > 0.9, value, 1), **keys)
    with pytest.warns(wf.WarpframeWarning, match="'slope' is not finite") as caught:
        wf.diagnose(PATHS, diagnostics=[odd])
    assert len(caught) == 1


def test_a_run_names_the_case_whose_result_is_not_finite(tmp_path):
    @wf.hookimpl
    def warpframe_diagnostics(sampler):
        value = np.inf if sampler.n == 3 else 1.0
        return [diagnostic(measure=lambda paths, grid, rng: np.full(len(paths), value))]

    wf.register(warpframe_diagnostics)
    experiment = wf.Experiment(paths=4, grid=5, samplers={"cdh": {"n": [2, 3]}})
    with pytest.warns(
        wf.WarpframeWarning, match=r"'slope' is not finite for samplers.cdh \(n=3\)$"
    ):
        experiment.run(tmp_path / "a.nc").close()


def test_a_diagnostic_that_is_named_like_an_error_keeps_its_name():
    own = diagnostic("slope_se", lambda paths, grid, rng: paths[:, -1])
    for both in [own, diagnostic()], [diagnostic(), own]:
        assert wf.diagnose(PATHS, diagnostics=both)["sample_slope_se"] == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (slopes, "made with wf.Diagnostic"),
        ([diagnostic("mean")], "warpframe uses that name"),
        ([diagnostic(), diagnostic()], "two diagnostics have the name 'slope'"),
    ],
)
def test_faulty_diagnostics_are_refused(given, message):
    with pytest.raises(wf.InputError, match=message):
        wf.diagnose(PATHS, diagnostics=given)
