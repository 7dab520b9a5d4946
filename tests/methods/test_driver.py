"""Automatic precision."""

import mpmath
import pytest

import hiprec_rational as hr


@pytest.mark.parametrize("verify", [15, 50])
def test_the_verified_digits_are_right(verify):
    samples = hr.sample("abs(x)", hr.points.newman(64))
    fit, reference = (
        hr.loewner(samples, order=24, verify=verify),
        hr.loewner(samples, order=24, digits=150),
    )
    assert verify <= fit.verified_digits <= fit.digits
    with mpmath.workdps(150):
        assert abs(fit.max_error / reference.max_error - 1) < mpmath.mpf(10) ** -fit.verified_digits


def test_the_precision_rises_until_the_order_is_resolved():
    samples = hr.sample("exp(x)", hr.points.chebyshev(60))
    with pytest.raises(hr.PrecisionError):
        hr.loewner(samples, order=18, digits=40)
    fit = hr.loewner(samples, order=18)
    assert fit.order == 18 and fit.verified_digits >= 15 and not fit.warnings
    assert 0 < fit.max_error < 1e-58


def test_an_exact_fit_claims_no_verified_digits():
    fit = hr.loewner(hr.sample("1/(x - 3)", hr.points.chebyshev(10)), order=1)
    assert fit.verified_digits == 0 and "rounding alone" in fit.warnings[0]


def test_a_fit_is_called_exact_only_where_algebra_shows_it():
    points = hr.points.chebyshev(10)
    shown, unseen = (
        hr.loewner(hr.sample(f, points), order=1) for f in ("1/(x-3)", lambda x: 1 / (x - 3))
    )
    assert "is rational" in shown.warnings[0] and "does not show" in unseen.warnings[0]


def test_a_nearly_rational_expression_gets_more_digits():
    fit = hr.loewner(hr.sample("1/(x-3) + 1e-150*exp(x)", hr.points.chebyshev(10)), order=1)
    assert fit.verified_digits >= 15 and 1e-153 < fit.max_error < 1e-149 and not fit.warnings


def test_an_error_too_small_to_measure_is_not_called_zero_in_silence():
    assert "not shown" in hr.aaa("erf(x)", (200, 201), digits=20).warnings[-1]
    assert not hr.minimax("abs(x) + 1", (0, 1), (1, 1), digits=20).warnings


def test_a_pole_is_verified_by_its_place():
    fit = hr.loewner(hr.sample("abs(x)", hr.points.newman(256)), order=34, partition="split")
    assert fit.max_error == mpmath.inf and fit.verified_digits >= 15


def test_a_result_that_no_precision_confirms_says_so():
    fit = hr.loewner(
        hr.sample(lambda x: abs(x) + mpmath.sin(mpmath.mp.prec) / 1e9, hr.points.newman(16)),
        order=4,
    )
    assert fit.verified_digits < 15 and any("confirmed only" in text for text in fit.warnings)


def test_float64_fails_with_advice():
    samples = hr.sample("exp(x)", hr.points.chebyshev(60))
    with pytest.raises(hr.PrecisionError, match="use the fast back end"):
        hr.loewner(samples, order=18, backend="float64")
