"""A tree rewritten so that large exponentials cancel before they are enclosed.

Enclosures of eˣ/(1 + eˣ) need panels of unit length, since each part changes by a factor e over
one. The same function as 1/(e⁻ˣ + 1) needs a few panels for the whole half-line. So each node is
held as exp(E)·g, where the exponent E is a sum of trees with exact coefficients, in which equal
terms cancel. A sum takes the exponent of its largest term at a given point. The result is the same
function everywhere, and the point decides only where its enclosures are tight.

erfc, erfi and the modified Bessel functions join in by their asymptotic series, but only over a
range in which those are right to 30 digits.
"""

import operator
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from flint import arb
from gmpy2 import mpq

from hiprec_rational.arithmetic.convert import to_ball
from hiprec_rational.expressions.enclosures.intervals import Range
from hiprec_rational.expressions.enclosures.ranges import value_range
from hiprec_rational.expressions.evaluation import Evaluator
from hiprec_rational.expressions.tree import Node, number

Exponent: TypeAlias = dict[Node, mpq]  # The coefficient of each term.

_ONE, _HALF = number(1), mpq(1, 2)
# Each of these is c·exp(|u|)·(1 ± exp(−2|u|)), or the reciprocal of that.
_HYPERBOLIC = {"sinh": ("-", 1), "cosh": ("+", 1), "csch": ("-", -1), "sech": ("+", -1)}
_ASYMPTOTIC = ("erfc", "erfi", "besseli", "besselk")
_EXPONENTIALS = ("exp", "expm1", *_HYPERBOLIC, *_ASYMPTOTIC)
# An asymptotic series has this many terms after the first. The last is below 1e-30 once the
# argument of erfc or erfi exceeds the second figure.
_TERMS, _LEAST_FOR_ERFC = 32, 11
# That of a Bessel function must exceed this, plus the second figure times the order squared.
_LEAST_FOR_BESSEL, _PER_SQUARED_ORDER = 56, 2
# A series is summed in blocks of this many terms, since a higher power counts as a narrow feature.
_BLOCK = 16


class _Scaled(NamedTuple):
    """exp(exponent)·factor."""

    exponent: Exponent
    factor: Node

    def tree(self) -> Node:
        if not self.exponent:
            return self.factor
        return _product(Node("exp", (_sum_of(self.exponent),)), self.factor)

    def raised(self, power: mpq) -> "_Scaled":
        return _Scaled(_plus({}, self.exponent, power), Node("power", (self.factor,), power))


def with_exponentials_cancelled(tree: Node, x: Range, centre: arb) -> Node:
    """The tree in a form that suits the range x around `centre`, or as it is if nothing cancels."""
    if not _may_cancel(tree):
        return tree
    rewriting = _Rewriting(x, centre)
    rewritten = rewriting.scaled(tree).tree()
    return rewritten if rewriting.has_cancelled else tree


@lru_cache(maxsize=64)
def _may_cancel(tree: Node) -> bool:
    names = [node.name for node in tree.walk() if node.has_x]
    count = sum(name in _EXPONENTIALS for name in names)
    return tree.is_real and count + ("log" in names or "log1p" in names) > 1 and count > 0


@dataclass
class _Rewriting:
    x: Range
    centre: arb
    has_cancelled: bool = False

    def scaled(self, node: Node) -> _Scaled:
        if not node.has_x or not node.children:
            return _Scaled({}, node)
        parts = [self.scaled(child) for child in node.children]
        name, u = node.name, parts[0]
        if name == "sum":
            return self._sum(parts, node.detail)
        if name == "product":
            return self._product(parts, node.detail)
        if name in ("negative", "abs", "power", "sqrt"):
            power = {"power": node.detail, "sqrt": _HALF}.get(name, mpq(1))
            return _Scaled(_plus({}, u.exponent, power), Node(name, (u.factor,), node.detail))
        if name == "log1p" and u.exponent:
            name, u = "log", self._sum([_Scaled({}, _ONE), u], "++")
        if name == "log" and u.exponent:
            self.has_cancelled = True
            return _Scaled({}, Node("sum", (_sum_of(u.exponent), Node("log", (u.factor,))), "++"))
        plain = Node(node.name, tuple(part.tree() for part in parts), node.detail)
        return self._exponential(plain) if name in _EXPONENTIALS else _Scaled({}, plain)

    def _sum(self, parts: list[_Scaled], signs: str) -> _Scaled:
        top = max((part.exponent for part in parts), key=self._at_centre)
        terms = (_Scaled(_plus(part.exponent, top, mpq(-1)), part.factor) for part in parts)
        return _Scaled(top, Node("sum", tuple(term.tree() for term in terms), signs))

    def _product(self, parts: list[_Scaled], signs: str) -> _Scaled:
        total: Exponent = {}
        for part, sign in zip(parts, signs, strict=True):
            side = mpq(1 if sign == "*" else -1)
            self.has_cancelled |= any(
                side * c * total.get(term, 0) < 0 for term, c in part.exponent.items()
            )
            total = _plus(total, part.exponent, side)
        return _Scaled(total, Node("product", tuple(part.factor for part in parts), signs))

    def _exponential(self, node: Node) -> _Scaled:
        u = _terms(node.children[0])
        if node.name == "exp":
            return _Scaled(u, _ONE)
        if node.name == "expm1":
            return self._sum([_Scaled(u, _ONE), _Scaled({}, _ONE)], "+-")
        if node.name in _HYPERBOLIC:
            sign, power = _HYPERBOLIC[node.name]
            halves = [_Scaled(_plus({}, u, mpq(side)), number(_HALF)) for side in (1, -1)]
            total = self._sum(halves, "+" + sign)
            return total if power > 0 else total.raised(mpq(power))
        return _asymptotic(node, value_range(node.children[0], self.x)) or _Scaled({}, node)

    def _at_centre(self, exponent: Exponent) -> arb:
        values = (_evaluator(term).ball(self.centre) * to_ball(c) for term, c in exponent.items())
        return sum(values, arb(0)).real.mid()


def _asymptotic(node: Node, argument: Range) -> _Scaled | None:
    """The node by its series in 1/u, if its argument u is large enough all over this range."""
    u, side = node.children[0], mpq(1 if node.name in ("erfi", "besseli") else -1)
    if node.name in ("erfc", "erfi"):
        if not argument.lower > _LEAST_FOR_ERFC:
            return None
        # erfc u and erfi u are exp(∓u²)/√(πu²) · Σ (∓1)ᵏ (2k − 1)!!/(2u²)ᵏ.
        exponent, ratios = _square(u), [side * (k - _HALF) for k in range(1, _TERMS + 1)]
        scale = Node("pi")
    else:
        square = mpq(node.detail) ** 2
        if not argument.lower > _LEAST_FOR_BESSEL + _PER_SQUARED_ORDER * square:
            return None
        # I and K are exp(±u)/√(cu) · Σ (∓1)ᵏ aₖ/uᵏ, with Hankel's aₖ and c = 2π or 2/π.
        exponent = _terms(u)
        ratios = [side * ((k - _HALF) ** 2 - square) / (2 * k) for k in range(1, _TERMS + 1)]
        scale = Node("product", (number(2), Node("pi")), "**" if side > 0 else "*/")
    inverse = Node("power", (_sum_of(exponent),), mpq(-1))
    series = _polynomial([mpq(1), *accumulate(ratios, operator.mul)], inverse)
    root = Node("sqrt", (Node("product", (inverse, scale), "*/"),))
    return _Scaled(_plus({}, exponent, side), _product(root, series))


def _polynomial(coefficients: list[mpq], v: Node) -> Node:
    factors = [number(c) for c in coefficients[:_BLOCK]]
    if coefficients[_BLOCK:]:
        factors.append(_polynomial(coefficients[_BLOCK:], v))
    terms = (_product(c, Node("power", (v,), mpq(k))) if k else c for k, c in enumerate(factors))
    return Node("sum", tuple(terms), "+" * len(factors))


def _terms(node: Node) -> Exponent:
    """The node as a sum of trees, with their rational factors taken out."""
    if node.name == "number":
        return _plus({}, {_ONE: mpq(1)}, node.detail)
    if node.name == "negative":
        return _plus({}, _terms(node.children[0]), mpq(-1))
    if node.name == "sum":
        total: Exponent = {}
        for child, sign in zip(node.children, node.detail, strict=True):
            total = _plus(total, _terms(child), mpq(1 if sign == "+" else -1))
        return total
    if node.name != "product":
        return {node: mpq(1)}
    coefficient, factors, signs = mpq(1), [], ""
    for child, sign in zip(node.children, node.detail, strict=True):
        inner = _terms(child)
        factor, c = next(iter(inner.items())) if len(inner) == 1 else (child, mpq(1))
        coefficient *= c if sign == "*" else 1 / c
        if factor != _ONE:
            factors.append(factor)
            signs += sign
    if signs == "*":
        return _plus({}, _terms(factors[0]), coefficient)
    return {Node("product", (_ONE, *factors), "*" + signs) if factors else _ONE: coefficient}


def _square(u: Node) -> Exponent:
    terms = _terms(u)
    base, c = next(iter(terms.items())) if len(terms) == 1 else (u, mpq(1))
    if base.name == "sqrt":
        return _plus({}, _terms(base.children[0]), c * c)
    return {Node("power", (base,), mpq(2)): c * c}


def _plus(first: Exponent, second: Exponent, factor: mpq) -> Exponent:
    """first + factor·second, without the terms that cancel."""
    sums = {term: first.get(term, 0) + factor * second.get(term, 0) for term in first | second}
    return {term: c for term, c in sums.items() if c}


def _sum_of(exponent: Exponent) -> Node:
    terms = [term if c == 1 else _product(number(c), term) for term, c in exponent.items()]
    return terms[0] if len(terms) == 1 else Node("sum", tuple(terms), "+" * len(terms))


def _product(first: Node, second: Node) -> Node:
    return first if second == _ONE else Node("product", (first, second), "**")


_evaluator = lru_cache(maxsize=64)(Evaluator)
