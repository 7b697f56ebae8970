"""A plugin as its author wrote it for 0.3.0. Archives hold a digest of this file: leave it."""

from pathlib import Path

import attrs
import numpy as np

import warpframe as wf

CENTRES = {"mean": np.mean, "median": np.median}


@attrs.frozen(kw_only=True)
class Bent(wf.Sampler):
    name = "bent"
    target: wf.Target = wf.fields.target()
    depth: float = wf.fields.number(0.5, above=0, below=1)

    def draw(self, size, grid, rng):
        bends = rng.uniform(-self.depth, self.depth, (size, 1))
        return self.target(np.clip(grid + bends * grid * (1 - grid), 0, 1))


@attrs.frozen(kw_only=True)
class MeanCurve(wf.Trial):
    name = "mean-curve"
    size: int = wf.fields.count(4, most=100)
    centre: str = wf.fields.choice("mean", ["mean", "median"])
    template: object = wf.fields.template("two-peaks")
    registration: wf.RegistrationMethod = wf.fields.registration("none")
    limit: Path = Path("limit.txt")

    def run(self, sampler, grid, rng):
        data = wf.make_curves(self.template, sampler, self.size, grid, rng=rng)
        found = wf.register_curves(data["curve"], self.registration, rng=rng, progress=False)
        error = CENTRES[self.centre](found["aligned"].values, axis=0) - data["template"].values
        if rng.random() < 0.2:
            raise ValueError("no estimate")
        is_large = np.abs(error).max() > float(self.limit.read_text())
        return {"error": (error**2).mean(), "is_large": is_large, "bias": error}


def area(paths, grid, rng):
    return np.trapezoid(paths, grid)


@wf.hookimpl
def warpframe_samplers():
    return [Bent]


@wf.hookimpl
def warpframe_trials():
    return [MeanCurve]


@wf.hookimpl
def warpframe_diagnostics():
    return [wf.Diagnostic(name="area", long_name="area under the path", measure=area)]
