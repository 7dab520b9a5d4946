"""A real interval whose ends are exact numbers or constant expressions such as `pi/2`."""

from collections.abc import Callable
from dataclasses import dataclass

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.precision import extra_bits, working
from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.errors import InputError
from hiprec_rational.problem.constants import (
    COMPARISON_BITS,
    Constant,
    as_constant,
    evaluate_constant,
)
from hiprec_rational.problem.domain.arcs import Arc, RealArc
from hiprec_rational.problem.domain.base import Domain

# An end is evaluated with these extra bits, so that rounding it inward goes the right way.
_GUARD_BITS = 64


@dataclass(frozen=True)
class Interval(Domain):
    """[lower, upper] on the real line. Either end may be infinite."""

    lower: Constant
    upper: Constant

    is_real = True

    @staticmethod
    def between(lower: RealLike, upper: RealLike) -> "Interval":
        """The interval between a user's ends, which are checked."""
        name = "An end of the interval"
        interval = Interval(as_constant(lower, name), as_constant(upper, name))
        with working(COMPARISON_BITS):
            start, stop = interval.ends()
        if not start < stop:
            raise InputError(f"The interval {interval} is empty: give the lower end first.")
        return interval

    def ends(self) -> tuple[mpfr, mpfr]:
        """The ends at the working precision, rounded inward so that f is defined at both."""
        with extra_bits(_GUARD_BITS):
            lower, upper = evaluate_constant(self.lower), evaluate_constant(self.upper)
        with gmpy2.context(gmpy2.get_context(), round=gmpy2.RoundUp):
            lower = +lower
        with gmpy2.context(gmpy2.get_context(), round=gmpy2.RoundDown):
            return lower, +upper

    def arcs(self) -> list[Arc]:
        return [RealArc(*self.ends())]

    def written(self, number: Callable[[Constant], str]) -> str:
        return f"[{number(self.lower)}, {number(self.upper)}]"

    @property
    def is_finite(self) -> bool:
        with working(COMPARISON_BITS):
            return all(map(gmpy2.is_finite, self.ends()))

    @property
    def is_symmetric(self) -> bool:
        return self.mirrors(self)

    def mirrors(self, other: "Interval") -> bool:
        """Whether x → −x maps this interval onto the other."""
        with working(COMPARISON_BITS):
            return self.ends() == tuple(-end for end in reversed(other.ends()))
