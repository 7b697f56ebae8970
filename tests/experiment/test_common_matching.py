"""`match_mean` and `match_variance` at the top of an experiment file."""

import pytest

import warpframe as wf
from tests.archives import without_times

BOTH = {"match_mean": True, "match_variance": 0.01}


def asked(samplers, **keys):
    """What each case asks for."""
    rows = wf.Experiment(samplers=samplers, **keys).plan().rows
    return [" ".join(word for word in row[3].split() if "match" in word) for row in rows]


def test_each_key_reaches_the_samplers_that_have_its_parameter(caplog):
    caplog.set_level("INFO", logger="warpframe")
    tables = {"bk": {}, "cdh": {}, "mzw-original": {}}
    expected = ["match_mean=True match_variance=0.01", "match_variance=0.01", ""]
    assert asked(tables, **BOTH) == expected
    assert "samplers.mzw-original: it takes no theta" in caplog.text
    assert asked({name: wf.make_sampler(name) for name in tables}, **BOTH) == expected


def test_a_table_may_say_otherwise():
    tables = {
        "bk": {"match_mean": False, "Match_Variance": 0.02},
        "cdf": {"match_variance": "none", "theta": [1, 2]},
    }
    assert asked(tables, **BOTH) == ["match_variance=0.02", "match_mean=True", "match_mean=True"]


def test_a_list_is_a_sweep_of_every_table():
    tables = {"bk": {}, "mine": wf.make_sampler("cdf")}
    expected = 2 * ["match_variance=0.01", "match_variance=0.02"]
    assert asked(tables, match_variance=[0.02, 0.01]) == expected


@pytest.mark.parametrize(
    ("keys", "table", "message"),
    [
        ({"match_variance": -1}, {}, "^match_variance must be a number above 0, got -1$"),
        ({"match_mean": "yes"}, {}, "^match_mean must be true or false, got 'yes'$"),
        ({"match_variance": 0.01}, {"theta": [1, 2]}, 'write match_variance = "none"'),
    ],
)
def test_a_mistake_is_named_once(keys, table, message):
    with pytest.raises(wf.InputError, match=message):
        asked({"bk": table, "cdf": {}}, **keys)


def test_moving_the_keys_to_the_top_changes_nothing(tmp_path):
    keys = {"seed": 1, "paths": 10, "grid": 5}
    in_table = wf.Experiment(samplers={"spline": BOTH}, **keys)
    at_top = wf.Experiment(samplers={"spline": {}}, **BOTH, **keys)
    with in_table.run(tmp_path / "a.nc") as one, at_top.run(tmp_path / "b.nc") as other:
        assert without_times(one)["spline"].identical(without_times(other)["spline"])
        assert one["spline"]["theta"].item() != 10
    assert "up to date" in at_top.plan(tmp_path / "a.nc").remark
