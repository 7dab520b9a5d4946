"""Arrays of base-2^20 digits held in doubles, most significant first along the first axis.

These are the conversions and the carry beneath `planes.Planes`.
"""

import numpy as np
from gmpy2 import mpz

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.binary import fixed_point_bytes

WIDTH = 20
BASE = float(2**WIDTH)
_PAIR_BYTES = 2 * WIDTH // 8


def carry(digits: Array) -> None:
    """Bring every digit but the first into [−2^19, 2^19], in place."""
    parts = digits.view(float)
    moved = np.empty(parts.shape[1:])
    for level in range(len(parts) - 1, 0, -1):
        np.multiply(parts[level], 1 / BASE, out=moved)
        np.rint(moved, out=moved)
        parts[level - 1] += moved
        moved *= BASE
        parts[level] -= moved


def split(values: Array, shifts: Array, count: int) -> Array:
    """`count` digits of each round(value·2^shift), for a vector of real numbers that fit them.

    The first digit is signed and the others are not, so they await a `carry`.
    """
    pairs = (count + 1) // 2
    raw, offset, stride = fixed_point_bytes(values, shifts, pairs * _PAIR_BYTES)
    # Overlapping 8-byte words, one every 5 bytes, each hold two digits.
    words = np.ndarray((pairs, len(values)), "<i8", raw + bytes(8), offset, (_PAIR_BYTES, stride))
    words = words[::-1].copy()
    digits = np.empty((2 * pairs, len(values)))
    digits[0::2] = (words >> WIDTH) & (2**WIDTH - 1)
    digits[1::2] = words & (2**WIDTH - 1)
    digits = digits[2 * pairs - count :]
    digits[0] -= BASE * (digits[0] >= BASE / 2)
    return digits


def join(digits: Array) -> Array:
    """The integers that have these real digits, as an array of mpz."""
    count, shape = len(digits), digits.shape[1:]
    pairs, size = count // 2 + 1, int(np.prod(shape))
    padded = np.zeros((2 * pairs, size), np.int64)
    padded[:count] = digits[::-1].reshape(count, size)
    words = padded[0::2] + (padded[1::2] << WIDTH)
    for level in range(pairs - 1):
        words[level + 1] += words[level] >> (2 * WIDTH)
    octets = np.ascontiguousarray(words.T, "<i8").view(np.uint8).reshape(size, pairs, 8)
    rows = octets[:, :, :_PAIR_BYTES].tobytes()
    length, read = pairs * _PAIR_BYTES, mpz.from_bytes
    starts = range(0, len(rows), length)
    return vector([read(rows[i : i + length], "little", signed=True) for i in starts]).reshape(
        shape
    )


def wide(digits: Array) -> Array:
    """The digits in doubles, in which their products are exact. They may be stored in singles."""
    return digits.astype(np.result_type(digits, float), copy=False)
