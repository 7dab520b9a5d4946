"""The pieces that cover an interval, graded toward the points where the error may be singular."""

from dataclasses import dataclass, replace
from itertools import pairwise

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.convert import from_dyadic, to_ball
from hiprec_rational.expressions import parse
from hiprec_rational.expressions.enclosures.intervals import INF, Range
from hiprec_rational.expressions.evaluation import constant_ball
from hiprec_rational.problem.constants import Constant, evaluate_constant
from hiprec_rational.problem.domain import Interval

CUT_BITS = 1024
# The most halvings. Only at 0 and at infinity can pieces shrink without needing more precision.
_MAX_DEPTH = 2**14
_MAX_RESOLUTION_BITS = CUT_BITS // 2


def constant_as_ball(constant: Constant) -> arb:
    """A ball that holds an end or a cut. Even `pi/2` and `0.1` are taken exactly."""
    return constant_ball(parse(constant)).real if isinstance(constant, str) else to_ball(constant)


@dataclass(frozen=True)
class Piece:
    """The points x(s) for near ≤ s ≤ far, on a segment from x(0) = `anchor` to x(1) = `base`."""

    anchor: Constant
    base: Constant
    near: mpq = mpq(0)  # noqa: RUF009
    far: mpq = mpq(1)  # noqa: RUF009

    @property
    def reaches_infinity(self) -> bool:
        return self.near == 0 and isinstance(self.anchor, float)

    @property
    def dyadic_anchor(self) -> mpfr | None:
        if not isinstance(self.anchor, mpq) or gmpy2.popcount(self.anchor.denominator) > 1:
            return None
        return from_dyadic(int(self.anchor.numerator), 1 - self.anchor.denominator.bit_length())

    @property
    def resolution_bits(self) -> int:
        """About the bits that are needed to tell the two ends apart."""
        scaled = self.anchor == 0 or isinstance(self.anchor, float)
        return -_log2((self.far - self.near) / (self.far if scaled else 1))

    @property
    def middle(self) -> mpq:
        return (self.near + self.far) / 2

    def point(self, s: mpq) -> arb:
        base = constant_as_ball(self.base)
        if isinstance(self.anchor, float):
            return base * to_ball(1 / s)
        anchor = constant_as_ball(self.anchor)
        return anchor + (base - anchor) * to_ball(s)

    def ends(self) -> tuple[arb, arb]:
        return self.point(self.near), self.point(self.far)

    def span(self) -> Range:
        outer = Range.of(self.point(self.far))
        if self.reaches_infinity:
            return Range(outer.lower, INF) if self.anchor == INF else Range(-INF, outer.upper)
        return outer.hull(Range.of(self.point(self.near)))

    def split(self) -> list["Piece"]:
        """Two halves, on a log scale if the piece spans many octaves. Nothing, at the limit."""
        if _log2(self.far) < -_MAX_DEPTH or self.resolution_bits > _MAX_RESOLUTION_BITS:
            return []
        if self.near == 0:
            cut = self.far**2 / 2
        elif self.far >= 4 * self.near:
            cut = mpq(2) ** ((_log2(self.near) + _log2(self.far)) // 2)
        else:
            cut = self.middle
        return [replace(self, near=cut), replace(self, far=cut)]


def cover(interval: Interval, cuts: list[mpfr]) -> list[Piece]:
    """Two pieces between each cut and the next, each anchored at its own cut."""
    points = [interval.lower, *map(mpq, cuts), interval.upper]
    pieces = []
    for left, right in pairwise(points):
        a, b = evaluate_constant(left), evaluate_constant(right)
        if gmpy2.is_finite(a) and gmpy2.is_finite(b):
            pieces += [Piece(left, right, far=mpq(1, 2)), Piece(right, left, far=mpq(1, 2))]
        else:
            reach = mpq(2) ** (gmpy2.get_exp(max(abs(b if a == -INF else a), mpfr(1))) + 1)
            base = -reach if a == -INF else reach
            pieces += [Piece(left, base), Piece(right, base)]
    return pieces


def _log2(s: mpq) -> int:
    return s.numerator.bit_length() - s.denominator.bit_length()
