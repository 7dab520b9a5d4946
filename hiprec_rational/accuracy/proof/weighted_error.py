"""The weighted error w·(f − r), enclosed at a point or over a piece."""

from functools import cached_property

from flint import acb, arb, arb_poly
from gmpy2 import mpfr, mpq

from hiprec_rational.accuracy.proof.pieces import CUT_BITS, Piece, closed_form, cover
from hiprec_rational.accuracy.proof.singular.near_anchor import NearAnchor
from hiprec_rational.accuracy.proof.taylor import (
    TaylorModel,
    ball_model,
    polynomial,
    quotient_model,
    range_model,
    series_model,
)
from hiprec_rational.arithmetic.arrays import real_if_possible
from hiprec_rational.arithmetic.convert import Ball, scaled, to_ball
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.expressions import Evaluator
from hiprec_rational.expressions.enclosures.breakpoints import find_breakpoints
from hiprec_rational.expressions.enclosures.growth import Growth, growth_of
from hiprec_rational.expressions.enclosures.intervals import INF, WHOLE_LINE, Range, upper_end
from hiprec_rational.expressions.enclosures.ranges import power_range, value_range
from hiprec_rational.expressions.tree import Node, number
from hiprec_rational.problem.constants import Constant
from hiprec_rational.problem.domain import Domain, Interval
from hiprec_rational.rational.function import Rational, core

_ONE = number(1)
# A breakpoint this close to an end is that end. No closed form of one further off can lie outside.
_END_MARGIN_BITS = CUT_BITS // 2 - 8


class WeightedError:
    """w·(f − r) on a real domain, from the trees of f and w and the exact polynomials of r = p/q.

    A relative error has the weight w/f.
    """

    def __init__(
        self, r: Rational, f: Node, domain: Domain, weight: Node | None, relative: bool
    ) -> None:
        self.rational, self.domain, self.f, self.relative = r, domain, Evaluator(f), relative
        weight = weight or _ONE
        self.weight = Evaluator(Node("product", (weight, f), "*/") if relative else weight)
        self.p, self.q = (
            polynomial(list(map(to_ball, real_if_possible(c)))) for c in (core(r).p, core(r).q)
        )
        self._reversed = [polynomial(c.coeffs()[::-1]) for c in (self.p, self.q)]

    @cached_property
    def cover(self) -> list[Piece]:
        """The first pieces of the domain, anchored at its ends, at 0 and at the breakpoints."""
        with working(CUT_BITS):
            parts = self.domain.intervals
            return [piece for part in parts for piece in cover(part, self._cuts(part))]

    @cached_property
    def singular_anchors(self) -> dict[tuple[Constant, Constant], NearAnchor]:
        """The expansions that segments need, by anchor and base. Only real problems have them."""
        f, weight, r = self.f.tree, self.weight.tree, core(self.rational)
        if not (f.is_real and weight.is_real and r.is_real):
            return {}
        segments = ((piece.anchor, piece.base) for piece in self.cover)
        found = {segment: NearAnchor(*segment, f, weight, r) for segment in segments}
        with working(CUT_BITS):
            return {segment: near for segment, near in found.items() if near.is_singular()}

    def _cuts(self, interval: Interval) -> list[Constant]:
        """Zero and the breakpoints, strictly inside. They guide the proof but are no part of it."""
        a, b = interval.ends()
        parts = Node("sum", (self.f.tree, self.weight.tree), "++")
        points = {mpfr(0), *find_breakpoints(parts, a, b)[0]}
        margin = scaled(mpfr(1), -_END_MARGIN_BITS)
        inside = (x for x in points if a < x - margin * abs(x) and x + margin * abs(x) < b)
        return list(dict.fromkeys(map(closed_form, sorted(inside))))

    def at(self, x: arb) -> tuple[Ball, Ball, Ball]:
        """The weight, f and r at a point."""
        return self.weight.ball(x), self.f.ball(x), self.p(x) / self.q(x)

    def model(self, piece: Piece, centre: arb, radius: arb, length: int) -> TaylorModel | None:
        """A model of the error at centre + radius·t. It proves that r has no pole there."""
        f = _function_model(self.f, piece, centre, radius, length)
        weight = _function_model(self.weight, piece, centre, radius, length)
        if f is None or weight is None:
            return None
        line = arb_poly([centre, radius])
        r = quotient_model(self.p(line), self.q(line), length)
        if r is None:
            return None
        return f - r if self.weight.tree is _ONE else weight * (f - r)

    def crude_bound(self, piece: Piece) -> mpfr:
        """A bound on the error from ranges alone. If finite, it proves that r has no pole there."""
        x = piece.span()
        r = self._rational_parts(x)
        if r is None:
            return INF
        f, weight = (_parts(g, x) for g in (self.f, self.weight))
        gap = _modulus([u - v.values() for u, v in zip(f, r, strict=True)])
        bound = (_modulus(weight) * gap).upper
        if abs(x).lower <= 1 or not (self.f.tree.is_real and core(self.rational).is_real):
            return bound
        error = growth_of(self.weight.tree, x) * (growth_of(self.f.tree, x) - r[0])
        return min(bound, abs(error.values()).upper)

    def is_tame(self, x: Range) -> bool:
        """Whether f is bounded and the weight stays away from 0, so that a pole is felt."""
        f, weight = (_modulus(_parts(g, x)) for g in (self.f, self.weight))
        return f.is_finite and weight.lower > 0

    def _rational_parts(self, x: Range) -> list[Growth] | None:
        """The real and imaginary parts. Far from 0, r is a power of x times a function of 1/x."""
        if abs(x).lower <= 1:
            (p, q), ball, excess = (self.p, self.q), x.ball(), 0
        else:
            (p, q), ball = self._reversed, x.reciprocal().ball()
            excess = self.p.degree() - self.q.degree()
        value = p(ball) / q(ball)
        if not value.is_finite():
            return None
        if x.upper < 0 and excess % 2:
            value = -value
        return [Growth(x, mpq(excess), Range.of(part)) for part in (value.real, value.imag)]


def _parts(g: Evaluator, x: Range) -> list[Range]:
    """The ranges of the real and imaginary parts."""
    if g.tree.is_real:
        return [value_range(g.tree, x), Range(mpfr(0), mpfr(0))]
    value = acb(g.ball(x.ball()))
    return [Range.of(value.real), Range.of(value.imag)] if value.is_finite() else [WHOLE_LINE] * 2


def _modulus(parts: list[Range]) -> Range:
    real, imag = parts
    if imag.lower == imag.upper == 0:
        return abs(real)
    return power_range(power_range(real, mpq(2)) + power_range(imag, mpq(2)), mpq(1, 2))


def _function_model(
    g: Evaluator, piece: Piece, centre: arb, radius: arb, length: int
) -> TaylorModel | None:
    """The better of a Taylor expansion, where g is smooth, and a constant."""
    if g.tree.is_real:
        constant = range_model(value_range(g.tree, piece.span()))
    else:
        constant = ball_model(g.ball(piece.span().ball()))
    models = filter(None, (constant, series_model(g, centre, radius, length)))
    return min(models, key=lambda model: upper_end(model.remainder), default=None)
