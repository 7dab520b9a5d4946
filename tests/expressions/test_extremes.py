"""Arguments at which FLINT, left to itself, aborts the process or never returns."""

import gmpy2
import pytest

import hiprec_rational as hr
from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.problem.function import as_function


def test_a_value_far_below_the_range_of_floats_does_not_abort():
    fit = hr.minimax("log(1+exp(-x))", (0, "inf"), (4, 4), digits=20)
    assert float(fit.max_error) == pytest.approx(7.706764002347793e-5, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "text", ["lgamma(i*exp(x))", "digamma(i - exp(x))", "besseli(1/3, exp(-x))"]
)
def test_an_exponent_beyond_a_machine_word_gives_no_value(text):
    with working(100):
        assert gmpy2.is_nan(as_function(text)(gmpy2.mpfr(1e30)))


@pytest.mark.parametrize(
    ("text", "x", "truth"),
    [
        ("(cos(x) - 1 + x^2/2 - x^4/24)/x^6", "1e-{}", "-1/720"),
        ("exp(2*x)*(1 - tanh(x))", "{}", "2"),
    ],
)
def test_a_tiny_part_that_is_magnified_is_not_taken_for_zero(text, x, truth):
    with working(100):
        for size in range(100, 3000, 200):
            assert as_function(text)(rounded(x.format(size))) == rounded(truth)


@pytest.mark.parametrize("text", ["(exp(x) - 1)/x", "(zeta(x) + 1/2)/x"])
def test_cancellation_past_the_limit_is_refused(text):
    with working(100), pytest.raises(hr.InputError, match="cancellation"):
        as_function(text)(rounded("1e-90000"))


@pytest.mark.parametrize(
    ("text", "x", "outside"),
    [
        *((text, -2, True) for text in ("sqrt(x)", "besselk(1, x)", "acos(x)", "x^pi")),
        *((text, -2, False) for text in ("cbrt(x)/(x + 2)", "x^(3 + sin(pi*x))", "lgamma(x)")),
        ("sqrt(sin(pi*x))", 1, False),
        ("lambertw(-x/e)", 1, False),
    ],
)
def test_points_outside_the_domain_are_known_without_more_precision(text, x, outside):
    with working(100):
        assert as_function(text).evaluator.is_outside_domain(gmpy2.mpfr(x)) is outside


@pytest.mark.parametrize("name", ["asin", "acos", "asinh"])
@pytest.mark.parametrize("x", ["1+i", "1-i", "-1+i", "-1-i"])
def test_inverse_functions_of_huge_complex_numbers(name, x):
    with working(100):  # The real or imaginary part is log |2z|, and the other is below pi.
        value = as_function(f"{name}(x*exp(1e9*re(x)^2))")(rounded(x))
        assert abs(abs(value) - 10**9 - gmpy2.log(8) / 2) < 1e-8
