"""How fast series are warped, on one thread, and what `max_speed` does to the mean warp.

Run ``python benchmarks/augmentation.py``; it needs the extra ``peers``.
"""

import numpy as np
import ratspy
from threadpoolctl import threadpool_limits
from timing import race
from tsaug import TimeWarp

import warpframe as wf

SHAPES = [
    (64, 3, 1000),
    (8, 128, 50),
    (10_000, 1, 100),
    (1000, 1, 1000),
    (4, 1, 250_000),
    (8, 1, 256),
]
rng = np.random.default_rng(0)


def augmenters():
    """Each at its defaults. ratspy changes the speed of one window, and knows no channels."""
    ours, tsaug = wf.Augmenter(rng=0), TimeWarp(seed=0)
    rats = ratspy.RandomTimeWarpAugmenter(0, (0.5, 2.0))
    x, batch = rng.normal(size=256), rng.normal(size=(64, 3, 1000))
    time_first, rows = batch.swapaxes(1, 2).copy(), batch.reshape(-1, 1000)
    one = {
        "warpframe": lambda: ours(x),
        "tsaug": lambda: tsaug.augment(x),
        "ratspy": lambda: rats.augment_one(x),
    }
    many = {
        "warpframe": lambda: ours.batch(batch),
        "tsaug": lambda: tsaug.augment(time_first),
        "ratspy": lambda: rats.augment_batch(ratspy.Dataset(rows, [""] * len(rows)), False),
    }
    for job, contenders, calls in ("one series of 256", one, 256), ("64 × 3 × 1,000", many, 10):
        ms = race(contenders, calls=calls)
        times = "; ".join(f"{name} {ms[name]:.3g} ms" for name in ms)
        print(f"{job}: {times}; {ms['tsaug'] / ms['warpframe']:.1f}× tsaug")


def apply(shape, dtype):
    """The speed of `wf.apply` over that of a loop over `np.interp`, for (series, channel, time)."""
    t, batch = np.linspace(0, 1, shape[-1]), rng.normal(size=shape).astype(dtype)
    warps = wf.Augmenter().sampler.sample(shape[0], grid=t.size, rng=rng).values

    def loop():
        result = np.empty_like(batch)
        for warp, series, out in zip(warps, batch, result, strict=True):
            for channel, values in enumerate(series):
                out[channel] = np.interp(warp, t, values)

    ms = race(
        {"loop": loop, "apply": lambda: wf.apply(warps, batch)}, calls=1 + 10**6 // batch.size
    )
    return ms["loop"] / ms["apply"]


def apply_to_one():
    """One series of 256, against one bare call of `np.interp`."""
    t, x = np.linspace(0, 1, 256), rng.normal(size=256)
    warp = wf.Augmenter()(t, rng=0)
    ms = race(
        {"bare": lambda: np.interp(warp, t, x), "apply": lambda: wf.apply(warp, x)}, calls=999
    )
    print(f"  one series: {1e3 * ms['apply']:.1f} µs, {ms['apply'] / ms['bare']:.1f}× np.interp")


def bias(max_speed, theta, target):
    """The part of the warps that are shrunk, and the largest gap from their mean to the target."""
    sampler = wf.make_sampler("spline", theta=theta, target=target)
    ramps = np.tile(np.linspace(0, 1, 101), (100_000, 1))
    free, bound = (wf.Augmenter(sampler, 1, s).batch(ramps, rng=0) for s in (None, max_speed))
    return (free != bound).any(axis=1).mean(), np.abs((bound - free).mean(axis=0)).max()


if __name__ == "__main__":
    with threadpool_limits(1):
        augmenters()
        print("apply, times as fast as the loop, in double and single precision")
        for shape in SHAPES:
            print(f"  {shape}: {apply(shape, 'f8'):.1f}, {apply(shape, 'f4'):.1f}")
        apply_to_one()
    for target in "identity", {"family": "exponential", "rate": 1}:
        for theta, max_speed in (100, 3), (100, 2), (10, 2):
            shrunk, gap = bias(max_speed, theta, target)
            print(f"{target}, θ={theta}, max_speed={max_speed}: {shrunk:.0%} shrunk, by {gap:.4f}")
