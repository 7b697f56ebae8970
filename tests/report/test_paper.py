"""The experiment files that reproduce the paper."""

from pathlib import Path

import numpy as np
import pytest

import warpframe as wf

FOLDER = Path(__file__).parents[2] / "experiments" / "paper"
CASES = {
    "paths": 9,
    "mean": 27,
    "variance": 27,
    "risk": 36,
    "risk-against-p": 15,
    "rates": 30,
    "shape": 2,
    "table-2": 12,
}

# Means of the estimate of θ over θ, for n = 25, 200, 2000, 40000 and θ = 5, 500, 1800.
# The first table is of 1,000 repetitions by a separate program, the second the paper's 100.
MEASURED = [
    [0.893, 0.05, 0.014],
    [1.001, 0.29, 0.102],
    [1.007, 0.815, 0.538],
    [1.011, 1.003, 0.969],
]
PRINTED = [
    [0.696, 0.047, 0.014],
    [0.798, 0.296, 0.102],
    [0.808, 0.831, 0.531],
    [0.834, 0.99, 0.972],
]

pytestmark = pytest.mark.xdist_group("paper")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    output = tmp_path_factory.mktemp("paper") / "table-2.nc"
    with wf.Experiment.from_file(FOLDER / "table-2.toml").run(output) as archive:
        return archive["cdf"].to_dataset().sel(target="uniform").load()


def gaps(table, other, repetitions, subtracted=0):
    """In standard errors of the difference, beyond the rounding to three decimals."""
    ours = table["theta_ratio_mean"] - subtracted / table["theta"]
    error = table["theta_ratio_sd"] * np.sqrt(1 / 100 + 1 / repetitions)
    return ((abs(ours - np.array(other)) - 0.0005) / error).values


def test_every_simulation_file_is_valid_and_has_its_cases():
    files = (file for file in FOLDER.glob("*.toml") if file.stem != "montreal")
    assert {file.stem: len(wf.Experiment.from_file(file).plan().rows) for file in files} == CASES


# Chance puts one of 12 gaps above 3.5 standard errors once in 180 seeds.
def test_table_2_agrees_with_a_separate_program(table):
    assert (table.sizes["replicate"], table["path_count"].max()) == (100, 50)
    assert gaps(table, MEASURED, 1000).max() < 3.5


def test_the_printed_table_2_has_one_more_unit_subtracted(table):
    assert gaps(table, PRINTED, 100, subtracted=1).max() < 3.5
    assert gaps(table, PRINTED, 100)[:, 0].min() > 3.5


def test_the_variances_of_the_pieces_add_up_to_ten_times_the_variance():
    sampler = wf.make_sampler("bk", n=25, theta=10)
    knots = sampler.sample_knots(20_000, rng=0)
    x, y = knots["x"].values, knots["y"].values
    w = np.array([np.interp(0.5, *path) for path in zip(x, y, strict=True)])
    pieces = w[:, None] * ((x[:, :-1] <= 0.5) & (x[:, 1:] > 0.5))
    assert np.isclose(pieces.var(axis=0).sum(), 0.244, atol=0.005)
    assert np.isclose(w.var(), 0.0216, atol=0.001)
    assert np.isclose(sampler.exact_moments([0.5])["exact_variance"], 0.02156, atol=1e-5)
