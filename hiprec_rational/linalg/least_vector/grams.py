"""The Gram matrices Cᴴ·diag(w·g)·C of a Cauchy matrix C, for weights w that keep changing.

Each g is a fixed column of `factors`. Lawson's iteration needs a few such matrices at every step.
"""

from functools import cached_property

import numpy as np

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    exponents,
    zeros,
)
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.linalg.products.planes import Planes


class RealGrams:
    """For real points, partial fractions give each matrix in O(Nm) operations.

    1/((x − y)(x − z)) is the divided difference of 1/(x − ·) at y and z. It cancels where nodes
    are close, which the caller's precision must allow for.
    """

    def __init__(self, cauchy: Array, nodes: Array, factors: Array) -> None:
        self._cauchy, self._factors = cauchy, factors
        self._squares = cauchy * cauchy
        # A point that is a node adds to the diagonal alone.
        self._apart = (cauchy != 0).all(axis=1)
        self._inverse_gaps = 1 / (nodes[:, None] - nodes)

    def __call__(self, weights: Array) -> list[Array]:
        return [self._gram(weights * factor) for factor in self._factors.T]

    def times(self, coefficients: Array) -> Array:
        """C·coefficients."""
        return self._cauchy @ coefficients

    def _gram(self, weights: Array) -> Array:
        apart = self._apart
        sums = weights[apart] @ self._cauchy[apart] if apart.any() else zeros(1)
        gram = (sums[:, None] - sums) * self._inverse_gaps
        np.fill_diagonal(gram, weights @ self._squares)
        return gram


class PlaneGrams:
    """For any points, all the matrices come from one exact BLAS product of digit planes.

    Planes are fixed-point numbers. So the rows of C are scaled by the root of `typical_weights`,
    and then its columns to the same size. All factors should be about 1 at most.
    """

    def __init__(self, cauchy: Array, factors: Array, typical_weights: Array) -> None:
        self._cauchy, self._factors = cauchy, factors
        self._floor = -working_bits()
        self._rows = exponents(typical_weights)[:, None] // 2
        self._columns = -_top(exponents(cauchy) + self._rows, axis=0)

    def __call__(self, weights: Array) -> list[Array]:
        shifts = -2 * self._rows[:, 0]
        top = int(_top(exponents(weights) + shifts, axis=0))
        scales = Planes.from_array(weights[None, :], self._floor, shifts - top)
        left = self._adjoint.entrywise(scales, self._floor)
        both = top - self._columns[:, None] - np.tile(self._columns, self._factors.shape[1])
        grams = left.times(self._right, self._floor).to_array(both)
        return np.hsplit(grams, self._factors.shape[1])

    def times(self, coefficients: Array) -> Array:
        """C·coefficients."""
        top = _top(exponents(coefficients) - self._columns[:, None], axis=0)
        right = Planes.from_array(coefficients, self._floor, -self._columns[:, None] - top)
        return self._planes.times(right, self._floor).to_array(top - self._rows)

    @cached_property
    def _planes(self) -> Planes:
        return Planes.from_array(self._cauchy, self._floor, self._rows + self._columns)

    @cached_property
    def _adjoint(self) -> Planes:
        transposed = self._planes.adjoint()
        return Planes(np.ascontiguousarray(transposed.digits), transposed.top)

    @cached_property
    def _right(self) -> Planes:
        """diag(g)·C for each g, side by side."""
        factors = Planes.from_array(self._factors[:, :, None], self._floor)
        blocks = self._planes[:, None].entrywise(factors, self._floor)
        return Planes(blocks.digits.reshape(*blocks.digits.shape[:2], -1), blocks.top)


def _top(sizes: Array, axis: int) -> Array:
    """Exponents that scale entries below 1/4, where they need no plane for units."""
    top = sizes.max(axis=axis)
    return np.where(top < ZERO_EXPONENT // 2, 0, top + 2)
