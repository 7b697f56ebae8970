"""One run of an experiment: what it makes of the work at its output, and how it does the rest."""

import errno
import functools
import logging
import warnings
from pathlib import Path
from typing import Any

import attrs

from warpframe.archive.provenance import Provenance
from warpframe.archive.writing import copy_archive, write_archive
from warpframe.errors import ArchiveError, RunError, WarpframeWarning
from warpframe.experiment.changes.digests import contents_digest, core_versions, digest_of, identify
from warpframe.experiment.changes.updating import FORCE_ADVICE, Changes, ExistingArchive, first_few
from warpframe.experiment.changes.work_keys import Inputs
from warpframe.experiment.execution.executors import Executor, open_executor
from warpframe.experiment.execution.jobs import Job
from warpframe.experiment.execution.ledger import Ledger, open_stored_jobs, read_ledger
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.execution.tasks import Requirements
from warpframe.experiment.execution.workspace import (
    TIMEOUT_ADVICE,
    Workspace,
    claim_workspace,
    require_room,
)
from warpframe.experiment.study import Plan, Study
from warpframe.files import replacing

_log = logging.getLogger("warpframe")


class Declaration:
    """An experiment's checked keys, with its code and its files as they were when it was built."""

    def __init__(
        self,
        study: Study,
        text: str,
        *,
        kind: str,
        title: str | None,
        seed: int | None,
        default_title: str,
    ) -> None:
        self.study, self.text, self.kind, self.title, self.seed = study, text, kind, title, seed
        self.shown_title = title or default_title
        self.versions, self.sources = identify(study.code_used())
        self.hidden_inputs = study.hidden_inputs()
        self.files = {path: contents_digest(path) for path in study.paths_used()}


class Run:
    """An experiment and the place of its archive, with the code and the files as they are now."""

    def __init__(self, declared: Declaration, output: Path, force: bool, update: bool) -> None:
        self.declared, self.output, self.force, self.update = declared, output, force, update
        self._study = declared.study
        self._inputs = Inputs(declared.files)
        self._identity = self._study.identity()
        # A plugin may have read its files when it was built, or may read them now.
        before, now = declared.hidden_inputs, self._study.hidden_inputs()
        self._inputs_digest = digest_of(now if now == before else [before, now])

    def plan(self) -> Plan:
        """The study's plan, with a remark on the work that is there already."""
        plan = self._study.plan()
        try:
            existing = self._existing()
            if existing and self._is_up_to_date(existing):
                return attrs.evolve(plan, remark=f"{self.output} is up to date.")
            self._refuse_to_overwrite(existing)
        except ArchiveError as error:
            if self.update:
                raise
            return attrs.evolve(plan, remark=f"The run would be refused, since {error}")
        changes = self._changes(existing)
        require_room(self.output, plan.size, changes.share_to_do)
        return attrs.evolve(plan, remark=self._describe_update(existing, changes))

    def carry_out(self, workers: int, scheduler: Any, progress: bool) -> None:
        """Bring the archive up to date."""
        code = self._study.code_used()
        sources = {cls: cls._source_digest for cls in code if hasattr(cls, "_source_digest")}
        files = {path: contents_digest(path) for path in self.declared.files}
        executor = open_executor(workers, scheduler, Requirements(sources, files))
        existing = self._existing()
        if not self._has_work(existing):
            return
        for marker in Workspace.of(self.output).markers():  # said before anything can crash again
            _log.info("An earlier run stopped in %s. %s.", marker, TIMEOUT_ADVICE)
        _ = self._jobs  # the user's code is tried before any worker or thread is started
        # Workers start first, so that none inherits the lock and keeps it after a kill.
        with executor as started, claim_workspace(self.output) as workspace:
            # Look again under the lock, since another run may just have ended.
            existing = self._existing()
            if not self._has_work(existing):
                return
            try:
                self._make(existing, workspace, started, progress)
            except KeyboardInterrupt:
                _log.info("Interrupted. The same command resumes")
                raise
            except OSError as error:
                reason = "the disk is full" if error.errno == errno.ENOSPC else error
                message = f"cannot write {self.output}: {reason}. The same command resumes"
                raise RunError(message) from error
            except Exception:
                workspace.note_failure()
                raise
            workspace.clear()
        _warn_of_changed_files(files)

    @functools.cached_property
    def _jobs(self) -> list[Job]:
        return list(self._study.jobs(self._inputs))

    def _existing(self) -> ExistingArchive | None:
        return None if self.force else ExistingArchive.at(self.output)

    def _has_work(self, existing: ExistingArchive | None) -> bool:
        if not (existing and self._is_up_to_date(existing)):
            self._refuse_to_overwrite(existing)
            return True
        if versions := existing.other_versions(self.declared.versions):
            message = f"{self.output} was made with {versions}; --force runs it again"
            warnings.warn(message, WarpframeWarning, stacklevel=4)
        _log.info("%s is up to date", self.output)
        return False

    def _fingerprint(self, title: str | None) -> str:
        return digest_of([self.declared.kind, title, self._identity, self.declared.sources])

    def _is_up_to_date(self, existing: ExistingArchive) -> bool:
        return self._has_same_results(existing, self.declared.title)

    def _has_same_results(self, existing: ExistingArchive, title: str | None) -> bool:
        """Whether the archive is this very experiment's, if that had this title."""
        root = existing.root
        same_keys = root.get("fingerprint") == self._fingerprint(title)
        same_seed = self.declared.seed in (None, existing.seed)
        same_inputs = root.get("inputs") in (None, self._inputs_digest)  # 0.1.0 recorded none
        if not (same_keys and same_seed and same_inputs):
            return False
        if existing.other_versions(core_versions()):  # the keys of its jobs cannot be compared
            return True
        if existing.other_versions(self.declared.versions) and not self.update:
            return True  # with a warning. An update redoes the cases of an upgraded plugin.
        return existing.holds(self._jobs)

    def _differs_in_title_only(self, existing: ExistingArchive) -> bool:
        titles = (None, existing.root["title"])
        return any(self._has_same_results(existing, title) for title in titles)

    def _refuse_to_overwrite(self, existing: ExistingArchive | None) -> None:
        """Refuse to replace an archive, unless an update is asked for and can keep something."""
        if existing is None:
            return
        obstacle = existing.obstacle(self.declared.kind, self.declared.seed)
        if self.update and obstacle:
            raise ArchiveError(f"{self.output} cannot be updated: {obstacle}; {FORCE_ADVICE}")
        if self.update:
            return
        if differences := existing.differences(self.declared.text):
            listed = "; ".join(first_few(differences))
            problem = f"{self.output} holds a different experiment: {listed}"
        else:
            problem = f"{self.output} was made from other input or plugin files, or by other code"
        if obstacle:
            raise ArchiveError(f"{problem}. Nothing can be kept, since {obstacle}; {FORCE_ADVICE}")
        update = self._describe_update(existing, self._changes(existing))
        advice = f"Update it with --update (update=True in Python), {FORCE_ADVICE}"
        raise ArchiveError(f"{problem}. {advice}.\n{update}")

    def _seed_wanted(self, existing: ExistingArchive | None) -> int | None:
        return existing.seed if existing else self.declared.seed

    def _changes(self, existing: ExistingArchive | None) -> Changes:
        workspace = Workspace.of(self.output)
        seed = workspace.seed_to_resume(self._seed_wanted(existing), core_versions(), self.force)
        with open_stored_jobs(existing.path if existing else None) as stored:
            return Changes.of(self._jobs, stored, None if seed is None else workspace.folder)

    def _describe_update(self, existing: ExistingArchive | None, changes: Changes) -> str:
        if existing and self._differs_in_title_only(existing):
            return "The update keeps every result, and changes the title."
        if existing:
            return f"The update {changes}"
        return f"Resuming {changes}" if changes.kept or changes.extended else ""

    def _make(
        self,
        existing: ExistingArchive | None,
        workspace: Workspace,
        executor: Executor,
        progress: bool,
    ) -> None:
        seed = workspace.adopt(self._seed_wanted(existing), core_versions(), self.force)
        if self._jobs:
            workspace.free_room({job.key for job in self._jobs})
        changes = self._changes(existing)
        if remark := self._describe_update(existing, changes):
            _log.info("%s", remark)
        if existing and self._differs_in_title_only(existing):
            with replacing(self.output, workspace.folder) as draft:
                copy_archive(self.output, draft, self._root(seed, read_ledger(existing.root)))
            return
        require_room(self.output, self._study.plan().size, changes.share_to_do)
        with (
            replacing(self.output, workspace.folder) as draft,
            open_stored_jobs(existing.path if existing else None) as stored,
        ):
            runner = Runner(executor, workspace.folder, progress, stored)
            groups = self._study.run(runner, seed, self._inputs)
            write_archive(draft, self._root(seed, runner.ledger(groups)), groups, progress)

    def _root(self, seed: int, ledger: Ledger) -> dict[str, Any]:
        provenance = Provenance(
            title=self.declared.shown_title,
            kind=self.declared.kind,
            seed=seed,
            experiment=self.declared.text,
            versions=self.declared.versions,
            fingerprint=self._fingerprint(self.declared.title),
            inputs=self._inputs_digest,
            work=ledger,
        )
        return provenance.attributes()


def _warn_of_changed_files(digests_at_start: dict[Path, str]) -> None:
    for path, digest in digests_at_start.items():
        # A folder is passed over, since a plugin may write to it.
        if path.is_file() and contents_digest(path) != digest:
            message = (
                f"{path} changed during the run. If a plugin reads it, the results mix the old "
                "contents with the new; --force runs them again"
            )
            warnings.warn(message, WarpframeWarning, stacklevel=4)
