"""Expansions hold the function's values, far enough out for a remainder too small to show."""

import pytest
from flint import arb
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from hiprec_rational.accuracy.proof.singular.expansion import NoExpansionError, Reach
from hiprec_rational.accuracy.proof.singular.rules import expand
from hiprec_rational.accuracy.proof.singular.symbolic import Symbolic
from hiprec_rational.arithmetic.convert import to_ball
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.expressions import Evaluator, parse
from hiprec_rational.expressions.functions import FUNCTIONS


def expansion(text, farthest=0.25):
    return expand(parse(text), Reach(arb(farthest)).term(Symbolic.rational(1), (mpq(1), mpq(0))))


def assert_holds(text, farthest):
    terms = expansion(text, farthest).terms
    for h in (arb(farthest) * share for share in (1, 0.7, 0.1, 1e-3, 1e-9)):
        parts = (c.ball * h ** to_ball(a) / (-h.log()) ** to_ball(b) for (a, b), c in terms.items())
        truth = Evaluator(parse(text)).ball(h)
        assert not truth.is_finite() or truth.overlaps(sum(parts, arb(0))), h


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}({x})" for name in ("gamma", "digamma", "lgamma", "ei") for x in ("x", "-x")),
        *(f"bessel{kind}({order}, x)" for kind in "jyk" for order in (0, 1)),
        *("ci(x)", "zeta(1 + x)", "zeta(1 - x)", "gamma(x - 2)", "atan(-1/x)", "acos(x - 1)"),
        *("x^pi", "x^x", "exp(-1/x)/x^3", "1/log(x/2)", "sqrt(-log(x))", "x^0.01*log(x)^3"),
        *("max(x, 2*x^2, sin(x))", "min(1, 1/x)", "cbrt(-x)", "(x - 1)^-9", "x*sin(1/x)"),
    ],
)
def test_each_singular_rule_holds(text):
    with working(200):
        assert_holds(text, 0.25)


TEXTS = st.recursive(
    st.sampled_from(["x", "-x", "x + 1", "1 - x", "x + pi/6", "1/x", "log(x)", "sqrt(x)", "2/3"]),
    lambda inner: (
        st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS)), inner)
        | st.builds("({}){}({})".format, inner, st.sampled_from("+-*/^"), inner)
    ),
    max_leaves=3,
)


@settings(max_examples=120)
@given(TEXTS, st.sampled_from([2**-3, 2**-12]))
def test_any_expansion_holds(text, farthest):
    with working(200):
        try:
            assert_holds(f"x*({text})", farthest)
        except (NoExpansionError, ValueError):  # ValueError is for a constant without a value.
            return


@pytest.mark.parametrize(
    "text",
    [
        *(f"sin({k}*pi/12)^2 + cos({k}*pi/12)^2 - 1" for k in (-9, 2, 4, 6, 15, 20)),
        *("sin(7*pi/6) + 1/2", "cos(5*pi/3) - 1/2", "tan(pi/3) - sqrt(3)", "sqrt(8) - 2^1.5"),
        *("log(12) - 2*log(2) - log(3)", "exp(2*log(3)) - 9", "log(e^2/pi) + log(pi) - 2"),
        *("sqrt(1 + pi)/sqrt(pi + 1) - 1", "erf(1/3) - erf(1/3)", "cosh(1)^2 - sinh(1)^2 - 1"),
    ],
)
def test_zeros_are_exact(text):
    with working(100):
        assert not expansion(text).terms
        assert expansion(f"{text} + 1e-99").terms


@pytest.mark.parametrize("text", ["sin(1) - cos(1)", "besselj(0,1) - besselj(1,1)", "2^e - e^2"])
def test_different_constants_do_not_cancel(text):
    with working(100):
        assert expansion(text).constant.ball.overlaps(Evaluator(parse(text)).ball(arb(0)))


def test_a_jump_of_zero_to_the_power_zero_is_refused():
    with working(100), pytest.raises(NoExpansionError):
        expansion("x^(1/log(x))")
