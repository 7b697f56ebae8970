"""What it costs to add one case to a hundred with ``--update``, beside a fresh run.

Run ``python benchmarks/updates.py`` on Linux. It times whole commands, without their reports, and
needs 10 GB of disk. It also times the reading of a large array that a trial names.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SWEEP = "[samplers.cdf]\nn = 200\ntheta = {thetas}"
TRIAL = '[trial]\nalgorithm = "two-groups"\nsize = 10'
OWN_TRIAL = """
import numpy as np, warpframe as wf
TABLE = np.ones({size})
class Peak(wf.Trial):
    name = "peak"
    def run(self, sampler, grid, rng):
        data = wf.make_curves("two-peaks", sampler, 100, grid, rng=rng)
        return {{"peak": TABLE[0] * data["curve"].values.mean(axis=0).max()}}
@wf.hookimpl
def warpframe_trials():
    return [Peak]
"""
STUDIES = {
    "simulation, no stored paths": f"paths = 60_000\nstore_paths = false\n{SWEEP}",
    "simulation, 4 GB of paths": f"paths = 25_000\n{SWEEP}",
    "trial": f'kind = "trial"\nreplicates = 60\ngrid = 61\n{TRIAL}\n{SWEEP}',
    "the user's trial": f'kind = "trial"\nreplicates = 700\ntrial = "peak"\n{SWEEP}',
}


def run(folder, study, cases, *options, array_size=1):
    """The seconds and the peak megabytes of one command."""
    file = Path(folder, "study.toml")
    file.write_text("seed = 1\n" + study.format(thetas=list(range(100, 100 + cases))))
    Path(folder, "peak.py").write_text(OWN_TRIAL.format(size=array_size))
    options = ("--plugin", "peak.py", *options)
    command = [sys.executable, "-m", "warpframe", "run", file.name, "--no-report", *options]
    start = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_maxrss / 1e3


def main():
    """Print the fresh run, and the median of three updates that each add a case."""
    for name, study in STUDIES.items():
        with tempfile.TemporaryDirectory() as folder:
            fresh, fresh_memory = run(folder, study, 100)
            updates = [run(folder, study, cases, "--update") for cases in (101, 102, 103)]
        seconds, memory = (statistics.median(column) for column in zip(*updates, strict=True))
        print(
            f"{name}: fresh {fresh:.0f} s and {fresh_memory:.0f} MB; "
            f"update {seconds:.1f} s and {memory:.0f} MB; {seconds / fresh:.1%}"
        )
    study = STUDIES["the user's trial"]
    with tempfile.TemporaryDirectory() as folder:
        for size in (1, 125_000_000):
            runs = [run(folder, study, 1, "--force", array_size=size) for _ in range(3)]
            seconds, memory = (statistics.median(column) for column in zip(*runs, strict=True))
            print(f"one case that names {8 * size:,} bytes: {seconds:.1f} s and {memory:.0f} MB")


if __name__ == "__main__":
    main()
