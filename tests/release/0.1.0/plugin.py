"""A plugin as its author wrote it for 0.1.0. An archive holds a digest of this file: leave it."""

from pathlib import Path

import attrs
import numpy as np

import warpframe as wf


@attrs.frozen(kw_only=True)
class Power(wf.Sampler):
    name = "power"
    sigma_file: Path = Path("sigma.txt")

    def draw(self, size, grid, rng):
        return grid ** rng.lognormal(0, float(self.sigma_file.read_text()), (size, 1))


@attrs.frozen(kw_only=True)
class Ripple(wf.Target):
    name = "ripple"
    depth: float = wf.fields.number(0.1, above=0, below=0.15, help="depth")

    def evaluate(self, t):
        return t + self.depth * np.sin(2 * np.pi * t)


@wf.hookimpl
def warpframe_samplers():
    return [Power]


@wf.hookimpl
def warpframe_targets():
    return [Ripple]


@wf.hookimpl
def warpframe_diagnostics(sampler):
    def middle(paths, grid, rng):
        return paths[:, grid.size // 2]

    return [wf.Diagnostic(name="middle", long_name="middle value", measure=middle)]
