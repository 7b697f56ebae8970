import io

import numpy as np
import pytest
from matplotlib.figure import Figure

import warpframe as wf
from tests.dated_examples import daily
from warpframe.shift.figures import plot_shift, shift_figures
from warpframe.shift.table import shift_table

SERIES = daily(1990, 2019, shift_from=2010, shift=1, decimals=1).rename("$x_ <b>$")


def compare(series=SERIES, **options):
    return wf.compare_periods(series, reference="1990-1999", resamples=19, rng=0, **options)


@pytest.fixture(scope="module")
def result():
    return compare()


def test_the_table_gives_direction_and_size(result):
    table = shift_table(result)
    row = dict(zip(table.columns, table.rows[result.sizes["period"] - 1], strict=True))
    assert (row["period"], row["method"], row["verdict"]) == ("2010-2019", "block", "higher")
    assert row["median shift"] == pytest.approx(1, abs=0.12)
    assert row["mean w-t"] == pytest.approx(0.2602, abs=0.03)  # Φ(1/√2) − ½
    assert table.notes[0].startswith("Trust 'block'")


def test_a_wider_spread_is_both_higher_and_lower_and_one_year_has_no_band():
    series = daily(1990, 2019)
    series["2010":] *= 2
    with pytest.warns(wf.WarpframeWarning):
        table = shift_table(compare(series, periods=["2010-2019", "2019"], methods="block"))
    assert [row[table.columns.index("verdict")] for row in table.rows] == [
        "higher and lower",
        "no band",
    ]
    assert "theta" not in table.columns
    assert table.notes[-1].startswith("Warning: the period 2019-2019 has too few years")


def test_the_plot_shows_the_warp_inside_its_band(result):
    case = result.sel({"period": "2000-2009", "method": "block"})
    gap, halfwidth = (case["warp"] - case["t"]).values, case["halfwidth"].item()
    for given in (result, case):
        ax = plot_shift(given, (2000, 2009), ax=Figure().subplots())
        np.testing.assert_array_equal(ax.lines[0].get_ydata(), gap)
        band = ax.collections[0].get_paths()[0].vertices[:, 1]
        assert (band.min(), band.max()) == (gap.min() - halfwidth, gap.max() + halfwidth)


def test_the_figures_draw_whatever_the_column_is_called(result):
    figures = shift_figures(result)
    assert [(stem, len(figure.axes)) for stem, _, figure in figures] == [
        ("shift-warps", 3),
        ("shift-quantiles", 3),
        ("shift-splits", 2),
    ]
    for _, _, figure in figures:
        figure.savefig(io.BytesIO(), dpi=30)


def test_split_samples_need_the_papers_method():
    result = compare(methods="block", periods=["2010-2019"])
    assert len(shift_figures(result)) == 2
    with pytest.raises(wf.InputError, match="only the method 'paper'"):
        plot_shift(result, view="histograms")
    with pytest.raises(wf.InputError, match="unknown period '1800-1809'"):
        plot_shift(result, (1800, 1809))
