"""How near `wf.match_mean` and `wf.match_variance` come, and how long they take.

Every result is judged on draws of its own. Exits with status 1 if a goal is missed: for mzw and
bk, a bias of at most 0.004 within 10 s; for all, a variance within 2.5% of the one asked for; and
for samplers without exact moments, a bias under 0.002 when both moments are matched.

``--against FOLDER`` names a checkout of release 0.3.0. Matching both moments of those samplers is
then timed in the two versions by turns, and over the three targets each must be 4 times as fast.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import warpframe as wf

TARGETS: dict[str, Any] = {
    "identity": "identity",
    "beta": {"family": "beta", "a": 5, "b": 2},
    "exponential": {"family": "exponential", "rate": 5},
}
SAMPLERS: list[tuple[str, dict[str, Any], float]] = [  # with the variance to ask for
    ("mzw", {"m": 25, "theta": 1}, 0.004),
    ("bk", {"n": 25}, 0.004),
    ("cdf", {"n": 25}, 0.01),
    ("srvf", {"basis": "cosine", "theta": 1}, 0.004),
]
GRID = np.linspace(0, 1, 101)
COLUMNS = "sampler | target | bias before | after | residual | seconds | variance off by"
COLUMNS += " | both: bias | variance off by | seconds"

SIMULATED = ("mzw", "srvf")
ROUNDS = 3


def judge(sampler: wf.Sampler, target: wf.Target, variance: float) -> tuple[float, float]:
    """The largest bias, and the relative error of the integrated variance, from 200,000 paths."""
    rng = np.random.default_rng(1)
    blocks = (sampler.sample(10_000, GRID, rng=rng).values for _ in range(20))
    means, squares = np.mean([(b.mean(axis=0), (b**2).mean(axis=0)) for b in blocks], axis=0)
    found = np.trapezoid(squares - means**2, GRID)
    return np.abs(means - target(GRID)).max(), abs(found / variance - 1)


def timed_match(
    sampler: wf.Sampler, variance: float | None, seed: int = 0
) -> tuple[wf.Calibration, float]:
    """`match_mean`, with the processor time that it took."""
    start = time.process_time()
    return wf.match_mean(sampler, variance=variance, rng=seed), time.process_time() - start


def time_simulated(seed: int) -> list[list[float]]:
    """The seconds that matching both moments takes, by sampler without exact ones and by target."""
    wf.match_variance(wf.make_sampler("spline", target=TARGETS["beta"]), 0.004)  # imports SciPy
    return [
        [
            timed_match(wf.make_sampler(name, target=form, **parameters), variance, seed)[1]
            for form in TARGETS.values()
        ]
        for name, parameters, variance in SAMPLERS
        if name in SIMULATED
    ]


def time_in(checkout: Path, seed: int) -> list[list[float]]:
    """`time_simulated`, in a process that imports warpframe from this checkout."""
    path = os.pathsep.join([str(checkout), str(checkout / "plugins")])
    environment = os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--time-with-seed", str(seed)]
    return json.loads(subprocess.check_output(command, env=environment))


def compare_speed(release: Path) -> bool:
    """Print the median times of both versions, and return whether the goal is missed."""
    ours = Path(__file__).resolve().parents[1]
    rounds = [(time_in(release, seed), time_in(ours, seed)) for seed in range(ROUNDS)]
    then, now = np.median(rounds, axis=0)
    print(f"\n| sampler | target | seconds in 0.3.0 | now | ratio |\n{'|---' * 5}|")
    for name, own_then, own_now in zip(SIMULATED, then, now, strict=True):
        rows = [*zip(TARGETS, own_then, own_now, strict=True), ("all", sum(own_then), sum(own_now))]
        for label, old, new in rows:
            print(f"| `{name}` | {label} | {old:.2f} | {new:.2f} | {old / new:.1f} |")
    return bool((then.sum(axis=1) < 4 * now.sum(axis=1)).any())


def judge_all() -> bool:
    """Print a row for each sampler and target, and return whether a goal is missed."""
    print(f"| {COLUMNS} |\n{'|---' * 10}|")
    missed = False
    for name, parameters, variance in SAMPLERS:
        for label, form in TARGETS.items():
            target = wf.make_target(form)
            sampler = wf.make_sampler(name, target=target, **parameters)
            mean, seconds = timed_match(sampler, None)
            before, after = (judge(one, target, variance)[0] for one in (sampler, mean.sampler))
            spread = wf.match_variance(sampler, variance, rng=0)
            error = judge(spread.sampler, target, variance)[1]
            both, both_seconds = timed_match(sampler, variance)
            both_bias, both_error = judge(both.sampler, target, variance)
            print(
                f"| `{name}` | {label} | {before:.4f} | {after:.4f} | {mean.residual:.4f} "
                f"| {seconds:.1f} | {error:.1%} | {both_bias:.4f} | {both_error:.1%} "
                f"| {both_seconds:.1f} |",
                flush=True,
            )
            missed |= name in ("mzw", "bk") and (after > 0.004 or seconds > 10)
            missed |= max(error, both_error) > 0.025
            missed |= name in SIMULATED and both_bias >= 0.002
    return missed


def main() -> int:
    """Print the Markdown tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="FOLDER", help="a checkout of 0.3.0")
    parser.add_argument("--time-with-seed", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.time_with_seed is not None:
        print(json.dumps(time_simulated(options.time_with_seed)))
        return 0
    if options.against and not (options.against / "warpframe").is_dir():
        parser.error(f"{options.against} is not a checkout of warpframe")
    missed = judge_all()
    if options.against:
        missed |= compare_speed(options.against.resolve())
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
