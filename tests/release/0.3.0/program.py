"""A program written against 0.3.0, which uses what that release added. It must keep working."""

import runpy
from pathlib import Path

import numpy as np

import warpframe as wf

wf.register("plugin.py")
rng = np.random.default_rng(0)

augment = wf.Augmenter(theta=50, rng=0)
assert (augment.theta, augment.rng) == (50, 0)
assert augment.batch(rng.normal(size=(3, 16)), lengths=[16, 12, 8]).shape == (3, 16)

warps = wf.from_landmarks([[100], [300]], (0, 400), grid=5, method="linear", reference=[200])
assert np.allclose(warps.values[0, 1], 0.5)
stored, inverted = wf.read_warps("warps.csv"), wf.read_warps("warps.csv", invert=True)
assert inverted.shape == stored.shape

spline = wf.make_sampler("spline", theta=50)
data = wf.make_curves("two-peaks", spline, 6, 41, amplitude=0.1, amplitude_terms=3, rng=0)
values, hours = data["curve"].values, np.linspace(0, 24, 41)
found = wf.register_curves(values, "dtw", times=hours, rng=0, progress=False, penalty=0.01)
assert {"curve", "warp", "aligned", "template", "time"} <= set(found.variables)
assert wf.register_curves(data["curve"].rename(t="s"), "none", dim="s")["warp"].shape == (6, 41)
like = wf.make_sampler("empirical", examples=found["warp"])
assert wf.make_curves(found, like, 4, 21, coupled=True, rng=0)["curve"].shape == (4, 21)

assert issubclass(runpy.run_path("plugin.py")["MeanCurve"], wf.Trial)


def middle(sampler, grid, rng):
    path = sampler.sample(1, grid=grid, rng=rng).values[0]
    return {"middle": path[2], "is_late": path[2] < 0.5, "warp": path}


def declare(replicates):
    samplers = {"bent": {"depth": [0.2, 0.8]}}
    return wf.Experiment(
        kind="trial", seed=1, replicates=replicates, grid=5, samplers=samplers, trial=middle
    )


declare(3).run("study.nc", progress=False).close()
assert declare(5).plan("study.nc", force=False, update=True) is not None
with declare(5).run("study.nc", update=True, progress=False) as archive:
    assert archive["bent"]["warp"].squeeze().shape == (2, 5, 5)
    assert {"failed", "message", "seconds"} <= set(archive["bent"])
summary = wf.read_summary(["study.nc", "trial.nc"])
assert {"archive", "kind", "depth", "middle", "middle_se", "is_late"} <= set(summary)
assert wf.read_sampler("study.nc", group="bent", case={"depth": 0.8}).depth == 0.8
wf.write_report("simulation.nc", "one.html", cases={"depth": 0.2})
assert Path("one.html").exists()

record = wf.read_series(
    "record.csv", value="temp", station="B", where={"source": "gauge"}, replace={"T": 0}
)
result = wf.compare_periods(record, ["2005-2009"], reference="2000-2004", hours=False, rng=0)
assert 2 < result["mean_shift"].mean() < 4
