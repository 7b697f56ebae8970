"""Comparing samplers: which cases of an archive share a target, and the public plot."""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import xarray as xr

from warpframe.archive.reading import whole_archive
from warpframe.calibration.driving_target import requested_target
from warpframe.diagnostics.shape import shape_of, shape_times
from warpframe.errors import InputError, WarpframeWarning, choose, located
from warpframe.report import selection
from warpframe.report.comparison_figure import COLOURS, draw_comparison
from warpframe.report.panels import as_case
from warpframe.report.selection import Position, Results, spread
from warpframe.sampling.sampler import Sampler

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PATHS_OF_A_SAMPLER, _MOST_SAMPLERS = 2000, 12


@attrs.frozen
class SharedTarget:
    """The names of one target, and the places of each group's cases that are drawn around it."""

    names: list[str] = attrs.Factory(list)
    places: dict[str, list[Position]] = attrs.Factory(dict)

    @property
    def name(self) -> str:
        """The first name. A sampler that takes no target gives none, and has the identity."""
        return next(filter(None, self.names), "identity")

    def cases(self, groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
        """The cases to draw, by title. If colours are too few, each sweep is thinned evenly."""
        samplers, most, cases = list(self.places), len(COLOURS), {}
        if sum(map(len, self.places.values())) > most:
            samplers = [samplers[at] for at in spread(len(samplers), _MOST_SAMPLERS)]
            most = max(1, most // len(samplers))
        for name in samplers:
            group, own = groups[name], self.places[name]
            for at in spread(len(own), most):
                title = ", ".join([name, *selection.settings_at(group, own[at])])
                cases[title] = group.isel(own[at])
        return cases


def shared_targets(groups: Mapping[str, xr.Dataset]) -> list[SharedTarget]:
    """Each target, told by its values and not its name. Those of the most samplers come first."""
    found: dict[bytes, SharedTarget] = {}
    for name, group in groups.items():
        sweep, curves = selection.sweep_of(group), group["target_warp"].variable
        for place in selection.places({dim: range(size) for dim, size in sweep.items()}):
            shared = found.setdefault(curves[place].values.round(12).tobytes(), SharedTarget())
            shared.places.setdefault(name, []).append(place)
            shared.names.append(selection.target_at(group, place))
    return sorted(found.values(), key=lambda shared: -len(shared.places))


def colour_order(compared: Sequence[Mapping[str, xr.Dataset]]) -> list[str]:
    """The titles of some figures' cases, so that a sampler has one colour in all of them."""
    return list(dict.fromkeys(title for cases in compared for title in cases))


def plot_comparison(
    compared: str | os.PathLike[str] | xr.DataTree | Mapping[str, Any], *, target: Any = None
) -> "Figure":
    """Draw samplers' paths and correlations side by side, and overlay their variances and modes.

    Parameters
    ----------
    compared : path-like, DataTree or mapping
        A simulation's archive, of which up to 12 samplers are drawn, with sweeps thinned to about
        eight cases. Or a mapping from names to samplers, ensembles (path, t) or cases of archives.
        A sampler draws 2,000 paths with the seed 0; for any others, give its ensemble.
    target : optional
        For an archive, the name of one of its targets; by default the one that most samplers
        share. For a mapping, whatever `make_target` takes; by default as in `diagnose`.

    Returns
    -------
    Figure
        A pyplot figure. `diagnose` defines the roughness and the modes that it shows.

    Examples
    --------
    >>> import warpframe as wf
    >>> samplers = {"BK": wf.make_sampler("bk", theta=10), "Spline": wf.make_sampler("spline")}
    >>> [ax.get_title() for ax in wf.plot_comparison(samplers).axes if ax.get_title()]
    ['BK', 'Spline']
    """
    import matplotlib.pyplot as plt

    if isinstance(compared, Mapping) and not isinstance(compared, Results) and compared:
        cases = {str(name): _case_of(name, given, target) for name, given in compared.items()}
        if len({shape_times(case["t"].values).size for case in cases.values()}) > 1:
            message = "the grids differ and one is coarse, so roughness cannot be compared"
            warnings.warn(message, WarpframeWarning, stacklevel=2)
        return draw_comparison(plt.figure(), cases, "", list(cases))
    if not isinstance(compared, str | os.PathLike | xr.DataTree):
        raise InputError("expected an archive, or a mapping from names to samplers or ensembles")
    with whole_archive(compared) as archive:
        if (kind := archive.attrs["kind"]) != "simulation":
            raise InputError(f"expected the archive of a simulation; this one's kind is {kind!r}")
        groups = {name: node.to_dataset() for name, node in archive.children.items()}
        targets = shared_targets(groups)
        names = dict.fromkeys(name or each.name for each in targets for name in each.names)
        name = targets[0].name if target is None else choose("target", target, names)
        chosen = next(each for each in targets if name in (each.name, *each.names))
        cases = {title: _case_of(title, case) for title, case in chosen.cases(groups).items()}
        return draw_comparison(
            plt.figure(), cases, name, colour_order([targets[0].cases(groups), cases])
        )


def _case_of(name: str, given: Any, target: Any = None) -> xr.Dataset:
    with located(name):
        if isinstance(given, Sampler):
            paths = given.sample(_PATHS_OF_A_SAMPLER, rng=0)
            return as_case(paths, requested_target(given) if target is None else target)
        if isinstance(given, str):
            raise InputError(f"expected a sampler or its paths, as from make_sampler({given!r})")
        if not isinstance(given, Results):
            return as_case(given, target)
        if target is not None:
            raise InputError("a case of an archive carries its own target; leave it out")
        case = selection.one_case(given, "sample_variance")
        if not (shape_of(case) or "warp" in case):
            raise InputError("the archive holds neither paths nor their covariance; run it again")
        return case if shape_of(case) else as_case(case["warp"], case["target_warp"])
