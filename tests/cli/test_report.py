import shutil
from pathlib import Path

import pytest

from warpframe.cli.app import main

STUDY = "seed = 1\npaths = 5\ngrid = 11\n[samplers.bk]\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = tmp_path_factory.mktemp("reported") / "study.toml"
    study.write_text(STUDY)
    assert main(["run", str(study), "-o", str(study.with_suffix(".nc")), "--no-report"]) == 0
    return study.parent


@pytest.fixture
def archive(cli, folder):
    shutil.copytree(folder, Path(), dirs_exist_ok=True)
    return "study.nc"


def test_run_and_report_write_the_same_page_beside_the_archive(cli, archive):
    result = cli("report", archive)
    assert (result.status, result.out, result.err) == (0, "", "Report: study.html\n")
    page = Path("study.html").read_bytes()
    Path("study.html").unlink()
    assert cli("run", "study.toml", "-o", archive).status == 0
    assert Path("study.html").read_bytes() == page


def test_figures_are_saved_in_each_format(cli, archive):
    formats = "--format", "PDF,svg", "--format", "png"
    assert cli("report", archive, "-o", "new/a.html", "--figures", "new/f", *formats).status == 0
    assert Path("new/a.html").read_bytes().startswith(b"<!doctype html>")
    assert len(list(Path("new/f").iterdir())) == 9
    for suffix, mark in {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<svg"}.items():
        assert mark in Path(f"new/f/variance.{suffix}").read_bytes()[:300]


def test_cases_are_chosen_by_their_labels(cli, archive):
    assert cli("report", archive, "--cases", "n=[25]", "--cases", "sampler=bk").status == 0
    assert "only the cases with n = [25] and sampler = bk" in Path("study.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.nc", "no such file"),
        ("study.toml", "not a NetCDF file"),
        ("study.nc -o study.nc", "the archive itself"),
        ("study.nc -o study.toml", "must end in .html"),
        ("study.nc -o .", "is a folder"),
        ("study.nc -o study.toml/a.html", "study.toml is a file"),
        ("study.nc --figures study.toml", "study.toml is a file"),
        ("study.nc --cases 0", "a number from 1, 'all', or names with values"),
        ("study.nc --cases some", "got 'some'"),
        ("study.nc --cases thetta=1", "did you mean 'theta'"),
        ("study.nc --cases n=7", "Choose from: 25"),
        ("study.nc --cases n=[]", "no case has"),
        ("study.nc --format pdf", "add --figures"),
        ("study.nc --figures f --format jpg", "Choose from: png, pdf, svg"),
    ],
)
def test_bad_input_changes_nothing(words, message, cli, archive):
    before = {file: file.read_bytes() for file in Path().iterdir()}
    result = cli("report", *words.split())
    assert result.status == 2
    assert message in result.err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before
