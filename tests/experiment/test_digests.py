"""A value has one digest in every process, and another after any edit."""

import os
import pickle
import subprocess
import sys

from hypothesis import given, settings
from hypothesis import strategies as st

from warpframe.experiment.changes.reader import CodeReader

PRELUDE = """
import collections, dataclasses, datetime, decimal, enum, fractions, functools, re, threading
import numpy as np, pandas as pd, xarray as xr
from scipy import interpolate, sparse, stats
import warpframe as wf
@dataclasses.dataclass
class Holder:
    value: object
"""
# Each holds X, a whole number from 1, in a value of some kind.
LEAVES = [
    "X",
    "X / 7",
    "'text X'",
    "b'X'",
    "slice(X)",
    "range(X)",
    "{'a', 'b', 'c', 'X'}",
    "frozenset([('a', X), ('b', 0)])",
    "np.arange(3000).clip(0, 1500 + X).reshape(3, -1).T",
    "np.ma.masked_equal(np.arange(9), X)",
    "np.array(['a', X, None])",
    "np.float32(X)",
    "pd.DataFrame({'a': ['u', 'X'], 'b': [0.5, 1]})",
    "pd.Series([1, 2], index=[0, X])",
    "pd.Categorical(['a', 'X'])",
    "xr.Dataset({'a': ('t', [1, 2])}, {'t': [0, X]})",
    "stats.gamma(X)",
    "sparse.eye(X).tocsr()",
    "interpolate.CubicSpline([0, 1, 2], [0, X, 1])",
    "np.random.default_rng(X)",
    "re.compile('aX')",
    "datetime.date(2000, 1, X)",
    "decimal.Decimal(X)",
    "fractions.Fraction(1, X)",
    "enum.Enum('Side', {'LEFT': X}).LEFT",
    "[np.sin, np.cos, np.add, np.mean][X]",
    "wf.make_sampler('mzw', m=X + 2)",
    "wf.make_target('power', exponent=X)",
    "(lambda x: x[:X])",
    "functools.cache(lambda: X)",
    "np.vectorize(lambda x: x + X)",
]
# Each holds another value in the place of Y.
HOLDERS = [
    "[0, Y]",
    "(Y, threading.Lock())",
    "{1: Y}",
    "collections.OrderedDict(a=Y)",
    "collections.deque([Y])",
    "Holder(Y)",
    "functools.partial(print, Y)",
    "(lambda y=Y: y)",
    "(lambda y: lambda: y)(Y)",
    "type('Own', (), {'member': Y})()",
]


def nested(leaf, holders):
    for holder in holders:
        leaf = holder.replace("Y", leaf)
    return leaf


def digests(expressions):
    names = {"__name__": "__main__"}
    exec(PRELUDE, names)
    return [digests_of(eval(expression, names)) for expression in expressions]


def digests_of(value):
    reader = CodeReader()
    return reader.digests(reader.follow([("value", reader.read("value", lambda: value))]))


@given(st.sampled_from(LEAVES), st.lists(st.sampled_from(HOLDERS), max_size=3))
@settings(max_examples=200)
def test_any_edit_gives_another_digest(leaf, holders):
    one, same, other = digests([nested(leaf.replace("X", x), holders) for x in "112"])
    assert one == same != other


def test_every_process_gives_the_same_digests():
    expressions = [
        nested(leaf.replace("X", "1"), holders)
        for leaf in LEAVES
        for holders in [[], *([holder] for holder in HOLDERS)]
    ]
    program = (
        f"import pickle, runpy, sys; digests = runpy.run_path({__file__!r})['digests']\n"
        "pickle.dump(digests(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", program],
        input=pickle.dumps(expressions),
        env=os.environ | {"PYTHONHASHSEED": "random"},
    )
    there, here = pickle.loads(output), digests(expressions)
    assert [each for each, a, b in zip(expressions, here, there, strict=True) if a != b] == []


def test_equal_frames_have_one_digest_however_they_were_built():
    whole, by_column = digests(
        [
            "pd.DataFrame(np.array([[1., 2], [3, 4]]), columns=['a', 'b'])",
            "pd.DataFrame({'a': [1., 3]}).assign(b=[2., 4])",
        ]
    )
    assert whole == by_column
