"""Repeating a user's code: each replicate gives a row of scores, or is recorded as failed."""

import functools
import os
import time
import traceback
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, ClassVar

import attrs
import numpy as np
from numpy.typing import NDArray

import warpframe
from warpframe.errors import PluginError, is_debugger_quit
from warpframe.experiment.execution.checkpoints import Checkpoint
from warpframe.experiment.execution.jobs import BULK, Earlier, Job
from warpframe.experiment.execution.ledger import StoredJob
from warpframe.experiment.execution.tasks import KILLED, OVERRAN, Batch, Task, overran
from warpframe.experiment.execution.workspace import TIMEOUT_ADVICE
from warpframe.studies.base.row_files import read_block, serialized
from warpframe.studies.base.score_columns import coordinates_of, split_column, stored_column
from warpframe.warps.blocks import block_rows
from warpframe.warps.grid import Array, Arrays

Rows = NDArray[np.void]
"""A structured array with a row for each replicate: the fields of `STATUS`, and the scores."""

MESSAGE_BYTES, _TRACEBACK_CHARACTERS = 200, 4000
STATUS = np.dtype([("seconds", "f8"), ("failed", "i1"), ("message", f"S{MESSAGE_BYTES}")])
NO_TRUTH = -1
"""What a truth value, which is stored as 0 or 1, holds in a failed replicate."""

_BATCH_SECONDS, _LARGEST_BATCH, _FIRST_ALONE = 0.25, 1024, 8


class Setting(ABC):
    """One combination of a sampler's case with the levels of a study, to be repeated.

    Scores are doubles, curves of doubles, or truth values as `numpy.int8`. One named ``seconds``
    replaces the time of the whole replicate.
    """

    examples: ClassVar[tuple[str, ...]] = ()
    """The scores that are kept of the first replicate alone."""

    def prepare(self) -> None:  # noqa: B027
        """Get a process ready for replicates. An error here stops the run."""

    @abstractmethod
    def run(self, number: int) -> Any:
        """Do one replicate. An exception makes it a failed one."""

    def scores(self, returned: Any) -> Arrays:
        """The scores in what `run` has returned. An error here stops the run."""
        return dict(returned)

    def scores_of_failure(self, number: int) -> Arrays:
        """What can still be said of a replicate that failed."""
        return {}


@attrs.frozen
class ReplicateResult:
    """What came of one replicate. It has failed if there is a `message`."""

    scores: Arrays
    seconds: float = np.nan
    message: str = ""
    traceback: str = ""


@attrs.define
class ScoreTypes:
    """The names, types and shapes of the scores, which must be the same throughout a study."""

    types: dict[str, np.dtype[Any]] | None = None

    def note(self, types: dict[str, np.dtype[Any]]) -> None:
        """Take the first types that come, and refuse any others."""
        if self.types is None:
            coordinates_of(types)
            self.types = types
        elif types != self.types:
            coordinates_of([*self.types, *types])  # a changed coordinate has an error of its own
            raise PluginError(
                "every replicate must give the same scores, but one gave "
                f"{_describe_scores(self.types)}, and another gave {_describe_scores(types)}. "
                "A score that may not apply must be a number throughout, with NaN where it does not"
            )

    def note_rows(self, rows: Rows) -> None:
        """Note the scores of these rows, unless they all failed and so show nothing."""
        if not rows["failed"].all():
            names = [name for name in rows.dtype.names or () if name not in (STATUS.names or ())]
            self.note({name: rows.dtype[name] for name in names})


@attrs.define(eq=False, kw_only=True)
class ReplicateJob(Job):
    """The replicates of one setting. Its `tasks` only number them; they go out in batches.

    Each replicate has its own random stream, so the key leaves out their number, and earlier work
    counts as far as it goes. The checkpoint's bulk is a series of `Rows` in NumPy's format.
    """

    setting: Setting
    timeout: float | None
    score_types: ScoreTypes
    check_room: Callable[[], None] = lambda: None
    _source: Earlier = attrs.field(init=False)
    _seconds_each: float = attrs.field(init=False, default=np.inf)

    def reusable_task_count(self, earlier: Earlier) -> int:
        if not earlier.done or not all(map(self._fits_timeout, self._rows_of(earlier))):
            return 0
        return min(earlier.done, len(self.tasks))

    def resume(self, earlier: Earlier, checkpoint: Checkpoint) -> None:
        done = self.reusable_task_count(earlier)
        self._source = earlier if done == len(self.tasks) else checkpoint
        if not done:
            checkpoint.discard()
        elif earlier is self._source:
            checkpoint.start_from(earlier.state, done)
        else:  # new replicates are appended to a checkpoint, so the archive's go there first
            checkpoint.discard()
            for rows in self._rows_of(earlier):
                checkpoint.advance(earlier.state, serialized(rows), len(rows))
        if done:
            has_failed = False
            for rows in self.rows():
                self.score_types.note_rows(rows)
                has_failed |= bool(rows["failed"].any())
            if not has_failed:  # the first failure lay beyond the replicates that are now wanted
                checkpoint.state = checkpoint.state | {"traceback": np.asarray("")}

    def next_task(self, start: int) -> tuple[Task, int]:
        # The first replicates go alone, to learn how long one takes.
        in_time = int(_BATCH_SECONDS / self._seconds_each) if start >= _FIRST_ALONE else 1
        count = max(1, min(in_time, start, _LARGEST_BATCH, len(self.tasks) - start))
        steps = range(start, start + count)
        return self._batch(steps, functools.partial(_as_result, self.setting, steps)), count

    def absorb(self, checkpoint: Checkpoint, result: Arrays, count: int) -> None:
        result = dict(result)
        rows = result.pop(BULK)
        self.score_types.note_rows(rows)
        if self.score_types.types:
            self.check_room()
        self._seconds_each = max(float(result.pop("elapsed")) / count, 1e-6)
        if checkpoint.done and checkpoint.state["traceback"].item():
            del result["traceback"]
        checkpoint.advance(checkpoint.state | result, serialized(rows), count)

    def name_of_task(self, number: int) -> str:
        return f"{self.label}, replicate {number}"

    def advice_after_loss(self) -> str:
        return f". {TIMEOUT_ADVICE}"

    def replayable(self, earlier: Earlier) -> tuple[list[int], Array]:
        raised, seconds, start = [], [], 0
        for rows in self._rows_of(earlier, only="seconds"):
            messages = rows["message"]
            # A replicate that hung or crashed is not tried again, as it would cost as much again.
            is_lost = [np.char.startswith(messages, how.encode()) for how in (OVERRAN, KILLED)]
            has_raised = (messages != b"") & ~np.any(is_lost, axis=0)
            raised += [start + int(row) for row in np.flatnonzero(has_raised)[:1]]
            seconds.append(np.where(messages == b"", rows["seconds"], np.nan))
            start += len(rows)
        return raised[:1], np.concatenate(seconds)

    def replay(self, number: int) -> Task:
        def collect(outcomes: list[ReplicateResult], seconds: float) -> Arrays:
            if outcomes[0].message.startswith((OVERRAN, KILLED)):
                return {}
            _take_examples(examples, outcomes[0])
            return _compared(_as_rows(outcomes)[0])

        examples = self.setting.examples
        return self._batch(range(number, number + 1), collect)

    def earlier_result(self, earlier: Earlier, number: int) -> Arrays:
        for rows in self._rows_of(earlier):
            if number < len(rows):
                break
            number -= len(rows)
        return _compared(rows[number])

    def rows(self, only: str | None = None) -> Iterator[Rows]:
        """The replicates that are wanted and done, in blocks, which may have `only` one score."""
        return self._rows_of(self._source, only)

    def _rows_of(self, earlier: Earlier, only: str | None = None) -> Iterator[Rows]:
        wanted = min(earlier.done, len(self.tasks))
        if isinstance(earlier, StoredJob):
            yield from _stored_rows(earlier, wanted, only)
            return
        with earlier.bulk_file.open("rb") as file:
            while wanted:
                rows = read_block(file)[:wanted]
                wanted -= len(rows)
                yield rows

    def _fits_timeout(self, rows: Rows) -> bool:
        """Whether these replicates would have ended as they did, under today's timeout."""
        timed_out = np.char.startswith(rows["message"], OVERRAN.encode())
        at_other_limit = rows["message"] != overran(self.timeout).encode()
        too_slow = rows["seconds"] > (self.timeout or np.inf)
        return not ((timed_out & at_other_limit) | too_slow).any()

    def _batch(self, steps: range, collect: Callable[[list[Any], float], Arrays]) -> Batch:
        return Batch(
            steps=steps,
            prepare=self.setting.prepare,
            step=functools.partial(_attempt, self.setting),
            after_loss=functools.partial(_lost, self.setting),
            collect=collect,
            timeout=self.timeout,
        )


def _as_result(
    setting: Setting, steps: range, outcomes: list[ReplicateResult], seconds: float
) -> Arrays:
    tracebacks = [
        f"Replicate {number}: {outcome.traceback}"
        for number, outcome in zip(steps, outcomes, strict=True)
        if outcome.message
    ]
    result = {"elapsed": np.asarray(seconds), "traceback": np.asarray([*tracebacks, ""][0])}
    result |= _take_examples(setting.examples, outcomes[0])
    return result | {BULK: _as_rows(outcomes)}


def _take_examples(names: Iterable[str], outcome: ReplicateResult) -> Arrays:
    return {name: outcome.scores.pop(name) for name in names if name in outcome.scores}


def _compared(row: np.void) -> Arrays:
    """What a replay must repeat: the scores of a replicate, or that it failed."""
    names = [name for name in row.dtype.names or () if name not in (STATUS.names or ())]
    compared = ["failed"] if row["failed"] else names
    coordinates = {dim: np.array(labels) for dim, labels in coordinates_of(compared).items()}
    return {split_column(name)[0]: np.asarray(row[name]) for name in compared} | coordinates


def _lost(setting: Setting, number: int, reason: str) -> ReplicateResult:
    return ReplicateResult(setting.scores_of_failure(number), message=reason, traceback=reason)


def _attempt(setting: Setting, number: int) -> ReplicateResult:
    start = time.perf_counter()
    try:
        returned = setting.run(number)
    except (Exception, SystemExit) as error:
        if is_debugger_quit(error):
            raise
        message, trace = _message(error), _traceback(error)
    else:
        seconds = time.perf_counter() - start
        scores = setting.scores(returned)
        return ReplicateResult(scores, float(scores.pop("seconds", seconds)))
    return ReplicateResult(setting.scores_of_failure(number), message=message, traceback=trace)


def _as_rows(outcomes: list[ReplicateResult]) -> Rows:
    types = ScoreTypes()
    for outcome in outcomes:
        if outcome.scores:
            types.note({k: np.dtype((v.dtype, v.shape)) for k, v in outcome.scores.items()})
    rows = np.empty(len(outcomes), [*STATUS.descr, *(types.types or {}).items()])
    rows["seconds"] = [outcome.seconds for outcome in outcomes]
    rows["failed"] = [bool(outcome.message) for outcome in outcomes]
    rows["message"] = [outcome.message.encode() for outcome in outcomes]
    for name, dtype in (types.types or {}).items():
        missing = missing_score(dtype)
        rows[name] = [outcome.scores.get(name, missing) for outcome in outcomes]
    return rows


def missing_score(dtype: np.dtype[Any]) -> NDArray[Any]:
    """What a failed replicate holds in place of a score of this type."""
    return np.full(dtype.shape, NO_TRUTH if dtype.base == np.int8 else np.nan, dtype.base)


def _stored_rows(stored: StoredJob, count: int, only: str | None = None) -> Iterator[Rows]:
    variables = stored.group.variables.items()
    names = [k for k, v in variables if "replicate" in v.dimensions and k != "replicate"]
    if only is not None:
        names = [name for name in names if name in (only, "message")]
    column_of = {name: stored_column(stored.group[name]) for name in names}
    for block in block_rows(count, _LARGEST_BATCH):
        columns = {column_of[name]: stored.read(name, block) for name in names}
        columns["message"] = np.char.encode(columns["message"]).astype(STATUS["message"])
        dtype = [(name, values.dtype, values.shape[1:]) for name, values in columns.items()]
        rows = np.empty(block.stop - block.start, dtype)
        for name, values in columns.items():
            rows[name] = values
        yield rows


def _describe_scores(types: Mapping[str, np.dtype[Any]]) -> str:
    def described(column: str, dtype: np.dtype[Any]) -> str:
        name, coordinate = split_column(column)
        kind = "a curve" if dtype.shape else "a truth value" if dtype == np.int8 else "a number"
        return f"{name} ({' over '.join([kind, *coordinate])})"

    return ", ".join(described(column, dtype) for column, dtype in types.items())


def _message(error: BaseException) -> str:
    text = str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
    line = " ".join(_printable(text).split()) or type(error).__name__
    return line.encode()[:MESSAGE_BYTES].decode(errors="ignore")


def _traceback(error: BaseException) -> str:
    """The traceback from the first frame that is not warpframe's, so the same on any executor."""
    own_folder = str(Path(warpframe.__file__).parent) + os.sep
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(own_folder):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
    if len(text) > _TRACEBACK_CHARACTERS:
        half = _TRACEBACK_CHARACTERS // 2
        text = f"{text[:half]}\n[…]\n{text[-half:]}"
    return _printable(text)


def _printable(text: Iterable[str]) -> str:
    """Text with a space for each character that could steer a terminal, or that UTF-8 lacks."""
    unsafe = ("Cc", "Cf", "Cs")
    return "".join(" " if c != "\n" and unicodedata.category(c) in unsafe else c for c in text)
