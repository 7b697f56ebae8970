from pathlib import Path

import pytest

from warpframe.testing.checks import CHECKS

PLUGIN = """
import attrs, warpframe as wf

@attrs.frozen(kw_only=True)
class Bow(wf.Sampler):
    name = "bow"
    reach: float = 1.0

    def draw(self, size, grid, rng):
        return grid + rng.uniform(0, self.reach, (size, 1)) * grid * (1 - grid)

@wf.hookimpl
def warpframe_samplers():
    return [Bow]
"""


def verdicts(result):
    return dict(line.split(maxsplit=1) for line in result.out.split("\n\n")[0].splitlines())


def test_a_built_in_passes_with_parameters_and_a_target(cli):
    result = cli("check", "Dirichlet", "theta=2", "--target", "beta:a=5,b=2")
    assert result.status == 0
    assert verdicts(result) == {check.name: "passed" for check in CHECKS}
    assert not any(Path().iterdir())


def test_a_plugin_file_passes_and_is_told_what_was_not_checked(cli):
    Path("bow.py").write_text(PLUGIN)
    result = cli("check", "bow", "--plugin", "bow.py")
    assert result.status == 0
    assert verdicts(result)["moments"] == "skipped: it declares none"


def test_a_failure_exits_with_1_and_says_how_to_fix_it(cli):
    Path("bow.py").write_text(PLUGIN)
    result = cli("check", "bow", "reach=3", "--plugin", "bow.py")
    assert result.status == 1
    assert verdicts(result)["valid_warps"] == "FAILED"
    assert verdicts(result)["archive"] == "skipped: mend valid_warps first"
    assert "Fix: Make each path finite" in result.out
    assert f"1 of {len(CHECKS)} checks failed" in result.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["srfv"], "did you mean 'srvf'"),
        (["bk", "thetta=1"], "did you mean 'theta'"),
        (["bk", "target=identity", "--target", "identity"], "given twice"),
        (["bk", "--plugin", "absent.py"], "absent.py: no such file"),
    ],
)
def test_bad_input_exits_with_2(cli, arguments, words):
    result = cli("check", *arguments)
    assert (result.status, result.out) == (2, "")
    assert words in result.err
