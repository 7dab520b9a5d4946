"""Ranges far from 0, kept as a power of |x| times a range, so that ∞/∞ and ∞ · 0 resolve."""

import math
from dataclasses import dataclass

from gmpy2 import mpfr, mpq

from hiprec_rational.expressions.enclosures.intervals import INF, Range
from hiprec_rational.expressions.enclosures.ranges import (
    ON_RANGES,
    function_range,
    power_range,
    value_range,
)
from hiprec_rational.expressions.operations import chain
from hiprec_rational.expressions.tree import Node

# An exponential is counted as this power or its inverse, and a logarithm as this root.
_DECAY_POWER, _LOGARITHM_ROOT = 256, 16
_GROWING = ("exp", "expm1", "sinh", "cosh")
_RECIPROCALS = {"sech": "cosh", "csch": "sinh"}


@dataclass(frozen=True)
class Growth:
    """A value lies in |x|^power · factor, for every x in a range."""

    x: Range
    power: mpq
    factor: Range

    def over(self, power: mpq) -> Range:
        """The range of the value divided by |x|^power."""
        return self.factor * power_range(abs(self.x), self.power - power)

    def values(self) -> Range:
        """The range of the value itself."""
        return self.over(mpq(0))

    def __add__(self, other: "Growth") -> "Growth":
        top = max(self.power, other.power)
        return Growth(self.x, top, self.over(top) + other.over(top))

    def __sub__(self, other: "Growth") -> "Growth":
        return self + Growth(self.x, other.power, -other.factor)

    def __mul__(self, other: "Growth") -> "Growth":
        return Growth(self.x, self.power + other.power, self.factor * other.factor)

    def __truediv__(self, other: "Growth") -> "Growth":
        return Growth(self.x, self.power - other.power, self.factor / other.factor)


def growth_of(node: Node, x: Range) -> Growth:
    """The growth of a real-valued tree, over a range that does not reach into (−1, 1)."""
    if node.name == "x":
        side = mpfr(1 if x.lower > 0 else -1)
        return Growth(x, mpq(1), Range(side, side))
    if node.name in ("sum", "product") and node.is_real:
        return chain(node.detail, ON_RANGES)(*(growth_of(child, x) for child in node.children))
    if len(node.children) != 1 or not node.is_real:
        return Growth(x, mpq(0), value_range(node, x))
    u = growth_of(node.children[0], x)
    exponent = {"abs": 1, "negative": 1, "sqrt": mpq(1, 2), "power": node.detail}.get(node.name)
    if exponent is not None:
        return Growth(x, u.power * exponent, function_range(node, u.factor))
    if node.name == "exp" and u.power > 0 and u.factor.upper < 0:
        # exp(−y) ≤ (m/y)^m for y > 0.
        m = math.ceil(_DECAY_POWER / u.power)
        bound = power_range(Range(mpfr(0), mpfr(m + 1)) / abs(u.factor), mpq(m))
        return Growth(x, -m * u.power, bound)
    grows = u.power > 0 and (u.factor.lower > 0 or node.name == "cosh") and not x.is_finite
    if node.name in _GROWING and grows:
        # For y > 0 and an odd m, each is at least y^m/m!, and so at least (y/2m)^m.
        m = math.ceil(_DECAY_POWER / u.power) | 1
        least = power_range(abs(u.factor) / Range(mpfr(1), mpfr(2 * m)), mpq(m)).lower
        return Growth(x, m * u.power, Range(least, INF))
    if node.name in _RECIPROCALS and not x.is_finite:
        inverse = growth_of(Node(_RECIPROCALS[node.name], node.children), x)
        if inverse.power > 0:
            return Growth(x, -inverse.power, inverse.factor.reciprocal())
    if node.name == "log" and u.power > 0:
        # log(|x|^k c) = k log|x| + log c, and 0 ≤ log|x| ≤ n |x|^(1/n).
        slope = Range(mpfr(0), mpfr(math.ceil(u.power) * _LOGARITHM_ROOT + 1))
        constant = Growth(x, mpq(0), function_range(node, u.factor))
        return Growth(x, mpq(1, _LOGARITHM_ROOT), slope) + constant
    return Growth(x, mpq(0), function_range(node, u.values()))
