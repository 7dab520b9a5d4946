"""Whether a function is rational, shown by exact algebra and not by looking at its values."""

import random
from dataclasses import dataclass, field

import gmpy2
from flint import fmpq, fmpq_poly
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.convert import to_fmpq
from hiprec_rational.expressions.evaluation import Evaluator
from hiprec_rational.expressions.tree import Node, difference
from hiprec_rational.limits import MAX_ORDER
from hiprec_rational.problem.domain import Domain, Interval
from hiprec_rational.problem.function.base import Function
from hiprec_rational.problem.function.expressions import Expression

# An irrational constant stands in the algebra as a random integer of this many bits. The chance
# that this makes factors cancel which otherwise would not is negligible.
_STAND_IN_BITS = 256
# Exact powers with longer coefficients than this, in bits, would take too long.
_MAX_HEIGHT = 2**20


class _NotShown(Exception):
    """The tree has a part that is not plainly rational."""


def rational_type(f: Function, domain: Domain | None) -> tuple[int, int] | None:
    """A type (m, n) that f is sure to have on the domain, or None if that cannot be shown.

    It is the least such type, unless irrational constants cancel, as in sqrt(2)^2·x − 2·x.
    """
    if not isinstance(f, Expression):
        return None
    try:
        p, q = _Algebra(_inner_point(f, domain)).fraction(f.evaluator.tree)
    except (_NotShown, ZeroDivisionError):
        return None
    return max(p.degree(), 0), q.degree()


def _inner_point(f: Function, domain: Domain | None) -> mpfr | None:
    """A point inside an interval on which no abs, sign, min or max in f switches, if it is one."""
    if not isinstance(domain, Interval):
        return None
    lower, upper = domain.ends()
    if any(lower < x < upper for x in f.breakpoints(lower, upper)) or f.warnings:
        return None
    (arc,) = domain.arcs()
    return arc.point(sum(arc.span) / 2)


@dataclass
class _Algebra:
    """Evaluates a tree as a quotient of polynomials. Switches are set as they are at `point`."""

    point: mpfr | None
    stand_ins: dict[Node, fmpq] = field(default_factory=dict)

    def fraction(self, node: Node) -> tuple[fmpq_poly, fmpq_poly]:
        p, q = self._unreduced(node)
        if q == 0 or max(p.degree(), q.degree()) > 2 * MAX_ORDER:
            raise _NotShown
        common = p.gcd(q)
        return p // common, q // common

    def _unreduced(self, node: Node) -> tuple[fmpq_poly, fmpq_poly]:
        one = fmpq_poly([1])
        if not node.has_x:
            return one * self._constant(node), one
        if node.name == "x":
            return fmpq_poly([0, 1]), one
        if node.name in ("sum", "product"):
            p, q = one * int(node.name == "product"), one
            for sign, (a, b) in zip(node.detail, map(self.fraction, node.children), strict=True):
                if sign in "+-":
                    p, q = p * b + (a if sign == "+" else -a) * q, q * b
                else:
                    p, q = (p * a, q * b) if sign == "*" else (p * b, q * a)
            return p, q
        if node.name in ("min", "max"):
            chosen, wanted = node.children[0], 1 if node.name == "max" else -1
            for rival in node.children[1:]:
                chosen = rival if self._sign(difference(rival, chosen)) == wanted else chosen
            return self.fraction(chosen)
        if node.name == "sign":
            return one * self._sign(node.children[0]), one
        if node.name in ("negative", "abs"):
            p, q = self.fraction(node.children[0])
            return p * (self._sign(node.children[0]) if node.name == "abs" else -1), q
        if node.name == "power" and node.detail.denominator == 1:
            return _power(*self.fraction(node.children[0]), int(node.detail))
        raise _NotShown

    def _constant(self, node: Node) -> fmpq:
        if node.name == "number" and isinstance(node.detail, mpq):
            return to_fmpq(node.detail)
        draw = random.Random(len(self.stand_ins))
        return self.stand_ins.setdefault(node, fmpq(draw.getrandbits(_STAND_IN_BITS)))

    def _sign(self, node: Node) -> int:
        value = None if self.point is None else Evaluator(node).value(self.point)
        if not isinstance(value, mpfr) or not gmpy2.is_regular(value):
            raise _NotShown
        return gmpy2.sign(value)


def _power(p: fmpq_poly, q: fmpq_poly, exponent: int) -> tuple[fmpq_poly, fmpq_poly]:
    size = abs(exponent)
    height = max(part.numer().height_bits() + part.denom().bit_length() for part in (p, q))
    if size * max(p.degree(), q.degree()) > 2 * MAX_ORDER or size * height > _MAX_HEIGHT:
        raise _NotShown
    return (p**size, q**size) if exponent >= 0 else (q**size, p**size)
