"""Time and memory of `warpframe shift`, from a file to an archive, and at ten times the rows.

    python benchmarks/shift_speed.py HOURLY.csv --value temp_c --reference 1970-1990

The larger records are synthetic: each reading is repeated every six minutes, as it is or with
noise that makes all the values distinct. Runs on Linux.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import warpframe as wf

TIMES = 10


def write_denser(series: pd.Series, path: Path, noise: float) -> None:
    """A CSV file with `TIMES` rows for each reading, written a year at a time."""
    rng, steps = np.random.default_rng(0), np.arange(TIMES) * np.timedelta64(60 // TIMES, "m")
    with path.open("w") as file:
        file.write(f"time,{series.name}\n")
        for _, year in series.groupby(series.index.year):
            times = np.datetime_as_string(np.add.outer(year.index.values, steps).ravel(), "m")
            values = np.repeat(year.values, TIMES) + rng.uniform(-noise, noise, times.size)
            file.writelines(map("{},{:.9g}\n".format, times.tolist(), values.tolist()))


def measure(name: str, rows: int, arguments: list[str]) -> None:
    """Run the command in a process of its own, and print what it took."""
    command = [sys.executable, "-m", "warpframe", "shift", *arguments]
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    start = time.perf_counter()
    process = os.posix_spawn(sys.executable, command, os.environ, file_actions=quiet)
    _, status, usage = os.wait4(process, 0)
    if status:
        sys.exit(f"{name}: the command failed")
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    print(f"{name:22}{rows:11,}{wall:8.1f}{cpu:8.1f}{usage.ru_maxrss / 1024:8.0f}", flush=True)


def main() -> None:
    """Measure the record and its two larger versions."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    parser.add_argument("--value", required=True, help="the column to read")
    parser.add_argument("--reference", default="1970-1990")
    given = parser.parse_args()
    series = wf.read_series(given.file, value=given.value).to_series()
    print(f"{'record':22}{'values':>11}{'wall s':>8}{'CPU s':>8}{'MB':>8}")
    with tempfile.TemporaryDirectory() as folder:
        options = ["--value", given.value, "--reference", given.reference, "--seed", "0"]
        options += ["-o", f"{folder}/shift.nc", "--force", "--no-report"]
        measure("as given", series.size, [given.file, *options])
        for name, noise in [("ten times, rounded", 0), ("ten times, unrounded", 0.05)]:
            write_denser(series, denser := Path(folder, "denser.csv"), noise)
            measure(name, TIMES * series.size, [str(denser), *options])


if __name__ == "__main__":
    main()
