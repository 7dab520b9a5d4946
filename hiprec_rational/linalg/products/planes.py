"""Fixed-point matrices as planes of 20-bit digits, which BLAS multiplies exactly.

The digits sit in doubles, and no sum of their products reaches 2^53, so nothing rounds (Ozaki,
Ogita, Oishi and Rump's splitting). Operations take a `floor`: the binary exponent below which the
result is not needed. Leading zero planes are dropped, so a small correction is cheap to multiply.
A product of many planes goes through `residues` instead, where that is cheaper.
"""

import math
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from types import EllipsisType
from typing import TypeAlias

import numpy as np
from gmpy2 import get_exp, mpc

from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    imag_part,
    is_complex,
    powers_of_two,
    real_part,
)
from hiprec_rational.linalg.products import residues
from hiprec_rational.linalg.products.digits import BASE, WIDTH, carry, join, split, wide
from hiprec_rational.linalg.products.threads import all_threads
from hiprec_rational.memory import require

Index: TypeAlias = int | slice | Array | EllipsisType | None
Shifts: TypeAlias = int | Array  # Powers of two, which broadcast against a matrix.

# Digits are at most 2^19 in size, so this many products of them, real or complex, sum exactly.
_EXACT_TERMS = 2 ** (53 - 2 * WIDTH)
# With so few columns, reading the other factor takes longer than multiplying it.
_THIN_COLUMNS = 4
# Costs, in multiplications by BLAS: of adding a product to its sum, of calling `residues` at all,
# and of the least product that repays waking other threads.
_ADDITION_COST, _RESIDUE_CALL_COST, _THREADED_COST = 16, 10**7, 10**7
# A product that would hold more doubles than this at once goes by halves, down to a least size.
_BLOCK_ENTRIES, _LEAST_BLOCK = 2**24, 64
# Cutting a side into pieces of this length costs no time, so that is done for fewer doubles.
_LONG_SIDE, _LONG_BLOCK_ENTRIES = 700, 2**21


@dataclass(frozen=True)
class Planes:
    """The matrix Σ_k digits[k] · 2^(WIDTH·(top − k)), real or complex."""

    digits: Array
    top: int

    @staticmethod
    def from_array(values: Array, floor: int, shifts: Shifts = 0) -> "Planes":
        """values · 2^shifts, to within 2^floor."""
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
            rest -= plane
            rest *= BASE
        return Planes(digits, top)

    @staticmethod
    def zeros(*shape: int) -> "Planes":
        """The zero matrix, which has no planes."""
        return Planes(np.zeros((0, *shape)), 0)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.digits.shape[1:]

    @property
    def bottom(self) -> int:
        """The level of the last plane, as `top` is that of the first."""
        return self.top - len(self.digits) + 1

    def to_array(self, shifts: Shifts = 0, factors: Array | int = 1) -> Array:
        """The entries times 2^shifts, and times `factors`, at the working precision."""
        scale = powers_of_two(np.atleast_1d(shifts + WIDTH * self.bottom))
        scale = scale * factors if isinstance(factors, np.ndarray) else scale
        if not np.iscomplexobj(self.digits):
            return join(self.digits) * scale
        real, imag = join(self.digits.real), join(self.digits.imag)
        if is_complex(scale):
            return elementwise(mpc, real, imag) * scale
        return elementwise(mpc, real * scale, imag * scale)

    def to_doubles(self) -> tuple[Array, int]:
        """Doubles and an exponent, which give the matrix to 1e-16 of its largest entry."""
        total = np.zeros(self.shape, np.result_type(self.digits, float))
        for plane in self.digits[4::-1]:
            total *= 1 / BASE
            total += plane
        return total, WIDTH * self.top

    def compact(self) -> "Planes":
        """The same matrix in half the memory, since a single-precision number holds a digit."""
        kind = np.complex64 if np.iscomplexobj(self.digits) else np.float32
        return Planes(self.digits.astype(kind), self.top)

    def above(self, floor: int) -> "Planes":
        """The matrix to within 2^floor, without leading planes of zeros."""
        kept = self.digits[: max(0, self.top - floor // WIDTH + 1)]
        first = next((level for level, plane in enumerate(kept) if plane.any()), len(kept))
        return Planes(kept[first:], self.top - first)

    def __getitem__(self, index: Index | tuple[Index, ...]) -> "Planes":
        index = index if isinstance(index, tuple) else (index,)
        return Planes(self.digits[(slice(None), *index)], self.top)

    def adjoint(self) -> "Planes":
        """The conjugate transpose."""
        digits = self.digits.conj() if np.iscomplexobj(self.digits) else self.digits
        return Planes(digits.swapaxes(1, 2), self.top)

    def scaled(self, shifts: Array, floor: int) -> "Planes":
        """Each entry times 2^shift, to within 2^floor, for shifts that are not positive."""
        levels, bits = np.divmod(shifts, WIDTH)
        size = math.prod(self.shape)
        # A zero at each end stands for every plane that an entry lacks.
        source = np.zeros(self.digits.size + 2, np.result_type(self.digits, float))
        np.multiply(self.digits, np.exp2(bits), out=source[1:-1].reshape(self.digits.shape))
        places = 1 + np.arange(size) + levels.ravel() * size
        digits = np.zeros((max(0, self.top - floor // WIDTH + 1) + 2, size), source.dtype)
        for plane in digits[1:]:
            source.take(places, mode="clip", out=plane)
            places += size
        return normalised(digits.reshape(-1, *self.shape), self.top + 1).above(floor)

    def __neg__(self) -> "Planes":
        return Planes(-self.digits, self.top)

    def __add__(self, other: "Planes") -> "Planes":
        return add(self, other)

    def __sub__(self, other: "Planes") -> "Planes":
        return add(self, -other)

    def times(self, other: "Planes", floor: int) -> "Planes":
        """The matrix product, to within a few times √(inner size) · 2^floor."""
        (rows, inner), columns = self.shape, other.shape[1]
        plan = _Plan(self, other, floor, is_gram=False)
        if inner > _EXACT_TERMS or (plan.pieces > 1 and inner > max(rows, columns)):
            pieces = _pieces(inner, plan.pieces)
            return add(*(self[:, piece].times(other[piece], floor) for piece in pieces))
        if plan.pieces > 1 and rows >= columns:
            pieces = _pieces(rows, plan.pieces)
            return assembled(
                (rows, columns), [((p,), self[p].times(other, floor).compact()) for p in pieces]
            )
        if plan.pieces > 1:
            return other.adjoint().times(self.adjoint(), floor).adjoint()
        left, right = self.digits[: plan.levels], other.digits[: plan.levels]
        plan.require_memory()
        if plan.by_residues:
            return plan.result(residues.product(left, right, plan.dropped, plan.terms))
        with plan.threads():
            total = _Accumulator(self, other, (rows, columns), floor, inner)
            left, right = wide(left), wide(right)
            if columns <= _THIN_COLUMNS:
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
        plan = _Plan(Planes(self.digits.swapaxes(1, 2), self.top), self, floor, is_gram=True)
        if inner > _EXACT_TERMS or (plan.pieces > 1 and inner > size):
            return add(*(self[piece].gram(floor) for piece in _pieces(inner, plan.pieces)))
        digits = self.digits[: plan.levels]
        plan.require_memory()
        if plan.by_residues:
            return plan.result(residues.gram(digits, plan.dropped, plan.terms))
        with plan.threads():
            total, digits = _Accumulator(self, self, (size, size), floor, 2 * inner), wide(digits)
            left = Planes(digits, self.top).adjoint().digits
            for level, plane in enumerate(digits[: (total.levels + 1) // 2]):
                products = left[level : total.levels - level] @ plane
                products[0] /= 2
                total.add(2 * level, products)
        half = total.result()
        return half + half.adjoint()

    def squared_norms(self, floor: int) -> "Planes":
        """The diagonal of `gram`."""
        inner, size = self.shape
        if inner > _EXACT_TERMS:
            return add(*(self[piece].squared_norms(floor) for piece in _pieces(inner, 2)))
        by_column = np.ascontiguousarray(wide(self.digits).transpose(2, 0, 1)).view(float)
        products = by_column @ by_column.swapaxes(1, 2)
        total = _Accumulator(self, self, (size,), floor, inner)
        for level in range(len(self.digits)):
            total.add(level, products[:, level].T)
        found = total.result()
        return Planes(found.digits.real, found.top)

    def entrywise(self, other: "Planes", floor: int) -> "Planes":
        """The entrywise product, with broadcasting."""
        total = _Accumulator(self, other, np.broadcast_shapes(self.shape, other.shape), floor, 1)
        factors = (wide(factor.digits[: total.levels]) for factor in (self, other))
        short, long = sorted(factors, key=len)
        # One pass for each level of the result, over all the pairs of planes that meet there.
        for level in range(total.levels):
            first, stop = max(0, level - len(long) + 1), min(level + 1, len(short))
            partners = long[level - stop + 1 : level - first + 1][::-1]
            total.set(level, np.einsum("k...,k...->...", short[first:stop], partners))
        return total.result()


def add(*terms: Planes) -> Planes:
    """The exact sum."""
    return assembled(terms[0].shape, [((), term) for term in terms])


def assembled(shape: tuple[int, ...], blocks: Iterable[tuple[tuple[Index, ...], Planes]]) -> Planes:
    """The exact sum of blocks, each at its own index in a matrix of this shape."""
    blocks = list(blocks)
    present = [(index, block) for index, block in blocks if len(block.digits)]
    top = max((block.top for _, block in present), default=0) + 1
    bottom = min((block.bottom for _, block in present), default=top)
    kind = np.result_type(float, *(block.digits for _, block in blocks))
    digits = _blank(top - bottom + 1, shape, kind)
    for index, block in present:
        digits[(slice(top - block.top, top - block.bottom + 1), *index)] += block.digits
    return normalised(digits, top)


def normalised(digits: Array, top: int) -> Planes:
    """The planes of digits that await their carry, which the first plane must have room for."""
    carry(digits)
    return Planes(digits, top).above(WIDTH * (top - len(digits)))


def _blank(count: int, shape: tuple[int, ...], kind: np.dtype) -> Array:
    """Planes of zeros. Filling them takes a temporary array of about their size."""
    size = 2 * count * math.prod(shape) * kind.itemsize
    require(size, f"Arithmetic on a matrix of {math.prod(shape):,} entries")
    return np.zeros((count, *shape), kind)


def _pieces(length: int, count: int) -> list[slice]:
    """At least two slices, and at least `count`, of about equal lengths."""
    step = min(-(-length // max(count, 2)), _EXACT_TERMS)
    return [slice(start, start + step) for start in range(0, length, step)]


def _levels(a: Planes, b: Planes, floor: int) -> int:
    """How many levels of a product count. Digits multiply to two, so one below the floor does."""
    if not (len(a.digits) and len(b.digits)):
        return 0
    return max(0, min(a.top + b.top - floor // WIDTH + 2, len(a.digits) + len(b.digits) - 1))


class _Plan:
    """The cheaper way to a product: plane by plane, or by residues."""

    def __init__(self, a: Planes, b: Planes, floor: int, is_gram: bool) -> None:
        (rows, inner), columns = a.shape, b.shape[1]
        self.levels, self._floor, self._top = _levels(a, b, floor), floor, a.top + b.top
        left, right = min(len(a.digits), self.levels), min(len(b.digits), self.levels)
        parts = np.result_type(a.digits, b.digits, float).itemsize // 8
        self.terms = max(1, inner * parts)
        primes = residues.prime_count(left + right, self.terms)
        sizes = 0 if is_gram else rows * inner, inner * columns, rows * columns
        one_product = rows * inner * columns * parts / (2 if is_gram else 1)
        pairs = sum(min(left, self.levels - level) for level in range(right))
        self._cost = pairs * (one_product + _ADDITION_COST * sizes[2])
        conversions = residues.cost(primes, (left, right, self.levels), sizes)
        self.by_residues = (
            primes * one_product + conversions + _RESIDUE_CALL_COST < self._cost
            and primes <= residues.MAX_PRIMES
            and self.levels > 0
        )
        self.dropped = max(0, left + right - self.levels - residues.SPARE_DIGITS)
        self._entries = parts * sum(sizes) * (primes if self.by_residues else max(left, right))
        longest = max(rows, inner, columns)
        # Into how many pieces the longest side is cut.
        self.pieces = max(
            min(self._entries // _LONG_BLOCK_ENTRIES + 1, longest // _LONG_SIDE),
            2 if self._entries > _BLOCK_ENTRIES and longest > _LEAST_BLOCK else 1,
        )

    def require_memory(self) -> None:
        require(12 * self._entries, "A product of matrices")

    def threads(self) -> AbstractContextManager[object]:
        return all_threads() if self._cost > _THREADED_COST else nullcontext()

    def result(self, digits: Array) -> Planes:
        """The product from the digits of `residues`, which begin four planes above its top."""
        return normalised(digits, self._top + 4).above(self._floor)


class _Accumulator:
    """Sums products of planes, level by level, and carries before a sum could round."""

    _HEADROOM = 3

    def __init__(self, a: Planes, b: Planes, shape: tuple[int, ...], floor: int, terms: int):
        self._top, self.levels = a.top + b.top, _levels(a, b, floor)
        self._floor, self._terms, self._pending = floor, terms, 0
        kind = np.result_type(a.digits, b.digits, float)
        self._digits = _blank(self._HEADROOM + self.levels, shape, kind)

    def add(self, level: int, products: Array) -> None:
        if self._pending + self._terms > _EXACT_TERMS:
            carry(self._digits)
            self._pending = 0
        self._pending += self._terms
        target = self._digits[self._HEADROOM + level :][: len(products)]
        target += products[: len(target)]

    def set(self, level: int, plane: Array) -> None:
        self._digits[self._HEADROOM + level] = plane

    def result(self) -> Planes:
        return normalised(self._digits, self._top + self._HEADROOM).above(self._floor)


def _from_reals(values: Array, floor: int, shifts: Shifts) -> Planes:
    bottom, present = floor // WIDTH, values.astype(bool)
    entries = values[present]
    places = np.broadcast_to(shifts - WIDTH * bottom, values.shape)[present]
    sizes = np.fromiter(map(get_exp, entries), np.int64, len(entries)) + places
    count = (int(sizes.max(initial=0)) + 2) // WIDTH + 1
    require(24 * count * values.size, f"Arithmetic on a matrix of {values.size:,} entries")
    found = split(entries, places, count)
    if present.all():
        return normalised(found.reshape(count, *values.shape), bottom + count - 1)
    digits = np.zeros((count, *values.shape))
    digits[:, present] = found
    return normalised(digits, bottom + count - 1)
