"""Minimax on complex domains, against closed forms and errors measured by mpmath."""

import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr

DISC, SQUARE = "disc(0, 1)", "polygon(-1-i, 1-i, 1+i, -1+i)"


def assert_brackets(fit, best):
    """`best` is right to 15 digits."""
    assert fit.lower_bound <= best * (1 + 1e-15) and best * (1 - 1e-15) <= fit.max_error
    assert fit.converged and fit.verified_digits >= 8 and not fit.warnings
    assert fit.max_error - fit.lower_bound <= fit.max_error * 10.0**-fit.verified_digits


def test_the_sign_on_two_discs_has_zolotarevs_error():
    fit = hr.minimax("sign(re(x))", "disc(-1, 0.5) + disc(1, 0.5)", (12, 12))
    assert_brackets(fit, 2.739425065903718523e-7)
    assert all(isinstance(c, mpmath.mpf) for c in fit.rational.denominator)


@pytest.mark.parametrize(("n", "hankel"), [(5, 9.94414408135581e-11), (12, 2.3841469727828e-32)])
def test_exp_on_the_disc_meets_the_hankel_bound(n, hankel):
    fit = hr.minimax("exp(x)", DISC, (n, n))
    assert hankel <= fit.max_error < hankel * (1 + 1e-8) and fit.verified_digits >= 8
    assert min(map(abs, fit.rational.poles())) > 1


@settings(max_examples=4, deadline=None)
@given(st.integers(0, 6), st.integers(2, 5), st.integers(-3, 3))
def test_polynomials_for_a_pole_outside_the_disc_have_alpers_error(m, real, imag):
    size = abs(complex(real, imag))
    fit = hr.minimax(f"1/(x-({real})-({imag})*i)", DISC, (m, 0))
    assert fit.lower_bound < 1 / (size**m * (size**2 - 1)) < fit.max_error
    assert fit.verified_digits >= 8


def test_a_kink_on_a_turned_segment_has_the_error_of_the_real_one():
    assert_brackets(hr.minimax("abs(x)", "segment(-i, i)", (4, 4)), 8.501484704073829490e-3)


@pytest.mark.parametrize(
    ("degrees", "options", "weight"),
    [
        ((2, 4), {}, lambda z: 1),
        ((4, 1), {"relative": True}, lambda z: mpmath.exp(-z)),
        ((2, 2), {"weight": "x-1-i"}, lambda z: z - 1 - 1j),
    ],
)
def test_the_error_on_a_square_is_the_one_reported(degrees, options, weight):
    fit = hr.minimax("exp(x)", SQUARE, degrees, digits=25, **options)
    with mpmath.workdps(30):
        x = [1j**k * mpmath.mpc(1, t) for k in range(4) for t in mpmath.linspace(-1, 1, 101)]
        seen = max(abs(weight(z) * (mpmath.exp(z) - r)) for z, r in zip(x, fit(x), strict=True))
    assert 0.999 * fit.max_error < seen <= fit.max_error * (1 + 1e-12)
    assert fit.verified_digits >= 8 and fit.rational.degrees == degrees and fit.digits == 25


def test_a_singular_corner_is_levelled_with_its_poles_outside():
    fit = hr.minimax("sqrt(x)", "polygon(0, 1, i)", (3, 3))
    assert fit.verified_digits >= 8 and all(p.real + p.imag < 0 for p in fit.rational.poles())
    assert abs(fit(0)) == pytest.approx(float(fit.max_error), rel=1e-6, abs=0)


def test_an_even_function_gets_even_degrees():
    odd, even = (hr.minimax("cos(x)", DISC, (n, n)) for n in (3, 2))
    assert odd.rational.degrees == (2, 2) and odd.lower_bound < even.max_error
    assert abs(odd.max_error / even.max_error - 1) < 1e-8


def test_bounds_that_stay_apart_are_reported():
    # Poles inside the disc would help, and the lower bound allows them.
    fit = hr.minimax("sin(3*x)", DISC, (0, 4))
    assert not fit.converged and fit.verified_digits == 0 and "lies between" in fit.warnings[0]
    assert min(map(abs, fit.rational.poles())) > 1 and fit.max_error < np.sinh(3)


def test_a_tolerance_gives_the_lowest_type():
    assert hr.minimax("exp(x)", DISC, tol="1e-10").degrees == (5, 5)


def test_a_rational_function_is_recovered_and_not_called_best():
    fit = hr.minimax("1/(x-2)", DISC, (2, 2))
    assert fit.max_error < 1e-200 and fit.lower_bound == 0 and "rounding" in fit.warnings[0]


def test_the_result_can_be_saved_and_pickled(tmp_path):
    fit = hr.minimax("exp(x)", "segment(0, 1+i)", (2, 1), digits=20)
    hr.save(fit, tmp_path / "fit.json")
    for copy in (hr.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.max_error == fit.max_error and copy(0.5j) == fit(0.5j)


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        ("exp(x)/x", {}, "not analytic inside"),
        ("sin(x)", {"relative": True}, "has a zero"),
        ("exp(x)", {"weight": "0"}, "weight is zero"),
        ("exp(x)", {"backend": "float64"}, "only the fast"),
        (lambda z: [z, 1], {}, "not matrices"),
    ],
)
def test_hopeless_problems_are_refused(function, options, cause):
    with pytest.raises(hr.InputError, match=cause):
        hr.minimax(function, DISC, (6, 6), **options)
