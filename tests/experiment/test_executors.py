import functools
import os

import numpy as np
import pytest
import xarray as xr

import warpframe as wf
from tests.archives import without_times
from warpframe.experiment.changes import requirements
from warpframe.experiment.execution.earlier_work import EarlierWork
from warpframe.experiment.execution.executors import Executor
from warpframe.experiment.execution.jobs import Job
from warpframe.experiment.execution.runner import Runner

STUDIES = {
    "simulation": lambda: wf.Experiment(
        seed=1,
        paths=13_000,
        grid=21,
        targets={"square": lambda t: t**2},
        samplers={"cdf": {"n": [5, 1000]}, "mzw": {"m": 60}, "bk": {"match_variance": 0.01}},
    ),
    "long and unstored": lambda: wf.Experiment(
        seed=1, paths=1_100_000, store_paths=False, grid=3, samplers={"dirichlet": {}}
    ),
    "estimator": lambda: wf.Experiment(
        kind="estimator", seed=1, grid=21, replicates=300, samplers={"bk": {"theta": [1, 10]}}
    ),
    "registration": lambda: wf.Experiment(
        kind="registration",
        seed=1,
        curves=5,
        replicates=5,
        grid=21,
        noise=[0, 0.1],
        samplers={"spline": {}},
        methods={
            "dtw": {"penalty": [0, 0.1]},
            "guess": lambda curves, grid, rng: grid ** rng.uniform(0.5, 2, (len(curves), 1)),
            "broken": lambda curves, grid: 1 / 0,
        },
    ),
    "trial": lambda: wf.Experiment(
        kind="trial",
        seed=1,
        replicates=40,
        grid=21,
        samplers={"cdf": {"theta": [1, 10]}},
        trial=lambda sampler, grid, rng: {
            "inverse": 1 / int(rng.integers(5)),
            "curve": sampler.sample(1, grid, rng=rng)[0],
        },
    ),
    "shift": lambda: wf.Experiment(
        kind="shift",
        seed=1,
        reference="1980-1999",
        periods=["2000-2009", "2010-2019"],
        synthetic={"years": "1980-2019", "readings_per_day": 2, "shifts": {"2010-2019": 1.5}},
    ),
}

pytestmark = pytest.mark.xdist_group("cluster")


@pytest.mark.parametrize("kind", STUDIES)
def test_every_executor_gives_the_same_bits(tmp_path, client, kind):
    experiment = STUDIES[kind]()
    with experiment.run(tmp_path / "serial.nc") as serial:
        for i, options in enumerate([{"workers": 2}, {"workers": 3}, {"scheduler": client}]):
            with experiment.run(tmp_path / f"{i}.nc", **options) as other:
                xr.testing.assert_equal(*map(without_times, (serial, other)))
    assert client.status == "running"


def test_a_cluster_runs_a_plugin_file_and_outlives_a_killed_worker(study, cli, client):
    study.order("die once")
    result = cli(*study.arguments("--scheduler", client.scheduler.address))
    assert result.status == 0, result.err
    drawers = study.drawers()
    assert len(drawers) > 12
    assert len(set(drawers)) == 3  # one for each of Dask's workers, and one for the dead one
    assert os.getpid() not in drawers
    study.assert_as_if_unbroken()


@pytest.mark.parametrize("name", ["Python", "numpy", "scipy"])
def test_a_worker_with_other_software_is_refused(tmp_path, client, monkeypatch, name):
    ours = requirements.software_versions([]) | {name: "9.9"}
    monkeypatch.setattr(requirements, "software_versions", lambda libraries: ours)
    with pytest.raises(wf.RunError, match=rf"a worker has {name} \d.*, but the runner has 9\.9"):
        STUDIES["estimator"]().run(tmp_path / "out.nc", scheduler=client)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers must be a whole number, 1 or more"),
        ({"workers": 10**6}, "at most 1,024"),
        ({"workers": 2, "scheduler": "x"}, "not both"),
        ({"scheduler": "nonsense://127.0.0.1"}, "not the address of a scheduler"),
    ],
)
def test_bad_options_are_refused(tmp_path, options, message):
    with pytest.raises(wf.InputError, match=message):
        STUDIES["estimator"]().run(tmp_path / "out.nc", **options)


def test_results_are_folded_in_order_with_few_in_flight(tmp_path):
    flying, most = set(), []

    def submit(task):
        flying.add(task)
        most.append(len(flying))
        return lambda: flying.remove(task) or task()

    def append(state, result):
        return {"seen": np.append(state["seen"], result["seen"])}

    tasks = [functools.partial(dict, seen=np.array([i])) for i in range(40)]
    jobs = [Job("first", tasks[:25], append, key="a"), Job("second", tasks[25:], append, key="b")]
    results = Runner(Executor(submit, lambda: 3), EarlierWork(folder=tmp_path)).run("stage", jobs)
    assert [*results[0]["seen"], *results[1]["seen"]] == list(range(40))
    assert max(most) == 3
