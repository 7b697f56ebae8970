"""A size that cannot fit is refused before any work."""

import subprocess
import sys

import pytest

PROGRAM = """
import resource
import warpframe as wf

few = wf.make_sampler("bk").sample(30)
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
for work in (
    lambda: wf.make_sampler("bk").sample(2 * 10**8, [0.5]),
    lambda: wf.make_sampler("cdf", n=10**8).sample_knots(1),
    lambda: wf.fit(few, resamples=10**9),
    lambda: wf.Experiment(samplers={"bk": {"n": range(1, 10**9)}}),
    lambda: wf.Experiment(kind="estimator", paths=10**6, grid=100, samplers={"bk": {}}).run("a.nc"),
    lambda: wf.Experiment(paths=15 * 10**7, grid=[0.5], samplers={"bk": {}}).run("a.nc"),
):
    try:
        work()
    except wf.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_under_a_cap_on_memory(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    refusals = done.stdout.splitlines()
    assert ["GB of memory" in line or "the limit is" in line for line in refusals] == [True] * 6
