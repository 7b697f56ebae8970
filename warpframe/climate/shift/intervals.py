"""Confidence intervals for the shift of the mean and of the quantiles, by a jackknife over years.

Resampled quantiles are erratic where values are few or tied. So their errors are measured on the
distribution functions, and carried to the quantiles by the slope of Q, as in Woodruff's interval.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from warpframe.climate.shift.autocorrelation import Autocorrelation
from warpframe.climate.shift.balance import BalancedPair
from warpframe.climate.shift.distributions import Distribution, critical_value, mid_ranks
from warpframe.climate.shift.observations import Mask
from warpframe.warps.grid import Array

# The slope of Q is taken over so many standard errors on each side.
_SLOPE_WINDOW = 3
# Near the ends of a sample the jackknife sees no error, but a rank is unsure by this much.
_RANK_ERROR = 0.75
# A jump from a bound is looked for within so much probability of it, past any stray values.
_NEAR_BOUND = 0.01
# On a finer grid the band runs straight between so many levels, which bounds its memory.
_MOST_LEVELS = 1001


def mean_margin(pair: BalancedPair, autocorrelation: Autocorrelation, level: float) -> float:
    """Half the width of Welch's interval for the mean shift, widened for correlated years."""
    means = pair.resampled_means(pair.members[:, None])
    errors = _jackknife(pair, pair.resampled_means, means)
    # A year that the groups share moves both together.
    standard_error = np.linalg.norm(errors[0] - errors[1])
    freedom = _freedom(pair.members.sum(axis=1), np.square(errors).sum(axis=1, keepdims=True))
    student = special.stdtrit(freedom, (1 + level) / 2)
    return float(student * autocorrelation.widening(pair.years, pair.members) * standard_error)


def quantile_margins(
    pair: BalancedPair,
    autocorrelation: Autocorrelation,
    grid: Array,
    level: float,
    resamples: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """How far the simultaneous band of the quantile shifts reaches below and above them."""
    if pair.members.all():  # the period is the reference
        return np.zeros(grid.size), np.zeros(grid.size)
    margin, reference_margin = np.full((2, grid.size), np.inf)
    # A sample says nothing of quantiles beyond its least and its greatest reading.
    inner = np.minimum(grid, 1 - grid) * pair.sizes.min() >= 1 - 1e-9
    if not inner.any():
        return margin, margin
    wanted = grid[inner]
    levels = wanted[np.linspace(0, wanted.size - 1, min(wanted.size, _MOST_LEVELS), dtype=int)]
    errors = [
        _quantile_errors(*group, levels)
        for group in zip(_rank_errors(pair, levels), pair.distributions, pair.sizes, strict=True)
    ]
    by_year = errors[0] - errors[1]
    standard_error = np.linalg.norm(by_year, axis=0)
    # Giving each year's errors a random normal weight simulates the largest score over all levels.
    standardised = by_year / np.where(standard_error, standard_error, 1)
    largest = np.empty(resamples)
    for rows in pair.batches(resamples, levels.size):
        scores = rng.normal(size=(rows.stop - rows.start, len(by_year))) @ standardised
        largest[rows] = np.abs(scores, out=scores).max(axis=1)
    # The standard error is itself estimated from few years, so the score follows Student's law.
    tail = float(special.ndtr(-critical_value(largest, level)))
    years = pair.members.sum(axis=1)
    freedom = _freedom(years, np.square(errors).sum(axis=1))
    widening = autocorrelation.widening(pair.years, pair.members)
    of_shift = -special.stdtrit(freedom, tail) * standard_error
    of_reference = -special.stdtrit(years[1] - 1, tail) * np.linalg.norm(errors[1], axis=0)
    # Rounding hides where, within a step, a quantile lies.
    step = np.maximum(*(_step(each, wanted) for each in pair.distributions))
    margin[inner] = np.interp(wanted, levels, widening * of_shift) + step / 4
    reference_margin[inner] = np.interp(wanted, levels, widening * of_reference) + step / 4
    mirrored = [
        Distribution(-each.values[::-1], 1 - each.ranks[::-1]) for each in pair.distributions
    ]
    margin += _jump(pair.distributions, grid) + _jump(mirrored, 1 - grid)
    return np.minimum(margin, _room_below(pair, grid, reference_margin)), margin


def _room_below(pair: BalancedPair, grid: Array, reference_margin: Array) -> Array:
    """How far the true shift can lie below its estimate, on a record that is never negative.

    The period's quantile can fall no further than to 0. The reference's may still be higher than
    it seems, up to its greatest value, and a band that ignored this would miss large falls.
    There is no such limit above, since a few years may well have lacked the largest values.
    """
    period, reference = pair.distributions
    if min(period.values[0], reference.values[0]) < 0:
        return np.full(grid.size, np.inf)
    headroom = reference.values[-1] - reference.quantile(grid)
    room = np.maximum(period.quantile(grid), np.minimum(reference_margin, headroom))
    return np.where(np.isinf(reference_margin), np.inf, room)


def _jackknife(pair: BalancedPair, statistic: Callable[[Mask], Array], whole: Array) -> Array:
    """The error that each year causes in a statistic of each group, as (group, year, ...).

    The squared errors add up to the jackknife's estimate of the variance. `whole` is the statistic
    with no year left out, as (group, 1, ...).
    """
    years = np.arange(pair.years.size)
    batches = (years[rows, None] != years for rows in pair.batches(years.size, 1))
    changes = np.hstack([statistic(pair.members[:, None] & kept) for kept in batches]) - whole
    for change, size in zip(changes, pair.members.sum(axis=1), strict=True):
        change *= np.sqrt(1 - 1 / size)
    return changes


def _rank_errors(pair: BalancedPair, levels: Array) -> list[Array]:
    """For each group, what each year adds to the error of F at its quantiles: (year, level)."""
    mass_errors = _jackknife(pair, pair.resampled_masses, pair.binned_masses[:, None])
    errors = []
    for by_year, masses in zip(mass_errors, pair.binned_masses, strict=True):
        present = masses > 0
        ranks, changes = mid_ranks(masses[present]), mid_ranks(by_year[:, present])
        errors.append(np.array([np.interp(levels, ranks, change) for change in changes]))
    return errors


def _quantile_errors(errors: Array, group: Distribution, size: float, levels: Array) -> Array:
    """Turn errors of F into errors of Q, by its slope on the normal scale, where it bends least."""
    measured = np.linalg.norm(errors, axis=0)
    scores, limit = special.ndtri(levels), special.ndtri(size / (size + 1))
    normal_density = np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi)
    score_error = np.hypot(measured, _RANK_ERROR / size) / normal_density
    low = (scores - _SLOPE_WINDOW * score_error).clip(-limit, limit)
    high = (scores + _SLOPE_WINDOW * score_error).clip(-limit, limit)
    slope = (group.quantile(special.ndtr(high)) - group.quantile(special.ndtr(low))) / (high - low)
    return np.asarray(errors / np.where(measured, measured, 1) * score_error * slope)


def _freedom(years: Array, variances: Array) -> float:
    """Welch's degrees of freedom, given each group's years and its variances (group, level).

    A few years often vary too little by chance, which would give too many degrees of freedom. So
    there are never more than for groups whose years vary alike.
    """

    def welch(shares: Array) -> float:
        return float(shares.sum() ** 2 / np.sum(shares**2 / (years - 1)))

    total = variances.sum(axis=0)
    measured = (variances / np.where(total, total, 1)).sum(axis=1)
    return min(welch(1 / years), welch(measured) if measured.any() else np.inf)


def _step(group: Distribution, levels: Array) -> Array:
    """The distance between the values on either side of each quantile."""
    return np.asarray(np.r_[0, np.diff(group.values), 0][group.ranks.searchsorted(levels)])


def _jump(groups: list[Distribution], levels: Array) -> Array:
    """The extra margin at levels where one group is still at the least value and the other is not.

    There rain jumps from 0 to the least amount that a gauge records, which no slope allows for.
    """
    if groups[0].values[0] != groups[1].values[0]:
        return np.zeros(levels.size)
    first, last = sorted(group.ranks[0] for group in groups)
    size = max(
        np.diff(group.values)[group.ranks[:-1] <= group.ranks[0] + _NEAR_BOUND].max(initial=0)
        for group in groups
    )
    return np.where((first < levels) & (levels <= last + _NEAR_BOUND), size, 0.0)
