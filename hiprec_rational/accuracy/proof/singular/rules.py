"""The expansion of a real expression, from that of x, by a rule for each operation.

An expansion holds for h > 0. If the expression has a value at h = 0 as well, the limit of the
expansion holds that value: each operation is continuous where it has a value, except sign at 0 and
0⁰, and the rules for those two take the jump in or refuse.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce

from flint import arb
from gmpy2 import mpq

from hiprec_rational.accuracy.proof.singular.expansion import (
    CONSTANT,
    LOGARITHM,
    TERMS,
    Expansion,
    NoExpansionError,
)
from hiprec_rational.accuracy.proof.singular.symbolic import Symbolic
from hiprec_rational.expressions import Evaluator, parse
from hiprec_rational.expressions.enclosures.ranges import function_range
from hiprec_rational.expressions.operations import chain
from hiprec_rational.expressions.tree import Node, X

# These reduce a function to those whose singularities and exact coefficients are known below.
_IDENTITIES = {
    "sqrt": "x^(1/2)",
    "cbrt": "x*abs(x)^(-2/3)",
    "expm1": "exp(x) - 1",
    "log1p": "log(1 + x)",
    "log2": "log(x)/log(2)",
    "log10": "log(x)/log(10)",
    "tan": "sin(x)/cos(x)",
    "cot": "cos(x)/sin(x)",
    "sec": "1/cos(x)",
    "csc": "1/sin(x)",
    "sinc": "sin(x)/x",
    "asin": "atan(x/sqrt(1 - x^2))",
    "acos": "pi/2 - asin(x)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    "tanh": "sinh(x)/cosh(x)",
    "coth": "cosh(x)/sinh(x)",
    "sech": "1/cosh(x)",
    "csch": "1/sinh(x)",
    "asinh": "log(x + sqrt(x^2 + 1))",
    "acosh": "log(x + sqrt(x^2 - 1))",
    "atanh": "(log(1 + x) - log(1 - x))/2",
}
# These move an argument that is 0 or a negative integer toward 1.
_RECURRENCES = {
    "gamma": "gamma(x + 1)/x",
    "digamma": "digamma(x + 1) - 1/x",
    "lgamma": "lgamma(x + 1) - log(abs(x))",
}
# Each use of a recurrence deepens Python's stack, so poles further left are not expanded.
_LEFTMOST_POLE = -30
# Each function has a singular point z, and is within |x − z| of this formula for |x − z| ≤ 1/2
# (DLMF 6.6.1, 6.6.6, 10.8.1, 10.31.1 and 25.2.4). Euler's constant is −digamma(1).
_LEADING_TERMS = {
    ("ei", None): (0, "log(abs(x)) - digamma(1) + x"),
    ("ci", None): (0, "log(x) - digamma(1)"),
    ("bessely", 0): (0, "2/pi*(log(x/2) - digamma(1))"),
    ("bessely", 1): (0, "(x*log(x/2) - 2/x)/pi"),
    ("besselk", 0): (0, "digamma(1) - log(x/2)"),
    ("besselk", 1): (0, "1/x + x*log(x/2)/2"),
    ("zeta", None): (1, "1/(x - 1) - digamma(1)"),
}
# A whole power up to this is a repeated product, which needs no knowledge of the base's sign.
_MAX_REPEATS = 8
# A power of h that is only a bound is rounded down to a multiple of this.
_POWER_STEP = mpq(1, 64)
_ONE = mpq(1)


def expand(node: Node, x: Expansion) -> Expansion:
    """The expansion of a tree without imaginary numbers. It may raise NoExpansionError."""
    name = node.name
    if name == "x":
        return x
    if not node.children:
        known = {"pi": Symbolic.pi, "e": Symbolic.rational(1).exp}.get(name)
        return x.reach.term(known() if known else Symbolic.rational(node.detail))
    parts = [expand(child, x) for child in node.children]
    if name in ("sum", "product"):
        return chain(node.detail, _OPERATORS)(*parts)
    if name in ("min", "max"):
        return reduce(lambda u, v: u + expand(parse(f"(x {_KINK[name]} abs(x))/2"), v - u), parts)
    if name == "general power":
        return _general_power(*parts)
    try:
        return _function(node, parts[0])
    except NoExpansionError:
        values = function_range(node, parts[0].values())
        return x.reach.term(Symbolic.within(values.ball()))


def power(u: Expansion, exponent: mpq) -> Expansion:
    """u^exponent, from the binomial series."""
    if exponent.denominator == 1 and 0 < exponent <= _MAX_REPEATS:
        return reduce(operator.mul, [u] * int(exponent))
    sign, size, v = u.factored()
    if sign < 0 and exponent.denominator > 1:
        raise NoExpansionError

    def binomial(k: int) -> Symbolic:
        falling = math.prod((exponent - j for j in range(k)), start=_ONE)
        return Symbolic.rational(falling / math.factorial(k))

    factor = size.power(exponent).times(sign if exponent.numerator % 2 else 1)
    series = _taylor(Node("power", (X,), exponent), arb(1), v, binomial)
    return series.scaled(factor, (u.order[0] * exponent, u.order[1] * exponent))


def _function(node: Node, u: Expansion) -> Expansion:
    name = node.name
    if name == "negative":
        return -u
    if name == "abs":
        return u if u.factored()[0] > 0 else -u
    if name == "power":
        return power(u, node.detail)
    if name in ("exp", "log"):
        return _exp(u) if name == "exp" else _log(u)
    if name in _IDENTITIES:
        return expand(parse(_IDENTITIES[name]), u)
    if u.order >= CONSTANT:
        return _at_finite_point(node, u.constant, u)
    if name == "atan":
        return expand(parse("sign(x)*pi/2 - atan(x^-1)"), u)
    raise NoExpansionError


def _at_finite_point(node: Node, start: Symbolic, u: Expansion) -> Expansion:
    """A named function of an argument that tends to `start`."""
    name, point, v = node.name, start.multiple_of(), u.without(CONSTANT)
    function = Node(name, (X,), node.detail)
    if name in _RECURRENCES and point is not None and point in range(_LEFTMOST_POLE, 1):
        return expand(parse(_RECURRENCES[name]), u)
    singular_point, formula = _LEADING_TERMS.get((name, node.detail), (None, ""))
    if formula and point == singular_point and 2 * abs(v.values()).upper <= 1:
        return expand(parse(formula), u) + v.scaled(Symbolic(arb(0, 1)))
    balls = Evaluator(function).taylor(start.ball, TERMS)
    if balls is None:
        raise NoExpansionError

    def coefficient(k: int) -> Symbolic:
        if name in ("sin", "cos"):
            return start.sin(k + (name == "cos")).times(_ONE / math.factorial(k))
        if name == "atan" and point == 0:
            return Symbolic.rational(mpq((-1) ** (k // 2), k) if k % 2 else 0)
        return start.image((function, k), balls[k])

    return _taylor(function, start.ball, v, coefficient)


def _taylor(
    function: Node, start: arb, v: Expansion, coefficient: Callable[[int], Symbolic]
) -> Expansion:
    """function(start + v) for v → 0, by Taylor's theorem with Lagrange's remainder."""
    if not v.terms:
        return v.reach.term(coefficient(0))
    around = Evaluator(function).taylor(start + v.values().ball(), TERMS)
    if around is None:
        raise NoExpansionError
    return v.substituted_in([*map(coefficient, range(TERMS - 1)), Symbolic(around[-1])])


def _exp(u: Expansion) -> Expansion:
    slope = u.terms[LOGARITHM].multiple_of() if u.order == LOGARITHM else None
    if slope is not None:  # exp(cL) = h⁻ᶜ.
        return _exp(u.without(LOGARITHM)).scaled(Symbolic.rational(1), (-slope, mpq(0)))
    if u.order < CONSTANT:  # If u ≤ −aL, then exp(u) ≤ hᵃ.
        rate = -u.scaled(Symbolic.rational(1), (mpq(0), _ONE)).values().upper
        if not rate >= _POWER_STEP:
            raise NoExpansionError
        bound = mpq(min(rate, TERMS)) // _POWER_STEP * _POWER_STEP
        return u.reach.term(Symbolic(arb(0.5, 0.5)), (bound, mpq(0)))
    value = u.constant.exp()
    return _taylor(
        parse("exp(x)"),
        u.constant.ball,
        u.without(CONSTANT),
        lambda k: value.times(_ONE / math.factorial(k)),
    )


def _log(u: Expansion) -> Expansion:
    sign, size, v = u.factored()
    if sign < 0 or u.order[1]:
        raise NoExpansionError

    def coefficient(k: int) -> Symbolic:
        return Symbolic.rational(mpq(-((-1) ** k), k)) if k else size.log()

    series = _taylor(parse("log(x)"), arb(1), v, coefficient)
    return series + u.reach.term(Symbolic.rational(-u.order[0]), LOGARITHM)


def _general_power(base: Expansion, exponent: Expansion) -> Expansion:
    result = _exp(exponent * _log(base))
    may_jump = base.order > CONSTANT and abs(exponent.values()).lower == 0
    if may_jump and result.constant.multiple_of() != 1:  # The value of 0⁰ is 1.
        raise NoExpansionError
    return result


_KINK = {"max": "+", "min": "-"}
_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": lambda u, v: u * power(v, mpq(-1)),
}
