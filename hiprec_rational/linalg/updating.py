"""The least singular vector of a matrix A that gains columns and loses rows, in O(m²) a change.

The Gram matrix AᴴA is held as UᴴDU, with U unit upper triangular, at twice the working precision:
that makes up for its squared condition number. A ridge far below the rounding errors of A keeps it
positive definite when A has a null space.
"""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    conjugate,
    from_doubles,
    norm,
    to_doubles,
    zeros,
)
from hiprec_rational.arithmetic.precision import epsilon, working, working_bits
from hiprec_rational.linalg.backends import Backend
from hiprec_rational.linalg.dominant import dominant_eigenvector
from hiprec_rational.linalg.product import matmul

_RIDGE_BITS = 16
_GUARD_BITS = 96


class GramFactor:
    """A factorisation of AᴴA. What it is given must be right to `bits` bits."""

    def __init__(self, typical_norm: mpfr) -> None:
        """A column of zeros gets its ridge from `typical_norm`."""
        self.bits = 2 * working_bits() + _GUARD_BITS
        self._epsilon = epsilon()
        self._least_norm = typical_norm * epsilon()
        self._upper, self._pivots, self._norms = zeros(0, 0), zeros(0), zeros(0)
        # Each change adds a term uuᴴ to the inverse of AᴴA, so doubles follow it stably.
        self._sketch, self._sketch_scale = np.zeros((0, 0)), mpfr(0)

    def append_column(self, products: Array) -> None:
        """`products` is Aᴴa for the new column a, which counts as the last column of A."""
        size = len(self._pivots)
        with working(self.bits):
            length = gmpy2.sqrt(products[-1].real) or self._least_norm
            self._norms = np.append(self._norms, length)
            reduced = self._forward(products[:-1])
            column = reduced / self._pivots
            pivot = (products[-1] - np.dot(conjugate(reduced), column)).real
            self._pivots = np.append(self._pivots, max(pivot, 0) + self._ridge(size))
            direction = np.append(-self._backward(column), mpfr(1))
            self._upper = np.pad(self._upper, (0, 1))
            self._upper[:size, size] = column
            self._sketch = np.pad(self._sketch, (0, 1))
            self._add_to_sketch(direction / gmpy2.sqrt(self._pivots[-1]))

    def remove_row(self, row: Array) -> None:
        """Method C1 of Gill, Golub, Murray and Saunders (Math. Comp. 28, 1974)."""
        with working(self.bits):
            heads, tails, rest = zeros(len(row)), [], row
            for j in range(len(row)):
                heads[j] = rest[0]
                rest = rest[1:] - self._upper[j, j + 1 :] * heads[j]
                tails.append(rest)
            direction = self._backward(conjugate(heads) / self._pivots)
            weight = mpfr(1)
            for j, (head, old) in enumerate(zip(heads, self._pivots, strict=True)):
                new = max(old - weight * abs(head) ** 2, self._ridge(j))
                self._upper[j, j + 1 :] -= tails[j] * (weight * head.conjugate() / new)
                self._pivots[j], weight = new, weight * old / new
            self._add_to_sketch(direction * gmpy2.sqrt(weight))

    def least_vector(self) -> tuple[Array, mpfr]:
        """The least right singular vector, and the factor by which σ_min exceeds A's rounding."""
        with working(self.bits):
            values, vectors = np.linalg.eigh(self._sketch)
            rounding = self._epsilon * np.dot(from_doubles(np.abs(vectors[:, -1])), self._norms)
            # Rounding A would move the vector by this much, so more digits would mean nothing.
            tolerance = rounding * self._sketch_scale * values[-1] ** 0.5 / 2**_RIDGE_BITS
            vector, value = dominant_eigenvector(self._solve, values, vectors, tolerance)
            return vector, 1 / (gmpy2.sqrt(value) * self._epsilon * (np.abs(vector) @ self._norms))

    def _ridge(self, column: int) -> mpfr:
        return (self._norms[column] * self._epsilon / 2**_RIDGE_BITS) ** 2

    def _solve(self, b: Array) -> Array:
        return self._backward(self._forward(b) / self._pivots)

    def _forward(self, b: Array) -> Array:
        """The x with Uᴴx = b."""
        x = conjugate(b).copy()
        for j in range(1, len(x)):
            x[j] -= np.dot(self._upper[:j, j], x[:j])
        return conjugate(x)

    def _backward(self, b: Array) -> Array:
        """The x with Ux = b."""
        x = b.copy()
        for j in reversed(range(len(x) - 1)):
            x[j] -= np.dot(self._upper[j, j + 1 :], x[j + 1 :])
        return x

    def _add_to_sketch(self, u: Array) -> None:
        scale = max(self._sketch_scale, norm(u))
        if scale:
            term = to_doubles(u / scale)
            shrink = float((self._sketch_scale / scale) ** 2)
            self._sketch = shrink * self._sketch + np.outer(term, term.conj())
            self._sketch_scale = scale


def least_singular_vector(a: Array, backend: Backend) -> tuple[Array, mpfr]:
    """As `GramFactor.least_vector`, for a matrix that is given whole, on any back end."""
    rows, columns = a.shape
    if not backend.structured:
        full = backend.svd(np.vstack([a, zeros(max(columns - rows, 0), columns)]))
        return full.v[:, -1], full.s[-1] / (epsilon() * (full.s[0] or 1))
    factor = GramFactor(norm(a) or mpfr(1))
    with working(factor.bits):
        gram = matmul(adjoint(a), a)
    for j in range(columns):
        factor.append_column(gram[: j + 1, j])
    return factor.least_vector()
