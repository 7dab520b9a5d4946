"""The rule that evaluates each kind of node."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from flint import acb, arb
from gmpy2 import mpq

from hiprec_rational.arithmetic.convert import Ball, to_ball
from hiprec_rational.expressions import series
from hiprec_rational.expressions.functions import (
    BESSEL_FUNCTIONS,
    FUNCTIONS,
    NAN,
    Rule,
    left_of,
    within_range,
)
from hiprec_rational.expressions.series import Series
from hiprec_rational.expressions.tree import Node

_LEAVES = {"pi": arb.pi, "e": arb.const_e}
_ON_BALLS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_ON_SERIES = {**_ON_BALLS, "/": lambda u, v: u * series.reciprocal(v)}
# Beyond this denominator, a power is cheaper by exp and log than by a root.
_MAX_ROOT = 64


def rule_for(node: Node) -> Rule:
    """The rule of a node that has children."""
    if node.name in ("sum", "product"):
        return Rule(chain(node.detail, _ON_BALLS), chain(node.detail, _ON_SERIES))
    if node.name == "power":
        return _fixed_power(node.detail)
    if node.name in BESSEL_FUNCTIONS:
        return _bessel(node.name[-1], node.detail)
    return _OPERATORS.get(node.name) or FUNCTIONS[node.name]


def on_balls(node: Node) -> Callable[..., Ball]:
    """The node's operation on balls. An undefined argument gives NaN, even to sin or max."""
    if not node.children:
        return _LEAVES.get(node.name) or (lambda: to_ball(node.detail))
    value = rule_for(node).value
    if node.name in ("sum", "product"):
        return value
    if len(node.children) == 1:
        return lambda z: value(z) if z.is_finite() else NAN
    return lambda *balls: value(*balls) if all(z.is_finite() for z in balls) else NAN


def on_series(node: Node) -> Callable[..., Series]:
    """The node's operation on series. It raises NotSmoothError unless it is analytic there."""
    rule = rule_for(node)

    def apply(*items: Series) -> Series:
        heads = [series.head(u) for u in items]
        if rule.cut and any(isinstance(z, acb) for z in heads) and rule.cut(acb(heads[0])):
            raise series.NotSmoothError
        if any(heads[0].contains(corner) for corner in rule.corners):
            raise series.NotSmoothError
        if not rule.value(*heads).is_finite():
            raise series.NotSmoothError
        result = rule.series(*items)
        if not all(term.is_finite() for term in result.coeffs()):
            raise series.NotSmoothError
        return result

    return apply


def chain(signs: str, operators: dict[str, Callable[[Any, Any], Any]]) -> Callable[..., Any]:
    """A sum or product, taken from the left. The first term's sign is always + or *."""
    steps = [operators[sign] for sign in signs[1:]]
    if len(steps) == 1:
        return steps[0]

    def apply(total: Any, *terms: Any) -> Any:
        for step, term in zip(steps, terms, strict=True):
            total = step(total, term)
        return total

    return apply


def integer_power(z: Ball, exponent: int) -> Ball:
    """z^exponent, also for a real ball centred on 0, for which FLINT gives NaN."""
    value = z**exponent
    return value if value.is_finite() or isinstance(z, acb) else (acb(z) ** exponent).real


def _fixed_power(exponent: mpq) -> Rule:
    above, below = int(exponent.numerator), int(exponent.denominator)
    if below == 1:
        corners = (0,) if above < 0 else ()
        return Rule(
            lambda z: integer_power(z, above), lambda u: series.integer_power(u, above), corners
        )

    def value(z: Ball) -> Ball:
        if z.is_zero():
            return z if above > 0 else NAN
        return z.root(below) ** above if below <= _MAX_ROOT else z ** to_ball(exponent)

    def expand(u: Series) -> Series:
        logarithm = series.with_head(arb(0), u.log())
        return (logarithm * to_ball(exponent)).exp() * series.from_terms([value(series.head(u))])

    return Rule(value, expand, corners=(0,), cut=left_of(0))


def _bessel(kind: str, order: mpq) -> Rule:
    def value(z: Ball) -> Ball:
        if z.is_zero() and kind in "ji" and order > 0:
            return z
        return series.bessel_value(kind, to_ball(order), z)

    def expand(u: Series) -> Series:
        return series.bessel(kind, to_ball(order))(u)

    if kind in "ji" and order.denominator == 1:
        return Rule(value, expand)
    is_costly = order.denominator > 1
    return Rule(within_range(value), expand, corners=(0,), cut=left_of(0), is_costly=is_costly)


def _extreme(name: str, side: int) -> Rule:
    def value(*balls: Ball) -> Ball:
        if any(isinstance(z, acb) for z in balls):
            return NAN
        return reduce(getattr(arb, name), balls)

    return Rule(
        value, lambda *items: side * series.maximum(*(side * u for u in items)), holomorphic=False
    )


_OPERATORS = {
    "negative": Rule(operator.neg, operator.neg),
    "general power": Rule(
        operator.pow, lambda u, v: (u.log() * v).exp(), corners=(0,), cut=left_of(0)
    ),
    "max": _extreme("max", 1),
    "min": _extreme("min", -1),
}
