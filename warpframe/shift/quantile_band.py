"""The simultaneous band of the quantile shifts, from leaving out one year at a time.

Resampled quantiles are erratic where values are few or tied. So errors are measured on the
distribution functions, and carried to the quantiles by the slope of Q, as in Woodruff's interval.
"""

import numpy as np
from scipy import special

from warpframe.shift.autocorrelation import Autocorrelation
from warpframe.shift.balance import BalancedPair
from warpframe.shift.distributions import Distribution, critical_value, mid_ranks
from warpframe.warps.grid import Array

# The slope of Q is taken over so many standard errors on each side.
_SLOPE_WINDOW = 3
# Near the ends of a sample the jackknife sees no error, but a rank is unsure by this much.
_RANK_ERROR = 0.75
# A jump from a bound is looked for within so much probability of it, past any stray values.
_NEAR_BOUND = 0.01
# On a finer grid the band runs straight between so many levels, which bounds its memory.
_MOST_LEVELS = 1001


def quantile_margin(
    pair: BalancedPair,
    autocorrelation: Autocorrelation,
    grid: Array,
    level: float,
    resamples: int,
    rng: np.random.Generator,
) -> Array:
    """Half the width of a band that holds the shifts at all levels of `grid` at once."""
    if pair.members.all():  # the period is the reference
        return np.zeros(grid.size)
    margin = np.full(grid.size, np.inf)
    # A sample says nothing of quantiles beyond its least and its greatest reading.
    inner = np.minimum(grid, 1 - grid) * pair.sizes.min() >= 1 - 1e-9
    if not inner.any():
        return margin
    wanted = grid[inner]
    levels = wanted[np.linspace(0, wanted.size - 1, min(wanted.size, _MOST_LEVELS), dtype=int)]
    errors = [
        _quantile_errors(*group, levels)
        for group in zip(_rank_errors(pair, levels), pair.distributions, pair.sizes, strict=True)
    ]
    # A year that the groups share moves both together.
    by_year = errors[0] - errors[1]
    spread = np.linalg.norm(by_year, axis=0)
    standardised, largest = by_year / np.where(spread, spread, 1), np.empty(resamples)
    for rows in pair.batches(resamples, levels.size):
        scores = rng.normal(size=(rows.stop - rows.start, len(by_year))) @ standardised
        largest[rows] = np.abs(scores, out=scores).max(axis=1)
    normal = critical_value(largest, level)
    # The spread is itself estimated from few years, so the score is Student's.
    freedom = _freedom(pair.members.sum(axis=1), np.square(errors).sum(axis=1))
    student = -special.stdtrit(freedom, float(special.ndtr(-normal)))
    sampling = student * autocorrelation.widening(pair.years, pair.members) * spread
    # Rounding hides where, within a step, a quantile lies.
    step = np.maximum(*(_step(each, wanted) for each in pair.distributions))
    margin[inner] = np.interp(wanted, levels, sampling) + step / 4
    mirrored = [
        Distribution(-each.values[::-1], 1 - each.ranks[::-1]) for each in pair.distributions
    ]
    margin += _jump(pair.distributions, grid) + _jump(mirrored, 1 - grid)
    return margin


def _rank_errors(pair: BalancedPair, levels: Array) -> list[Array]:
    """For each group, what each year adds to the error of F at its quantiles: (year, level)."""
    years = np.arange(pair.years.size)
    batches = (years[rows, None] != years for rows in pair.batches(years.size, 1))
    left_out = np.hstack([pair.resampled_masses(pair.members[:, None] & kept) for kept in batches])
    errors = []
    for masses, whole, members in zip(left_out, pair.binned_masses, pair.members, strict=True):
        ranks, changes = (mid_ranks(each[..., whole > 0]) for each in (whole, masses - whole))
        scale = np.sqrt(1 - 1 / members.sum())
        errors.append(scale * np.array([np.interp(levels, ranks, change) for change in changes]))
    return errors


def _quantile_errors(errors: Array, group: Distribution, size: float, levels: Array) -> Array:
    """Errors of F as errors of Q. Slopes are taken on the normal scale, where Q bends least."""
    measured = np.linalg.norm(errors, axis=0)
    scores, limit = special.ndtri(levels), special.ndtri(size / (size + 1))
    error = np.hypot(measured, _RANK_ERROR / size) * np.sqrt(2 * np.pi) * np.exp(scores**2 / 2)
    ends = (scores + np.outer([-_SLOPE_WINDOW, _SLOPE_WINDOW], error)).clip(-limit, limit)
    slope = np.subtract(*group.quantile(special.ndtr(ends))) / np.subtract(*ends)
    return np.asarray(errors / np.where(measured, measured, 1) * error * slope)


def _freedom(years: Array, variances: Array) -> float:
    """Welch's degrees of freedom, for the groups' `variances` or for equal ones if that is less."""
    total = variances.sum(axis=0)
    shares = [1 / years, (variances / np.where(total, total, 1)).sum(axis=1)]
    return float(min(s.sum() ** 2 / np.sum(s**2 / (years - 1)) for s in shares if s.any()))


def _step(group: Distribution, levels: Array) -> Array:
    """The distance between the values on either side of each quantile."""
    return np.asarray(np.r_[0, np.diff(group.values), 0][group.ranks.searchsorted(levels)])


def _jump(groups: list[Distribution], levels: Array) -> Array:
    """How far Q jumps from a least value that the groups share, where only one has left it.

    Rain jumps from 0 to the least that a gauge records, and no slope allows for that.
    """
    if groups[0].values[0] != groups[1].values[0]:
        return np.zeros(levels.size)
    first, last = sorted(group.ranks[0] for group in groups)
    size = max(
        np.diff(group.values)[group.ranks[:-1] <= group.ranks[0] + _NEAR_BOUND].max(initial=0)
        for group in groups
    )
    return np.where((first < levels) & (levels <= last + _NEAR_BOUND), size, 0.0)
