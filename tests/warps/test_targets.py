import pickle

import attrs
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import warpframe as wf

T = np.linspace(0.01, 0.99, 40)
TAILS = 10.0 ** -np.arange(1, 16, 0.25)
LEVELS = np.concatenate([np.random.default_rng(0).random(5000), TAILS, 1 - TAILS, [1e-200, 0.5]])
TABLE = {"t": [0, 0.25, 1], "values": [0, 0.7, 1]}

BETA = (lambda t: 6 * t**5 - 5 * t**6, lambda t: 30 * t**4 * (1 - t))
ARCSINE = (lambda t: np.arcsin(t**0.5) * 2 / np.pi, lambda t: (t * (1 - t)) ** -0.5 / np.pi)
ELBOW = (lambda t: np.minimum(2.8 * t, 0.6 + 0.4 * t), lambda t: np.where(t < 0.25, 2.8, 0.4))
STRAIGHT = (lambda t: t, np.ones_like)
SQUARE = (np.square, lambda t: 2 * t)


def exponential(rate):
    total = 1 - np.exp(-rate)
    return lambda t: (1 - np.exp(-rate * t)) / total, lambda t: rate * np.exp(-rate * t) / total


@attrs.frozen(kw_only=True)
class OwnFamily(wf.Target):
    name = "own"
    coefficients: list  # unhashable

    def evaluate(self, t):
        return np.polyval(self.coefficients, t)


FORMS = {
    "name": ("identity", STRAIGHT),
    "none": (None, STRAIGHT),
    "beta": ({"family": "beta", "a": 5, "b": 2}, BETA),
    "other letter case": ({"Family": " Beta", "A": 5, "B": 2}, BETA),
    "infinite slopes": ({"family": "beta", "a": 0.5, "b": 0.5}, ARCSINE),
    "early": ({"family": "exponential", "rate": 5}, exponential(5)),
    "late": ({"family": "exponential", "rate": -30}, exponential(-30)),
    "rate 0": ({"family": "exponential", "rate": 0}, STRAIGHT),
    "rate nearly 0": ({"family": "exponential", "rate": 1e-14}, STRAIGHT),
    "power": ({"family": "power", "exponent": 0.5}, (np.sqrt, lambda t: 0.5 * t**-0.5)),
    "table": ({"family": "tabulated", **TABLE}, ELBOW),
    "table without ends": ({"family": "tabulated", "t": [0.25], "values": [0.7]}, ELBOW),
    "DataArray": (xr.DataArray(TABLE["values"], coords={"t": TABLE["t"]}), ELBOW),
    "frozen distribution": (stats.beta(5, 2), BETA),
    "newer distribution": (stats.Uniform(a=0, b=1), STRAIGHT),
    "function": (BETA[0], BETA),
    "steep function": (ARCSINE[0], ARCSINE),
    "kinked function": (ELBOW[0], ELBOW),
    "polynomial": (np.polynomial.Polynomial([0, 0, 1]), SQUARE),
    "subclass": (OwnFamily(coefficients=[1, 0, 0]), SQUARE),
}


@pytest.mark.parametrize("form", FORMS)
def test_values_derivative_and_inverse_follow_the_formulas(form):
    given, (phi, slope) = FORMS[form]
    target = wf.make_target(given)
    assert_allclose(target(T), phi(T), rtol=1e-12)
    assert_allclose(target.derivative(T), slope(T), rtol=1e-6)
    assert_allclose(target.inverse(phi(T)), T, rtol=1e-12)
    for function in (target, target.inverse, target.quick_inverse):
        assert function([0, 1]).tolist() == [0, 1]


@pytest.mark.parametrize(
    "given",
    [
        *(pytest.param(given, id=form) for form, (given, _) in FORMS.items()),
        pytest.param(stats.beta(0.05, 0.05), id="nearly two atoms"),
        pytest.param(stats.beta(500, 300), id="nearly one atom"),
        pytest.param(stats.uniform(0.2, 0.5), id="flat at both ends"),
        pytest.param(lambda t: 0.5 + 2 * (t - 0.5) * abs(t - 0.5), id="flat at one point"),
        pytest.param(lambda t: np.interp(t, [0, 0.3, 0.6, 1], [0, 0.4, 0.4, 1]), id="flat stretch"),
    ],
)
def test_the_quick_inverse_is_within_1e_9(given):
    target = wf.make_target(given)
    assert np.abs(target.quick_inverse(LEVELS) - target.inverse(LEVELS)).max() < 1e-9


def test_the_quick_inverse_hardly_calls_the_function():
    def counted(t):
        calls.append(t.size)
        return BETA[0](t)

    calls = []
    target = wf.make_target(counted)
    target.quick_inverse(0.5)
    calls.clear()
    target.quick_inverse(LEVELS[:5000])
    assert sum(calls) < 5000


@pytest.mark.parametrize("rate", [800, -800, -699, 1e6, -1e6])
def test_steep_rates_do_not_overflow(rate):
    target = wf.make_target("exponential", rate=rate)
    t, u = (1 / rate, 1 - 1 / np.e) if rate > 0 else (1 + 1 / rate, 1 / np.e)
    assert target(t) == pytest.approx(u)
    assert target.inverse(u) == pytest.approx(t, rel=1e-12)
    assert target.derivative(t) == pytest.approx(abs(rate) / np.e)


@pytest.mark.parametrize("form", ["table", "function"])
def test_a_flat_stretch_has_no_slope_and_is_inverted_to_its_start(form):
    t, values = [0, 0.1, 0.3, 0.6, 0.9, 1], [0, 0, 0.4, 0.4, 1, 1]
    table = {"family": "tabulated", "t": t, "values": values}
    target = wf.make_target(table if form == "table" else lambda x: np.interp(x, t, values))
    assert target.derivative([0, 0.05, 0.45, 1]).tolist() == [0, 0, 0, 0]
    assert_allclose(target.inverse([0, 1e-12, 0.4, 0.4 + 1e-12, 1]), [0, 0.1, 0.3, 0.6, 1])
    assert_allclose(target.corners, t[1:-1], atol=1e-10)


def test_slopes_at_the_ends():
    assert wf.make_target("beta", a=0.5, b=1).derivative([0, 1]) == pytest.approx([np.inf, 0.5])
    assert wf.make_target("power", exponent=0.5).derivative(0) == np.inf
    assert_allclose(wf.make_target(lambda t: (t + t**2) / 2).derivative([0, 1]), [0.5, 1.5], 1e-6)


def test_a_known_inverse_and_derivative_are_used():
    def root(u):
        seen.append(u.size)
        return np.sqrt(u)

    seen = []
    target = wf.make_target(np.square, inverse=root, derivative=lambda t: 7)
    assert target.inverse([0.25, 0.25, 0.25]).tolist() == [0.5] * 3
    assert seen[-1] == 3
    assert target.derivative([0.1, 0.2]).tolist() == [7, 7]


def test_a_function_that_reads_a_changing_variable_is_read_afresh():
    def power(t):
        return t**exponent

    for exponent in (2, 3):
        assert wf.make_target(power).quick_inverse(0.5) == pytest.approx(0.5 ** (1 / exponent))
    exponent = -1
    with pytest.raises(wf.InputError, match="not a warp"):
        wf.make_target(power)


@pytest.mark.parametrize("method", ["__call__", "inverse", "quick_inverse", "derivative"])
@pytest.mark.parametrize("form", ["name", "beta", "table", "function"])
def test_points_keep_their_shape_and_must_lie_in_the_interval(form, method):
    function = getattr(wf.make_target(FORMS[form][0]), method)
    points = np.array([[-1e-9, 0.5], [0.2, 1 + 1e-9]])
    assert isinstance(function(0.5), float)
    assert function([]).shape == (0,)
    assert function(points.T).tolist() == [[function(x) for x in row] for row in points.T]
    assert points[0, 0] == -1e-9
    for outside in (1.1, -0.1, np.nan):
        with pytest.raises(wf.InputError, match=rf"defined on \[0, 1\], got {outside}"):
            function([0.5, outside])


def test_flaws_of_rounding_in_a_table_are_mended():
    values = [1e-8, 0.5, 0.5 - 1e-8, 1 - 1e-8]
    target = wf.make_target("tabulated", t=[0, 0.4, 0.6, 1], values=values)
    assert target([0, 0.4, 0.6, 1]).tolist() == [0, 0.5, 0.5, 1]


@pytest.mark.parametrize("form", ["name", "beta", "late", "power", "DataArray"])
def test_a_family_returns_from_its_description_and_from_a_pickle(form):
    target = wf.make_target(FORMS[form][0])
    assert wf.make_target(target.description()) == target == pickle.loads(pickle.dumps(target))


def test_functions_are_described_by_their_values():
    square, again, cube = (wf.make_target(lambda t, k=k: t**k).description() for k in (2, 2, 3))
    assert square == again != cube


@pytest.mark.parametrize(
    ("given", "parameters", "message"),
    [
        ("betta", {}, "unknown target 'betta'; did you mean 'beta'"),
        ("beta", {"a": 5}, "beta: the parameter 'b' is required"),
        ("beta", {"a": -1, "b": 2}, "a must be a number above 0, got -1"),
        ("exponential", {"rate": np.inf}, "rate must be a finite number"),
        ("power", {"exponant": 2}, "did you mean 'exponent'"),
        ({"a": 5}, {}, "needs the key 'family'"),
        ("tabulated", {"t": [0, 1], "values": [0]}, "t has 2 entries but values has 1"),
        ("tabulated", {"t": [0, 0.5, 0.5, 1], "values": [0, 0, 1, 1]}, "0.5 at position 2"),
        ("tabulated", {"t": [0, 24], "values": [0, 1]}, "got 24.0 at position 1"),
        ("tabulated", {"t": [0.2, 0.6], "values": [0.7, 0.5]}, "from 0.7 to 0.5 at t=0.6"),
        ("tabulated", {"t": [0, 1], "values": [0, 0.9]}, "0.9 at t=1, where it must be 1"),
        ("tabulated", {"t": [0.5], "values": [np.nan]}, "values must be a list of finite"),
        (xr.DataArray([0, 1], dims="x"), {}, "needs the one dimension 't'"),
        (xr.DataArray([0, 2], coords={"t": [0, 1]}), {}, "2.0 at t=1"),
        (stats.norm(), {}, "0.5 at t=0, where it must be 0"),
        (stats.beta(5, 2), {"a": 1}, "takes no parameter 'a'"),
        (lambda t: t + 0.3 * np.sin(2 * np.pi * t), {}, r"falls from .* at t=0\.3[34]"),
        (lambda t: np.where(t == 0.5, np.nan, t), {}, "it is nan at t=0.5"),
        (lambda t: (t + (t >= 0.3)) / 2, {}, "jumps from 0.15 to 0.65 at t=0.3"),
        (lambda t: np.where(t < 1, t / 2, 1), {}, "jumps from 0.5 to 1 at t=1"),
        (lambda t: np.where(t > 0, (1 + t) / 2, 0), {}, "jumps from 0 to 0.5 at t=0"),
        (lambda t: min(2 * t, 1), {}, "numpy.vectorize"),
        (lambda t: 0.5, {}, "one value for each point"),
        (np.square, {"inverse": np.square}, "the inverse does not undo the target"),
        (np.square, {"derivative": 2}, "derivative must be a function, got 2"),
        ([0, 0.5, 1], {}, "a target must be .* got list"),
    ],
)
def test_what_is_no_warp_is_refused_with_the_place(given, parameters, message):
    with pytest.raises(wf.InputError, match=message):
        wf.make_target(given, **parameters)
