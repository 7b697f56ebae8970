"""Tables of curves as labs keep them."""

import warnings

import attrs
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import warpframe as wf

pytestmark = pytest.mark.filterwarnings("error::warpframe.WarpframeWarning")

TIMES = np.arange(12) * 5.0
CURVES = np.round(np.exp(-(((TIMES - 22 - 2 * np.arange(6)[:, None]) / 15) ** 2)), 3)
NAMES = [f"leaf {number}" for number in range(6)]
WIDE = pd.DataFrame(CURVES, pd.Index(NAMES, name="specimen"), TIMES)
LONG = pd.DataFrame(
    {
        "speaker": np.repeat(["A", "B"], 36),
        "take": np.tile(np.repeat([1, 2, 3], 12), 2),
        "onset": np.repeat(400 + np.arange(6), 12),
        "f1": np.cos(np.arange(72)).round(3),
        "f2": np.sin(np.arange(72)).round(3),
        "f3": CURVES.ravel(),
        "ms": np.tile(TIMES, 6),
    }
)
KEYWORDS = {"curve": ["speaker", "take"], "dim": "ms", "value": "f3"}


def read(curves, **keywords):
    return wf.register_curves(curves, "none", **keywords)


def assert_is_the_sample(registered, times=TIMES):
    assert np.array_equal(registered["curve"], CURVES)
    assert np.array_equal(registered["time"], times)


@pytest.mark.parametrize(
    "keywords",
    [
        KEYWORDS,
        {"curve": "speaker,take", "dim": "MS", "value": "f3"},
        {"curve": (1, 2), "dim": 7, "value": 6},
        {"curve": "1,2", "dim": "7", "value": "6"},
    ],
)
def test_columns_are_given_by_name_or_number(write, keywords):
    shuffled = LONG.sort_values("ms", ascending=False, kind="stable")
    for table in (LONG, shuffled, write(LONG.to_csv(index=False, sep=";", decimal=","))):
        registered = read(table, **keywords)
        assert_is_the_sample(registered)
        assert registered["label"].values.tolist() == ["A 1", "A 2", "A 3", "B 1", "B 2", "B 3"]


def test_the_levels_of_an_index_are_columns():
    assert_is_the_sample(read(LONG.set_index(["speaker", "take", "ms"]), **KEYWORDS))


def test_columns_that_are_not_asked_for_are_not_parsed(write):
    table = LONG.astype({"f1": str})
    table.loc[[3, 9], "f1"] = "--undefined--", "1,234.5.6"
    assert_is_the_sample(read(write(table.to_csv(index=False)), **KEYWORDS))


@pytest.mark.parametrize(
    "keywords", [{}, {"dim": "ms"}, {"value": "f3"}, {"curve": "onset"}, {"curve": 3, "dim": 7}]
)
def test_a_long_table_is_refused_until_its_columns_are_named(write, keywords):
    for table in (LONG, write(LONG.to_csv(index=False))):
        with pytest.raises(wf.InputError, match=r"row for each point.*--curve.*speaker, take"):
            read(table, **keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"curve": "speaker"}, "'A' has two values at the time 0.0. Give `curve`"),
        ({"curve": "speakr"}, "speaker"),
        ({"value": "speaker"}, "different columns"),
        ({"value": 0}, "number from 1, not 0"),
        ({"curve": "onset", "value": "speaker"}, "numbers only"),
        ({"curve": "onset", "dim": "speaker"}, "numbers, or dates"),
        ({"resample": 2.5}, "resample"),
    ],
)
def test_a_wrong_keyword_is_named(keywords, message):
    with pytest.raises(wf.InputError, match=message):
        read(LONG, **KEYWORDS | keywords)


def test_rows_of_months_are_not_taken_for_points():
    months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    table = pd.DataFrame(np.tile(CURVES, (2, 1)), columns=months)
    table.insert(0, "year", np.tile(2000 + np.arange(6), 2))
    table.insert(0, "station", np.repeat(["north", "south"], 6))
    assert np.array_equal(read(table, curve="station,year")["curve"][:6], CURVES)


def lines_of_unequal_length():
    """Straight lines from 0 to 1, 2 and 3, each on uneven times of its own."""
    own_times = [start + np.arange(size) ** 2 for start, size in ((0, 6), (3, 9), (50, 14))]
    parts = [
        pd.DataFrame(
            {"id": f"c{end}", "time": times, "y": end * (times - times[0]) / np.ptp(times)}
        )
        for end, times in enumerate(own_times, 1)
    ]
    return pd.concat(parts, ignore_index=True)


def test_resampling_stretches_each_curve_over_its_own_interval(write):
    table = lines_of_unequal_length()
    dated = table.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta(table["time"], "D"))
    expected = np.outer([1, 2, 3], np.linspace(0, 1, 7))
    padded = [np.linspace(0, end, 4 + end) for end in (1, 2, 3)]
    in_columns = pd.DataFrame(map(pd.Series, padded)).T.rename_axis("time")
    for given in (table, dated, write(dated.to_csv()), padded, in_columns):
        registered = read(given, resample=7)
        assert np.allclose(registered["curve"], expected)
        assert "time" not in registered.coords
        with pytest.raises(wf.InputError, match="--resample"):
            read(given)


def test_resampling_keeps_common_times_labels_and_units():
    curves = xr.DataArray(CURVES, {"site": NAMES, "time": TIMES}, attrs={"units": "N"})
    registered = read(curves, resample=23)
    assert np.allclose(registered["curve"][:, ::2], CURVES)
    assert np.allclose(registered["time"], np.arange(23) * 2.5)
    assert registered["site"].values.tolist() == NAMES
    assert registered["curve"].attrs["units"] == "N"


def test_resampling_says_where_it_bridges_a_gap():
    with pytest.warns(wf.WarpframeWarning, match="gaps in 1 curves, such as 'A 2'"):
        read(LONG.assign(f3=LONG["f3"].mask(LONG.index == 15)), **KEYWORDS, resample=12)
    with pytest.raises(wf.InputError, match="'B 3' has fewer than 2 values"):
        read(LONG[:61], **KEYWORDS, resample=12)


@pytest.mark.parametrize("axis", [1400 + 40 * TIMES, np.round(1e7 / (2500 - 25 * TIMES))])
def test_falling_times_are_turned(write, axis):
    falling = WIDE.set_axis(axis, axis=1).iloc[:, ::-1]
    for given, keywords in [
        (falling, {}),
        (write(falling.to_csv(), "labelled.csv"), {}),
        (write(falling.to_csv(index=False), "bare.csv"), {}),
        (write(falling.T.rename_axis("cm-1").to_csv(), "tall.csv"), {"dim": 1}),
        (CURVES[:, ::-1], {"times": axis[::-1]}),
    ]:
        assert_is_the_sample(read(given, **keywords), axis)


def test_falling_curves_without_a_header_are_all_kept(write):
    decays = np.exp(-np.outer(np.arange(1, 7), TIMES) / 100).round(4)
    file = write(pd.DataFrame(decays).to_csv(header=False, index=False))
    assert np.array_equal(read(file)["curve"], decays)


def test_a_second_axis_is_no_curve(write):
    wavenumbers = pd.DataFrame([np.round(1e7 / (1100 + TIMES))], ["cm-1"], TIMES)
    table = pd.concat([wavenumbers, WIDE]).rename_axis("nm")
    for text in (table.to_csv(), table.T.rename_axis("time").to_csv()):
        with pytest.warns(wf.WarpframeWarning, match="'cm-1' is left out as a second axis"):
            assert_is_the_sample(read(write(text)))


def test_a_possible_second_axis_among_the_values_is_doubted(write):
    table = pd.concat([pd.DataFrame([5 / (5 + TIMES)], ["eV"], TIMES), WIDE]).rename_axis("nm")
    with pytest.warns(wf.WarpframeWarning, match="'eV' alone rises or falls"):
        assert read(write(table.to_csv())).sizes["path"] == 7


def test_a_second_header_row_over_columns_is_left_out(write):
    header, rows = WIDE.T.rename_axis("Time").to_csv().split("\n", 1)
    with pytest.warns(wf.WarpframeWarning, match="above the first time"):
        assert_is_the_sample(read(write(f"{header}\n,0,5,10,0,5,10\n{rows}")))


def test_times_after_row_numbers_must_be_named(write):
    table = pd.DataFrame(CURVES.T)
    table.insert(0, "Depth (mm)", TIMES)
    file = write(table.to_csv())
    with pytest.raises(wf.InputError, match=r"'Depth \(mm\)' could hold times.*`dim`"):
        read(file)
    assert_is_the_sample(read(file, dim="depth"))


@pytest.mark.parametrize("condition", [[0, 0, 0, 1, 1, 1], [1, 2, 1, 2, 1, 2], 60.5 + TIMES[:6]])
def test_a_condition_at_either_end_is_doubted(condition):
    first, last = np.column_stack([condition, CURVES]), np.column_stack([CURVES, condition])
    for given, end in ((first, "first"), (pd.DataFrame(first), "first"), (last, "last")):
        with pytest.warns(wf.WarpframeWarning, match=f"the {end} value.*`curve`"):
            read(given)
    assert np.array_equal(read(pd.DataFrame(first), curve=1)["curve"], CURVES)
    assert np.array_equal(read(pd.DataFrame(last), curve=13)["curve"], CURVES)


def test_the_command_takes_the_keywords(cli, tmp_path):
    with pd.ExcelWriter(tmp_path / "lab.xlsx") as book:
        LONG.assign(f3=0.5).to_excel(book, sheet_name="before", index=False)
        LONG.to_excel(book, sheet_name="after", index=False)
    words = "register lab.xlsx none --curve speaker,take --time ms --value f3 --resample 12 -o r.nc"
    assert "`sheet`" in cli(*words.split()).err
    assert cli(*words.split(), "--sheet", "after").status == 0
    assert np.allclose(xr.load_dataset(tmp_path / "r.nc")["curve"], CURVES)
    with pytest.raises(wf.InputError, match="save one by itself"):
        wf.from_landmarks(tmp_path / "lab.xlsx")


def test_value_names_the_variable_of_a_dataset():
    both = xr.Dataset({"a": (("n", "time"), -CURVES), "b": (("n", "time"), CURVES)})
    assert np.array_equal(read(both, value="b")["curve"], CURVES)
    with pytest.raises(wf.InputError, match="named by `value`"):
        read(both)
    with pytest.raises(wf.InputError, match="only a table"):
        read(CURVES, curve=1)


def test_a_method_keeps_its_own_parameter_called_resample():
    @attrs.frozen(kw_only=True)
    class Coarse(wf.RegistrationMethod):
        name = "coarse"
        resample: int = wf.fields.count(1, most=9)

        def register(self, curves, grid, rng):
            return np.tile(grid**self.resample, (len(curves), 1))

    registered = wf.register_curves(CURVES, Coarse, resample=2)
    assert np.allclose(registered["warp"], np.linspace(0, 1, 12) ** 2)
    assert read(CURVES, resample=7).sizes["t"] == 7


@pytest.mark.parametrize(
    ("name", "keywords", "shape", "mean", "warning"),
    [
        (
            "long_curves.csv",
            {"curve": "token", "dim": "sample", "value": "posy"},
            (12, 12),
            8.1287,
            "",
        ),
        (
            "ragged_curves.csv",
            {"curve": ["person", "pace"], "dim": "ms", "value": "force", "resample": 21},
            (4, 21),
            438.7967,
            "",
        ),
        ("group_first.csv", {"curve": 1}, (6, 13), 0.5946, ""),
        ("falling_axis.csv", {}, (6, 12), 0.3659, ""),
        ("two_axes.csv", {}, (6, 12), 0.3659, "second axis"),
        ("index_then_axis.csv", {"dim": 2}, (6, 12), 0.3659, ""),
        ("dose_row.txt", {}, (6, 12), 0.3659, "left out"),
        (
            "running.csv",
            {"curve": "trial", "dim": "sample", "value": "fy", "resample": 101},
            (18, 101),
            1279.99,
            "",
        ),
        ("pressure.csv", {"curve": 1}, (20, 101), 12.8039, "first row is read as a curve"),
    ],
)
def test_a_shared_table(shared_data, name, keywords, shape, mean, warning):
    (path,) = shared_data.parent.rglob(name)
    with warnings.catch_warnings(
        record=True, action="always", category=wf.WarpframeWarning
    ) as said:
        curves = read(path, **keywords)["curve"]
    assert curves.shape == shape
    assert curves.mean() == pytest.approx(mean, abs=5e-3 if name == "running.csv" else 5e-5)
    assert [warning in str(each.message) for each in said] == [True] * bool(warning)
    if keywords:
        with pytest.raises(wf.InputError, match="`curve`"):
            read(path)
