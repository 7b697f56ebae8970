"""One run of an experiment: what it makes of the work at its output, and how it does the rest."""

import errno
import functools
import logging
import secrets
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from warpframe.archive.provenance import Provenance
from warpframe.archive.writing import copy_archive, write_archive
from warpframe.errors import ArchiveError, RunError, WarpframeWarning
from warpframe.experiment.changes.digests import (
    contents_digest,
    core_versions,
    digest_of,
    named_paths,
    versions_of,
)
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.changes.older_archives import older_archive_holds
from warpframe.experiment.changes.replays import Replayer
from warpframe.experiment.changes.updating import FORCE_ADVICE, Changes, ExistingArchive, first_few
from warpframe.experiment.execution.earlier_work import EarlierWork
from warpframe.experiment.execution.executors import Executor, open_executor
from warpframe.experiment.execution.jobs import Earlier, Job
from warpframe.experiment.execution.ledger import Ledger, code_id, declared_id, open_stored_jobs
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.execution.workspace import (
    TIMEOUT_ADVICE,
    Workspace,
    claim_workspace,
    require_room,
)
from warpframe.experiment.study import Plan, Study
from warpframe.files import replacing

_NO_REPLAYS = "A dry run replays nothing, so it sees no change in a file that is not declared."
_log = logging.getLogger("warpframe")


class Declaration:
    """An experiment's checked keys, with its files as they were when it was built."""

    def __init__(
        self,
        study: Study,
        text: str,
        folder: Path,
        *,
        kind: str,
        title: str | None,
        seed: int | None,
        default_title: str,
    ) -> None:
        self.study, self.text, self.kind, self.title, self.seed = study, text, kind, title, seed
        self.folder, self.shown_title = folder, title or default_title
        self.versions = versions_of(study.code_used())
        self.files = {path: contents_digest(path) for path in named_paths(study.pieces())}


@attrs.define(slots=False)
class Run:
    """An experiment and the place of its archive, with the code and the files as they are now."""

    declared: Declaration
    output: Path
    force: bool = False
    update: bool = False
    assume_unchanged: bool = False

    def __attrs_post_init__(self) -> None:
        self._study = self.declared.study
        self._identity = self._study.identity()
        self._inputs = Inputs(self.declared.files)
        # No key depends on the seed, nor on what calibration finds.
        self._jobs = self._study.jobs(self._inputs, 0, EarlierWork())
        self._has_own_code = any(self._inputs.own_code(job.key) for job in self._jobs)
        self._refuted: dict[str, str] = {}

    def plan(self) -> Plan:
        """The study's plan, with a remark on the work that is there already."""
        plan = self._study.plan()
        try:
            existing = self._existing()
            if existing and self._is_up_to_date(existing):
                remark = f"{self.output} is up to date."
            else:
                self._refuse_to_overwrite(existing)
                changes = self._changes(existing)
                remark = self._describe_update(existing, changes)
                require_room(self.output, plan.size, changes.share_to_do)
        except ArchiveError as error:
            if self.update:
                raise
            return attrs.evolve(plan, remark=f"The run would be refused, since {error}")
        if remark and self._has_own_code:
            remark += f"\n{_NO_REPLAYS}"
        return attrs.evolve(plan, remark=remark)

    def carry_out(self, workers: int, scheduler: Any, progress: bool) -> None:
        """Bring the archive up to date."""
        required = self._inputs.requirements()
        try:
            with open_executor(
                workers, scheduler, self._inputs.user_code, required.check
            ) as started:
                self._replayer = Replayer(started, self._inputs.own_code)
                existing = self._existing()
                if not self._has_work(existing):
                    return
                with claim_workspace(self.output) as workspace:
                    # Look again under the lock, since another run may just have ended.
                    existing, before = self._existing(), existing
                    if existing != before and not self._has_work(existing):
                        return
                    with self._noting_the_end(workspace):
                        self._make(existing, workspace, started, progress)
                    workspace.clear()
        finally:
            self._inputs.reader.note_changes_by_run()
        _warn_of_changed_files(required.files)

    def replay(self, number: int, group: str | None, case: Mapping[str, Any]) -> dict[str, Any]:
        """The scores of one replicate, computed in this process."""
        existing = self._existing()
        seed = self._seed_to_resume(existing)
        if seed is None and (seed := self._seed_wanted(existing)) is None:
            seed = secrets.randbits(48)
            _log.info("%s does not exist, so the replicate has a new seed", self.output)
        try:
            with self._earlier_work(existing) as earlier:
                return self._study.replay(self._inputs, seed, earlier, number, group, case)
        finally:
            self._inputs.reader.note_changes_by_run()

    def _existing(self) -> ExistingArchive | None:
        return None if self.force else ExistingArchive.at(self.output)

    def _has_work(self, existing: ExistingArchive | None) -> bool:
        self._refuted = {}
        can_keep = existing and not existing.obstacle(self.declared.kind, self.declared.seed)
        if existing and can_keep and self._has_own_code:
            with open_stored_jobs(existing.path) as archived:
                earlier = EarlierWork(archived, ignores_code=self.assume_unchanged)
                self._refuted = self._replayer.refuted(
                    self._replayable_work(earlier, existing.seed)
                )
        if self.assume_unchanged and self._refuted:
            message = f"{self._replay_findings()[0]}. As you ask, the old results are kept"
            warnings.warn(f"{message}; --force runs them again", WarpframeWarning, stacklevel=4)
            self._refuted = {}
        if not (existing and self._is_up_to_date(existing)):
            self._refuse_to_overwrite(existing)
            return True
        if versions := existing.other_versions(self.declared.versions):
            message = f"{self.output} was made with {versions}; --force runs it again"
            warnings.warn(message, WarpframeWarning, stacklevel=4)
        _log.info("%s is up to date", self.output)
        return False

    def _replayable_work(self, earlier: EarlierWork, seed: int) -> list[tuple[Job, Earlier]]:
        jobs = self._study.replayable_jobs(self._inputs, seed, earlier)
        return [(job, best) for job in jobs if (best := earlier.best(job))]

    def _uses(self, pieces: Mapping[str, str], key: str) -> bool:
        return not pieces.keys().isdisjoint(self._inputs.own_code(key))

    def _fingerprint(self, title: str | None) -> str:
        return digest_of([self.declared.kind, title, self._identity])

    @functools.cached_property
    def _keys_digest(self) -> str:
        return digest_of([job.key for job in self._jobs])

    def _is_up_to_date(self, existing: ExistingArchive) -> bool:
        return self._has_same_results(existing, self.declared.title)

    def _has_same_results(self, existing: ExistingArchive, title: str | None) -> bool:
        """Whether the archive is this very experiment's, if that had this title."""
        root = existing.root
        if self._refuted or self.declared.seed not in (None, existing.seed):
            return False
        if "code" not in root:
            return older_archive_holds(root, self.declared.kind, title, self._study)
        return (root["fingerprint"], root["inputs"]) == (
            self._fingerprint(title),
            self._keys_digest,
        )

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
        edits = self._edits(existing)
        if differences := existing.differences(self.declared.text):
            problem = f"holds a different experiment: {'; '.join(first_few(differences + edits))}"
        elif edits := edits or existing.newer_files(self.declared.text, self.declared.folder):
            problem = f"is out of date: {'; '.join(first_few(edits))}"
        else:
            problem = "is out of date: a file, a function or a plugin that it uses has changed"
        problem = f"{self.output} {problem}"
        if obstacle:
            raise ArchiveError(f"{problem}. Nothing can be kept, since {obstacle}; {FORCE_ADVICE}")
        update = self._describe_update(existing, self._changes(existing), with_edits=False)
        advice = f"Update it with --update (update=True in Python), {FORCE_ADVICE}"
        raise ArchiveError(f"{problem}. {advice}.\n{update}")

    def _edits(self, existing: ExistingArchive) -> list[str]:
        """What has changed in the code or the files of the archive's jobs, in words."""
        return existing.edits(self._jobs, self._inputs.code) + self._replay_findings()

    def _replay_findings(self) -> list[str]:
        return [
            f"{piece} gives other results than before, as a replay of {task} shows"
            for piece, task in self._refuted.items()
        ]

    def _seed_wanted(self, existing: ExistingArchive | None) -> int | None:
        return existing.seed if existing else self.declared.seed

    def _seed_to_resume(self, existing: ExistingArchive | None) -> int | None:
        wanted = self._seed_wanted(existing)
        return Workspace.of(self.output).seed_to_resume(wanted, core_versions(), self.force)

    @contextmanager
    def _earlier_work(self, existing: ExistingArchive | None) -> Iterator[EarlierWork]:
        can_resume = self._seed_to_resume(existing) is not None
        folder = Workspace.of(self.output).folder if can_resume else None
        is_refuted = functools.partial(self._uses, self._refuted)
        with open_stored_jobs(existing.path if existing else None) as archived:
            yield EarlierWork(archived, folder, self.assume_unchanged, is_refuted)

    def _changes(self, existing: ExistingArchive | None) -> Changes:
        with self._earlier_work(existing) as earlier:
            return Changes.of(self._jobs, earlier)

    def _describe_update(
        self, existing: ExistingArchive | None, changes: Changes, with_edits: bool = True
    ) -> str:
        if existing is None:
            return f"Resuming {changes}" if changes.kept or changes.extended else ""
        if self._differs_in_title_only(existing):
            return "The update keeps every result, and changes the title."
        edits = first_few(self._edits(existing)) if with_edits else []
        reasons = "".join(f"{edit[0].upper()}{edit[1:]}.\n" for edit in edits)
        return f"{reasons}The update {changes}"

    @contextmanager
    def _noting_the_end(self, workspace: Workspace) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            workspace.note_end(failed=False)
            _log.info("Interrupted. The same command resumes")
            raise
        except OSError as error:
            workspace.note_end(failed=False)
            reason = "the disk is full" if error.errno == errno.ENOSPC else error.strerror or error
            message = f"cannot write {self.output}: {reason}. The same command resumes"
            raise RunError(message) from error
        except Exception:
            workspace.note_end(failed=True)
            raise

    def _make(
        self,
        existing: ExistingArchive | None,
        workspace: Workspace,
        executor: Executor,
        progress: bool,
    ) -> None:
        if workspace.was_killed() and self._study.has_replicates:
            _log.info("An earlier run was killed, or has crashed. %s.", TIMEOUT_ADVICE)
        seed = workspace.adopt(self._seed_wanted(existing), core_versions(), self.force)
        if self._jobs:
            workspace.free_room({declared_id(job.key) for job in self._jobs})
        self._replay_checkpoints(existing, workspace, seed)
        changes = self._changes(existing)
        if remark := self._describe_update(existing, changes):
            _log.info("%s", remark)
        if existing and self._differs_in_title_only(existing):
            with replacing(self.output, workspace.folder) as draft:
                copy_archive(self.output, draft, self._root(seed, existing.ledger, existing))
            return
        require_room(self.output, self._study.plan().size, changes.share_to_do)
        keeps_work = bool(changes.kept or changes.extended)
        with (
            replacing(self.output, workspace.folder) as draft,
            self._earlier_work(existing) as earlier,
        ):
            runner = Runner(executor, earlier, progress)
            groups = self._study.run(runner, seed, self._inputs)
            if self._has_own_code and self._study.has_replicates and not keeps_work:
                self._replayer.check_repeatability(self._replayable_work(earlier, seed))
            root = self._root(seed, runner.ledger(groups), existing if keeps_work else None)
            write_archive(draft, root, groups, progress)

    def _replay_checkpoints(
        self, existing: ExistingArchive | None, workspace: Workspace, seed: int
    ) -> None:
        """Discard the checkpoints of code that no longer gives their results."""
        if self.assume_unchanged or not (self._has_own_code and workspace.has_work()):
            return
        with self._earlier_work(existing) as earlier:
            jobs = self._study.replayable_jobs(self._inputs, seed, earlier)
        checkpoints = EarlierWork(folder=workspace.folder)
        work = [(job, best) for job in jobs if (best := checkpoints.best(job))]
        refuted = self._replayer.refuted(work)
        workspace.discard(functools.partial(self._uses, refuted))
        for piece in refuted:
            _log.info("The unfinished work of %s is done again, since a replay differs", piece)

    def _root(self, seed: int, ledger: Ledger, kept: ExistingArchive | None) -> dict[str, Any]:
        provenance = Provenance(
            title=self.declared.shown_title,
            kind=self.declared.kind,
            seed=seed,
            experiment=self.declared.text,
            versions=self.declared.versions,
            fingerprint=self._fingerprint(self.declared.title),
            inputs=self._keys_digest,
            work=ledger,
            code={code_id(key): self._inputs.code[code_id(key)] for key in ledger},
        )
        assumed = None
        if self.assume_unchanged:
            assumed = self._edits(kept) if kept else []
        return provenance.attributes(kept.root["history"] if kept else "", assumed)


def _warn_of_changed_files(digests_at_start: Mapping[Path, str]) -> None:
    for path, digest in digests_at_start.items():
        # A folder is passed over, since a plugin may write to it.
        if path.is_file() and contents_digest(path) != digest:
            message = (
                f"{path} changed during the run. If a plugin reads it, the results mix the old "
                "contents with the new; --force runs them again"
            )
            warnings.warn(message, WarpframeWarning, stacklevel=4)
