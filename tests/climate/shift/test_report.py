import io
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import warpframe as wf
from tests.dated_examples import daily
from warpframe.climate.shift.figures import plot_shift, shift_sections
from warpframe.climate.shift.table import shift_records, shift_table

SERIES = daily(1990, 2019, shift_from=2010, shift=1, decimals=1).rename("$x_ <b>$")


def compare(series=SERIES, **options):
    return wf.compare_periods(series, reference="1990-1999", resamples=19, rng=0, **options)


@pytest.fixture(scope="module")
def result():
    return compare()


def rows_of(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def figures_of(result):
    pictures = [picture for section in shift_sections(result) for picture in section.pictures]
    figures = {picture.stem: picture.draw() for picture in pictures}
    for figure in figures.values():
        figure.savefig(io.BytesIO(), dpi=20)
    return figures


def test_the_table_opens_with_the_verdict_and_the_shifts(result):
    table = shift_table(result)
    assert table.columns == [
        "period",
        "verdict",
        "mean shift",
        "median shift",
        "lower tail",
        "upper tail",
        "p-value",
    ]
    row = rows_of(table)[-1]
    assert (row["period"], row["verdict"]) == ("2010-2019", "higher")
    for column, level in ("median shift", 0.5), ("lower tail", 0.1), ("upper tail", 0.9):
        case = result.sel(period="2010-2019", t=level)
        numbers = (case[f"quantile_shift{edge}"].item() for edge in ("", "_lower", "_upper"))
        assert row[column] == "{:+.2f} ({:+.2f} to {:+.2f})".format(*numbers)
    numbers = (result[f"mean_shift{edge}"][-1].item() for edge in ("", "_lower", "_upper"))
    assert row["mean shift"] == "{:+.2f} ({:+.2f} to {:+.2f})".format(*numbers)
    details = rows_of(table.details)
    assert [row["method"] for row in details] == 3 * ["block"] + 3 * ["paper"]
    assert details[2]["mean w-t"] == pytest.approx(0.2602, abs=0.03)  # Φ(1/√2) − ½
    assert details[2]["correlation"] == result["autocorrelation"][2]
    assert details[5]["correlation"] is None


def test_shifts_share_their_decimals_and_a_small_one_keeps_two_digits(result):
    scales = xr.DataArray([0.001, 10, 10], dims="period")
    names = [f"quantile_shift{edge}" for edge in ("", "_lower", "_upper")]
    scaled = result.drop_vars("mean_shift").assign(
        {n: 0 * result[n].clip(0, 0) + x * scales for n, x in zip(names, (2, 1, 3), strict=True)}
    )
    assert [row["median shift"] for row in rows_of(shift_table(scaled))] == [
        "+0.0020 (+0.0010 to +0.0030)",
        *2 * ["+20.0 (+10.0 to +30.0)"],
    ]


def test_the_axis_of_shifts_has_units_or_the_name_of_the_quantity(result):
    kelvin = result.assign(quantile_shift=result["quantile_shift"].assign_attrs(units="K"))
    labels = [
        plot_shift(each, view="quantile_shift", ax=Figure().subplots()).get_ylabel()
        for each in (kelvin, result.assign_attrs(quantity="rain"))
    ]
    assert labels == ["shift (K)", "shift of rain"]


def test_a_coarse_grid_has_a_median_between_its_points_and_no_tails():
    result = compare(periods=["2010-2019"], methods="block", grid=4)
    (row,) = shift_records(result)
    assert row["median shift"] == pytest.approx(
        result["quantile_shift"].values[0, 1:3].mean(), abs=1e-5
    )
    assert "lower tail" not in shift_table(result).columns


def test_a_reason_stands_in_its_row():
    with pytest.warns(wf.WarpframeWarning):
        result = compare(periods=["2010-2019", "1900-1909"], splits=5000)
    table = shift_table(result)
    assert [row["reason"] for row in rows_of(table)] == [None, "the period has no data"]
    assert "too few for 5000 splits" in rows_of(table.details)[2]["reason"]
    assert table.notes[-1].startswith("Warning: in 1900-1909, there is no verdict")
    assert list(figures_of(result)) == ["shift-quantiles", "shift-warps"]


def test_an_archive_of_the_first_release_shows_its_verdicts_and_asks_to_be_run_again():
    with wf.open_archive(Path(__file__).parents[2] / "archive/formats/1-shift.nc") as archive:
        old = archive["shift"].to_dataset()
        assert "mean shift" not in shift_table(old).columns
        assert "Run it again" in shift_table(old).notes[0]
        found = [row["verdict"] != "no shift found" for row in shift_records(old)]
        assert found == old["shifted"].values.ravel().tolist()
        for view in "warp", "quantile_shift", "histograms", "quantiles":
            assert plot_shift(archive, view=view, ax=Figure().subplots()).lines


def test_the_plot_shows_the_warp_inside_its_band(result):
    case = result.sel({"period": "2000-2009", "method": "block"})
    gap, halfwidth = (case["warp"] - case["t"]).values, case["halfwidth"].item()
    for given in (result, case):
        ax = plot_shift(given, (2000, 2009), ax=Figure().subplots())
        np.testing.assert_array_equal(ax.lines[0].get_ydata(), gap)
        band = ax.collections[0].get_paths()[0].vertices[:, 1]
        t, warp = case["t"].values, case["warp"].values
        lower, upper = (np.clip(warp + side * halfwidth, 0, 1) - t for side in (-1, 1))
        assert (band.min(), band.max()) == pytest.approx((lower.min(), upper.max()))


def test_the_figures_draw_whatever_the_column_is_called(result):
    sizes = {stem: len(figure.axes) for stem, figure in figures_of(result).items()}
    assert sizes == {"shift-quantiles": 3, "shift-warps": 3, "shift-splits": 2}


def test_split_samples_need_the_papers_method():
    result = compare(methods="block", periods=["2010-2019"])
    with pytest.raises(wf.InputError, match="only the method 'paper'"):
        plot_shift(result, view="histograms")
    with pytest.raises(wf.InputError, match="unknown period '1800-1809'"):
        plot_shift(result, (1800, 1809))


def test_seasons_have_rows_and_panels():
    result = compare(methods="block", periods=["2010-2019"], seasons=["DJF", "JJA"])
    assert [row["season"] for row in rows_of(shift_table(result))] == ["DJF", "JJA"]
    assert len(figures_of(result)["shift-warps"].axes) == 2
    assert (
        plot_shift(result, season="jja", ax=Figure().subplots())
        .get_title()
        .startswith("2010-2019 JJA")
    )


@pytest.fixture(scope="module")
def grid():
    """Two cells warm by 3 and one cools by 2. The fourth is empty, and two do not change."""
    months = SERIES.resample("MS").first()
    late = (months.index.year >= 2010)[:, None, None]
    values = months.values[:, None, None] + late * (np.array([[3, 0], [-2, 3], [np.nan, 0]]) - 1)
    coords = {"time": months.index.values, "lon": [359.0, 0, 1], "lat": [51.0, 50]}
    field = xr.DataArray(values, coords, ("time", "lon", "lat"))
    return wf.compare_periods(field, ["2010-2019"], reference="1990-2009", resamples=99, rng=0)


def test_a_map_shows_the_median_shift_and_marks_what_survives(grid):
    ax = figures_of(grid)["shift-places"].axes[0]
    mesh, marks = ax.collections
    np.testing.assert_allclose(mesh.get_array().filled(9), [[0, 3, 0], [3, -2, 9]], atol=0.5)
    assert sorted(marks.get_offsets().tolist()) == [[-1, 51], [0, 50], [0, 51]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lon", "lat")
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(50.5)))


@pytest.mark.parametrize("longitudes", [[340, 10, 40], [-170, 130, 160], [130, 160, -170]])
def test_a_map_across_the_seam_of_its_longitudes_has_real_ones(grid, longitudes):
    ax = plot_shift(grid.assign_coords(lon=longitudes), view="places", ax=Figure().subplots())
    low, high = ax.get_xlim()
    assert high - low == 90
    ticks = [at for at in np.arange(-400, 500, 25) if low < at < high]
    shown = [float(ax.xaxis.get_major_formatter()(at).replace("−", "-")) for at in ticks]
    assert all(-180 <= at <= 360 for at in shown)
    assert np.all((np.array(shown) - ticks) % 360 == 0)


def test_a_row_says_why_an_interval_can_exclude_zero_without_a_verdict(result, grid):
    assert "note" not in shift_table(result).columns
    missed = result.assign(verdict=xr.full_like(result["verdict"], "no shift found"))
    notes = [row["note"] for row in rows_of(shift_table(missed))]
    assert (notes[0], "the verdict tests the whole distribution" in notes[2]) == (None, True)
    adjusted = grid.assign(shifted_adjusted=grid["shifted_adjusted"] & (grid["lon"] == 0))
    assert "the number of places" in rows_of(shift_table(adjusted).details)[0]["note"]


def test_stations_are_ranked_with_their_intervals(grid):
    stations = grid.isel(lat=0).rename(lon="station").assign_coords(station=["$a_", "b", "c"])
    ax = figures_of(stations)["shift-places"].axes[0]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["c (no verdict)", "b", r"\$a_"]
    middle = stations.sel(t=0.5, station="b").squeeze()
    ends = [middle["quantile_shift_lower"], middle["quantile_shift_upper"]]
    assert ax.collections[0].get_segments()[0][:, 0].tolist() == ends
    # One year gives a shift, but no interval and no verdict.
    single = stations.assign(p_value=stations["p_value"].where(stations["station"] != "b"))
    ax = plot_shift(single, view="places", ax=Figure().subplots())
    assert ax.get_yticklabels()[1].get_text() == "b (no verdict)"


def test_the_table_of_places_counts_verdicts_and_lists_a_few_places(grid, monkeypatch):
    table = shift_table(grid)
    (row,) = rows_of(table)
    assert row["verdicts"] == "2 higher, 1 lower, 2 no shift found, 1 no verdict"
    assert "(range -2." in row["median shift"]  # or it would pass for a confidence interval
    assert rows_of(table.details)[4]["reason"] == "the series has no values"
    unsure = grid.assign(shifted_adjusted=grid["shifted_adjusted"] & (grid["lon"] == 0))
    assert rows_of(shift_table(unsure))[0]["verdicts"].startswith("1 higher, 1 lower, 3 no shift")
    monkeypatch.setattr("warpframe.climate.shift.table._MOST_LISTED_PLACES", 5)
    assert (shift_table(grid).details, rows_of(shift_table(grid))) == (None, [row])
    (record,) = shift_records(grid)
    numbers = [record[f"median shift{end}"] for end in ("", " from", " to")]
    assert numbers == pytest.approx([0, -2, 3], abs=0.5)
    assert record["mean shift to"] == pytest.approx(grid["mean_shift"].max().item(), rel=1e-5)


def test_curves_need_one_place(grid):
    with pytest.raises(wf.InputError, match=r"as in .isel\(lon=0, lat=0\)"):
        plot_shift(grid)
    assert (
        plot_shift(grid.isel(lon=0, lat=0), ax=Figure().subplots()).get_title().endswith("higher")
    )
    assert plot_shift(grid, view="places", ax=Figure().subplots()).collections
