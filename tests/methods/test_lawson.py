"""Lawson's iteration, against known best errors."""

from fractions import Fraction

import mpmath
import pytest

import hiprec_rational as hr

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


@pytest.mark.parametrize("on_circle", [False, True])
@pytest.mark.parametrize(
    ("function", "degree"),
    [
        (lambda t: [[mpmath.exp(t), mpmath.sqrt(t + 2 + 1j)]], 2),
        (lambda t: mpmath.sign(t.real - 0.1), 3),
    ],
)
def test_gram_matrices_agree_with_the_textbook_svd(on_circle, function, degree):
    with mpmath.workdps(50):
        x = [mpmath.expjpi(0.9 * t + 0.07) if on_circle else t for t in equispaced(14)]
    samples = hr.sample(function, x)
    fast, slow = (
        hr.aaa(samples, degree=degree, lawson=3, digits=35, backend=b) for b in ("fast", "mpmath")
    )
    assert len(fast.lawson_errors) == 3
    with mpmath.workdps(40):
        for ours, theirs in zip(fast.lawson_errors, slow.lawson_errors, strict=True):
            assert abs(ours / theirs - 1) < 1e-25


def test_exp_on_a_circle_reaches_the_hankel_bound():
    with mpmath.workdps(40):
        z = [mpmath.expjpi(mpmath.mpf(k) / 50) for k in range(100)]
    fit = hr.aaa(hr.sample("exp(x)", z), degree=5, lawson=20)
    assert fit.verified_digits >= 15 and 1 - 1e-9 < fit.max_error / 9.94414408135581e-11 < 1.001
