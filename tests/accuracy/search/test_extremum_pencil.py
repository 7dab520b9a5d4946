import mpmath
import numpy as np
import pytest
from gmpy2 import mpfr
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.accuracy.search.extremum_pencil import extremum_pencil
from hiprec_rational.arithmetic.arrays import array
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.linalg.eigen.values import eigvals
from hiprec_rational.rational.forms.realization import Realization

LINEAR_PIECES = ["abs(x)", "0", "abs(x - 0.3) + x/3", "max(0, 1 - 3*abs(x))", "sign(x)", abs]


def assert_routes_agree(r, function, interval=(-1, 1), digits=29):
    fast, pencil = (hr.max_error(r, function, interval, route=name) for name in ("fast", "pencil"))
    assert abs(fast.value - pencil.value) <= fast.value * 10.0**-digits
    assert abs(fast.at - pencil.at) <= abs(fast.at) * 10.0**-digits


def test_the_sign_of_the_slope():
    """r = 1/(x − 2) has the slope −1/4 at 0 and at 4."""
    with working(100):
        realization = Realization(*(array([[entry]]) for entry in (1, 2, 1, 1)))
        assert list(eigvals(*extremum_pencil(realization, mpfr(-0.25)))) == [0, 4, mpfr("inf")]


@settings(max_examples=10)
@given(st.integers(0, 9999), st.integers(0, 6), st.sampled_from(LINEAR_PIECES))
def test_the_routes_agree_on_random_functions(seed, degree, function):
    random = np.random.default_rng(seed)
    poles = random.uniform(-1, 1, 2) + 1j * 10 ** random.uniform(-3, 0, 2)
    q = np.poly([*poles, *poles.conj()]).real[::-1]
    r = hr.Rational(list(random.normal(size=degree + 1)), list(q), digits=30)
    assert_routes_agree(r, function)


def test_the_routes_agree_on_newmans_approximant():
    assert_routes_agree(hr.newman(16, digits=30).rational, "abs(x)")


def test_the_routes_agree_on_the_realization_of_a_loewner_fit():
    fit = hr.loewner(hr.sample("abs(x)", hr.points.newman(64)), order=20, digits=40)
    assert_routes_agree(fit, "abs(x)", ("-0.8", "0.8"), digits=25)


def test_the_routes_agree_on_the_realization_of_an_aaa_fit():
    fit = hr.aaa(hr.sample("abs(x)", hr.points.chebyshev(64)), degree=10, digits=40)
    assert_routes_agree(fit, "abs(x)", digits=25)


@pytest.mark.parametrize("q", [[1], [1, 0, 18, 0, 81], [10**200, 0, 1]])
def test_the_routes_agree_without_a_modal_form(q):
    assert_routes_agree(hr.Rational([0, -3 * q[0], 0, 3 * q[0]], q, digits=30), "abs(x)/9")


def test_special_cases():
    line, bump = hr.Rational([0, 1], [1], digits=30), hr.Rational([0, 1], [1, 0, 1], digits=30)
    assert hr.max_error(line, "abs(x)", route="pencil").value == 2
    assert_routes_agree(bump, "0", ("-inf", "inf"))
    broken = hr.max_error(hr.Rational([1], [1, 2], digits=30), "abs(x)", route="pencil")
    assert (broken.value, broken.pole) == (mpmath.inf, -0.5)


@pytest.mark.parametrize("function", ["x^2", "abs(x) + 1e-40*x^2", lambda x: abs(x - 0.5)])
def test_other_functions_are_refused(function):
    with pytest.raises(hr.InputError, match="is not linear from"):
        hr.max_error(hr.Rational([1], [2, 1], digits=30), function, route="pencil")


def test_a_complex_rational_function_is_refused():
    with pytest.raises(hr.InputError, match="real scalar"):
        hr.max_error(hr.Rational([1], [2j, 1], digits=30), "x", route="pencil")
