"""A period and the reference, weighted so that both have the same mix of months and hours."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from warpframe.climate.shift.distributions import Distribution
from warpframe.climate.shift.observations import Integers, Mask, Observations, distinct_values
from warpframe.climate.shift.periods import MONTH_DAYS, MONTH_NAMES
from warpframe.errors import InputError, counted
from warpframe.warps.blocks import block_rows
from warpframe.warps.grid import Array

# Resamples count values in bins, so that their cost does not grow with the record. The two groups
# take turns to end a bin at these quantile levels, which lie closest in the tails.
_LEVELS = np.sin(np.linspace(0, np.pi / 2, 128)) ** 2
_MOST_COUNTS = 50_000_000
_BATCH, _VALUES_PER_BATCH = 250, 2**21


class BalancedPair:
    """The two groups, period then reference, each as the mean of its cells' distributions.

    Attributes
    ----------
    years : (year,)
        The years that either group has.
    members : (group, year)
        Whether the group has the year.
    readings : Observations
        The readings that are kept. A year that the groups share is there once.
    sizes, distributions : (group,)
        The number of readings that each group keeps, and their weighted distribution.
    bins, binned_masses : (bin,) and (group, bin)
        The mean value of each bin, and its probability.
    omitted : str
        What was left out, in words.
    unmatched : float
        The share of a group's readings in cells that the other group lacks; the larger of the two.
    """

    def __init__(self, period: Observations, reference: Observations) -> None:
        groups = [group.without_short_years() for group in (period, reference)]
        counts = [group.counts() for group in groups]
        totals = np.array([count.sum(axis=0) for count in counts])
        common = _common_cells(counts)
        if problem := _lack_of_overlap(counts):
            by_month = [count.sum(axis=2, keepdims=True) for count in counts]
            if not _lack_of_overlap(by_month):
                problem += "; if the hours are only labels, set hours=False (--no-hours)"
            raise InputError(f"the period and the reference have too little in common: {problem}")
        self.unmatched = float(max(total[~common].sum() / total.sum() for total in totals))
        groups = [group[common.ravel()[group.cell]] for group in groups]
        self.omitted = _omitted([period, reference], groups, totals.sum(axis=0) > 0, common)

        self.readings = readings = _union(*groups)
        self.years, row = readings.by_year()
        self.members = np.array([np.isin(self.years, group.by_year()[0]) for group in groups])
        # Months weigh by their days, and the hours of a month equally.
        month = common.nonzero()[0]
        self._weights = MONTH_DAYS[month] / common.sum(axis=1)[month]
        self._cell_sizes = readings.counts()[:, common].astype(float)
        # Tables have a row for each year, and a column for each common cell.
        column = (common.cumsum() - 1)[readings.cell]
        entry = row * month.size + column
        sums = np.bincount(entry, readings.anomalies(readings.values), self._cell_sizes.size)
        self._anomaly_sums = sums.reshape(self._cell_sizes.shape)

        values, value_of = distinct_values(readings.values)
        weights = self._reading_weights(self.members[:, None])[:, 0]
        masses: Array = np.array(
            [
                np.bincount(value_of, weight[column] * member[row], values.size)
                for weight, member in zip(weights, self.members, strict=True)
            ]
        )
        self.sizes = self.members @ self._cell_sizes.sum(axis=1)
        self.distributions = [Distribution.of(values, mass) for mass in masses]
        bin_of, total = _bins(values, masses), masses.sum(axis=0)
        self.bins: Array = np.bincount(bin_of, values * total) / np.bincount(bin_of, total)
        self.binned_masses: Array = np.array([np.bincount(bin_of, mass) for mass in masses])
        if self._cell_sizes.size * self.bins.size > _MOST_COUNTS:
            raise InputError(f"{self.years.size:,} years of such readings are too many to resample")
        # Single precision halves the time of resampling, and errs far less than chance does.
        self._counts = np.zeros((self._cell_sizes.size, self.bins.size), dtype=np.float32)
        position = entry * self.bins.size + bin_of[value_of]
        np.add.at(self._counts.ravel(), position, np.float32(1))

    @functools.cached_property
    def yearly_ranks(self) -> Array:
        """The mean rank of each year among the readings of both groups."""
        return self.readings.yearly_ranks()

    def batches(self, resamples: int, points: int) -> Iterator[slice]:
        """Split the resamples into batches of bounded memory, if each gives so many `points`."""
        step = int(np.clip(_VALUES_PER_BATCH // max(self._cell_sizes.size, points), 1, _BATCH))
        return block_rows(resamples, step)

    def resampled_masses(self, members: Mask) -> Array:
        """The probabilities (group, resample, bin), given members (group, resample, year)."""
        by_cell = self._reading_weights(members).astype(np.float32)
        weights = np.einsum("gby,gbc->gbyc", members.astype(np.float32), by_cell)
        masses = weights.reshape(-1, self._cell_sizes.size) @ self._counts
        return np.asarray(masses.reshape(2, -1, self.bins.size), dtype=float)

    def resampled_means(self, members: Mask) -> Array:
        """The mean anomalies (group, resample), given members (group, resample, year).

        Both groups weigh the cells alike, so these differ by as much as their mean values do.
        """
        sums = members @ self._anomaly_sums
        return np.asarray((self._reading_weights(members) * sums).sum(axis=-1))

    def sampling_variance(self, members: Mask) -> Array:
        """The variance of the difference of the groups' means, were readings independent."""
        period, reference = self._reading_weights(members)
        sizes = members @ self._cell_sizes
        shared = members.all(axis=0) @ self._cell_sizes
        terms = period**2 * sizes[0] + reference**2 * sizes[1] - 2 * period * reference * shared
        return np.asarray(terms.sum(axis=-1))

    def _reading_weights(self, members: Mask) -> Array:
        """The weight of one reading (group, resample, cell). Cells that a group lacks have none."""
        sizes = members @ self._cell_sizes
        weights = self._weights * (sizes > 0).all(axis=0)
        divisor = sizes * weights.sum(axis=-1, keepdims=True)
        return np.asarray(weights / np.where(divisor, divisor, 1))


def _common_cells(counts: list[Integers]) -> Mask:
    """The cells (month, hour) that both groups read in at least half of their years."""
    common: Mask = np.all([(count > 0).mean(axis=0) >= 0.5 for count in counts], axis=0)
    # Occasional reports, made in bad weather, do not match an hour that is always read.
    totals = np.array([count.sum(axis=0) for count in counts])
    frequency = totals / (totals * common).max(axis=2, keepdims=True).clip(1)
    common &= frequency.min(axis=0) >= 0.2 * frequency.max(axis=0)
    return common


def _lack_of_overlap(counts: list[Integers]) -> str:
    """Say why groups with these counts (year, month, hour) cannot be compared, if they cannot."""
    common = _common_cells(counts)
    totals = np.array([count.sum(axis=0) for count in counts])
    months, all_months = common.any(axis=1).sum(), totals.any(axis=(0, 2)).sum()
    if months < all_months / 3:
        return (
            f"most years were read at the same hours in {months} of {counted(all_months, 'month')}"
        )
    if all(total[common].sum() < total.sum() / 3 for total in totals):
        return "each was mostly read in other months or at other hours"
    return ""


def _union(period: Observations, reference: Observations) -> Observations:
    rest = reference[~np.isin(reference.year, period.by_year()[0])]
    year = np.r_[period.year, rest.year]
    both = Observations(np.r_[period.values, rest.values], year, np.r_[period.cell, rest.cell])
    return both[np.argsort(year, kind="stable")]


def _bins(values: Array, masses: Array) -> Integers:
    """The number of each value's bin. Each group's least and greatest value has a bin to itself."""
    positions = np.arange(values.size)
    if values.size <= _LEVELS.size:
        return positions
    ends = [mass.cumsum().searchsorted(_LEVELS[turn::2]) for turn, mass in enumerate(masses)]
    extremes = np.concatenate([np.flatnonzero(mass)[[0, -1]] for mass in masses])
    last = np.concatenate([*ends, extremes, extremes - 1]).clip(0, positions[-1])
    return np.unique(last).searchsorted(positions)


def _omitted(given: list[Observations], kept: list[Observations], read: Mask, common: Mask) -> str:
    """Describe the values that balancing has left out, with their months, hours and years."""
    pairs = list(zip(given, kept, strict=True))
    lost = [
        f"{counted(len(before) - len(after), 'value')} of the {name}"
        for name, (before, after) in zip(("period", "reference"), pairs, strict=True)
        if len(after) < len(before)
    ]
    if not lost:
        return ""
    months = read.any(axis=1) & ~common.any(axis=1)
    hours = (read & ~common)[~months].any(axis=0)
    years = np.union1d(*(np.setdiff1d(a.by_year()[0], b.by_year()[0]) for a, b in pairs))
    parts = [
        _ranges(np.flatnonzero(months), lambda month: MONTH_NAMES[month][:3]),
        _ranges(np.flatnonzero(hours & ~common.any(axis=0)), "{:02}h".format),
        _ranges(np.flatnonzero(hours & common.any(axis=0)), "{:02}h".format, " in some months"),
        _ranges(years, str),
    ]
    what = "; ".join(filter(None, parts))
    return f"{' and '.join(lost)} ({what})"


def _ranges(numbers: Integers, name: Callable[[int], str], after: str = "") -> str:
    """Increasing numbers in words, with consecutive ones as a range."""
    if not numbers.size:
        return ""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    ends = (dict.fromkeys([name(run[0]), name(run[-1])]) for run in runs)
    return ", ".join(map("-".join, ends)) + after
