"""Values of a callable that cancels, such as (1 − cos x)/x², by raising the precision.

A callable gives no bound on its own error, so its value is compared with that at a higher
precision. The comparison is blind if both precisions drop the same terms, as when cos x rounds
to 1. So the step in precision grows as x nears a simple number, where formulas tend to cancel. It
is longer still if the value is plain: 0, or a number with a short mantissa such as 1/2.
"""

from collections.abc import Callable

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, largest
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.expressions.evaluation import MAX_CANCELLED_BITS

# The first value has these bits to spare, so that mild cancellation needs no third evaluation.
GUARD_BITS = 32
# A simple number is a fraction that these bits identify, such as 1, 0.3 or 22/7.
_SIMPLE_BITS = 16
# Cancellation of order k at a distance 2^-c costs k·c bits. This order is allowed for outright.
_ORDER = 4
# A value with fewer bits than this in its mantissa may be what total cancellation has left.
_PLAIN_BITS = 24
# A plain value is believed if it survives cancellation of this order, and this many more bits.
_PLAIN_ORDER, _PLAIN_EXTRA_BITS = 8, 1024
# Values that share this many bits are taken to be approximations of one number.
_RELATED_BITS = 8


class UnsettledError(ArithmeticError):
    """More precision does not fix the value, as for a callable with noise or its own tolerance."""


def settled(f: Callable[[Scalar], Scalar | Array], x: Scalar, first: Scalar | Array) -> Scalar:
    """f(x), right to the working precision, from its value `first` with GUARD_BITS more.

    f computes at the working precision of the scope that calls it. The value is NaN if it depends
    on rounding errors alone, as that of tan(πx) does at 1/2.
    """

    def at(bits: int) -> Scalar | Array:
        with working(bits):
            return f(x)

    start, closeness = working_bits() + GUARD_BITS, _closeness(x)
    reach = _PLAIN_ORDER * max(closeness, _mantissa_bits(x))
    patience = start + min(max(reach, _PLAIN_EXTRA_BITS), MAX_CANCELLED_BITS)
    bits, value = start, first
    step = min(max(_ORDER * closeness, 2 * GUARD_BITS), MAX_CANCELLED_BITS)
    while bits <= 4 * start + MAX_CANCELLED_BITS:
        if _is_plain(value):
            step = max(step, patience - bits)
        previous, value, bits = value, at(bits + step), bits + step
        if _agree(previous, value, working_bits()):
            if bits >= patience or not _is_plain(value):
                return value
        elif bits == start + step and not _agree(at(start), first, start):
            raise UnsettledError  # It is random.
        elif bits - step >= 4 * start + _ORDER * closeness and _is_roughly(first, value):
            raise UnsettledError  # It was roughly right from the start, and hardly improves.
        elif bits - step >= patience and not (_is_plain(previous) or _is_roughly(previous, value)):
            # Rounding errors that shrink with the precision hide a value, or the 0 of sin(π).
            if not _size(value) < scaled(_size(previous), -step // _PLAIN_ORDER):
                return value * gmpy2.nan()
            if _size(value) < scaled(mpfr(1), -bits // _PLAIN_ORDER):
                return value - value
        step = bits
    raise UnsettledError


def _closeness(x: Scalar) -> int:
    """The c for which x is about 2^-c away from 0, from infinity or from a simple number."""
    closeness = abs(gmpy2.get_exp(abs(x)))
    size = abs(x.real)
    if size and abs(gmpy2.get_exp(size)) < _SIMPLE_BITS:
        simple = gmpy2.f2q(size, 2.0**-_SIMPLE_BITS)
        distance = abs(size * simple.denominator - simple.numerator) + abs(x.imag)
        closeness = max(closeness, -gmpy2.get_exp(distance))
    return closeness


def _size(value: Scalar | Array) -> mpfr:
    """The largest modulus of an entry, or NaN if any is not finite."""
    if isinstance(value, np.ndarray):
        return largest(value) if all(map(gmpy2.is_finite, value.flat)) else gmpy2.nan()
    return abs(value) if gmpy2.is_finite(value) else gmpy2.nan()


def _agree(u: Scalar | Array, v: Scalar | Array, bits: int) -> bool:
    """Whether u and v share this many bits of their largest entry, or both have no finite value."""
    if gmpy2.is_nan(_size(u)) and gmpy2.is_nan(_size(v)):
        return True
    return _size(u - v) <= scaled(_size(v), -bits)


def _is_roughly(u: Scalar | Array, v: Scalar | Array) -> bool:
    return not _is_plain(u) and _agree(u, v, _RELATED_BITS)


def _is_plain(value: Scalar | Array) -> bool:
    entries = value.flat if isinstance(value, np.ndarray) else [value]
    return all(_mantissa_bits(entry) < _PLAIN_BITS for entry in entries)


def _mantissa_bits(value: Scalar) -> int:
    """The bits from the first 1 to the last. Zero, infinity and NaN have none."""
    if isinstance(value, mpc):
        return max(_mantissa_bits(value.real), _mantissa_bits(value.imag))
    if not gmpy2.is_regular(value):
        return 0
    mantissa = value.as_mantissa_exp()[0]
    return mantissa.bit_length() - gmpy2.bit_scan1(mantissa)
