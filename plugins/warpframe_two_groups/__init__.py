"""The trial ``two-groups``, which says how many curves it takes to tell two groups apart."""

from typing import Any

import attrs
import numpy as np

import warpframe as wf

Array = wf.kit.Array

_PERMUTATIONS = 999
_ROUNDING = 1e-10


def _from_zero(default: float, help: str) -> Any:
    def convert(value: Any) -> float:
        if isinstance(value, bool) or not 0 <= value < np.inf:
            raise ValueError(value)
        return float(value)

    return wf.fields.checked(convert, "a number from 0 up", default, help=help)


@attrs.frozen(kw_only=True)
class TwoGroups(wf.Trial):
    """Tests of timing and of amplitude between two groups of synthetic curves.

    Notes
    -----
    The second group is read at δ(t) = t − `timing_effect`·sin πt, and its heights are multiplied
    by 1 + `amplitude_effect`. All curves are divided by the template's range, and are registered
    together without their labels. The warps, the aligned curves and the unregistered curves are
    then each compared by a permutation test, whose statistic is the largest two-sample |t| over
    the grid. With no effect the curves are exchangeable, so each test holds its level whatever the
    registration does.

    References
    ----------
    The design follows Pataky and others (2022), on simultaneous tests of amplitude and timing,
    cited here at second hand.
    """

    name = "two-groups"
    size: int = wf.fields.count(20, least=2, most=10_000, help="number of curves in each group")
    timing_effect: float = wf.fields.number(
        0.0, above=-1 / np.pi, below=1 / np.pi, help="delay of the second group at t = 0.5"
    )
    amplitude_effect: float = wf.fields.number(
        0.0, above=-1, help="share by which the second group is higher"
    )
    template: Any = wf.fields.template()
    amplitude: float = _from_zero(0.15, "standard deviation of the heights")
    amplitude_terms: int = wf.fields.count(1, most=1000, help="number of heights along a curve")
    noise: float = _from_zero(0.02, "standard deviation of the noise, over the template's range")
    registration: wf.RegistrationMethod = wf.fields.registration(
        {"algorithm": "dtw", "smoothing": 0.02, "penalty": 0.05}
    )
    level: float = wf.fields.number(0.05, above=0, below=1, help="level of each test")

    def run(self, sampler: wf.Sampler, grid: Array, rng: np.random.Generator) -> dict[str, Any]:
        delayed = np.clip(grid - self.timing_effect * np.sin(np.pi * grid), 0, 1)
        first = self._curves(sampler, grid, rng)
        second = self._curves(sampler, delayed, rng)
        curves = np.vstack([first["curve"], (1 + self.amplitude_effect) * second["curve"].values])
        # The template's range becomes the unit, so that no result depends on the curves' units.
        curves /= np.ptp(first["template"].values) or 1
        curves += self.noise * rng.standard_normal(curves.shape)

        # A method may treat its first curves specially, so their order must not tell the group.
        order = rng.permutation(len(curves))
        curves, in_second = curves[order], order >= self.size
        found = wf.register_curves(curves, self.registration, times=grid, rng=rng, progress=False)

        relabelled = rng.permuted(np.tile(in_second, (_PERMUTATIONS, 1)), axis=1)
        p_values = {
            "timing": _permutation_test(found["warp"].values, in_second, relabelled),
            "amplitude": _permutation_test(found["aligned"].values, in_second, relabelled),
            "unregistered": _permutation_test(curves, in_second, relabelled),
        }
        rejections = {f"{test}_found": p <= self.level for test, p in p_values.items()}
        return rejections | {f"{test}_p": p for test, p in p_values.items()}

    def _curves(self, sampler: wf.Sampler, times: Array, rng: np.random.Generator) -> Any:
        return wf.make_curves(
            self.template,
            sampler,
            self.size,
            times,
            amplitude=self.amplitude,
            amplitude_terms=self.amplitude_terms,
            rng=rng,
        )


def _permutation_test(values: Array, labels: Any, relabelled: Any) -> float:
    """The p-value of the largest |t| over the columns, among the rows of `relabelled`."""
    deviations = values - values.mean(axis=0)
    spread = deviations.std(axis=0)
    varies = spread > _ROUNDING * np.abs(values).max(axis=0)  # warps agree at 0 and at 1
    # In every column, |t| is one and the same rising function of a group's standardised sum.
    standardised = deviations[:, varies] / spread[varies]
    observed = np.abs(labels @ standardised).max(initial=0)
    permuted = np.abs(relabelled @ standardised).max(axis=1, initial=0)
    as_extreme = np.count_nonzero(permuted >= observed * (1 - _ROUNDING))
    return (1 + int(as_extreme)) / (1 + len(relabelled))


@wf.hookimpl
def warpframe_trials() -> list[type[wf.Trial]]:
    """Offer ``two-groups``."""
    return [TwoGroups]
