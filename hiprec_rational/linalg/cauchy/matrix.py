"""Cauchy-like matrices, held by their generators, and elimination on those in O(n) a step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import mul

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    exponents,
    imag_part,
    is_complex,
    largest,
    norm,
    powers_of_two,
    real_part,
    to_doubles,
)
from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import epsilon
from hiprec_rational.errors import InputError
from hiprec_rational.linalg.singular.rook import argmax_modulus

# The search bounds this many neighbouring rows at once, and looks closer at this many entries.
_SEARCH_ROWS, _SEARCH_ENTRIES = 128, 500_000
_DOUBLE_SLACK = 1e-14  # A bound on the relative error of a few operations in doubles.
_PIECE = 1024
_fused = np.frompyfunc(gmpy2.fma, 3, 1)
# The rook first walks on every so many rows and columns, if that leaves at least the second number.
_THINNING, _LEAST_THINNED = 12, 16
_SLOPE = 0.6180339887  # No usual set of nodes lies across a line of this slope.
_DOUBLE_RANGE = 400  # Products of two numbers within 2 to this power of 1 stay in range.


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

    @property
    def is_complex(self) -> bool:
        """Whether any entry has the complex type."""
        parts = self.row_nodes, self.column_nodes, self.left, self.right, self.met_values
        return any(map(is_complex, parts))

    def entries(self, rows: Array, columns: Array) -> Array:
        """The entries at these pairs of positions, where the nodes differ."""
        products = (self.left[rows] * self.right[columns]).sum(axis=1)
        return products / (self.row_nodes[rows] - self.column_nodes[columns])

    def row(self, i: int, factor: Scalar = 1) -> Array:
        """Row i times a factor."""
        row = _quotients(self.right, self.left[i] * -factor, self.column_nodes, self.row_nodes[i])
        met = self.met_rows == i
        row[self.met_columns[met]] = self.met_values[met] * factor
        return row

    def column(self, j: int) -> Array:
        """Column j."""
        column = _quotients(self.left, self.right[j], self.row_nodes, self.column_nodes[j])
        met = self.met_columns == j
        column[self.met_rows[met]] = self.met_values[met]
        return column

    def dense(self) -> Array:
        """Every entry, at the working precision."""
        return np.array([self.row(i) for i in range(self.shape[0])], dtype=object)

    def in_doubles(self) -> Array:
        """Every entry, computed in NumPy's doubles."""
        arrays = self.row_nodes, self.column_nodes, self.left, self.right, self.met_values
        mu, lam, left, right, met_values = map(to_doubles, arrays)
        with np.errstate(all="ignore"):
            # BLAS may fuse products and sums, and so round in a way of its own.
            matrix = sum(np.outer(g, h) for g, h in zip(left.T, right.T, strict=True))
            matrix = np.asarray(matrix / (mu[:, None] - lam))
        matrix = matrix.astype(np.result_type(matrix, met_values), copy=False)
        matrix[self.met_rows, self.met_columns] = met_values
        if not np.isfinite(matrix).all() or (not matrix.any() and (self.column(0) != 0).any()):
            raise InputError("The numbers are beyond the range of float64. Use the fast back end.")
        return matrix

    def cancelled_bits(self, negligible: mpfr) -> int:
        """The extra precision that keeps the rounding errors of elimination below `negligible`.

        Elimination mixes the generators of distant nodes. Their products then cancel between close
        nodes, so an entry can be wrong by eps times the largest product over the least gap.
        """
        nodes = np.concatenate([self.row_nodes, self.column_nodes])
        if is_complex(nodes):  # Their shadows on a slanted line are no further apart than they.
            nodes = real_part(nodes) + _SLOPE * imag_part(nodes)
        nodes = np.sort(nodes, kind="stable")
        gaps = np.diff(nodes)
        product = max(map(mul, map(largest, self.left.T), map(largest, self.right.T)))
        if not (product and gaps.any()):
            return 0
        allowed = max(negligible / epsilon(), product / (nodes[-1] - nodes[0]))
        return max(0, gmpy2.get_exp(product / gaps[gaps != 0].min() / allowed))

    def schur_complement(self, i: int, j: int, column: Array, row: Array) -> "CauchyLike":
        """What is left by eliminating the pivot (i, j): Cauchy-like again, on the other nodes.

        `row` is row i divided by the pivot.
        """
        kept = (self.met_rows != i) & (self.met_columns != j)
        rows, columns = self.met_rows[kept], self.met_columns[kept]
        return CauchyLike(
            _without(self.row_nodes, i),
            _without(self.column_nodes, j),
            _eliminated(self.left, i, column, self.left[i] / -column[i]),
            _eliminated(self.right, j, row, -self.right[j]),
            rows - (rows > i),
            columns - (columns > j),
            self.met_values[kept] - column[rows] * row[columns],
        )


def _quotients(generators: Array, partner: Array, nodes: Array, node: Scalar) -> Array:
    """generators·partner/(nodes − node), in pieces whose temporary numbers stay in the cache."""
    found = np.empty(len(nodes), object)
    for start in range(0, len(nodes), _PIECE):
        piece = slice(start, start + _PIECE)
        numerators = generators[piece] @ partner
        found[piece] = np.divide(numerators, nodes[piece] - node, out=numerators)
    return found


def _eliminated(generators: Array, k: int, vector: Array, multiples: Array) -> Array:
    """generators + vector·multiplesᵀ, without row k."""
    generators, vector = _without(generators, k), _without(vector, k)[:, None]
    if is_complex(multiples) or is_complex(vector[:1]):  # MPC's fused operation is slow.
        return np.add(generators, vector * multiples, out=generators)
    with np.errstate(all="ignore"):
        return _fused(vector, multiples, generators, out=generators)


def _without(values: Array, k: int) -> Array:
    return np.concatenate([values[:k], values[k + 1 :]])


class CauchyRemainder:
    """The remainder of `rook.rook_factors`, for a Cauchy-like matrix."""

    def __init__(self, matrix: CauchyLike) -> None:
        self._matrix = matrix
        self._rows, self._columns = map(np.arange, matrix.shape)

    def promising_column(self, j: int) -> int:
        """Where a rook from column j arrives on a thinned matrix. Few full rows then follow."""
        whole = self._matrix
        if len(whole.met_rows) or min(whole.shape) < _THINNING * _LEAST_THINNED:
            return j
        stride = max(_THINNING, min(whole.shape) // _PIECE)
        rows = columns = slice(j % stride, None, stride)
        nodes = whole.row_nodes[rows], whole.column_nodes[columns]
        thin = replace(
            whole,
            row_nodes=nodes[0],
            column_nodes=nodes[1],
            left=whole.left[rows],
            right=whole.right[columns],
        )
        return j % stride + stride * argmax_modulus(
            thin.row(argmax_modulus(thin.column(j // stride)))
        )

    def row(self, i: int, factor: Scalar) -> Array:
        return self._matrix.row(i, factor)

    def column(self, j: int) -> Array:
        return self._matrix.column(j)

    def eliminate(self, i: int, j: int, column: Array, row: Array) -> None:
        self._matrix = self._matrix.schur_complement(i, j, column, row)
        self._rows, self._columns = _without(self._rows, i), _without(self._columns, j)

    def columns_above(self, threshold: mpfr) -> Iterator[int]:
        found = sorted(_large_entries(self._matrix, threshold), reverse=True)
        for row, column in [(self._rows[i], self._columns[j]) for _, i, j in found]:
            i, j = _position(self._rows, row), _position(self._columns, column)
            # Steps since the search may have removed the entry, or made it small.
            if i.size and j.size and not abs(self._entry(i, j)) <= threshold:
                yield int(j[0])

    def _entry(self, i: Array, j: Array) -> mpfr:
        met = (self._matrix.met_rows == i) & (self._matrix.met_columns == j)
        return (self._matrix.met_values[met] if met.any() else self._matrix.entries(i, j))[0]


def _position(ascending: Array, value: int) -> Array:
    """Where the value stands, as an array that is empty if it is absent."""
    return np.arange(*np.searchsorted(ascending, [value, value + 1]))


def _large_entries(matrix: CauchyLike, threshold: mpfr) -> Iterator[tuple[mpfr, int, int]]:
    """Size and position of entries above the threshold: one for each row that has any."""
    for i, j, value in zip(matrix.met_rows, matrix.met_columns, matrix.met_values, strict=True):
        if abs(value) > threshold:
            yield abs(value), i, j
    for i, suspects in _suspects(_decorrelated(matrix), threshold):
        columns = suspects[matrix.column_nodes[suspects] != matrix.row_nodes[i]]
        for tried in (columns[:1], columns[1:]):  # The likeliest one usually settles it.
            values = matrix.entries(np.full(len(tried), i), tried)
            if tried.size and abs(values[best := argmax_modulus(values)]) > threshold:
                yield abs(values[best]), i, tried[best]
                break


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
    """For each row, the columns where doubles cannot rule out a large entry, likeliest first.

    Entries fall with the distance between their nodes. So one bound for a group of neighbouring
    rows clears all but the columns near them, and the search is far from quadratic.
    """
    (left, left_size), (right, right_size) = _scaled(matrix.left), _scaled(matrix.right)
    nodes, node_size = _scaled(np.concatenate([matrix.row_nodes, matrix.column_nodes]))
    mu, lam = nodes[: len(left)], nodes[len(left) :]
    limit = float(min(threshold * gmpy2.exp2(node_size - left_size - right_size), 2**_DOUBLE_RANGE))
    tiny = 2.0**-_DOUBLE_RANGE
    left_slack = _DOUBLE_SLACK * np.abs(left).sum(axis=1) + tiny
    right_sizes = np.abs(right).sum(axis=1) + tiny
    for group in np.array_split(np.argsort(mu), len(mu) // _SEARCH_ROWS + 1):
        q, r = np.linalg.qr(left[group])
        at_most = np.linalg.norm(q, axis=1).max() * np.abs(right @ r.T).sum(axis=1)
        centre = (mu[group[0]] + mu[group[-1]]) / 2
        apart = _least_distance(centre, lam) - np.abs(mu[group] - centre).max() * (
            1 + _DOUBLE_SLACK
        )
        near = np.flatnonzero(at_most + left_slack[group].sum() * right_sizes > limit * apart)
        for rows in np.array_split(group, len(group) * len(near) // _SEARCH_ENTRIES + 1):
            at_most = (
                np.abs(left[rows] @ right[near].T) + left_slack[rows, None] * right_sizes[near]
            )
            allowed = limit * _least_distance(mu[rows, None], lam[near])
            unsure = at_most > allowed
            for i in np.flatnonzero(unsure.any(axis=1)):
                columns = np.flatnonzero(unsure[i])
                order = np.argsort(allowed[i, columns] / at_most[i, columns], kind="stable")
                yield int(rows[i]), near[columns[order]]


def _least_distance(mu: Array, lam: Array) -> Array:
    """A lower bound on |μ − λ|, for nodes that were rounded to doubles."""
    return np.abs(mu - lam) * (1 - _DOUBLE_SLACK) - _DOUBLE_SLACK * np.abs(mu)


def _scaled(values: Array) -> tuple[Array, int]:
    size = int(exponents(values).max()) if (values != 0).any() else 0
    return to_doubles(values * powers_of_two(np.array([-size]))), size
