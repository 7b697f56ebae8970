import pickle

import attrs
import numpy as np
import pytest

import warpframe as wf


@attrs.frozen(kw_only=True)
class Power(wf.Sampler):
    name = "power"
    sigma: float = attrs.field(default=0.3, validator=attrs.validators.gt(0))

    def draw(self, size, grid, rng):
        return grid ** rng.lognormal(0, self.sigma, (size, 1))


def returning(paths):
    class Faulty(wf.Sampler):
        name = "faulty"

        def draw(self, size, grid, rng):
            return paths

    return Faulty()


def with_knots(knots):
    class Bent(wf.KnotSampler):
        name = "bent"

        def draw_knots(self, size, rng):
            return [np.tile(axis, (size, 1)) for axis in knots]

    return Bent()


@pytest.mark.parametrize("size", [0, 1, 1000])
def test_blocks_are_joined_in_order_and_labelled(size):
    paths = Power().sample(size, rng=3)
    grid = np.arange(201) / 200
    assert Power().block_size(grid) < 1000
    assert (paths.name, paths.dims) == ("warp", ("path", "t"))
    assert paths["path"].values.tolist() == list(range(size))
    assert (paths["t"] == grid).all()
    assert (paths == Power().draw(size, grid, np.random.default_rng(3))).all()


@pytest.mark.parametrize("name", ["bk", "cdf", "cdh", "dirichlet", "mzw", "mzw-original"])
def test_a_seed_alone_decides_the_paths(name):
    sampler, state = wf.make_sampler(name), pickle.dumps(np.random.get_state())  # noqa: NPY002
    first = sampler.sample(4, 11, rng=7)
    assert not first.equals(sampler.sample(4, 11, rng=8))
    assert not sampler.sample(4, 11).equals(sampler.sample(4, 11))
    for rng in (7, np.random.SeedSequence(7), np.random.PCG64(7), np.random.default_rng(7)):
        assert first.equals(wf.make_sampler(name).sample(4, 11, rng=rng))
    assert not first.equals(sampler.sample(4, 11, rng=rng)), "a generator must move on"
    assert first.equals(pickle.loads(pickle.dumps(sampler)).sample(4, 11, rng=7))
    assert state == pickle.dumps(np.random.get_state())  # noqa: NPY002


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"size": -1}, "size must be a whole number, 0 or more, got -1"),
        ({"size": 2.5}, "got 2.5"),
        ({"size": 10**17}, "GB of memory; draw fewer"),
        ({"size": 1, "rng": "seed"}, "rng must be .* got 'seed'"),
        ({"size": 1, "rng": -1}, "rng must be .* got -1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(wf.InputError, match=message):
        Power().sample(**arguments)


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ([0, 0.6, 0.5, 1], "in row 1 of a block, it falls from 0.6 to 0.5 at t=0.666667"),
        ([0, np.nan, 0.5, 1], "it is nan at t=0.333333"),
        ([0, 0.5, np.inf, 1], "it is inf at t=0.666667"),
        ([0.1, 0.2, 0.5, 1], "it is 0.1 at t=0, where it must be 0"),
        ([0, 0.2, 0.5, 1 - 1e-8], "at t=1, where it must be 1"),
        ([0, 0.2, 0.5, 1j], "no array of real numbers"),
        ([0, 1], "no array of real numbers"),
    ],
)
def test_a_non_warp_is_blamed_on_its_sampler(second, message):
    with pytest.raises(wf.PluginError, match=f"sampler 'faulty' returned a non-warp: .*{message}"):
        returning([[0, 0.1, 0.2, 1], second]).sample(2, 4)


def test_so_are_a_wrong_shape_a_missing_return_and_values_beyond_1():
    with pytest.raises(wf.PluginError, match=r"the shape is \(3, 1\) instead of \(1, 3\)"):
        returning([[0], [0.5], [1]]).sample(1, 3)
    with pytest.raises(wf.PluginError, match="NoneType is no array"):
        returning(None).sample(1, 3)
    with pytest.raises(wf.PluginError, match=r"must be within \[0, 1\]"):
        returning([[0.5, 1.5]]).sample(1, [0.2, 0.8])


def test_flaws_of_rounding_are_mended_in_a_copy():
    drawn = np.array([[-1e-12, 0.5, 0.5 - 1e-12, 1 + 1e-12]])
    assert returning(drawn).sample(1, 4).values.tolist() == [[0, 0.5, 0.5, 1]]
    assert drawn[0, 0] < 0


def test_a_sampler_cannot_spoil_the_grid():
    class Careless(wf.Sampler):
        def draw(self, size, grid, rng):
            grid **= 2
            return [grid] * size

    with pytest.raises(ValueError, match="read-only"):
        Careless().sample(1)


def test_knots_are_joined_by_lines_and_can_be_had_as_they_are():
    sampler = with_knots([[0, 0.5, 0.5, 1], [0, 0.25, 0.75, 1]])
    assert sampler.sample(1, 5).values[0] == pytest.approx([0, 0.125, 0.75, 0.875, 1])
    knots = sampler.sample_knots(9000)
    assert knots.sizes == {"path": 9000, "knot": 4}
    assert (knots["y"] == [0, 0.25, 0.75, 1]).all()


@pytest.mark.parametrize("method", ["sample", "sample_knots"])
@pytest.mark.parametrize(
    ("knots", "message"),
    [
        ([[0, 0.6, 0.5, 1], [0, 0.1, 0.2, 1]], "knots whose x does not rise"),
        ([[0, 0.5, 1], [0, 0.5, 0.9]], "knots whose y does not rise"),
        ([[0, 0.5, 1], [0, 1]], "the shape is"),
        ([[0, 1]], "must return two arrays"),
    ],
)
def test_bad_knots_are_blamed_on_their_sampler(knots, message, method):
    with pytest.raises(wf.PluginError, match=f"sampler 'bent' .*{message}"):
        getattr(with_knots(knots), method)(2)


@pytest.mark.parametrize("name", ["bk", "cdf"])
def test_more_knots_than_memory_holds_are_refused_at_once(name):
    sampler = wf.make_sampler(name, n=10**9)
    assert sampler.sample_knots(0)["x"].shape == (0, 10**9 + 2)
    with pytest.raises(wf.InputError, match="GB of memory"):
        sampler.sample_knots(10**6)
