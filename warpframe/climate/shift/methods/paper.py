"""The method ``paper``: random splitting, then a parametric bootstrap with the CDF algorithm.

Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with applications to
temperature data".
"""

import numpy as np

from warpframe.climate.shift.distributions import Distribution, band
from warpframe.climate.shift.methods.method import Case, Method, Settings
from warpframe.climate.shift.variables import OWN_UNITS, Variable
from warpframe.errors import InputError, counted
from warpframe.fitting.estimation import estimate_theta
from warpframe.registry.lookup import make_sampler
from warpframe.sampling.sampler import draw_paths
from warpframe.warps.ensemble import mend_rounding
from warpframe.warps.grid import Array, Arrays

_ALGORITHM = "cdf"


def split_at_random(
    case: Case, settings: Settings, resamples: int, rng: np.random.Generator
) -> Arrays:
    """The mean warp of the split samples with its band, and the samples for a figure."""
    (period, reference), grid, splits = case.samples, settings.grid, settings.splits
    if len(period) < 2 * splits:
        raise InputError(
            f"the period has {counted(len(period), 'value')}, too few for {splits} splits"
        )
    # Sorted, so that the split does not depend on how readings of one time were listed.
    by_year = np.split(period.values, np.flatnonzero(np.diff(period.year)) + 1)
    pooled = np.concatenate([np.sort(values) for values in by_year])
    samples = np.array_split(rng.permutation(pooled), splits)
    distributions = [_distribution(sample) for sample in samples]
    reference_distribution = _distribution(reference.values)
    warps = np.array([_rescaled_warp(one, reference_distribution, grid) for one in distributions])
    mean = mend_rounding(warps.mean(axis=0), grid)
    theta = estimate_theta(warps, grid)
    target = {"family": "tabulated", "t": grid, "values": mean}
    n = round(len(period) / splits)
    sampler = make_sampler(_ALGORITHM, target=target, n=n, theta=theta, p=0.5)
    distances = [
        np.abs(draw_paths(sampler, splits, grid, rng).mean(axis=0) - mean).max()
        for _ in range(resamples)
    ]
    found = band(mean, grid, np.array(distances), settings.level) | {"theta": np.asarray(theta)}
    if settings.span is None:
        return found
    edges = _round_edges(*settings.span)
    return found | {
        "split_quantile": np.array([one.quantile(grid) for one in distributions]),
        "split_histogram": np.array([_histogram(sample, edges) for sample in samples]),
        "reference_histogram": _histogram(reference.values, edges),
    }


def _distribution(readings: Array) -> Distribution:
    values, counts = np.unique(readings, return_counts=True)
    return Distribution.of(values, counts / readings.size)


def _rescaled_warp(sample: Distribution, reference: Distribution, grid: Array) -> Array:
    """γ = F₀∘Q, rescaled to run from 0 to 1."""
    overlaps = sample.values[0] < reference.values[-1] and reference.values[0] < sample.values[-1]
    if min(sample.values.size, reference.values.size) < 2 or not overlaps:
        raise InputError("a split sample is constant, or beyond the range of the reference")
    # The paper sets Q(0) and Q(1) to the sample's extremes. One that the reference shares, such as
    # the 0 of dry days, keeps its rank instead, and γ runs straight from there to the corner.
    ends, ranks = [0, -1], sample.ranks.copy()
    is_shared = sample.values[ends] == reference.values[ends]
    ranks[ends] = np.where(is_shared, ranks[ends], [0, 1])
    low, high = np.where(is_shared, [0, 1], reference.cdf(sample.values[ends]))
    levels = grid.clip(ranks[0], ranks[-1])
    gamma = reference.cdf(Distribution(sample.values, ranks).quantile(levels))
    below, above = grid < ranks[0], grid > ranks[-1]
    gamma[below] *= grid[below] / ranks[0]
    gamma[above] = 1 - (1 - gamma[above]) * (1 - grid[above]) / (1 - ranks[-1])
    return mend_rounding((gamma - low) / (high - low), grid)


def _variables(settings: Settings) -> dict[str, Variable]:
    if settings.span is None:
        return {}
    edges, share = _round_edges(*settings.span), "part of the {}'s values in the bin"
    middles, numbers = (edges[:-1] + edges[1:]) / 2, np.arange(settings.splits)
    return {
        "split": Variable("split", "number of the split sample", values=numbers),
        "bin": Variable("bin", "middle of the bin", OWN_UNITS, values=middles),
        "reference_histogram": Variable("bin", share.format("reference")),
        "split_quantile": Variable("period split t", "quantile of the split sample", OWN_UNITS),
        "split_histogram": Variable("period split bin", share.format("split sample")),
    }


def _histogram(readings: Array, edges: Array) -> Array:
    """The part of the readings in each bin."""
    return np.asarray(np.histogram(readings, edges)[0] / readings.size)


def _round_edges(low: float, high: float) -> Array:
    """The edges of 16 to 40 bins, at round numbers so that rounded readings fill them evenly."""
    least = (high - low) / 40 or 1.0
    widths = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
    width = widths[widths >= least][0]
    edges = np.arange(np.floor(low / width), np.floor(high / width) + 2) * width
    # A reading on an edge belongs to the bin above, however the edge is rounded.
    return np.asarray(edges - 1e-9 * width)


METHOD: Method = Method(
    name="paper",
    compare=split_at_random,
    resamples=100,
    description=(
        "takes readings as independent and the reference as exact, so on closely spaced readings "
        "it finds shifts where there are none"
    ),
    variables=_variables,
    algorithms=(_ALGORITHM,),
)
