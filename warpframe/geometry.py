"""The geometry Γ₁, in which warps form a vector space with an inner product.

The map ψ(f) = log f′ − ∫ log f′ carries warps to functions of mean zero. Sums, multiples and the
L² product are taken there and carried back. A warp on a grid is read as linear between its
points, so ψ is constant on each cell, and the laws of a vector space hold to rounding.

Wherever a function takes warps, it takes a DataArray with a dimension ``t``, a plain array (t,)
or (path, t) on `grid`, or a target or vectorised function. Plain arrays give plain results.

The geometry is that of Ma, Zhou and Wu (2024), as set out by Le Méhauté, Coeurjolly and Descary,
"Simulation of warping processes with applications to temperature data".
"""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from warpframe.errors import InputError
from warpframe.warps.ensemble import ROUNDING, dimensionless
from warpframe.warps.grid import Array, GridLike, make_grid, with_ends
from warpframe.warps.operands import (
    Operand,
    Result,
    along_t,
    as_result,
    closed,
    described,
    grid_of,
    like_input,
    read_operands,
    require_pairs,
)

__all__ = [
    "difference",
    "distance",
    "frechet_mean",
    "frechet_variance",
    "inner_product",
    "norm",
    "perturb",
    "power",
    "psi",
    "psi_inverse",
]


def psi(f: Operand, *, grid: GridLike | None = None) -> Result:
    """ψ(f): the centred logarithm of the slope, one value for each cell of the grid.

    A labelled result has the cells' midpoints as ``t``, and the grid points around each cell as
    ``t_before`` and ``t_after``. A grid without an end has a cell that reaches that end.

    See Also
    --------
    psi_inverse : The way back to warps.

    Notes
    -----
    ψ(f) = log f′ − ∫₀¹ log f′. A warp with a flat stretch has no ψ, and is refused.

    References
    ----------
    Ma, Zhou and Wu (2024), as set out by Le Méhauté, Coeurjolly and Descary, section 2.3.

    Examples
    --------
    >>> psi([0, 0.2, 1]).round(3)
    array([-0.693,  0.693])
    """
    (h,), points = _to_vectors(grid, f=f)
    edges, given = with_ends(points)
    around = np.full(edges.size, np.nan)
    around[given] = points
    h = h.assign_coords(
        t=("t", _midpoints(points), dimensionless("middle of the cell")),
        t_before=("t", around[:-1], dimensionless("grid point before the cell")),
        t_after=("t", around[1:], dimensionless("grid point after the cell")),
    )
    return like_input(described(h, "psi", "centred log slope"), f)


def psi_inverse(h: xr.DataArray | ArrayLike, *, grid: GridLike | None = None) -> Result:
    """ψ⁻¹(h) = ∫₀ᵗ exp h / ∫₀¹ exp h, for `h` with one value for each cell; it need not be centred.

    The warps lie on `grid`, else on the grid that `psi` recorded in `h`, else on an even one.

    See Also
    --------
    psi : The map that this undoes.

    References
    ----------
    Ma, Zhou and Wu (2024), as set out by Le Méhauté, Coeurjolly and Descary, section 2.3.

    Examples
    --------
    >>> psi_inverse(psi([0, 0.2, 1]) + 7).round(3)
    array([0. , 0.2, 1. ])
    """
    cells = _numbers("h", h, plain_dims=("path", "t"))
    if "t" not in cells.dims:
        raise InputError(f"h needs a dimension 't', got the dimensions {cells.dims}")
    points = _grid_around(cells, grid)
    return like_input(_to_warps(cells, points), h)


def perturb(f: Operand, g: Operand, *, grid: GridLike | None = None) -> Result:
    """The sum f ⊕ g = ψ⁻¹(ψf + ψg): the warp whose slope is proportional to f′·g′.

    See Also
    --------
    difference, power

    References
    ----------
    Ma, Zhou and Wu (2024), as set out by Le Méhauté, Coeurjolly and Descary, appendix E.1.

    Examples
    --------
    >>> perturb([0, 0.25, 1], [0, 0.25, 1]).round(3)
    array([0. , 0.1, 1. ])
    """
    (first, second), points = _to_vectors(grid, f=f, g=g)
    return like_input(_to_warps(first + second, points), f, g)


def difference(f: Operand, g: Operand, *, grid: GridLike | None = None) -> Result:
    """The difference f ⊖ g = ψ⁻¹(ψf − ψg): the warp whose slope is proportional to f′/g′.

    See Also
    --------
    perturb, distance

    References
    ----------
    Ma, Zhou and Wu (2024), as set out by Le Méhauté, Coeurjolly and Descary, appendix E.1.

    Examples
    --------
    >>> difference([0, 0.1, 1], [0, 0.25, 1]).round(3)
    array([0.  , 0.25, 1.  ])
    """
    (first, second), points = _to_vectors(grid, f=f, g=g)
    return like_input(_to_warps(first - second, points), f, g)


def power(f: Operand, alpha: xr.DataArray | ArrayLike, *, grid: GridLike | None = None) -> Result:
    """The multiple α ⊙ f = ψ⁻¹(α·ψf): the warp whose slope is proportional to f′ to the power α.

    `alpha` is a number, one number for each path, or a DataArray that broadcasts by name.

    See Also
    --------
    perturb, difference

    References
    ----------
    Ma, Zhou and Wu (2024), as set out by Le Méhauté, Coeurjolly and Descary, appendix E.1.

    Examples
    --------
    >>> power([0, 0.25, 1], [-1, 0, 2]).round(3)
    array([[0.  , 0.75, 1.  ],
           [0.  , 0.5 , 1.  ],
           [0.  , 0.1 , 1.  ]])
    """
    (h,), points = _to_vectors(grid, f=f)
    factor = _numbers("alpha", alpha, plain_dims=("path",))
    if "t" in factor.dims:
        raise InputError("alpha must not vary along 't'; the order is power(f, alpha)")
    require_pairs({"f": h, "alpha": factor})
    result = _to_warps(h * factor, points)
    return result if isinstance(alpha, xr.DataArray) else like_input(result, f)


def inner_product(f: Operand, g: Operand, *, grid: GridLike | None = None) -> Result:
    """The inner product ⟨f, g⟩ = ∫ ψ(f)·ψ(g), for each pair of warps.

    See Also
    --------
    norm, psi

    References
    ----------
    Ma, Zhou and Wu (2024), as set out by Le Méhauté, Coeurjolly and Descary, appendix E.1.

    Examples
    --------
    >>> print(inner_product([0, 0.2, 1], [0, 0.8, 1]).round(4))
    -0.4805
    """
    (first, second), points = _to_vectors(grid, f=f, g=g)
    product = _integral(first, second, points)
    return like_input(described(product, "inner_product", "inner product in Γ₁"), f, g)


def norm(f: Operand, *, grid: GridLike | None = None) -> Result:
    """The norm ‖f‖ = √∫ ψ(f)², which is the distance of each warp from the identity.

    See Also
    --------
    distance, inner_product

    References
    ----------
    Ma, Zhou and Wu (2024), as set out by Le Méhauté, Coeurjolly and Descary, appendix E.1.

    Examples
    --------
    >>> norm([[0, 0.5, 1], [0, 0.2, 1]]).round(4)
    array([0.    , 0.6931])
    """
    (h,), points = _to_vectors(grid, f=f)
    return like_input(described(_integral(h, h, points) ** 0.5, "norm", "norm in Γ₁"), f)


def distance(f: Operand, g: Operand, *, grid: GridLike | None = None) -> Result:
    """The distance ‖f ⊖ g‖ = √∫ (ψf − ψg)², for each pair of warps.

    See Also
    --------
    norm, difference

    References
    ----------
    Ma, Zhou and Wu (2024), as set out by Le Méhauté, Coeurjolly and Descary, appendix E.1.

    Examples
    --------
    >>> distance([[0, 0.25, 1], [0, 0.5, 1]], lambda t: t**2).round(4)
    array([0.    , 0.5493])
    """
    (first, second), points = _to_vectors(grid, f=f, g=g)
    gap = first - second
    length = _integral(gap, gap, points) ** 0.5
    return like_input(described(length, "distance", "distance in Γ₁"), f, g)


def frechet_mean(paths: Operand, *, dim: str = "path", grid: GridLike | None = None) -> Result:
    """The warp with the least mean squared distance from the paths along `dim`: ψ⁻¹(mean ψ).

    See Also
    --------
    frechet_variance, distance

    References
    ----------
    Le Méhauté, Coeurjolly and Descary, section 3, who give its value for ``mzw``.

    Examples
    --------
    >>> frechet_mean([[0, 0.1, 1], [0, 0.5, 1]]).round(3)
    array([0.  , 0.25, 1.  ])
    """
    (h,), points = _to_vectors(grid, paths=paths)
    _require_paths(h, dim, 1)
    return like_input(_to_warps(h.mean(dim, skipna=False), points), paths)


def frechet_variance(
    paths: Operand, *, dim: str = "path", ddof: int = 1, grid: GridLike | None = None
) -> Result:
    """The sum of squared distances from the Fréchet mean, over the number of paths less `ddof`.

    The default is unbiased; ``ddof=0`` gives the mean squared distance.

    See Also
    --------
    frechet_mean, distance

    Notes
    -----
    For K paths wₖ with the Fréchet mean w̄, it is Σ ‖wₖ ⊖ w̄‖² / (K − ddof).

    References
    ----------
    Le Méhauté, Coeurjolly and Descary, section 3, who give its value for ``mzw``.

    Examples
    --------
    >>> print(frechet_variance([[0, 0.2, 1], [0, 0.8, 1]], ddof=0).round(4))
    0.4805
    """
    if not isinstance(ddof, int | np.integer) or ddof < 0:
        raise InputError(f"ddof must be a whole number from 0, got {ddof!r}")
    (h,), points = _to_vectors(grid, paths=paths)
    _require_paths(h, dim, ddof + 1)
    gap = h - h.mean(dim, skipna=False)
    variance = _integral(gap, gap, points).sum(dim) / (h.sizes[dim] - ddof)
    return like_input(described(variance, "frechet_variance", "Fréchet variance in Γ₁"), paths)


def _to_vectors(grid: GridLike | None, **operands: Operand) -> tuple[list[xr.DataArray], Array]:
    """ψ of each argument, without labels along `t`, and the grid that they share."""
    read = read_operands(grid, **operands)
    points, other = grid_of(read[0]), grid_of(read[-1])
    if not _same_cells(points, other):
        raise InputError(
            f"f and g lie on different grids, of {points.size} and {other.size} points, and the "
            f"geometry depends on the grid. Put them on one, as in g.interp(t=f.t)"
        )
    return [_log_slopes(name, warps) for name, warps in zip(operands, read, strict=True)], points


def _same_cells(grid: Array, other: Array) -> bool:
    return (
        grid.size == other.size
        and with_ends(grid)[1] == with_ends(other)[1]
        and np.allclose(grid, other, rtol=ROUNDING, atol=0)
    )


def _log_slopes(name: str, warps: xr.DataArray) -> xr.DataArray:
    values, edges = closed(warps.values, grid_of(warps))
    slopes, widths = np.diff(values), np.diff(edges)
    if not slopes.all():
        *row, cell = np.unravel_index(np.argmin(slopes), slopes.shape)
        labels = [f"{d}={warps[d].values[i]}" for d, i in zip(warps.dims, row, strict=False)]
        which = f"the warp at {', '.join(labels)}" if labels else "the warp"
        raise InputError(
            f"{name}: {which} is flat from t={edges[cell]:.6g} to t={edges[cell + 1]:.6g}, "
            f"at least to the precision stored. A warp with a flat stretch is outside Γ₁"
        )
    slopes /= widths
    h = np.log(slopes, out=slopes)
    h -= (h @ widths)[..., None]
    return along_t(lambda _: h, warps)  # h with the labels of the warps


def _to_warps(h: xr.DataArray, grid: Array) -> xr.DataArray:
    edges, given = with_ends(grid)

    def integrate(h: Array) -> Array:
        rises = np.exp(h - h.max(axis=-1, keepdims=True)) * np.diff(edges)
        totals = np.zeros((*h.shape[:-1], edges.size))
        np.cumsum(rises, axis=-1, out=totals[..., 1:])
        return totals[..., given] / totals[..., -1:]

    return as_result(along_t(integrate, h), grid)


def _integral(first: xr.DataArray, second: xr.DataArray, grid: Array) -> xr.DataArray:
    widths = xr.DataArray(np.diff(with_ends(grid)[0]), dims="t")
    integral: xr.DataArray = xr.dot(first, second, widths, dim="t")
    return integral


def _midpoints(grid: Array) -> Array:
    edges, _ = with_ends(grid)
    return (edges[:-1] + edges[1:]) / 2


def _grid_around(cells: xr.DataArray, grid: GridLike | None) -> Array:
    """The grid on whose cells the values lie."""
    if grid is None and {"t_before", "t_after"} <= cells.coords.keys():
        around = np.union1d(cells["t_before"], cells["t_after"])
        grid = around[~np.isnan(around)]
    points = make_grid(cells.sizes["t"] + 1 if grid is None else grid)
    middles = _midpoints(points)
    if middles.size != cells.sizes["t"]:
        raise InputError(f"h has {cells.sizes['t']} values, but the grid has {middles.size} cells")
    if "t" in cells.coords and not np.allclose(cells["t"], middles, rtol=ROUNDING, atol=0):
        raise InputError(
            "the 't' of h must be the midpoints of the grid's cells, as psi gives them; "
            "name an uneven grid with `grid`"
        )
    return points


def _numbers(
    name: str, given: xr.DataArray | ArrayLike, plain_dims: tuple[str, ...]
) -> xr.DataArray:
    """Finite numbers as a DataArray; a plain array takes the last of `plain_dims`."""
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be finite, got {values[~np.isfinite(values)][0]}")
    if isinstance(given, xr.DataArray):
        return given.copy(data=values)
    if values.ndim > len(plain_dims):
        raise InputError(f"{name} may have at most the axes {plain_dims}, got {values.shape}")
    return xr.DataArray(values, dims=plain_dims[len(plain_dims) - values.ndim :])


def _require_paths(h: xr.DataArray, dim: str, least: int) -> None:
    if dim == "t" or dim not in h.dims:
        raise InputError(f"paths need a dimension {dim!r} beside 't', got the dimensions {h.dims}")
    if h.sizes[dim] < least:
        raise InputError(
            f"the number of paths along {dim!r} must be at least {least}, got {h.sizes[dim]}"
        )
