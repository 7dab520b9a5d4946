"""Fixed-point matrices as planes of 20-bit digits, which BLAS multiplies exactly.

The digits sit in doubles, and no sum of their products reaches 2^53, so nothing rounds (Ozaki,
Ogita, Oishi and Rump's splitting). Operations take a `floor`: the binary exponent below which the
result is not needed. Leading zero planes are dropped, so a small correction is cheap to multiply.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import get_exp, mpc, mpz

from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    imag_part,
    is_complex,
    powers_of_two,
    real_part,
    vector,
)
from hiprec_rational.arithmetic.binary import fixed_point_bytes
from hiprec_rational.linalg.products.threads import all_threads

WIDTH = 20
_BASE = float(2**WIDTH)
_PAIR_BYTES = 2 * WIDTH // 8
# Digits are at most 2^19 in size, so this many products of them, real or complex, sum exactly.
_EXACT_TERMS = 2 ** (53 - 2 * WIDTH)
_THIN_COLUMNS = 4
_THREADED_WORK = 10**7


@dataclass(frozen=True)
class Planes:
    """The matrix Σ_k digits[k] · 2^(WIDTH·(top − k)), real or complex."""

    digits: Array
    top: int

    @staticmethod
    def from_array(values: Array, floor: int, shifts: Any = 0) -> "Planes":
        """values · 2^shifts, to within 2^floor. `shifts` are integers that broadcast."""
        if is_complex(values):
            real, imag = (
                _from_reals(part(values), floor, shifts) for part in (real_part, imag_part)
            )
            return real + Planes(1j * imag.digits, imag.top)
        return _from_reals(values, floor, shifts)

    @staticmethod
    def from_doubles(values: Array, planes: int = 3, exponent: int = 0) -> "Planes":
        """The leading `planes` planes of values · 2^exponent."""
        size = int(np.frexp(np.abs(values).max(initial=0.0))[1]) + exponent
        top = (size + 1) // WIDTH
        rest = values * np.ldexp(1.0, exponent - WIDTH * top)
        digits = np.empty((planes, *values.shape), values.dtype)
        for plane in digits:
            np.rint(rest, out=plane)
            rest = (rest - plane) * _BASE
        return Planes(digits, top)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.digits.shape[1:]

    @property
    def bottom(self) -> int:
        return self.top - len(self.digits) + 1

    def to_array(self, shifts: Any = 0) -> Array:
        """The entries times 2^shifts, at the working precision."""
        scale = powers_of_two(np.atleast_1d(shifts + WIDTH * self.bottom))
        if not np.iscomplexobj(self.digits):
            return _join(self.digits) * scale
        return elementwise(mpc, _join(self.digits.real) * scale, _join(self.digits.imag) * scale)

    def to_doubles(self) -> tuple[Array, int]:
        """Doubles and an exponent, which give the matrix to 1e-16 of its largest entry."""
        total = np.zeros(self.shape, self.digits.dtype)
        for plane in self.digits[4::-1]:
            total = total / _BASE + plane
        return total, WIDTH * self.top

    def __getitem__(self, index: Any) -> "Planes":
        index = index if isinstance(index, tuple) else (index,)
        return Planes(self.digits[(slice(None), *index)], self.top)

    def adjoint(self) -> "Planes":
        digits = self.digits.conj() if np.iscomplexobj(self.digits) else self.digits
        return Planes(digits.swapaxes(1, 2), self.top)

    def lowered(self, levels: Array, floor: int) -> "Planes":
        """Each entry divided by 2^(WIDTH·level), for an array of levels that are not negative."""
        count = len(self.digits)
        source = np.arange(max(0, self.top - floor // WIDTH + 1))[:, None, None] - levels
        source[(source < 0) | (source > count)] = count
        padded = np.concatenate([self.digits, np.zeros((1, *self.shape))])
        return Planes(np.take_along_axis(padded, source, axis=0), self.top)

    def __neg__(self) -> "Planes":
        return Planes(-self.digits, self.top)

    def __add__(self, other: "Planes") -> "Planes":
        return add(self, other)

    def __sub__(self, other: "Planes") -> "Planes":
        return add(self, -other)

    def times(self, other: "Planes", floor: int) -> "Planes":
        """The matrix product, to within a few times √(inner size) · 2^floor."""
        (rows, inner), columns = self.shape, other.shape[1]
        if inner > _EXACT_TERMS:
            half = inner // 2
            first, second = slice(half), slice(half, None)
            return add(*(self[:, part].times(other[part], floor) for part in (first, second)))
        total = _Accumulator(self, other, (rows, columns), floor, inner)
        left, right = self.digits[: total.levels], other.digits[: total.levels]
        with total.threads():
            if columns <= _THIN_COLUMNS:
                # One pass over the large factor, since memory bounds a thin product.
                block = left @ right.transpose(1, 0, 2).reshape(inner, len(right) * columns)
                for level in range(len(right)):
                    total.add(level, block[:, :, level * columns : (level + 1) * columns])
            else:
                for level, plane in enumerate(right):
                    total.add(level, left[: total.levels - level] @ plane)
        return total.result()

    def gram(self, floor: int) -> "Planes":
        """selfᴴ · self, at half the cost of the product."""
        inner, size = self.shape
        if inner > _EXACT_TERMS:
            return self[: inner // 2].gram(floor) + self[inner // 2 :].gram(floor)
        total = _Accumulator(self, self, (size, size), floor, 2 * inner)
        left = self.adjoint().digits
        with total.threads():
            for level, plane in enumerate(self.digits[: (total.levels + 1) // 2]):
                products = left[level : total.levels - level] @ plane
                products[0] /= 2
                total.add(2 * level, products)
        half = total.result()
        return half + half.adjoint()

    def entrywise(self, other: "Planes", floor: int) -> "Planes":
        """The entrywise product, with broadcasting."""
        total = _Accumulator(self, other, np.broadcast_shapes(self.shape, other.shape), floor, 1)
        long, short = sorted((self.digits, other.digits), key=len, reverse=True)
        for level, plane in enumerate(short[: total.levels]):
            total.add(level, long[: total.levels - level] * plane)
        return total.result()


def add(*terms: Planes) -> Planes:
    """The exact sum."""
    present = [term for term in terms if len(term.digits)] or terms[:1]
    top = max(term.top for term in present) + 1
    bottom = min(term.bottom for term in present)
    kind = np.result_type(*(term.digits for term in terms))
    digits = np.zeros((top - bottom + 1, *terms[0].shape), kind)
    for term in present:
        digits[top - term.top : top - term.bottom + 1] += term.digits
    return _normalised(digits, top)


class _Accumulator:
    """Sums products of planes, level by level, and carries before a sum could round."""

    _HEADROOM = 3

    def __init__(self, a: Planes, b: Planes, shape: tuple[int, ...], floor: int, terms: int):
        self.top = a.top + b.top
        # A product of digits fills two planes, so one level below the floor still counts.
        needed = self.top - floor // WIDTH + 2
        self.levels = max(0, min(needed, len(a.digits) + len(b.digits) - 1))
        self._floor, self._terms, self._pending = floor, terms, 0
        kind = np.result_type(a.digits, b.digits)
        self._digits = np.zeros((self._HEADROOM + self.levels, *shape), kind)

    def threads(self) -> Any:
        large = self._digits.size * self._terms > _THREADED_WORK
        return all_threads() if large else np.errstate()

    def add(self, level: int, products: Array) -> None:
        if self._pending + self._terms > _EXACT_TERMS:
            _carry(self._digits)
            self._pending = 0
        self._pending += self._terms
        target = self._digits[self._HEADROOM + level :][: len(products)]
        target += products[: len(target)]

    def result(self) -> Planes:
        total = _normalised(self._digits, self.top + self._HEADROOM)
        return Planes(total.digits[: max(0, total.top - self._floor // WIDTH + 1)], total.top)


def _carry(digits: Array) -> None:
    """Bring every plane but the first into [−2^19, 2^19], in place."""
    parts = digits.view(float)
    carry = np.empty(parts.shape[1:])
    for level in range(len(parts) - 1, 0, -1):
        np.multiply(parts[level], 1 / _BASE, out=carry)
        np.rint(carry, out=carry)
        parts[level - 1] += carry
        carry *= _BASE
        parts[level] -= carry


def _normalised(digits: Array, top: int) -> Planes:
    _carry(digits)
    first = next((level for level, plane in enumerate(digits) if plane.any()), len(digits))
    return Planes(digits[first:], top - first)


def _from_reals(values: Array, floor: int, shifts: Any) -> Planes:
    bottom, present = floor // WIDTH, values.astype(bool)
    entries = values[present]
    places = np.broadcast_to(shifts - WIDTH * bottom, values.shape)[present]
    sizes = np.fromiter(map(get_exp, entries), np.int64, len(entries)) + places
    pairs = (int(sizes.max(initial=0)) + 2) // (2 * WIDTH) + 1
    found = _split(*fixed_point_bytes(entries, places, pairs * _PAIR_BYTES), len(entries), pairs)
    if present.all():
        return _normalised(found.reshape(2 * pairs, *values.shape), bottom + 2 * pairs - 1)
    digits = np.zeros((2 * pairs, *values.shape))
    digits[:, present] = found
    return _normalised(digits, bottom + 2 * pairs - 1)


def _split(raw: bytes, offset: int, stride: int, count: int, pairs: int) -> Array:
    """The base-2^20 digits of little-endian integers, the first digit of each signed."""
    # Overlapping 8-byte words, one every 5 bytes, each hold two digits.
    words = np.ndarray((pairs, count), "<i8", raw + bytes(8), offset, (_PAIR_BYTES, stride))[
        ::-1
    ].copy()
    digits = np.empty((2 * pairs, count))
    digits[0::2] = (words >> WIDTH) & (2**WIDTH - 1)
    digits[1::2] = words & (2**WIDTH - 1)
    digits[0] -= _BASE * (digits[0] >= _BASE / 2)
    return digits


def _join(digits: Array) -> Array:
    """The integers that have these digits."""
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
