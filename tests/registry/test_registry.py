import importlib
import sys
from importlib import metadata
from types import SimpleNamespace

import attrs
import numpy as np
import pytest

import warpframe as wf
from warpframe.registry import lookup
from warpframe.registry.plugins import Plugins

SOURCE = """
import warpframe as wf

class Still(wf.Sampler):
    name = {name!r}

    def draw(self, size, grid, rng):
        return [grid] * size

{extra}

@wf.hookimpl
def warpframe_samplers():
    return [Still]
"""


def source(name="still", extra=""):
    return SOURCE.format(name=name, extra=extra)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a distribution as pip does, for a registry that has loaded nothing yet."""
    modules = []

    def lay_out(module, code, entry=None):
        modules.append(module)
        (tmp_path / f"{module}.py").write_text(code)
        info = tmp_path / f"{module}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.2\n")
        (info / "entry_points.txt").write_text(f"[warpframe]\n{entry or module} = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)

    with monkeypatch.context() as patch:
        patch.setattr(lookup, "_PLUGINS", Plugins())
        yield lay_out
    for module in modules:
        sys.modules.pop(module, None)


def offering(hook, result):
    def function():
        return result

    return SimpleNamespace(**{hook: wf.hookimpl(function)})


@attrs.frozen(kw_only=True)
class Plain(wf.Sampler):
    name = "plain"
    target: wf.Target
    sigma: float = attrs.field(default=0.3, validator=attrs.validators.gt(0))

    def draw(self, size, grid, rng):
        return self.target(grid) ** rng.lognormal(0, self.sigma, (size, 1))


@pytest.mark.parametrize("name", ["bk", "cdf", "cdh", "dirichlet", "mzw", "mzw-original"])
def test_the_built_in_algorithms_come_through_entry_points(name):
    modules = {entry.module for entry in metadata.entry_points(group="warpframe")}
    sampler = wf.make_sampler(f" {name.upper()}")
    assert sampler.name == name
    assert type(sampler).__module__ in modules


def test_an_installed_plugin_is_found_with_its_version(install):
    install("guest", source())
    sampler = wf.make_sampler("still")
    assert sampler.sample(1, 3).values.tolist() == [[0, 0.5, 1]]
    assert lookup.plugins().origin(type(sampler)).version == "guest 1.2"


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("import absent_dependency", "ModuleNotFoundError: .*absent_dependency"),
        ("def (", "SyntaxError"),
        ("raise SystemExit('no licence')", "SystemExit: no licence"),
        ("x = 1", "it has no hook"),
        (source().replace("warpframe_samplers", "warpframe_sampler"), "unknown hook"),
        (source().replace("return [Still]", "return 1 / 0"), "ZeroDivisionError"),
    ],
    ids=["import", "syntax", "exit", "no hook", "misspelt hook", "failing hook"],
)
def test_a_broken_plugin_is_reported_once_and_stops_nothing_else(install, code, reason):
    install("guest_a", source("first"))
    install("guest_b", code)
    install("guest_c", source("last"))
    with pytest.warns(wf.WarpframeWarning, match=f"guest_b 1.2.* is broken .*{reason}"):
        wf.make_sampler("bk").sample(1)
    assert [wf.make_sampler(name).name for name in ("first", "last")] == ["first", "last"]
    with pytest.raises(wf.InputError, match=f"unknown sampler 'still'.*guest_b.*{reason}"):
        wf.make_sampler("still")


def test_a_malformed_entry_point_stops_nothing_else(install):
    install("my-warp", source())
    with pytest.warns(wf.WarpframeWarning, match="the plugin my-warp .* is broken"):
        assert wf.make_sampler("bk").name == "bk"


def test_two_plugins_that_claim_one_name_are_both_named(install):
    install("rival", source("BK"), entry="bk")
    with pytest.raises(wf.PluginError, match="is claimed by") as caught:
        wf.make_sampler("bk")
    assert "rival (rival 1.2)" in str(caught.value)
    assert "warpframe_bk (warpframe " in str(caught.value)
    assert wf.make_sampler("cdf").name == "cdf"


def test_an_installed_plugin_that_returns_a_non_warp_is_caught(install):
    install("guest", source().replace("[grid]", "[1 - grid]"))
    with pytest.raises(wf.PluginError, match="sampler 'still' returned a non-warp"):
        wf.make_sampler("still").sample(1)


@pytest.mark.parametrize("imported_first", [False, True])
def test_a_plugin_may_use_the_registry_while_it_is_imported(install, imported_first):
    install("guest", source(extra="DEFAULT = wf.make_target('power', exponent=2)"))
    if imported_first:
        __import__("guest")
    assert wf.make_sampler("still").name == "still"


def test_a_reload_is_followed_even_if_the_plugin_uses_the_registry(install, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    opening = "import warpframe as wf\nDEFAULT = wf.make_target('identity')\n"
    install("guest", opening + source("before"))
    wf.make_sampler("before")
    (tmp_path / "guest.py").write_text(opening + source("after"))
    importlib.reload(sys.modules["guest"])
    assert wf.make_sampler("after").name == "after"


def test_a_file_can_be_registered_twice(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(source("mine"))
    wf.register(path)
    wf.register(str(path))
    assert wf.make_sampler("mine").sample(1, 3).values.tolist() == [[0, 0.5, 1]]


@pytest.mark.parametrize(
    ("name", "code", "message"),
    [
        ("mine.py", None, "mine.py: no such file"),
        ("mine.txt", "", "must be Python source"),
        ("mine.py", "1 / 0", "mine.py failed to load at line 1: ZeroDivisionError"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, code, message):
    if code is not None:
        (tmp_path / name).write_text(code)
    with pytest.raises(wf.WarpframeError, match=message):
        wf.register(tmp_path / name)


@pytest.mark.parametrize(
    ("offered", "message"),
    [
        (Plain, "must return a list"),
        ([int], "must list subclasses of wf.Sampler"),
        ([type("Nameless", (wf.Sampler,), {})], "Nameless needs a line name ="),
        ([Plain, type("Idle", (wf.Sampler,), {"name": "idle"})], "Idle must define draw"),
    ],
)
def test_a_refused_plugin_leaves_no_trace(offered, message):
    with pytest.raises(wf.PluginError, match=message):
        wf.register(offering("warpframe_samplers", offered))
    with pytest.raises(wf.InputError, match="unknown sampler"):
        wf.make_sampler("plain")


def test_plain_attrs_fields_get_the_same_care():
    wf.register(offering("warpframe_samplers", [Plain]))
    assert wf.make_sampler("plain", target=np.sqrt).target(0.25) == 0.5
    assert wf.make_sampler("plain", Target=np.sqrt).target.inverse(0.5) == pytest.approx(0.25)
    with pytest.raises(wf.InputError, match="plain: 'sigma' must be > 0"):
        wf.make_sampler("plain", target="identity", sigma=-1)
    with pytest.raises(wf.InputError, match="plain: unknown parameter 'sigm'; did you mean"):
        wf.make_sampler("plain", target="identity", sigm=1)


def test_a_plugin_adds_a_family_of_targets_which_is_checked():
    @attrs.frozen(kw_only=True)
    class Ripple(wf.Target):
        name = "ripple"
        depth: float

        def evaluate(self, t):
            return t + self.depth * np.sin(2 * np.pi * t)

    wf.register(offering("warpframe_targets", [Ripple]))
    sampler = wf.make_sampler("cdf", target={"family": "ripple", "depth": 0.1})
    assert sampler.target == Ripple(depth=0.1)
    with pytest.raises(wf.InputError, match="ripple: the target is not a warp: it falls"):
        wf.make_target("ripple", depth=0.5)


def test_failing_diagnostics_are_reported_and_the_others_kept():
    class Careless:
        @wf.hookimpl
        def warpframe_diagnostics(self, sampler):
            return ["gap"]

    wf.register(Careless())
    with pytest.warns(wf.WarpframeWarning, match="the plugin Careless were skipped"):
        found = lookup.diagnostics_for(wf.make_sampler("mzw"))
    assert [diagnostic.name for _, diagnostic in found] == ["frechet_variance"]


@pytest.mark.parametrize("marked", [{"wrapper": True}, {"hookwrapper": True}])
def test_a_wrapper_is_refused_by_name(marked):
    class Wrapping:
        @wf.hookimpl(**marked)
        def warpframe_diagnostics(self):
            return (yield)

    with pytest.raises(wf.PluginError, match="warpframe_diagnostics is marked as a wrapper"):
        wf.register(Wrapping())


def test_register_serves_as_a_decorator():
    @wf.register
    @attrs.frozen(kw_only=True)
    class Decorated(Plain):
        name = "decorated"

    @wf.register
    @wf.hookimpl
    def warpframe_samplers():
        return [Plain]

    assert wf.make_sampler("decorated", target="identity") == Decorated(target=wf.make_target())
    assert warpframe_samplers() == [Plain]


def test_reading_a_sampler_without_its_plugin_names_the_package(install, tmp_path):
    install("guest", source())
    wf.Experiment(paths=2, grid=3, samplers={"still": {}}).run(tmp_path / "a.nc").close()
    lookup.plugins().remove(sys.modules["guest"])
    with pytest.raises(wf.InputError, match=r"unknown sampler 'still'.* the package guest 1\.2,"):
        wf.read_sampler(tmp_path / "a.nc")


def test_reading_a_sampler_without_its_plugin_names_the_file(write, tmp_path):
    wf.register(write(source(), "mine.py"))
    wf.Experiment(paths=2, grid=3, samplers={"still": {}}).run(tmp_path / "a.nc").close()
    lookup.plugins().remove(lookup.plugins().loaded[-1].source)
    with pytest.raises(wf.InputError, match=r"made with the unpackaged plugin mine\.py, which"):
        wf.read_sampler(tmp_path / "a.nc")
