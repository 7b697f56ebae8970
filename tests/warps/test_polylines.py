from bisect import bisect_right
from fractions import Fraction

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from warpframe.warps.grid import make_grid
from warpframe.warps.polylines import evaluate_polylines

POINTS = st.floats(1e-200, 1) | st.sampled_from([0.3, np.nextafter(0.3, 1), 0.5, 1])
ROW = st.lists(POINTS, min_size=4, max_size=4).map(lambda inner: [0, *sorted(inner), 1])
ROWS = st.lists(ROW, min_size=2, max_size=2).map(np.array)
GRIDS = (st.integers(2, 41) | st.lists(POINTS, min_size=1, max_size=6).map(np.unique)).map(
    make_grid
)


def in_fractions(x, y, t):
    if t == 1:
        return 1.0
    j = bisect_right(x, t) - 1
    x0, x1, y0, y1 = map(Fraction, (x[j], x[j + 1], y[j], y[j + 1]))
    return float(y0 + (y1 - y0) * (Fraction(t) - x0) / (x1 - x0))


@given(x=ROWS, y=ROWS, grid=GRIDS)
@example(
    x=np.array([[0, 0.5 - 1e-15, 0.5 + 3e-15, 1]]),
    y=np.array([[0, 0.1, 0.9, 1]]),
    grid=make_grid(3),
)
def test_no_digit_is_lost_on_steep_segments_or_coinciding_knots(x, y, grid):
    values = evaluate_polylines(x, y, grid)
    exact = [[in_fractions(*row, t) for t in grid] for row in zip(x, y, strict=True)]
    np.testing.assert_allclose(values, exact, rtol=2e-15, atol=1e-300)
    assert (np.diff(values) >= 0).all()
