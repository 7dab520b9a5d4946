"""The range of a tree over an interval that may hold a singular point or be unbounded.

A range holds every value that the tree has on the interval. Points without a value do not count.
"""

import operator
from collections.abc import Callable
from functools import lru_cache, reduce

from flint import acb, arb
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.convert import to_ball
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.expressions.enclosures.intervals import INF, WHOLE_LINE, Range
from hiprec_rational.expressions.evaluation import Evaluator, constant_ball
from hiprec_rational.expressions.operations import chain, on_balls
from hiprec_rational.expressions.tree import Node, X, number

ON_RANGES = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_UNIT = Range(mpfr(-1), mpfr(1))
_LOGARITHMS = ("log", "log2", "log10")
# A quotient that is 0/0 to a higher order than this gets no finite range.
_HIGHEST_CANCELLED_ORDER = 12

# Monotone functions: the ends of the domain, and the limits there.
_MONOTONE: dict[str, tuple[object, object, object, object]] = {
    **dict.fromkeys(_LOGARITHMS, (0, INF, -INF, INF)),
    **dict.fromkeys(("cbrt", "sinh", "asinh", "erfi"), (-INF, INF, -INF, INF)),
    **dict.fromkeys(("sign", "tanh", "erf"), (-INF, INF, -1, 1)),
    "sqrt": (0, INF, 0, INF),
    "exp": (-INF, INF, 0, INF),
    "expm1": (-INF, INF, -1, INF),
    "log1p": (-1, INF, -INF, INF),
    "asin": (-1, 1, "-pi/2", "pi/2"),
    "acos": (-1, 1, "pi", 0),
    "atan": (-INF, INF, "-pi/2", "pi/2"),
    "acosh": (1, INF, 0, INF),
    "atanh": (-1, 1, -INF, INF),
    "erfc": (-INF, INF, 2, 0),
}
# Functions that are monotone only to the right of a point. The third entry is a bound there.
_RISING = {"gamma": (2, INF, 1, INF), "lgamma": (2, INF, 0, INF), "digamma": (0, INF, -INF, INF)}
_DECAYING = {
    "zeta": (1, INF, INF, 1),
    "rgamma": (2, INF, 1, 0),
    "airyai": (0, INF, 1, 0),
    "besselk": (0, INF, INF, 0),
}
# From here on, those are within 1e-100000 of their limits, and FLINT can be slow to evaluate them.
_DECAYED = mpfr(2**19)
_HALF_TURNS = {"pi": 1, "pi/2": 0.5, "-pi/2": -0.5}
# Even functions that are monotone on [0, ∞), in the same form.
_EVEN = {"cosh": (0, INF, 1, INF), "sech": (0, INF, 1, 0)}


def value_range(node: Node, x: Range, anchor: mpfr | None = None) -> Range:
    """The range of a real-valued tree. `anchor` is a nearby point at which 0/0 may occur."""
    return _range_at_precision(node, x, anchor, working_bits())


@lru_cache(maxsize=4096)  # Some rules ask again for the range of a part.
def _range_at_precision(node: Node, x: Range, anchor: mpfr | None, bits: int) -> Range:
    if node.name == "x":
        return x
    if not node.has_x or not node.is_real:
        ball = Evaluator(node).ball(x.ball()) if node.has_x else constant_ball(node)
        return WHOLE_LINE if isinstance(ball, acb) else Range.of(ball)
    parts = [value_range(child, x, anchor) for child in node.children]
    if node.name == "sum":
        return chain(node.detail, ON_RANGES)(*parts)
    if node.name == "product":
        plain = chain(node.detail, ON_RANGES)(*_tame_logarithms(node, parts, x, anchor))
        return plain if anchor is None else plain.within(_cancelled(node, x, anchor))
    if node.name == "general power":
        base, exponent = node.children
        if parts[0].lower < 0 and (not parts[1].is_finite or parts[1].ball().contains_integer()):
            return WHOLE_LINE
        logarithm = Node("product", (exponent, Node("log", (base,))), "**")
        positive = value_range(Node("exp", (logarithm,)), x, anchor)
        return positive if parts[0].lower > 0 else positive.hull(_power_of_zero(base, exponent))
    if node.name in ("min", "max"):
        pick = min if node.name == "min" else max
        return Range(pick(u.lower for u in parts), pick(u.upper for u in parts))
    return function_range(node, parts[0]) if len(parts) == 1 else WHOLE_LINE


def function_range(node: Node, u: Range) -> Range:
    """The range of a node's own operation, for an argument in u."""
    name, value = node.name, on_balls(node)
    if name in ("negative", "abs"):
        return -u if name == "negative" else abs(u)
    if name == "power":
        return power_range(u, node.detail)
    if name in _MONOTONE:
        return _monotone(value, u, *_MONOTONE[name])
    if name in _EVEN:
        return _monotone(value, abs(u), *_EVEN[name])
    if name in _DECAYING and u.lower > _DECAYING[name][0]:
        wider = Range(min(u.lower, _DECAYED), u.upper if u.upper < _DECAYED else INF)
        return _monotone(value, wider, *_DECAYING[name])
    if name in _RISING and u.lower > _RISING[name][0]:
        return _monotone(value, u, *_RISING[name])
    if name == "besseli" and node.detail >= 0 and u.lower > 0:
        return _monotone(value, u, 0, INF, 0, INF)
    plain = Range.of(value(u.ball()))
    if name == "sinc":
        return plain.within(_UNIT / u).within(_UNIT)
    return plain.within(_UNIT) if name in ("sin", "cos") else plain


def power_range(u: Range, exponent: mpq) -> Range:
    """The range of u to a fixed power, over the u for which that is real."""
    if exponent < 0:
        return power_range(u, -exponent).reciprocal()
    if exponent == 0:
        return Range(mpfr(1), mpfr(1))
    value = on_balls(Node("power", (number(1),), exponent))
    if exponent.denominator > 1:
        return _monotone(value, u, 0, INF, 0, INF)
    if exponent.numerator % 2:
        return _monotone(value, u, -INF, INF, -INF, INF)
    return _monotone(value, abs(u), 0, INF, 0, INF)


def _monotone(value: Callable[[arb], arb], u: Range, *row: object) -> Range:
    start, stop, first, last = row
    limits = {start: _limit(first), stop: _limit(last)}
    u = u.within(Range(mpfr(start), mpfr(stop)))
    ends = (limits.get(end) or Range.of(value(to_ball(end))) for end in (u.lower, u.upper))
    found = reduce(Range.hull, ends).within(limits[start].hull(limits[stop]))
    return WHOLE_LINE if found.lower == INF or found.upper == -INF else found


def _limit(value: object) -> Range:
    if isinstance(value, str):
        return Range.of(arb.pi() * _HALF_TURNS[value])
    return Range(mpfr(value), mpfr(value))


def _power_of_zero(base: Node, exponent: Node) -> Range:
    """Where the base is 0, the power is 0, or 1 if the exponent is 0 too."""
    if base == exponent:
        return Range(mpfr(1), mpfr(1))
    positive = not exponent.has_x and constant_ball(exponent) > 0
    return Range(mpfr(0), mpfr(0 if positive else 1))


def _cancelled(node: Node, x: Range, anchor: mpfr) -> Range:
    """The range of a quotient that is 0/0 at the anchor."""
    if "/" not in node.detail or not x.is_finite:
        return WHOLE_LINE
    found = _by_lhopital(node, x, anchor)
    if found.is_finite or anchor != 0 or x.lower < 0 < x.upper:
        return found
    in_root = _in_square_root(node, 1 if x.upper > 0 else -1)
    return _by_lhopital(in_root, power_range(abs(x), mpq(1, 2)), anchor)


def _in_square_root(node: Node, side: int) -> Node:
    """The tree with side·x² for x, in which abs(x) and sqrt(x) are smooth for x ≥ 0."""
    base, exponent = _as_power(node)
    if base == X and (2 * exponent).denominator == 1:
        sign = Evaluator(node).ball(arb(side))
        if sign.is_finite():
            power = Node("power", (X,), 2 * exponent)
            return power if sign > 0 else Node("negative", (power,))
    return Node(node.name, tuple(_in_square_root(u, side) for u in node.children), node.detail)


def _by_lhopital(node: Node, x: Range, anchor: mpfr) -> Range:
    """If u and v vanish to order k at the anchor, then u/v is in u⁽ᵏ⁾/v⁽ᵏ⁾, by Taylor's theorem."""
    above, below = (Evaluator(_factors(node, sign)) for sign in "*/")
    starts = [f.taylor(to_ball(anchor), _HIGHEST_CANCELLED_ORDER) for f in (above, below)]
    if starts[0] is None or starts[1] is None:
        return WHOLE_LINE
    vanishing = [u.is_zero() and v.is_zero() for u, v in zip(starts[0], starts[1], strict=True)]
    order, around = [*vanishing, False].index(False), x.hull(Range(anchor, anchor)).ball()
    if order == 0:
        return WHOLE_LINE
    u, v = (f.taylor(around, order + 1) for f in (above, below))
    return WHOLE_LINE if u is None or v is None else Range.of(u[order] / v[order])


def _factors(product: Node, wanted: str) -> Node:
    chosen = [u for u, sign in zip(product.children, product.detail, strict=True) if sign == wanted]
    return Node("product", (number(1), *chosen), "*" * (len(chosen) + 1))


def _tame_logarithms(node: Node, parts: list[Range], x: Range, anchor: mpfr | None) -> list[Range]:
    """Move half of a factor uᵃ onto a factor log u, where their ranges would give 0 · ∞."""
    parts = list(parts)
    above = [k for k, sign in enumerate(node.detail) if sign == "*"]
    for k in above:
        if node.children[k].name not in _LOGARITHMS:
            continue
        base, stretch = _as_power(node.children[k].children[0])
        size = abs(value_range(base, x, anchor))
        for j in above:
            other, exponent = _as_power(node.children[j])
            if other == base and exponent > 0 and size.lower == 0 and size.upper <= 1:
                # For 0 < u ≤ 1, u^(a/2) |log u| ≤ 2/(ea). The factor e to spare covers log2.
                bound = Range.of(arb(2) * to_ball(abs(stretch) / exponent))
                parts[j], parts[k] = _UNIT * power_range(size, exponent / 2), _UNIT * bound
                return parts
    return parts


def _as_power(node: Node) -> tuple[Node, mpq]:
    """The base and exponent with |node| = |base|^exponent."""
    if node.name not in ("abs", "negative", "sqrt", "power"):
        return node, mpq(1)
    base, exponent = _as_power(node.children[0])
    return base, exponent * {"sqrt": mpq(1, 2), "power": node.detail}.get(node.name, 1)
