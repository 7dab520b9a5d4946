"""Many numbers as fixed-point integers in one buffer, at a third of the cost of `int.to_bytes`."""

from operator import add

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, powers_of_two
from hiprec_rational.errors import PrecisionError

# GMP stores a mantissa in words of this size.
_LIMB_BYTES = 8


class NotFinite(PrecisionError):
    """A NaN or an infinity was to be put in fixed point."""


def fixed_point_bytes(values: Array, shifts: Array, length: int) -> tuple[bytes, int, int]:
    """A buffer, the offset of the first integer in it, and the stride from one to the next.

    Integer k is round(values[k]·2^shifts[k]), in `length` bytes of little-endian two's complement,
    which must hold it. Adding a large constant puts those bytes at the low end of a mantissa, and
    gmpy2's portable format, which its pickles rest on, ends with the mantissa from its low end up.
    """
    if not len(values):
        return b"", 0, length
    size = _LIMB_BYTES * (length // _LIMB_BYTES + 1)
    least = shifts.min()
    distinct = np.flatnonzero(np.bincount(shifts - least))
    with gmpy2.context(precision=8 * size):
        constants = np.empty(distinct[-1] + 1, dtype=object)
        constants[distinct] = 3 * powers_of_two(8 * size - 2 - least - distinct)
        raw = b"".join(map(gmpy2.to_binary, map(add, values, constants[shifts - least])))
        stride = len(gmpy2.to_binary(constants[0]))
    if len(raw) != stride * len(values):  # NaN and infinity are stored without a mantissa.
        raise NotFinite("An intermediate result is not finite. Try more digits.")
    return raw, stride - size, stride
