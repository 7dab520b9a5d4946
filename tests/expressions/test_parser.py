"""What the parser accepts, and what it says about the rest."""

from fractions import Fraction

import pytest
from gmpy2 import mpc, mpfr, mpq
from hypothesis import given, settings
from hypothesis import strategies as st

from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import InputError
from hiprec_rational.expressions import constant_value, parse
from hiprec_rational.problem.function import as_function


@pytest.mark.parametrize(
    ("text", "at_three"),
    [
        ("-x**2", -9),
        ("-x^2", -9),
        ("2**-x", mpq(1, 8)),
        ("2^x^2", 512),
        ("2**-x*4", mpq(1, 2)),
        ("1 - x - x", -5),
        ("36/x/2", 6),
        ("2*-x", -6),
        ("--+x", 3),
        ("\N{MINUS SIGN}x", -3),
        ("(-x)**3", -27),
        ("(-x)**(-2*2)", mpq(1, 81)),
        ("0.1*x", mpq(3, 10)),
        (".5e1 + 2.E-1*x", mpq(28, 5)),
        ("max(1, x, 2) - min(x, 4, 1/2)", mpq(5, 2)),
        ("pow(x, 2) + ABS(-x)", 12),
        ("cbrt(-9*x)", -3),
    ],
)
def test_precedence_and_exact_numbers(text, at_three):
    with working(200):
        assert as_function(text)(mpfr(3)) == mpfr(at_three)


def test_constants():
    with working(100):
        assert constant_value("(1 + 2i)*(3 - j)") == mpc(5, 5)
        assert constant_value("log(e**2) + cos(pi)") == 1
        assert constant_value("0.1 + 0.2 - 0.3") == 0
        with pytest.raises(InputError, match="depends on x"):
            constant_value("2*x")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("__import__('os')", "Unknown function '__import__', at position 1"),
        ("x.real", "found '.', at position 2"),
        ("lambda: 0", "Unknown name 'lambda'"),
        ("1 + y", "Unknown name 'y', at position 5.*The variable is x"),
        ("sine(x)", "Did you mean sin"),
        ("2x", r"missing before 'x', at position 2.*2\*x"),
        ("(x)(x)", "operator is missing"),
        ("sin x", r"Expected '\('"),
        ("(x", r"Expected '\)' but found the end"),
        ("x)", r"found '\)'"),
        ("x +", "found the end"),
        ("x // 2", "found '/'"),
        ("x²", "found '²'"),
        ("sin(x, 1)", "one argument, not 2"),
        ("max(x)", "two or more"),
        ("besselj(x, 1)", "order first"),
        ("x/(1 - 1)", "divides by zero"),
        ("x + log(0)", "undefined.*position 5"),
        ("sqrt(-1)", "not real"),
        ("0**-1", "undefined"),
        ("9**9**9**9", "past the limit"),
        ("exp(exp(exp(100)))", "past the limit"),
        ("exp(-exp(100))", "past the limit"),
        ("x**1e99", "past the limit"),
        ("1e999999999999", "past the limit"),
        ("1e99999*1e99999", "past the limit"),
        ("gamma(1e99)", "past the limit"),
        ("zeta(0.5 + 1e30i)", "limit"),
        pytest.param("x+" * 10_000 + "x", "longer than the limit", id="long"),
        pytest.param("(" * 5000 + "x" + ")" * 5000, "nesting", id="parentheses"),
        pytest.param("x**" * 5000 + "x", "nesting", id="tower"),
        pytest.param("1+2*-sin(" * 90 + "x" + ")^2" * 90, "nesting", id="tall"),
    ],
)
def test_bad_text_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_long_and_deep_expressions_within_the_limits():
    horner = as_function("abs(" + "1+x*(" * 97 + "x" + ")" * 98)
    with working(200):
        assert as_function("+".join("x" * 9000))(mpfr(2)) == 18_000
        assert as_function("-" * 9001 + "x")(mpfr(2)) == -2
        assert horner(mpfr(2)) == 2**97 - 1 + 2**98
        assert horner.breakpoints(mpfr(0), mpfr(1)) == []


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*"x+-*/^(),.e129i ", "sin(", "max(", "pi", "**"]), max_size=12))
def test_any_text_is_parsed_or_refused(tokens):
    try:
        f = as_function("".join(tokens))
        with working(64):
            value = f(mpfr("0.75"))
    except InputError as error:
        assert str(error)
    else:
        assert isinstance(value, mpfr | mpc)


@given(st.lists(st.fractions(max_denominator=99), min_size=1, max_size=8), st.integers(-9, 9))
def test_polynomials_agree_with_exact_arithmetic(coefficients, x):
    text = " + ".join(f"({c})*x^{k}" for k, c in enumerate(coefficients))
    exact = sum(c * Fraction(x) ** k for k, c in enumerate(coefficients))
    with working(120):
        assert abs(mpq(as_function(text)(mpfr(x))) - exact) <= abs(exact) / 2**118
