"""The method ``paper``: random splitting, then a parametric bootstrap with the CDF algorithm.

Le Méhauté, Coeurjolly and Descary, "Simulation of warping processes with applications to
temperature data".
"""

from typing import TYPE_CHECKING

import numpy as np

from warpframe.errors import InputError
from warpframe.fitting.estimation import estimate_theta
from warpframe.sampling.registry import make_sampler
from warpframe.sampling.sampler import draw_paths
from warpframe.shift.distributions import Distribution, verdict
from warpframe.shift.methods.method import Method
from warpframe.shift.record import Sample
from warpframe.warps.ensemble import mend_rounding
from warpframe.warps.grid import Array

if TYPE_CHECKING:
    from warpframe.shift.options import ShiftOptions

_ALGORITHM = "cdf"
_WAY_OUT = "ask for fewer splits, or for the method 'block' alone"


def check_splits(period: Sample, splits: int) -> None:
    """Refuse a period too small to be split."""
    if period.size < 2 * splits:
        raise InputError(
            f"{period.name} has {period.size:,} values, too few for the method 'paper' to split "
            f"into {splits} samples; {_WAY_OUT}"
        )


def split_at_random(
    period: Sample,
    reference: Sample,
    options: "ShiftOptions",
    rng: np.random.Generator,
    edges: Array,
) -> dict[str, Array]:
    """The mean warp of the split samples with its band, and their histograms between `edges`."""
    grid, splits = options.grid, options.splits
    check_splits(period, splits)
    samples = np.array_split(rng.permutation(period.pooled()), splits)
    distributions = [Distribution.of(sample) for sample in samples]
    reference_cdf = Distribution.of(reference.pooled())
    found = (distribution.warp_against(reference_cdf, grid) for distribution in distributions)
    warps = np.array([warp for warp in found if warp is not None])
    if len(warps) < splits:
        raise InputError(
            f"{splits - len(warps)} of the {splits} samples into which the method 'paper' splits "
            f"{period.name} are constant or beyond the range of the reference; {_WAY_OUT}"
        )
    mean, theta = mend_rounding(warps.mean(axis=0), grid), estimate_theta(warps, grid)
    target = {"family": "tabulated", "t": grid, "values": mean}
    n = round(period.size / splits)
    sampler = make_sampler(_ALGORITHM, target=target, n=n, theta=theta, p=0.5)
    distances = [
        np.abs(draw_paths(sampler, splits, grid, rng).mean(axis=0) - mean).max()
        for _ in range(options.resamples_for("paper"))
    ]
    return {
        **verdict(mean, grid, np.array(distances), options.level),
        "theta": np.asarray(theta),
        "split_quantile": np.array([one.quantile(grid) for one in distributions]),
        "split_histogram": np.array([histogram(sample, edges) for sample in samples]),
    }


def histogram(readings: Array, edges: Array) -> Array:
    """The part of the readings in each bin."""
    return np.asarray(np.histogram(readings, edges)[0] / readings.size)


def round_edges(low: float, high: float) -> Array:
    """The edges of 16 to 40 bins, at round numbers so that rounded readings fill them evenly."""
    least = (high - low) / 40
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
    algorithms=(_ALGORITHM,),
)
