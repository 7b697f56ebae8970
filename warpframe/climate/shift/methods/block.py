"""The method ``block``: a permutation test on whole years, of the Kolmogorov distance.

The permutations keep the correlation of neighbouring years, as amplitude-adjusted surrogates do:
the years are put in the order of the ranks of a simulated autoregression. With independent years
every order is as likely, and the test is exact for any number of them.
"""

import numpy as np

from warpframe.climate.shift.distributions import band, mid_ranks
from warpframe.climate.shift.methods.method import Case, Method, Settings
from warpframe.climate.shift.observations import Mask
from warpframe.warps.ensemble import mend_rounding
from warpframe.warps.grid import Array, Arrays

_KOLMOGOROV_MEAN_SQUARE = np.pi**2 / 12


def permute_years(
    case: Case, settings: Settings, resamples: int, rng: np.random.Generator
) -> Arrays:
    """The warp between the balanced distributions, with its band."""
    pair, grid = case.pair, settings.grid
    warp = mend_rounding(grid + _gaps(pair.binned_masses[:, None], pair.bins, grid)[0], grid)
    if pair.members.sum(axis=1).min() < 2:
        reason = "too few years, as the period and the reference need two each"
        return {"warp": warp, "reason": np.asarray(reason)}

    rank_of_year = pair.yearly_ranks.argsort(kind="stable").argsort()
    distances, variances = np.empty((2, resamples))
    for rows in pair.batches(resamples, grid.size):
        series = case.autocorrelation.simulate(pair.years, rows.stop - rows.start, rng)
        # Each real year moves to where the simulated series has the same rank, and joins the
        # groups that hold that position.
        positions = series.argsort(axis=1)[:, rank_of_year]
        members = pair.members[:, positions]
        gaps = _gaps(pair.resampled_masses(members), pair.bins, grid)
        distances[rows] = np.abs(gaps).max(axis=1)
        variances[rows] = pair.sampling_variance(members)

    # A group that was read less often than the other is noisier than a random set of years. The
    # distances are scaled up to make good the variance that the permutations lack.
    excess = pair.sampling_variance(pair.members[:, None])[0] - variances.mean()
    if excess > 0 and distances.any():
        distances *= np.sqrt(1 + _KOLMOGOROV_MEAN_SQUARE * excess / np.mean(distances**2))
    return band(warp, grid, distances, settings.level)


def _gaps(masses: Array, values: Array, grid: Array) -> Array:
    """The gaps w − t (resample, t), given probabilities (group, resample, value) of rising values.

    The curve joins the points (F(x), F₀(x)). Each function runs straight between the mid-ranks of
    its own values, so that a change of rounding is no shift.
    """
    cdfs = np.empty((*masses.shape[:2], values.size + 2))
    cdfs[..., 0], cdfs[..., 1:-1], cdfs[..., -1] = 0, mid_ranks(masses), 1
    for ranks, present in zip(cdfs[..., 1:-1], masses > 0, strict=True):
        _fill_between(ranks, present, values)
    # With the resamples laid end to end, one call of `interp` serves them all.
    offsets = 2.0 * np.arange(masses.shape[1])[:, None]
    period_cdf, reference_cdf = cdfs
    gaps: Array = np.interp(
        grid + offsets, (period_cdf + offsets).ravel(), (reference_cdf - period_cdf).ravel()
    )
    gaps[:, (grid == 0) | (grid == 1)] = 0
    return gaps


def _fill_between(ranks: Array, present: Mask, values: Array) -> None:
    """Give each value that a resample lacks a rank on the line between its neighbours."""
    rows, absent = np.divmod(np.flatnonzero(~present), values.size)
    first, last = present.argmax(axis=1), values.size - 1 - present[:, ::-1].argmax(axis=1)
    between = (first[rows] < absent) & (absent < last[rows]) & present[rows, first[rows]]
    rows, absent = rows[between], absent[between]
    if not rows.size:
        return
    known = np.flatnonzero(present)
    after = known.searchsorted(rows * values.size + absent)
    left, right = known[after - 1] % values.size, known[after] % values.size
    part = (values[absent] - values[left]) / (values[right] - values[left])
    ranks[rows, absent] = (1 - part) * ranks[rows, left] + part * ranks[rows, right]


METHOD: Method = Method(
    name="block",
    compare=permute_years,
    resamples=1000,
    description="permutes whole years of balanced readings, and allows for their autocorrelation",
)
