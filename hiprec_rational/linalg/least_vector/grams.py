"""The sums that weighted rational least squares needs, for weights w that keep changing.

With a Cauchy matrix C and values f of modulus at most 1, a fit has the denominator C·d and the
numerators C·n. Calling either class gives the Gram matrices Cᴴ·diag(w·g)·C for g = 1, for g = ‖f‖²
and for g = each entry of f. Its `squares` gives |f·C·d − C·n|² and |C·d|² at each point.
"""

from functools import cached_property

import gmpy2
import numpy as np
from gmpy2 import mpc

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    adjoint,
    elementwise,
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

    def __init__(self, cauchy: Array, nodes: Array, f: Array) -> None:
        self._cauchy, self._f, self._factors = cauchy, f, _factors(f)
        self._squares = cauchy * cauchy
        # A point that is a node adds to the diagonal alone.
        self._apart = (cauchy != 0).all(axis=1)
        self._inverse_gaps = 1 / (nodes[:, None] - nodes)

    def __call__(self, weights: Array) -> list[Array]:
        return [self._gram(weights * factor) for factor in self._factors.T]

    def squares(self, n: Array, d: Array) -> tuple[Array, Array]:
        """The squared residuals, a column for each entry of f, and the squared denominators."""
        return residual_squares(self._cauchy, self._f, n, d)

    def _gram(self, weights: Array) -> Array:
        apart = self._apart
        sums = weights[apart] @ self._cauchy[apart] if apart.any() else zeros(1)
        gram = (sums[:, None] - sums) * self._inverse_gaps
        np.fill_diagonal(gram, weights @ self._squares)
        return gram


class PlaneGrams:
    """For any points, all the matrices come from one exact BLAS product of digit planes.

    Planes are fixed-point numbers. So the rows of C are scaled by the root of `typical_weights`,
    and then its columns to the same size. The first two matrices are Hermitian, so one product
    with g = 1 + i‖f‖² holds both, as its Hermitian and skew-Hermitian parts.
    """

    def __init__(self, cauchy: Array, f: Array, typical_weights: Array) -> None:
        self._floor = -working_bits()
        self._rows = exponents(typical_weights)[:, None] // 2
        self._columns = -_top(exponents(cauchy) + self._rows)
        self._cauchy = Planes.from_array(cauchy, self._floor, self._rows + self._columns)
        paired = 1 + mpc(0, 1) * _squared(f).sum(axis=1)
        self._factors = Planes.from_array(np.column_stack([paired, f]), self._floor)

    def __call__(self, weights: Array) -> list[Array]:
        shifts, count = -2 * self._rows[:, 0], self._factors.shape[1]
        top = int(_top(exponents(weights) + shifts))
        scales = Planes.from_array(weights[None, :], self._floor, shifts - top)
        left = self._adjoint.entrywise(scales, self._floor)
        sizes = top - self._columns[:, None] - np.tile(self._columns, count)
        paired, *mixed = np.hsplit(left.times(self._right, self._floor).to_array(sizes), count)
        mirrored = adjoint(paired)
        return [(paired + mirrored) / 2, (paired - mirrored) * mpc(0, -0.5), *mixed]

    def squares(self, n: Array, d: Array) -> tuple[Array, Array]:
        """As `RealGrams.squares`."""
        both, columns, floor = np.column_stack([d, n]), self._columns[:, None], self._floor
        top = int(_top((exponents(both) - columns).ravel()))
        sums = self._cauchy.times(Planes.from_array(both, floor, -columns - top), floor)
        residuals = sums[:, :1].entrywise(self._factors[:, 1:], floor) - sums[:, 1:]
        sizes = 2 * (top - self._rows)
        below = _squared_planes(sums[:, :1], floor).to_array(sizes)
        return _squared_planes(residuals, 2 * floor).to_array(sizes), below[:, 0]

    @cached_property
    def _adjoint(self) -> Planes:
        transposed = self._cauchy.adjoint()
        return Planes(np.ascontiguousarray(transposed.digits), transposed.top)

    @cached_property
    def _right(self) -> Planes:
        """diag(g)·C for each g, side by side."""
        blocks = self._cauchy[:, None].entrywise(self._factors[:, :, None], self._floor)
        return Planes(blocks.digits.reshape(*blocks.digits.shape[:2], -1), blocks.top)


def residual_squares(cauchy: Array, f: Array, n: Array, d: Array) -> tuple[Array, Array]:
    """|f·C·d − C·n|² and |C·d|², by plain products."""
    below = cauchy @ d
    return _squared(f * below[:, None] - cauchy @ n), _squared(below)


def _factors(f: Array) -> Array:
    return np.column_stack([zeros(len(f)) + 1, _squared(f).sum(axis=1), f])


def _squared(values: Array) -> Array:
    """|values|², without the square root that `abs` takes."""
    return elementwise(lambda z: gmpy2.norm(z) if isinstance(z, mpc) else z * z, values)


def _squared_planes(values: Planes, floor: int) -> Planes:
    squares = values.entrywise(Planes(values.digits.conj(), values.top), floor)
    return Planes(np.ascontiguousarray(squares.digits.real), squares.top)


def _top(sizes: Array) -> Array:
    """For each column, the exponent that scales it below 1/4, where it needs no plane for units."""
    top = sizes.max(axis=0)
    return np.where(top < ZERO_EXPONENT // 2, 0, top + 2)
