"""Kinks and singular points: the zeros of the parts of a tree at which it switches or fails."""

from collections.abc import Iterator

from flint import acb
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.expressions.enclosures.zeros import real_zeros
from hiprec_rational.expressions.evaluation import Evaluator
from hiprec_rational.expressions.functions import BESSEL_FUNCTIONS
from hiprec_rational.expressions.operations import rule_for
from hiprec_rational.expressions.tree import Node, difference, number

# Zeros are found with these extra bits, which are then rounded off.
_GUARD_BITS = 64
# The search's budget, in evaluations of one node on one piece.
_MAX_WORK, _PIECE_OVERHEAD = 150_000, 6
# These vanish, or are singular, only where their argument vanishes.
_ZERO_PRESERVING = ("abs", "sign", "sqrt", "cbrt", "negative", "power")
# These never vanish, and a search for their zeros would spend its budget at their poles.
_ZERO_FREE = ("gamma", "sec", "csc", "sech", "csch")


def find_breakpoints(tree: Node, a: mpfr, b: mpfr) -> tuple[list[mpfr], bool]:
    """The breakpoints in [a, b] at the working precision, and whether all were found."""
    nodes = (node for node in tree.walk() if node.has_x)
    cases = (part for node in nodes for part in (*switches(node), *_crossings(node)))
    found: list[mpfr] = []
    seen, work = set(), _MAX_WORK
    with working(working_bits() + _GUARD_BITS):
        for factor in (factor for switch in cases for factor in vanishing_factors(switch)):
            if work > 0 and factor not in seen and factor.name not in _ZERO_FREE:
                seen.add(factor)
                size = sum(map(_cost, factor.walk())) + _PIECE_OVERHEAD
                zeros, spent = real_zeros(Evaluator(_real_valued(factor)), a, b, work // size + 1)
                found, work = found + zeros, work - spent * size
    # Rounding off the guard bits makes dyadic points exact, and merges repeats.
    return sorted({min(max(+x, a), b) for x in found}), work > 0


def switches(node: Node) -> Iterator[Node]:
    """Trees that vanish wherever the node's own operation is not smooth."""
    if node.name == "product":
        yield from (v for v, sign in zip(node.children, node.detail, strict=True) if sign == "/")
    elif node.name in ("min", "max"):
        for k in range(1, len(node.children)):
            rivals = Node(node.name, node.children[:k]) if k > 1 else node.children[0]
            yield difference(rivals, node.children[k])
    elif node.children:
        rule, argument = rule_for(node), node.children[0]
        for corner in rule.corners:
            yield difference(argument, number(corner)) if corner else argument
        if rule.poles == "rgamma":
            # The zeros of 1/Γ, from a function that does not underflow for a large argument.
            left = Node("min", (argument, number(mpq(1, 2))))
            yield Node("sin", (Node("product", (Node("pi"), left), "**"),))
        elif rule.poles:
            yield Node(rule.poles, (argument,))


def _crossings(node: Node) -> Iterator[Node]:
    """A tree that vanishes wherever a complex argument crosses the operation's branch cut."""
    cut = rule_for(node).cut if node.children else None
    if cut and not _is_real_valued(node.children[0]):
        # A cut lies on the real axis, or on the imaginary one if it passes through 2i.
        yield Node("re" if cut(acb(0, 2)) else "im", node.children[:1])


def vanishing_factors(node: Node) -> Iterator[Node]:
    """Simpler trees with the same zeros."""
    if node.name == "product" or node.name in _ZERO_PRESERVING:
        for child in node.children:
            yield from vanishing_factors(child)
    elif node.has_x and node.name != "exp":
        yield node


def _is_real_valued(node: Node) -> bool:
    if node.is_real or node.name in ("re", "im", "abs"):
        return True
    return bool(node.children) and all(map(_is_real_valued, node.children))


def _cost(node: Node) -> int:
    """A Bessel function costs about one more node for each unit of its order."""
    return 1 + (int(abs(node.detail)) if node.name in BESSEL_FUNCTIONS else 0)


def _real_valued(node: Node) -> Node:
    if _is_real_valued(node):
        return node
    squares = (Node("power", (Node(name, (node,)),), mpq(2)) for name in ("re", "im"))
    return Node("sum", tuple(squares), "++")
