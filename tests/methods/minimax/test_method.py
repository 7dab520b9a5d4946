"""Hard inputs, options and failures, with optimality checked in mpmath."""

import math
import pickle
from fractions import Fraction
from itertools import pairwise

import mpmath as mp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.methods.minimax import search

UNIT = (-1, 1)


@mp.workdps(80)
def assert_best(fit, f, count, *, weight=lambda x: 1, cusp=None):
    """The error alternates at `count` points, at a height that nothing between them exceeds."""
    p, q = fit.rational.numerator, fit.rational.denominator

    def error(x):
        return weight(x) * (f(x) - mp.polyval(p, x, asc=True) / mp.polyval(q, x, asc=True))

    points = [min(x, mp.mpf(10) ** 30) for x in fit.alternation_points]
    if cusp is not None:
        points = [mp.mpf(cusp) if abs(x - mp.mpf(cusp)) < 1e-20 else x for x in points]
    peaks = [error(x) for x in points]
    assert len(peaks) >= count
    assert all(abs(left + right) < 1e-18 * fit.max_error for left, right in pairwise(peaks))
    assert abs(abs(peaks[0]) / fit.max_error - 1) < 1e-18
    between = (x for left, right in pairwise(points) for x in mp.linspace(left, right, 12)[1:-1])
    assert max(abs(error(x)) for x in between) < fit.max_error * (1 + 1e-15)


@mp.workdps(60)
def near(value, expected, tolerance=1e-20):
    return abs(value - mp.mpf(expected)) <= tolerance * abs(mp.mpf(expected))


def test_constant_for_abs():
    assert hr.minimax("abs(x)", UNIT, (0, 0)).max_error == 0.5


def test_odd_degree_adds_nothing_for_an_even_function():
    fit = hr.minimax("abs(x)", UNIT, (3, 3))
    assert near(fit.max_error, "0.0436890126920763615709")
    assert (fit.degrees, fit.rational.degrees) == ((3, 3), (2, 2))
    eleven, ten = (hr.minimax("cos(2*pi*x)", UNIT, (m, 0), digits=30) for m in (11, 10))
    assert eleven.rational == ten.rational


@pytest.mark.parametrize(
    ("function", "degrees", "error"),
    [("x^3", (0, 2), 1), ("0", (2, 0), 0), ("sin(20*x)", (5, 5), 1), ("cos(5*acos(x))", (3, 3), 1)],
)
def test_zero_function(function, degrees, error):
    fit = hr.minimax(function, UNIT, degrees)
    assert (fit.rational.numerator, fit.max_error) == ([0], error)


def test_degenerate_type_without_symmetry():
    fit = hr.minimax("1/(x+2) + cos(9*acos(x))/10", UNIT, (3, 4), digits=25)
    assert fit.rational.degrees == (0, 1)
    assert near(fit.max_error, "0.1") and near(fit(0), "0.5")


def test_kink_off_centre():
    fit = hr.minimax("abs(x-1/2)", UNIT, (2, 0))
    assert near(fit.max_error, "0.18")
    with mp.workdps(60):
        found = [c / fit.rational.denominator[0] for c in fit.rational.numerator]
    assert all(map(near, found, ["0.36", "-0.68", "0.64"]))


@pytest.mark.parametrize("degrees", [(2, 2), (3, 3), (7, 2), (2, 5), (40, 40)])
def test_rational_function_is_recovered(degrees):
    fit = hr.minimax("(x+3)*(x-1/2)/(x^2-4)", UNIT, degrees, digits=30)
    assert fit.rational.degrees == (2, 2)
    assert fit.max_error < 1e-30
    assert all(map(near, fit.rational.poles(), [-2, 2]))


@pytest.mark.parametrize(
    ("function", "interval", "degrees", "attained"),
    [
        ("x^40", UNIT, (50, 0), (40, 0)),
        ("1/(1+x)", (0, "inf"), (2, 2), (0, 1)),
        ("0.3 + 1/(x+2.1)", UNIT, (3, 3), (1, 1)),
    ],
)
def test_more_rational_functions(function, interval, degrees, attained):
    fit = hr.minimax(function, interval, degrees)
    assert fit.rational.degrees == attained
    assert fit.max_error < 1e-40


def test_too_few_digits():
    problem = "sqrt(x)", ("1/2", 1), (7, 6)
    with pytest.raises(hr.PrecisionError, match=r"Try \d+ digits") as caught:
        hr.minimax(*problem, digits=15)
    fit = hr.minimax(*problem, digits=caught.value.suggested_digits)
    assert len(fit.alternation_points) == 15
    assert_best(fit, mp.sqrt, 15)
    with pytest.warns(hr.HiprecWarning, match="too small for 15 digits"):
        assert near(hr.minimax(*problem, digits=15, force=True).max_error, fit.max_error, 1e-15)


@pytest.mark.parametrize("degrees", [(1000, 0), (500, 500)])
def test_hopeless_precision_is_refused_on_the_way_up(degrees):
    with pytest.raises(hr.PrecisionError) as caught:
        hr.minimax("exp(x)", UNIT, degrees, digits=20)
    assert caught.value.suggested_digits > 2000


def test_weight():
    fit = hr.minimax("exp(x)", (1, 5), (8, 8), weight="exp(-x^2)")
    assert len(fit.alternation_points) == 18
    assert_best(fit, mp.exp, 18, weight=lambda x: mp.exp(-x * x))


def test_weight_that_vanishes_at_the_ends():
    fit = hr.minimax("exp(x)", UNIT, (4, 3), weight="1-x^2", digits=25)
    assert_best(fit, mp.exp, 9, weight=lambda x: 1 - x * x)


def test_relative_error():
    fit = hr.minimax("-sqrt(x)", ("1e-12", 1), (8, 8), relative=True, digits=25)
    assert_best(fit, lambda x: -mp.sqrt(x), 18, weight=lambda x: 1 / mp.sqrt(x))


@pytest.mark.parametrize(
    ("text", "f", "degrees", "cusp"),
    [
        ("abs(x-0.3)", lambda x: abs(x - mp.mpf("0.3")), (20, 20), "0.3"),
        ("sqrt(abs(x-0.1))", lambda x: mp.sqrt(abs(x - mp.mpf("0.1"))), (20, 20), "0.1"),
        ("max(x, 0)", lambda x: max(x, 0), (6, 6), None),
        ("(1-x)^0.3", lambda x: (1 - x) ** mp.mpf("0.3"), (3, 3), None),
        # The fast step fails on these, which need the near-best start or differential correction.
        ("sin(11*x+0.46)", lambda x: mp.sin(11 * x + mp.mpf("0.46")), (8, 8), None),
        ("exp(0.75*x)*cos(5*x)", lambda x: mp.exp(0.75 * x) * mp.cos(5 * x), (1, 4), None),
        ("sqrt(abs(x-0.27))", lambda x: mp.sqrt(abs(x - mp.mpf("0.27"))), (1, 1), "0.27"),
    ],
)
def test_hard_functions(text, f, degrees, cusp):
    assert_best(hr.minimax(text, UNIT, degrees, digits=30), f, sum(degrees) + 2, cusp=cusp)


def test_spike_that_breaks_the_symmetry_between_the_probes():
    fit = hr.minimax("abs(x) + exp(-1e7*(x-0.52)^2)/4", UNIT, (4, 0), digits=25)
    assert_best(fit, lambda x: abs(x) + mp.exp(-(10**7) * (x - mp.mpf("0.52")) ** 2) / 4, 6)
    assert any(abs(x - 0.52) < 1e-3 for x in fit.alternation_points)


def test_symmetry_about_another_centre():
    fit = hr.minimax("sin(x)", (0, "pi"), (5, 5), digits=25)
    assert fit.rational.degrees == (4, 4)
    assert_best(fit, mp.sin, 11)


@pytest.mark.parametrize(
    ("function", "interval", "degrees"),
    [
        ("exp(x)", ("-inf", 0), (4, 4)),
        ("exp(-1000*x)", (0, "inf"), (4, 4)),
        ("exp(3-x)", (3, "inf"), (4, 4)),
        ("exp(-x)", (0, "inf"), (6, 4)),
        ("exp(-x^2)", ("-inf", "inf"), (8, 8)),
    ],
)
def test_forms_of_one_infinite_problem(function, interval, degrees):
    expected = hr.minimax("exp(-x)", (0, "inf"), (4, 4), digits=25).max_error
    assert near(hr.minimax(function, interval, degrees, digits=25).max_error, expected)


def test_off_diagonal_types_on_a_half_line():
    assert_best(hr.minimax("exp(-x)", (0, "inf"), (2, 5), digits=25), lambda x: mp.exp(-x), 9)
    fit = hr.minimax("sqrt(x)", (0, "inf"), (4, 3), weight="exp(-x)", digits=25)
    assert_best(fit, mp.sqrt, 9, weight=lambda x: mp.exp(-x))


@pytest.mark.parametrize(
    ("function", "text", "interval"),
    [
        (mp.sqrt, "sqrt(x)", (0, 1)),
        (abs, "abs(x)", UNIT),
        (lambda x: abs(x - mp.mpf("0.3")), "abs(x-0.3)", UNIT),
        (lambda x: mp.sqrt(abs(x - 0.125)), "sqrt(abs(x-1/8))", UNIT),
    ],
)
def test_callable_matches_expression(function, text, interval):
    given, parsed = (hr.minimax(f, interval, (4, 4), digits=30) for f in (function, text))
    assert near(given.max_error, parsed.max_error, 1e-29)
    assert not given.warnings


def test_callable_in_floats():
    with pytest.warns(hr.HiprecWarning, match="floats|doubles"):
        assert near(hr.minimax(math.exp, UNIT, (3, 3)).max_error, "1.550669054e-7", 1e-7)
    with pytest.raises(hr.PrecisionError, match="computes in floats"):
        hr.minimax(math.exp, UNIT, (8, 8))


@pytest.mark.parametrize(("backend", "tolerance"), [("mpmath", 1e-24), ("float64", 1e-7)])
@pytest.mark.parametrize(("function", "degrees"), [("abs(x)", (10, 10)), ("exp(x)", (3, 2))])
def test_back_ends_agree(backend, tolerance, function, degrees):
    fit = hr.minimax(function, UNIT, degrees, digits=25, backend=backend)
    assert fit.backend == backend
    assert near(fit.max_error, hr.minimax(function, UNIT, degrees, digits=25).max_error, tolerance)


def test_forced_doubles_give_true_bounds():
    fit = hr.minimax("exp(x)", UNIT, (6, 6), backend="float64", force=True)
    assert any("too small" in sentence for sentence in fit.warnings)
    assert fit.lower_bound <= hr.minimax("exp(x)", UNIT, (6, 6)).max_error < fit.max_error < 1e-9


def test_peaks_that_tie_by_rounding_are_not_taken_as_level():
    fit = hr.minimax("tanh(7*x+0.71)", UNIT, (0, 0))
    with mp.workdps(60):
        assert near(fit.max_error, (mp.tanh("7.71") + mp.tanh("6.29")) / 2, 1e-39)


def test_an_end_that_binary_numbers_cannot_hold_is_no_obstacle():
    small, unit = (hr.minimax("max(x,0)", (f"-{b}", b), (12, 12)) for b in ("0.001", "1"))
    with mp.workdps(60):
        assert near(1000 * small.max_error, unit.max_error, 1e-38)


def test_constant_with_a_large_defect():
    fit = hr.minimax("sin(9*x)+0.16", UNIT, (2, 4), digits=15)
    assert near(fit.max_error, 1, 1e-15) and near(fit(0.3), "0.16", 1e-14)
    assert fit.rational.degrees == (0, 0)


def test_vanishing_leading_coefficient_is_dropped():
    fit = hr.minimax("1/3 + x/7 + cos(6*acos(x))", UNIT, (4, 0))
    assert fit.rational.degrees == (1, 0)


def test_failure_hands_back_true_bounds(monkeypatch):
    problem = "exp(0.75*x)*cos(5*x)", UNIT, (1, 4)
    least = hr.minimax(*problem, digits=20).max_error
    monkeypatch.setattr(search, "_LARGEST_CORRECTION", 0)
    monkeypatch.setattr(search, "_LARGEST_NEAR_BEST", 0)
    with pytest.raises(hr.ConvergenceError, match="lies between") as caught:
        hr.minimax(*problem, digits=20)
    best = caught.value.best
    assert not best.converged
    assert best.lower_bound < least < best.max_error
    assert near(best.max_error, hr.max_error(best.rational, problem[0]).value, 1e-18)
    with pytest.warns(hr.HiprecWarning, match="lies between"):
        assert near(hr.minimax(*problem, force=True).max_error, best.max_error, 1e-10)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("exp(x)", UNIT, 3), {}, "pair of degrees"),
        (("exp(x)", UNIT, (2, -1)), {}, "at least 0"),
        (("exp(x)", UNIT, (2.5, 1)), {}, "whole number"),
        (("exp(x)", UNIT, (10**9, 1)), {}, "limit"),
        (("exp(x)", UNIT, (2, 2)), {"backend": "gpu"}, "back end"),
        (("exp(x)", UNIT, (2, 2)), {"weight": "x"}, "change sign"),
        (("exp(x)", UNIT, (2, 2)), {"weight": "(x-0.3)^2-1e-10"}, "change sign"),
        (("exp(x)", UNIT, (2, 2)), {"weight": "0"}, "nowhere positive"),
        (("sign(x)", UNIT, (2, 2)), {}, "not continuous"),
        (("1/(x-0.1)", UNIT, (2, 2)), {}, "not continuous"),
        (("log(abs(x-0.1))", UNIT, (2, 2)), {}, "not continuous"),
        (("sqrt(x)", UNIT, (2, 2)), {}, "no finite real value"),
        ((mp.sqrt, UNIT, (2, 2)), {}, "complex"),
        ((lambda x: [x, x], UNIT, (2, 2)), {}, "scalar"),
        (("sqrt(x)", (0, "inf"), (2, 2)), {}, "finite limit"),
        (("exp(-(x-1)^2)", ("-inf", "inf"), (2, 2)), {}, "even or an odd"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.minimax(*arguments, **options)


def test_result_pickles_and_ignores_the_callers_precision():
    fit = hr.minimax("exp(x)", UNIT, (2, 1), weight="2+x", digits=30)
    with mp.workdps(5):
        again = hr.minimax("exp(x)", UNIT, (2, 1), weight="2+x", digits=30)
    assert pickle.loads(pickle.dumps(fit)).to_dict() == fit.to_dict() == again.to_dict()
    assert len(fit.to_dict()["alternation_points"]) == 5


@settings(max_examples=8)
@given(st.integers(0, 5), st.integers(0, 5), st.integers(-3000, 3000), st.integers(-999, 999))
def test_scaling_and_shifting_change_nothing(m, n, power, shift):
    plain = hr.minimax("log(2+x)+1", UNIT, (m, n), digits=25)
    interval = shift - Fraction(1, 1000), shift + Fraction(1, 1000)
    moved = hr.minimax(f"2^({power})*(log(2+1000*(x-({shift})))+1)", interval, (m, n), digits=25)
    assert near(mp.ldexp(moved.max_error, -power), plain.max_error, 1e-24)


def test_a_nearly_rational_function_gets_more_digits():
    fit = hr.minimax("erf(x)", (20, 21), (3, 3))
    assert near(fit.max_error, "2.972347485937355e-179", 1e-15) and not fit.warnings
    with pytest.raises(hr.PrecisionError, match="nearly rational"):
        hr.minimax("1/(x+2) + 1e-200*x^5", UNIT, (2, 2), digits=20)


def test_a_rational_callable_is_not_called_exact():
    fit = hr.minimax(lambda x: x * x, UNIT, (2, 0), digits=20)
    assert fit.rational.degrees == (2, 0) and "not shown" in fit.warnings[0]


def test_a_function_that_underflows_on_the_half_line():
    fit = hr.minimax("log(1+exp(-x))", (0, "inf"), (4, 4), digits=20)
    assert near(fit.max_error, "7.706764002347793e-5", 1e-15)


@pytest.mark.parametrize("height", ["1e-3", "1e-7"])
def test_a_narrow_bump_sets_the_error(height):
    fit = hr.minimax(f"exp(x)+{height}*exp(-1e6*(x^2-0.5)^2)", (0, 1), (3, 3), digits=30)
    assert_best(fit, lambda x: mp.exp(x) + mp.mpf(height) * mp.exp(-1e6 * (x * x - 0.5) ** 2), 8)
    assert any(abs(x - 0.5**0.5) < 1e-3 for x in fit.alternation_points)


@pytest.mark.parametrize(
    ("text", "f", "interval", "degrees"),
    [
        ("abs(x-0.5)+abs(x+0.25)", lambda x: abs(x - 0.5) + abs(x + 0.25), UNIT, (20, 20)),
        ("sqrt(x*(1-x))*exp(x)", lambda x: mp.sqrt(x * (1 - x)) * mp.exp(x), (0, 1), (14, 14)),
        (
            "sin(x)^2+sin(0.75*x^2)",
            lambda x: mp.sin(x) ** 2 + mp.sin(0.75 * x * x),
            (0, 15),
            (47, 0),
        ),
    ],
)
def test_several_singularities_or_too_many_waves(text, f, interval, degrees):
    assert_best(hr.minimax(text, interval, degrees, digits=30), f, sum(degrees) + 2)


def test_the_balanced_fit_is_start_enough(monkeypatch):
    monkeypatch.setattr(search, "_LARGEST_NEAR_BEST", 0)
    monkeypatch.setattr(search, "_LARGEST_CORRECTION", 0)
    fit = hr.minimax("sqrt(x*(1-x))*exp(x)", (0, 1), (7, 7), digits=25)
    assert_best(fit, lambda x: mp.sqrt(x * (1 - x)) * mp.exp(x), 16)
