"""Proofs hold the true maximum, find what is hidden, and say so when they fail."""

import dataclasses
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polymul

import hiprec_rational as hr

mpf = mpmath.mpf
PADE = [120, 60, 12, 1], [120, -60, 12, -1]  # Of exp, with an error of 2.8e-5 on [-1, 1].


@pytest.fixture(autouse=True)
def precision(settings_are_restored):
    with mpmath.workdps(80):
        yield


def rational(numerator, denominator=(1,)):
    return hr.Rational(list(numerator), list(denominator), digits=100)


def pade_times(numerator, denominator):
    factors = zip(PADE, (numerator, denominator), strict=True)
    return rational(*(polymul(np.array(u, object), np.array(v, object)) for u, v in factors))


def assert_encloses(certificate, truth, width=1e-22):
    assert certificate.proved and certificate.reason is None
    assert certificate.lower * (1 - mpf("1e-70")) <= truth <= certificate.upper * (1 + mpf("1e-70"))
    assert certificate.upper - certificate.lower <= width * truth


@pytest.mark.parametrize(
    ("r", "function", "interval", "truth"),
    [
        ((["1/8", 0, 1],), "abs(x)", (-1, 1), lambda: mpf(1) / 8),
        (([0, 1],), "sqrt(x)", (0, 1), lambda: mpf(1) / 4),
        (([0, 1],), "x**0.25", (0, 1), lambda: 3 / mpmath.cbrt(256)),
        (([1],), "x**0.01", (0, 1), lambda: mpf(1)),
        (([1],), "sqrt(x - 0.1)", ("0.1", 1), lambda: mpf(1)),
        (([1, 1],), "sqrt(abs(x - 0.1))", (0, 1), lambda: mpf("1.1")),
        (([0, 1],), "sqrt(cos(x))", (0, "pi/2"), lambda: mpmath.pi / 2),
        (([0],), "sqrt(1 - x^2) + x", (-1, 1), lambda: mpmath.sqrt(2)),
        (([0],), "x*log(x)", (0, 1), lambda: 1 / mpmath.e),
        (([0],), "sin(x)/x", (0, "inf"), lambda: mpf(1)),
        (([0, 1],), "sign(x - 0.3)", (-1, 1), lambda: mpf("1.3")),
        (([0],), "x*exp(-x)", (0, "inf"), lambda: 1 / mpmath.e),
        (([0],), "log(-x)/x", ("-inf", -1), lambda: 1 / mpmath.e),
        (([0],), "x/sqrt(1 + x^2)", ("-inf", "inf"), lambda: mpf(1)),
        (([0, 1], [1, 1]), "exp(-x)/2", (0, "inf"), lambda: mpf(1)),
        (([0, 0, 1], [1, 0, 0, 0, 1]), "0", ("-inf", 0), lambda: mpf(1) / 2),
        (([1], ["-0.3-0.01i", 1]), "0", (-1, 1), lambda: mpf(100)),
        (
            ([2, "i"], [2, "-i"]),
            "exp(i*x)",
            (-1, 1),
            lambda: abs(mpmath.expj(1) - mpf(1) * (3 + 4j) / 5),
        ),
        (PADE, "exp(x)", (-1, 1), lambda: mpf(193) / 71 - mpmath.e),
    ],
)
def test_known_maxima(r, function, interval, truth):
    assert_encloses(hr.certify(rational(*r), function, interval), truth())


def test_weights_and_width():
    r, line = rational(*PADE), rational([0, 1])
    assert_encloses(hr.certify(r, "exp(x)", (0, 1), relative=True), mpf(193) / 71 / mpmath.e - 1)
    assert_encloses(hr.certify(line, "0", (0, "inf"), weight="exp(-x)"), 1 / mpmath.e)
    assert_encloses(hr.certify(line, "sqrt(x)", (0, 1), width="1e-60"), mpf(1) / 4, 1e-60)


def test_a_hidden_pole_is_found():
    pole = Fraction(3, 10)
    r = pade_times([-pole - Fraction(1, 10**30), 1], [-pole, 1])
    certificate = hr.certify(r, "exp(x)")
    assert certificate.proved and certificate.to_dict() == {"enclosure": ["inf", "inf"]}
    assert abs(certificate.at - mpf("0.3")) < 1e-60


def test_a_hidden_spike_is_found():
    # The factor (d² + 2h²)/(d² + h²), for d = x − 0.3, doubles r within h of 0.3.
    centre, h = Fraction(3, 10), Fraction(1, 10**25)
    r = pade_times(*([centre**2 + k * h**2, -2 * centre, 1] for k in (2, 1)))
    certificate = hr.certify(r, "exp(x)")
    assert_encloses(certificate, certificate.lower)
    assert abs(certificate.lower - mpmath.exp("0.3")) < 1e-6
    assert abs(certificate.at - mpf("0.3")) < 1e-30


def test_a_spike_in_the_function_is_found():
    certificate = hr.certify(rational([0]), "exp(-1e50*(x - 0.3)^2) + x/9")
    assert abs(certificate.lower - (1 + mpf(1) / 30)) < 1e-20


@pytest.mark.parametrize(
    ("denominator", "interval", "pole"),
    [
        ([9, -60, 100], (-1, 1), "0.3"),
        ([-1, 10], ("0.1", 1), "0.1"),
        ([-3, 4], (0, 1), "0.75"),
        (["-1e30", 1], (0, "inf"), "1e30"),
        (["-0.3i", "-0.3+i", 1], (-1, 1), "0.3"),
    ],
)
def test_poles_of_every_kind(denominator, interval, pole):
    certificate = hr.certify(rational([1], denominator), "0", interval)
    assert certificate.proved and certificate.lower == mpmath.inf
    assert abs(certificate.at / mpf(pole) - 1) < 1e-50


def test_a_pole_just_outside_is_not_inside():
    r = rational([1], [-Fraction(1, 10) + Fraction(1, 10**40), 1])
    assert_encloses(hr.certify(r, "0", ("0.1", 1)), mpf(10) ** 40)


@pytest.mark.parametrize(
    ("function", "options", "reason"),
    [
        (mpmath.exp, {}, "callable"),
        ("exp(x)", {"weight": mpmath.exp}, "callable"),
        ("abs(x) + sin(99*x)", {"max_pieces": 6}, "budget of 6 pieces"),
        ("sqrt(x)", {}, "no value"),
        ("log(abs(x - 0.3))", {}, "could not be bounded near x = 0.3"),
        ("x", {"relative": True}, "could not be bounded near x = 0"),
    ],
)
def test_no_proof_is_never_called_one(function, options, reason):
    certificate = hr.certify(rational(*PADE), function, **options)
    assert not certificate.proved and reason in certificate.reason
    assert (certificate.lower, certificate.upper, certificate.to_dict()) == (None, None, {})


def test_a_pole_that_the_function_shares_is_not_called_an_infinite_error():
    assert not hr.certify(rational([1], [-1, 3]), "1/(3*x - 1)").proved


def test_an_exact_fit_gets_a_tiny_bound():
    certificate = hr.certify(rational([1], [2, 1]), "1/(x + 2)")
    assert certificate.proved and certificate.lower == 0 and certificate.upper < 1e-100


@pytest.mark.parametrize(
    ("arguments", "options"),
    [((), {}), (("x",), {"width": 0}), (("x",), {"max_pieces": 0}), (("x", (1, 0)), {})],
)
def test_bad_input(arguments, options):
    with pytest.raises(hr.InputError):
        hr.certify(rational([1]), *arguments, **options)


def test_text_is_rounded_outward_and_pickling_keeps_the_digits():
    certificate = hr.certify(rational([0]), "x/3", (0, 1))
    with mpmath.workdps(5):
        lower, upper = pickle.loads(pickle.dumps(certificate)).to_dict()["enclosure"]
    assert Fraction(1, 3) - Fraction(1, 10**22) < Fraction(lower) < Fraction(1, 3) < Fraction(upper)


@pytest.mark.parametrize(
    ("function", "interval", "degrees", "best"),
    [
        # From an independent computation, and from Carpenter, Ruttan and Varga's coefficients.
        ("abs(x)", (-1, 1), (20, 20), "4.875957512631913243588304e-6"),
        ("abs(x)", (-1, 1), (3, 3), "4.368901269207636157085597e-2"),
        ("exp(-x)", (0, "inf"), (8, 8), "1.172265211633490718e-8"),
        ("abs(x - 1/2)", (-1, 1), (2, 0), "0.180000000000000000000000"),
        ("x^3", (-1, 1), (0, 2), "1.000000000000000000000000"),
    ],
)
def test_the_best_error_is_enclosed(function, interval, degrees, best):
    certificate = hr.certify(hr.minimax(function, interval, degrees, digits=50))
    rounding = mpf(10) ** (2 - len(best.partition("e")[0])) * mpf(best)
    assert certificate.proved and certificate.covers_best
    assert certificate.lower - rounding <= mpf(best) <= certificate.upper + rounding
    assert certificate.upper - certificate.lower < 1e-20 * certificate.lower


@pytest.mark.parametrize(
    ("function", "interval", "degrees", "options"),
    [
        ("exp(x)", (-1, 1), (10, 10), {}),
        ("x**0.25", (0, 1), (20, 20), {}),
        ("sqrt(x)", ("1e-6", 1), (4, 4), {"relative": True}),
        ("-1/log(x)", (0, "0.1"), (2, 2), {}),
    ],
)
def test_minimax_fits_are_proved_near_best(function, interval, degrees, options):
    fit = hr.minimax(function, interval, degrees, digits=70, **options)
    own = hr.certify(fit.rational, function, interval, **options)
    assert_encloses(hr.certify(fit), own.upper, 1e-20)
    assert abs(own.upper / fit.max_error - 1) < 1e-20


def test_too_few_alternations_bound_nothing():
    fit = hr.minimax("exp(x)", (-1, 1), (2, 2), digits=30)
    certificate = hr.certify(dataclasses.replace(fit, degrees=(3, 2)))
    assert certificate.lower == 0 and "does not alternate" in certificate.reason


def test_loewner_fits():
    fit = hr.loewner(hr.sample("abs(x)", hr.points.newman(64)), order=20, digits=40)
    certificate = hr.certify(fit)
    assert certificate.proved and not certificate.covers_best
    assert abs(certificate.upper / fit.max_error - 1) < 1e-20
    data = hr.loewner(hr.Samples([1, 2, 3, 4], [1, "1/2", "1/3", "1/4"]), order=1, digits=30)
    assert "no expression" in hr.certify(data).reason


FUNCTIONS = {
    "abs(x - 1/3)": lambda x: abs(x - mpf(1) / 3),
    "sqrt(x + 1)": lambda x: mpmath.sqrt(x + 1),
    "tanh(9*x)": lambda x: mpmath.tanh(9 * x),
    "max(sin(7*x), x^2)": lambda x: max(mpmath.sin(7 * x), x**2),
    "exp(3i*x)": lambda x: mpmath.expj(3 * x),
}
SMALL = st.integers(-99, 99).map(lambda k: Fraction(k, 64))


@given(
    st.sampled_from(sorted(FUNCTIONS)),
    st.lists(SMALL, min_size=1, max_size=6),
    st.lists(st.tuples(SMALL, st.integers(0, 30)), max_size=2),
)
def test_no_point_exceeds_the_upper_bound(text, numerator, poles):
    denominator = np.array([1], object)
    for centre, k in poles:
        denominator = polymul(denominator, [centre**2 + Fraction(1, 4**k), -2 * centre, 1])
    r = rational(numerator, denominator)
    certificate = hr.certify(r, text)

    def error(x):
        return abs(FUNCTIONS[text](x) - r(x))

    near = [certificate.at + side * mpf(3) ** -k for k in range(60) for side in (-1, 1)]
    points = [*mpmath.linspace(-1, 1, 129), *near]
    assert max(error(x) for x in points if abs(x) <= 1) <= certificate.upper * (1 + mpf("1e-70"))
    assert error(certificate.at) >= certificate.lower * (1 - mpf("1e-20"))
    assert certificate.upper <= certificate.lower * (1 + mpf("1e-22"))


def test_powers_that_cannot_help_on_a_half_line_leave_the_lower_bound():
    certificate = hr.certify(hr.minimax("exp(-x)", (0, "inf"), (6, 4)))
    assert certificate.covers_best and certificate.lower > certificate.upper * (1 - 1e-15)


@pytest.mark.parametrize(
    ("function", "interval", "truth"),
    [
        ("(1 - cos(x))/x^2", (-1, 1), lambda: mpf(1) / 2),
        ("x*csch(x)", (-3, 3), lambda: mpf(1)),
        ("sin(pi*x)/(1 - x)", (0, 2), lambda: +mpmath.pi),
        ("x^1.5*log(x)^2", (0, 1), lambda: 16 / (3 * mpmath.e) ** 2),
        ("(1 + cos(x))/(x - pi)^2", (2, 4), lambda: mpf(1) / 2),
        ("(x - 1/3 - sin(x - 1/3))/(x - 1/3)^3", (0, 1), lambda: mpf(1) / 6),
        ("1/x^2 - 1/sin(x)^2 + 1", (-1, 1), lambda: mpf(2) / 3),
        ("log(x)*log(1 - x)", (0, 1), lambda: mpmath.log(2) ** 2),
        ("(1 + x)^(1/x)", (0, 1), lambda: +mpmath.e),
        ("x*besselk(1, x)", (0, "1/8"), lambda: mpf(1)),
        ("x*(sqrt(x^2 + 1) - x)", (0, "inf"), lambda: mpf(1) / 2),
        ("x/(exp(x) - 1) + x*csch(x)", (0, "inf"), lambda: mpf(2)),
        # The maximum is at the singular point alone.
        ("1 - sign(x)^2*x^x/2", (0, 1), lambda: mpf(1)),
    ],
)
def test_removable_and_logarithmic_singularities(function, interval, truth):
    assert_encloses(hr.certify(rational([0]), function, interval), truth())


def test_a_fit_is_proved_across_a_removable_singularity():
    fit = hr.minimax("(1-cos(x))/x^2", (-1, 1), (4, 4), digits=45)
    assert_encloses(hr.certify(fit), hr.certify(fit.rational, "(1-cos(x))/x^2").upper, 1e-20)


@pytest.mark.parametrize("function", ["(1 - cos(x) + 1e-200)/x^2", "sin(x)/(x - 3.14159)"])
def test_a_pole_with_a_tiny_residue_is_not_removed(function):
    assert not hr.certify(rational([0]), function, (0, 4), max_pieces=200).proved


def test_relative_error_at_a_shared_zero():
    certificate = hr.certify(rational([-2, 2], [1, 1]), "log(x)", (1, 2), relative=True)
    assert_encloses(certificate, 1 - 2 / mpmath.log(8))
    certificate = hr.certify(rational([0, "1.5"]), "tan(x)", ("-pi/4", "pi/4"), relative=True)
    assert_encloses(certificate, mpf(1) / 2)
    assert "share" in hr.certify(rational(["1e-90", 1]), "tan(x)", relative=True).reason


def test_unions_ignore_what_lies_in_the_gaps():
    assert_encloses(hr.certify(rational([8], [0, 5]), "sign(x)", "[-4,-1] + [1,4]"), mpf(3) / 5)
    assert hr.certify(rational([1], [-2, 1]), "0", "[-4,-1] + [1,4]").lower == mpmath.inf


def test_complex_domains_are_refused():
    certificate = hr.certify(rational(*PADE), "exp(x)", "disc(0, 1)")
    assert not certificate.proved and "complex domain" in certificate.reason


def test_a_search_that_runs_out_says_what_it_knows():
    certificate = hr.certify(rational([0]), "cos(x)", max_seconds="1e-9")
    assert not certificate.proved and "1e-09 seconds" in certificate.reason
    assert "at least 0.7" in certificate.reason


@pytest.mark.parametrize(
    ("function", "domain", "degrees", "relative", "best"),
    [
        # Zolotarev's closed form, and two values from an independent computation.
        ("sign(x)", "[-1,-0.001] + [0.001,1]", (21, 21), False, "1.498729594593330996115484e-5"),
        ("log(x)", (1, 2), (16, 0), True, "7.869718304136e-14"),
        ("tan(x)", ("-pi/4", "pi/4"), (3, 4), True, "1.416388522918e-8"),
    ],
)
def test_best_errors_on_unions_and_at_shared_zeros(function, domain, degrees, relative, best):
    certificate = hr.certify(hr.minimax(function, domain, degrees, relative=relative, digits=50))
    assert certificate.covers_best and certificate.upper < certificate.lower * (1 + mpf("1e-20"))
    assert abs(certificate.upper / mpf(best) - 1) < max(mpf(10) ** (7 - len(best)), 1e-21)


def test_alternation_alone_does_not_cover_the_best_error_on_a_union():
    # The best cubic errs alternately at six points, but (x² + 1)/x has no error at all.
    fit = hr.minimax("x + 1/x", "[-2,-1] + [1,2]", (4, 0), digits=30)
    certificate = hr.certify(dataclasses.replace(fit, degrees=(3, 1)))
    assert not certificate.covers_best and "poles in other gaps" in certificate.reason
