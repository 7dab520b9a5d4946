"""Linear systems, by Gaussian elimination with equilibration and row pivoting."""

from dataclasses import dataclass

import numpy as np

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    exponents,
    is_complex,
    powers_of_two,
)
from hiprec_rational.arithmetic.precision import epsilon, working_bits
from hiprec_rational.errors import InputError
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.memory import number_bytes, require

_BLOCK_SIZE = 48  # A smaller triangular system gains nothing from `matmul`.
_PIVOT_ROUNDINGS = 4  # A sum within this many roundings of its terms may be exactly zero.


class SingularError(InputError):
    """A matrix is singular, as far as the working precision can tell."""

    def __init__(self, message: str = "The matrix is singular to the working precision.") -> None:
        super().__init__(message)


@dataclass(frozen=True)
class LU:
    """(diag(row_scales) · A · diag(column_scales))[order] = L · U, both held in `factors`."""

    factors: Array
    order: Array
    row_scales: Array
    column_scales: Array

    def solve(self, b: Array) -> Array:
        """The x with A·x = b, for a vector or a matrix b."""
        x = (b.T * self.row_scales).T[self.order]
        _substitute(self.factors, x, unit_diagonal=True)
        _substitute(self.factors[::-1, ::-1], x[::-1], unit_diagonal=False)
        return (x.T * self.column_scales).T


def solve(a: Array, b: Array) -> Array:
    """The x with a·x = b, for a vector or a matrix b."""
    if len(b) != len(a):
        raise InputError(f"The matrix has {len(a)} rows, but the right-hand side has {len(b)}.")
    return factorize(a).solve(b)


def factorize(a: Array) -> LU:
    """Factor a square matrix in Crout's order, which does all its work in inner products."""
    if a.ndim != 2 or a.shape[0] != a.shape[1]:
        raise InputError(f"The matrix must be square, not {' × '.join(map(str, a.shape))}.")
    size = 2 * a.size * number_bytes(working_bits(), is_complex(a[:1]))
    require(size, f"Elimination on a {len(a)}×{len(a)} matrix")
    row_scales, column_scales = equilibrate(exponents(a))
    lu = a * row_scales[:, None] * column_scales
    order = np.arange(len(a))
    for k in range(len(a)):
        lu[k:, k] -= np.dot(lu[k:, :k], lu[:k, k])
        pivot = _pivot_row(lu, k)
        lu[[k, pivot]], order[[k, pivot]] = lu[[pivot, k]], order[[pivot, k]]
        lu[k + 1 :, k] /= lu[k, k]
        lu[k, k + 1 :] -= np.dot(lu[k, :k], lu[:k, k + 1 :])
    return LU(lu, order, row_scales, column_scales)


def equilibrate(sizes: Array) -> tuple[Array, Array]:
    """Powers of two that bring the largest entry of each row, then each column, near 1.

    `sizes` holds the binary exponents of the entries.
    """
    rows = _largest_exponents(sizes)
    columns = _largest_exponents((sizes - rows[:, None]).T)
    return powers_of_two(-rows), powers_of_two(-columns)


def _largest_exponents(sizes: Array) -> Array:
    largest = sizes.max(axis=1, initial=ZERO_EXPONENT)
    return np.where(largest < ZERO_EXPONENT // 2, 0, largest)


def _pivot_row(lu: Array, k: int) -> int:
    """The row of the largest candidate that is more than the rounding error of its own sum.

    A small entry that arose without cancellation is a good pivot, however small it is.
    """
    candidates, above = np.abs(lu[k:, k]), np.abs(lu[:k, k])
    while candidates.any():
        best = int(np.argmax(candidates))
        terms = np.dot(np.abs(lu[k + best, :k]), above)
        if candidates[best] > _PIVOT_ROUNDINGS * epsilon() * terms:
            return k + best
        candidates[best] = 0
    raise SingularError


def _substitute(lower: Array, x: Array, unit_diagonal: bool) -> None:
    """Solve with the lower triangle, in place. A large system goes by halves, on `matmul`."""
    if x.ndim == 2 and min(x.shape) > _BLOCK_SIZE:
        half = len(x) // 2
        _substitute(lower[:half, :half], x[:half], unit_diagonal)
        x[half:] -= matmul(lower[half:, :half], x[:half])
        _substitute(lower[half:, half:], x[half:], unit_diagonal)
        return
    for k in range(len(x)):
        x[k] -= np.dot(lower[k, :k], x[:k])
        if not unit_diagonal:
            x[k] /= lower[k, k]
