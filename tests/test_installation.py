"""warpframe works outside its checkout, installed from a wheel or from a git URL."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def call(*command, cwd):
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "GIT_"))}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def wheel(source):
    # `build` makes the wheel from the sdist, so this tries both.
    call(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    author = "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "test"]):
        call("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_sample_and_run_work_when_installed(tmp_path, package):
    source, home = tmp_path / "source", tmp_path / "home"
    for name in ("warpframe", "plugins", "experiments"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)

    # The new environment borrows this one's libraries, so no network is needed. It does not read
    # their .pth files, and so cannot see the checkout.
    venv.create(home, symlinks=True)
    site = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = "--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"
    call(home / "bin/python", "-m", "pip", "install", *options, package(source), cwd=tmp_path)
    shutil.rmtree(source)

    assert (site / "warpframe/py.typed").exists()
    warpframe = home / "bin/warpframe"
    assert "Sample of cdf" in call(warpframe, "sample", "cdf", "-o", "a.csv", cwd=tmp_path)
    call(warpframe, "new", "examples", "examples", cwd=tmp_path)
    assert (tmp_path / "examples/paper/table-2.toml").exists()
    call(warpframe, "run", "examples/quickstart.toml", cwd=tmp_path)
    assert (tmp_path / "results/quickstart.html").exists()
