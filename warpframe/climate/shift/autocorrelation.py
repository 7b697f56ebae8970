"""How much a record's years resemble the year before, as a first-order autoregression.

A few decades give that correlation only to about ±0.2, so bands average over its posterior
distribution. The prior gives independent years a share of their own, which keeps the power when
they are. The rest goes mostly to high correlations, which a short record cannot rule out and which
raise the most false alarms. benchmarks/false_alarms.py measures both.
"""

import itertools
from typing import Self

import attrs
import numpy as np

from warpframe.climate.shift.observations import Integers, Mask, Observations
from warpframe.climate.shift.periods import Period
from warpframe.warps.grid import Array

CORRELATIONS = np.arange(17) / 20
_PRIOR = np.r_[0.45, 0.55 * CORRELATIONS[1:] / CORRELATIONS.sum()]
_YEARS_PER_KNOT = 30
_MOST_KNOTS = 30
_FEWEST_RESIDUALS = 3


@attrs.frozen(eq=False)
class Autocorrelation:
    """The lag-1 correlation of years: its `estimate`, and the `posterior` of `CORRELATIONS`."""

    estimate: float
    posterior: Array

    @classmethod
    def of(cls, record: Observations, period: Period, reference: Period) -> Self:
        """Estimate it by restricted maximum likelihood, from the whole record less its trend.

        The ends of the period and of the reference cut the record into stretches. Each is ranked
        by itself and has its own level, so that no shift passes for correlation.
        """
        ends = [end for first, last in (period, reference) for end in (first, last + 1)]
        cuts = np.unique([0, *record.year.searchsorted(ends), len(record)])
        stretches = [record[a:b].without_short_years() for a, b in itertools.pairwise(cuts)]
        ranks = [stretch.yearly_ranks() for stretch in stretches]
        years = np.concatenate([stretch.by_year()[0] for stretch in stretches])
        in_stretch = np.eye(len(ranks)).repeat([each.size for each in ranks], axis=0)
        design = np.hstack([in_stretch, _trend(years)])
        likelihood = _log_likelihood(np.concatenate(ranks), years, design)
        if likelihood is None:
            return cls(np.nan, _PRIOR)
        posterior = _PRIOR * np.exp(likelihood - likelihood.max())
        return cls(CORRELATIONS[likelihood.argmax()], posterior / posterior.sum())

    def simulate(self, years: Integers, size: int, rng: np.random.Generator) -> Array:
        """Draw autoregressions (size, year), each with a correlation from the posterior."""
        drawn = rng.choice(CORRELATIONS.size, size, p=self.posterior)
        series = rng.normal(size=(years.size, size))
        with_previous = (CORRELATIONS ** np.diff(years)[:, None])[:, drawn]
        series[1:] *= np.sqrt(1 - with_previous**2)
        for year in range(1, years.size):
            series[year] += with_previous[year - 1] * series[year - 1]
        return series.T

    def widening(self, years: Integers, members: Mask) -> float:
        """The factor by which the usual standard error of a difference of means is too small."""
        sizes = members.sum(axis=1)
        # The weight of each calendar year in each group's mean.
        weights = np.zeros((2, years[-1] - years[0] + 1))
        weights[:, years - years[0]] = members / sizes[:, None]
        contrast = weights[0] - weights[1]
        if not contrast.any():
            return 1.0
        # Correlated years also vary less about their own mean, from which errors are estimated.
        sample_variance = [
            (1 - _variance(own)) * k / (k - 1) for own, k in zip(weights, sizes, strict=True)
        ]
        estimated = contrast @ contrast * np.average(sample_variance, axis=0, weights=1 / sizes)
        return float(np.sqrt(self.posterior @ (_variance(contrast) / estimated)))


def _variance(weights: Array) -> Array:
    """The variance of a weighted sum of consecutive years, under each of `CORRELATIONS`."""
    lags = np.abs(np.arange(1 - weights.size, weights.size))
    return np.asarray(CORRELATIONS[:, None] ** lags @ np.correlate(weights, weights, "full"))


def _trend(years: Integers) -> Array:
    """A basis of linear splines."""
    pieces = np.clip(round((years[-1] - years[0]) / _YEARS_PER_KNOT), 1, _MOST_KNOTS)
    knots = np.linspace(years[0], years[-1], pieces, endpoint=False)
    return np.asarray(np.maximum(years[:, None] - knots, 0) / _YEARS_PER_KNOT)


def _log_likelihood(series: Array, years: Integers, design: Array) -> Array | None:
    """The restricted log-likelihood of each of `CORRELATIONS`; None if the series cannot tell."""
    basis, scales, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, scales > 1e-9 * scales[0]]
    freedom = years.size - basis.shape[1]
    residuals = series - basis @ (series @ basis)
    if freedom < _FEWEST_RESIDUALS or np.abs(residuals).max() < 1e-9:
        return None
    # Whiten the design and the series. The diagonal of their R factor then holds both the
    # determinant of the design and the norm of the residuals.
    columns = np.c_[basis, residuals]
    with_previous = np.zeros((CORRELATIONS.size, years.size, 1))
    with_previous[:, 1:, 0] = CORRELATIONS[:, None] ** np.diff(years)
    innovation_sd = np.sqrt(1 - with_previous**2)
    whitened = (columns - with_previous * np.roll(columns, 1, axis=0)) / innovation_sd
    r_factor = np.linalg.qr(whitened, mode="r")
    log_diagonal = np.log(np.abs(np.diagonal(r_factor, axis1=1, axis2=2)))
    log_determinants = np.log(innovation_sd).sum(axis=(1, 2)) + log_diagonal[:, :-1].sum(axis=1)
    return np.asarray(-log_determinants - freedom * log_diagonal[:, -1])
