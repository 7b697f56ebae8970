"""Timing contenders side by side, for the benchmarks."""

import time


def race(contenders, rounds=20, patience=5.0, calls=1):
    """The least milliseconds of a call, by name. Contenders take turns of `calls` calls.

    One that has used its `patience` in seconds stops at 3 turns.
    """
    times = {name: [] for name in contenders}
    for turn in range(rounds + 1):
        for name, work in contenders.items():
            if turn <= 3 or sum(times[name]) < patience:
                start = time.perf_counter()
                for _ in range(calls):
                    work()
                times[name].append(time.perf_counter() - start)
    return {name: 1e3 * min(taken[1:]) / calls for name, taken in times.items()}
