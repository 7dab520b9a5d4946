"""The pieces that cover an interval, graded toward the points where the error may be singular."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq

from hiprec_rational.arithmetic.convert import scaled, to_ball
from hiprec_rational.expressions import parse
from hiprec_rational.expressions.enclosures.intervals import INF, Range
from hiprec_rational.expressions.evaluation import constant_ball
from hiprec_rational.problem.constants import Constant, evaluate_constant
from hiprec_rational.problem.domain import Interval

# Cuts are located to this precision.
CUT_BITS = 1024
# The most halvings. Only at 0 and at infinity can pieces shrink without needing more precision.
_MAX_DEPTH = 2**14
# Elsewhere a piece stays far wider than the error in the place of its cut.
_MAX_RESOLUTION_BITS = CUT_BITS // 2
# A cut is taken for a closed form that matches this many bits, with a simple rational in it.
# A simple rational has so many fewer bits that a match is no accident.
_MATCHED_BITS, _SIMPLE_BITS = 3 * CUT_BITS // 4, CUT_BITS // 4
# The closed forms, each with the inverse that gives its rational.
_CLOSED_FORMS: dict[str, Callable[[mpfr], mpfr]] = {
    "({})*pi": lambda x: x / gmpy2.const_pi(),
    "({})/pi": lambda x: x * gmpy2.const_pi(),
    "sqrt({})": lambda x: x * x,
    "exp({})": gmpy2.log,
    "log({})": gmpy2.exp,
}


def constant_as_ball(constant: Constant) -> arb:
    """A ball that holds an end or a cut. Even `pi/2` and `0.1` are taken exactly."""
    return constant_ball(parse(constant)).real if isinstance(constant, str) else to_ball(constant)


def is_simple(value: mpq) -> bool:
    """Whether a rational is short enough to have been written down, and is not a rounding."""
    return value.numerator.bit_length() + value.denominator.bit_length() <= _SIMPLE_BITS


def closed_form(x: mpfr) -> Constant:
    """The constant, such as 1/3 or π/2, that a cut seems to be a rounding of, or else the cut.

    Only from the exact point can 0/0 be resolved. A wrong guess costs a proof, but not its truth.
    """
    if (ratio := _simple_rational(x)) is not None:
        return ratio
    for form, inverse in _CLOSED_FORMS.items():
        if ratio := _simple_rational(inverse(abs(x))):
            text = "-" * (x < 0) + form.format(ratio)
            if abs(evaluate_constant(text) - x) <= scaled(abs(x), _SIMPLE_BITS - _MATCHED_BITS):
                return text
    return mpq(x)


def _simple_rational(x: mpfr) -> mpq | None:
    if not gmpy2.is_finite(x) or abs(gmpy2.get_exp(x)) > _SIMPLE_BITS:
        return None
    ratio = mpq(gmpy2.f2q(mpfr(x, _MATCHED_BITS)))
    return ratio if is_simple(ratio) else None


@dataclass(frozen=True)
class Piece:
    """The points x(s) for near ≤ s ≤ far, on a segment from x(0) = `anchor` to x(1) = `base`.

    x is linear in s, or is base/s if the anchor is infinite.
    """

    anchor: Constant
    base: Constant
    near: mpq = mpq(0)  # noqa: RUF009
    far: mpq = mpq(1)  # noqa: RUF009

    @property
    def reaches_infinity(self) -> bool:
        """Whether the piece is unbounded."""
        return self.near == 0 and isinstance(self.anchor, float)

    @property
    def resolution_bits(self) -> int:
        """About the bits that are needed to tell the two ends apart."""
        graded = self.anchor == 0 or isinstance(self.anchor, float)
        return -_log2((self.far - self.near) / (self.far if graded else 1))

    @property
    def middle(self) -> mpq:
        """The s of the middle."""
        return (self.near + self.far) / 2

    def point(self, s: mpq) -> arb:
        """A ball that holds x(s)."""
        base = constant_as_ball(self.base)
        if isinstance(self.anchor, float):
            return base * to_ball(1 / s)
        anchor = constant_as_ball(self.anchor)
        return anchor + (base - anchor) * to_ball(s)

    def ends(self) -> tuple[arb, arb]:
        """Balls that hold x(near) and x(far)."""
        return self.point(self.near), self.point(self.far)

    def span(self) -> Range:
        """A range that holds every x of the piece."""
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


def cover(interval: Interval, cuts: list[Constant]) -> list[Piece]:
    """Two pieces between each cut and the next, each anchored at its own cut."""
    points = [interval.lower, *cuts, interval.upper]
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
