"""The method ``block``: bands from resampling whole years."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from warpframe.shift.distributions import Distribution, critical_value, verdict
from warpframe.shift.methods.method import Method
from warpframe.shift.record import Sample
from warpframe.warps.grid import Array

if TYPE_CHECKING:
    from warpframe.shift.options import ShiftOptions

# Resamples of a record with more distinct values than this keep exact ranks at this many, evenly
# spread in rank, so that their cost does not grow with the record.
_MOST_KNOTS = 4096


def resample_years(
    period: Sample,
    reference: Sample,
    options: "ShiftOptions",
    rng: np.random.Generator,
    edges: Array,
) -> dict[str, Array]:
    """The warp and the quantile shifts of the pooled readings, each with its band."""
    grid = options.grid
    period_cdf, reference_cdf = (
        Distribution.of(period.pooled()),
        Distribution.of(reference.pooled()),
    )
    warp, shift = (
        period_cdf.warp_against(reference_cdf, grid),
        period_cdf.quantile(grid) - reference_cdf.quantile(grid),
    )
    assert warp is not None, "a comparison refuses ranges that do not overlap"

    years = np.array([len(period.by_year), len(reference.by_year)])
    resamples = options.resamples_for("block") if years.min() > 1 else 0
    distances, errors = np.empty(resamples), np.empty((resamples, grid.size))
    for row, (one, other) in zip(
        range(resamples), _resamples(period, reference, rng), strict=False
    ):
        again = one.warp_against(other, grid)
        distances[row] = 1 if again is None else np.abs(again - warp).max()
        errors[row] = one.quantile(grid) - other.quantile(grid) - shift
    margin = _margin(errors, grid, options.level, years) if resamples else np.nan
    return {
        **verdict(warp, grid, distances, options.level),
        "period_quantile": period_cdf.quantile(grid),
        "quantile_shift": shift,
        "quantile_shift_lower": shift - margin,
        "quantile_shift_upper": shift + margin,
    }


def draw_years(members: NDArray[np.bool_], rng: np.random.Generator) -> NDArray[np.int64]:
    """How often each group draws each year, where `members` (group, year) says which it has.

    Each group takes from one random sequence of years the first k − 1 that are among its k. So each
    draws k − 1 of k with replacement, a shared year moves them together, and groups that share
    none are independent.
    """
    years, wanted = members.shape[1], members.sum(axis=1, keepdims=True) - 1
    sequence = rng.integers(years, size=2 * years)
    while (members[:, sequence].sum(axis=1, keepdims=True) < wanted).any():
        sequence = np.append(sequence, rng.integers(years, size=years))
    taken = members[:, sequence] & (members[:, sequence].cumsum(axis=1) <= wanted)
    return np.array([np.bincount(sequence[row], minlength=years) for row in taken])


class YearTable:
    """Counts and mid-ranks by year and distinct value, which add up to those of any resample."""

    def __init__(self, sample: Sample) -> None:
        years, pooled = list(sample.by_year.values()), np.sort(sample.pooled())
        knots = np.unique(pooled)
        if knots.size > _MOST_KNOTS:
            spread = pooled[np.linspace(0, pooled.size - 1, _MOST_KNOTS).astype(int)]
            knots = np.union1d(spread, [year[[0, -1]] for year in years])
        below = np.array([year.searchsorted(knots, "left") for year in years], dtype=float)
        up_to = np.array([year.searchsorted(knots, "right") for year in years], dtype=float)
        self._knots, self._sizes = knots, up_to[:, -1]
        self._counts, self._ranks = up_to - below, (up_to + below) / 2

    def distribution(self, draws: NDArray[np.int64]) -> Distribution:
        """The distribution of the readings when each year is drawn so many times."""
        present = draws @ self._counts > 0
        ranks = (draws @ self._ranks)[present] / (draws @ self._sizes)
        return Distribution.through(self._knots[present], ranks)


def _resamples(
    period: Sample, reference: Sample, rng: np.random.Generator
) -> Iterator[tuple[Distribution, Distribution]]:
    years = sorted({*period.by_year, *reference.by_year})
    members = np.array([[year in one.by_year for year in years] for one in (period, reference)])
    period_cdf, reference_cdf = YearTable(period), YearTable(reference)
    while True:
        draws = draw_years(members, rng)
        yield (
            period_cdf.distribution(draws[0, members[0]]),
            reference_cdf.distribution(draws[1, members[1]]),
        )


def _margin(errors: Array, grid: Array, level: float, years: NDArray[np.int64]) -> Array:
    """Half the width of a band that holds all the quantile shifts at once."""
    from scipy import special

    # Resampling says nothing of the least and the greatest value that a climate can give.
    inner = (grid > 0) & (grid < 1)
    spread = np.sqrt(np.mean(errors**2, axis=0))
    scores = np.divide(np.abs(errors), spread, out=np.zeros_like(errors), where=spread > 0)
    normal = critical_value(scores[:, inner].max(axis=1), level)
    # The spread is itself estimated from few years, so the score is Student's, with the degrees of
    # freedom of Welch's test.
    freedom = np.sum(1 / years) ** 2 / np.sum(1 / (years**2 * (years - 1)))
    student = -special.stdtrit(freedom, special.ndtr(-normal))
    return np.where(inner, student * spread, np.inf)


METHOD: Method = Method(
    name="block",
    compare=resample_years,
    resamples=1000,
    description=(
        "resamples whole years, so it allows for autocorrelation and for the uncertainty of the "
        "reference"
    ),
)
