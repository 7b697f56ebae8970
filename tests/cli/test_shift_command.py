import inspect
import json
import tomllib

import pytest

import warpframe as wf
from tests.dated_examples import daily, write_record
from warpframe.cli.shift import shift
from warpframe.parameters import parameters_of
from warpframe.shift.study import ShiftStudy

QUICK = ("--reference", "2000-2009", "--resamples", 19, "--seed", 1, "--no-report")


@pytest.fixture
def record(tmp_path):
    return write_record(tmp_path / "a.csv", daily(2000, 2019, shift_from=2010, shift=1, decimals=1))


def test_decades_with_a_verdict_and_advice(cli, record):
    result = cli("shift", record, "--value", "TEMP", *QUICK, "-o", "out.nc")
    assert result.status == 0
    assert "Trust 'block'" in result.out
    assert "Read 7,305 values" in result.out
    cases = json.loads(cli("show", "out.nc", "--json").out)["cases"]
    verdicts = {case["period"]: case["verdict"] for case in cases if case["method"] == "block"}
    assert verdicts == {"2000-2009": "no shift found", "2010-2019": "higher"}


def test_every_key_of_the_study_is_an_option_and_reaches_it(cli, record, monkeypatch):
    keys = parameters_of(ShiftStudy).keys() - {"obtain", "synthetic"}
    assert keys <= inspect.signature(shift).parameters.keys()
    declared = {}
    monkeypatch.setattr(wf, "Experiment", lambda **given: declared.update(given))
    monkeypatch.setattr("warpframe.cli.shift.run_and_tell", lambda *_: None)
    assert cli("shift", record, *QUICK).status == 0
    assert keys <= declared.keys()


def test_options_are_used_and_recorded(cli, record):
    options = ("--period", "2005-2014", "--period", "2010-2019", "--months", "6,7", "--scale", -2)
    assert cli("shift", record, *QUICK, *options, "--method", "block").status == 0
    shown = json.loads(cli("show", "results/shift.nc", "--json").out)
    assert [(c["period"], c["values"]) for c in shown["cases"]] == [
        ("2005-2014", 610),
        ("2010-2019", 610),
    ]
    assert shown["cases"][1]["verdict"] == "lower"
    assert tomllib.loads(shown["experiment"])["scale"] == -2


def test_a_period_without_data_is_bad_input(cli, record, tmp_path):
    result = cli("shift", record, *QUICK, "--period", "1950-1959", "-o", "out.nc")
    assert (result.status, (tmp_path / "out.nc").exists()) == (2, False)
    assert "the period 1950-1959 has no data" in result.err


def test_the_record_is_never_replaced(cli, record):
    wf.read_series(record).to_netcdf("record.nc")
    result = cli("shift", "record.nc", *QUICK, "-o", "record.nc", "--force")
    assert result.status == 2
    assert wf.read_series("record.nc").size == 7305
