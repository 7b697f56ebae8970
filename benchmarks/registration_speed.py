"""How the time of ``dtw`` grows with the number of curves, and the error of its template.

Run ``python benchmarks/registration_speed.py``. It needs the extra ``registration``.
"""

import time

import numpy as np

import warpframe as wf

SIZES, RUNS = (200, 2000), 7
METHODS = {"none": "none", "dtw": {"algorithm": "dtw", "smoothing": 0.02, "penalty": 0.05}}


def measure(size, seed):
    """For each method, the processor seconds and the integrated squared error of the template."""
    sampler = wf.make_sampler("spline", theta=25)
    data = wf.make_curves("two-peaks", sampler, size, 101, amplitude=0.15, noise=0.03, rng=seed)
    for method in METHODS.values():
        start = time.process_time()
        found = wf.register_curves(data["curve"], method, progress=False)
        seconds = time.process_time() - start
        yield seconds, float(((found["template"] - data["template"]) ** 2).integrate("t"))


if __name__ == "__main__":
    runs = [[list(measure(size, seed)) for size in SIZES] for seed in range(RUNS)]
    print("| curves | method | median seconds | median error of the template |")
    for size, medians in zip(SIZES, np.median(runs, axis=0), strict=True):
        for name, (seconds, error) in zip(METHODS, medians, strict=True):
            print(f"| {size} | {name} | {seconds:.3f} | {error:.4f} |")
