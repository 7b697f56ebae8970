import bdb
import functools
import json
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import warpframe as wf
from warpframe.curves.report import summary
from warpframe.curves.scores import warp_error
from warpframe.registry.lookup import plugins

DATA = wf.make_curves("two-peaks", wf.make_sampler("spline", theta=50), 12, 41, rng=0)
CURVES, TRUE, GRID = DATA["curve"].values, DATA["warp"].values, DATA["t"].values
HOURS = 6 + 20 * GRID
NAMES = [f"s{12 - number}" for number in range(12)]
WIDE = pd.DataFrame(CURVES, pd.Index(NAMES, name="subject"), HOURS)
TALL = WIDE.T.rename_axis(index="time", columns=None)
LONG = WIDE.rename_axis(columns="time").stack().rename("force").reset_index()


def oracle(curves, grid):
    return TRUE


def test_the_true_warps_give_back_the_template():
    registered = wf.register_curves(CURVES, oracle)
    assert np.array_equal(registered["warp"], TRUE)
    assert np.array_equal(registered["curve"], CURVES)
    assert abs(registered["aligned"] - DATA["template"]).max() < 0.01
    assert abs(registered["template"] - DATA["template"]).max() < 0.003
    back = wf.apply(registered["warp"], registered["aligned"], method="cubic")
    assert abs(back - registered["curve"]).max() < 0.01
    assert abs(wf.apply(wf.invert(TRUE), registered["aligned"]) - registered["curve"]).max() > 0.3


def test_aligning_does_not_smooth_the_curves():
    # Straight lines between these points would miss the parabola by up to 1/400.
    grid = np.linspace(0, 1, 11)
    bent = np.interp(grid, [0, 0.5, 1], [0, 0.3, 1])
    aligned = wf.register_curves([grid**2] * 2, lambda curves, grid: [grid, bent])["aligned"]
    assert np.allclose(aligned[1], np.interp(grid, [0, 0.3, 1], [0, 0.5, 1]) ** 2, atol=1e-12)


@pytest.mark.xdist_group("libraries")
def test_a_method_is_a_name_a_mapping_a_class_or_an_instance():
    cls = plugins().find("method", "dtw")
    expected = wf.register_curves(CURVES, "dtw", penalty=0.01)
    assert warp_error(expected["warp"].values, TRUE, GRID) < 1e-4
    assert json.loads(expected.attrs["registration"])["penalty"] == 0.01
    for method in ({"Algorithm": "dtw", "penalty": 0.01}, cls(penalty=0.01)):
        assert wf.register_curves(CURVES, method).identical(expected)
    assert wf.register_curves(CURVES, cls, penalty=0.01).identical(expected)


def test_a_function_gets_the_seeded_generator():
    def method(curves, grid, rng):
        return grid ** rng.uniform(1, 2, (len(curves), 1))

    first, again, other = (wf.register_curves(CURVES, method, rng=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("curves", "options"),
    [
        (CURVES.tolist(), {"times": HOURS}),
        (xr.DataArray(CURVES.T, {"time": HOURS}, ("time", "subject")), {}),
        (xr.DataArray(CURVES, {"hour": HOURS}, ("day", "hour")), {"dim": "hour"}),
        (WIDE, {}),
        (WIDE.reset_index(), {}),
        (WIDE.reset_index(drop=True), {}),
        (TALL, {}),
        (TALL.rename_axis(None), {}),
        (TALL.rename_axis("hour"), {"dim": "hour"}),
        (LONG, {}),
    ],
)
def test_every_form_gives_the_same_curves(curves, options):
    registered = wf.register_curves(curves, "none", **options)
    assert np.array_equal(registered["aligned"], CURVES)
    assert np.array_equal(registered["t"], GRID)
    assert np.array_equal(registered["time"], HOURS)


@pytest.mark.xdist_group("libraries")
def test_an_fdatagrid_keeps_its_uneven_times():
    from skfda import FDataGrid

    registered = wf.register_curves(FDataGrid(CURVES, 5 + GRID**2), "none")
    assert np.allclose(registered["t"], GRID**2)
    assert np.allclose(registered["aligned"], CURVES)


def test_dates_labels_and_units_are_kept(tmp_path):
    days = pd.date_range("2020-01-01", periods=41)
    labels = {"site": NAMES, "time": days, "group": ("site", np.arange(12) % 2)}
    curves = xr.DataArray(CURVES, labels, ("site", "time"), attrs={"units": "mm"})
    wf.register_curves(curves, oracle).to_netcdf(tmp_path / "registered.nc")
    for registered in (
        xr.load_dataset(tmp_path / "registered.nc"),
        wf.register_curves(tmp_path / "registered.nc", "none"),
    ):
        assert registered["site"].values.tolist() == NAMES
        assert registered["group"].sum() == 6
        assert (registered["time"] == days.values).all()
        assert registered["aligned"].attrs["units"] == "mm"


@pytest.mark.parametrize(
    ("text", "dim"),
    [
        (WIDE.to_csv(), None),
        (WIDE.rename_axis("station").to_csv(), None),
        (WIDE.to_csv(sep=";", decimal=","), None),
        (WIDE.to_csv(index=False), None),
        (WIDE.reset_index(drop=True).to_csv(), None),
        (WIDE.add_prefix("X").to_csv(), None),
        (WIDE.add_prefix("t=").to_csv(), None),
        (TALL.to_csv(), None),
        (TALL.reset_index().to_csv(), None),
        (TALL.rename_axis("hour").to_csv(), "hour"),
        (TALL.to_csv(header=False), "1"),
        (LONG.to_csv(), None),
        (LONG.sort_values("time", kind="stable").iloc[:, ::-1].to_csv(index=False), None),
        (LONG.rename(columns={"time": "hour"}).to_csv(index=False), "hour"),
    ],
    ids=lambda value: value and value[:16],
)
def test_every_layout_of_a_file_gives_the_same_curves(write, text, dim):
    registered = wf.register_curves(write(text, "curves.csv"), "none", dim=dim)
    assert np.array_equal(registered["curve"], CURVES)
    assert np.array_equal(registered["time"], HOURS)


def test_dates_in_a_header_are_the_times(write):
    days = pd.to_datetime("2020-01-01") + pd.to_timedelta(np.arange(41) ** 2, "D")
    table = WIDE.set_axis(days, axis=1)
    for curves in (table, write(table.to_csv())):
        assert np.allclose(wf.register_curves(curves, "none")["t"], GRID**2)


def test_a_column_that_counts_the_rows_is_no_curve(write):
    file = write(TALL.assign(frame=np.arange(1, 42)).to_csv())
    with pytest.warns(wf.WarpframeWarning, match="left out: 'frame'"):
        assert np.array_equal(wf.register_curves(file, "none")["curve"], CURVES)


def test_the_summary_measures_what_pinching_loses():
    def error(method):
        rows = dict(summary(wf.register_curves(CURVES, method)).rows)
        return float(rows["error of aligned∘warp"].partition("%")[0])

    # All of time is squeezed into the last step, so aligned∘warp keeps the first value until then.
    lost = np.pad(CURVES[:, :-1] - CURVES[:, :1], [(0, 0), (0, 1)])
    share = np.trapezoid((lost**2).mean(axis=0)) / np.trapezoid(CURVES.var(axis=0, ddof=1))
    assert error(lambda curves, grid: [grid // 1] * 12) == pytest.approx(100 * share, abs=0.05)
    assert error(oracle) == 0


def test_a_file_without_times_has_even_ones(write):
    registered = wf.register_curves(write(WIDE.to_csv(header=False, index=False)), "none")
    assert np.array_equal(registered["curve"], CURVES)


def test_columns_that_are_not_times_are_left_out_with_a_warning(write):
    file = write(WIDE.assign(weight=70.5, sex="f").to_csv())
    with pytest.warns(wf.WarpframeWarning, match="left out: 'weight', 'sex'"):
        assert np.array_equal(wf.register_curves(file, "none")["curve"], CURVES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TALL.assign(Mean=TALL.mean(axis=1)).to_csv(), "'Mean' is read as a curve"),
        ("1,2,4,8,16\n5,7,8,9,10\n5,6,8,9,11\n", "first row is read as a curve"),
        (WIDE.add_suffix(" h").to_csv(), "'6.0 h' is not read as a time"),
    ],
    ids=range(3),
)
def test_a_doubtful_reading_is_announced(write, text, message):
    with pytest.warns(wf.WarpframeWarning, match=message):
        wf.register_curves(write(text), "none")


def test_transposed_curves_are_doubted():
    rough = CURVES + np.random.default_rng(0).standard_normal((12, 1)) * GRID
    with pytest.warns(wf.WarpframeWarning, match="transposed"):
        wf.register_curves(rough.T, "none")


def with_value(value, row, columns):
    table = WIDE.copy()
    table.iloc[row, columns] = value
    return table


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_value(np.nan, 2, 3).to_csv(), "curve 's10' has a gap.*7.5"),
        (with_value(np.nan, 2, slice(30, None)).to_csv(), "differ in length: curve 's10'.*21"),
        (LONG.drop(index=3).to_csv(), "curve 's12' has a gap"),
        (pd.concat([LONG, LONG[:1]]).to_csv(), "'s12' has two values at the time 6"),
        (LONG.assign(speed=1.5).to_csv(), "force, speed"),
        (LONG.rename(columns={"time": "hour"}).to_csv(index=False), "--time"),
        (TALL.rename_axis("hour").to_csv(), "times or labels"),
        (TALL.rename_axis(None).to_csv(), "times or labels"),
        (WIDE.set_axis(np.arange(12) % 2).to_csv(header=False), "times or labels"),
        (WIDE.iloc[:, [0, 1, 3, 2, 4, 5]].to_csv(), "in order, but 7.0 follows 7.5$"),
        (WIDE.to_csv().replace(repr(float(CURVES[1, 5])), "oops"), "line 3.*oops"),
        (WIDE[:1].to_csv(), "at least 2 curves"),
        (WIDE.set_axis(range(12)).rename_axis("2019 run").to_csv(), "times or labels"),
    ],
    ids=range(13),
)
def test_a_bad_table_is_refused_with_its_cause(write, text, message):
    with pytest.raises(wf.InputError, match=rf"curves\.csv: .*{message}"):
        wf.register_curves(write(text, "curves.csv"), "none")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"curves": [CURVES[0], CURVES[1, :30]]}, "differ in length, from 30 to 41"),
        ({"curves": np.where(GRID == 0.5, np.inf, CURVES)}, "curve 0 has a gap: it is inf"),
        ({"curves": np.ma.masked_greater(CURVES, 0.9)}, "gap"),
        ({"curves": CURVES[0]}, r"shape \(41,\)"),
        ({"curves": CURVES * 1j}, "real numbers"),
        ({"curves": xr.DataArray(CURVES, dims=("day", "hour"))}, "dim"),
        ({"curves": "absent.csv"}, "absent.csv"),
        ({"times": HOURS[:12]}, "transposed"),
        ({"method": "fdasrf"}, "fdasrsf"),
        ({"method": "dtw", "penalty": [0, 1]}, "one value"),
        ({"method": "dtw", "smooth": 1}, "smoothing"),
        ({"method": oracle, "penalty": 1}, "named method"),
        ({"method": TRUE}, "lambda curves, grid: warps"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(wf.InputError, match=message):
        wf.register_curves(**{"curves": CURVES, "method": "none"} | given)


@pytest.mark.parametrize(
    ("method", "message"),
    [(lambda curves, grid: 1 / 0, "ZeroDivisionError"), (lambda curves, grid: curves, "non-warp")],
)
def test_a_method_that_fails_is_blamed(method, message):
    with pytest.raises(wf.PluginError, match=message):
        wf.register_curves(CURVES, method)


def test_an_error_calls_a_function_by_its_name():
    def by_peaks(curves, grid, error=ValueError):
        raise error

    for method in (by_peaks, functools.partial(by_peaks, error=KeyError)):
        with pytest.raises(wf.PluginError, match="registration with 'by_peaks' failed"):
            wf.register_curves(CURVES, method)
    with pytest.raises(bdb.BdbQuit):
        wf.register_curves(CURVES, functools.partial(by_peaks, error=bdb.BdbQuit))


def test_a_missing_library_is_named_with_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "fdasrsf", None)
    with pytest.raises(wf.InputError, match="pip install fdasrsf"):
        wf.register_curves(CURVES)


@pytest.mark.xdist_group("libraries")
def test_the_command_saves_a_file_that_serves_fit_examples_and_templates(cli, write, tmp_path):
    file = write(WIDE.to_csv(), "<b>.csv")
    result = cli("register", file, "dtw", "penalty=0.01", "-o", "r.nc", "--report", "r.html")
    assert result.status == 0
    assert "from 6 to 26" in result.out
    saved = xr.load_dataset(tmp_path / "r.nc")
    assert saved.equals(wf.register_curves(WIDE, "dtw", penalty=0.01))
    page = (tmp_path / "r.html").read_text()
    assert page.count("<img") == 3
    assert "<b>.csv" not in page

    assert np.array_equal(wf.read_warps(tmp_path / "r.nc"), saved["warp"])
    assert cli("fit", "r.nc", "--resamples", "80").status == 0
    keys = "templates.mine = {file = 'r.nc', coupled = true}\nsamplers.empirical.examples = 'r.nc'"
    study = write(f"kind = 'registration'\nreplicates = 1\n{keys}\n[methods.none]", "study.toml")
    assert cli("run", study, "--no-report").status == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [([], "-o OUT.nc"), (["-o", "out.csv"], "ends in .nc"), (["-o", "old.nc"], "--force")],
)
def test_the_command_checks_its_outputs_first(cli, write, words, message):
    write("precious", "old.nc")
    result = cli("register", "absent.csv", *words)
    assert result.status == 2
    assert message in result.err


def test_the_registered_dataset_serves_as_examples():
    registered = wf.make_curves("wave", wf.make_sampler("spline"), 5, 11, rng=0)
    whole, warps = (
        wf.make_sampler("empirical", examples=x) for x in (registered, registered["warp"])
    )
    assert whole == warps
