"""One replicate, computed again in this process so that it can be debugged."""

import re
import subprocess
import sys
from pathlib import Path

import attrs
import pytest

import warpframe as wf


@attrs.frozen(kw_only=True)
class Fragile(wf.Trial):
    name = "fragile"
    size: int = 2
    share: float = 0.3

    def run(self, sampler, grid, rng):
        middle = float(sampler.sample(self.size, grid, rng=rng).values[:, 1].mean())
        if rng.random() < self.share:
            raise LookupError(f"bad luck at {middle}")
        return {"middle": middle, "late": middle < 0.5}


def study(**trial):
    samplers = {"bk": {}, "cdf": {"n": [3, 6], "match_variance": 0.04}}
    trial = {"algorithm": Fragile, "size": [4, 2], **trial}
    return wf.Experiment(kind="trial", grid=3, replicates=12, samplers=samplers, trial=trial)


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    file = tmp_path_factory.mktemp("replay") / "a.nc"
    study().run(file).close()
    return file


def test_a_replay_has_the_seed_the_calibration_and_the_stream_of_the_run(output):
    case = {"n": 6, "size": 4}
    with wf.open_archive(output) as archive:
        stored = archive["cdf"].to_dataset().sel(case).squeeze().load()
    for number in range(12):
        row = stored.sel(replicate=number)
        if row["failed"]:
            with pytest.raises(LookupError) as raised:
                study().replay(output, number, group="cdf", case=case)
            assert f"LookupError: {raised.value}" == row["message"]
        else:
            scores = study().replay(output, number, group="cdf", case=case)
            assert scores == {"middle": row["middle"], "late": bool(row["late"])}


def test_the_call_in_the_message_of_a_failure_repeats_it(output, cli):
    shown = cli("show", output).out
    with pytest.raises(LookupError) as raised:
        eval(re.search(r"experiment\.replay\(.*", shown)[0], {"experiment": study()})
    assert str(raised.value) in shown


def test_a_study_that_left_no_archive_can_be_debugged_too(tmp_path):
    with pytest.raises(wf.RunError, match="every replicate failed") as raised:
        study(share=1).run(tmp_path / "a.nc")
    with pytest.raises(LookupError):
        eval(
            re.search(r"experiment\.replay\(.*", str(raised.value))[0],
            {"experiment": study(share=1)},
        )


@pytest.mark.parametrize(
    ("number", "keys", "message"),
    [
        (12, {"group": "bk", "case": {"size": 2}}, "from 0 to 11"),
        (0, {}, "choose a group"),
        (0, {"group": "bk"}, "size from 2, 4"),
        (0, {"group": "bk", "case": {"size": 3}}, "unknown size"),
    ],
)
def test_a_replicate_that_does_not_exist_is_refused(output, number, keys, message):
    with pytest.raises(wf.InputError, match=message):
        study().replay(output, number, **keys)


def test_a_replay_shows_what_a_method_prints(tmp_path, capfd):
    def loud(curves, grid):
        print("aligning")
        return [grid] * len(curves)

    keys = {"replicates": 1, "curves": 2, "grid": 5, "samplers": {"bk": {}}}
    experiment = wf.Experiment(kind="registration", methods={"loud": loud}, **keys)
    experiment.run(tmp_path / "a.nc").close()
    assert "aligning" not in capfd.readouterr().out
    assert experiment.replay(tmp_path / "a.nc", 0)["warp_error"] > 0
    assert "aligning" in capfd.readouterr().out


def test_a_breakpoint_in_a_method_shows_its_prompt_and_quitting_stops_the_run(tmp_path):
    Path(tmp_path, "script.py").write_text(
        "import warpframe as wf\n"
        "def method(curves, grid):\n    breakpoint()\n    return [grid] * len(curves)\n"
        "keys = {'curves': 7, 'samplers': {'bk': {}}, 'methods': {'mine': method}}\n"
        "wf.Experiment(kind='registration', **keys).run('a.nc')"
    )
    result = subprocess.run(
        [sys.executable, "script.py"],
        input="p len(curves)\nquit\ny\n",
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert "(Pdb) 7" in result.stdout
    assert "the debugger was quit" in result.stderr
    assert not Path(tmp_path, "a.nc").exists()
