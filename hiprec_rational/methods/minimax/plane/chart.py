"""Coordinates in which doubles can describe every rational function near a given one.

The weighted error of r = p/q is w·(f·q − p)/q, a ratio of two linear functions of the coefficients.
Its numerator cancels to the size of the error, which may be 1e-100. A chart makes that numerator
orthonormal on the samples, once and in multiprecision. In its coordinates y, the error at sample i
is `unit`·(a_i·y)/(b_i·y), with no cancellation left in either product.
"""

from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational import memory
from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    exponents,
    from_doubles,
    largest,
    powers_of_two,
    to_doubles,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working_bits
from hiprec_rational.linalg.least_vector.cholesky import inverse_cholesky
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.progress import stage

# For the sums over the samples, and for the condition of the Newton bases.
_GUARD_BITS = 32


@dataclass(frozen=True)
class Points:
    """Samples x, with the values f and the positive weights w of the error there."""

    x: Array
    f: Array
    w: Array


@dataclass(frozen=True)
class Rows:
    """The matrices a and b of a chart, in doubles. Scaling a row of both changes no error."""

    a: Array
    b: Array

    def errors(self, y: Array) -> Array:
        """The complex error at each sample, in the chart's unit."""
        return (self.a @ y) / (self.b @ y)

    def at(self, y: Array) -> "Rows":
        """The same rows, scaled so that b·y = 1."""
        heights = (self.b @ y)[:, None]
        return Rows(self.a / heights, self.b / heights)


@dataclass(frozen=True)
class NewtonBasis:
    """The polynomials 2^(−sizes_k)·(x − nodes_0)⋯(x − nodes_(k−1)), for k up to the degree."""

    nodes: Array
    sizes: Array

    @staticmethod
    def leja(x: Array, weights: Array, degree: int) -> "NewtonBasis":
        """Each node is the sample at which the last polynomial, times the weight, is largest.

        This is Gaussian elimination with partial pivoting, and so keeps the basis well conditioned.
        """
        squares, nodes, sizes = weights * weights, [], []
        for _ in range(degree + 1):
            pivot = int(np.argmax(squares))
            nodes.append(x[pivot])
            sizes.append(gmpy2.get_exp(squares[pivot]) // 2)
            squares = squares * vector(map(gmpy2.norm, x - mpc(x[pivot])))
        return NewtonBasis(vector(nodes[:-1]), np.array(sizes))

    def values(self, x: Array, factors: Array) -> Array:
        """Each polynomial, as a column, with each row multiplied by its factor."""
        columns = [factors]
        for node in self.nodes:
            columns.append(columns[-1] * (x - node))
        return np.column_stack(columns) * powers_of_two(-self.sizes)

    def expanded(self, coefficients: Array) -> Array:
        """A combination of the polynomials, in ascending powers of x."""
        scaled = coefficients * powers_of_two(-self.sizes)
        total = scaled[-1:]
        for node, coefficient in zip(self.nodes[::-1], scaled[-2::-1], strict=True):
            total = np.append(coefficient, total) - node * np.append(total, zeros(1))
        return total

    def growth(self, radius: mpfr) -> int:
        """The exponent of the largest term that powers of x can have, for |x| up to `radius`."""
        return int((np.arange(len(self.sizes)) * gmpy2.get_exp(2 * radius) - self.sizes).max())


@dataclass(frozen=True)
class Chart:
    """y stands for the coefficients `transform`·y of p and then q, in their Newton bases."""

    above: NewtonBasis
    below: NewtonBasis
    transform: Array
    unit: mpfr  # The least RMS error that the linearised problem allows, within a small factor.
    lost_bits: int  # By which powers of x cancel on the samples.

    @staticmethod
    @stage("coordinates")
    def around(points: Points, heights: Array, degrees: tuple[int, int]) -> "Chart":
        """The chart for denominators whose modulus on the samples is near `heights`."""
        (m, n), x = degrees, points.x
        need = 4 * len(x) * (m + n + 2) * memory.number_bytes(working_bits(), True)
        memory.require(need, "Minimax in the plane", "Use a lower type.")
        size = largest(points.w * points.f) or mpfr(1)
        above = NewtonBasis.leja(x, points.w / (size * heights), m)
        below = NewtonBasis.leja(x, 1 / heights, n)
        ridge = epsilon() ** 2
        with extra_bits(_GUARD_BITS):
            residual = _residual(above, below, points, 1 / (size * heights))
        # The Gram matrix squares the condition number.
        with extra_bits(working_bits() + _GUARD_BITS):
            transform = inverse_cholesky(matmul(adjoint(residual), residual), ridge)
        unit = size / largest(transform[m + 1 :])
        radius, least = largest(x), int(exponents(heights).min())
        lost = max(
            above.growth(radius) - gmpy2.get_exp(size / largest(points.w)), below.growth(radius)
        )
        return Chart(above, below, transform, unit, max(lost - least, 0) + _GUARD_BITS)

    @property
    def degrees(self) -> tuple[int, int]:
        """The type of the chart's functions."""
        return len(self.above.nodes), len(self.below.nodes)

    def rows(self, points: Points) -> tuple[Rows, Array]:
        """The rows of any samples, and the scale of each: b·y is q(x) times that."""
        with extra_bits(_GUARD_BITS):
            denominators = self.below.values(points.x, zeros(len(points.x)) + 1)
            b = matmul(denominators, self.transform[len(self.above.sizes) :])
            scales = powers_of_two(-exponents(b).max(axis=1))
            residual = _residual(self.above, self.below, points, scales / self.unit)
            parts = matmul(residual, self.transform), b * scales[:, None]
        return Rows(*(to_doubles(part).astype(complex) for part in parts)), scales

    def polynomials(self, y: Array) -> tuple[Array, Array]:
        """The ascending coefficients of p and q."""
        with extra_bits(self.lost_bits):
            p, q = np.split(self.transform @ from_doubles(y), [len(self.above.sizes)])
            return self.above.expanded(p), self.below.expanded(q)


def _residual(above: NewtonBasis, below: NewtonBasis, points: Points, scales: Array) -> Array:
    """The matrix that takes the coefficients of p and q to scales·w·(f·q − p)."""
    factors = scales * points.w
    return np.hstack([above.values(points.x, -factors), below.values(points.x, factors * points.f)])
