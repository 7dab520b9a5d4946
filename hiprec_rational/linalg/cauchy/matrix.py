"""Cauchy-like matrices, held by their generators, and elimination on those in O(n) a step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    exponents,
    norm,
    powers_of_two,
    to_doubles,
)
from hiprec_rational.linalg.singular.rook import argmax_modulus

_SEARCH_BLOCK = 500_000
_DOUBLE_SLACK = 1e-14
_DOUBLE_RANGE = 400


@dataclass(frozen=True)
class CauchyLike:
    """The matrix with entries (left_i · right_j) / (row_nodes_i − column_nodes_j).

    Where two nodes coincide the generators do not determine the entry, so those entries are
    listed apart, in the `met` arrays.
    """

    row_nodes: Array
    column_nodes: Array
    left: Array  # (rows, displacement rank)
    right: Array  # (columns, displacement rank)
    met_rows: Array
    met_columns: Array
    met_values: Array

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.row_nodes), len(self.column_nodes)

    def entries(self, rows: Array, columns: Array) -> Array:
        """The entries at these pairs of positions, where the nodes differ."""
        products = (self.left[rows] * self.right[columns]).sum(axis=1)
        return products / (self.row_nodes[rows] - self.column_nodes[columns])

    def row(self, i: int) -> Array:
        row = self.right @ self.left[i] / (self.row_nodes[i] - self.column_nodes)
        met = self.met_rows == i
        row[self.met_columns[met]] = self.met_values[met]
        return row

    def column(self, j: int) -> Array:
        column = self.left @ self.right[j] / (self.row_nodes - self.column_nodes[j])
        met = self.met_columns == j
        column[self.met_rows[met]] = self.met_values[met]
        return column

    def dense(self) -> Array:
        return np.array([self.row(i) for i in range(self.shape[0])], dtype=object)

    def schur_complement(self, i: int, j: int, column: Array, row: Array) -> "CauchyLike":
        """What is left by eliminating the pivot (i, j): Cauchy-like again, on the other nodes."""
        scale = 1 / column[i]
        kept = (self.met_rows != i) & (self.met_columns != j)
        rows, columns = self.met_rows[kept], self.met_columns[kept]
        return CauchyLike(
            np.delete(self.row_nodes, i),
            np.delete(self.column_nodes, j),
            np.delete(self.left - np.outer(column, self.left[i] * scale), i, axis=0),
            np.delete(self.right - np.outer(row, self.right[j] * scale), j, axis=0),
            rows - (rows > i),
            columns - (columns > j),
            self.met_values[kept] - column[rows] * row[columns] * scale,
        )


class CauchyRemainder:
    """The remainder of `rook.rook_factors`, for a Cauchy-like matrix."""

    def __init__(self, matrix: CauchyLike) -> None:
        self._matrix = matrix
        self._rows, self._columns = map(np.arange, matrix.shape)

    def row(self, i: int) -> Array:
        return self._matrix.row(i)

    def column(self, j: int) -> Array:
        return self._matrix.column(j)

    def eliminate(self, i: int, j: int, column: Array, row: Array) -> None:
        self._matrix = self._matrix.schur_complement(i, j, column, row)
        self._rows, self._columns = np.delete(self._rows, i), np.delete(self._columns, j)

    def columns_above(self, threshold: mpfr) -> Iterator[int]:
        found = sorted(_large_entries(self._matrix, threshold), reverse=True)
        for row, column in [(self._rows[i], self._columns[j]) for _, i, j in found]:
            i, j = np.flatnonzero(self._rows == row), np.flatnonzero(self._columns == column)
            # Steps since the search may have removed the entry, or made it small.
            if i.size and j.size and not abs(self._entry(i, j)) <= threshold:
                yield int(j[0])

    def _entry(self, i: Array, j: Array) -> mpfr:
        met = (self._matrix.met_rows == i) & (self._matrix.met_columns == j)
        return (self._matrix.met_values[met] if met.any() else self._matrix.entries(i, j))[0]


def _large_entries(matrix: CauchyLike, threshold: mpfr) -> Iterator[tuple[mpfr, int, int]]:
    """Size and position of entries above the threshold: one for each row that has any."""
    for i, j, value in zip(matrix.met_rows, matrix.met_columns, matrix.met_values, strict=True):
        if abs(value) > threshold:
            yield abs(value), i, j
    for i, suspects in _suspects(_decorrelated(matrix), threshold):
        columns = suspects[matrix.column_nodes[suspects] != matrix.row_nodes[i]]
        if columns.size:
            values = matrix.entries(np.full(len(columns), i), columns)
            best = argmax_modulus(values)
            if abs(values[best]) > threshold:
                yield abs(values[best]), i, columns[best]


def _decorrelated(matrix: CauchyLike) -> CauchyLike:
    """The same matrix from orthonormal left generators, whose products cancel least."""
    left, right = matrix.left.copy(), matrix.right.copy()
    for k in range(left.shape[1]):
        size = norm(left[:, k])
        right[:, k] *= size
        if size:
            left[:, k] /= size
            overlaps = conjugate(left[:, k]) @ left[:, k + 1 :]
            left[:, k + 1 :] -= np.outer(left[:, k], overlaps)
            right[:, k] += right[:, k + 1 :] @ overlaps
    return replace(matrix, left=left, right=right)


def _suspects(matrix: CauchyLike, threshold: mpfr) -> Iterator[tuple[int, Array]]:
    """For each row, the columns where doubles cannot rule out a large entry."""
    (left, left_size), (right, right_size) = _scaled(matrix.left), _scaled(matrix.right)
    nodes, node_size = _scaled(np.concatenate([matrix.row_nodes, matrix.column_nodes]))
    mu, lam = nodes[: len(left), None], nodes[len(left) :]
    limit = float(min(threshold * gmpy2.exp2(node_size - left_size - right_size), 2**_DOUBLE_RANGE))
    tiny = 2.0**-_DOUBLE_RANGE
    left_slack = _DOUBLE_SLACK * np.abs(left).sum(axis=1, keepdims=True) + tiny
    right_sizes = np.abs(right).sum(axis=1) + tiny
    block = _SEARCH_BLOCK // len(lam) + 1
    for start in range(0, len(mu), block):
        rows = slice(start, start + block)
        at_most = np.abs(left[rows] @ right.T) + left_slack[rows] * right_sizes
        apart = np.abs(mu[rows] - lam) * (1 - _DOUBLE_SLACK) - _DOUBLE_SLACK * np.abs(mu[rows])
        unsure = at_most > limit * apart
        for i in np.flatnonzero(unsure.any(axis=1)):
            yield start + int(i), np.flatnonzero(unsure[i])


def _scaled(values: Array) -> tuple[Array, int]:
    size = int(exponents(values).max()) if (values != 0).any() else 0
    return to_doubles(values * powers_of_two(np.array([-size]))), size
