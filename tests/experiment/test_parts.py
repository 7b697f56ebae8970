"""Samplers that hold other samplers in fields made by `wf.fields.sampler`."""

import json
import shutil
from pathlib import Path

import attrs
import numpy as np
import pytest

import warpframe as wf
from tests.archives import assert_same_bits

SQUARE = {"family": "power", "exponent": 2}
ROWS = [[0, 0.2, 1], [0, 0.5, 1], [0, 0.7, 1]]


@attrs.frozen(kw_only=True)
class Mixture(wf.Sampler):
    name = "mixture"
    target: wf.Target = wf.fields.target()
    theta: float = wf.fields.theta()
    first: wf.Sampler = wf.fields.sampler("spline")
    second: wf.Sampler = wf.fields.sampler("bk")

    def parts(self):
        shared = {"target": self.target, "theta": self.theta}
        return [attrs.evolve(part, **shared) for part in (self.first, self.second)]

    def draw(self, size, grid, rng):
        first, second = (part.sample(size, grid, rng=rng).values for part in self.parts())
        return np.where(rng.random((size, 1)) < 0.5, first, second)


@attrs.frozen(kw_only=True)
class Wrapper(wf.Sampler):
    name = "wrapper"
    part: wf.Sampler = wf.fields.sampler()

    def draw(self, size, grid, rng):
        return self.part.sample(size, grid, rng=rng).values


@attrs.frozen(kw_only=True)
class FromFile(wf.Sampler):
    name = "from-file"
    file: Path

    def draw(self, size, grid, rng):
        return grid ** rng.lognormal(0, float(self.file.read_text()), (size, 1))


@pytest.fixture(autouse=True)
def _registered(_forget_registered_plugins):
    for cls in (Mixture, Wrapper, FromFile):
        wf.register(cls)


def study(table, **keys):
    return wf.Experiment(seed=1, paths=20, grid=9, samplers=table, **keys)


def labels(part):
    rows = study({"wrapper": {"part": part}}).plan().rows
    return [row[-1].removeprefix("part=") for row in rows]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("BK", ["bk"]),
        (["bk", "cdf"], ["bk", "cdf"]),
        ({"algorithm": ["bk", "cdf"], "n": 5}, ["bk n=5", "cdf n=5"]),
        (["mzw", {"Algorithm": "bk", "N": [5, 100]}], ["mzw", "bk n=5", "bk n=100"]),
        ([wf.make_sampler(name, theta=1) for name in ("bk", "cdf")], ["bk theta=1", "cdf theta=1"]),
        ({"algorithm": "bk", "theta": [1.05, np.inf]}, ["bk theta=1.05", "bk theta=inf"]),
        ({"algorithm": "bk", "target": SQUARE}, ["bk target=power:exponent=2"]),
        ({"algorithm": "bk", "landmarks": [0.2, 0.5]}, ["bk landmarks=[0.2, 0.5]"]),
        (
            {"algorithm": "mixture", "first": {"algorithm": "cdf", "n": [5, 25]}},
            ["mixture first=(cdf n=5)", "mixture first=cdf"],
        ),
    ],
)
def test_parts_have_short_labels_and_lists_are_sweeps(given, expected):
    assert labels(given) == expected


def test_parts_that_differ_only_in_a_long_value_have_short_and_different_labels():
    t = np.linspace(0, 1, 50)
    targets = [wf.make_target("tabulated", t=t, values=t**power) for power in (2, 3)]
    parts = [{"algorithm": "bk", "target": targets}, {"algorithm": "empirical", "examples": ROWS}]
    found = labels(parts)
    assert len(set(found)) == 3
    assert max(map(len, found)) < 40


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("bq", "samplers.wrapper: part: unknown sampler 'bq'"),
        ({"n": 5}, "part: its table needs a key such as algorithm"),
        ({"algorithm": "bk", "m": 5}, "part: bk: unknown parameter 'm'"),
        ({"algorithm": "bk", "label": "rough"}, "part: bk: unknown parameter 'label'"),
        ({"algorithm": "bk", "n": [5, 0]}, "part: bk: n must be a whole number"),
        ({"algorithm": "bk", "n": []}, "n is an empty list"),
        ([], "part is an empty list"),
        (["bk", {"algorithm": "bk", "n": 25}], "part lists bk twice"),
        (3, "part: it must be a name, a table with `algorithm`, or a Sampler, got 3"),
        (wf.Calibration(sampler=wf.make_sampler("bk")), "give its `.sampler`"),
    ],
)
def test_a_bad_part_is_refused_with_its_place(given, message):
    with pytest.raises(wf.InputError) as refusal:
        labels(given)
    assert message in str(refusal.value)


def test_a_sweep_is_stored_read_back_and_updated(tmp_path):
    def sweep(*counts):
        parts = {"first": ["spline", "mzw"], "second": {"algorithm": "bk", "n": counts}}
        return study({"mixture": {"target": SQUARE, **parts}})

    grown, fresh = tmp_path / "grown.nc", tmp_path / "fresh.nc"
    sweep(5).run(grown).close()
    with sweep(5, 100).run(grown, update=True) as one, sweep(5, 100).run(fresh, workers=2) as other:
        assert_same_bits(one, other)
        assert one["mixture"]["second"].values.tolist() == ["bk n=5", "bk n=100"]
        assert "warpframe_mzw" in json.loads(one.attrs["versions"])
        (tmp_path / "recorded.toml").write_text(one.attrs["experiment"])
    assert wf.Experiment.from_file(tmp_path / "recorded.toml").plan() == sweep(5, 100).plan()
    found = wf.read_sampler(grown, case={"first": "mzw", "second": "bk n=100"})
    assert found == Mixture(target=SQUARE, first="mzw", second=wf.make_sampler("bk", n=100))


def test_parts_of_every_form_come_back_from_an_archive(tmp_path):
    parts = [
        wf.make_sampler("bk", target=SQUARE, landmarks=[0.5]),
        wf.make_sampler("empirical", examples=ROWS),
        Mixture(first=Mixture(second="cdf")),
        wf.make_sampler("bk", target=lambda t: t**2),
    ]
    with study({"wrapper": {"part": parts}}).run(tmp_path / "a.nc") as archive:
        *names, with_function = archive["wrapper"]["part"].values.tolist()
    for name, part in zip(names, parts, strict=False):
        found = wf.read_sampler(tmp_path / "a.nc", case={"part": name})
        assert found.part.sample(5, rng=0).equals(part.sample(5, rng=0))
    with pytest.raises(wf.InputError, match="part was a Python function"):
        wf.read_sampler(tmp_path / "a.nc", case={"part": with_function})


def test_files_of_parts_are_relative_to_the_experiment_and_are_watched(write, tmp_path):
    text = """
        seed = 1
        paths = 5
        grid = 5
        [samplers.wrapper]
        part = [
            { algorithm = "from-file", file = "sd.txt" },
            { algorithm = "bk", target = { family = "tabulated", file = "mean.csv" } },
            { algorithm = "empirical", examples = "warps.csv" },
        ]
    """
    files = {"study.toml": text, "sd.txt": "0.3", "mean.csv": "t,y\n0,0\n0.5,0.2\n1,1\n"}
    for name, content in (files | {"warps.csv": "t,a,b\n0,0,0\n0.5,0.2,0.6\n1,1,1\n"}).items():
        write(content, f"here/{name}")
    there = Path(shutil.copytree(tmp_path / "here", tmp_path / "there"))
    paths = []
    for folder in (tmp_path / "here", there):
        with wf.Experiment.from_file(folder / "study.toml").run(folder / "a.nc") as archive:
            paths.append(archive["wrapper"]["warp"].load())
    assert paths[0].equals(paths[1])
    assert paths[0]["part"].values[0] == "from-file file=sd.txt"
    (there / "sd.txt").write_text("0.6")
    with pytest.raises(wf.ArchiveError, match="update"):
        wf.Experiment.from_file(there / "study.toml").run(there / "a.nc")


def test_a_mixture_is_calibrated_and_read_back(tmp_path):
    table = {"target": SQUARE, "second": {"algorithm": "bk", "n": 3}}
    study({"mixture": table}, match_mean=True, match_variance=0.004).run(tmp_path / "a.nc").close()
    parts = wf.read_sampler(tmp_path / "a.nc").parts()
    grid = np.linspace(0, 1, 101)
    means, variances = np.transpose([part.moments(grid) for part in parts], (1, 0, 2))
    plain = Mixture(**table).parts()
    assert np.abs(np.mean([part.moments(grid)[0] for part in plain], 0) - grid**2).max() > 0.01
    assert np.abs(means.mean(axis=0) - grid**2).max() < 0.004
    variance = np.trapezoid(variances.mean(axis=0) + means.var(axis=0), grid)
    assert variance == pytest.approx(0.004, rel=0.025)


def test_a_mixture_passes_the_checks_on_the_command_line(cli):
    found = cli("check", "mixture", "first=dirichlet", 'second={algorithm="cdf", n=5}')
    assert found.status == 0, found.out
    assert "archive" in found.out


def test_parts_are_candidates_of_a_fit():
    paths = wf.make_sampler("spline").sample(20, 11, rng=0)
    parts = [wf.make_sampler(name) for name in ("dirichlet", "spline")]
    ranked = wf.compare_fits(paths, {"mixture": {"second": parts}}, rng=0)
    stored = json.loads(ranked["parameters"].sel(candidate="mixture second=dirichlet").item())
    assert wf.make_sampler("mixture", **stored).second == parts[0]


def test_a_part_may_be_optional():
    @attrs.frozen
    class Options:
        part: wf.Sampler | None = wf.fields.sampler(None)

    assert Options().part is None
    assert Options("bk").part == wf.make_sampler("bk")


def test_an_edited_part_is_drawn_again_and_the_others_are_kept(write, tmp_path):
    source = """
import warpframe as wf

class Tilt(wf.Sampler):
    name = "tilt"

    def draw(self, size, grid, rng):
        return grid ** rng.lognormal(0, {}, (size, 1))

@wf.hookimpl
def warpframe_samplers():
    return [Tilt]
"""

    def declared(spread):
        wf.register(write(source.format(spread), "tilt_part.py"))
        return study({"wrapper": {"part": ["tilt", "bk"]}})

    declared(0.1).run(tmp_path / "a.nc").close()
    edited = declared(0.5)
    with pytest.raises(wf.ArchiveError, match=r"(?s)`Tilt\.draw`.*keeps 1 case"):
        edited.run(tmp_path / "a.nc")
    with edited.run(tmp_path / "a.nc", update=True) as one, edited.run(tmp_path / "b.nc") as other:
        assert_same_bits(one, other)
