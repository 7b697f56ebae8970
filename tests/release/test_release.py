"""The two promises, held against what each release offered and stored."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.climate.records.eccc_server import serve
from tests.release.interface import REQUIRED, interface

HERE = Path(__file__).parent
RELEASES = ["0.1.0", "0.2.0", "0.3.0"]
FORMATS = Path(__file__).parents[1] / "archive" / "formats"
ARCHIVES = [
    *(("0.1.0", archive) for archive in sorted(FORMATS.glob("1-*.nc"))),
    *((release, path) for release in RELEASES for path in sorted((HERE / release).glob("*.nc"))),
]
each_release = pytest.mark.parametrize("release", RELEASES)


def frozen(release):
    return json.loads((HERE / release / "interface.json").read_text())


def text_so_far(release, *names):
    """These files of this release and of the earlier ones. Each release adds only what is new."""
    releases = RELEASES[: RELEASES.index(release) + 1]
    return "".join((HERE / each / name).read_text() for each in releases for name in names)


@pytest.fixture
def folder(release, tmp_path, monkeypatch):
    shutil.copytree(HERE / release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def server(monkeypatch):
    with serve(monkeypatch) as running:
        yield running.url


def breaks(before, now):
    for name, arguments in before.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        for argument, default in arguments.items():
            # A default may become None, which stands for the same value where that applies.
            if now[name].get(argument) not in (default, "None"):
                yield f"{name} has lost or changed {argument}"
        for argument in now[name].keys() - arguments.keys():
            if now[name][argument] == REQUIRED:
                yield f"{name} now requires {argument}"


@each_release
def test_every_name_command_and_argument_is_kept(release):
    assert list(breaks(frozen(release), interface())) == []


@pytest.mark.parametrize(
    "now", [{}, {"f": {}}, {"f": {"1: x": "1"}}, {"f": {"0: x": "1", "y": REQUIRED}}]
)
def test_a_break_would_be_seen(now):
    assert list(breaks({"f": {"0: x": "1"}}, now))


@each_release
def test_the_program_and_the_commands_use_all_of_it(release):
    program = text_so_far(release, "program.py", "plugin.py")
    lines = [f"warpframe {line} " for line in text_so_far(release, "commands.txt").splitlines()]
    for name, arguments in frozen(release).items():
        if re.fullmatch(r"wf\.([a-z]+\.)?\w+", name):
            assert re.search(rf"{name}\b", program), name
        elif name.startswith("warpframe"):
            used = "".join(line for line in lines if line.replace("--debug ", "").startswith(name))
            flags = [flag for flag in arguments if flag.startswith("-") and flag != "--debug"]
            assert used
            assert [flag for flag in flags if f" {flag} " not in used] == [], name


@each_release
def test_the_program_runs(folder, server, monkeypatch):
    monkeypatch.setenv("SERVER", server)
    assert runpy.run_path("program.py")["result"].sizes["period"] == 1


@each_release
def test_the_commands_run(folder, server, cli):
    from distributed import LocalCluster

    days = pd.date_range("2000", "2009-12-31", freq="5D")
    table = pd.DataFrame({"date": days.strftime("%d/%m/%Y"), "temp": days.day_of_year % 37})
    stations = pd.concat([table.assign(station=name) for name in "AB"])
    stations.to_excel("book.xlsx", sheet_name="data", index=False)
    settings = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        for line in (folder / "commands.txt").read_text().splitlines():
            line = line.format(server=server, scheduler=cluster.scheduler_address)
            result = cli(*shlex.split(line))
            assert result.status == 0, f"{line}\n{result.err}"


@pytest.mark.parametrize(
    ("release", "archive"), ARCHIVES, ids=[f"{release}-{path.stem}" for release, path in ARCHIVES]
)
def test_an_archive_shows_reports_and_is_up_to_date(release, archive, folder, cli):
    shutil.copy(archive, "old.nc")
    Path("old.toml").write_text(cli("show", "old.nc", "--experiment").out)
    needs_plugin = archive.stem in ("plugins", "simulation", "registration", "trial")
    plugin = ["--plugin", "plugin.py"] if needs_plugin else []
    result = cli("run", "old.toml", "-o", "old.nc", *plugin)
    assert result.status == 0, result.err
    assert "old.nc is up to date" in result.err
    assert f"was made with warpframe {release}" in result.err
    assert Path("old.nc").read_bytes() == archive.read_bytes()
    assert Path("old.html").exists()
    assert json.loads(cli("show", "old.nc", "--json").out)["cases"]


@pytest.mark.parametrize(
    ("release", "name", "edited", "old", "new"),
    [
        ("0.2.0", "simulation", "warps.csv", "0.158", "0.159"),
        ("0.2.0", "simulation", "plugin.py", "/ 2", "* 0.5"),
        ("0.2.0", "registration", "template.csv", "4,5", "4,6"),
        ("0.2.0", "registration", "plugin.py", "peaks.mean()", "0.5"),
        ("0.2.0", "shift", "record.csv", "2000-02-15,A", "2000-02-16,A"),
        ("0.3.0", "simulation", "plugin.py", "(1 - grid)", "(1 - grid) / 2"),
        ("0.3.0", "trial", "plugin.py", "np.median", "np.max"),
        ("0.3.0", "trial", "limit.txt", "0.2", "0.3"),
        ("0.3.0", "shift", "record.csv", "2000-02-15,B", "2000-02-16,B"),
    ],
)
def test_an_archive_is_out_of_date_after_an_edit(name, edited, old, new, folder, cli):
    Path(edited).write_text(Path(edited).read_text().replace(old, new))
    result = cli("run", f"{name}.toml", "-o", f"{name}.nc", "--plugin", "plugin.py")
    assert result.status == 2
    assert "--force" in result.err
