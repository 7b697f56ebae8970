"""An experiment against what earlier runs have left: what differs, and what can be kept."""

import functools
import glob
import json
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import attrs

from warpframe.archive.provenance import as_json
from warpframe.archive.reading import ArchiveAccessError, open_archive
from warpframe.errors import ArchiveError, counted
from warpframe.experiment.changes.digests import core_versions, files_in
from warpframe.experiment.changes.inputs import Code
from warpframe.experiment.execution.earlier_work import EarlierWork
from warpframe.experiment.execution.jobs import Job
from warpframe.experiment.execution.ledger import Ledger, code_id, read_ledger

FORCE_ADVICE = "choose another output, or replace it with --force (force=True in Python)"
_MOST_LISTED = 4
_LONGEST_VALUE = 60


@attrs.frozen(slots=False)
class ExistingArchive:
    """The archive that stands at a run's output, with the attributes of its root."""

    path: Path
    root: Mapping[Any, Any]

    @classmethod
    def at(cls, path: Path) -> Self | None:
        """The archive at `path`, or None if nothing is there. Any other file is an error."""
        if not path.exists():
            return None
        try:
            with open_archive(path) as archive:
                return cls(path, dict(archive.attrs))
        except ArchiveAccessError:
            raise
        except ArchiveError as error:
            raise ArchiveError(f"{error}; {FORCE_ADVICE}") from error

    @property
    def seed(self) -> int:
        """The seed that it was made with."""
        return int(self.root["seed"])

    def other_versions(self, versions: Mapping[str, str]) -> str:
        """The software that it was made with in another version than these, in words."""
        made_with = json.loads(self.root["versions"])
        differing = [
            name for name in versions if made_with.get(name, versions[name]) != versions[name]
        ]
        return ", ".join(f"{name} {made_with[name]}" for name in differing)

    @functools.cached_property
    def ledger(self) -> Ledger:
        """Its jobs, by key."""
        return read_ledger(self.root)

    def edits(self, jobs: Sequence[Job], code: Mapping[str, Code]) -> list[str]:
        """How the code of these jobs differs from that of its own jobs with their labels."""
        code_before = json.loads(self.root.get("code", "{}"))
        id_before = {entry["label"]: code_id(key) for key, entry in self.ledger.items()}
        pairs = [(id_before.get(job.label), code_id(job.key)) for job in jobs]
        found: dict[str, str] = {}
        for before, now in dict.fromkeys(pairs):
            if before in code_before:
                for name, words in _edits(code_before[before], code[now]):
                    found.setdefault(name, words)  # once, with the first piece that uses it
        return list(found.values())

    def newer_files(self, text: str, folder: Path) -> list[str]:
        """The files that an experiment's text names, and that were saved after the archive."""
        made = self.path.stat().st_mtime
        return [
            f"`{name}` has changed"
            for pattern in dict.fromkeys(_texts(tomllib.loads(text)))
            for name in glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
            if any(file.stat().st_mtime > made for file in files_in(folder / name))
        ]

    def obstacle(self, kind: str, seed: int | None) -> str | None:
        """Why an experiment of this kind and seed can keep nothing of it, if that is so."""
        if self.root["kind"] != kind:
            return f"it holds a study of the kind {self.root['kind']!r}, not {kind!r}"
        if seed not in (None, self.seed):
            return f"its seed is {self.seed}, not {seed}"
        if versions := self.other_versions(core_versions()):
            return f"it was made with {versions}, and results are the same only within a version"
        return None

    def differences(self, text: str) -> list[str]:
        """The keys of an experiment file whose values are not those that it was made with."""
        before = dict(_flattened(tomllib.loads(self.root["experiment"])))
        now = dict(_flattened(tomllib.loads(text)))
        found = []
        for key in before | now:
            if key not in before:
                found.append(f"{key} is new")
            elif key not in now:
                found.append(f"{key} is gone")
            elif before[key] != now[key]:
                found.append(f"{key} was {_brief(before[key])} and is {_brief(now[key])}")
        return found


@attrs.frozen
class Changes:
    """The labels of the cases that a run keeps, extends, runs and drops."""

    kept: list[str] = attrs.Factory(list)
    extended: list[str] = attrs.Factory(list)
    fresh: list[str] = attrs.Factory(list)
    dropped: list[str] = attrs.Factory(list)
    share_to_do: float = 1.0

    @classmethod
    def of(cls, jobs: Sequence[Job], earlier: EarlierWork) -> Self:
        """What is left to do of the jobs."""
        changes, shares = cls(), []
        for job in jobs:
            done = job.reusable_task_count(best) if (best := earlier.best(job)) else 0
            shares.append(1 - done / len(job.tasks))
            if done == len(job.tasks):
                changes.kept.append(job.label)
            elif done:
                changes.extended.append(job.label)
            else:
                changes.fresh.append(job.label)
        keys, labels = {job.key for job in jobs}, {job.label for job in jobs}
        entries = {key: each.entry for key, each in earlier.archived.items()}
        # Calibration and theory, the stages before the last, serve the cases and are none.
        last_stage = [entry["stage"] for entry in entries.values()][-1:]
        for key, entry in entries.items():
            if entry["stage"] in last_stage and key not in keys and entry["label"] not in labels:
                changes.dropped.append(entry["label"])
        return attrs.evolve(changes, share_to_do=sum(shares) / len(shares) if jobs else 1.0)

    def __str__(self) -> str:
        if not (self.kept or self.extended or self.fresh):
            return "runs the whole study again."
        kept = [counted(len(self.kept), "case")] if self.kept or not self.extended else []
        if self.extended:
            kept.append(f"the finished part of {counted(len(self.extended), 'case')}")
        lines = [f"keeps {' and '.join(kept)}."]
        changed = {"extends": self.extended, "runs": self.fresh, "drops": self.dropped}
        for verb, labels in changed.items():
            if labels:
                lines.append(f"It {verb} {counted(len(labels), 'case')}:")
                lines += [f"  {label}" for label in first_few(labels)]
        return "\n".join(lines)


def first_few(items: Collection[str]) -> list[str]:
    """The first few items, and the number of the others."""
    shown = list(items)[:_MOST_LISTED]
    if len(items) > len(shown):
        shown.append(f"and {len(items) - len(shown):,} more")
    return shown


def _edits(before: Code, now: Code) -> Iterator[tuple[str, str]]:
    for piece in {**before, **now}:
        if piece not in now:
            yield piece, f"{piece} is gone, and its results with it"
        elif piece not in before:
            yield piece, f"{piece} is new"
        elif (old := before[piece]) != (new := now[piece]):
            # A name comes or goes because of an edit elsewhere, which is the one to report.
            changed = [name for name in new if old.get(name, new[name]) != new[name]]
            for name in changed or sorted(old.keys() ^ new.keys()):
                yield name, f"`{name}`, which {piece} uses, has changed"


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str) and value and value.isprintable():
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _brief(value: Any) -> str:
    text = as_json(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
