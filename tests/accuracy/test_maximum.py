import math
import pickle
from fractions import Fraction
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mpf

import hiprec_rational as hr
from hiprec_rational.accuracy.search import scan

ZERO = hr.Rational([0], [1], digits=30)
POINT = Fraction(3, 10)


@pytest.fixture(autouse=True)
def precision(settings_are_restored):
    with mpmath.workdps(90):
        yield


def assert_close(value, expected, digits=30):
    assert abs(value - mpf(expected)) <= abs(mpf(expected)) * mpf(10) ** -digits


def dense_maximum(error, grid):
    """The highest of the grid's peaks, each refined by ternary search in mpmath alone."""
    heights = [abs(error(x)) for x in grid]
    best = max(heights)
    for k in range(1, len(grid) - 1):
        if heights[k] >= max(heights[k - 1], heights[k + 1], 0.8 * best):
            a, b = grid[k - 1], grid[k + 1]
            for _ in range(100):
                c, d = (2 * a + b) / 3, (a + 2 * b) / 3
                a, b = (c, b) if abs(error(c)) < abs(error(d)) else (a, d)
            best = max(best, abs(error(a)))
    return best


def horner(coefficients, x):
    total = 0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


@pytest.mark.parametrize(
    ("function", "value", "at"),
    [
        ("sin(3*x)", 1, lambda: mpmath.pi / 6),
        ("1 - sqrt(abs(x - 0.3))", 1, lambda: "0.3"),
        ("1 - abs(x - 0.3)^0.1", 1, lambda: "0.3"),
        ("2 - abs(x)^0.01", 2, lambda: 0),
        ("tanh(500*x)", 1, lambda: 1),
        ("e*x*log(abs(x))", 1, lambda: 1 / mpmath.e),
        ("sin(x)/x", 1, lambda: 0),
        ("abs(x)/x*(2 - x^2)", 2, lambda: 0),
        ("sign(x - 0.3) - 1 - 5*x^2*(1 + sign(0.3 - x))*max(x, 0)", "2.27", lambda: "0.3"),
        ("1/(1 + 1e40*(x - 0.3)^2)", 1, lambda: "0.3"),
        ("exp(-1e12*(x - 0.3)^2)", 1, lambda: "0.3"),
        ("sqrt(2*e)*1e15*x*exp(-1e30*x^2)", 1, lambda: mpmath.sqrt(mpf("5e-31"))),
        (lambda x: 2 - abs(x - mpf("0.3")), 2, lambda: "0.3"),
        (lambda x: 1 - mpmath.sqrt(abs(x - mpf("0.3"))), 1, lambda: "0.3"),
        (lambda x: x + 2 if x < mpf("0.3") else 0, "2.3", lambda: "0.3"),
        (lambda x: mpmath.expj(x) * (2 + mpmath.sin(3 * x)), 3, lambda: mpmath.pi / 6),
    ],
)
def test_planted_maxima(function, value, at):
    found = hr.max_error(ZERO, function)
    assert_close(found.value, value)
    assert_close(found.at, at())
    assert found.pole is None
    assert not found.warnings


def test_a_maximum_just_inside_an_end():
    found = hr.max_error(ZERO, "cos(x)", ("-1e-9", 1))
    assert found.value == 1
    assert abs(hr.max_error(ZERO, "cos(x - pi/4)", (0, "pi/4 + 1e-12")).at * 4 - mpmath.pi) < 1e-29


def test_a_cusp_at_an_end_that_is_not_a_binary_number():
    assert_close(hr.max_error(ZERO, "1 - (x - 0.1)^0.1", ("0.1", 1)).value, 1)


def test_very_long_and_very_short_intervals():
    assert_close(hr.max_error(ZERO, "e*x*exp(-x)", (0, "1e300")).at, 1)
    short = hr.max_error(ZERO, "sin(2e200*(x - 0.1))", ("0.1", "0.1 + 1e-200"), digits=15)
    assert_close(short.value, 1, 15)


def test_a_callable_with_a_precision_of_its_own():
    def function(x):
        with mpmath.workdps(25):
            return mpmath.sin(3 * x) * mpmath.exp(x) / mpmath.exp(x)

    assert_close(hr.max_error(ZERO, function).value, 1, 24)


def test_a_flat_maximum_has_its_full_value():
    assert_close(hr.max_error(ZERO, lambda x: 3 - (x - mpf("0.3")) ** 4).value, 3)


def test_a_small_ripple_on_a_large_error():
    found = hr.max_error(ZERO, "1 + 1e-25*sin(3*x)", digits=80)
    assert_close(found.value, 1 + mpf("1e-25"), 80)
    assert_close(found.at, mpmath.pi / 6, 70)


@settings(max_examples=8)
@given(st.integers(0, 9999), st.sampled_from([0, 1j]))
def test_random_rational_functions_against_a_dense_search(seed, imaginary):
    random = np.random.default_rng(seed)
    feet, heights = random.uniform(-1, 1, 3), 10 ** random.uniform(-12, 0, 3)
    q = np.array([Fraction(1)])
    for foot, height in zip(map(Fraction, feet), map(Fraction, heights), strict=True):
        q = np.convolve(q, [foot**2 + height**2, -2 * foot, 1])
    p = random.normal(size=6) + imaginary * random.normal(size=6)
    r = hr.Rational(list(p * min(heights) ** 2), list(q), digits=30)
    p, q = r.numerator, r.denominator
    offsets = [mpmath.sinh(t) for t in np.linspace(-29, 29, 151)]
    near = (c + h * offset for c, h in zip(feet, heights, strict=True) for offset in offsets)
    grid = sorted({*mpmath.linspace(-1, 1, 101), *(x for x in near if abs(x) < 1)})

    def error(x):
        return mpmath.sin(5 * x) * abs(x) - horner(p, x) / horner(q, x)

    assert_close(hr.max_error(r, "sin(5*x)*abs(x)").value, dense_maximum(error, grid), 29)


@pytest.mark.parametrize("digits", [15, 60])
@pytest.mark.parametrize("distance", [25, 70])
def test_a_spike_from_poles_close_to_the_axis(digits, distance):
    square = Fraction(1, 100**distance)
    r = hr.Rational([square / 10**5], [POINT**2 + square, -2 * POINT, 1], digits=digits)
    found = hr.max_error(r, "1e-6*x")
    assert_close(found.value, "9.7e-6", min(digits, 50))
    assert_close(found.at, "0.3", min(digits, 50))


@pytest.mark.parametrize("interval", [(-1, 1), ("0.3", 1), (0, "0.3"), (0, "inf")])
@pytest.mark.parametrize("q", [[-3, 10], [9, -60, 100]])
def test_a_real_pole_makes_the_error_infinite(interval, q):
    found = hr.max_error(hr.Rational(["1e-99"], q, digits=30), "x", interval)
    assert found.value == mpmath.inf
    assert found.pole == found.at
    assert_close(found.pole, "0.3")


def test_a_pole_is_located_to_the_digits_asked_for():
    r = hr.Rational([1], [-1, 0, 2], digits=10)
    assert_close(hr.max_error(r, "x", digits=70).pole, mpmath.sqrt(0.5), 70)


def test_a_pole_at_an_end_is_seen_at_few_digits():
    r = hr.Rational([1], [-3, 10], digits=500)
    assert_close(hr.max_error(r, "x", ("0.3", 1), digits=10).pole, "0.3", 10)


def test_a_pole_just_outside_the_interval():
    r = hr.Rational([1], [-POINT, 1], digits=15)
    assert_close(hr.max_error(r, "0", (POINT + Fraction(1, 10**25), 1)).value, "1e25", 15)


@pytest.mark.parametrize("function", ["exp(-x)", lambda x: mpmath.exp(-x)])
def test_a_half_line(function):
    at = mpmath.findroot(lambda x: mpmath.exp(x) - (1 + x) ** 2, 2.5)
    found = hr.max_error(hr.Rational([1], [1, 1], digits=30), function, (0, "inf"))
    assert_close(found.at, at)
    assert_close(found.value, 1 / (1 + at) - mpmath.exp(-at))


def test_behaviour_at_infinity():
    line = hr.Rational([0, 1], [1], digits=30)
    assert hr.max_error(line, "sqrt(1 + x^2)", (0, "inf")).value == 1
    outgrown = hr.max_error(line, "exp(-x)", (0, "inf"))
    assert (outgrown.value, outgrown.at, outgrown.pole) == (mpmath.inf, mpmath.inf, None)
    assert_close(hr.max_error(ZERO, "atan(x)", ("-inf", "inf")).value, mpmath.pi / 2)
    assert_close(hr.max_error(ZERO, "x/(1e40 + x^2)", ("-inf", 0)).at, "-1e20")


def test_matrix_values_give_the_largest_entry():
    r = hr.Rational([[[0, 0]], [[1, 0]]], [1], digits=30)
    found = hr.max_error(r, lambda x: mpmath.matrix([[x / 2, 1j * mpmath.sin(3 * x)]]))
    assert_close(found.value, 1)
    assert_close(found.at, mpmath.pi / 6)
    with pytest.raises(hr.InputError, match="shape"):
        hr.max_error(r, "x")


def test_errors_at_and_far_below_rounding_level():
    r = hr.Rational([1], [2, 1], digits=30)
    assert hr.max_error(r, "1/(x + 2)").value == 0
    assert hr.max_error(r, lambda x: 1 / (x + 2)).value == 0
    assert_close(hr.max_error(r, "1/(x + 2) + 1e-500*sin(3*x)").value, "1e-500")
    assert hr.max_error(hr.Rational([0, 1], [1], digits=30), "abs(x)").value == 2


def test_a_callable_in_floats_gives_what_floats_hold():
    with pytest.warns(hr.HiprecWarning, match="floats"):
        found = hr.max_error(ZERO, lambda x: math.sin(3 * x))
    assert_close(found.value, 1, 15)
    assert len(found.warnings) == 1
    r = hr.Rational([1], [2, 1], digits=30)
    assert hr.max_error(r, lambda x: 1 / (float(x) + 2)).value < 1e-15


def test_endless_oscillation_is_reported_where_it_matters(monkeypatch):
    monkeypatch.setattr(scan, "_BASE_SAMPLES", 0)
    with pytest.warns(hr.HiprecWarning, match="oscillates too fast"):
        assert hr.max_error(ZERO, "sin(1/(x^2 + 1e-9))", (0, "0.01"), digits=8).value > 0.99
    monkeypatch.setattr(scan, "_BASE_SAMPLES", 9000)
    harmless = hr.max_error(ZERO, "x*sin(1/x)", (0, 1))
    assert_close(harmless.value, mpmath.sin(1))
    assert not harmless.warnings


@pytest.mark.parametrize(
    ("function", "interval", "message"),
    [
        ("sqrt(x)", (-1, 1), "undefined or unbounded at x = -"),
        ("1/x", (-1, 1), "at x = 0,"),
        ("sin(1/x)", (0, 1), "at x = 0,"),
        ("1/(x - 0.3)", (-1, 1), "x = 0.3"),
        ("log(abs(x - 0.3))", (-1, 1), "x = 0.3"),
        (lambda x: mpmath.log(abs(x - mpf("0.3"))), (-1, 1), "x = 0.3"),
        ("sin(x)", (0, "inf"), "x = inf"),
    ],
)
def test_functions_without_a_maximum_are_refused(function, interval, message):
    with pytest.raises(hr.InputError, match=message):
        hr.max_error(ZERO, function, interval)


@pytest.mark.parametrize("digits", [3, 15, 40, 300])
def test_ties_go_to_positive_x_at_every_precision(digits):
    found = hr.max_error(ZERO, "x - x^3", digits=digits)
    with mpmath.workdps(digits + 10):
        assert_close(found.at, 1 / mpmath.sqrt(3), digits)
        assert_close(found.value, 2 / mpmath.sqrt(27), digits)


def test_fits_are_accepted_and_results_keep_their_digits():
    with mpmath.workprec(53):
        found = pickle.loads(pickle.dumps(hr.max_error(SimpleNamespace(rational=ZERO), "exp(x)")))
    assert_close(found.value, mpmath.e)


def test_bad_arguments_are_refused():
    with pytest.raises(hr.InputError, match="Rational or a fit"):
        hr.max_error(abs, "x")
    with pytest.raises(hr.InputError, match="Unknown route"):
        hr.max_error(ZERO, "x", route="grid")


def test_an_error_too_small_to_measure_is_not_silently_zero():
    one = hr.Rational([1], [1], digits=20)
    with pytest.warns(hr.HiprecWarning, match="not shown to be rational"):
        assert hr.max_error(one, "erf(x)", (60, 61)).value < mpmath.mpf("1e-1500")
    assert not hr.max_error(one, "sign(x)", "[1, 2] + [3, 4]").warnings
