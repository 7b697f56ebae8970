"""Ranking models of observed warps by cross-validation."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
import xarray as xr

from warpframe.archive.provenance import as_json
from warpframe.errors import InputError, Mistakes, located
from warpframe.fitting.assessment import FEWEST_PATHS, assess, log_roughness, root_slopes
from warpframe.fitting.estimation import one_ensemble, thinned
from warpframe.fitting.examples import examples_parameter
from warpframe.fitting.fit import ASSESSED_PATHS
from warpframe.fitting.moment_matching import match_moments, starting_sampler
from warpframe.parameters import (
    brief,
    describe_field,
    parameters_of,
    split_algorithm,
    sweep_points,
)
from warpframe.progress import progress_bar
from warpframe.registry.lookup import plugins, sampler_class
from warpframe.sampling.landmarks import pinned_if_asked
from warpframe.sampling.sampler import RngLike, Sampler, draw_paths, make_rng
from warpframe.warps.ensemble import WarpsLike
from warpframe.warps.grid import Array, GridLike, integration_weights
from warpframe.warps.operands import closed

_FOLDS, _DRAWS = 5, 1000
# Roughness is one number, which the error of a fitted θ moves far: a full weight would be noisy.
_VIEW_WEIGHTS = np.array([1, 1, 0.03])
_MOST_POINTS, _MOST_PATHS = 201, 2000


class Candidate(NamedTuple):
    """An algorithm, and the parameters that are not fitted."""

    label: str
    algorithm: str
    parameters: dict[str, Any]
    described: dict[str, Any]


def compare_fits(
    paths: WarpsLike,
    candidates: Mapping[str, Mapping[str, Any]] | Iterable[str] | None = None,
    *,
    grid: GridLike | None = None,
    rng: RngLike = None,
) -> xr.Dataset:
    """Rank algorithms by how well their fits predict warps that were held out.

    Each is fitted five times, to four fifths of the warps, and scored on the rest.

    Parameters
    ----------
    paths : DataArray or array_like
        Seven independent warps or more, as (path, t), with curve ≈ template∘w. At most 2,000 are
        used, on 201 points.
    candidates : mapping or list of names, optional
        The parameters of each algorithm, as `fit` takes them; a list is a sweep. A candidate may
        have any name if it has the key "algorithm". By default, every algorithm that can be fitted.
    grid : array_like, optional
        The times of a plain array, in any units. By default they are evenly spaced.
    rng : optional
        Whatever `numpy.random.default_rng` takes.

    Returns
    -------
    Dataset
        Over ``candidate``, the best first: ``algorithm`` and ``parameters`` (JSON text); ``score``,
        where less is better; ``score_se``, the standard error of its paired difference from the
        best; and ``p_value``, what `assess` says of the fit to all the warps. That says little of
        an algorithm that learns from them, and the attribute ``caution`` names any such.

    See Also
    --------
    fit, assess

    Notes
    -----
    The energy score of a held-out warp y is E‖X − y‖ − ½E‖X − X′‖, for independent draws X and X′.
    It is summed over the values, the square-root slopes and (with the weight 0.03) the log
    roughness, each in units of the mean distance between two observed warps.

    References
    ----------
    Gneiting, Stanberry, Grimit, Held and others (2008), for the energy score, as cited in the
    manual of the R package scoringutils.

    Examples
    --------
    >>> import warpframe as wf
    >>> paths = wf.make_sampler("spline", m=20).sample(50, grid=51, rng=0)
    >>> ranked = wf.compare_fits(paths, {"spline": {"m": [5, 20]}, "dirichlet": {}}, rng=0)
    >>> ranked["candidate"].values.tolist()
    ['spline m=20', 'spline m=5', 'dirichlet']
    """
    generator = make_rng(rng)
    values, points = closed(*one_ensemble(paths, grid, FEWEST_PATHS + 2))
    values, points = thinned(values, points, _MOST_POINTS)
    values = values[generator.permutation(len(values))[:_MOST_PATHS]]
    listed = _list_candidates(candidates, values, points)
    seed = int(generator.integers(2**63))
    folds = np.arange(len(values)) % _FOLDS
    scores, p_values = np.empty((len(listed), len(values))), []
    score = _EnergyScore(values, points)

    def fitted(candidate: Candidate, some: Array, rng: np.random.Generator) -> Sampler:
        start = starting_sampler(candidate.algorithm, candidate.parameters, some, points)
        return match_moments(*start, some, points, rng)[0]

    with progress_bar("comparing") as show:
        for row, candidate in enumerate(listed):
            own = np.random.default_rng(seed)  # so that no candidate depends on the others
            with located(candidate.label):
                for fold in range(_FOLDS):
                    show(row * (_FOLDS + 1) + fold, len(listed) * (_FOLDS + 1))
                    sampler = fitted(candidate, values[folds != fold], own)
                    drawn = draw_paths(sampler, _DRAWS, points, own)
                    scores[row, folds == fold] = score(drawn, values[folds == fold])
                sampler = fitted(candidate, values, own)
                some = values[:ASSESSED_PATHS]
                found = assess(some, sampler, grid=points, resamples=199, rng=own)
            p_values.append(found["p_value"].item())
    means = scores.mean(axis=1)
    errors = (scores - scores[means.argmin()]).std(axis=1, ddof=1) / np.sqrt(len(values))
    variables: dict[str, tuple[Any, str]] = {
        "algorithm": ([each.algorithm for each in listed], "algorithm"),
        "parameters": ([as_json(each.described) for each in listed], "its parameters"),
        "score": (means, "energy score on held-out warps; less is better"),
        "score_se": (errors, "standard error of the paired difference from the best score"),
        "p_value": (p_values, "p-value of the assessment of the fit to all the warps"),
    }
    ranking = xr.Dataset(coords={"candidate": [each.label for each in listed]})
    for name, (data, meaning) in variables.items():
        ranking[name] = "candidate", data, {"long_name": meaning}
    return ranking.assign_attrs(caution=_caution(listed)).sortby("score")


def _caution(candidates: list[Candidate]) -> str:
    learners = [c.label for c in candidates if examples_parameter(sampler_class(c.algorithm))]
    if not learners:
        return ""
    return (
        f"The p-value of {' and '.join(learners)} comes from its own examples, on which it all "
        "but always passes; judge it by its score."
    )


def _list_candidates(given: Any, values: Array, grid: Array) -> list[Candidate]:
    """Each point of each sweep, checked before any is fitted."""
    if given is None:
        given = default_candidates()
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list | tuple | set) and all(isinstance(name, str) for name in given):
        given = {name: {} for name in given}
    if not (isinstance(given, Mapping) and given):
        raise InputError(f'candidates must be as in {{"bk": {{"n": [5, 25]}}}}, got {given!r}')
    listed: dict[str, Candidate] = {}
    with Mistakes() as mistakes:
        for name, table in given.items():
            with mistakes.noted(), located(f"candidate {name}"):
                for candidate in _sweep(str(name), table):
                    if candidate.label in listed:
                        raise InputError(f"{candidate.label} is listed twice")
                    starting_sampler(candidate.algorithm, candidate.parameters, values, grid)
                    listed[candidate.label] = candidate
    return list(listed.values())


def default_candidates(with_target: bool = False) -> list[str]:
    """The algorithms that can be fitted with no further parameter."""
    names = []
    for cls in plugins().classes("sampler"):
        fields, fitted = parameters_of(cls), {"theta", examples_parameter(cls)}
        required = {name for name, field in fields.items() if field.default is attrs.NOTHING}
        can_fit = fields.keys() & fitted and required <= {"target", *fitted}
        if can_fit and ("target" in fields or not with_target):
            names.append(cls.name)
    return names


def _sweep(name: str, table: Any) -> Iterator[Candidate]:
    algorithm, keys = split_algorithm(table, name)
    cls = pinned_if_asked(sampler_class(algorithm), keys)
    for chosen, swept in sweep_points(cls, keys):
        shown = (key for key in chosen if key in swept or key != "target")
        described = {key: describe_field(parameters_of(cls)[key], chosen[key]) for key in chosen}
        words = (f"{key}={brief(described[key])}" for key in shown)
        yield Candidate(" ".join([name, *words]), cls.name, chosen, described)


class _EnergyScore:
    """E‖X − y‖ − ½E‖X − X′‖ in three views of a warp, each in units of the observed spread."""

    def __init__(self, observed: Array, grid: Array) -> None:
        from scipy.spatial.distance import pdist

        self._grid = grid
        self._units = [pdist(view).mean() + 1e-6 for view in self._views(observed)]

    def __call__(self, drawn: Array, held_out: Array) -> Array:
        from scipy.spatial.distance import cdist, pdist

        views = zip(self._views(drawn), self._views(held_out), self._units, strict=True)
        terms = [(cdist(y, x).mean(axis=1) - pdist(x).mean() / 2) / unit for x, y, unit in views]
        return np.asarray(_VIEW_WEIGHTS @ terms)

    def _views(self, paths: Array) -> list[Array]:
        return [
            paths * np.sqrt(integration_weights(self._grid)),
            root_slopes(paths, self._grid) * np.sqrt(np.diff(self._grid)),
            log_roughness(paths, self._grid)[:, None],
        ]
