"""An experiment: checked keys in, one archive out."""

import errno
import json
import logging
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import attrs
import xarray as xr

from warpframe import parameters
from warpframe.archive.provenance import Provenance
from warpframe.archive.reading import ArchiveAccessError, open_archive
from warpframe.archive.writing import write_archive
from warpframe.errors import ArchiveError, Mistakes, RunError, WarpframeWarning, located
from warpframe.experiment.execution.executors import open_executor
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.execution.workspace import (
    Workspace,
    claim_workspace,
    require_file_name,
    require_room,
)
from warpframe.experiment.kinds import KINDS, study_class
from warpframe.experiment.names import storable_text
from warpframe.experiment.study import Plan, digest_of
from warpframe.experiment.toml_files import read_experiment, write_experiment
from warpframe.experiment.versions import identify
from warpframe.files import replacing

_log = logging.getLogger("warpframe")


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
        self._declare(keys, Path())
        self._text = write_experiment(keys)
        self._title = self._heading.title or f"warpframe {self._heading.kind}"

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
            keys, experiment._text = read_experiment(file)
            experiment._declare(keys, file.parent)
        experiment._title = experiment._heading.title or file.stem
        return experiment

    def __repr__(self) -> str:
        return f"<Experiment {self._title!r}, of the kind {self._heading.kind!r}>"

    def plan(self) -> Plan:
        """What `run` would do.

        Returns
        -------
        Plan
            Its `rows`, under its `columns`, list the cases. `size` is that of the uncompressed
            archive in bytes, roughly.

        Examples
        --------
        >>> import warpframe as wf
        >>> plan = wf.Experiment(paths=10**6, samplers={"bk": {"n": [5, 25]}}).plan()
        >>> len(plan.rows), round(plan.size / 1e9, 1)
        (2, 3.2)
        """
        return self._study.plan()

    def run(
        self,
        output: str | os.PathLike[str],
        *,
        workers: int = 1,
        scheduler: Any = None,
        force: bool = False,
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
        progress : bool
            Whether to show progress bars on a terminal.

        Returns
        -------
        DataTree
            The archive, as `open_archive` gives it.

        Examples
        --------
        >>> import warpframe as wf
        >>> wf.Experiment(paths=10, samplers={"bk": {}}).run("study.nc").close()
        >>> wf.Experiment(paths=20, samplers={"bk": {}}).run("study.nc")
        Traceback (most recent call last):
        warpframe.errors.ArchiveError: study.nc holds a different experiment; ...
        """
        path = Path(output).expanduser()
        require_file_name(path)
        executor = open_executor(workers, scheduler, self._study.code_used())
        heading, identity = self._heading, self._study.identity()
        fingerprint = digest_of([heading.kind, heading.title, identity, self._sources])
        # A plugin may have read its files when it was built, or may read them now.
        now = self._study.hidden_inputs()
        inputs = digest_of(now if now == self._inputs else [self._inputs, now])
        if force or not self._is_up_to_date(path, fingerprint, inputs):
            # Workers start first, so that none inherits the lock and keeps it after a kill.
            with executor as started, claim_workspace(path) as workspace:
                # Asked again under the lock, since another run may just have ended.
                if force or not self._is_up_to_date(path, fingerprint, inputs):
                    runner = Runner(started, workspace.folder, progress)
                    self._make(path, fingerprint, inputs, runner, workspace)
        return open_archive(path)

    def _declare(self, keys: Mapping[str, Any], folder: Path) -> None:
        common = parameters.parameters_of(_Heading)
        heading = {k: v for k, v in keys.items() if k.strip().casefold() in common}
        with Mistakes() as mistakes:
            with mistakes.noted():
                self._heading = parameters.build(_Heading, heading, "key")
            given = {k: v for k, v in heading.items() if k.strip().casefold() == "kind"}
            study = study_class(parameters.build(_Heading, given, "key").kind)
            allowed = [*common, *parameters.parameters_of(study)]
            named = parameters.match_names("key", keys, allowed, mistakes)
            self._study = study.from_keys({k: named[k] for k in named if k not in common}, folder)
        self._versions, self._sources = identify(self._study.code_used())
        self._inputs = self._study.hidden_inputs()

    def _is_up_to_date(self, path: Path, fingerprint: str, inputs: str) -> bool:
        if not path.exists():
            return False
        advice = "choose another output, or replace it with --force (force=True in Python)"
        try:
            with open_archive(path) as archive:
                root = dict(archive.attrs)
        except ArchiveAccessError:
            raise
        except ArchiveError as error:
            raise ArchiveError(f"{error}; {advice}") from error
        seed = self._heading.seed
        same_seed = seed is None or str(seed) == root.get("seed")
        same_inputs = root.get("inputs", inputs) == inputs  # 0.1.0 did not record them
        if not (same_seed and same_inputs and root.get("fingerprint") == fingerprint):
            if root.get("experiment") == self._text:
                raise ArchiveError(f"{path} was made from other input or plugin files; {advice}")
            raise ArchiveError(f"{path} holds a different experiment; {advice}")
        if (made_with := json.loads(root["versions"])) != self._versions:
            changed = (f"{k} {v}" for k, v in made_with.items() if self._versions.get(k) != v)
            message = f"{path} was made with {', '.join(changed)}; --force runs it again"
            warnings.warn(message, WarpframeWarning, stacklevel=3)
        _log.info("%s is up to date", path)
        return True

    def _make(
        self, path: Path, fingerprint: str, inputs: str, runner: Runner, workspace: Workspace
    ) -> None:
        try:
            key = digest_of([fingerprint, inputs, self._versions])
            seed = workspace.adopt(key, self._heading.seed)
            require_room(path, self.plan().size)
            groups = self._study.run(runner, seed)
            root = Provenance(
                title=self._title,
                kind=self._heading.kind,
                seed=seed,
                experiment=self._text,
                versions=self._versions,
                fingerprint=fingerprint,
                inputs=inputs,
            )
            with replacing(path, workspace.folder) as draft:
                write_archive(draft, root.attributes(), groups, runner.progress)
        except KeyboardInterrupt:
            _log.info("Interrupted. The same command resumes")
            raise
        except OSError as error:
            reason = "the disk is full" if error.errno == errno.ENOSPC else error
            raise RunError(f"cannot write {path}: {reason}. The same command resumes") from error
        workspace.clear()
