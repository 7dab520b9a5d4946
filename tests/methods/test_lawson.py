"""Lawson's iteration, against known best errors."""

from fractions import Fraction

import mpmath
import pytest

import hiprec_rational as hr
from hiprec_rational.arithmetic.arrays import array
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.aaa.start import near_best
from hiprec_rational.methods.lawson import lawson

BEST_FOR_EXP = 1.5506691e-7  # Type (3, 3) on [−1, 1], from Chebfun's tests.
BEST_FOR_ABS = 4.8759575e-6  # Type (20, 20) on [−1, 1].


def equispaced(count):
    return [Fraction(2 * k, count - 1) - 1 for k in range(count)]


def test_exp_comes_within_one_percent_of_the_best():
    fit = hr.aaa(hr.sample("exp(x)", equispaced(1000)), degree=3, lawson=20, digits=25)
    assert BEST_FOR_EXP < fit.max_error < 1.01 * BEST_FOR_EXP


def test_the_best_iterate_is_kept_at_a_kink():
    samples = hr.sample("abs(x)", hr.points.newman(400, endpoints=True))
    fit = hr.aaa(samples, degree=20, lawson=20, digits=25)
    assert fit.max_error_samples < 1.3 * BEST_FOR_ABS < fit.history[-1].max_error / 10
    assert abs(fit.max_error_samples / min(fit.lawson_errors) - 1) < 1e-14


def test_the_best_constant_on_a_circle_is_its_centre():
    with mpmath.workdps(30):
        z = [mpmath.expjpi(mpmath.mpf(k) / 6) for k in range(12)]
    fit = hr.aaa(hr.sample(lambda t: t + 2, z), degree=0, lawson=30, digits=20)
    assert abs(fit(0) - 2) < 1e-6 and abs(fit.max_error - 1) < 1e-6


def test_the_bound_brackets_the_best_error_from_below():
    with working(100):
        x = array(equispaced(200))
        outcome = near_best(x, array([mpmath.exp(t) for t in equispaced(200)]), 3, 30)
    assert 0.97 * BEST_FOR_EXP < outcome.lower_bound < BEST_FOR_EXP < 1.01 * outcome.max_error


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("is_complex", [False, True])
def test_gram_matrices_agree_with_the_textbook_svd(weighted, is_complex):
    with working(120):
        x = array(equispaced(24))
        f = array([[mpmath.exp(t), mpmath.sqrt(t + 2 + 1j * is_complex)] for t in equispaced(24)])
        start, weight = near_best(x, f, 2, 0).quotient, 2 + x if weighted else None
        fast, slow = (lawson(x, f, start, 4, get_backend(b), weight) for b in ("fast", "mpmath"))
        assert len(fast.history) == 4
        for ours, theirs in zip(fast.history, slow.history, strict=True):
            assert abs(ours / theirs - 1) < 1e-25
