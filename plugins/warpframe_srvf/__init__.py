"""Gaussian warps on the sphere of square-root slopes, as in elastic functional data analysis."""

import functools
import math

import attrs
import numpy as np

import warpframe as wf

Array = wf.kit.Array

_PERIODS = {"fourier": 1, "cosine": 2}
_KEPT_VALUES = 2**22  # the largest table of integrals; a longer grid is cut into slabs


@attrs.frozen(kw_only=True)
class SRVF(wf.Sampler):
    """Elastic analysis: a Gaussian step from the target on the sphere of square-root slopes.

    See Also
    --------
    mzw : A Gaussian series for the logarithm of the slope instead of its square root.

    Notes
    -----
    The square-root slope √w′ of a warp lies on the unit sphere of L². With φ the target, Gᵢ
    independent normal scores and bᵢ orthonormal waves of mean 0, a path is made in three steps:

        v = Σ Gᵢ·(bᵢ∘φ)·√φ′, a tangent vector at √φ′ with E‖v‖² = 1/(4(1 + θ));
        q = cos‖v‖·√φ′ + sin‖v‖·v/‖v‖, the exponential map of the sphere;
        w(t) = ∫₀ᵗ q².

    In u = φ(t) the square is again a sum of waves, so its integral is exact on any grid. With the
    Fourier basis and an even `m` the pointwise mean is exactly φ, since a sine and its cosine have
    the same variance. That basis ties the slope at 0 to the slope at 1; the cosine basis does not.

    References
    ----------
    The function ``rgam`` of the R package fdasrvf takes these steps at the identity. It cites
    Srivastava et al. (2011), "Registration of functional data using Fisher-Rao metric".

    Examples
    --------
    >>> import warpframe as wf
    >>> sampler = wf.make_sampler("srvf", target=lambda t: t**2, theta=float("inf"))
    >>> sampler.sample(1, grid=3).values
    array([[0.  , 0.25, 1.  ]])
    """

    name = "srvf"
    target: wf.Target = wf.fields.target()
    m: int = wf.fields.count(20, most=10_000, help="number of terms")
    theta: float = wf.fields.theta()
    decay: float = wf.fields.number(2.0, above=-1, help="variances fall as frequency^-decay")
    basis: str = wf.fields.choice("fourier", _PERIODS, help="basis functions")

    def draw(self, size: int, grid: Array, rng: np.random.Generator) -> Array:
        frequencies = self._frequencies()
        shares = frequencies**-self.decay
        # The slope is q², so with the 4 its relative variance is about 1/(1+θ).
        variances = shares / shares.sum() / (4 * (1 + self.theta))
        tangent = rng.standard_normal((size, self.m)) * np.sqrt(variances)
        angle = np.linalg.norm(tangent, axis=1, keepdims=True)
        square = self._square(np.cos(angle), np.sinc(angle / np.pi) * tangent)
        return _integrate(square, _PERIODS[self.basis], self.target(grid))

    def block_size(self, grid: Array) -> int:
        return max(1, 2**15 // max(grid.size, 4 * self.m))

    def _frequencies(self) -> np.typing.NDArray[np.intp]:
        terms = np.arange(self.m)
        return 1 + (terms // 2 if self.basis == "fourier" else terms)

    def _square(self, constant: Array, weights: Array) -> Array:
        """The Fourier coefficients of (constant + Σ weightᵢ·bᵢ)², without its mean, which is 1.

        Each frequency has two columns: the coefficient of its cosine, and minus that of its sine.
        """
        highest = int(self._frequencies()[-1])
        spectrum = np.zeros((len(weights), highest + 1), dtype=complex)
        spectrum.real[:, :1] = constant * np.sqrt(2)
        if self.basis == "fourier":
            spectrum.imag[:, 1:] = -weights[:, 0::2]
            spectrum.real[:, 1 : 1 + self.m // 2] = weights[:, 1::2]
        else:
            spectrum.real[:, 1:] = weights
        # More than 4·highest points keep the square from aliasing. These counts suit the FFT.
        points = min(k * 2 ** (4 * highest // k).bit_length() for k in (2, 3))
        values = np.fft.irfft(spectrum, points, norm="forward")
        return np.fft.rfft(values**2, norm="forward")[:, 1 : 2 * highest + 1].view(float)


def _integrate(square: Array, period: int, levels: Array) -> Array:
    """The integral of 1 plus these waves, from 0 to each level."""
    terms = square.shape[1]
    slabs = np.array_split(levels, math.ceil(terms * levels.size / _KEPT_VALUES))
    return np.hstack([u + square @ _wave_integrals(terms, period, u.tobytes()) for u in slabs])


@functools.lru_cache(maxsize=2)
def _wave_integrals(terms: int, period: int, levels: bytes) -> Array:
    """The integral of each wave up to each level. The levels come as bytes, to be a cache's key."""
    rates = 2j * np.pi / period * np.arange(1, terms // 2 + 1)
    integrals = np.expm1(np.outer(np.frombuffer(levels), rates)) / rates
    table: Array = np.ascontiguousarray(integrals.conj().view(float).T)
    return table


@wf.hookimpl
def warpframe_samplers() -> list[type[wf.Sampler]]:
    """Offer ``srvf``."""
    return [SRVF]
