"""How often `theory_distance` exceeds 5: on correct samplers, and on θ=12 passed off as θ=10.

Run ``python benchmarks/theory_alarms.py``. The grid has 201 points.
"""

import itertools

import numpy as np

import warpframe as wf
from warpframe.diagnostics.running_moments import RunningMoments
from warpframe.diagnostics.summary import ALARM
from warpframe.diagnostics.theory import distances

TARGETS = ["identity", {"family": "beta", "a": 5, "b": 2}, {"family": "exponential", "rate": 5}]
REPEATS = {30: 100, 250: 100, 2000: 10, 20_000: 2}
rng = np.random.default_rng(0)


def gaps(drawing, claimed, repeats):
    """For each number of paths, the distances of repeated ensembles from the claimed theory."""
    theory = claimed.moments(np.arange(201) / 200)
    return {
        size: [
            max(distances(RunningMoments.of(drawing.sample(size, rng=rng).values), *theory))
            for _ in range(count)
        ]
        for size, count in repeats.items()
    }


if __name__ == "__main__":
    cases = list(itertools.product(["bk", "cdf", "dirichlet"], TARGETS))
    samplers = [wf.make_sampler(n, target=t, theta=x) for n, t in cases for x in (0.1, 10, 1000)]
    correct = [gaps(sampler, sampler, REPEATS) for sampler in samplers]
    for size in REPEATS:
        found = np.concatenate([each[size] for each in correct])
        print(
            f"{size:6,} paths: {(found > ALARM).sum()} of {found.size}, at most {found.max():.1f}"
        )
    pairs = ([wf.make_sampler(n, target=t, theta=x) for x in (12, 10)] for n, t in cases)
    found = np.concatenate([gaps(*pair, {20_000: 5})[20_000] for pair in pairs])
    print(f"θ=12 as 10: {(found > ALARM).sum()} of {found.size}, at least {found.min():.1f}")
