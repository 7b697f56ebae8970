import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import warpframe as wf
from warpframe.report.style import literal
from warpframe.studies.estimator.report import plot_estimates


def drawn(ax):
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def band_at(band, t):
    x, y = band.get_paths()[0].vertices.T
    return y[x == t].min(), y[x == t].max()


def test_the_first_paths_are_drawn_with_the_mean_of_all(swept, ax):
    case = swept["bk"].sel(target="early", n=16)
    assert wf.plot_paths(case, ax=ax, most=7) is ax
    paths, t, curves = case["warp"].values, case["t"].values, drawn(ax)
    assert_array_equal(np.array(curves["7 of 60 paths"].get_segments())[:, :, 1], paths[:7])
    assert_allclose(curves["sample mean"].get_ydata(), paths.mean(axis=0))
    assert_allclose(curves["target"].get_ydata(), np.expm1(-5 * t) / np.expm1(-5))


@pytest.mark.parametrize("form", ["array", "transposed", "one target"])
def test_paths_come_in_any_form_and_have_no_target_unless_given(form, ax):
    t = np.array([0, 0.1, 0.5, 1])
    values = np.array([t, t**2, t**3])
    labelled = xr.DataArray(values, coords={"t": t}, dims=("subject", "t"))
    given = {
        "array": values,
        "transposed": labelled.T,
        "one target": labelled.expand_dims("target"),
    }
    wf.plot_paths(given[form], ax=ax, grid=t if form == "array" else None)
    assert list(drawn(ax)) == ["3 paths", "sample mean"]
    assert_array_equal(drawn(ax)["3 paths"].get_segments()[1], np.column_stack([t, t**2]))


def test_one_warp_is_drawn_beside_a_given_target(ax):
    wf.plot_paths([0, 0.3, 1], ax=ax, target={"family": "power", "exponent": 2})
    assert_allclose(drawn(ax)["target"].get_ydata(), [0, 0.25, 1])
    assert "1 path" in drawn(ax)


def test_quantiles_stand_in_for_paths(swept, ax):
    case = swept["bk"].to_dataset().sel(target="flat", n=16)
    wf.plot_paths(case.drop_vars("warp"), ax=ax)
    middle = case["warp"].sel(t=0.5).values
    assert_allclose(band_at(drawn(ax)["central 50%"], 0.5), np.quantile(middle, [0.25, 0.75]))
    assert_allclose(band_at(drawn(ax)["central 95%"], 0.5), np.quantile(middle, [0.025, 0.975]))


def test_a_fine_grid_is_thinned_and_keeps_its_ends(ax):
    wf.plot_paths(np.linspace(0, 1, 5002) ** 2, ax=ax)
    t, mean = drawn(ax)["sample mean"].get_data()
    assert (len(t), t[0], t[-1]) == (1001, 0, 1)
    assert_allclose(mean, t**2)


def test_bias_is_the_mean_minus_the_target(swept, ax):
    case = swept["bk"].sel(target="early", n=4)
    curves, paths = drawn(wf.plot_bias(case, ax=ax)), case["warp"].values
    sampler = wf.make_sampler("bk", target={"family": "exponential", "rate": 5}, n=4, theta=1)
    target = sampler.target(case["t"].values)
    bias, error = paths.mean(axis=0) - target, paths[:, 10].std(ddof=1) / np.sqrt(60)
    assert_allclose(curves["sample"].get_ydata(), bias, atol=1e-12)
    assert_allclose(band_at(curves["± 2 s.e."], 0.5), [bias[10] - 2 * error, bias[10] + 2 * error])
    exact = sampler.exact_moments(grid=21)["exact_mean"] - target
    assert_allclose(curves["exact"].get_ydata(), exact, atol=1e-12)


def test_variance_is_set_against_exact_and_limit(ax):
    sampler = wf.make_sampler("bk", n=25, theta=10)
    paths = sampler.sample(40, grid=3, rng=0)
    curves = drawn(wf.plot_variance(wf.diagnose(paths, sampler), ax=ax))
    middle = [curves[name].get_ydata()[1] for name in ("sample", "exact", "limit")]
    assert_allclose(middle, [paths.values[:, 1].var(ddof=1), 0.02156, 0.25 / 11], atol=1e-5)


def test_a_sampler_without_theory_shows_its_sample_alone(swept, ax):
    wf.plot_variance(swept["mzw"].sel(target="flat", m=2), ax=ax)
    assert list(drawn(ax)) == ["sample", "± 2 s.e."]


@pytest.mark.parametrize("measure", ["bias", "variance", "risk"])
def test_convergence_marks_the_sample_and_joins_the_exact_values(measure, swept, ax):
    cases = swept["bk"].sel(target="early")
    wf.plot_convergence(cases, "n", ax=ax, measure=measure)
    paths, target, limit = cases["warp"], cases["target_warp"], cases["limit_variance"]
    bias, variance = cases["exact_mean"] - target, cases["exact_variance"]
    sample, exact = {
        "bias": [abs(gap).max("t") for gap in (paths.mean("path") - target, bias)],
        "variance": [abs(v - limit).max("t") for v in (paths.var("path", ddof=1), variance)],
        "risk": [
            v.integrate("t") for v in (((paths - target) ** 2).mean("path"), variance + bias**2)
        ],
    }[measure]
    assert_allclose(drawn(ax)["bk"].get_data(), [[4, 16, 64], sample])
    assert_allclose(ax.lines[1].get_ydata(), exact)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear" if measure == "risk" else "log")
    low, high = ax.get_ylim()
    assert low < min(sample.min(), exact.min())
    assert sum(low <= tick <= high for tick in ax.get_yticks()) >= 2


def test_series_differ_in_colour_and_mark_over_several_calls(swept, ax):
    wf.plot_convergence(swept["bk"], "n", ax=ax)
    wf.plot_convergence(swept["mzw"], "m", ax=ax)
    marks = {label: line for label, line in drawn(ax).items() if label != "exact"}
    assert list(marks) == ["bk, flat", "bk, early", "mzw, flat", "mzw, early"]
    assert len({line.get_color() for line in marks.values()}) == 4
    assert len({line.get_marker() for line in marks.values()}) == 4


def test_infinite_estimates_are_counted(ax):
    case = xr.Dataset({"theta_estimate": ("replicate", [1, 2, 3, np.inf])}, {"theta": 2})
    counts, edges, _ = drawn(plot_estimates(case, ax=ax))["estimates"].get_data()
    assert (counts.sum(), edges[0], edges[-1]) == (3, 0.5, 1.5)
    assert [text.get_text() for text in ax.texts] == ["1 not finite"]


def test_new_axes_belong_to_pyplot_and_have_a_legend():
    ax = wf.plot_paths([0, 0.3, 1])
    assert ax is plt.gca()
    assert ax.get_legend() is not None
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda a: wf.plot_bias(a), "choose one group of the archive: bk, mzw"),
        (lambda a: wf.plot_bias(a["bk"]), r"as in .sel\(target='flat', n=4\)"),
        (lambda a: wf.plot_variance(a["bk"]["warp"]), "what diagnose gives.*got DataArray"),
        (lambda a: wf.plot_variance(xr.Dataset()), "no variable 'sample_variance'"),
        (lambda a: wf.plot_paths(a["bk"]["warp"]), "choose one case with .sel"),
        (lambda a: wf.plot_paths(a["bk"], target="identity"), "carries its own target"),
        (lambda a: wf.plot_paths([0, 1], most=-1), "most must be"),
        (lambda a: wf.plot_paths([0, 0.6, 0.5, 1]), "not a warp"),
        (lambda a: wf.plot_convergence(a["bk"], "theta"), "Choose from: n"),
        (lambda a: wf.plot_convergence(a["bk"], "n", measure="bais"), "did you mean 'bias'"),
        (lambda a: wf.plot_convergence(a["mzw"], "m", measure="variance"), "no limit_variance"),
    ],
)
def test_bad_input_is_refused_before_a_figure_is_opened(plot, message, swept):
    before = plt.get_fignums()
    with pytest.raises(wf.InputError, match=message):
        plot(swept)
    assert plt.get_fignums() == before


@pytest.mark.parametrize("text", ["$x_$", "$x_", r"a\$b$ \frac{", "_hidden", "5% & $1 or $2"])
def test_matplotlib_draws_a_name_as_it_stands(text, ax):
    ax.plot([0, 1], label=literal(text))
    ax.legend()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg := io.StringIO(), format="svg")
    assert text.replace("&", "&amp;") + "</text>" in svg.getvalue()


def test_error_bars_span_two_standard_errors(run, ax):
    from warpframe.studies.estimator.report import _target_error

    group = run(samplers={"bk": {"n": [2, 8]}})["bk"]
    bars = np.array(
        wf.plot_convergence(group, "n", ax, measure="risk").collections[0].get_segments()
    )
    np.testing.assert_allclose(np.ptp(bars[..., 1], axis=1), 4 * group["l2_risk_se"][0])
    errors = xr.Dataset({"target_error": (("n", "replicate"), [[1.0, 3.0]])})
    assert _target_error(errors).error == pytest.approx(2)
