"""Calibration as a stage of a run: the cases that ask for it get their θ and their target."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import attrs
import numpy as np

from warpframe.calibration.driving_target import DrivingTarget, requested_target, target_of
from warpframe.calibration.matching import calibrate
from warpframe.experiment.changes.inputs import Inputs
from warpframe.experiment.declaring.cases import Case
from warpframe.experiment.execution.jobs import Job
from warpframe.experiment.study import stream
from warpframe.parameters import replace
from warpframe.sampling.sampler import Sampler
from warpframe.studies.base.two_paths import TWO_PATHS, two_paths_digest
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

    @classmethod
    def of(cls, case: Case, found: Arrays, grid: Array) -> Self:
        """The case with what its calibration and its two paths have given, if anything."""
        sampler = apply_calibration(case.sampler, found)
        variables = {name: found[name] for name in found if name.endswith("_residual")}
        if case.matching.match_mean or isinstance(target_of(case.sampler), DrivingTarget):
            variables["driving_warp"] = target_of(sampler)(grid)
        return cls(case, sampler, variables, str(found.get(TWO_PATHS, "")) or None)


def calibration_job(case: Case, inputs: Inputs, seed: int) -> Job:
    """The job that calibrates a case which asks for it."""
    key = case.key(inputs, STAGE)
    task = functools.partial(_calibrate, case, seed, bool(inputs.own_code(key)))
    return Job(str(case), [task], key=key, place=case.place)


def apply_calibration(sampler: Sampler, found: Mapping[str, Any]) -> Sampler:
    """The sampler with the ``theta``, and the target (``t``, ``values``), that were found."""
    changes: dict[str, Any] = {}
    if "theta" in found:
        changes["theta"] = float(found["theta"])
    if "t" in found:
        requested = requested_target(sampler)
        changes["target"] = DrivingTarget(t=found["t"], values=found["values"], requested=requested)
    return replace(sampler, **changes) if changes else sampler


def _calibrate(case: Case, seed: int, is_own: bool = False) -> Arrays:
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
    if is_own:
        found[TWO_PATHS] = two_paths_digest(apply_calibration(case.sampler, found))
    return {name: np.asarray(value) for name, value in found.items()}
