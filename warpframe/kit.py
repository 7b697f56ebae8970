"""Building blocks for authors of samplers."""

from warpframe.sampling.dirichlet import dirichlet_sums
from warpframe.sampling.uniforms import cell_extremes, neighbours, sorted_uniforms
from warpframe.warps.grid import Array, with_ends

__all__ = [
    "Array",
    "cell_extremes",
    "dirichlet_sums",
    "neighbours",
    "sorted_uniforms",
    "with_ends",
]
