import pytest
from matplotlib.figure import Figure

import warpframe as wf

TARGETS = {"flat": {"family": "identity"}, "early": {"family": "exponential", "rate": 5}}


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture
def run(tmp_path):
    """Run a small experiment, and give its archive."""
    opened = []

    def run(**keys):
        experiment = wf.Experiment(**{"seed": 1, "paths": 8, "grid": 11} | keys)
        opened.append(experiment.run(tmp_path / f"{len(opened)}.nc"))
        return opened[-1]

    yield run
    for archive in opened:
        archive.close()


@pytest.fixture(scope="session")
def swept(tmp_path_factory):
    samplers = {"bk": {"n": [4, 16, 64], "theta": 1}, "mzw": {"m": [2, 4]}}
    experiment = wf.Experiment(seed=1, paths=60, grid=21, targets=TARGETS, samplers=samplers)
    with experiment.run(tmp_path_factory.mktemp("report") / "swept.nc") as archive:
        yield archive
