import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import hiprec_rational as hr


def all_coefficients(fit):
    return [*fit.rational.numerator, *fit.rational.denominator]


def sampled_error(fit, f, lower, upper):
    """The relative error at Chebyshev points, with mpmath alone."""
    with mpmath.workdps(50):
        p, q = (np.array(part[::-1]) for part in (fit.rational.numerator, fit.rational.denominator))
        return max(
            abs(np.polyval(p, x) / np.polyval(q, x) / f(x) - 1)
            for x in (lower + (upper - lower) * mpmath.sinpi(k / 1200) ** 2 for k in range(601))
        )


# The errors of plain rounding and of Sollya's fpminimax, from Sollya's dirtyinfnorm.
@pytest.mark.parametrize(
    ("text", "f", "end", "degree", "name", "kind", "plain", "sollya"),
    [
        ("exp(x)", mpmath.exp, 0.6875, 6, "single", np.float32, 1.9457e-8, 1.9613e-9),
        ("2^x", lambda x: 2**x, 1, 12, "double", np.float64, 2.8829e-18, 1.3142e-19),
    ],
)
def test_polynomials_are_as_good_as_sollya_s(text, f, end, degree, name, kind, plain, sollya):
    fit = hr.minimax(text, (0, end), (degree, 0), relative=True, coefficients=name, digits=30)
    assert all(float(kind(c)) == c for c in all_coefficients(fit))
    assert fit.best_error < fit.max_error <= sollya
    assert float(fit.rounded_error) == pytest.approx(plain, rel=1e-4, abs=0)
    assert 0.999 < sampled_error(fit, f, 0, end) / fit.max_error < 1 + 1e-9


def test_the_kernel_of_tan(tmp_path):
    fit = hr.minimax("tan(x)", ("-pi/4", "pi/4"), (7, 8), relative=True, coefficients="double")
    p, q = fit.rational.numerator, fit.rational.denominator
    assert not any(p[::2] + q[1::2]) and q[0] == 1
    assert fit.max_error < fit.rounded_error / 100 and not fit.warnings
    assert [float.fromhex(text) for text in fit.to_dict()["numerator"]] == p
    hr.save(fit, tmp_path / "tan.json")
    loaded = hr.load(tmp_path / "tan.json")
    assert loaded.to_dict() == pickle.loads(pickle.dumps(fit)).to_dict()
    proof = hr.certify(loaded, width="1e-10")
    assert not proof.covers_best and proof.lower <= fit.max_error <= proof.upper
    assert proof.upper < proof.lower * (1 + 1e-9)


@pytest.mark.parametrize(("text", "zero"), [("log(x)", 1), ("log(3*x)", Fraction(1, 3))])
def test_a_zero_away_from_0_is_kept_exactly(text, zero):
    interval = (zero * Fraction(3, 4), 2 * zero)
    fit = hr.minimax(text, interval, (4, 2), relative=True, coefficients=24, digits=25)
    assert fit(zero) == 0 and fit.max_error < 2 * fit.best_error
    assert all(float(np.float32(c)) == c for c in all_coefficients(fit))


def test_terms_that_cancel_are_traded_for_smaller_ones():
    fit = hr.minimax("erf(x)", (1, 2), (6, 0), coefficients=11, digits=20)
    assert all(float(np.float16(c)) == c for c in all_coefficients(fit))
    assert fit.max_error < fit.rounded_error / 50


def test_a_function_with_machine_coefficients_comes_back():
    fit = hr.minimax("(1+x/4)/(1+x/2)", (0, 1), (1, 1), coefficients="single", digits=20)
    assert all_coefficients(fit) == [1, 0.25, 1, 0.5]


def test_a_tolerance_that_rounding_spoils_draws_a_warning():
    with pytest.warns(hr.HiprecWarning, match="meets the tolerance with real coefficients"):
        hr.minimax("exp(x)", (0, 1), tol="1e-5", coefficients=4, digits=20)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("exp(x)", (0, 1), (2, 2)), {"coefficients": "quad"}, "count of bits"),
        (("exp(x)", (0, 1), (2, 2)), {"coefficients": True}, "whole number"),
        (("exp(x)", (0, 1), (2, 2)), {"coefficients": 1}, "at least 2"),
        (("abs(x)", (-1, 1), (500, 500)), {}, "limited to 130"),
        (("exp(x)", "disc(0, 1)", (2, 2)), {}, "real domain"),
        (("1e50*exp(x)", (0, 1), (1, 0)), {}, "beyond the range of single"),
        (("sin(x)", (3, 4), (2, 0)), {"relative": True}, "Shift the variable"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.minimax(*arguments, **{"coefficients": "single", "digits": 20} | options)
