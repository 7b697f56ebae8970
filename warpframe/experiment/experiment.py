"""An experiment: checked keys in, one archive out."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import attrs
import xarray as xr

from warpframe import parameters
from warpframe.archive.reading import open_archive
from warpframe.errors import InputError, Mistakes, located
from warpframe.experiment.declaring.names import storable_text
from warpframe.experiment.declaring.toml_files import read_experiment, write_experiment
from warpframe.experiment.execution.workspace import require_file_name
from warpframe.experiment.kinds import KINDS, study_class
from warpframe.experiment.run import Declaration, Run
from warpframe.experiment.study import Plan, Study
from warpframe.parameters.misplaced import under_top_keys


@attrs.frozen(kw_only=True)
class _Heading:
    """The keys that every kind of study has."""

    kind: str = parameters.choice("simulation", KINDS)
    title: str | None = parameters.checked(storable_text, "text", None)
    seed: int | None = parameters.checked(
        lambda seed: parameters.whole_number("seed", seed), "a whole number", None
    )


class Experiment:
    """A study, checked in full and ready to run.

    Parameters
    ----------
    **keys
        The keys of an experiment file. Here a target may be anything that `make_target` takes, a
        sampler table may be a `Sampler`, and its ``algorithm`` a subclass of that.

    Examples
    --------
    >>> import warpframe as wf
    >>> experiment = wf.Experiment(
    ...     seed=1,
    ...     paths=100,
    ...     grid=21,
    ...     targets={"square": lambda t: t**2},
    ...     samplers={"bk": {"n": [5, 25], "theta": 1}, "mine": wf.make_sampler("cdh", n=3)},
    ... )
    >>> with experiment.run("study.nc") as archive:
    ...     print(dict(archive["bk"]["warp"].sizes))
    {'target': 1, 'n': 2, 'path': 100, 't': 21}
    """

    def __init__(self, **keys: Any) -> None:
        heading, study = _declare(keys, Path())
        text = write_experiment(keys)
        self._declared = Declaration(
            study, text, Path(), **attrs.asdict(heading), default_title=f"warpframe {heading.kind}"
        )

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read and check an experiment file.

        Parameters
        ----------
        path : path-like
            A TOML file. Paths within it are relative to it.

        Examples
        --------
        >>> import pathlib, warpframe as wf
        >>> _ = pathlib.Path("study.toml").write_text("samplers.cdf = {thetta = 10}")
        >>> wf.Experiment.from_file("study.toml")
        Traceback (most recent call last):
        warpframe.errors.InputError: study.toml: samplers.cdf: unknown key 'thetta'; did you mean
        'theta'? Choose from: target, n, theta, p, algorithm, match_mean, match_variance, landmarks
        """
        experiment, file = cls.__new__(cls), Path(path).expanduser()
        with located(file):
            keys, text = read_experiment(file)
            heading, study = _declare(keys, file.parent)
            experiment._declared = Declaration(
                study, text, file.parent, **attrs.asdict(heading), default_title=file.stem
            )
        return experiment

    def __repr__(self) -> str:
        return f"<Experiment {self._declared.shown_title!r}, of the kind {self._declared.kind!r}>"

    def plan(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        force: bool = False,
        update: bool = False,
        assume_unchanged: bool = False,
    ) -> Plan:
        """Say what `run` would do, without doing it.

        Parameters
        ----------
        output : path-like, optional
            Where the archive would go. A disk without room for it is an error.
        force, update, assume_unchanged : bool
            As for `run`.

        Returns
        -------
        Plan
            Its `rows`, under its `columns`, list the cases. `size` is that of the uncompressed
            archive in bytes, roughly. `remark` says what would be kept of the work at `output`.

        Examples
        --------
        >>> import warpframe as wf
        >>> plan = wf.Experiment(paths=10**6, samplers={"bk": {"n": [5, 25]}}).plan()
        >>> len(plan.rows), round(plan.size / 1e9, 1)
        (2, 3.2)
        """
        if output is None:
            return self._declared.study.plan()
        return self._at(output, force, update, assume_unchanged).plan()

    def run(
        self,
        output: str | os.PathLike[str],
        *,
        workers: int = 1,
        scheduler: Any = None,
        force: bool = False,
        update: bool = False,
        assume_unchanged: bool = False,
        progress: bool = True,
    ) -> xr.DataTree:
        """Run the study into an archive, unless that is up to date. A broken run resumes.

        Parameters
        ----------
        output : path-like
            Where the archive goes. It appears only when it is whole.
        workers : int
            The number of local processes. The results do not depend on it.
        scheduler : str or distributed.Client, optional
            A Dask cluster to use instead.
        force : bool
            Run in any case, and replace what is at `output`.
        update : bool
            If `output` is the archive of an earlier form of the experiment, keep every result
            that still applies and do only the rest. The new archive equals that of a fresh run.
        assume_unchanged : bool
            An update that takes your word that no edit of code has changed a result. The archive's
            history records this.
        progress : bool
            Whether to show progress bars on a terminal.

        Returns
        -------
        DataTree
            The archive, as `open_archive` gives it.

        Examples
        --------
        >>> import warpframe as wf
        >>> wf.Experiment(paths=10, samplers={"bk": {"n": [5]}}).run("study.nc").close()
        >>> grown = wf.Experiment(paths=10, samplers={"bk": {"n": [5, 25]}})
        >>> grown.run("study.nc")
        Traceback (most recent call last):
        warpframe.errors.ArchiveError: study.nc holds a different experiment: ...
        >>> with grown.run("study.nc", update=True) as archive:
        ...     print(archive["bk"]["n"].values)
        [ 5 25]
        """
        run = self._at(output, force, update, assume_unchanged)
        run.carry_out(workers, scheduler, progress)
        return open_archive(run.output)

    def replay(
        self,
        output: str | os.PathLike[str],
        replicate: int,
        *,
        group: str | None = None,
        case: Mapping[str, Any] | None = None,
    ) -> dict[str, Any]:
        """Compute one replicate of a trial or a registration study in this process.

        It has the sampler and the random stream that it had in the run, and the code as that is
        now. Its output is shown and its exception is raised as it is, so a debugger works.

        Parameters
        ----------
        output : path-like
            The archive of the run, which gives the seed and what calibration found. The run need
            not have finished.
        replicate : int
            Its number, from 0.
        group : str, optional
            The name of the sampler table, if there are several.
        case : mapping, optional
            A label for each swept dimension, as in ``{"theta": 30, "registration": "dtw"}``.

        Returns
        -------
        dict
            Its scores, by name.

        Examples
        --------
        >>> import warpframe as wf
        >>> experiment = wf.Experiment(
        ...     kind="registration", replicates=3, samplers={"bk": {}}, methods={"none": {}}
        ... )
        >>> with experiment.run("study.nc") as archive:
        ...     stored = archive["bk"]["warp_error"].sel(replicate=2).item()
        >>> experiment.replay("study.nc", 2)["warp_error"] == stored
        True
        """
        # A breakpoint is an edit too, and must not hide what calibration has found.
        run = self._at(output, force=False, update=True, assume_unchanged=True)
        return run.replay(parameters.whole_number("replicate", replicate), group, case or {})

    def _at(
        self, output: str | os.PathLike[str], force: bool, update: bool, assume_unchanged: bool
    ) -> Run:
        update = update or assume_unchanged
        if force and update:
            raise InputError("force discards all earlier work and update keeps it; choose one")
        path = Path(output).expanduser()
        require_file_name(path)
        return Run(self._declared, path, force, update, assume_unchanged)


def _declare(keys: Mapping[str, Any], folder: Path) -> tuple[_Heading, Study]:
    """Check the keys, and name all their mistakes at once."""
    common = parameters.parameters_of(_Heading)
    heading_keys = {key: keys[key] for key in keys if key.strip().casefold() in common}
    kind_key = {key: keys[key] for key in keys if key.strip().casefold() == "kind"}
    with Mistakes() as mistakes:
        with mistakes.noted():
            heading = parameters.build(_Heading, heading_keys, "key")
        cls = study_class(parameters.build(_Heading, kind_key, "key").kind)
        allowed = [*common, *parameters.parameters_of(cls)]
        named = parameters.match_names("key", keys, allowed, mistakes)
        unknown_keys = {key.strip().casefold() for key in keys} - named.keys()
        if unknown_keys and not kind_key and (kinds := _kinds_with(unknown_keys)):
            choices = " or ".join(f'kind = "{kind}"' for kind in kinds)
            mistakes.add(f"no kind is given, so this is a simulation; did you mean {choices}?")
        with under_top_keys(allowed):
            study = cls.from_keys({key: named[key] for key in named if key not in common}, folder)
    return heading, study


def _kinds_with(keys: set[str]) -> list[str]:
    """The kinds of study that have all these keys."""
    return [kind for kind in KINDS if keys <= parameters.parameters_of(study_class(kind)).keys()]
