"""The working precision: one scope that sets gmpy2, FLINT and mpmath, and restores them."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import flint
import gmpy2
import mpmath

DOUBLE_BITS = 53
DOUBLE_DIGITS = 15
BITS_PER_DIGIT = math.log2(10)


def bits_for(digits: int) -> int:
    """The bits that mpmath uses at `mp.dps = digits`."""
    return round((digits + 1) * BITS_PER_DIGIT)


def digits_for(bits: int) -> int:
    """The inverse of `bits_for`."""
    return max(1, round(bits / BITS_PER_DIGIT) - 1)


def working_bits() -> int:
    """The precision of the innermost `working` scope."""
    return gmpy2.get_context().precision


def epsilon() -> gmpy2.mpfr:
    """The spacing of the numbers just above 1, at the working precision."""
    return gmpy2.mul_2exp(gmpy2.mpfr(1), 1 - working_bits())


@contextmanager
def working(bits: int) -> Iterator[None]:
    """Compute with `bits` bits in all three libraries, whatever the caller has set."""
    mp = mpmath.mp
    saved = flint.ctx.prec, mp.prec, mp.rounding, mp.trap_complex
    try:
        flint.ctx.prec, mp.prec, mp.rounding, mp.trap_complex = bits, bits, "n", False
        with gmpy2.context(precision=bits):
            yield
    finally:
        flint.ctx.prec, mp.prec, mp.rounding, mp.trap_complex = saved


def extra_bits(bits: int) -> AbstractContextManager[None]:
    """A scope with `bits` more than the working precision."""
    return working(working_bits() + bits)


def closeness(x: gmpy2.mpfr, distance: gmpy2.mpfr) -> int:
    """The leading bits that x shares with the numbers at this distance from it."""
    if not (gmpy2.is_regular(x) and gmpy2.is_regular(distance)):
        return 0
    return max(0, gmpy2.get_exp(x) - gmpy2.get_exp(distance))
