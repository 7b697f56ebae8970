"""How well the trial ``two-groups`` predicts the power of its timing test from a pilot.

Run ``python benchmarks/pilot_power.py FOLDER``, where the folder holds sets of the UCR archive as
NAME.npz, with the arrays X_train, y_train, X_test and y_test. A large class stands for the
population: the true power and the pilots both come from drawing its curves. It needs the extra
``registration``, and takes about 25 minutes.
"""

import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from threadpoolctl import threadpool_limits

import warpframe as wf
from warpframe.curves.templates import Template
from warpframe_two_groups import TwoGroups

CLASSES = [
    ("Chinatown", 2),
    ("ECGFiveDays", 1),
    ("ItalyPowerDemand", 1),
    ("SonyAIBORobotSurface1", 1),
    ("TwoLeadECG", 1),
    ("TwoLeadECG", 2),
]
MOST_POINTS, GROUP_SIZE, WANTED_POWER = 50, 20, 0.8
PILOT_SIZES, PILOTS, REPLICATES, REPLICATES_FOR_TRUTH = (10, 20, 40), 10, 60, 1000


class Population(Template):
    """Real curves, drawn at random and otherwise unchanged."""

    def __init__(self, curves):
        self.curves_of_class, self.grid = curves, np.linspace(0, 1, curves.shape[1])
        self.size = np.ptp(curves.mean(axis=0))

    def __call__(self, t):
        """The mean curve."""
        return CubicSpline(self.grid, self.curves_of_class.mean(axis=0))(t)

    def warped_shapes(self, warps, grid, rng):
        """Real curves at the times `grid`. They have their own timing, so the warps are unused."""
        return CubicSpline(self.grid, rng.choice(self.curves_of_class, len(warps)), axis=1)(grid)

    def description(self):
        """What a label needs."""
        return {"shapes": "real", "digest": ""}


def load(folder, name, label):
    """One class, thinned evenly."""
    data = np.load(Path(folder, f"{name}.npz"))
    curves = np.vstack(
        [data[f"X_{part}"][data[f"y_{part}"] == label] for part in ("train", "test")]
    )
    return Population(curves[:, :: math.ceil(curves.shape[1] / MOST_POINTS)].astype(float))


def power(sampler, grid, replicates, rng, **fields):
    """The share of replicates in which the timing test rejects."""
    trial = TwoGroups(size=GROUP_SIZE, amplitude=0, **fields)
    return np.mean([trial.run(sampler, grid, rng)["timing_found"] for _ in range(replicates)])


def true_power(population, effect, replicates, rng):
    """The power for groups of real curves."""
    fields = {"template": population, "timing_effect": effect, "noise": 0}
    return power(wf.make_sampler("spline"), population.grid, replicates, rng, **fields)


def effect_to_find(population, rng):
    """A delay whose true power is near the wanted one, by bisection."""
    low, high = 0.001, 0.2
    for _ in range(7):
        effect = math.sqrt(low * high)
        is_too_small = true_power(population, effect, 100, rng) < WANTED_POWER
        low, high = (effect, high) if is_too_small else (low, effect)
    return math.sqrt(low * high)


def predictions(pilot, effect, rng):
    """The power that each recipe predicts from one pilot."""
    plain = wf.register_curves(pilot, "none", progress=False)
    registered = wf.register_curves(pilot, "fdasrsf", iterations=3, progress=False)
    recipes = {
        "unregistered": (plain, {"template": plain, "noise": 0}),
        "registered": (registered, {"template": registered}),
    }
    for recipe, (examples, fields) in recipes.items():
        sampler = wf.make_sampler("empirical", examples=examples["warp"])
        grid = plain["t"].values
        yield recipe, power(sampler, grid, REPLICATES, rng, timing_effect=effect, **fields)


def errors(folder, name, label):
    """For each pilot of one class and each recipe, the predicted power less the true one."""
    population, rng = load(folder, name, label), np.random.default_rng(CLASSES.index((name, label)))
    effect = effect_to_find(population, rng)
    truth = true_power(population, effect, REPLICATES_FOR_TRUTH, rng)
    print(f"{name} {label}: a delay of {effect:.4f} has the power {truth:.2f}", flush=True)
    for size in np.tile(PILOT_SIZES, PILOTS):
        pilot = rng.choice(population.curves_of_class, size, replace=False)
        for recipe, predicted in predictions(pilot, effect, rng):
            yield f"{name} {label}", size, recipe, predicted - truth


def summarise(rows):
    """Print the errors by the size of the pilot, and their means by class."""
    table = pd.DataFrame(rows, columns=["class", "pilot", "recipe", "error"])
    summary = table.groupby(["recipe", "pilot"])["error"].agg(
        bias="mean",
        rms=lambda error: np.sqrt(np.mean(error**2)),
        lowest_twentieth=lambda error: error.quantile(0.05),
        highest_twentieth=lambda error: error.quantile(0.95),
        lowest="min",
        highest="max",
    )
    print(summary.round(2).to_string())
    print(table.pivot_table("error", "class", "recipe").round(2).to_string())


if __name__ == "__main__":
    with threadpool_limits(1):
        summarise(row for name, label in CLASSES for row in errors(sys.argv[1], name, label))
