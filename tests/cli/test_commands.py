import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import warpframe as wf

STUDY = """\
title = "[bold]Study[/bold]"
seed = 7
paths = 50
grid = 11
[samplers.bk]
n = [5, 25]
[samplers.mzw]
m = 3
"""
PLUGIN = '''\
import attrs, warpframe as wf

@attrs.frozen(kw_only=True)
class Power(wf.Sampler):
    """Warps t**a."""
    name = "power"
    sigma: float = attrs.field(default=0.3, validator=attrs.validators.gt(0))

    def draw(self, size, grid, rng):
        return grid ** rng.lognormal(0, self.sigma, (size, 1))

@wf.hookimpl
def warpframe_samplers():
    return [Power]
'''


@pytest.fixture(autouse=True)
def _files(cli):
    Path("study.toml").write_text(STUDY)
    Path("power.py").write_text(PLUGIN)


def test_run_writes_an_archive_a_table_and_a_report_once(cli):
    first = cli("run", "study.toml")
    assert first.status == 0
    assert first.out.startswith("[bold]Study[/bold] (seed 7)")
    with wf.open_archive("results/study.nc") as archive:
        risk = archive["bk"]["l2_risk"].sel(n=25).item()
    assert f"{risk:.4g}" in next(line for line in first.out.splitlines() if "n=25" in line)
    times = {file.name: file.stat().st_mtime_ns for file in Path("results").iterdir()}
    assert times.keys() == {"study.nc", "study.html"}
    second = cli("run", "study.toml")
    assert (second.status, second.out) == (0, first.out)
    assert "up to date" in second.err
    assert times == {file.name: file.stat().st_mtime_ns for file in Path("results").iterdir()}


def test_the_report_follows_its_archive_and_spares_a_strangers_page(cli):
    Path("a.html").write_text("precious")
    assert "a.html exists" in cli("run", "study.toml", "-o", "a.nc").err
    assert Path("a.html").read_text() == "precious"
    Path("other.toml").write_text("title = 'Other'\npaths = 2\n[samplers.cdh]")
    cli("run", "study.toml", "-o", "older.nc", "--no-report")
    cli("run", "other.toml", "-o", "a.nc", "--force")
    Path("older.nc").replace("a.nc")
    assert "up to date" in cli("run", "study.toml", "-o", "a.nc").err
    assert "<title>[bold]Study" in Path("a.html").read_text()


def test_an_edited_plugin_file_replaces_its_earlier_self():
    wf.register("power.py")
    Path("power.py").write_text(PLUGIN.replace("default=0.3", "default=0.4"))
    wf.register("power.py")
    assert wf.make_sampler("power").sigma == 0.4


def test_a_dry_run_lists_the_cases_and_writes_nothing(cli):
    result = cli("run", "study.toml", "--dry-run")
    assert "n=5 theta=10" in result.out
    assert "3 cases; results/study.nc would take about" in result.out
    assert not Path("results").exists()


def test_show_gives_the_summary_json_or_the_experiment(cli):
    table = cli("run", "study.toml", "--no-report", "-o", "a.nc").out
    assert cli("show", "a.nc").out.startswith(table)
    assert cli("show", "a.nc", "--experiment").out == STUDY
    shown = json.loads(cli("show", "a.nc", "--json").out)
    assert shown["seed"] == "7"
    assert shown["cases"][1]["parameters"] == {"n": 25, "theta": 10}
    with wf.open_archive("a.nc") as archive:
        assert shown["cases"][1]["diagnostics"]["max_bias"] == archive["bk"]["max_bias"][0, 1]


def test_sample_gives_the_same_paths_as_an_archive_or_a_csv(cli):
    command = ["sample", "CDF", "n=1e2", "theta=.5", "--target", "beta:a=5,b=2", "--seed", 3]
    for output in ("a.nc", "new/a.csv"):
        assert cli(*command, "--paths", 4, "--grid", 7, "-o", output).status == 0
    with wf.open_archive("a.nc") as archive:
        paths = archive["cdf"]["warp"].sel(target="beta:a=5,b=2").load()
    assert (paths["n"], paths["theta"]) == (100, 0.5)
    np.testing.assert_array_equal(np.loadtxt("new/a.csv", delimiter=",", skiprows=1)[:, 1:], paths)
    np.testing.assert_array_equal(wf.read_warps("new/a.csv")["t"], paths["t"])
    assert [file.name for file in Path("new").iterdir()] == ["a.csv"]


def test_sample_takes_a_target_from_a_file_or_from_lists(cli):
    Path("target.csv").write_text("0,0\n0.5,0.2\n1,1\n")
    for target in ("tabulated:file=target.csv", "tabulated:t=[0,0.5,1],values=[0,0.2,1]"):
        cli("sample", "dirichlet", "theta=inf", "--target", target, "--grid", 3, "-o", "a.nc")
        with wf.open_archive("a.nc") as archive:
            np.testing.assert_allclose(archive["dirichlet"]["warp"][0, 0], [0, 0.2, 1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run absent.toml", "absent.toml: no such file"),
        ("run study.toml -o study.toml --force", "is the experiment file itself"),
        ("run study.toml -o page.html", "name it page.nc"),
        ("run study.toml -o .", "is a folder"),
        ("run study.toml -o power.py/a.nc", "cannot write power.py/a.nc"),
        ("run study.toml --plugin absent.py", "absent.py: no such file"),
        ("run study.toml --wrkers 2", "--workers"),
        ("sample cfd -o a.nc", "did you mean 'cdf'?"),
        ("sample cdf thetta=1 -o a.nc", "did you mean 'theta'?"),
        ("sample cdf 25 -o a.nc", "name=value"),
        ("sample cdf n=1 n=2 -o a.nc", "given twice"),
        ("sample cdf theta=1,5 -o a.nc", "got '1,5'"),
        ("sample cdf --target beta:a=5 -o a.nc", "'b' is required"),
        ("sample cdf --paths 0 -o a.nc", "paths must be a whole number from 1"),
        ("sample cdf n=[1,2] -o a.csv", "holds one ensemble"),
        ("sample cdf -o a.txt", "must end in .nc or .csv"),
        ("show study.toml", "not a NetCDF file"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, arguments, message):
    result = cli(*arguments.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert sorted(file.name for file in Path().iterdir()) == ["power.py", "study.toml"]


def test_an_existing_csv_needs_force(cli):
    Path("a.csv").write_text("precious")
    assert cli("sample", "cdh", "-o", "a.csv").status == 2
    assert Path("a.csv").read_text() == "precious"
    assert cli("sample", "cdh", "-o", "a.csv", "--force").status == 0
    assert Path("a.csv").read_text().startswith("path,0.0,0.005,")


@pytest.mark.parametrize("arguments", ["--debug show absent.nc", "show absent.nc --debug"])
def test_debug_lets_the_traceback_through(cli, arguments):
    with pytest.raises(wf.ArchiveError):
        cli(*arguments.split())


def test_plugins_lists_parameters_and_clashes(cli):
    listing = json.loads(cli("plugins", "--json", "--plugin", "power.py").out)
    samplers = {entry["name"]: entry for entry in listing["samplers"]}
    assert samplers.keys() >= {"bk", "cdf", "cdh", "dirichlet", "mzw", "mzw-original", "srvf"}
    assert samplers["power"]["summary"] == "Warps t**a."
    assert samplers["power"]["parameters"][0]["default"] == 0.3
    assert listing["problems"] == []
    Path("rival.py").write_text(PLUGIN)
    result = cli("plugins", "--plugin", "rival.py")
    assert "number of random knots" in result.out
    assert "claimed by power.py (unpackaged) and rival.py (unpackaged)" in result.out


def warpframe(*arguments, **settings):
    command = [sys.executable, "-m", "warpframe", *arguments]
    return subprocess.run(command, **{"capture_output": True, "text": True} | settings)


def test_an_archive_outlives_its_plugin_and_notices_an_edit(cli):
    command = ["sample", "power", "sigma=[0.1,1]", "--plugin", "power.py", "-o", "a.nc"]
    assert cli(*command).status == 0
    assert "sigma=0.1" in warpframe("show", "a.nc").stdout
    Path("power.py").write_text(PLUGIN.replace("lognormal(0", "lognormal(1"))
    assert "`Power.draw`, which the sampler `power` uses" in warpframe(*command).stderr


def test_help_imports_nothing_heavy():
    result = warpframe("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "xarray", "pandas", "matplotlib"}


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "warpframe", "run", "study.toml", "--no-report"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment):
        os.close(theirs)
        screen = b""
        with suppress(OSError):  # how a terminal says that its last writer has gone
            while chunk := os.read(ours, 4096):
                screen += chunk
    os.close(ours)
    assert b"drawing" in screen
