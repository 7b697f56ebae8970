import functools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from warpframe.diagnostics.quantiles import PROBABILITIES, QuantileSketch
from warpframe.diagnostics.running_moments import RunningMoments


def merged(kind, blocks):
    return functools.reduce(kind.merge, map(kind.of, blocks))


@given(st.lists(st.integers(1, 40), min_size=2, max_size=8), st.integers(0, 2**32))
def test_merged_moments_are_those_of_the_whole(sizes, seed):
    rows = np.random.default_rng(seed).lognormal(size=(sum(sizes), 3))
    moments = merged(RunningMoments, np.split(rows, np.cumsum(sizes)[:-1]))
    assert moments.count == len(rows)
    np.testing.assert_allclose(moments.mean, rows.mean(axis=0), rtol=1e-12)
    np.testing.assert_allclose(moments.variance, rows.var(axis=0, ddof=1), rtol=1e-11)
    np.testing.assert_allclose(moments.kurtosis, stats.kurtosis(rows, fisher=False), rtol=1e-10)


def test_a_tiny_variance_beside_a_large_mean_keeps_its_digits():
    rows = 1 - 1e-9 * np.random.default_rng(0).random((1000, 1))
    exact = [Fraction(value) for value in rows[:, 0]]
    mean = sum(exact) / 1000
    variance = float(sum((value - mean) ** 2 for value in exact) / 999)
    assert merged(RunningMoments, np.split(rows, 50)).variance[0] / variance == pytest.approx(1)
    naive = ((rows**2).mean() - rows.mean() ** 2) * 1000 / 999
    assert naive / variance != pytest.approx(1, rel=0.5)


def test_standard_errors_are_those_of_the_exponential_law():
    # Var x = 1 and Var (x − 1)² = 8. The estimate of the latter has a relative error near 1.5%.
    size = 10**6
    moments = RunningMoments.of(np.random.default_rng(1).exponential(size=(size, 1)))
    variance = moments.variance
    assert moments.mean_error(variance) == pytest.approx(size**-0.5, rel=0.006)
    error = moments.variance_error(variance, moments.kurtosis)
    assert error == pytest.approx((8 / size) ** 0.5, rel=0.03)


def test_one_row_has_no_variance():
    assert np.isnan(RunningMoments.of(np.ones((1, 2))).variance).all()


@pytest.mark.parametrize("sizes", [[1], [3000], [100, 100, 37]])
def test_quantiles_are_exact_for_one_block_or_few_rows(sizes):
    rows = np.random.default_rng(2).random((sum(sizes), 4))
    found, error = merged(QuantileSketch, np.split(rows, np.cumsum(sizes)[:-1])).quantiles()
    assert error == 0
    np.testing.assert_allclose(found, np.quantile(rows, PROBABILITIES, axis=0), rtol=1e-13)


def test_quantiles_of_the_first_rows_allow_for_the_rest():
    rng, probabilities = np.random.default_rng(0), PROBABILITIES[:, None]
    rows = rng.random((20_000, 50))
    sketch = QuantileSketch.of(rows[:1000]).merge(QuantileSketch()).merge(QuantileSketch())
    found, error = sketch.quantiles(among=len(rows))
    worst = np.abs((rows[:, None] <= found).mean(axis=0) - probabilities).max()
    assert not sketch.layers
    assert sketch.quantiles()[1] < error / 4 < worst < error


def test_a_closed_sketch_keeps_its_quantiles_and_their_error():
    sketch = merged(QuantileSketch, np.random.default_rng(0).random((3, 2000, 2)))
    (before, error), (after, kept) = sketch.quantiles(), sketch.merge(QuantileSketch()).quantiles()
    np.testing.assert_array_equal(after, before)
    assert kept == pytest.approx(error)
    assert error > 0


def test_streamed_quantiles_keep_their_bound_in_any_order_and_in_little_memory():
    size = 300_123
    random = np.random.default_rng(3).lognormal(0, 3, size)
    rows = np.column_stack([random, np.sort(random), np.sort(random)[::-1], random.round()])
    sketch = merged(QuantileSketch, np.split(rows, range(1000, size, 1000)))
    found, error = sketch.quantiles()
    assert 0 < error < 0.012
    assert (np.quantile(rows, PROBABILITIES - error, axis=0) <= found).all()
    assert (found <= np.quantile(rows, PROBABILITIES + error, axis=0)).all()
    assert sum(layer.shape[1] for layer in sketch.layers) <= 1024 * np.log2(size / 1000)
