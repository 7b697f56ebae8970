"""No registration, and thin adapters of the libraries that register curves."""

import functools
import warnings
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import attrs
import numpy as np

import warpframe as wf

Array = wf.kit.Array

_MEDOID_SAMPLE = 50


def _from_zero(help: str) -> Any:
    def convert(value: Any) -> float:
        if isinstance(value, bool) or not 0 <= value < np.inf:
            raise ValueError(value)
        return float(value)

    return wf.fields.checked(convert, "a number from 0 up", 0.0, help=help)


@attrs.frozen(kw_only=True)
class NoRegistration(wf.RegistrationMethod):
    """The baseline: every warp is the identity."""

    name = "none"

    def register(self, curves: Array, grid: Array, rng: np.random.Generator) -> Array:
        return np.tile(grid, (len(curves), 1))


@attrs.frozen(kw_only=True)
class _Adapter(wf.RegistrationMethod):
    """A library's method, given the curves on an even grid and smoothed. Its warps are centred."""

    smoothing: float = _from_zero("standard deviation of a Gaussian kernel, in t; 0 for none")
    penalty: float = _from_zero("the library's penalty on warping")

    def __attrs_post_init__(self) -> None:
        if self.smoothing >= 0.5:
            warnings.warn(
                f"smoothing={self.smoothing:g} flattens the curves: it is a share of their whole "
                "interval, not a time or a number of points. Try 0.01",
                wf.WarpframeWarning,
                stacklevel=2,
            )

    def register(self, curves: Array, grid: Array, rng: np.random.Generator) -> Array:
        from scipy.ndimage import gaussian_filter1d

        even = np.linspace(0, 1, grid.size)
        curves = np.array([np.interp(even, grid, curve) for curve in curves])
        if self.smoothing:
            width_in_steps = min(self.smoothing, 1) / even[1]
            curves = gaussian_filter1d(curves, width_in_steps, mode="nearest")
        warps = np.array([np.interp(grid, *graph) for graph in self._graphs(curves, even)])
        return _centred(warps, grid)

    @abstractmethod
    def _graphs(self, curves: Array, grid: Array) -> list[tuple[Array, Array]]:
        """Each warp as points (t, w(t)), for curves on an even grid."""


@attrs.frozen(kw_only=True)
class Fdasrsf(_Adapter):
    """Elastic registration to the Karcher mean, by fdasrsf (Tucker, Wu and Srivastava)."""

    name = "fdasrsf"
    requires: ClassVar[Mapping[str, str]] = {"fdasrsf": "fdasrsf"}
    iterations: int = wf.fields.count(20, most=1000, help="most updates of the mean")

    def _graphs(self, curves: Array, grid: Array) -> list[tuple[Array, Array]]:
        from fdasrsf import fdawarp

        result = fdawarp(np.ascontiguousarray(curves.T), grid)
        result.srsf_align(lam=self.penalty, MaxItr=self.iterations, cores=1)
        return _inverses(result.gam.T, grid)


@attrs.frozen(kw_only=True)
class ScikitFda(_Adapter):
    """Elastic registration to the Karcher mean, by scikit-fda."""

    name = "scikit-fda"
    requires: ClassVar[Mapping[str, str]] = {
        "skfda.preprocessing.registration": "scikit-fda 'multimethod<2.1'"
    }

    def _graphs(self, curves: Array, grid: Array) -> list[tuple[Array, Array]]:
        from skfda import FDataGrid
        from skfda.exploratory.stats import fisher_rao_karcher_mean
        from skfda.preprocessing.registration import FisherRaoElasticRegistration

        # The library would otherwise find its mean without the penalty.
        mean = functools.partial(fisher_rao_karcher_mean, penalty=self.penalty)
        registration = FisherRaoElasticRegistration(template=mean, penalty=self.penalty)
        registration.fit_transform(FDataGrid(curves, grid))
        return _inverses(registration.warping_.data_matrix[..., 0], grid)


@attrs.frozen(kw_only=True)
class DTW(_Adapter):
    """Dynamic time warping to the curves' barycentre, by dtaidistance."""

    name = "dtw"
    requires: ClassVar[Mapping[str, str]] = {"dtaidistance.dtw_barycenter": "dtaidistance"}

    def _graphs(self, curves: Array, grid: Array) -> list[tuple[Array, Array]]:
        from dtaidistance import dtw

        # The medoid of all the curves would take quadratic time, so start from that of a sample.
        count = min(len(curves), _MEDOID_SAMPLE)
        sample = curves[np.linspace(0, len(curves) - 1, count).round().astype(int)]
        distances = dtw.distance_matrix(sample, parallel=False, use_c=True, penalty=self.penalty)
        centre, warps = self._align(curves, sample[distances.sum(axis=1).argmin()], grid)
        if count < len(curves):
            # That medoid is further from the mean timing, which a second start there makes up for.
            _, warps = self._align(curves, np.interp(warps.mean(axis=0), grid, centre), grid)
        return [(grid, warp) for warp in warps]

    def _align(self, curves: Array, start: Array, grid: Array) -> tuple[Array, Array]:
        """The barycentre that is reached from `start`, and each curve's warp to it."""
        from dtaidistance import dtw, dtw_barycenter

        options = {"use_c": True, "penalty": self.penalty}
        centre = dtw_barycenter.dba_loop(curves, start.copy(), **options)
        warps = np.empty(curves.shape)
        for row, curve in enumerate(curves):
            own, matched = np.transpose(dtw.warping_path(curve, centre, **options))
            # A time that is matched with several of the centre's goes to their mean.
            warps[row] = np.bincount(own, grid[matched]) / np.bincount(own)
        warps[:, [0, -1]] = 0, 1
        return centre, warps


def _centred(warps: Array, grid: Array) -> Array:
    """w̄⁻¹∘wᵢ, which moves the template from the library's clock to the curves' mean clock."""
    centred = np.interp(warps, warps.mean(axis=0), grid)
    centred[:, [0, -1]] = 0, 1  # w̄ may be flat at an end
    return centred


def _inverses(aligning: Array, grid: Array) -> list[tuple[Array, Array]]:
    """The graphs of w, for a library that returns its inverse γ, with curve∘γ ≈ template."""
    return [(warp, grid) for warp in aligning]


@wf.hookimpl
def warpframe_registration_methods() -> list[type[wf.RegistrationMethod]]:
    """Offer ``none``, ``fdasrsf``, ``scikit-fda`` and ``dtw``."""
    return [NoRegistration, Fdasrsf, ScikitFda, DTW]
