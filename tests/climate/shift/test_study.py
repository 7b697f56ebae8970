import hashlib
import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import warpframe as wf
from tests.cf import assert_follows_cf
from tests.dated_examples import daily, write_record
from warpframe.climate.shift.distributions import band
from warpframe.climate.shift.methods import METHODS
from warpframe.climate.shift.methods.method import Method
from warpframe.climate.shift.synthetic import Synthetic
from warpframe.climate.shift.variables import Variable

EXPERIMENTS = Path(__file__).parents[3] / "experiments"
SMALL = {"kind": "shift", "seed": 1, "reference": "2000-2009", "resamples": 19, "grid": 21}


@pytest.fixture
def record(tmp_path):
    series = daily(2000, 2019, shift_from=2010, shift=1, decimals=1)
    series.iloc[:3] = np.nan
    return write_record(tmp_path / "record.csv", series)


def run(output, workers=1, **keys):
    with wf.Experiment(**SMALL | keys).run(output, workers=workers) as archive:
        return archive["shift"].to_dataset().load()


def test_the_archive_accounts_for_its_input_and_follows_cf(record, tmp_path):
    group = run(tmp_path / "shift.nc", files=record, scale=10)
    (source,) = json.loads(group.attrs["sources"])
    assert source["sha256"] == hashlib.sha256(record.read_bytes()).hexdigest()
    assert (group.attrs["rows_read"], group.attrs["rows_dropped"]) == (7305, 3)
    assert group["shifted"].values.tolist() == [[0, 1], [0, 1]]
    assert group.attrs["quantity"] == "temp x 10"
    direct = wf.compare_periods(
        wf.read_series(record, scale=10), reference="2000-2009", resamples=19, grid=21
    )
    np.testing.assert_array_equal(group["quantile_shift"], direct["quantile_shift"])
    assert_follows_cf(tmp_path / "shift.nc")


def test_workers_change_nothing(record, tmp_path):
    one, two = (run(tmp_path / f"{n}.nc", workers=n, files=record) for n in (1, 2))
    xr.testing.assert_identical(one, two)


def test_contents_decide_whether_an_archive_is_up_to_date(record, tmp_path):
    run(output := tmp_path / "shift.nc", files=record, methods="block")
    made = output.stat().st_mtime_ns
    run(output, files=shutil.copy(record, tmp_path / "moved.csv"), methods="block")
    assert output.stat().st_mtime_ns == made
    write_record(record, daily(2000, 2019))
    with pytest.raises(wf.ArchiveError, match=rf"{record.name}` has changed"):
        run(output, files=record, methods="block")


def test_the_readers_warnings_are_kept(record, tmp_path):
    other = write_record(tmp_path / "other.csv", daily(2019, 2019, seed=5, decimals=1))
    with pytest.warns(wf.WarpframeWarning) as caught:
        group = run(tmp_path / "shift.nc", files=[record, other], methods="block")
    assert json.loads(group.attrs["warnings"]) == [str(warning.message) for warning in caught]


def test_the_papers_study_names_the_command_that_gets_its_files(tmp_path):
    folder = tmp_path / "my studies"
    folder.mkdir()
    file = shutil.copy(EXPERIMENTS / "paper" / "montreal.toml", folder)
    with pytest.raises(wf.InputError) as refusal:
        wf.Experiment.from_file(file)
    *command, data = shlex.split(str(refusal.value).splitlines()[-1])
    expected = "warpframe fetch eccc --station 5415 --station 51157 --years 1953-2021 -o"
    assert (" ".join(command), Path(data)) == (expected, folder / "data" / "montreal")
    Path(data).mkdir(parents=True)
    write_record(Path(data, "all.csv"), daily(1953, 2021).rename("Temp (°C)"))
    years = [row[1] for row in wf.Experiment.from_file(file).plan().rows]
    assert years == [8, 11, 11, 11, 11, 11, 12]


def test_the_synthetic_example_finds_its_known_shift(tmp_path):
    experiment = wf.Experiment.from_file(EXPERIMENTS / "synthetic-shift.toml")
    with experiment.run(tmp_path / "shift.nc") as archive:
        group = archive["shift"].to_dataset().load()
    assert "synthetic" in group.attrs["record"]
    assert group["shifted"].sel({"method": "block"}).values.tolist() == [0, 0, 1]
    truth = xr.DataArray([0, 0, 1.5], dims="period")
    assert ((group["quantile_shift_lower"] < truth) & (truth < group["quantile_shift_upper"])).all()
    assert 0.5 < experiment.plan().size / (tmp_path / "shift.nc").stat().st_size < 2


def test_a_synthetic_record_has_the_declared_weather_and_shift():
    keys = {"years": "1900-1999", "season_amplitude": 0, "year_sd": 1e-9, "weather_days": 2}
    plain, shifted = (
        Synthetic(**keys, shifts=shifts).series(np.random.default_rng(0))
        for shifts in ({}, {"1950-1959": 2})
    )
    year = plain["time"].dt.year
    np.testing.assert_allclose(shifted - plain, 2 * ((year >= 1950) & (year <= 1959)), atol=1e-9)
    error = np.sqrt(4 / plain.size)  # about one independent value in four days
    assert (plain.mean(), plain.std()) == pytest.approx((10, 3), abs=4 * 3 * error)
    assert np.corrcoef(plain[1:], plain[:-1])[0, 1] == pytest.approx(np.exp(-0.5), abs=4 * error)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "either as the key 'files' or"),
        ({"files": "a.csv", "synthetic": {"years": "2000-2019"}}, "either as the key 'files' or"),
        ({"files": "absent.csv"}, "absent.csv: no such file"),
        ({"files": "raw/*.csv", "obtain": "Unzip it into {folder}"}, "Unzip it into raw$"),
        ({"files": 3}, "files must be a file"),
        ({"files": "a.csv", "period": "2000-2009"}, "did you mean 'periods'"),
        ({"files": "a.csv", "decimal": ";"}, "decimal must be"),
        ({"synthetic": True}, "synthetic must be a table"),
        ({"synthetic": {"yeers": "2000-2019"}}, "synthetic: unknown key 'yeers'"),
        ({"synthetic": {"years": "2000-2019"}, "scale": 2}, "takes no keys for reading"),
        ({"synthetic": {"years": "2000-2019", "shifts": {"1990": 1}}}, "outside the years"),
        ({"synthetic": {"years": "2000-2019", "shifts": {"2010": "warm"}}}, "shifts must be"),
        ({"synthetic": {"years": "1000-2999", "readings_per_day": 96}}, "at most 20,000,000"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(wf.InputError, match=message):
        wf.Experiment(**SMALL | keys)


def test_one_experiment_reads_its_record_again_after_an_edit(tmp_path):
    file, days = tmp_path / "synthetic.csv", np.arange("2000", "2010", dtype="datetime64[D]")
    experiment = None
    for level in (0, 100):
        rows = (f"{day},{level + i % 7}\n" for i, day in enumerate(days))
        file.write_text("date,value\n" + "".join(rows))
        keys = {"reference": "2000-2004", "periods": ["2005-2009"], "methods": "block"}
        experiment = experiment or wf.Experiment(kind="shift", files=file, grid=5, **keys)
        with experiment.run(tmp_path / "out.nc", force=True) as archive:
            assert archive["shift"]["reference_quantile"].sel(t=0) == level


def test_a_new_method_takes_only_its_place_in_the_list(record, tmp_path, monkeypatch, cli):
    def compare(case, settings, resamples, rng):
        period, reference = (sample.values for sample in case.samples)
        warp = np.sort(reference).searchsorted(np.quantile(period, settings.grid)) / reference.size
        found = band(warp, settings.grid, rng.uniform(0, 0.1, resamples), settings.level)
        return found | {"rise": period.mean() - reference.mean()}

    rise = {"rise": Variable("period", "difference of the means")}
    about = {"description": "is a test", "resamples": 19, "variables": lambda _: rise}
    monkeypatch.setitem(METHODS, "mine", Method(name="mine", compare=compare, **about))
    assert run(tmp_path / "usual.nc", files=record)["method"].values.tolist() == ["block", "paper"]
    output = tmp_path / "mine.nc"
    done = cli("shift", record, "--reference", "2000-2009", "--method", "mine", "-o", output)
    assert done.status == 0, done.err
    assert "is a test" in output.with_suffix(".html").read_text(encoding="utf-8")
    with wf.open_archive(output) as archive:
        assert archive["shift"]["verdict"].values.tolist() == [["no shift found", "higher"]]
        assert archive["shift"]["rise"][1] == pytest.approx(1, abs=4 * np.sqrt(2 / 3650))


UNDER_A_CAP = """
import resource
import warpframe as wf

resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
for years, per_day, keys in [
    (60, 1, {"grid": 500_001, "resamples": 19}),
    (60, 1, {"grid": 1_000_001}),
    (38, 1440, {}),
]:
    record = {"years": f"1961-{1960 + years}", "readings_per_day": per_day}
    keys |= {"reference": "1961-1990", "periods": "1991-2020", "methods": "block"}
    try:
        wf.Experiment(kind="shift", synthetic=record, **keys).run("a.nc", force=True).close()
        print("works")
    except wf.InputError:
        print("refused")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_under_a_cap_on_memory_a_size_works_or_is_refused(tmp_path):
    command = [sys.executable, "-c", UNDER_A_CAP]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["works", "refused", "refused"], done.stderr
