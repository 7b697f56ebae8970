import inspect
import json
import tomllib

import pandas as pd
import pytest

import warpframe as wf
from tests.cf import assert_follows_cf
from tests.dated_examples import daily, write_record
from warpframe.cli.shift import shift
from warpframe.climate.shift.study import ShiftStudy
from warpframe.parameters import parameters_of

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


def test_each_warning_is_printed_once(cli, record, tmp_path):
    other = write_record(tmp_path / "b.csv", daily(2019, 2019, seed=5, decimals=1))
    first = cli("shift", record, other, *QUICK, "--period", "2019", "--method", "block")
    (tmp_path / "again.toml").write_text(cli("show", "results/shift.nc", "--experiment").out)
    for result in first, cli("run", "again.toml", "--no-report"):
        lines = (result.out + result.err).casefold().splitlines()
        warned = [line for line in lines if line.startswith("warning")]
        assert ["b.csv" in line for line in warned] == [True, False]


def test_several_columns_by_season(cli, tmp_path):
    warmer = daily(2000, 2019, shift_from=2010, shift=1)
    write_record(tmp_path / "towns.csv", pd.DataFrame({"A": warmer, "B": -warmer}))
    options = ("--value", "A", "--value", "B", "--season", "JJA", "--period", "2010-2019")
    assert "1 higher, 1 lower" in cli("shift", "towns.csv", *QUICK, *options).out
    cases = json.loads(cli("show", "results/shift.nc", "--json").out)["cases"]
    assert [(case["station"], case["season"], case["method"]) for case in cases] == [
        ("A", "JJA", "block"),
        ("B", "JJA", "block"),
    ]
    assert_follows_cf(tmp_path / "results" / "shift.nc")


def test_hours_and_replace_reach_the_study_and_its_experiment_file(cli, tmp_path):
    rain = daily(2000, 2019, shift_from=2010, shift=1, decimals=1).clip(lower=0)
    rain.index += pd.to_timedelta(12 * (rain.index.year >= 2010), "h")
    write_record(tmp_path / "rain.csv", rain.astype(object).where(rain > 0, "T"))
    options = ("rain.csv", "--period", "2010-2019", "--method", "block", *QUICK)
    assert "set --replace to 'T=0'" in cli("shift", *options).err
    assert "--no-hours" in cli("shift", *options, "--replace", "T=0", "-o", "none.nc").out
    assert "2010-2019  higher" in cli("shift", *options, "--replace", "T=0", "--no-hours").out
    (tmp_path / "shift.toml").write_text("""
        kind = "shift"
        title = "Shift of rain.csv against 2000-2009"
        seed = 1
        files = "rain.csv"
        reference = "2000-2009"
        periods = "2010-2019"
        resamples = 19
        methods = "block"
        replace = { T = 0 }
        hours = false
    """)
    assert "is up to date" in cli("run", "shift.toml", "-o", "results/shift.nc", "--no-report").err
    for other in ("--replace", "T=0"), ("--replace", "T=0.01", "--no-hours"):
        assert "holds a different experiment" in cli("shift", *options, *other).err


def test_rows_are_chosen_by_where(cli, tmp_path):
    warmer = daily(2000, 2019, shift_from=2010, shift=1).to_frame()
    rows = pd.concat([warmer.assign(element="TMAX"), (-warmer).assign(element="TMIN")])
    write_record(tmp_path / "long.csv", rows)
    options = ("--value", "temp", "--period", "2010-2019", "--method", "block", *QUICK)
    assert "2010-2019  lower" in cli("shift", "long.csv", *options, "--where", "element=TMIN").out
    other = cli("shift", "long.csv", *options, "--where", "element=TMAX")
    assert "holds a different experiment" in other.err
