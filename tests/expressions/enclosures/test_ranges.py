"""A range holds every value, and stays finite where the function does."""

import gmpy2
import pytest
from gmpy2 import mpfr
from hypothesis import given
from hypothesis import strategies as st

from hiprec_rational.arithmetic.precision import working
from hiprec_rational.expressions import Evaluator, parse
from hiprec_rational.expressions.enclosures.growth import growth_of
from hiprec_rational.expressions.enclosures.intervals import Range
from hiprec_rational.expressions.enclosures.ranges import value_range
from hiprec_rational.expressions.functions import FUNCTIONS

COMPOSITE = [
    "x^2 - x^3",
    "x^-2 + x^-1",
    "x**(-1/3)",
    "x**x",
    "(x - 1)**x",
    "x**pi",
    "max(x, 1 - x)/min(x, 2)",
    "x*log2(x)",
    "abs(x)**0.1*log(x^8)",
    "-x*log(-x)",
    "sin(x)/x",
    "(exp(x) - 1 - x)/x^2",
    "sin(sqrt(x))/sqrt(x)",
    "tanh(abs(x))/x",
    "abs(exp(i*x) - 1)",
]
ENDS = st.sampled_from([0, 1, -1, 0.5, 2**-40]) | st.floats(-4, 4, width=16)


@pytest.mark.parametrize("text", [*(f"{name}(x)" for name in FUNCTIONS), *COMPOSITE])
@given(ENDS, ENDS)
def test_range_holds_every_value(text, a, b):
    tree = parse(text)
    with working(80):
        span = Range(mpfr(min(a, b)), mpfr(max(a, b)))
        found = value_range(tree, span, mpfr(0))
    with working(160):
        for k in range(6):
            value = Evaluator(tree).value(span.lower + (span.upper - span.lower) * k / 5)
            assert gmpy2.is_nan(value) or found.lower <= value <= found.upper


@pytest.mark.parametrize(
    ("text", "lower", "upper", "limit"),
    [
        ("x**0.25", 0, "1e-100", 0),
        ("x*log(x)", 0, "1e-100", 0),
        ("x**x", 0, "1e-100", 1),
        ("1/log(x) * 1e-20", 0, "1e-100", 0),
        ("x*sin(1/x)", 0, "1e-100", 0),
        ("exp(-1/x^2)", "-1e-100", 0, 0),
        ("abs(x)/x", "-1e-100", 0, -1),
        ("(1 - cos(x))/x^2", 0, "1e-100", 0.5),
        ("sin(sqrt(x))/sqrt(x)", 0, "1e-100", 1),
        ("exp(-x) + tanh(x) + sin(x)/x", "1e100", "inf", 1),
    ],
)
def test_range_shrinks_to_the_limit(text, lower, upper, limit):
    with working(200):
        found = value_range(parse(text), Range(mpfr(lower), mpfr(upper)), mpfr(0))
        assert limit - mpfr(1e-20) < found.lower <= limit <= found.upper < limit + mpfr(1e-20)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    "text",
    ["x^3*exp(-abs(x))", "(1 - 2*x)/sqrt(x^2 + x + 3)", "log(x^4/9)/x", "tanh(x^3)/x^-1/(x - 1)"],
)
def test_growth_bounds_a_tail(text, side):
    tree = parse(text)
    with working(100):
        found = growth_of(tree, Range(*sorted([side * mpfr(3), side * gmpy2.inf()]))).values()
        values = [Evaluator(tree).value(side * mpfr(3) ** k) for k in range(1, 30)]
    assert found.is_finite and found.lower <= min(values) and max(values) <= found.upper
