import copy
import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import inf, mpc, mpf

from hiprec_rational import InputError, Rational
from hiprec_rational.arithmetic.arrays import array
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.rational.function import core

DIGITS = 40
fractions = st.fractions(-9, 9, max_denominator=12)


def rational(p, q):
    return Rational(p, q, digits=DIGITS)


def horner(coefficients, x):
    return sum(value * x**power for power, value in enumerate(coefficients))


def slope(coefficients):
    return [power * value for power, value in enumerate(coefficients)][1:]


def product(*factors):
    result = np.array([Fraction(1)])
    for factor in factors:
        result = np.convolve(result, np.array(factor, dtype=object))
    return list(result)


def assert_right(found, expected):
    assert abs(Fraction(*found.as_integer_ratio()) - expected) <= abs(expected) / 10**DIGITS


@given(st.lists(fractions, min_size=1, max_size=6), st.lists(fractions, max_size=5), fractions)
def test_values_and_derivatives_against_exact_arithmetic(p, lower, x):
    q = [*lower, Fraction(1, 7)]
    r, above, below = rational(p, q), horner(p, x), horner(q, x)
    if below:
        assert_right(r(x), above / below)
        assert_right(
            r.derivative(x), (horner(slope(p), x) * below - above * horner(slope(q), x)) / below**2
        )


def test_heavy_cancellation_does_not_depend_on_earlier_calls():
    p = product(*[[-1, 1]] * 30)
    near, far = 1 + Fraction(1, 10**25), Fraction(22, 7)
    r = rational(p, [1, 1])
    first = r(far)
    assert_right(r(near), (near - 1) ** 30 / (near + 1))
    assert r(far) == first


def test_exact_zeros_poles_and_stationary_points():
    r = rational(product([-1, 10], [-1, 10]), [-1, 3])
    assert (r("0.1"), r.derivative("0.1"), r("1/3"), r.derivative("1/3")) == (0, 0, inf, inf)
    assert rational([1], [1, 0, 1])(1j) == inf
    assert rational([1], [1, 0, 100])("0.1i") == inf
    assert mpmath.isnan(r("nan"))


@pytest.mark.parametrize(
    ("p", "q", "values", "slopes"),
    [
        ([1], [1, 1], [0, 0], [0, 0]),
        ([1, 3], [1, 2], [1.5, 1.5], [0, 0]),
        ([0, 0, -1], [1, 2], [inf, -inf], [-0.5, -0.5]),
        ([0, 0, 1], [1], [inf, inf], [-inf, inf]),
        ([0], [1], [0, 0], [0, 0]),
    ],
)
def test_limits_at_infinity(p, q, values, slopes):
    r = rational(p, q)
    assert (r([-inf, "inf"]), r.derivative([-math.inf, inf])) == (values, slopes)


def test_higher_derivatives():
    with working(100):
        assert core(rational([1], [0, 1])).derivatives(array([2]), 3)[0] == -6 / 16


def test_a_tiny_part_of_a_complex_value_keeps_its_digits():
    step = Fraction(1, 10**100)
    assert_right(rational([1], [1, 1])("1e-100i").imag, -step / (1 + step**2))


def test_containers():
    r = rational([0, 2], [1])
    assert type(r(1)) is mpf
    assert type(r(1j)) is mpc
    assert r([1, "2", Fraction(1, 2)]) == [2, 4, 1]
    assert r(((1,), (2,))) == [[2], [4]]
    assert r(range(2)) == [0, 2]
    assert r([]) == []
    assert r(np.float64(3)) == r(np.array(3)) == 6
    values = r(np.arange(6.0).reshape(1, 2, 3))
    assert (values.dtype, values.shape, values[0, 1, 2]) == (object, (1, 2, 3), 10)
    assert r(mpmath.matrix([[1, 2], [3, 4]])) == mpmath.matrix([[2, 4], [6, 8]])
    with mpmath.workdps(60):
        assert abs(r(mpmath.pi) - 2 * mpmath.pi) < 1e-40


def test_matrix_values():
    r = rational([mpmath.matrix([[2, 1]]), [[1, 1]]], [2, 3, 1])
    assert (r.shape, r.degrees, r.poles()) == ((1, 2), (1, 2), [-2, -1])
    assert r(0) == mpmath.matrix([[1, 0.5]])
    assert r(-1).tolist() == [[inf, 1]]
    assert r(np.zeros(3)).shape == (3,)
    assert r.residues() == [mpmath.matrix([[0, 1]]), mpmath.matrix([[1, 0]])]
    assert rational(r.numerator, r.denominator) == r
    with pytest.raises(InputError, match="matrix values"):
        r.zeros()
    with pytest.raises(InputError, match="list of points"):
        r(mpmath.matrix([1]))


@given(st.sets(fractions, min_size=1, max_size=6), st.lists(fractions, min_size=1, max_size=9))
def test_partial_fractions_against_exact_arithmetic(places, p):
    q = product(*([-z, 1] for z in places))
    r, poles = rational(p, q), sorted(z for z in places if horner(p, z))
    for pole, residue, z in zip(r.poles(), r.residues(), poles, strict=True):
        assert_right(pole, z)
        assert_right(residue, horner(p, z) / horner(slope(q), z))
    x = Fraction(1, 13)
    rest = horner(p, x) / horner(q, x)
    rest -= sum(horner(p, z) / horner(slope(q), z) / (x - z) for z in poles)
    part = [Fraction(*value.as_integer_ratio()) for value in r.polynomial_part()]
    assert abs(horner(part, x) - rest) <= horner(list(map(abs, part)), x) / 10**DIGITS


@pytest.mark.parametrize("gap", [Fraction(1, 10**30), Fraction(1, 10**200)])
def test_a_zero_beside_a_pole(gap):
    third = Fraction(1, 3)
    r = rational([-third - gap, 1], product([-third, 1], [1, 1]))
    assert_right(r.residues()[1], -gap / (1 + third))
    assert_right(r.zeros()[0], third + gap)


@pytest.mark.parametrize(
    ("p", "q", "poles", "residues"),
    [
        ([1], [0, 0, 1], [0, 0], [0, 0]),
        ([1, 2, 3, 4], [1, 3, 3, 1], [-1] * 3, [-9] * 3),
        ([1], [1, 0, 2, 0, 1], [-1j, -1j, 1j, 1j], [0.25j, 0.25j, -0.25j, -0.25j]),
        ([1], [-2j, 1], [2j], [1]),
        ([-1, 0, 1], [2, 3, 1], [-2], [-3]),
        ([1, 0, 1], [0, 1j, 1], [0], [-1j]),
        ([0], [1, 1], [], []),
        ([3], [2], [], []),
    ],
)
def test_multiple_poles_and_common_factors(p, q, poles, residues):
    r = rational(p, q)
    assert (r.poles(), r.residues(), r.order) == (poles, residues, len(poles))


def test_real_poles_of_a_complex_function():
    r = rational([1], [2j, -1 - 6j, 3])
    with working(140):
        (pole,) = core(r).real_poles(0, 1)
        assert abs(3 * pole - 1) < 1e-40
    assert core(r).real_poles(1, 5) == []


def test_a_residue_that_vanishes_at_an_irrational_pole():
    assert rational([0, 1], [4, 0, -4, 0, 1]).residues() == [0] * 4


@pytest.mark.parametrize("power", [3000, -3000])
def test_scaled_data(power):
    scale = Fraction(2) ** power
    r = rational([scale], [6, 5 / scale, 1 / scale**2])
    assert_right(r.poles()[0], -3 * scale)
    assert_right(r.residues()[1], scale**2)
    assert_right(r(scale), scale / 12)


def test_a_rational_is_a_frozen_value():
    with mpmath.workprec(300):
        r = rational([mpc(1, 2) / 3], [mpf(1) / 7, 1])
    r.residues()
    clone = pickle.loads(pickle.dumps(r))
    assert clone == r == copy.deepcopy(r)
    assert hash(clone) == hash(r)
    assert clone("0.1") == r("0.1")
    assert r != rational([mpc(1, 2) / 3], [mpf(1) / 7, 1])
    assert repr(r) == "<Rational of type (0, 1), complex, 40 digits>"
    with pytest.raises(AttributeError):
        r.digits = 5


@pytest.mark.parametrize(
    ("p", "q", "message"),
    [
        ([1], [0, 0], "denominator is zero"),
        ([], [1], "one or more"),
        (1, [1], "one or more"),
        ([1], [[[1]]], "one or more"),
        ([[[1]], [[1, 2]]], [1], "number"),
        ([1, "nan"], [1], "not finite"),
        (["x"], [1], "not a number"),
        ([1] * 3000, [1], "past the limit"),
    ],
)
def test_bad_coefficients_are_refused(p, q, message):
    with pytest.raises(InputError, match=message):
        rational(p, q)


@pytest.mark.parametrize("x", [None, "one", [[1], [1, 2]], {1: 2}])
def test_bad_points_are_refused(x):
    with pytest.raises(InputError):
        rational([1], [1, 1])(x)
