"""Raising the precision of a computation until two runs of it agree to the working precision."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, exponents
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import (
    BITS_PER_DIGIT,
    digits_for,
    working,
    working_bits,
)
from hiprec_rational.errors import HiprecWarning, PrecisionError
from hiprec_rational.linalg.systems.elimination import SingularError

Outcome = TypeVar("Outcome")

# The coarser run starts this far above the working precision, which covers a condition number of
# about 10^8 at the first attempt.
GUARD_BITS = 32
# The finer run lies this far above the coarser, so that their difference is the coarser's error.
_STEP_BITS = 48
# Fewer bits than this can agree by chance, and say nothing of how many more are needed.
_LEAST_AGREEMENT = 24
# The precision may always reach four times the working precision and this many bits more.
_ALWAYS_ALLOWED_BITS = 1024
# Past that, it stops at this many bits an entry or this many in all, where a run takes a minute.
_MAX_BITS, _MAX_TOTAL_BITS = 2**16, 4 * 10**7


def confirmed(
    run: Callable[[], Outcome],
    agreement: Callable[[Outcome, Outcome], int],
    entries: int,
    what: str,
) -> tuple[Outcome, Outcome]:
    """A coarser and a finer outcome of `run`, which share all the working bits.

    `run` computes at whatever precision is set, from perturbed entries, and `agreement` counts the
    bits that two outcomes share. `entries` is the size of the matrix, which sets the cap. At the
    cap, a warning says how many digits of `what` are confirmed, and both outcomes are the finer.
    Callers have shown that a result exists, so a `SingularError` only means too low a precision.
    """
    wanted = working_bits()
    cap = max(4 * wanted + _ALWAYS_ALLOWED_BITS, min(_MAX_BITS, _MAX_TOTAL_BITS // entries))
    bits = wanted + GUARD_BITS
    while True:
        agreed, fine = 0, None
        with suppress(SingularError):
            with working(bits):
                coarse = run()
            with working(bits + _STEP_BITS):
                fine = run()
                agreed = agreement(coarse, fine)
            if agreed >= wanted:
                return coarse, fine
        if bits >= cap:
            break
        shortfall = bits if agreed < _LEAST_AGREEMENT else wanted - agreed + GUARD_BITS
        bits = min(cap, bits + max(shortfall, bits // 4))
    advice = digits_for(cap)
    if fine is None:
        raise PrecisionError(
            f"The problem is so ill-conditioned that {advice} digits cannot resolve {what}. "
            f"Try digits={advice}.",
            advice,
        )
    warnings.warn(
        f"Only {max(0, int(agreed / BITS_PER_DIGIT))} digits of {what} could be confirmed, since "
        f"the problem is too ill-conditioned for {advice} digits. Try digits={advice}.",
        HiprecWarning,
        stacklevel=2,
    )
    return fine, fine


def shared_bits(coarse: Array, fine: Array) -> int:
    """The fewest leading bits that any column shares, relative to its largest entry.

    Pass rows of one matrix, `values[None]`, to compare each value relative to itself.
    """
    if coarse.shape != fine.shape:
        return 0
    if not fine.size:
        return working_bits()
    if not fine.any(axis=0).all():  # Callers leave out what is exactly zero, so this is a loss.
        return 0
    shared = exponents(fine).max(axis=0) - exponents(fine - coarse).max(axis=0)
    return min(working_bits(), int(shared.min()))


def without_noise(coarse: Array, fine: Array) -> Array:
    """`fine` at the working precision, without the parts in which the runs share no bit.

    Such a real or imaginary part is below the rounding of its number or column, and mostly 0.
    """

    def part(before: mpfr, after: mpfr) -> mpfr:
        return +after if 2 * abs(after - before) < abs(after) else mpfr(0)

    def number(before: Scalar, after: Scalar) -> Scalar:
        real, imag = part(before.real, after.real), part(before.imag, after.imag)
        return mpc(real, imag) if imag else real

    return np.asarray(elementwise(number, coarse, fine))
