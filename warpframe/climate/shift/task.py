"""The unit of work: one period and one season, at each place of a block."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from warpframe.climate.shift.balance import BalancedPair
from warpframe.climate.shift.distributions import Distribution
from warpframe.climate.shift.intervals import mean_margin, quantile_margins
from warpframe.climate.shift.methods import METHODS, TRUSTED
from warpframe.climate.shift.methods.method import Case, Settings
from warpframe.climate.shift.observations import Observations, TimeParts
from warpframe.climate.shift.options import ShiftOptions
from warpframe.climate.shift.periods import Period, Season
from warpframe.errors import InputError
from warpframe.experiment.execution.jobs import BULK
from warpframe.warps.grid import Array, Arrays

TAILS = (0.1, 0.9)
NO_SHIFT, NO_VERDICT = "no shift found", "no verdict"

# Tails that move in opposite directions are a change of spread if the smaller move is at least this
# share of the larger. Otherwise, as when only wet days change, the values are higher or lower.
_LESSER_TAIL = 0.25
# Leaving out a smaller share of the readings, at odd hours, deserves no warning.
_STRAY = 0.01


@attrs.frozen(eq=False, kw_only=True)
class Task:
    """Compare one period with the reference, at each place of `values` (place, time).

    The results of a place fill a copy of `blank`, a structured array of all the variables.

    Every place has the same random numbers, so that its results are those that it has alone.
    """

    values: Array
    dates: TimeParts
    period: Period
    season: Season | None
    options: ShiftOptions
    methods: tuple[str, ...]
    settings: Settings
    entropy: int
    blank: np.typing.NDArray[np.void]
    describes_reference: bool

    def __call__(self) -> Arrays:
        results = np.repeat(self.blank, len(self.values))
        for values, result in zip(self.values, results, strict=True):
            result["verdict"] = NO_VERDICT
            try:
                self._compare(values, result)
            except InputError as error:
                result["reason"] = _ascii(error)
        return {BULK: results, "places": np.asarray(len(results))}

    def _compare(self, values: Array, result: np.void) -> None:
        options = self.options
        record = Observations.of(values, self.dates, options.months, self.season, options.hours)
        case = Case(record, self.period, options.reference)
        period, reference = record.within(case.period), record.within(case.reference)
        for prefix, sample in ("", period), ("reference_", reference):
            result[f"{prefix}count"] = len(sample)
            result[f"{prefix}year_count"] = sample.by_year()[0].size
        if self.describes_reference and len(reference):
            with suppress(InputError):
                result["reference_quantile"] = _balanced_reference(case).quantile(options.grid)
        try:
            _store(result, self._shifts(case))
            tails = [each.quantile(TAILS) for each in case.pair.distributions]
        except InputError:  # a method that needs the balanced pair gives the reason in its row
            tails = [np.quantile(each.values, TAILS) for each in case.samples]
        tail_shifts = tails[0] - tails[1]
        for row, name in enumerate(self.methods):
            rng = self._rng(list(METHODS).index(name))
            resamples = self.options.resamples_for(name)
            try:
                found = METHODS[name].compare(case, self.settings, resamples, rng)
            except InputError as error:
                result["reason"][row] = _ascii(error)
                continue
            if "shifted" in found:
                gaps = found["warp"] - self.settings.grid
                verdict = _name_shift(gaps, tail_shifts) if found["shifted"] else NO_SHIFT
                result["verdict"][row] = verdict
            _store(result, found, row)
            if name == TRUSTED:
                result["warning"] = "; ".join(_warnings(case, result["verdict"][row].decode()))

    def _shifts(self, case: Case) -> dict[str, Any]:
        """The shifts of the mean and of the quantiles. Intervals need two years in each group."""
        pair, grid, level = case.pair, self.settings.grid, self.settings.level
        period_mean, reference_mean = pair.resampled_means(pair.members[:, None])[:, 0]
        period, reference = (each.quantile(grid) for each in pair.distributions)
        mean_shift, quantile_shift = period_mean - reference_mean, period - reference
        found = {
            "omitted": pair.omitted,
            "autocorrelation": case.autocorrelation.estimate,
            "period_quantile": period,
            "mean_shift": mean_shift,
            "quantile_shift": quantile_shift,
        }
        if pair.members.sum(axis=1).min() < 2:
            return found
        margin = mean_margin(pair, case.autocorrelation, level)
        resamples, rng = self.options.resamples_for(TRUSTED), self._rng(0, 1)
        below, above = quantile_margins(pair, case.autocorrelation, grid, level, resamples, rng)
        return found | {
            "mean_shift_lower": mean_shift - margin,
            "mean_shift_upper": mean_shift + margin,
            "quantile_shift_lower": quantile_shift - below,
            "quantile_shift_upper": quantile_shift + above,
        }

    def _rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng((self.entropy, *self.period, *purpose))


def _balanced_reference(case: Case) -> Distribution:
    """The reference at all its usual months and hours, whatever the period has."""
    with suppress(InputError):
        if not case.pair.omitted:
            return case.pair.distributions[1]
    reference = case.record.within(case.reference)
    return BalancedPair(reference, reference).distributions[1]


def _store(result: np.void, found: Mapping[str, Any], row: int | None = None) -> None:
    """Put values into their fields, and into one `row` of those that have one for each method."""
    for name, value in found.items():
        if np.ndim(result[name]) > np.ndim(value):
            result[name][row] = value
        else:
            result[name] = value


def _ascii(error: InputError) -> bytes:
    return str(error).encode("ascii", "replace")


def _name_shift(gaps: Array, tails: Array) -> str:
    """A word for a shift, given w − t and how far the two tails moved."""
    low, high = tails
    if low * high < 0 and np.abs(tails).min() >= _LESSER_TAIL * np.abs(tails).max():
        return "wider" if high > 0 else "narrower"
    return "higher" if gaps[np.abs(gaps).argmax()] > 0 else "lower"


def _warnings(case: Case, verdict: str) -> Iterator[str]:
    pair = case.pair
    if pair.unmatched >= _STRAY:
        yield f"to compare equal months and hours, left out {pair.omitted}"
    for name, sample in zip(("period", "reference"), case.samples, strict=True):
        if len(sample) > 1 and np.ptp(sample.values) == 0:
            yield f"every value of the {name} is {sample.values[0]:g}"
    if verdict == NO_SHIFT and not pair.members.all(axis=0).any():
        # With the years in order of rank, groups that lie apart change over only once.
        in_period = pair.members[0, pair.yearly_ranks.argsort()]
        if np.count_nonzero(np.diff(in_period)) == 1:
            side = "above" if in_period[-1] else "below"
            yield f"every year lies {side} the reference, but with so few years that may be chance"
