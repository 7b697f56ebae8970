"""Time, memory and disk of whole commands: large archives, many paths, workers and start-up.

Run ``python benchmarks/scale.py [FOLDER]`` on Linux. It needs 9 GB of disk in FOLDER, by default
the temporary one.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXPERIMENTS = Path(__file__).resolve().parents[1] / "experiments"
WARPFRAME = Path(sys.executable).with_name("warpframe")


def measure(*arguments, runs=1):
    """The median seconds of a command, and its largest resident memory in MB."""
    seconds, memory = [], []
    for _ in range(runs):
        start = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen([WARPFRAME, *arguments], **quiet)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"failed: warpframe {' '.join(map(str, arguments))}")
        seconds.append(time.perf_counter() - start)
        memory.append(usage.ru_maxrss * 1024e-6)
    return statistics.median(seconds), max(memory)


def tell(label, *arguments, runs=1):
    """Measure a command and print the result."""
    seconds, memory = measure(*arguments, runs=runs)
    print(f"{label:52} {seconds:7.2f} s {memory:5.0f} MB", flush=True)
    return seconds


def run_arguments(text):
    """The arguments that run an experiment with this text, into ``out.nc``."""
    Path("out.nc").unlink(missing_ok=True)
    Path("study.toml").write_text(f"seed = 1\n{text}")
    return "run", "study.toml", "-o", "out.nc", "--force", "--no-report"


def main():
    """Print every measurement."""
    tell("warpframe --help", "--help", runs=9)
    for file in ("quickstart.toml", "paper/table-2.toml"):
        tell(f"run {file}, with its report", "run", EXPERIMENTS / file, "--force", runs=3)

    for paths in (250_000, 2_500_000):
        tell(f"run bk, {paths:,} paths stored", *run_arguments(f"paths = {paths}\n[samplers.bk]"))
        size = f"{Path('out.nc').stat().st_size / 1e9:.1f} GB"
        tell(f"  show its {size}", "show", "out.nc")
        tell(f"  report its {size}", "report", "out.nc")

    for paths in (10**6, 10**7):
        text = f"paths = {paths}\nstore_paths = false\n[samplers.bk]"
        tell(f"run bk, {paths:,} paths not stored", *run_arguments(text))
        print(f"  its archive takes {Path('out.nc').stat().st_size / 1e3:.0f} kB")

    sweep = f"n = {[*range(1, 26)]}\ntheta = {[*range(1, 41)]}"
    tell("run cdh, 1,000 cases", *run_arguments(f"paths = 100\n[samplers.cdh]\n{sweep}"))
    tell("  show them", "show", "out.nc")
    tell("  report them", "report", "out.nc")

    for name, size, paths in (("mzw", "m = 800", 300_000), ("bk", "n = 25", 3_000_000)):
        arguments = run_arguments(
            f"paths = {paths}\nstore_paths = false\n[samplers.{name}]\n{size}"
        )
        one, two = (
            tell(f"run {name}, {size}, {paths:,} paths, --workers {n}", *arguments, "--workers", n)
            for n in "12"
        )
        print(f"  two workers are {one / two:.2f}× as fast")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir=sys.argv[1] if sys.argv[1:] else None) as folder:
        os.chdir(folder)
        main()
