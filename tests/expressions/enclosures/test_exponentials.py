"""Exponentials that cancel are rewritten without changing the function."""

import pytest
from flint import arb
from gmpy2 import mpfr

import hiprec_rational as hr
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.expressions.enclosures.exponentials import with_exponentials_cancelled
from hiprec_rational.expressions.enclosures.intervals import Range
from hiprec_rational.expressions.enclosures.roughness import prepared
from hiprec_rational.expressions.evaluation import Evaluator
from hiprec_rational.problem.function import as_function

ZERO = hr.Rational([0], [1], digits=15)


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("exp(x)/(1 + exp(x))^2", 3),
        ("-3*exp(-2*x/3 + 1)/sqrt(exp(-x) + x^2)", -7),
        ("log1p(exp(x*pi)) - log(cosh(x)) + log(abs(sinh(x)))", -2),
        ("sech(x)*expm1(2*(x - 1)) + csch(x)/2^(-x)*exp(x)", 5),
        ("exp(x^2)*erfc(x)", 11.01),
        ("exp(4*x)*erfc(2*sqrt(x))", 31),
        ("exp(-x^2)*erfi(x)", 11.01),
        ("exp(-x)*besseli(0, x)", 56.01),
        ("exp(x)*besselk(1, x)", 58.01),
        ("besseli(10.5, x)*besselk(10, x)", 277),
    ],
)
def test_the_rewritten_tree_has_the_same_value(text, x):
    tree = prepared(as_function(text).evaluator.tree)
    with working(1024):
        rewritten = with_exponentials_cancelled(tree, Range(mpfr(x), mpfr(x + 1)), arb(x))
        assert rewritten != tree
        assert abs(Evaluator(rewritten).ball(arb(x)) / Evaluator(tree).ball(arb(x)) - 1) < 1e-30


@pytest.mark.parametrize(
    ("text", "interval", "maximum"),
    [
        ("exp(x)/(1 + exp(x))", (0, "inf"), 1),
        ("exp(x)/(1 + exp(x)) + exp(-(x - 4000*pi)^2)", (0, "inf"), 2),
        ("exp(-1e12*(exp(x^2)*erfc(x) - 0.01)^2) + 1/(1 + x^20)/2", (0, "inf"), 1),
        ("sinh(x)/cosh(x)", ("-inf", "inf"), 1),
        ("log(1 + exp(x)) - x", (0, "inf"), 0.6931471805599453),
        ("exp(-x)*besseli(0, x)", (0, "inf"), 1),
        ("exp(1/x)/(exp(1/x) + 1)", (0, 1), 1),
        ("1/gamma(x)", (-0.5, 2), 1 / 0.8856031944108887),
    ],
)
def test_ordinary_functions_are_confirmed(text, interval, maximum):
    found = hr.max_error(ZERO, text, interval)
    assert not found.warnings
    assert float(found.value) == pytest.approx(maximum, rel=1e-13, abs=0)
