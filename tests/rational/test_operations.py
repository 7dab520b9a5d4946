"""Arithmetic on rational functions, against exact arithmetic on their values."""

import operator
import random
from decimal import Decimal
from fractions import Fraction as F

import gmpy2
import mpmath
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hiprec_rational import InputError, Rational

OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv]
X = Rational([0, 1], [1], digits=30)
POINT = F(1013, 719)  # No polynomial with small whole coefficients vanishes here.
polynomials = st.lists(st.integers(-3, 3), min_size=1, max_size=4)
quotients = st.tuples(polynomials, polynomials.filter(any))


def value(p, q, x=POINT):
    p, q = ([F(*mpmath.mpf(c).as_integer_ratio()) for c in part] for part in (p, q))
    return sum(c * x**k for k, c in enumerate(p)) / sum(c * x**k for k, c in enumerate(q))


def exactly(r):
    return value(r.numerator, r.denominator)


def noisy(seed, degree):
    """A complex function with coefficients of 200 bits."""
    draw = random.Random(seed).getrandbits
    p, q = ([f"{draw(200)}+{draw(200)}i" for _ in range(degree + 1)] for _ in range(2))
    return Rational(p, q, digits=30)


@settings(max_examples=60)
@given(quotients, quotients, st.sampled_from(OPERATORS))
def test_operators_are_exact(a, b, operation):
    assume(any(b[0]))
    result = operation(Rational(*a, digits=20), Rational(*b, digits=30))
    assert (exactly(result), result.digits) == (operation(value(*a), value(*b)), 30)


@settings(max_examples=30)
@given(quotients, quotients)
def test_composition_and_the_chain_rule(a, b):
    r, s = Rational(*a, digits=30), Rational(*b, digits=30)
    assume(max(s.degrees))
    assert exactly(r(s)) == value(*a, value(*b))
    assert r.compose(s).derivative() == r.derivative()(s) * s.derivative()


@pytest.mark.parametrize("operation", OPERATORS)
@pytest.mark.parametrize(
    "number",
    [0.375, F(3, 8), "3/8", Decimal("0.375"), np.float32(0.375), mpmath.mpf(0.375),
     mpmath.mpc(0.375), gmpy2.mpfr(0.375), 0.375 + 0j],
    ids=repr,
)  # fmt: skip
def test_a_number_on_either_side(operation, number):
    assert exactly(operation(X, number)) == operation(POINT, F(3, 8))
    assert exactly(operation(number, X)) == operation(F(3, 8), POINT)


def test_common_factors_cancel_in_long_complex_coefficients():
    r, s = noisy(1, 25), noisy(2, 20)
    assert (r + s) - s == (r * s) / s == 1 * r
    assert (r - r).degrees == (r / r).degrees == (0, 0)
    assert (r + r).order == 25 and r.derivative().order == 50
    assert (X * 1j) / 1j == X


def test_derivatives_of_any_order():
    r = 1 / (X - 2) ** 3 + X**4
    assert r.derivative(order=0) == r
    assert r.derivative(order=5) == -2520 / (X - 2) ** 8
    assert r.derivative([3, 2], order=5) == [-2520, mpmath.inf]
    assert (X**4).derivative(order=1500) == 0 * X
    with mpmath.workdps(30):
        assert (1 / X).derivative(-1, order=1200) == -mpmath.factorial(1200)


def test_matrix_values():
    a, b = np.array([[1, 2], [3, 4]]), mpmath.matrix([[0, 1], [5, 0]])
    r, s = a / (X + 1), X * b
    assert (r * s)(3) == r(3) * s(3) != (s * r)(3)
    assert (r - s + 1)(3) == r(3) - s(3) + 1
    assert r(X**2).derivative()(1) == -mpmath.matrix(a.tolist()) / 2


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: X / 0, "divisor is zero"),
        (lambda: (X - X) ** -1, "no negative power"),
        (lambda: X + mpmath.inf, "finite"),
        (lambda: X**0.5, "whole number"),
        (lambda: (X**50)(X**50), "past the limit"),
        (lambda: (1 / (X**2 + 1)).derivative(order=1500), "past the limit"),
        (lambda: (1 / X)(0 * X), "pole there"),
        (lambda: 1 / (X * np.eye(2)), "scalar"),
        (lambda: X * np.eye(2) + np.eye(3), "do not add"),
        (lambda: X * np.eye(2) * np.eye(3), "no matrix product"),
    ],
)
def test_refusals(action, message):
    with pytest.raises(InputError, match=message):
        action()


def test_arithmetic_scales_equal_functions_alike():
    r, s = Rational([2, 6], [4, 0, 10], digits=30), Rational(["1/3", 1j], [5, 7], digits=30)
    assert (r + s) - s == r * s / s == 1 * r == 1 * Rational([1j, 3j], [2j, 0, 5j], digits=30)


def test_an_mpmath_matrix_on_the_left_is_told_what_to_write():
    matrix = mpmath.matrix([[1, 2], [0, mpmath.mpf(1) / 3]])
    with pytest.raises(TypeError, match=r"numpy\.array\(M\.tolist\(\)\)"):
        matrix * X
    assert (np.array(matrix.tolist()) * X)(2) == 2 * matrix
    assert (mpmath.mpf(2) * X)(3) == 6 and (mpmath.mpc(0, 1) + X)(3) == 3 + 1j
