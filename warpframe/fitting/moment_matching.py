"""The method of moments: a sampler with the mean and the variance ratio of observed warps."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from warpframe.calibration.moments import MomentEstimator, Moments, draw_seed, has_field
from warpframe.calibration.target_search import drive_to
from warpframe.calibration.theta_search import HIGHEST_THETA, VarianceCurve, accepts, with_theta
from warpframe.errors import InputError, located
from warpframe.fitting.bootstrap import variance_ratio
from warpframe.fitting.estimation import thinned, thinned_columns
from warpframe.fitting.examples import as_examples, examples_of, examples_parameter
from warpframe.parameters import build, computes_default, match_names, parameters_of, replace
from warpframe.registry.lookup import make_target, sampler_class
from warpframe.sampling.landmarks import Pinned, pinned_if_asked
from warpframe.sampling.sampler import Sampler
from warpframe.warps.ensemble import label_paths
from warpframe.warps.families import tabulate
from warpframe.warps.grid import Array, integration_weights, with_ends

_MOST_ROUNDS = 4
_MOST_EXAMPLE_POINTS = 201


def starting_sampler(
    algorithm: str | Sampler, parameters: Mapping[str, Any], values: Array, grid: Array
) -> tuple[Sampler, bool]:
    """The sampler around the paths' mean, and whether its target was left to be fitted."""
    cls = type(algorithm) if isinstance(algorithm, Sampler) else sampler_class(algorithm)
    cls = pinned_if_asked(cls, parameters)
    name, fields = getattr(cls, "name", cls.__name__), parameters_of(cls)
    examples_key = examples_parameter(cls)
    if "theta" not in fields and not examples_key:
        raise InputError(f"{name} cannot be fitted: it takes no theta")
    given = match_names(f"{name} parameter", parameters, fields)
    if fitted := given.keys() & {"theta", examples_key}:
        raise InputError(f"{fitted.pop()} is what is fitted; leave it out")
    fits_target = "target" in fields and "target" not in given
    learns_target = fits_target and examples_key and computes_default(cls, "target")
    if isinstance(algorithm, Sampler):
        if parameters:
            raise InputError(f"a sampler carries its parameters; leave out {', '.join(parameters)}")
        replace(algorithm)  # refuses one with state beside its fields
        kept = fields.keys() - ({"target", "theta"} if examples_key else {"target"})
        given = {key: getattr(algorithm, fields[key].name) for key in kept}
    if "theta" in fields and fields["theta"].default is attrs.NOTHING:
        given.setdefault("theta", 1.0)  # where the search for θ starts
    if examples_key:
        given[examples_key] = as_examples(label_paths(values, grid))
    if "target" in given:
        given["target"] = make_target(given["target"])
    elif fits_target and not learns_target:
        given["target"] = tabulate(grid, values.mean(axis=0))
    with located(name):
        return build(cls, given), fits_target


def match_moments(
    sampler: Sampler, fits_target: bool, values: Array, grid: Array, rng: np.random.Generator
) -> tuple[Sampler, VarianceCurve | None]:
    """The sampler with the paths' mean and variance ratio, and that ratio as a function of θ."""
    if not has_field(sampler, "theta"):
        return sampler, None
    # The algorithm's moments need only be known somewhat better than the data's.
    cells = int(np.clip(2 * math.sqrt(len(values)), 20, 100))
    simulated = int(np.clip(20 * len(values), 5000, 1_000_000))
    mean, whole = tabulate(grid, values.mean(axis=0)), with_ends(grid)[0]
    points = whole[thinned_columns(whole, mean(whole), cells + 1)]
    estimator = MomentEstimator(points, draw_seed(rng), simulated)
    # Chasing a bias that is smaller than the noise of the mean would only amplify the noise.
    tolerance = max(math.sqrt(values.var(axis=0).max() / len(values)) / 2, 1e-5)
    ratio = variance_ratio(values, grid)

    def curve_of(sampler: Sampler) -> VarianceCurve:
        return VarianceCurve(_with_thinned_examples(sampler), estimator, _variance_ratio)

    if keeps_theta(sampler, fits_target):
        return sampler, curve_of(sampler)
    # Matching the mean disturbs the variance, so the two take turns.
    for turn in range(1, _MOST_ROUNDS + 1):
        curve = curve_of(sampler)
        sampler = with_theta(sampler, curve.solve(ratio)[0])
        if not fits_target or turn == _MOST_ROUNDS:
            break
        driven = drive_to(sampler, mean, estimator, tolerance=tolerance, resumed=True)
        if driven is sampler:
            break
        sampler = driven
    if theta_for(curve, ratio) == math.inf and accepts(sampler, math.inf):
        sampler = with_theta(sampler, math.inf)
    return sampler, curve


def keeps_theta(sampler: Sampler, fits_target: bool) -> bool:
    """Whether the sampler has learnt the paths' mean and spread for itself."""
    # Pinning takes away some of the spread.
    learns = examples_parameter(type(sampler)) is not None and not isinstance(sampler, Pinned)
    return learns and (fits_target or not has_field(sampler, "target"))


def _with_thinned_examples(sampler: Sampler) -> Sampler:
    """A sampler with nearly the same moments, which is quicker to draw from at many θ."""
    key, examples = examples_parameter(type(sampler)), examples_of(sampler)
    if key is None or examples is None or examples.t.size <= _MOST_EXAMPLE_POINTS:
        return sampler
    fewer = label_paths(*thinned(examples.values, examples.t, _MOST_EXAMPLE_POINTS))
    return replace(sampler, **{key: as_examples(fewer)})


def _variance_ratio(moments: Moments) -> float:
    room = float(moments.mean * (1 - moments.mean) @ integration_weights(moments.grid))
    return moments.integrated_variance / room if room else 0.0


def theta_for(curve: VarianceCurve, ratio: float) -> float:
    """The θ that gives this variance ratio; 0 or infinity if the ratio is out of reach."""
    theta, solved = curve.solve(ratio)
    if not solved and theta == HIGHEST_THETA:
        return math.inf
    return 0.0 if not solved and theta == curve.lowest else theta
