"""The least singular vector of a matrix A that gains columns and loses rows, in O(m²) a change.

The vector is the dominant eigenvector of M = (AᴴA)⁻¹. Each change adds a term uuᴴ to M: by the
Sherman–Morrison formula for a row, and by bordering for a column. Twice the working precision
makes up for the squared condition number κ² of AᴴA, and log₂κ² more bits for holding its inverse.
A ridge far below the rounding errors of A keeps M finite when A has a null space.
"""

from dataclasses import dataclass
from typing import TypeAlias

import gmpy2
import numpy as np
from flint import acb, acb_mat, arb_mat
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    conjugate,
    from_doubles,
    is_complex,
    largest,
    norm,
    to_doubles,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import from_ball, to_ball
from hiprec_rational.arithmetic.precision import epsilon, working, working_bits
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.least_vector.dominant import dominant_eigenvector
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.singular.svd import SVD

# The ridge lies this many bits below the rounding of a column, so that it changes no digit.
_RIDGE_BITS = 16
# These bits cover the square of the ridge's margin, and the rounding errors of many updates.
_GUARD_BITS = 80
# The least vector is refined until its error is this far below the effect of rounding A.
_REFINEMENT_MARGIN = 256
# Terms wait until they can join the matrix in one product of this inner size.
_BATCH = 16

BallMatrix: TypeAlias = arb_mat | acb_mat


class InverseGram:
    """(AᴴA)⁻¹ for a changing A. What it is given must be right to `bits` bits."""

    def __init__(self, typical_norm: mpfr) -> None:
        """A column of zeros gets its ridge from `typical_norm`."""
        self._target_bits, self._epsilon = working_bits(), epsilon()
        self.bits = 2 * working_bits() + _GUARD_BITS
        self._least_norm = typical_norm * epsilon()
        self._norms = zeros(0)
        self._inverse = _SumOfSquares()
        self._condition = mpfr(1)  # κ², for columns scaled to unit length.
        # M/scale² in doubles, which follow a sum of positive terms stably.
        self._sketch, self._scale = np.zeros((0, 0)), mpfr(0)

    def append_column(self, products: Array) -> None:
        """`products` is Aᴴa for the new column a, which counts as the last column of A."""
        with working(self._held_bits()):
            border, square = products[:-1], products[-1].real
            self._norms = np.append(self._norms, gmpy2.sqrt(square) or self._least_norm)
            along = self._inverse.times(border)
            distance = max(square - mpfr(np.dot(conjugate(border), along).real), 0)
            ridge = (self._norms[-1] * self._epsilon / 2**_RIDGE_BITS) ** 2
            self._sketch = np.pad(self._sketch, (0, 1))
            self._add(np.append(-along, mpfr(1)), distance + ridge)

    def remove_row(self, row: Array) -> None:
        """A loses this row."""
        with working(self._held_bits()):
            along = self._inverse.times(conjugate(row))
            self._add(along, 1 - np.dot(row, along).real)

    def least_vector(self) -> tuple[Array, mpfr]:
        """The least right singular vector, and the factor by which σ_min exceeds A's rounding."""
        values, vectors = np.linalg.eigh(self._sketch)
        with working(self._target_bits + self._condition_bits() // 2 + _GUARD_BITS):
            rounding = self._epsilon * np.dot(from_doubles(np.abs(vectors[:, -1])), self._norms)
            # Rounding A would move the vector by far more, so more digits would mean nothing.
            tolerance = rounding * self._scale * values[-1] ** 0.5 / _REFINEMENT_MARGIN
            least, value = dominant_eigenvector(self._inverse.times, values, vectors, tolerance)
            return least, 1 / (gmpy2.sqrt(value) * self._epsilon * (np.abs(least) @ self._norms))

    def constrained_vector(self, c: Array) -> tuple[Array, mpfr]:
        """As `least_vector`, but in the direction that minimises ‖Av‖/|cᴴv|, which is Mc."""
        with working(self._held_bits()):
            v = self._inverse.times(c)
            residual = gmpy2.sqrt(abs(np.dot(conjugate(c), v)))
            return v / norm(v), residual / (self._epsilon * (np.abs(v) @ self._norms))

    def _condition_bits(self) -> int:
        return gmpy2.get_exp(self._condition)

    def _held_bits(self) -> int:
        return self.bits + self._condition_bits()

    def _add(self, direction: Array, pivot: mpfr) -> None:
        """M gains direction·directionᴴ/pivot."""
        self._condition += norm(direction * self._norms) ** 2 / pivot
        with working(self._held_bits()):
            term = direction / gmpy2.sqrt(pivot)
            self._inverse.add(term)
        with working(_GUARD_BITS):
            term = +term
            if scale := max(self._scale, norm(term)):
                doubles, shrink = to_doubles(term / scale), float((self._scale / scale) ** 2)
                self._sketch = shrink * self._sketch + np.outer(doubles, doubles.conj())
                self._scale = scale


class _SumOfSquares:
    """Σ uuᴴ for vectors of growing length, in FLINT, whose products cost least at this size."""

    def __init__(self) -> None:
        self._matrix: BallMatrix = arb_mat(0, 0)
        self._waiting: list[tuple[BallMatrix, BallMatrix]] = []

    def add(self, u: Array) -> None:
        size = self._matrix.nrows()
        if len(self._waiting) == _BATCH or len(u) > size:
            self._absorb()
        if len(u) > size:
            padding = [0] * _BATCH
            rows = [row + padding for row in self._matrix.tolist()]
            self._matrix = type(self._matrix)(rows + [[0] * size + padding] * _BATCH)
        column = self._column(u)
        self._waiting.append((column, _adjoint(column)))

    def times(self, v: Array) -> Array:
        column = self._column(v)
        total = self._matrix * column
        for u, transposed in self._waiting:
            total += u * (transposed * column)
        return vector(map(from_ball, total.entries()[: len(v)]))

    def _absorb(self) -> None:
        if self._waiting:
            rows = [u.entries() for u, _ in self._waiting]
            has_complex = any(isinstance(row[0], acb) for row in rows)
            block = (acb_mat if has_complex else arb_mat)(rows).transpose()
            self._matrix, self._waiting = (block * _adjoint(block) + self._matrix).mid(), []

    def _column(self, v: Array) -> BallMatrix:
        size = self._matrix.nrows()
        entries = [*map(to_ball, v), *[0] * (size - len(v))]
        return (acb_mat if is_complex(v) else arb_mat)(size, 1, entries)


def _adjoint(matrix: BallMatrix) -> BallMatrix:
    return (matrix.conjugate() if isinstance(matrix, acb_mat) else matrix).transpose()


@dataclass(frozen=True)
class WholeMatrix:
    """The vectors that `InverseGram` gives, for a matrix that is given whole, on any back end."""

    a: Array
    backend: Backend

    def least_vector(self) -> tuple[Array, mpfr]:
        """As `InverseGram.least_vector`."""
        if not self.backend.structured:
            full = self._square_svd(self.a)
            return full.v[:, -1], full.s[-1] / (epsilon() * (full.s[0] or 1))
        inverse = InverseGram(norm(self.a) or mpfr(1))
        with working(inverse.bits):
            gram = matmul(adjoint(self.a), self.a)
        for j in range(len(gram)):
            inverse.append_column(gram[: j + 1, j])
        return inverse.least_vector()

    def constrained_vector(self, c: Array) -> tuple[Array, mpfr]:
        """As `InverseGram.constrained_vector`, by an SVD. No entry of `c` is zero."""
        full = self._square_svd(self.a / conjugate(c))
        values = np.maximum(full.s / (full.s[0] or 1), epsilon() ** 2)
        v = full.v @ (conjugate(full.v).sum(axis=0) / values**2) / conjugate(c)
        return v / norm(v), values[-1] / epsilon()

    def _square_svd(self, a: Array) -> SVD:
        """The SVD of a multiple of `a` that doubles can hold, with all right singular vectors."""
        rows, columns = a.shape
        padding = zeros(max(columns - rows, 0), columns)
        return self.backend.svd(np.vstack([a / (largest(a) or 1), padding]))


LeastVectors: TypeAlias = InverseGram | WholeMatrix
