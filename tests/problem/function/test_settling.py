"""Callables that cancel, against the same formulas in ball arithmetic."""

import random

import gmpy2
import mpmath as mp
import pytest
from gmpy2 import mpfr
from hypothesis import given
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.problem.function import as_function

# Each formula as a callable, and the point at which it cancels.
CANCELLING = {
    "(1-cos(x))/x^2": (lambda x: (1 - mp.cos(x)) / x**2, "0"),
    "(exp(x)-1)/x": (lambda x: (mp.exp(x) - 1) / x, "0"),
    "x/(exp(x)-1)": (lambda x: x / (mp.exp(x) - 1), "0"),
    "(x-sin(x))/x^3": (lambda x: (x - mp.sin(x)) / x**3, "0"),
    "1/x^2-1/sin(x)^2": (lambda x: 1 / x**2 - 1 / mp.sin(x) ** 2, "0"),
    "(cos(x)-1+x^2/2-x^4/24)/x^6": (lambda x: (mp.cos(x) - 1 + x**2 / 2 - x**4 / 24) / x**6, "0"),
    "exp(x)/3+(1-cos(x))/x^2": (lambda x: mp.exp(x) / 3 + (1 - mp.cos(x)) / x**2, "0"),
    "(x-1-log(x))/(x-1)^2": (lambda x: (x - 1 - mp.log(x)) / (x - 1) ** 2, "1"),
    "exp(x)+(1-cos(10*x-3))/(10*x-3)^2": (
        lambda x: mp.exp(x) + (1 - mp.cos(10 * x - 3)) / (10 * x - 3) ** 2,
        "0.3",
    ),
    "(1+cos(x))/(x-pi)^2": (lambda x: (1 + mp.cos(x)) / (x - mp.pi) ** 2, "pi"),
}


def assert_right(text, f, x):
    function, truth = as_function(f), as_function(text)(x)
    assert abs(function(x) - truth) <= abs(truth) * gmpy2.exp2(3 - x.precision), x
    assert not function.warnings


@pytest.mark.parametrize("bits", [53, 136, 400])
@pytest.mark.parametrize("text", CANCELLING)
def test_values_are_right_at_every_distance(text, bits):
    f, place = CANCELLING[text]
    with working(bits):
        centre = as_function(place)(mpfr(0))
        for closeness in [*range(1, bits - 4, bits // 25), *([1000, 3000] if not centre else [])]:
            for factor in (1, -gmpy2.sqrt(2)):
                assert_right(text, f, centre + factor * gmpy2.exp2(-closeness))


@given(st.integers(1, 600))
def test_cancellation_towards_infinity(size):
    with working(136):
        x = gmpy2.sqrt(3) * 2**size
        assert_right("sqrt(x^2+1)-x", lambda x: mp.sqrt(x * x + 1) - x, x)
        assert_right("(1+1/x)^x", lambda x: (1 + 1 / x) ** x, x)
        assert_right("log(1+exp(-x))", lambda x: mp.log(1 + mp.exp(-x)), mpfr(size))


@pytest.mark.parametrize("text", list(CANCELLING)[:3:2])
def test_the_methods_take_them(text):
    f = CANCELLING[text][0]
    fit, truth = (hr.minimax(g, (0, 1), (2, 2), digits=20) for g in (f, text))
    assert fit.converged
    assert abs(fit.max_error / truth.max_error - 1) < 1e-15
    fit = hr.aaa(f, (-1, 1), degree=4, digits=20)
    assert abs(fit.max_error / hr.max_error(fit, text, (-1, 1)).value - 1) < 1e-15


def test_an_ordinary_value_costs_one_more_call():
    precisions = []
    with working(200):
        as_function(lambda x: precisions.append(mp.mp.prec) or mp.exp(x))(gmpy2.sqrt(2))
    assert len(precisions) == 2 and max(precisions) < 320


def test_rounding_errors_are_not_taken_for_values():
    with working(136):
        assert as_function(lambda x: mp.sin(mp.pi * x))(mpfr(1)) == 0
        assert gmpy2.is_nan(as_function(lambda x: mp.tan(mp.pi * x))(mpfr(0.5)))


@pytest.mark.parametrize(
    "error", [random.Random(1).random, lambda: mp.mpf(1) / mp.mp.prec], ids=["noise", "tolerance"]
)
def test_a_value_that_never_settles_is_kept_with_a_warning(error):
    f = as_function(lambda x: mp.exp(x) + error() / 10**6)
    with working(136):
        assert abs(f(mpfr(1)) - gmpy2.exp(1)) < 1e-6
    assert "does not settle" in f.warnings[0]
