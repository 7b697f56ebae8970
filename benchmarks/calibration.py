"""How near `wf.match_mean` and `wf.match_variance` come, and how long they take.

Every result is judged on draws of its own. Exits with status 1 if a goal is missed: for mzw and
bk, a bias of at most 0.004 within 10 s; for all, a variance within 3% of the one asked for.
"""

import sys
import time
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


def judge(sampler: wf.Sampler, target: wf.Target, variance: float) -> tuple[float, float]:
    """The largest bias, and the relative error of the integrated variance, from 200,000 paths."""
    rng = np.random.default_rng(1)
    blocks = (sampler.sample(10_000, GRID, rng=rng).values for _ in range(20))
    means, squares = np.mean([(b.mean(axis=0), (b**2).mean(axis=0)) for b in blocks], axis=0)
    found = np.trapezoid(squares - means**2, GRID)
    return np.abs(means - target(GRID)).max(), abs(found / variance - 1)


def timed_match(sampler: wf.Sampler, variance: float | None) -> tuple[wf.Calibration, float]:
    """`match_mean`, with the processor time that it took."""
    start = time.process_time()
    return wf.match_mean(sampler, variance=variance, rng=0), time.process_time() - start


def main() -> int:
    """Print a Markdown table, one row for each sampler and target."""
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
            missed |= max(error, both_error) > 0.03
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
