"""A real interval whose ends are exact numbers or constant expressions such as `pi/2`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.precision import extra_bits, working
from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.problem.constants import (
    COMPARISON_BITS,
    Constant,
    as_constant,
    evaluate_constant,
)
from hiprec_rational.problem.domain.base import Arc, Domain

# An end is evaluated with these extra bits, so that rounding it inward goes the right way.
_GUARD_BITS = 64

IntervalLike: TypeAlias = Sequence[RealLike] | np.ndarray | Domain


@dataclass(frozen=True)
class Interval(Domain):
    """[lower, upper] on the real line. Either end may be infinite."""

    lower: Constant
    upper: Constant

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

    def poles_on(self, poles: Array) -> list[mpfr]:
        lower, upper = self.ends()
        return sorted({z.real for z in poles if z.imag == 0 and lower <= z.real <= upper})

    @property
    def is_finite(self) -> bool:
        with working(COMPARISON_BITS):
            return all(map(gmpy2.is_finite, self.ends()))

    @property
    def is_symmetric(self) -> bool:
        with working(COMPARISON_BITS):
            return sum(self.ends()) == 0 or not any(map(gmpy2.is_finite, self.ends()))

    def __str__(self) -> str:
        ends = (end if isinstance(end, str) else show(end, 15) for end in (self.lower, self.upper))
        return f"[{', '.join(ends)}]"


@dataclass(frozen=True)
class RealArc(Arc):
    """An interval along t. A finite one has x = t, and an infinite one x = c + t/(1 − t²)."""

    lower: mpfr
    upper: mpfr

    @property
    def span(self) -> tuple[mpfr, mpfr]:
        return self.parameter(self.lower), self.parameter(self.upper)

    def points(self, t: Array) -> Array:
        return t if self._anchor is None else self._anchor + t / (1 - t * t)

    def parameter(self, x: mpfr) -> mpfr:
        if self._anchor is None:
            return +x
        if gmpy2.is_infinite(x):
            return mpfr(gmpy2.sign(x))
        return 2 * (x - self._anchor) / (1 + gmpy2.hypot(1, 2 * (x - self._anchor)))

    @property
    def _anchor(self) -> mpfr | None:
        """c: the finite end of a half-line, or 0 on the whole line. None on a finite interval."""
        finite = [end for end in (self.lower, self.upper) if gmpy2.is_finite(end)]
        return None if len(finite) == 2 else sum(finite, mpfr(0))


def as_interval(value: Any) -> Interval:
    """An interval from a user's pair of ends."""
    if isinstance(value, Interval):
        return value
    try:
        lower, upper = [value] if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise InputError(f"An interval is a pair of ends, not {value!r:.60}.") from None
    name = "An end of the interval"
    interval = Interval(as_constant(lower, name), as_constant(upper, name))
    with working(COMPARISON_BITS):
        start, stop = interval.ends()
        if not start < stop:
            raise InputError(f"The interval {interval} is empty: give the lower end first.")
    return interval
