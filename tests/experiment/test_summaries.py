import csv
import io
import json
import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import warpframe as wf
from warpframe.archive.export import write_table
from warpframe.cli.app import main
from warpframe.experiment.kinds import study_class
from warpframe.results.summaries import summary_table
from warpframe.studies.simulation.study import Simulation

TESTS = Path(__file__).parents[1]
RELEASED = sorted([*TESTS.glob("archive/formats/*.nc"), *TESTS.glob("release/*/*.nc")])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    samplers = {
        "dirichlet": {"theta": [1, math.inf]},
        "bk": {"n": [2, 3]},
        "mzw": {"m": 2, "variances": [1, 0.5]},
    }
    targets = {"=1+1": "identity", "late": {"family": "power", "exponent": 2}}
    path = tmp_path_factory.mktemp("summaries") / "study.nc"
    wf.Experiment(seed=1, paths=5, grid=5, targets=targets, samplers=samplers).run(path).close()
    return path


def test_each_case_has_a_row_with_its_parameters_and_results(study):
    frame = wf.read_summary(study)
    assert list(frame.columns[:5]) == ["archive", "kind", "sampler", "algorithm", "target"]
    assert list(frame.columns).index("m") < list(frame.columns).index("max_bias")
    assert len(frame) == 10
    assert frame["theta"].tolist()[:2] == [1, math.inf]
    assert frame["variances"].dropna().map(json.loads).tolist() == [[1, 0.5]] * 2
    with wf.open_archive(study) as archive:
        for row in frame.query("sampler == 'bk'").itertuples():
            assert row.l2_risk == archive["bk"]["l2_risk"].sel(target=row.target, n=row.n)
            assert math.isnan(row.m)
        pd.testing.assert_frame_equal(wf.read_summary(archive), frame)


def test_archives_of_every_kind_and_release_make_one_table():
    frame = wf.read_summary(iter(RELEASED))
    assert set(frame["kind"]) >= {"simulation", "estimator", "registration", "shift"}
    for path in RELEASED:
        with wf.open_archive(path) as archive:
            records = study_class(archive.attrs["kind"]).summary_rows(archive)
        assert (frame["archive"] == str(path)).sum() == len(records) > 0


def test_a_name_that_is_taken_hides_nothing(study, monkeypatch):
    records = [{"parameters": {"kind": "smooth", "size": 3}, "scores": {"size": 0.05}}]
    monkeypatch.setattr(Simulation, "summary_rows", lambda archive: records)
    columns, (row,) = summary_table([study])
    assert columns[1:] == ["kind", "parameters.kind", "size", "scores.size"]
    assert row[1:] == ["simulation", "smooth", 3, 0.05]


def test_a_column_means_the_same_in_every_row(study, monkeypatch):
    records = [
        {"parameters": parameters, "fields": {"n": 7, "replicates": 999}, "replicates": 40}
        for parameters in ({}, {"n": 25})
    ]
    monkeypatch.setattr(Simulation, "summary_rows", lambda archive: records)
    columns, rows = summary_table([study])
    assert columns[2:] == ["fields.n", "fields.replicates", "replicates", "n"]
    assert [row[2:] for row in rows] == [[7, 999, 40, None], [7, 999, 40, 25]]


def test_further_variables_of_a_group_are_no_results(study):
    with xr.open_datatree(study) as archive:
        grown = archive.load().copy()
        grown["bk/digest"] = ("target", "n"), np.full((2, 2), "abc")
        grown["bk/table"] = ("target", "n", "node"), np.ones((2, 2, 3))
        assert Simulation.summary_rows(grown) == Simulation.summary_rows(archive)
        assert Simulation.summary(grown) == Simulation.summary(archive)
        (paths,) = (each for each in Simulation.sections(grown) if each.title == "Paths")
        assert len(paths.redraw(10).pictures) == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [([], "no archive"), (["absent.nc"], "absent.nc: no such file"), (3, "whole warpframe")],
)
def test_what_is_no_archive_is_refused(given, message):
    with pytest.raises(wf.WarpframeError, match=message):
        wf.read_summary(given)


def test_the_csv_is_the_summary_with_every_digit(study, cli):
    out = cli("show", study, RELEASED[0], "--csv").out
    read = pd.read_csv(io.StringIO(out))
    frame = wf.read_summary([study, RELEASED[0]])
    assert list(read.columns) == list(frame.columns)
    pd.testing.assert_frame_equal(
        read.select_dtypes(float), frame[[*read.select_dtypes(float)]].astype(float)
    )
    assert repr(frame["l2_risk"][0].item()) in out
    assert read["target"][0] == "'=1+1"


def test_text_stays_text_in_a_spreadsheet():
    risky = ["=A1", "+1", "-a", "@x", " =A1", "007", "1e3", "5%", "1-2", "10:30", "TRUE"]
    risky += ["May 2020", "SEPT2", "3-Jan"]
    plain = ["bk", "May", "1990-1999", "a=b", 'a,"b",=c', "2 peaks", "θ"]
    stream = io.StringIO()
    write_table(stream, [risky, plain, [-1.5, 3, None, math.nan]])
    rows = list(csv.reader(io.StringIO(stream.getvalue(), newline="")))
    assert rows == [[f"'{text}" for text in risky], plain, ["-1.5", "3", "", ""]]


def test_show_takes_several_archives(study, cli):
    other = RELEASED[0]
    both = cli("show", study, other).out
    assert all(cli("show", path).out in both for path in (study, other))
    singly = [json.loads(cli("show", path, "--json").out) for path in (study, other)]
    assert json.loads(cli("show", study, other, "--json").out) == singly
    for words in [other, "--experiment"], ["--csv", "--json"], ["absent.nc"]:
        result = cli("show", study, *words)
        assert (result.status, result.out) == (2, "")


def test_the_printed_experiment_repeats_a_run_whose_seed_was_drawn(cli):
    Path("a.toml").write_text("# seed = 3\npaths = 3\ngrid = 5\n[samplers.cdh]\n")
    assert cli("run", "a.toml", "-o", "a.nc", "--no-report").status == 0
    Path("b.toml").write_text(cli("show", "a.nc", "--experiment").out)
    assert cli("run", "b.toml", "-o", "b.nc", "--no-report").status == 0
    xr.testing.assert_identical(wf.read_warps("a.nc"), wf.read_warps("b.nc"))


def test_the_rounding_errors_of_one_case_give_no_column_exponents(study, cli):
    rows = [line for line in cli("show", study).out.splitlines() if "theta=inf" in line]
    assert len(rows) == 4  # two targets in two tables
    assert not any("e-" in row for row in rows)


def test_a_column_that_no_case_fills_is_numeric():
    frame = wf.read_summary(TESTS / "release" / "0.2.0" / "shift.nc")
    assert np.isnan(frame["theta"].to_numpy()).all()


@pytest.mark.parametrize("option", ["--csv", "--json", "--experiment"])
def test_what_goes_to_a_file_is_utf8_under_any_code_page(option, tmp_path, monkeypatch):
    study = wf.Experiment(paths=3, grid=5, targets={"θ ä": "identity"}, samplers={"bk": {}})
    study.run(tmp_path / "a.nc").close()
    with (tmp_path / "out").open("w", encoding="cp1252") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        assert main(["show", str(tmp_path / "a.nc"), option]) == 0
    assert "θ ä" in (tmp_path / "out").read_text(encoding="utf-8")
