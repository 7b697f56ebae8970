"""The one list of the kinds of study. Each is imported when it is first asked for."""

import pkgutil

from warpframe.errors import choose
from warpframe.experiment.study import Study

KINDS = {
    "simulation": "warpframe.studies.simulation.study:Simulation",
    "estimator": "warpframe.studies.estimator.study:EstimatorStudy",
    "registration": "warpframe.studies.registration.study:RegistrationStudy",
    "trial": "warpframe.studies.trial.study:TrialStudy",
    "shift": "warpframe.climate.shift.study:ShiftStudy",
}


def study_class(kind: str) -> type[Study]:
    """The class that runs, summarises and draws this kind of study."""
    cls: type[Study] = pkgutil.resolve_name(KINDS[choose("kind of study", kind, KINDS)])
    return cls
