import os
import resource
import signal

import psutil
import pytest

import warpframe as wf
from warpframe.experiment.execution.checkpoints import Checkpoint


@pytest.fixture
def earlier(study):
    """Another experiment's archive at the output, and a check that it is still whole."""
    wf.Experiment(paths=2, grid=3, samplers={"cdh": {}}).run(study.output).close()
    content = study.output.read_bytes()
    return lambda: study.output.read_bytes() == content


def resume(study, cli, *options):
    """Run the same command again, and give the number of blocks that it drew."""
    study.order(None)
    study.drawers()
    result = cli(*study.arguments(*options))
    assert result.status == 0, result.err
    blocks = len(study.drawers())
    study.assert_as_if_unbroken()
    return blocks


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_the_finished_blocks(study, cli, earlier, workers):
    process = study.start_and_stall("--force", "--workers", workers)
    study.wait_for(lambda: any(Checkpoint(file).done for file in study.leftovers("*.bulk")))
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert earlier()
    assert resume(study, cli, "--force") <= (8 if workers == 1 else 11)


def test_a_killed_run_resumes_and_its_workers_end(study, cli, earlier):
    process = study.start_and_stall("--force", "--workers", 2)
    study.wait_for(lambda: any(Checkpoint(file).done for file in study.leftovers("*.bulk")))
    workers = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    assert earlier()
    study.order(None)
    process.communicate(timeout=60)  # the workers hold its pipes open until they end
    assert len(workers) == 2
    assert resume(study, cli, "--force") < 12


def test_a_kill_while_the_archive_is_written_loses_nothing(study, cli, earlier):
    # The run kills itself just before the rename, the last moment at which the draft exists.
    (study.folder / "sitecustomize.py").write_text(
        "import os, sys\n"
        "sys.addaudithook(lambda event, given: event == 'os.rename' "
        "and str(given[1]).endswith('out.nc') and os.kill(os.getpid(), 9))"
    )
    folders = os.pathsep.join([str(study.folder), os.environ.get("PYTHONPATH", "")])
    process = study.start("--force", env=os.environ | {"PYTHONPATH": folders})
    assert process.wait() == -signal.SIGKILL
    assert earlier()
    assert resume(study, cli, "--force") == 0


@pytest.mark.parametrize(("limit", "left"), [(2_000_000, 7), (12 * 4096 * 88 + 1, 0)])
def test_a_disk_that_takes_no_more_stops_the_run_cleanly(study, cli, earlier, limit, left):
    def cap_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    process = study.start("--force", preexec_fn=cap_files)
    message = process.communicate()[1]
    assert process.returncode == 1
    assert message.startswith("error: cannot write")
    assert earlier()
    assert resume(study, cli, "--force") == left


@pytest.mark.parametrize(
    ("order", "workers", "message"),
    [
        ("raise", 1, "samplers.faulty: ZeroDivisionError: on request (faulty_plugin.py, line"),
        ("raise", 2, "samplers.faulty: ZeroDivisionError: on request"),
        ("die", 2, "a worker process died"),
    ],
)
def test_a_failing_plugin_stops_the_run_cleanly(study, cli, order, workers, message):
    study.order(order)
    process = study.start("--workers", workers)
    assert message in process.communicate()[1]
    assert process.returncode == 1
    assert not study.output.exists()
    saved = [Checkpoint(file).done for file in study.leftovers("*.bulk")]
    # Two workers take their blocks in any order, so fewer than four may have been folded.
    assert sum(saved) == 4 if workers == 1 else sum(saved) <= 4
    assert resume(study, cli) == 12 - sum(saved)


def test_a_drawn_seed_is_kept_by_a_resume(study, cli):
    study.declare(seed="")
    study.order("raise")
    assert cli(*study.arguments()).status == 1
    study.order(None)
    assert "resuming after 4 of 12 blocks" in cli(*study.arguments()).err
    with wf.open_archive(study.output) as archive:
        study.declare(seed=f"seed = {archive.attrs['seed']}")
    study.assert_as_if_unbroken()


@pytest.mark.parametrize("change", [{"sigma": 0.4}, {"seed": "seed = 2"}])
def test_leftovers_of_a_changed_experiment_are_not_mixed_in(study, cli, change):
    study.order("raise")
    assert cli(*study.arguments()).status == 1
    study.declare(**change)
    assert resume(study, cli) == 12


@pytest.mark.parametrize("name", ["*.npz", "*.bulk", "manifest.json"])
def test_damaged_leftovers_are_drawn_again(study, cli, name):
    study.order("raise")
    assert cli(*study.arguments()).status == 1
    assert study.leftovers(name)
    for file in study.leftovers(name):
        os.truncate(file, 20)
    assert resume(study, cli) == 12


def test_a_second_run_at_one_output_is_turned_away(study, cli):
    first = study.start_and_stall()
    second = cli(*study.arguments("--force"))
    assert second.status == 1
    assert "another run is writing" in second.err
    study.order(None)
    assert first.wait() == 0
    study.assert_as_if_unbroken()


def test_leftovers_of_another_version_are_drawn_again(study, cli, monkeypatch):
    study.order("raise")
    assert cli(*study.arguments()).status == 1
    assert study.leftovers("*.npz")
    monkeypatch.setattr("numpy.__version__", "9.9")
    assert resume(study, cli) == 12
