"""No cache, digest or worker may change a result, or pass an old one for new."""

import dataclasses
import importlib
import pickle
import subprocess
import sys
import textwrap
import threading
from pathlib import Path

import attrs
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import warpframe as wf
from warpframe.experiment.execution import executors
from warpframe.global_state import on_one_thread

OTHER_INPUT = "is out of date: `|different experiment"


@attrs.frozen(kw_only=True)
class Table(wf.Target):
    name = "table"
    values: np.ndarray = attrs.field(eq=False)

    def evaluate(self, t):
        return np.interp(t, [0, 0.5, 1], self.values)


def test_equal_targets_do_not_share_an_inverse():
    for middle in (0.5, 0.125):
        target = Table(values=np.array([0, middle, 1]))
        assert target.quick_inverse(middle) == pytest.approx(0.5)
        assert pickle.loads(pickle.dumps(target)).quick_inverse(middle) == pytest.approx(0.5)


def test_equal_targets_do_not_share_a_check():
    wf.make_target(Table(values=np.array([0, 0.5, 1])))
    with pytest.raises(wf.InputError, match="not a warp"):
        wf.make_target(Table(values=np.array([0, 1.5, 1])))


class Cubic(wf.Target):
    name = "cubic"
    power = 1

    def evaluate(self, t):
        return t**self.power


@dataclasses.dataclass(frozen=True)
class AsDataclass(Cubic):
    power: int = 1


@dataclasses.dataclass(frozen=True, slots=True)
class AsSlottedDataclass(Cubic):
    power: int = 1


class WithInit(Cubic):
    def __init__(self, power):
        object.__setattr__(self, "power", power)


class WithSlots(WithInit):
    __slots__ = ("power",)


@attrs.frozen
class Derived(Cubic):
    degree: int

    def __attrs_post_init__(self):
        object.__setattr__(self, "power", self.degree)


@pytest.mark.parametrize("cls", [AsDataclass, AsSlottedDataclass, WithInit, WithSlots, Derived])
def test_a_target_reaches_workers_whole_and_is_told_from_another(cls, tmp_path):
    def run(power):
        samplers = {"dirichlet": {"theta": np.inf}}
        study = wf.Experiment(seed=1, paths=2, grid=3, targets={"t": cls(power)}, samplers=samplers)
        return study.run(tmp_path / "a.nc", workers=2)

    with run(3) as archive:
        assert archive["dirichlet"]["sample_mean"].sel(t=0.5) == 0.125
    with pytest.raises(wf.ArchiveError, match=OTHER_INPUT):
        run(2)


@attrs.frozen(kw_only=True)
class Fixed(wf.Sampler):
    name = "fixed"
    theta: float = 1.0
    power = 1

    def draw(self, size, grid, rng):
        return np.tile(grid**self.power, (size, 1))


class FixedWithInit(Fixed):
    def __init__(self, power=1, **parameters):
        super().__init__(**parameters)
        object.__setattr__(self, "power", power)


def test_a_sampler_reaches_workers_whole_and_is_not_copied_in_part(tmp_path):
    study = wf.Experiment(paths=2, grid=3, samplers={"s": FixedWithInit(3)})
    with study.run(tmp_path / "a.nc", workers=2) as archive:
        assert archive["s"]["sample_mean"].sel(t=0.5) == 0.125
    with pytest.raises(wf.PluginError, match="without losing power"):
        wf.match_variance(FixedWithInit(3), 0.01)


@attrs.frozen(kw_only=True)
class FromFiles(Fixed):
    """Its file decides too rare a path to show in a small trial."""

    file: Path | None = None
    files: tuple[Path, ...] = ()


@attrs.frozen(kw_only=True)
class TargetFromFile(Cubic):
    file: Path


@pytest.mark.parametrize(
    "table",
    [
        {"algorithm": FromFiles, "file": "in/a.txt"},
        {"algorithm": FromFiles, "file": "in"},
        {"algorithm": FromFiles, "files": ["in/a.txt"]},
        {"algorithm": "dirichlet", "target": TargetFromFile(file=Path("in/a.txt"))},
    ],
)
def test_an_edited_file_of_a_plugin_is_noticed(table, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("1", "in/a.txt")
    keys = {"seed": 1, "paths": 2, "grid": 3, "samplers": {"s": table}}
    before = wf.Experiment(**keys)
    before.run("a.nc").close()
    wf.Experiment(**keys).run("a.nc").close()
    write("2", "in/a.txt")
    for experiment in (before, wf.Experiment(**keys)):
        with pytest.raises(wf.ArchiveError, match=OTHER_INPUT):
            experiment.run("a.nc")


PLUGIN = """
import numpy as np, warpframe as wf
POWER = {power}
class Edited(wf.Sampler):
    name = "edited"
    def draw(self, size, grid, rng):
        return np.tile(grid**POWER, (size, 1))
@wf.hookimpl
def warpframe_samplers():
    return [Edited]
"""


@pytest.fixture
def module(write, tmp_path, monkeypatch):
    """A plugin that was imported, and then edited."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write(PLUGIN.format(power=1), "edited_plugin.py")
    loaded = importlib.import_module("edited_plugin")
    write(PLUGIN.format(power=2), "edited_plugin.py")
    wf.register(loaded)
    yield loaded
    del sys.modules["edited_plugin"]


def edited(**keys):
    return wf.Experiment(seed=1, paths=2, grid=3, samplers={"edited": {}}, **keys)


def test_old_code_is_not_stamped_as_new(module, tmp_path):
    with edited().run(tmp_path / "a.nc") as archive:
        assert archive["edited"]["sample_mean"].sel(t=0.5) == 0.5
    importlib.reload(module)
    with pytest.raises(wf.ArchiveError, match=OTHER_INPUT):
        edited().run(tmp_path / "a.nc")
    with edited().run(tmp_path / "a.nc", force=True) as archive:
        assert archive["edited"]["sample_mean"].sel(t=0.5) == 0.25


def test_a_worker_runs_the_code_that_was_imported_and_not_the_newer_file(module, tmp_path):
    with edited().run(tmp_path / "a.nc", workers=2) as archive:
        assert archive["edited"]["sample_mean"].sel(t=0.5) == 0.5


@pytest.mark.fresh_workers
def test_a_worker_limits_a_library_that_the_task_imports(monkeypatch):
    def task():
        import scipy.linalg  # noqa: F401
        import sklearn.cluster  # noqa: F401
        import threadpoolctl

        return {"threads": np.array([p["num_threads"] for p in threadpoolctl.threadpool_info()])}

    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with executors.open_executor(2, None) as executor:
        result = executor.submit(task)()
    assert result["threads"].size >= 2
    assert set(result["threads"]) == {1}


def test_overlapping_tasks_keep_the_limit_and_then_give_it_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def first():
        started.set()
        joined.wait()

    def second():
        joined.set()
        thread.join()
        return threads()

    on_one_thread(dict)
    started, joined = threading.Event(), threading.Event()
    with threadpool_limits(2):
        thread = threading.Thread(target=on_one_thread, args=[first])
        thread.start()
        started.wait()
        assert on_one_thread(second) == {1}
        assert threads() == {2}


def test_a_closed_archive_does_not_read_the_one_that_replaced_it(tmp_path):
    def run(seed):
        study = wf.Experiment(seed=seed, paths=2, grid=5, samplers={"bk": {}})
        return study.run(tmp_path / "a.nc", force=True)

    (first := run(1)).close()
    run(2).close()
    with pytest.raises(wf.ArchiveError, match="replaced since it was opened"):
        first["bk"]["warp"].load()
    (second := wf.open_archive(tmp_path / "a.nc")).close()
    assert second["bk"]["warp"].sel(t=1).values.tolist() == [[1, 1]]  # the same file reopens


def test_a_locked_archive_is_not_called_damaged(cli):
    command = "sample", "bk", "--paths", 2, "--seed", 1, "-o", "a.nc"
    cli(*command)
    code = textwrap.dedent("""
        import netCDF4
        with netCDF4.Dataset("a.nc", "a"):
            input("open\\n")
    """)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as other:
        other.stdout.readline()
        errors = [cli("show", "a.nc").err, cli(*command).err]
        other.communicate(b"\n")
    for error in errors:
        assert "another program has locked it" in error
        assert "--force" not in error
