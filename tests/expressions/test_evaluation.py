"""Values and series against mpmath, and at the points where naive evaluation fails."""

import gmpy2
import mpmath
import pytest
from flint import arb
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import from_ball, rounded, to_ball, to_mpmath
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import InputError
from hiprec_rational.expressions import Evaluator, parse
from hiprec_rational.expressions.functions import FUNCTIONS
from hiprec_rational.problem.function import as_function

TRUTH = {
    **{
        f"{name}(x)": getattr(mpmath, name)
        for name, rule in FUNCTIONS.items()
        if rule.holomorphic and name not in ("lgamma", "acosh")
    },
    "lgamma(x)": mpmath.loggamma,
    "acosh(x + 1)": lambda x: mpmath.acosh(x + 1),
    "besselj(0, x)": lambda x: mpmath.besselj(0, x),
    "besselj(3, -x)": lambda x: mpmath.besselj(3, -x),
    "bessely(1/2, x)": lambda x: mpmath.bessely(0.5, x),
    "besseli(1, -x)": lambda x: mpmath.besseli(1, -x),
    "besselk(1/4, x)": lambda x: mpmath.besselk(0.25, x),
    "x**(-2/3)": lambda x: 1 / mpmath.cbrt(x) ** 2,
    "x**0.123": lambda x: x ** mpmath.mpf("0.123"),
    "x**x": lambda x: x**x,
    "2**x/(x - 3i)**2": lambda x: 2**x / (x - 3j) ** 2,
    "tanh(-9*x)*sinc(7*x)": lambda x: mpmath.tanh(-9 * x) * mpmath.sinc(7 * x),
    "asinh(x^3)*si(x^2)": lambda x: mpmath.asinh(x**3) * mpmath.si(x**2),
}


@pytest.mark.parametrize("point", ["0.375", "0.25+0.5i"])
@pytest.mark.parametrize("text", TRUTH)
def test_values_and_series_agree_with_mpmath(text, point):
    with working(100):
        x, f = rounded(point), Evaluator(parse(text))
        value = to_mpmath(f.value(x))
        terms = [to_mpmath(from_ball(term)) for term in f.taylor(to_ball(x), 4)]
    with mpmath.workprec(110):
        true = mpmath.taylor(TRUTH[text], to_mpmath(x), 3, chop=False)
        assert abs(value - true[0]) < 2**-98 * abs(true[0])
        assert all(abs(u - v) < 1e-20 * abs(v) for u, v in zip(terms, true, strict=True))


@pytest.mark.parametrize(
    ("text", "x", "truth"),
    [
        ("(exp(x) - 1 - x)/x**2", "1e-3000", "0.5"),
        ("(1 - cos(x))/x**2", "1e-40", "0.5"),
        ("(x + 1e5000) - 1e5000", "3", "3"),
        ("exp(10000) + x - exp(10000)", "3", "3"),
        ("sin(pi*x)", "7", "0"),
        ("sign(sin(pi*x))", "1", "0"),
        ("sqrt(cos(pi*x/2))", "1", "0"),
        ("acos(sin(pi*x/2))", "1", "0"),
        ("sqrt(x) + x**0.25 + x**pi + x**0.001 + besselj(1/2, x)", "0", "0"),
        ("x**0 + x**x + sinc(x) + besselj(0, x)", "0", "4"),
        ("exp(-1/x**2)", "1e-30", "0"),
        ("1/(1 + exp(1/x))", "1e-30", "0"),
        ("x**3", "-2", "-8"),
        ("lgamma(x) - log(2*sqrt(pi))", "-0.5", "0"),
        ("abs(x + 4i)", "3", "5"),
    ],
)
def test_values_survive_cancellation_and_edges(text, x, truth):
    with working(200):
        assert as_function(text)(rounded(x)) == rounded(truth)


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(x)",
        "log(x)",
        "x**(1/3)",
        "x**pi",
        "asin(2*x)",
        "1/(x + 1)",
        "1/sin(pi*x)",
        "tan(pi*x/2)",
        "gamma(x)",
        "0*sqrt(x)",
        "sqrt(x)**0",
        "max(sqrt(x), 2)",
        "sign(log(x))",
        "bessely(0, x)",
        "lambertw(x)",
    ],
)
def test_no_real_value_gives_nan_and_no_series(text):
    with working(100):
        assert gmpy2.is_nan(as_function(text)(mpfr(-1)))
        assert Evaluator(parse(text)).taylor(arb(-1), 3) is None


@pytest.mark.parametrize("order", ["0", "3", "-4", "7/2"])
@pytest.mark.parametrize(("middle", "radius"), [(4.5, 0.5), (-10.5, 1), (0.25, 1), (400, 0.5)])
def test_besseli_on_a_wide_ball_is_enclosed_by_its_range(order, middle, radius):
    with working(200), mpmath.workprec(250):
        ball = Evaluator(parse(f"besseli({order}, x)")).ball(arb(middle, radius))
        if order == "7/2" and middle < radius:
            assert not ball.is_finite()
            return
        points = mpmath.linspace(middle - radius, middle + radius, 9)
        values = [arb(mpmath.besseli(mpmath.mpf(order), x)) for x in points]
        assert all(map(ball.contains, values))
        assert 2 * ball.rad() < 1.001 * (max(values) - min(values))


@pytest.mark.parametrize("text", ["abs(x)", "max(x, 0)", "log(i*x - 1)", "sqrt(i*x - 1)", "1/x"])
def test_no_series_across_a_kink_cut_or_pole(text):
    with working(100):
        assert Evaluator(parse(text)).taylor(arb(0.001, 0.01), 3) is None


@pytest.mark.parametrize("text", ["exp(exp(x))", "x**100000", "exp(2300*x) + 1 - exp(2300*x)"])
def test_values_past_the_limits_are_refused(text):
    with working(100), pytest.raises(InputError, match="limit"):
        as_function(text)(mpfr(100))


@pytest.mark.parametrize(
    ("text", "value"),
    [("re(x)", -3), ("im(x)", 4), ("conj(x)", -3 - 4j), ("sign(re(x))", -1), ("x*conj(x)", 25)],
)
def test_parts_of_a_complex_point(text, value):
    with working(100):
        assert Evaluator(parse(text)).value(gmpy2.mpc(-3, 4)) == value
