"""A title or a label never steers the terminal, and never splits a row."""

import csv
import json
import logging
import tomllib
import unicodedata
import warnings
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import warpframe as wf
from warpframe.errors import printable

ODD = "a\x1b[2J\x07\r\x9b\x7f\u202eb\nc\td"
SPELT = r"a\u001b[2J\u0007\r\u009b\u007f\u202eb\nc\td"


def is_clean(text):
    return not any(unicodedata.category(c) in ("Cc", "Cf") and c not in "\n\t" for c in text)


@attrs.frozen(kw_only=True)
class Labelled(wf.Trial):
    name = "labelled"
    label: str = ""

    def run(self, sampler, grid, rng):
        return {"x": rng.random()}


@given(st.text(st.characters(exclude_characters='\\"')))
def test_nothing_is_lost_and_nothing_breaks_the_line(text):
    shown = printable(text, one_line=True)
    assert json.loads(f'"{shown}"') == json.loads(json.dumps(text))
    assert len(f"{shown}.".splitlines()) == 1
    assert not any(unicodedata.category(c) in ("Cc", "Cs") for c in shown)


def test_ordinary_text_of_any_script_is_left_alone():
    text = "θ é 温度 می\u200cخواهم C:\\new\r\n\tnext\n"
    assert printable(text) == text


def test_a_trial_with_odd_labels(cli):
    trial = {"algorithm": Labelled, "label": ["plain", ODD]}
    keys = {"title": ODD, "replicates": 2, "grid": 3, "samplers": {"dirichlet": {}}}
    wf.Experiment(kind="trial", trial=trial, **keys).run("a.nc").close()
    shown, table, mapping = (cli("show", "a.nc", *o).out for o in ([], ["--csv"], ["--json"]))
    refusal = cli("report", "a.nc", "--cases", "label=other").err
    assert cli("report", "a.nc").status == 0
    page = Path("a.html").read_bytes().decode()
    for text in shown, table, mapping, refusal, page:
        assert is_clean(text)
        assert SPELT in text
    assert [row["label"] for row in csv.DictReader(table.splitlines())] == ["plain", SPELT]
    assert json.loads(mapping)["cases"][1]["fields"]["label"] == ODD
    assert wf.read_summary("a.nc")["label"][1] == ODD
    assert tomllib.loads(cli("show", "a.nc", "--experiment").out)["title"] == ODD


def test_a_shift_with_an_odd_name_of_its_quantity(cli):
    days = pd.date_range("2000", "2009-12-31", freq="10D")
    values = np.random.default_rng(0).normal(size=days.size)
    name = "temp\x1b[2J"
    pd.DataFrame({"date": days, name: values}).to_csv("a.csv", index=False)
    periods = "--reference", "2000-2004", "--period", "2005-2009"
    result = cli("shift", "a.csv", "--value", name, *periods, "-o", "a.nc")
    assert result.status == 0
    for text in result.out + result.err, Path("a.html").read_bytes().decode():
        assert is_clean(text)
        assert r"temp\u001b[2J" in text


def fail(text):
    raise wf.InputError(text)


@pytest.mark.parametrize(
    "tell",
    [fail, logging.getLogger("warpframe").info, lambda t: warnings.warn(t, wf.WarpframeWarning, 1)],
)
def test_errors_notices_and_warnings(tell, cli, monkeypatch):
    monkeypatch.setattr(wf, "open_archive", lambda path: tell("before\x1b[2J") or fail("stop"))
    assert r"before\u001b[2J" in cli("show", "a.nc").err
