"""What a long run costs beyond drawing its paths, and how much of that falls on the runner.

Run ``python benchmarks/runner.py [PATHS]`` on Linux. All times are processor times, after imports.
"""

import functools
import os
import sys
import tempfile
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

import warpframe as wf
from warpframe.diagnostics.quantiles import ENOUGH_ROWS
from warpframe.diagnostics.shape import RunningShape

BLOCK = 4096


def run(paths, **options):
    """Seconds of this process and of its workers for `bk` at its defaults, and `quantile_error`."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "study.toml")
        file.write_text(f"seed = 1\npaths = {paths}\nstore_paths = false\n[samplers.bk]")
        own, workers = time.process_time(), sum(os.times()[2:4])
        with wf.Experiment.from_file(file).run(file.with_suffix(".nc"), **options) as archive:
            own, workers = time.process_time() - own, sum(os.times()[2:4]) - workers
            return own, workers, archive["bk"]["quantile_error"].item()


def draw(paths):
    """Seconds to draw the same paths and do nothing with them."""
    sampler, start = wf.make_sampler("bk"), time.process_time()
    for seed in range(paths // (8 * BLOCK)):
        sampler.sample(8 * BLOCK, rng=seed)
    return (time.process_time() - start) * paths / (paths - paths % (8 * BLOCK))


def measure_shape():
    """Seconds that the shape of the law takes, which is read from a run's first paths."""
    paths = wf.make_sampler("bk").sample(BLOCK, rng=0)
    values, grid, start = paths.values, paths["t"].values, time.process_time()
    blocks = [RunningShape.of(values, grid, grid) for _ in range(ENOUGH_ROWS // BLOCK)]
    functools.reduce(RunningShape.merge, blocks).finalize(grid)
    return time.process_time() - start


def main(paths):
    """Print the ratios."""
    run(BLOCK)
    with threadpool_limits(1):
        drawing, (whole, _, error) = draw(paths), run(paths)
    print(
        f"{paths:,} paths: drawing {drawing:.1f} s, the run {whole:.1f} s, {whole / drawing:.2f}×"
    )
    print(f"quantile_error {error:.2%}; the shape takes {measure_shape() / whole:.1%} of the run")
    runner, workers, _ = run(paths, workers=2)
    print(f"two workers {workers:.1f} s, their runner {runner:.2f} s, {workers / runner:.0f}×")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10**7)
