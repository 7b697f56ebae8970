"""A replicate that crashes or hangs is one failed replicate, on any executor."""

import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

import attrs
import numpy as np
import psutil
import pytest

import warpframe as wf

pytestmark = pytest.mark.xdist_group("cluster")

IS_WINDOWS = sys.platform == "win32"
SLEEPER = [sys.executable, "-S", "-c", "import time; time.sleep(600)"]
PLUGIN = """
import os, attrs, warpframe as wf

class Aborts(wf.Trial):
    name = "aborts"

    def run(self, sampler, grid, rng):
        if rng.random() < 0.2:
            os.abort()
        return {"one": 1}

@wf.hookimpl
def warpframe_trials():
    return [Aborts]
"""


@pytest.fixture(params=["one worker", "two workers", "dask"])
def executor(request):
    if request.param == "dask":
        return {"scheduler": request.getfixturevalue("client")}
    return {"workers": 1 if request.param == "one worker" else 2}


def study(replicates, **keys):
    kind = "trial" if "trial" in keys else "registration"
    common = {"seed": 1, "grid": 5, "samplers": {"dirichlet": {}}}
    return wf.Experiment(kind=kind, replicates=replicates, **common, **keys)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_hang_and_a_crash_are_failures_and_leave_no_process(tmp_path, executor):
    def fate(sampler, grid, rng):
        return {"draw": rng.random()}

    with study(12, trial=fate).run(tmp_path / "fates.nc") as archive:
        draws = archive["dirichlet"]["draw"].values[0].tolist()
    hangs, killed, exits = draws[1], draws[9], draws[10]
    log = tmp_path / "pids"

    def trial(sampler, grid, rng):
        draw = rng.random()
        pids = [os.getpid()]
        if draw in (hangs, killed):
            for is_apart in (False, sys.platform == "linux"):
                pids.append(subprocess.Popen(SLEEPER, start_new_session=is_apart).pid)
        with log.open("a") as file:
            print(*pids, file=file)
        if draw == hangs:
            time.sleep(600)
        if draw == killed:
            os.kill(os.getpid(), 9)
        if draw == exits:
            os._exit(3)
        return {"draw": draw}

    with study(12, trial=trial, timeout=3).run(tmp_path / "a.nc", **executor) as archive:
        group = archive["dirichlet"].isel(target=0).load()
    assert {at: text for at, text in enumerate(group["message"].values) if text} == {
        1: "timed out after 3 s",
        9: f"killed its process ({'exit status 9' if IS_WINDOWS else 'Killed'})",
        10: "killed its process (exit status 3)",
    }
    assert group["draw"].dropna("replicate").values.tolist() == [draws[0], *draws[2:9], draws[11]]
    assert [pid for pid in map(int, log.read_text().split()) if is_running(pid)] == []


def test_a_registration_method_that_crashes_has_failed(tmp_path):
    methods = {"none": {}, "crash": lambda curves, grid: os._exit(1)}
    with study(2, methods=methods, timeout=30).run(tmp_path / "a.nc") as archive:
        failed = archive["dirichlet"]["failed"]
        assert failed.sel(registration="crash").all()
        assert not failed.sel(registration="none").any()


@pytest.mark.parametrize("timeout", [None, 60])
def test_a_method_may_start_a_pool(tmp_path, executor, timeout):
    def pooled(curves, grid):
        with multiprocessing.get_context("spawn" if IS_WINDOWS else "fork").Pool(1) as pool:
            return pool.map(abs, [grid] * len(curves))

    experiment = study(2, curves=2, methods={"pooled": pooled}, timeout=timeout)
    with experiment.run(tmp_path / "a.nc", **executor) as archive:
        assert archive["dirichlet"]["message"].values.ravel().tolist() == ["", ""]


def test_without_a_timeout_the_user_is_told_which_replicate_died(cli):
    Path("aborts.py").write_text(PLUGIN)
    keys = (
        'kind = "trial"\nseed = 1\nreplicates = 30\ngrid = 5\nsamplers.bk = {}\ntrial = "aborts"\n'
    )
    Path("s.toml").write_text(keys)
    arguments = ["run", "s.toml", "--plugin", "aborts.py", "--no-report"]

    command = [sys.executable, "-m", "warpframe", *arguments]
    assert subprocess.run(command, capture_output=True, check=False).returncode not in (0, 1, 2)
    second = cli(*arguments, "--workers", "2")
    Path("s.toml").write_text(f"timeout = 60\n{keys}")
    assert cli(*arguments).status == 0
    with wf.open_archive("results/s.nc") as archive:
        first = archive["bk"]["failed"].values.argmax()
    how = "exit status 3221226505" if IS_WINDOWS else "Aborted"
    assert "An earlier run was killed, or has crashed. With the key `timeout`" in second.err
    assert (
        f"samplers.bk (target=identity), trial, replicate {first}: a worker process died; the task "
        f"killed its process ({how}). With the key `timeout`"
    ) in second.err


def test_a_timeout_leaves_a_traceback_as_it_is(tmp_path):
    tracebacks = []
    for timeout in (None, 60):
        experiment = study(1, methods={"broken": lambda curves, grid: 1 / 0}, timeout=timeout)
        with experiment.run(tmp_path / f"{timeout}.nc") as archive:
            tracebacks.append(archive["dirichlet"]["traceback"].item())
    assert tracebacks[0] == tracebacks[1]
    assert tracebacks[0].endswith("ZeroDivisionError: division by zero")


def test_a_timeout_may_be_as_long_as_one_likes(tmp_path):
    with study(1, trial=lambda *_: {"one": 1}, timeout=1e9).run(tmp_path / "a.nc") as archive:
        assert not archive["dirichlet"]["failed"].any()


@pytest.mark.fresh_workers
def test_workers_do_not_repeat_the_numbers_of_numpys_global_stream(tmp_path):
    def trial(sampler, grid, rng):
        time.sleep(0.01)
        return {"draw": np.random.random()}  # noqa: NPY002

    with study(10, trial=trial).run(tmp_path / "a.nc", workers=2) as archive:
        assert np.unique(archive["dirichlet"]["draw"]).size == 10


def test_a_plugin_may_write_to_a_folder_that_it_names(tmp_path, executor):
    @attrs.frozen(kw_only=True)
    class Logs(wf.Trial):
        name = "logs"
        folder: Path

        def run(self, sampler, grid, rng):
            return {"size": (self.folder / f"{rng.random()}.log").write_text("done")}

    (folder := tmp_path / "logs").mkdir()
    with study(10, trial=Logs(folder=folder)).run(tmp_path / "a.nc", **executor) as archive:
        assert (archive["dirichlet"]["size"] == 4).all()


def test_two_spellings_of_one_method_share_their_work(tmp_path):
    experiment = study(2, curves=2, methods={"dtw": {"penalty": [1, 1.0]}})
    with experiment.run(tmp_path / "a.nc") as archive:
        first, second = archive["dirichlet"]["warp_error"].squeeze().values
    assert first.tolist() == second.tolist()
