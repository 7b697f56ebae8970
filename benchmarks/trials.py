"""What the runner adds to a trial of about a millisecond, in time and in memory.

Run ``python benchmarks/trials.py`` on Linux.
"""

import functools
import multiprocessing
import resource
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from timing import race

import warpframe as wf

REPLICATES = 5000
SAMPLER, GRID = wf.make_sampler("spline", theta=100), np.linspace(0, 1, 101)


def peak_height(sampler, grid, rng):
    """A trial of about a millisecond, with a score of each kind."""
    data = wf.make_curves("two-peaks", sampler, 100, grid, rng=rng)
    mean = data["curve"].values.mean(axis=0)
    return {"loss": 1 - mean.max(), "over_a_tenth": mean.max() < 0.9, "mean_curve": mean}


def noise(sampler, grid, rng):
    """A trial that costs nothing, and gives a curve."""
    return {"first": rng.random(), "curve": rng.random(grid.size)}


def bare_loop():
    """The loop that one would write by hand. It keeps its scores in memory."""
    with threadpool_limits(1):
        return [peak_height(SAMPLER, GRID, np.random.default_rng(n)) for n in range(REPLICATES)]


def study(trial=peak_height, replicates=REPLICATES, workers=1, **keys):
    """Run a study into an archive, summarise it, and give the peak megabytes of this process."""
    keys |= {"kind": "trial", "seed": 1, "samplers": {"spline": SAMPLER}}
    experiment = wf.Experiment(trial=trial, replicates=replicates, **keys)
    with (
        tempfile.TemporaryDirectory() as folder,
        experiment.run(Path(folder, "a.nc"), workers=workers, progress=False) as archive,
    ):
        wf.read_summary(archive)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def main():
    """Print the memory, the time of a replicate, and that of starting workers."""
    for replicates in (10**4, 10**5, 10**6):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            print(f"{replicates:,} replicates: {pool.apply(study, (noise, replicates)):.0f} MB")
    contenders = {"bare loop": bare_loop, "study": study, "with timeout": lambda: study(timeout=60)}
    times = race(contenders, rounds=3)
    for name, taken in times.items():
        print(f"{name}: {taken / REPLICATES:.2f} ms a replicate, {taken / times['bare loop']:.2f}×")
    short = {count: functools.partial(study, noise, 16, count) for count in (1, 2)}
    times = race(short, rounds=5)
    print(f"starting two workers adds {(times[2] - times[1]) / 1000:.1f} s")


if __name__ == "__main__":
    main()
