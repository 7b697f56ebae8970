"""Every worker runs the code and the values that the runner has, on any system."""

import contextlib
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import warpframe as wf
from warpframe.experiment.execution import executors

pytestmark = [pytest.mark.xdist_group("cluster"), pytest.mark.fresh_workers]

SCRIPT = """
import functools
import numpy as np, warpframe as wf
import config

print("the script runs")
config.SD = 100
np.seterr(divide="raise")

class Named(wf.Sampler):
    name = "named"
    def draw(self, size, grid, rng):
        return np.tile(grid**2, (size, 1))

@functools.cache
def factorial(n):
    return n * factorial(n - 1) if n else 1

def trial(sampler, grid, rng):
    from config import spread
    name = "".join(["na", "med"])
    return {
        "sd": config.SD, "spread": spread(), "factorial": factorial(3), "u": rng.random(),
        "middle": wf.make_sampler(name).draw(1, grid, rng)[0, 1],
        "raises": np.geterr()["divide"] == "raise",
    }

wf.register(Named)
keys = {"grid": 3, "replicates": 4, "samplers": {"bk": {}}, "timeout": 60}
study = wf.Experiment(kind="trial", trial=trial, **keys)
study.run("a.nc", workers=2)
"""
PLUGIN = """
import concurrent.futures, warpframe as wf
import settings_of_pooled as settings

def double(x):
    return 2 * x

class Pooled(wf.Trial):
    name = "pooled"
    def run(self, sampler, grid, rng):
        with concurrent.futures.ProcessPoolExecutor(1) as pool:
            return {"level": pool.submit(double, settings.LEVEL).result()}

@wf.hookimpl
def warpframe_trials():
    return [Pooled]
"""


def study(trial, **keys):
    common = {"seed": 1, "grid": 3, "replicates": 1, "samplers": {"dirichlet": {}}}
    return wf.Experiment(kind="trial", trial=trial, **common, **keys)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_script_needs_no_guard_and_its_settings_reach_the_workers():
    Path("config.py").write_text("SD = 1\ndef spread():\n    return 2 * SD")
    Path("script.py").write_text(SCRIPT)
    assert subprocess.check_output([sys.executable, "script.py"]).count(b"the script runs") == 1
    expected = {"sd": 100, "spread": 200, "factorial": 6, "middle": 0.25, "raises": 1}
    assert wf.read_summary("a.nc").iloc[0][list(expected)].to_dict() == expected


@pytest.mark.parametrize("where", ["here", "workers", "dask"])
def test_a_plugin_may_import_its_neighbours_and_use_a_process_pool(where, request):
    Path("code").mkdir()
    Path("code/settings_of_pooled.py").write_text("LEVEL = 1")
    Path("code/pooled.py").write_text(PLUGIN)
    wf.register("code/pooled.py")
    options = {"workers": 2} if where == "workers" else {}
    if where == "dask":
        options = {"scheduler": request.getfixturevalue("client")}
    for level in (1, 5) if where == "dask" else (5,):  # a cluster stays up between two runs
        sys.modules["settings_of_pooled"].LEVEL = level
        with study("pooled").run("a.nc", force=True, **options) as archive:
            assert archive["dirichlet"]["level"].item() == 2 * level


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_work_that_cannot_be_pickled_is_inherited():
    lock = threading.Lock()

    def trial(sampler, grid, rng):
        with lock:
            return {"pid": os.getpid()}

    with study(trial, timeout=60).run("a.nc") as archive:
        assert archive["dirichlet"]["pid"].item() != os.getpid()
        assert not archive["dirichlet"]["failed"].any()


def test_without_a_fork_a_worker_imports_such_work_and_is_checked(monkeypatch, tmp_path):
    Path("locked.py").write_text(
        "import threading\nLOCK, SD = threading.Lock(), 1\n"
        "def trial(sampler, grid, rng):\n    with LOCK:\n        return {'sd': SD}"
    )
    monkeypatch.syspath_prepend(tmp_path)
    pickled = executors._pickled
    monkeypatch.setattr(executors, "_pickled", lambda code, can_fork: pickled(code, can_fork=False))
    locked = __import__("locked")
    with study(locked.trial).run("a.nc", workers=2) as archive:
        assert archive["dirichlet"]["sd"].item() == 1
    locked.SD = 100
    with pytest.raises(wf.RunError, match="a worker has another `SD` than the runner"):
        study(locked.trial).run("b.nc", workers=2)


def test_a_timeout_counts_neither_the_start_nor_the_threads_of_the_runner():
    from concurrent.futures import ThreadPoolExecutor

    Path("threaded.py").write_text(
        "import concurrent.futures, functools, time, warpframe as wf\n"
        "time.sleep(1.2)\n"
        "pool = functools.cache(lambda: concurrent.futures.ThreadPoolExecutor(1))\n"
        "class Threaded(wf.Trial):\n"
        "    name = 'threaded'\n"
        "    def run(self, sampler, grid, rng):\n"
        "        return {'u': pool().submit(rng.random).result()}\n"
        "@wf.hookimpl\ndef warpframe_trials():\n    return [Threaded]"
    )
    wf.register("threaded.py")
    study("threaded").run("here.nc").close()  # a fork would now inherit a pool with no thread
    assert isinstance(sys.modules["threaded"].pool(), ThreadPoolExecutor)
    with study("threaded", timeout=1).run("a.nc") as archive:
        assert not archive["dirichlet"]["failed"].any()


def test_imports_put_the_timeout_off_only_while_they_succeed(monkeypatch, tmp_path):
    for number in range(4):
        Path(f"slow_{number}.py").write_text("import time\ntime.sleep(0.4)")
    monkeypatch.syspath_prepend(tmp_path)

    def imports(sampler, grid, rng):
        return {"count": len([__import__(f"slow_{number}") for number in range(4)])}

    def hangs(sampler, grid, rng):
        while True:
            with contextlib.suppress(ImportError):
                __import__("no such module")

    with study(imports, timeout=1).run("a.nc") as archive:
        assert archive["dirichlet"]["count"].item() == 4
    with pytest.raises(wf.RunError, match=r"timed out after 0\.2 s"):
        study(hangs, timeout=0.2).run("b.nc")


def test_an_archive_is_written_read_and_replaced_under_any_name():
    output = Path("José θ", "résumé.nc")
    archive = None
    for thetas in ([1], [1, 2]):  # the first result is still open when the second is written
        experiment = wf.Experiment(seed=1, paths=2, grid=3, samplers={"cdf": {"theta": thetas}})
        archive = experiment.run(output, update=True)
    assert archive["cdf"]["warp"].sel(theta=2).shape == (1, 2, 3)
    assert wf.read_warps(output, case={"theta": 1}).shape == (2, 3)
    assert list(output.parent.iterdir()) == [output]


@pytest.mark.skipif(sys.platform != "win32", reason="other systems can replace an open file")
def test_a_file_that_another_program_holds_is_named_and_nothing_is_lost():
    wf.Experiment(seed=1, paths=2, grid=3, samplers={"cdf": {}}).run("a.nc").close()
    grown = wf.Experiment(seed=1, paths=2, grid=3, samplers={"cdf": {}, "bk": {}})
    with Path("a.nc").open("rb"), pytest.raises(wf.RunError, match="another program holds"):
        grown.run("a.nc", update=True)
    assert "keeps 2 cases" in grown.plan("a.nc", update=True).remark
