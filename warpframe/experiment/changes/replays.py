"""Doing a few tasks of the user's code again, to see the changes that no reading of it can see."""

import itertools
import logging
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from warpframe.experiment.execution.executors import Executor
from warpframe.experiment.execution.jobs import Earlier, Job
from warpframe.experiment.execution.runner import results_in_order
from warpframe.warps.grid import Array, Arrays

_MOST_REPLICATES, _LEAST_SECONDS, _SHARE_OF_TIME = 50, 2.0, 0.02
_TOLERANCE = 1e-9  # the last bits differ between machines
_log = logging.getLogger("warpframe")


@attrs.frozen(eq=False)
class _Replay:
    job: Job
    earlier: Earlier
    number: int


@attrs.frozen
class Replayer:
    """Replays on `executor`. `own_code` gives the pieces of a key's code that are the user's."""

    executor: Executor
    own_code: Callable[[str], list[str]]
    _noticed: set[str] = attrs.field(init=False, factory=set)

    def refuted(self, work: Sequence[tuple[Job, Earlier]]) -> dict[str, str]:
        """The pieces of code that now give other results, each with a task that shows it."""
        chosen = self._choose([each for each in work if self.own_code(each[0].key)])
        first = self._perform(chosen)
        differing = [
            _differences(each.job.earlier_result(each.earlier, each.number), result)
            for each, result in zip(chosen, first, strict=True)
        ]
        if not any(differing):
            return {}
        # All are done again, since one truth value that is random may well repeat by chance.
        erratic: dict[str, set[str]] = {}
        for each, one, other in zip(chosen, first, self._perform(chosen), strict=True):
            erratic.setdefault(self._blamed(each.job), set()).update(_differences(one, other))
        refuted: dict[str, str] = {}
        for each, names in zip(chosen, differing, strict=True):
            piece = self._blamed(each.job)
            self._notice(each.job, erratic[piece])
            if names - erratic[piece] and refuted.keys().isdisjoint(self.own_code(each.job.key)):
                refuted[piece] = each.job.name_of_task(each.number)
        return refuted

    def check_repeatability(self, work: Sequence[tuple[Job, Earlier]]) -> None:
        """Replay one replicate that has just been done, and say so if it does not repeat."""
        for job, earlier in work:
            if self.own_code(job.key) and (finished := _finished(job.replayable(earlier)[1])).size:
                replay = _Replay(job, earlier, int(finished[0]))
                [result] = self._perform([replay])
                self._notice(job, _differences(job.earlier_result(earlier, replay.number), result))
                return

    def _choose(self, work: Sequence[tuple[Job, Earlier]]) -> list[_Replay]:
        """What to replay. It follows from the earlier work alone, and not from today's speed."""
        rng, chosen, offers, total = np.random.default_rng(0), [], [], 0.0
        for job, earlier in work:
            always, seconds = job.replayable(earlier)
            chosen += [_Replay(job, earlier, number) for number in always]
            total += float(np.nansum(seconds))
            numbers = rng.permutation(_finished(seconds))[:_MOST_REPLICATES].tolist()
            offers.append([(_Replay(job, earlier, number), seconds[number]) for number in numbers])
        budget, count, pieces = max(_LEAST_SECONDS, _SHARE_OF_TIME * total), 0, set()
        for replay, cost in _in_turns([offers[at] for at in rng.permutation(len(offers))]):
            piece = self._blamed(replay.job)
            if piece not in pieces or (cost <= budget and count < _MOST_REPLICATES):
                chosen.append(replay)
                pieces.add(piece)
                budget, count = budget - cost, count + 1
        return chosen

    def _perform(self, replays: Sequence[_Replay]) -> list[Arrays]:
        tasks = [(each.job, each.job.replay(each.number)) for each in replays]
        return list(results_in_order(self.executor, tasks))

    def _blamed(self, job: Job) -> str:
        """The last of a job's own pieces. Its sampler comes first, and has replays of its own."""
        return self.own_code(job.key)[-1]

    def _notice(self, job: Job, names: set[str]) -> None:
        if names and self._blamed(job) not in self._noticed:
            self._noticed.add(self._blamed(job))
            _log.info(
                "%s gives other values of %s each time with the same `rng`. Random numbers from "
                "any other source cannot be repeated, and workers may draw the same ones",
                job.label,
                ", ".join(sorted(names)),
            )


def _finished(seconds: Array) -> NDArray[np.intp]:
    return np.flatnonzero(~np.isnan(seconds))


def _in_turns(offers: list[list[tuple[_Replay, float]]]) -> Iterator[tuple[_Replay, float]]:
    """The first of each list, then the second of each, and so on."""
    return filter(None, itertools.chain.from_iterable(itertools.zip_longest(*offers)))


def _differences(one: Arrays, other: Arrays) -> set[str]:
    """The names under which two results differ. An empty result was lost, and shows nothing."""

    def agree(name: str) -> bool:
        if name not in one or name not in other or one[name].shape != other[name].shape:
            return False
        if one[name].dtype.kind != "f" or other[name].dtype.kind != "f":
            return bool(np.array_equal(one[name], other[name]))
        return np.allclose(one[name], other[name], _TOLERANCE, atol=0, equal_nan=True)

    return {name for name in one | other if not agree(name)} if one and other else set()
