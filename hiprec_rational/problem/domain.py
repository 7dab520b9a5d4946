"""A real interval whose ends are exact numbers or constant expressions such as `pi/2`."""

from dataclasses import dataclass
from typing import Any

import gmpy2
import mpmath
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.exact import Exact, exact
from hiprec_rational.arithmetic.precision import extra_bits, working
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.expressions import constant_value

# Enough to order and compare any two constants that a user would write.
COMPARISON_BITS = 1000

Constant = Exact | str


def as_constant(value: Any, name: str) -> Constant:
    """A real number or a constant expression, checked, to be evaluated at any precision."""
    for text, known in (("pi", mpmath.pi), ("e", mpmath.e)):
        if value is known:
            return text
    try:
        constant = exact(value)
    except InputError:
        if not isinstance(value, str):
            raise
        constant = value
    with working(COMPARISON_BITS):
        number = evaluate_constant(constant)
    if not isinstance(number, mpfr) or gmpy2.is_nan(number):
        raise InputError(f"{name} must be a real number, not {value!r:.60}.")
    return constant


def evaluate_constant(constant: Constant) -> mpfr:
    return constant_value(constant) if isinstance(constant, str) else rounded(constant)


def as_tolerance(value: Any, name: str) -> Constant:
    """A finite constant that is not negative."""
    constant = as_constant(value, name)
    with working(COMPARISON_BITS):
        if not 0 <= evaluate_constant(constant) < gmpy2.inf():
            raise InputError(f"{name} must be finite and not negative, not {value}.")
    return constant


@dataclass(frozen=True)
class Interval:
    lower: Constant
    upper: Constant

    def ends(self) -> tuple[mpfr, mpfr]:
        """The ends at the working precision, rounded inward so that f is defined at both."""
        with extra_bits(64):
            lower, upper = evaluate_constant(self.lower), evaluate_constant(self.upper)
        with gmpy2.context(gmpy2.get_context(), round=gmpy2.RoundUp):
            lower = +lower
        with gmpy2.context(gmpy2.get_context(), round=gmpy2.RoundDown):
            return lower, +upper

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
