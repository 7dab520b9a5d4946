"""Kinks and singular points are all found, to four times the working precision."""

import mpmath
import pytest
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.expressions import constant_value
from hiprec_rational.problem.function import as_function


def breakpoints(text, a=-1, b=1):
    with working(100):
        return as_function(text).breakpoints(mpfr(a), mpfr(b))


@pytest.mark.parametrize(
    ("text", "points"),
    [
        ("abs(x - 0.3)", ["0.3"]),
        ("sqrt(abs(x - 0.1))", ["0.1"]),
        ("abs(abs(x) - 1/3)", ["-1/3", "0", "1/3"]),
        ("abs(x - 0.3) + abs(x - 0.3 - 1e-20) + abs(3*x - 0.9)", ["0.3", "0.3 + 1e-20"]),
        ("abs(sqrt(x) - 1e-20)", ["0", "1e-40"]),
        ("sqrt(1 - cos(x - 1/3))", ["1/3"]),
        ("1/(9*x^2 - 6*x + 1)", ["1/3"]),
        ("tan(2*x)", ["-pi/4", "pi/4"]),
        ("max(x, x^2, 1/5)", ["-sqrt(1/5)", "0", "1/5", "1"]),
        ("abs(exp(i*x) - exp(i/3))", ["1/3"]),
        ("gamma(3*x/2 + 1/2)", ["-1", "-1/3"]),
        ("exp(x)/(1 + 25*x^2) + x^3", []),
    ],
)
def test_points_are_accurate(text, points):
    found = breakpoints(text)
    with working(500):
        assert len(found) == len(points)
        for x, point in zip(found, points, strict=True):
            assert abs(x - constant_value(point)) <= abs(x) / 2**390


def test_dyadic_points_are_exact():
    assert breakpoints("abs(x) + sign(x - 0.625) + asin(x)") == [-1, 0, 0.625, 1]
    assert breakpoints("abs(sin(pi*x))", 0.5, 3.5) == [1, 2, 3]
    assert breakpoints("abs(x^2 - 1e6)*exp(-abs(x))", "-inf", "inf") == [-1000, 0, 1000]


def test_crossings_of_two_oscillating_branches():
    def gap(x):
        return mpmath.sech(3 * mpmath.sin(10 * x)) - mpmath.sin(9 * x)

    found = breakpoints("min(sech(3*sin(10*x)), sin(9*x))")
    signs = [gap(mpmath.mpf(k) / 1000) > 0 for k in range(-1000, 1001)]
    assert len(found) == sum(signs[k] != signs[k + 1] for k in range(2000))
    with mpmath.workprec(500):
        assert all(abs(gap(to_mpmath(x))) < 2**-390 for x in found)


@pytest.mark.parametrize("text", ["1/(1 + exp(x))", "sqrt(x^2 - x + 1)", "1/(exp(-x) + exp(x))"])
def test_smooth_functions_on_the_whole_line(text):
    f = as_function(text)
    with working(100):
        assert f.breakpoints(mpfr("-inf"), mpfr("inf")) == []
    assert not f.warnings


def test_many_kinks():
    assert len(breakpoints("abs(sin(300*x))")) == 2 * int(300 / mpmath.pi) + 1


def test_endless_kinks_draw_a_warning():
    f = as_function("abs(sin(1/x))")
    with working(30):
        f.breakpoints(mpfr(0), mpfr(1))
    assert "too many kinks" in f.warnings[0]
