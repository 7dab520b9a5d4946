"""Limits, derivatives and pickling, of expressions and of callables."""

import math
import pickle

import gmpy2
import mpmath
import numpy as np
import pytest
from gmpy2 import mpfr

import hiprec_rational as hr
from hiprec_rational.arithmetic.arrays import array
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.expressions import constant_value
from hiprec_rational.problem.function import as_function


@pytest.fixture(autouse=True)
def precision(settings_are_restored):
    with working(200):
        yield


def assert_close(value, truth, bits=190):
    if truth == "nan":
        assert gmpy2.is_nan(value)
    elif truth.endswith("inf"):
        assert value == mpfr(truth)
    else:
        true = constant_value(truth)
        assert abs(value - true) <= (abs(true) or 1) / 2**bits


@pytest.mark.parametrize(
    ("f", "x", "truth"),
    [
        ("sin(x)/x", "0", "1"),
        ("x*log(x)", "0", "0"),
        ("(1 - cos(x))/x^2", "0", "1/2"),
        ("log(x)/(x - 1)", "1", "1"),
        ("x*sin(1/x)", "0", "0"),
        ("1/log(abs(x))", "0", "0"),
        ("1 + 1/log(x)", "inf", "1"),
        ("exp(-x)", "inf", "0"),
        ("x*exp(-x)", "inf", "0"),
        ("zeta(x)", "inf", "1"),
        ("atan(x)", "-inf", "-pi/2"),
        ("(1 + 1/x)**x", "inf", "e"),
        ("log(x)", "0", "-inf"),
        ("1/x", "0", "nan"),
        ("abs(x)/x", "0", "nan"),
        ("sin(1/x)", "0", "nan"),
        ("sin(pi*x)", "inf", "nan"),
        ("cos(pi/x)", "0", "nan"),
        ("sqrt(x)", "-1", "nan"),
        (lambda x: (1 - mpmath.cos(x)) / x**2, "0", "1/2"),
        (lambda x: x / (1 + x), "inf", "1"),
        (lambda x: mpmath.exp(-mpmath.exp(x)), "inf", "0"),
    ],
)
def test_limits(f, x, truth):
    assert_close(as_function(f).limit_values(array([x]))[0], truth)


@pytest.mark.parametrize(
    ("f", "x", "truth"),
    [
        ("abs(x)", "-0.5", "-1"),
        ("abs(x)", "0", "nan"),
        ("sign(x)", "0", "nan"),
        ("sqrt(x)", "0", "nan"),
        ("cbrt(x)", "-8", "1/12"),
        ("x*abs(x)", "0", "0"),
        ("x + x**1.5", "0", "1"),
        ("cos(pi*x)", "1", "0"),
        ("sinc(x)", "0", "0"),
        ("1/(x + 1)", "i", "i/2"),
        ("abs(x)", "1+i", "nan"),
        (abs, "0", "nan"),
        (abs, "1e-80", "1"),
        (mpmath.sign, "0", "nan"),
        (mpmath.exp, "1e-300", "1"),
        (mpmath.sqrt, "2", "sqrt(1/8)"),
        (lambda x: 10**9 * x**3, "0", "0"),
        (lambda x: 1 / (x + 1), "i", "i/2"),
    ],
)
def test_derivatives(f, x, truth):
    assert_close(as_function(f).derivatives(array([x]))[0], truth)


def test_mpmath_callables_keep_every_digit():
    f = as_function(mpmath.sqrt)
    assert_close(f(mpfr(2)), "sqrt(2)", 199)
    assert (f.warnings, f.accuracy_bits, f.is_expression) == ((), None, False)


@pytest.mark.parametrize("exp", [np.exp, math.exp, lambda x: np.exp(np.array([float(x)]))])
def test_float_callables_work_with_one_warning(exp):
    f = as_function(exp)
    slopes = f.derivatives(array([1, "1e-20"]))
    assert_close(slopes[0], "e", 33)
    assert_close(slopes[1], "1", 33)
    assert_close(f.values(array([1, 2]))[1], "e^2", 50)
    assert f.accuracy_bits == 53
    assert len(f.warnings) == 1 and "16 digits" in f.warnings[0]


def test_floats_inside_a_callable_are_noticed():
    hidden, honest = (as_function(lambda x, m=m: x * m.exp(x)) for m in (math, mpmath))
    for f in (hidden, honest):
        f.values(array([-1, 0, 1]))
    assert (hidden.accuracy_bits, honest.accuracy_bits) == (53, None)


def test_float_limit():
    assert_close(as_function(lambda x: math.sin(x) / float(x)).limit_values(array([0]))[0], "1", 40)


def test_an_exact_float_zero_is_not_a_loss_of_digits():
    f = as_function(lambda x: max(x, 0.0))
    assert list(f.values(array([-1, "1/3"]))) == [0, mpfr(1) / 3]
    assert not f.warnings


def test_undefined_points_give_nan():
    assert gmpy2.is_nan(as_function(lambda x: 1 / x)(mpfr(0)))
    assert gmpy2.is_nan(as_function(math.sqrt)(mpfr(-1)))


def test_failures_name_the_callable_and_the_point():
    def lookup(x):
        return {}[x]

    with pytest.raises(hr.InputError, match=r"lookup failed at x = 0\.5: KeyError"):
        as_function(lookup)(mpfr(0.5))
    with pytest.raises(hr.InputError, match=r"returned None at x = 0\.5"):
        as_function(lambda x: None)(mpfr(0.5))
    with pytest.raises(hr.InputError, match="expression in x or a callable"):
        as_function(3)
    with pytest.raises(hr.InputError, match="all of one size"):
        as_function(lambda x: [x] * int(x)).values(array([2, 3]))


def test_matrix_values():
    f = as_function(lambda s: mpmath.matrix([[1 / s, s, 2]]))
    values = f.values(array([0, 2]))
    assert values.shape == (2, 1, 3)
    assert all(map(gmpy2.is_nan, values[0].flat))
    assert values[1].tolist() == [[0.5, 2, 2]]
    assert_close(f.derivatives(array([0, 2]))[1, 0, 0], "-1/4")


def test_a_rational_is_evaluated_beyond_its_digits():
    f = as_function(hr.Rational([1], [2, 1], digits=10))
    assert_close(f(mpfr(1)), "1/3")
    assert_close(f.derivatives(array([1]))[0], "-1/9")
    assert f.limit_values(array(["inf"]))[0] == 0


@pytest.mark.parametrize("f", ["abs(x)", abs])
def test_pickling(f):
    assert pickle.loads(pickle.dumps(as_function(f)))(mpfr(-2)) == 2


def test_a_lambda_pickles_as_a_stand_in():
    original = as_function(lambda x: x)
    copy = pickle.loads(pickle.dumps(original))
    assert original(mpfr(2)) == 2
    with pytest.raises(hr.InputError, match="could not be pickled"):
        copy(mpfr(2))
