"""Calibration as a stage of a run: the cases that ask for it get their θ and their target."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from warpframe.calibration.driving_target import DrivingTarget, requested_target, target_of
from warpframe.calibration.matching import calibrate
from warpframe.experiment.changes.work_keys import Inputs
from warpframe.experiment.declaring.sampler_tables import Case
from warpframe.experiment.execution.jobs import Job
from warpframe.experiment.execution.runner import Runner
from warpframe.experiment.study import stream
from warpframe.parameters import replace
from warpframe.sampling.sampler import Sampler
from warpframe.warps.grid import Array, Arrays

STAGE = "calibrating"


@attrs.frozen
class Calibrated:
    """A case with the sampler to draw from, and the variables that its calibration leaves.

    `draws` is a digest of two paths of that sampler, if any of its code is the user's.
    """

    case: Case
    sampler: Sampler
    variables: Arrays = attrs.Factory(dict)
    draws: str | None = None


def calibrate_cases(
    cases: Sequence[Case], grid: Array, runner: Runner, inputs: Inputs, seed: int
) -> list[Calibrated]:
    """Calibrate the cases that ask for it. The others keep their own sampler."""
    jobs = []
    for case in cases:
        if case.matching:
            task = functools.partial(_calibrate, case, seed)
            jobs.append(Job(str(case), [task], key=case.key(inputs, STAGE), place=case.place))
    results = iter(runner.run(STAGE, jobs))
    calibrated = []
    for case in cases:
        found = next(results) if case.matching else {}
        sampler = apply_calibration(case.sampler, found)
        variables = {name: found[name] for name in found if name.endswith("_residual")}
        if case.matching.match_mean or isinstance(target_of(case.sampler), DrivingTarget):
            variables["driving_warp"] = target_of(sampler)(grid)
        draws = inputs.behaviour_of_sampler(sampler).get("paths")
        calibrated.append(Calibrated(case, sampler, variables, draws))
    return calibrated


def apply_calibration(sampler: Sampler, found: Mapping[str, Any]) -> Sampler:
    """The sampler with the ``theta``, and the target (``t``, ``values``), that were found."""
    changes: dict[str, Any] = {}
    if "theta" in found:
        changes["theta"] = float(found["theta"])
    if "t" in found:
        requested = requested_target(sampler)
        changes["target"] = DrivingTarget(t=found["t"], values=found["values"], requested=requested)
    return replace(sampler, **changes) if changes else sampler


def _calibrate(case: Case, seed: int) -> Arrays:
    matched, residuals = calibrate(
        case.sampler,
        mean=case.matching.match_mean,
        variance=case.matching.match_variance,
        rng=stream(seed, ["calibration", case.description()]),
    )
    found: dict[str, Any] = dict(residuals)
    if case.matching.match_variance is not None:
        found["theta"] = getattr(matched, "theta")  # noqa: B009
    driving = target_of(matched)
    if isinstance(driving, DrivingTarget):
        found |= {"t": driving.t, "values": driving.values}
    return {name: np.asarray(value) for name, value in found.items()}
