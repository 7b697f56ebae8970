"""Samplers with plain attrs fields, as a plugin's author writes them."""

import enum
import json
import tomllib
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import pytest
from scipy import stats

import warpframe as wf
from warpframe.parameters import describe


class Side(enum.Enum):
    LEFT = "left"


@attrs.frozen(kw_only=True)
class Odd(wf.Sampler):
    name = "odd"
    target: wf.Target = attrs.field(default=np.square, converter=wf.make_target)
    points: tuple[tuple[float, float], ...] = ((0.2, 0.3), (0.6, 0.7))
    cap: float | None = 3.0
    flip: bool = False
    mode: Literal["x", "y"] = "x"
    side: Side = attrs.field(default=Side.LEFT, converter=Side)
    file: Path | None = None

    def draw(self, size, grid, rng):
        spread = float(self.file.read_text()) if self.file else 0.1
        return self.target(grid) ** rng.lognormal(0, spread, (size, 1))


@pytest.fixture
def run(cli):
    def run(table, output="out.nc", **keys):
        experiment = wf.Experiment(seed=1, paths=5, grid=5, samplers={"mine": table}, **keys)
        with experiment.run(output) as archive:
            return archive.load()

    return run


def test_an_instance_runs_as_it_is(run):
    group = run(Odd(target="identity"))["mine"]
    assert group["warp"].dims == ("target", "path", "t")
    assert (group["target_warp"] == group["t"]).all()
    assert json.loads(group.attrs["parameters"])["side"] == "left"


def test_a_table_keeps_the_algorithms_own_default_target(run):
    assert run({"algorithm": Odd})["mine"]["target_warp"].sel(t=0.5) == 0.25


def test_a_converter_is_never_applied_twice(run):
    @attrs.frozen(kw_only=True)
    class Percent(Odd):
        share: float = attrs.field(converter=lambda percent: percent / 100)

    sampler = Percent(share=30, target="identity")
    group = run(sampler)["mine"]
    assert (group["share"], group.attrs["algorithm"]) == (0.3, "Percent")
    with pytest.raises(wf.PluginError, match=r"turns share=0\.3 into 0\.003"):
        run(sampler, targets={"square": np.square})


def test_a_list_is_a_sweep_only_beyond_the_depth_of_its_annotation(run):
    pair = [[0.1, 0.2], [0.3, 0.4]]
    assert "points" not in run({"algorithm": Odd, "points": pair}, "a.nc")["mine"].dims
    assert run({"algorithm": Odd, "points": [pair, pair[:1]]})["mine"].sizes["points"] == 2


@pytest.mark.parametrize("wrong", [{"cap": "abc"}, {"mode": "z"}, {"points": 3}, {"file": 3}])
def test_annotations_check_values(run, wrong):
    with pytest.raises(wf.InputError, match=f"{next(iter(wrong))} must be"):
        run({"algorithm": Odd, **wrong})


def test_swept_values_come_back_as_they_were_given(run):
    archive = run({"algorithm": Odd, "cap": [None, 2], "flip": [True, False]})
    paths = wf.read_warps("out.nc", case={"cap": None, "flip": True})
    stored = json.loads(paths.attrs["parameters"])
    assert (stored["cap"], stored["flip"]) == (None, True)
    table = tomllib.loads(archive.attrs["experiment"])["samplers"]["mine"]
    again = run(table | {"algorithm": Odd}, "again.nc")
    assert again["mine"]["warp"].equals(archive["mine"]["warp"])


def test_a_path_lies_beside_the_file_and_its_contents_count(cli):
    class Plugin:
        @wf.hookimpl
        def warpframe_samplers(self):
            return [Odd]

    wf.register(Plugin())
    for folder in map(Path, "ab"):
        folder.mkdir()
        (folder / "spread.txt").write_text("0.5")
        (folder / "s.toml").write_text("seed = 1\npaths = 3\nsamplers.odd.file = 'spread.txt'")
    first, second = (cli("run", f"{x}/s.toml", "-o", f"{x}.nc", "--no-report") for x in "ab")
    assert (first.status, second.status) == (0, 0)
    one, other = (wf.read_summary(f"{x}.nc").drop(columns="seconds_per_path") for x in "ab")
    assert one.drop(columns=["archive", "file"]).equals(other.drop(columns=["archive", "file"]))
    Path("a/spread.txt").write_text("0.6")
    assert (
        "`spread.txt`, which the sampler `odd` uses, has changed"
        in cli("run", "a/s.toml", "-o", "a.nc").err
    )


def test_an_edit_is_noticed_in_code_without_source(run):
    def typed(spread):
        names = {"wf": wf}
        body = f"lambda self, size, grid, rng: grid ** rng.lognormal(0, {spread}, (size, 1))"
        return type("Typed", (wf.Sampler,), {"name": "typed", "draw": eval(body, names)})()

    run(typed(0.1))
    run(typed(0.1))
    with pytest.raises(wf.ArchiveError):
        run(typed(2.0))


def test_a_diagnostics_plugin_is_part_of_the_experiment(run):
    class Gaps:
        @wf.hookimpl
        def warpframe_diagnostics(self, sampler):
            return [wf.Diagnostic(name="gap", long_name="gap", measure=lambda p, *_: p[:, 1])]

    run({"algorithm": "cdh"})
    wf.register(Gaps())
    with pytest.raises(wf.ArchiveError, match="the diagnostic `gap` is new"):
        run({"algorithm": "cdh"})
    assert "Gaps" in json.loads(run({"algorithm": "cdh"}, "new.nc").attrs["versions"])


def test_a_description_does_not_depend_on_the_process():
    assert describe(frozenset("cab")) == ["a", "b", "c"]
    assert describe(stats.norm()) == describe(other := stats.norm()) != str(other)


def test_a_matched_sampler_is_compared_with_the_target_asked_for(run):
    early = wf.make_target("exponential", rate=5)
    matched = wf.match_mean(wf.make_sampler("bk", target=early, n=5), rng=0).sampler
    group = run(matched)["mine"].to_dataset().sel(target="exponential:rate=5")
    t = group["t"].values
    np.testing.assert_array_equal(group["target_warp"], early(t))
    np.testing.assert_array_equal(group["driving_warp"], matched.target(t))
    assert abs(matched.target(t) - early(t)).max() > 0.01
    np.testing.assert_array_equal(wf.diagnose(group["warp"], matched)["bias"], group["bias"])
