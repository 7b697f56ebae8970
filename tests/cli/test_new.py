import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import warpframe as wf


def python(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-m", *arguments],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_new_plugin_installs_passes_its_tests_and_runs_its_experiment(cli, tmp_path):
    assert cli("new", "plugin", "my-warp").status == 0
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
    python(
        "pip",
        "--isolated",
        "--disable-pip-version-check",
        "install",
        *offline,
        "--target",
        "site",
        "./my-warp",
    )
    installed = {"PYTHONPATH": str(tmp_path / "site")}

    alone = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}  # the plugins of our own tests load slowly
    assert " passed" in python("pytest", "my-warp", **installed, **alone)
    assert "my-warp" in python("warpframe", "run", "my-warp/experiment.toml", **installed)

    with wf.open_archive("results/experiment.nc") as archive:
        group = archive["my-warp"]
        sizes = {"target": 2, "theta": 2, "waves": 2, "path": 500, "t": 101}
        assert dict(group["warp"].sizes) == sizes
        assert (group["theory_distance"] < 5).all()
        assert "warpframe-my-warp 0.1.0" in str(archive.attrs)
    assert "my-warp" in Path("results/experiment.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("folder", "name", "module"),
    [
        ("Wiggle", "wiggle", "warpframe_wiggle"),
        ("some where/warpframe-two_step", "two_step", "warpframe_two_step"),
        ("class", "class", "warpframe_class"),
    ],
)
def test_the_folder_names_the_algorithm(cli, folder, name, module):
    result = cli("new", "plugin", folder)
    assert all(Path(line).is_file() for line in result.out.splitlines())
    project = tomllib.loads(Path(folder, "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["warpframe"] == {name: module}
    wf.register(Path(folder, module, "__init__.py"))
    assert wf.make_sampler(name).sample(2, 5).shape == (2, 5)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("my warp", "starts with a letter"),
        ("2step", "starts with a letter"),
        ("élan", "starts with a letter"),
        ("BK", "taken by warpframe_bk"),
        ("mzw_original", "taken by warpframe_mzw"),
    ],
)
def test_an_unusable_name_is_refused_before_anything_is_written(cli, name, words):
    result = cli("new", "plugin", name)
    assert result.status == 2
    assert words in result.err
    assert not any(Path().iterdir())


@pytest.mark.parametrize(
    "arguments",
    [
        ("plugin", "mine"),
        ("experiment", "mine"),
        ("experiment", "mine/own.toml"),
        ("experiment", "mine/own"),
        ("experiment", "mine/own.toml/study.toml"),
    ],
)
def test_nothing_is_replaced(cli, arguments):
    Path("mine").mkdir()
    Path("mine/own.toml").write_text("kept")
    assert cli("new", *arguments).status == 2
    assert [path.read_text() for path in Path().rglob("*") if path.is_file()] == ["kept"]


def test_a_new_experiment_runs(cli):
    assert cli("new", "experiment", "studies/first").out.strip() == str(Path("studies/first.toml"))
    assert cli("run", "studies/first.toml", "--no-report").status == 0
    with wf.open_archive("results/first.nc") as archive:
        assert archive["cdf"]["warp"].sel(target="early", n=25).shape == (500, 101)


def test_the_commented_out_lines_of_a_new_experiment_are_valid(cli):
    cli("new", "experiment", "all.toml")
    text = re.sub(r"(?m)^# (?=\[|\w+ = )", "", Path("all.toml").read_text("utf-8"))
    assert tomllib.loads(text)["samplers"]["bk"] == {"match_variance": 0.004}
    Path("all.toml").write_text(text, "utf-8")
    assert cli("run", "all.toml", "--dry-run").status == 0


def test_the_examples_are_those_of_the_repository(cli):
    def contents(folder):
        return {f.relative_to(folder): f.read_text("utf-8") for f in folder.rglob("*.toml")}

    assert cli("new", "examples", "mine").status == 0
    assert contents(Path("mine")) == contents(Path(__file__).parents[2] / "experiments")
    Path("mine/quickstart.toml").write_text("edited")
    assert "already exists" in cli("new", "examples", "mine").err
    assert Path("mine/quickstart.toml").read_text() == "edited"
