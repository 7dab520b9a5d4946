"""Relative errors across zeros of f and over many decades, and a tolerance in place of a type."""

from fractions import Fraction

import mpmath as mp
import pytest

import hiprec_rational as hr
from hiprec_rational.methods.minimax.solver import Solver


def close(value, expected, tolerance=1e-12):
    return value == pytest.approx(expected, rel=tolerance, abs=0)


def exact_value(coefficients, x):
    return sum(Fraction(*map(int, c.as_integer_ratio())) * x**k for k, c in enumerate(coefficients))


def test_log_shares_its_zero_at_an_end():
    fit = hr.minimax("log(x)", (1, 2), (16, 0), relative=True)
    assert close(fit.max_error, 7.869718304136e-14) and not fit.warnings
    assert exact_value(fit.rational.numerator, 1) == 0


def test_tan_is_exactly_odd():
    fit = hr.minimax("tan(x)", ("-pi/4", "pi/4"), (3, 4), relative=True)
    assert close(fit.max_error, 1.416388522918e-8) and not fit.warnings
    assert not any(fit.rational.numerator[::2]) and not any(fit.rational.denominator[1::2])


@pytest.mark.parametrize("f", ["sin(x-0.3)^2", lambda x: mp.sin(x - mp.mpf("0.3")) ** 2])
def test_a_double_zero_that_is_no_binary_number(f):
    fit = hr.minimax(f, (-1, 1), (5, 1), relative=True, digits=20)
    divided = hr.minimax("(sin(x-0.3)/(x-0.3))^2", (-1, 1), (3, 1), relative=True, digits=20)
    assert close(fit.max_error, divided.max_error) and not fit.warnings
    assert exact_value(fit.rational.numerator, Fraction(3, 10)) == 0


def test_an_irrational_zero_is_shared_with_a_warning():
    fit = hr.minimax("sin(x)", (3, 4), (6, 0), relative=True)
    shifted = hr.minimax("sin(x)", ("3-pi", "4-pi"), (6, 0), relative=True, digits=20)
    assert close(fit.max_error, shifted.max_error) and "only to its digits" in fit.warnings[0]


def test_a_bump_beside_an_irrational_zero_is_seen():
    bumpy = "sin(x)*(1+1e-5*exp(-1e8*(x^2-13)^2))"
    assert 4.9e-6 < hr.minimax(bumpy, (3, 4), (6, 0), relative=True, digits=15).max_error < 5.1e-6


@pytest.mark.parametrize(
    ("f", "degrees", "message"),
    [
        ("sqrt(x+1)", (2, 2), "no rational function"),
        ("abs(x)", (2, 2), "no rational function"),
        ("x^2*exp(x)", (1, 2), "degree of at least 2"),
    ],
)
def test_zeros_that_cannot_be_shared(f, degrees, message):
    with pytest.raises(hr.InputError, match=message):
        hr.minimax(f, (-1, 1), degrees, relative=True)


@mp.workdps(150)
def test_erfc_over_45_decades():
    """r/f swings between 1e-22 and 2, with poles all but on the interval."""
    fit = hr.minimax("erfc(x)", (0, 10), (6, 8), relative=True, digits=45)
    p, q = fit.rational.numerator, fit.rational.denominator
    ratios = [
        mp.polyval(p, x, asc=True) / mp.polyval(q, x, asc=True) / mp.erfc(x)
        for x in fit.alternation_points
    ]
    assert len(ratios) == 16 and close(1 - fit.max_error, 1.06772779150876e-22)
    assert all(close(ratio, 1 - fit.max_error) for ratio in ratios[::2])
    assert all(close(2 - ratio, 1 - fit.max_error) for ratio in ratios[1::2])


def test_a_steep_function_whose_lower_types_mislead():
    fit = hr.minimax("erfc(11*x/10+0.16)", (0, 8), (4, 1), relative=True, digits=40)
    assert fit.converged and len(fit.alternation_points) == 7


def test_a_tolerance_takes_few_trials(monkeypatch):
    tried, original = [], Solver.rough_error
    monkeypatch.setattr(Solver, "rough_error", lambda s, d: tried.append(s) or original(s, d))
    fit = hr.minimax("x^(-1/2)", ("1e-6", 10), tol="1e-20", relative=True)
    assert fit.degrees == (45, 45) and close(fit.max_error, 8.996448130157e-21)
    assert len(tried) <= 8


@pytest.mark.parametrize(
    ("f", "domain", "tol", "n"),
    [
        ("abs(x)", (-1, 1), "2.6896e-4", 10),
        ("abs(x)", (-1, 1), "2.6895705e-4", 12),
        ("abs(x)", (-1, 1), 1, 0),
        ("x^3/(x+2)", (-1, 1), "1e-30", 3),
        ("sign(x)", "[-1, -0.001] + [0.001, 1]", "1.5e-5", 21),
    ],
)
def test_the_lowest_type_that_reaches_a_tolerance(f, domain, tol, n):
    assert hr.minimax(f, domain, tol=tol, digits=40).degrees == (n, n)


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "either"), ({"degrees": (2, 2), "tol": 1}, "either"), ({"tol": 0}, "positive")],
)
def test_a_type_or_a_tolerance(options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.minimax("exp(x)", (0, 1), **options)


def test_branch_points_at_the_ends_are_not_taken_for_countless_zeros():
    fit = hr.minimax("asin(x)", (-1, 1), (3, 2), relative=True)
    assert close(fit.max_error, 0.0225926175314, 1e-11) and not fit.warnings


def test_tolerance_passes_over_types_that_cannot_decay_as_f_does():
    fit = hr.minimax("1/sqrt(1+x^2)", (0, "inf"), tol="1e-3", relative=True)
    # A multiple of 1/r has the same relative error for 1/f.
    mirror = hr.minimax("sqrt(1+x^2)", (0, "inf"), (3, 2), relative=True)
    assert fit.degrees == (3, 3) and close(fit.max_error, mirror.max_error)
    with pytest.raises(hr.InputError, match="degree of at least 1"):
        hr.minimax("1/sqrt(1+x^2)", (0, "inf"), (2, 0), relative=True)


@pytest.mark.parametrize("f", ["sqrt(1+x^2)", "1/sqrt(1+x)"])
def test_tolerance_is_refused_where_no_diagonal_type_follows_f_to_infinity(f):
    with pytest.raises(hr.InputError, match="the error stays 1"):
        hr.minimax(f, (0, "inf"), tol="1e-6", relative=True)
