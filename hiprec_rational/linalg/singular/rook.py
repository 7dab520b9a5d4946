"""Gaussian elimination with rook pivoting, which reveals the rank: A ≈ X·diag(d)·Yᴴ.

X and Y have entries of size at most 1 and are well conditioned in practice, so d holds all the
grading of A.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, conjugate, elementwise, vector, zeros
from hiprec_rational.progress import report

_GOLDEN_FRACTION = (5**0.5 - 1) / 2
_MISSES_BEFORE_SEARCH = 8


@dataclass(frozen=True)
class Factors:
    x: Array
    d: Array  # Positive and descending.
    y: Array


class Remainder(Protocol):
    """A Schur complement. Positions count the rows and columns that remain."""

    def row(self, i: int) -> Array: ...

    def column(self, j: int) -> Array: ...

    def eliminate(self, i: int, j: int, column: Array, row: Array) -> None:
        """Subtract column·row/pivot, and drop row i and column j."""

    def columns_above(self, threshold: mpfr) -> Iterator[int]:
        """Search every entry. Yield columns that hold a large one, while elimination goes on."""


class DenseRemainder:
    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix

    def row(self, i: int) -> Array:
        return self._matrix[i]

    def column(self, j: int) -> Array:
        return self._matrix[:, j]

    def eliminate(self, i: int, j: int, column: Array, row: Array) -> None:
        rest = np.delete(np.delete(self._matrix, i, axis=0), j, axis=1)
        self._matrix = rest - np.outer(np.delete(column, i) / column[i], np.delete(row, j))

    def columns_above(self, threshold: mpfr) -> Iterator[int]:
        for j, column in enumerate(self._matrix.T):
            if abs(column[argmax_modulus(column)]) > threshold:
                yield j
                return


def argmax_modulus(values: Array) -> int:
    try:
        return int(np.argmax(np.abs(values) if type(values[0]) is mpfr else _norms(values)))
    except TypeError:  # gmpy2.norm takes complex numbers only.
        return int(np.argmax(np.abs(values)))


def _norms(values: Array) -> Array:
    return elementwise(gmpy2.norm, values)


def rook_factors(remainder: Remainder, shape: tuple[int, int], threshold: mpfr) -> Factors:
    """Eliminate until no entry of the remainder exceeds `threshold`."""
    elimination = _Elimination(remainder, shape, threshold)
    misses = attempt = 0
    # Starts are spread over the columns, so that all parts of the matrix shrink together.
    while elimination.can_go_on and misses < _MISSES_BEFORE_SEARCH:
        attempt += 1
        start = int(attempt * _GOLDEN_FRACTION % 1 * len(elimination.columns))
        misses = 0 if elimination.step_from(start) else misses + 1
    # A rook can miss a block. Each search that finds one removes a row, so this ends.
    found = True
    while found and elimination.can_go_on:
        found = False
        for start in remainder.columns_above(threshold):
            found |= elimination.step_from(start)
    return elimination.factors()


class _Elimination:
    def __init__(self, remainder: Remainder, shape: tuple[int, int], threshold: mpfr) -> None:
        self._remainder, self._shape, self._threshold = remainder, shape, threshold
        self.rows, self.columns = np.arange(shape[0]), np.arange(shape[1])
        self._steps: list[tuple[mpfr, Array, Array]] = []

    @property
    def can_go_on(self) -> bool:
        return len(self._steps) < min(self._shape)

    def step_from(self, start: int) -> bool:
        """Eliminate the pivot that a rook reaches from a column, unless it is negligible."""
        i, j, column, row = self._rook_move(start)
        size = abs(column[i])
        if not size > self._threshold:
            return False
        left, right = zeros(self._shape[0]), zeros(self._shape[1])
        left[self.rows] = column * (1 / size)
        right[self.columns] = conjugate(row * (1 / column[i]))
        self._steps.append((size, left, right))
        self._remainder.eliminate(i, j, column, row)
        self.rows, self.columns = np.delete(self.rows, i), np.delete(self.columns, j)
        report(f"rank {len(self._steps)}")
        return True

    def _rook_move(self, j: int) -> tuple[int, int, Array, Array]:
        """An entry that is about the largest of its row and column. Each move grows the entry."""
        column = self._remainder.column(j)
        i = argmax_modulus(column)
        while True:
            row = self._remainder.row(i)
            better = argmax_modulus(row)
            if better == j or not abs(row[better]) > 1.25 * abs(column[i]):
                return i, j, column, row
            j = better
            column = self._remainder.column(j)
            better = argmax_modulus(column)
            if better == i or not abs(column[better]) > 1.25 * abs(row[j]):
                return i, j, column, row
            i = better

    def factors(self) -> Factors:
        if not self._steps:
            return Factors(zeros(self._shape[0], 0), zeros(0), zeros(self._shape[1], 0))
        sizes, lefts, rights = zip(*sorted(self._steps, key=lambda step: -step[0]), strict=True)
        return Factors(np.column_stack(lefts), vector(sizes), np.column_stack(rights))
