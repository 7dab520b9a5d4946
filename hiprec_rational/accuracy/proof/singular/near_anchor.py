"""The weighted error on the pieces close to an anchor at which f or the weight is singular."""

from flint import arb, arb_poly, fmpq_poly
from gmpy2 import mpq

from hiprec_rational.accuracy.proof.pieces import Piece, constant_as_ball, is_simple
from hiprec_rational.accuracy.proof.singular.expansion import (
    CONSTANT,
    TERMS,
    Expansion,
    NoExpansionError,
    Reach,
)
from hiprec_rational.accuracy.proof.singular.rules import expand, power
from hiprec_rational.accuracy.proof.singular.symbolic import Symbolic
from hiprec_rational.accuracy.proof.taylor import TaylorModel
from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import to_ball, to_fmpq
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.expressions import parse
from hiprec_rational.expressions.enclosures.intervals import Range
from hiprec_rational.expressions.enclosures.ranges import value_range
from hiprec_rational.expressions.tree import Node
from hiprec_rational.problem.constants import Constant
from hiprec_rational.rational.core import RationalCore

# This share of a segment stands for "close to the anchor", in tests that do not affect the truth.
_CLOSE = mpq(1, 2**127)
# A higher power of h is bounded as a remainder, to keep the model's polynomial short.
_MAX_MODEL_DEGREE = 4 * TERMS


class NearAnchor:
    """Expansions in h, which is |x − anchor|, or 1/|x| if the anchor is infinite.

    h is proportional to the parameter s of the segment's pieces. f, r and the weight are real.
    """

    def __init__(self, anchor: Constant, base: Constant, f: Node, weight: Node, r: RationalCore):
        self._segment, self._f, self._weight, self._r = Piece(anchor, base), f, weight, r
        self._errors: dict[tuple[mpq, int], Expansion | None] = {}

    def is_singular(self) -> bool:
        """Whether intervals may fail here, because a part of f or the weight is unbounded or 0⁰."""
        x = Piece(self._segment.anchor, self._segment.base, far=_CLOSE).span()
        nodes = (node for tree in (self._f, self._weight) for node in tree.walk() if node.has_x)
        return any(_is_singular(node, x) for node in nodes)

    def model(self, piece: Piece) -> TaylorModel | None:
        """A model of the error as t runs over the piece's s. It proves that r has no pole there."""
        error = self._error_up_to(piece.far)
        if error is None or error.order < CONSTANT:
            return None
        reach, unit = Reach(self._unit() * to_ball(piece.far)), self._unit()
        terms = [arb(0)] * (_MAX_MODEL_DEGREE + 1)
        rest = arb(0)
        for (a, b), c in error.terms.items():
            if not b and a.denominator == 1 and a <= _MAX_MODEL_DEGREE:
                terms[int(a)] = c.ball.mid()
                rest += (c.ball - c.ball.mid()) * reach.span((a, b))
            else:
                rest += c.ball * reach.span((a, b))
        h = arb_poly([unit * to_ball(piece.middle), unit * to_ball(piece.far - piece.middle)])
        return TaylorModel(arb_poly(terms)(h) + rest.mid(), rest.rad())

    def weight_growth(self) -> mpq | None:
        """The a for which the weight is proved to be as large as h⁻ᵃ, to within powers of log h."""
        try:
            weight = expand(self._weight, self._variable(_CLOSE))
            weight.factored()
        except NoExpansionError:
            return None
        return -weight.order[0]

    def _error_up_to(self, far: mpq) -> Expansion | None:
        """An expansion for s ≤ far. Reaches and precisions are rounded up, so that few are made."""
        reach = mpq(1)
        while reach**2 / 2 >= far:
            reach = reach**2 / 2
        key = reach, 1 << (working_bits() - 1).bit_length()
        if key not in self._errors:
            with working(key[1]):
                try:
                    self._errors[key] = self._error(self._variable(reach))
                except NoExpansionError:
                    self._errors[key] = None
        return self._errors[key]

    def _error(self, x: Expansion) -> Expansion:
        f, weight = expand(self._f, x), expand(self._weight, x)
        p, q = (self._polynomial(c, x.reach) for c in (self._r.p, self._r.q))
        if q.order > CONSTANT:  # r has a pole at the anchor.
            raise NoExpansionError
        return weight * (f - p * power(q, mpq(-1)))

    def _variable(self, far: mpq) -> Expansion:
        anchor, reach = self._segment.anchor, Reach(self._unit() * to_ball(far))
        side = Symbolic.rational(self._side())
        if self._segment.reaches_infinity:
            return reach.term(side, (mpq(-1), mpq(0)))
        step = reach.term(side, (mpq(1), mpq(0)))
        if isinstance(anchor, str):
            return expand(parse(anchor), step) + step
        return reach.term(Symbolic.rational(anchor)) + step

    def _polynomial(self, coefficients: Array, reach: Reach) -> Expansion:
        """A polynomial in x. About a simple rational it is shifted exactly, and keeps its zeros."""
        anchor, side, direction = self._segment.anchor, self._side(), 1
        if self._segment.reaches_infinity:
            terms = [Symbolic.rational(mpq(c) * side**k) for k, c in enumerate(coefficients)]
            direction = -1
        elif isinstance(anchor, mpq) and is_simple(anchor):
            exact = fmpq_poly(list(map(to_fmpq, coefficients)))(fmpq_poly([to_fmpq(anchor), side]))
            terms = [Symbolic.rational(mpq(int(c.p), int(c.q))) for c in exact.coeffs()]
        else:
            line = arb_poly([constant_as_ball(anchor), side])
            terms = list(map(Symbolic, arb_poly(list(map(to_ball, coefficients)))(line).coeffs()))
        return reach.collect(((mpq(direction * k), mpq(0)), c) for k, c in enumerate(terms))

    def _offset(self) -> arb:
        """h at s = 1, with the sign of the side of the anchor on which the segment lies."""
        base = constant_as_ball(self._segment.base)
        if self._segment.reaches_infinity:
            return 1 / base
        return base - constant_as_ball(self._segment.anchor)

    def _unit(self) -> arb:
        return abs(self._offset())

    def _side(self) -> int:
        if self._offset().contains(0):
            raise NoExpansionError
        return 1 if self._offset() > 0 else -1


def _is_singular(node: Node, x: Range) -> bool:
    if node.name == "general power" and value_range(node.children[0], x).lower <= 0:
        return True
    return not value_range(node, x).is_finite
