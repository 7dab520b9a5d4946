"""Gaussian elimination with rook pivoting, which reveals the rank: A ≈ X·diag(d)·Yᴴ.

A rook pivot is about the largest entry of both its row and its column. X and Y then have entries
below 1/2 and are well conditioned in practice, so d holds all the grading of A.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, imag_part, real_part
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.linalg.products.digits import WIDTH, carry, split
from hiprec_rational.linalg.products.panels import Panels
from hiprec_rational.memory import require
from hiprec_rational.progress import report

# Elimination runs with this many bits beyond those of its data, and keeps as many of each column
# beyond the size of the entries that it neglects.
GUARD_BITS = 32
_GOLDEN_FRACTION = (5**0.5 - 1) / 2
_MISSES_BEFORE_SEARCH = 8
# The rook moves on only to an entry this much larger, which spares rows that would gain little.
# It must be below 2, for the factors to fit their digits.
_GROWTH = 1.9
# Moduli within this range can be compared in doubles.
_LEAST_DOUBLE, _LARGEST_DOUBLE = 1e-290, 1e290
# The double-precision start of the SVD holds about this many matrices of the size of the rank.
_SQUARE_MATRICES = 6


@dataclass(frozen=True)
class Factors:
    """X·diag(2^exponents)·Yᴴ, with descending exponents."""

    x: Panels
    exponents: Array
    y: Panels


class Remainder(Protocol):
    """A Schur complement. Positions count the rows and columns that remain."""

    def promising_column(self, j: int) -> int:
        """A column to start from in place of j, if a better one can be guessed cheaply."""

    def row(self, i: int, factor: mpfr | mpc) -> Array:
        """Row i times a factor."""

    def column(self, j: int) -> Array:
        """Column j."""

    def eliminate(self, i: int, j: int, column: Array, row: Array) -> None:
        """Subtract column·row, and drop row i and column j. `row` is divided by the pivot."""

    def columns_above(self, threshold: mpfr) -> Iterator[int]:
        """Search every entry. Yield columns that hold a large one, while elimination goes on."""


class DenseRemainder:
    """The remainder of a matrix that is held entry by entry."""

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix

    def promising_column(self, j: int) -> int:
        return j

    def row(self, i: int, factor: mpfr | mpc) -> Array:
        return self._matrix[i] * factor

    def column(self, j: int) -> Array:
        return self._matrix[:, j]

    def eliminate(self, i: int, j: int, column: Array, row: Array) -> None:
        rest = np.delete(np.delete(self._matrix, i, axis=0), j, axis=1)
        self._matrix = rest - np.outer(np.delete(column, i), np.delete(row, j))

    def columns_above(self, threshold: mpfr) -> Iterator[int]:
        for j, column in enumerate(self._matrix.T):
            if abs(column[argmax_modulus(column)]) > threshold:
                yield j
                return


def argmax_modulus(values: Array) -> int:
    """The position of an entry whose modulus is the largest, to double precision."""
    with np.errstate(all="ignore"):
        try:
            sizes = np.abs(values.astype(float))
        except TypeError:
            sizes = np.abs(values.astype(complex))
    best = int(np.argmax(sizes))
    return best if _LEAST_DOUBLE < sizes[best] < _LARGEST_DOUBLE else int(np.argmax(np.abs(values)))


def rook_factors(remainder: Remainder, shape: tuple[int, int], threshold: mpfr) -> Factors:
    """Eliminate until no entry of the remainder exceeds `threshold`."""
    elimination = _Elimination(remainder, shape, threshold)
    misses = attempt = 0
    # Starts are spread over the columns, so that all parts of the matrix shrink together.
    while elimination.can_go_on and misses < _MISSES_BEFORE_SEARCH:
        attempt += 1
        start = int(attempt * _GOLDEN_FRACTION % 1 * (shape[1] - elimination.rank))
        misses = 0 if elimination.step_from(remainder.promising_column(start)) else misses + 1
    # Rook pivoting inspects only some rows and columns, so it can stop while a large block
    # remains. Each search that finds one removes a row, so this loop ends.
    found = True
    while found and elimination.can_go_on:
        found = False
        for start in remainder.columns_above(threshold):
            found |= elimination.step_from(start)
    return elimination.factors()


def factor_bytes(shape: tuple[int, int], rank: int, bits: int, is_complex: bool) -> float:
    """About the memory of factors of this rank, with their Gram matrices and the SVD's start.

    Columns keep from all the `bits` down to none, so half of them on average, and the guard bits.
    """
    digits = 4 * ((bits / 2 + GUARD_BITS) / WIDTH + 1) * rank * (sum(shape) + rank)
    doubles = 8 * rank * (max(shape) + _SQUARE_MATRICES * rank)
    return (digits + doubles) * (1 + is_complex)


class _Elimination:
    def __init__(self, remainder: Remainder, shape: tuple[int, int], threshold: mpfr) -> None:
        self._remainder, self._shape, self._threshold = remainder, shape, threshold
        self._held_bytes = 0
        self._remaining = list(range(shape[0])), list(range(shape[1]))
        self._pivots: list[tuple[int, int]] = []
        self._exponents: list[int] = []
        self._x: list[Array] = []
        self._y: list[Array] = []

    @property
    def rank(self) -> int:
        return len(self._pivots)

    @property
    def can_go_on(self) -> bool:
        return self.rank < min(self._shape)

    def step_from(self, start: int) -> bool:
        """Eliminate the pivot that a rook reaches from a column, unless it is negligible."""
        found = self._rook_move(start)
        if found is None:
            return False
        i, j, column, row = found
        size = abs(column[i])
        if not size > self._threshold:
            return False
        self._keep(column, row, gmpy2.get_exp(size))
        self._pivots.append((self._remaining[0].pop(i), self._remaining[1].pop(j)))
        self._remainder.eliminate(i, j, column, row)
        size = factor_bytes(self._shape, self.rank, working_bits(), np.iscomplexobj(self._x[-1]))
        work = "Factorising a {}×{} matrix of rank {} or more".format(*self._shape, self.rank)
        require(size - self._held_bytes, work)
        report(f"rank {self.rank}")
        return True

    def _rook_move(self, j: int) -> tuple[int, int, Array, Array] | None:
        """A pivot's position, its column, and its row divided by it.

        Each move must grow the entry, so the walk ends. If a move does not, the row and the column
        disagree on their common entry: it is a rounding error, and there is no pivot.
        """
        column, reached = self._remainder.column(j), mpfr(0)
        i = argmax_modulus(column)
        while abs(column[i]) > reached:
            reached, row = abs(column[i]), self._remainder.row(i, 1 / column[i])
            better = argmax_modulus(row)
            if not abs(row[better]) > _GROWTH:
                return i, j, column, row
            j, column = better, self._remainder.column(better)
            better = argmax_modulus(column)
            if abs(column[i]) > max(reached, abs(column[better]) / _GROWTH):
                return i, j, column, row * (1 / row[j])
            i = better
        return None

    def _keep(self, column: Array, row: Array, exponent: int) -> None:
        """Hold column/2^(exponent + 2) and conj(row)/4 as digits, down to what can matter."""
        bits = working_bits()
        if self._threshold:
            bits = min(bits, exponent - gmpy2.get_exp(self._threshold) + GUARD_BITS)
        count, both = -(-bits // WIDTH), np.concatenate([column, row])
        shifts = WIDTH * count - 2 - np.repeat([exponent, 0], [len(column), len(row)])
        if mpc in set(map(type, both)):
            digits = split(real_part(both), shifts, count) + 1j * split(
                imag_part(both), shifts, count
            )
        else:
            digits = split(both, shifts, count)
        carry(digits)
        kind = np.complex64 if np.iscomplexobj(digits) else np.float32
        self._x.append(digits[:, : len(column)].astype(kind))
        self._y.append(digits[:, len(column) :].conj().astype(kind))
        self._exponents.append(exponent + 4)
        self._held_bytes += self._x[-1].nbytes + self._y[-1].nbytes

    def factors(self) -> Factors:
        exponents, pivots = np.array(self._exponents, int), np.array(self._pivots, int)
        steps, (rows, columns) = np.argsort(-exponents, kind="stable"), pivots.reshape(-1, 2).T
        x = Panels.from_columns(self._x, rows, steps, self._shape[0])
        y = Panels.from_columns(self._y, columns, steps, self._shape[1])
        return Factors(x, exponents[steps], y)
