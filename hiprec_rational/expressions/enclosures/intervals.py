"""Interval arithmetic with exact, possibly infinite ends, rounded outward.

A ball cannot say [0, h] without reaching below 0, nor [X, ∞) at all. These intervals can.
"""

from dataclasses import dataclass
from functools import lru_cache

import gmpy2
from flint import arb
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import midpoint, to_ball
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.expressions.evaluation import HUGE, TINY

INF = gmpy2.inf()


def upper_end(ball: arb) -> mpfr:
    """A number that is at least every number in the ball."""
    if not ball.is_finite():
        return INF
    end = ball.upper()
    if abs(end) > HUGE:
        return INF if end > 0 else midpoint(-HUGE)
    if abs(end) < TINY:
        return midpoint(TINY) if end > 0 else mpfr(0)
    return midpoint(end)


def lower_end(ball: arb) -> mpfr:
    """A number that is at most every number in the ball."""
    return -upper_end(-ball)


def _outward() -> tuple[gmpy2.context, gmpy2.context]:
    return _directed_contexts(working_bits())


@lru_cache(maxsize=64)
def _directed_contexts(bits: int) -> tuple[gmpy2.context, gmpy2.context]:
    modes = gmpy2.RoundDown, gmpy2.RoundUp
    down, up = (gmpy2.context(precision=bits, round=mode) for mode in modes)
    return down, up


@dataclass(frozen=True)
class Range:
    """The real numbers from `lower` to `upper`."""

    lower: mpfr
    upper: mpfr

    @classmethod
    def of(cls, ball: arb) -> "Range":
        """A range that holds the ball."""
        return cls(lower_end(ball), upper_end(ball))

    @property
    def is_finite(self) -> bool:
        """Whether both ends are finite."""
        return self.lower > -INF and self.upper < INF

    def ball(self) -> arb:
        """A ball that holds the range, or NaN if it is unbounded."""
        return to_ball(self.lower).union(to_ball(self.upper)) if self.is_finite else arb.nan()

    def hull(self, other: "Range") -> "Range":
        """The least range that holds both."""
        return Range(min(self.lower, other.lower), max(self.upper, other.upper))

    def within(self, other: "Range") -> "Range":
        """The intersection. If that is empty, no value is at stake and any range is right."""
        lower, upper = max(self.lower, other.lower), min(self.upper, other.upper)
        return Range(lower, upper) if lower <= upper else other

    def __neg__(self) -> "Range":
        down, up = _outward()
        return Range(down.minus(self.upper), up.minus(self.lower))

    def __abs__(self) -> "Range":
        mirrored = -self
        return Range(max(self.lower, mirrored.lower, mpfr(0)), max(self.upper, mirrored.upper))

    def __add__(self, other: "Range") -> "Range":
        down, up = _outward()
        return Range(down.add(self.lower, other.lower), up.add(self.upper, other.upper))

    def __sub__(self, other: "Range") -> "Range":
        return self + -other

    def __mul__(self, other: "Range") -> "Range":
        down, up = _outward()
        corners = [(u, v) for u in (self.lower, self.upper) for v in (other.lower, other.upper)]
        # An infinite end is never attained, so zero times it is zero.
        return Range(
            min(down.mul(u, v) if u and v else mpfr(0) for u, v in corners),
            max(up.mul(u, v) if u and v else mpfr(0) for u, v in corners),
        )

    def __truediv__(self, other: "Range") -> "Range":
        return self * other.reciprocal()

    def reciprocal(self) -> "Range":
        """The range of 1/u over the u that are not 0."""
        if self.lower < 0 < self.upper or self.lower == self.upper == 0:
            return WHOLE_LINE
        down, up = _outward()
        return Range(
            down.div(1, self.upper) if self.upper else -INF,
            up.div(1, self.lower) if self.lower else INF,
        )


WHOLE_LINE = Range(-INF, INF)
