"""Eigenvalues with their vectors, and the one way in which all back ends order and scale them."""

from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    exponents,
    largest,
    powers_of_two,
    to_doubles,
)
from hiprec_rational.arithmetic.convert import Scalar

# Entries this close to the largest count as tied with it, so that rounding cannot pick among them.
_TIE = 1e-6


@dataclass(frozen=True)
class Eigensystem:
    """Eigenvalues λ, and as columns the x with A·x = λ·B·x and the y with yᵀ·A = λ·yᵀ·B."""

    values: Array
    left: Array | None = None
    right: Array | None = None

    def in_order(self) -> "Eigensystem":
        """By real and then imaginary part, with the infinite eigenvalues last."""
        order = sorted(range(len(self.values)), key=lambda k: _parts(self.values[k]))
        left, right = (None if side is None else side[:, order] for side in (self.left, self.right))
        return Eigensystem(self.values[order], left, right)


def _parts(value: Scalar) -> tuple[Scalar, Scalar]:
    return value.real, value.imag


def generic_shift(a: Array, b: Array) -> mpfr:
    """A number of the size of a typical eigenvalue of a − λb, which is unlikely to be one."""
    return gmpy2.const_euler() * (largest(a) or 1) / (largest(b) or 1)


def _scaled_doubles(columns: Array) -> Array:
    """The columns as doubles, each divided by a power of two near its largest entry."""
    return to_doubles(columns * powers_of_two(-exponents(columns).max(axis=0)))


def leading_rows(doubles: Array) -> Array:
    """For each column, the first row in which it has its largest modulus."""
    sizes = np.abs(doubles)
    return (sizes >= (1 - _TIE) * sizes.max(axis=0)).argmax(axis=0)


def normalised(columns: Array, rows: Array | None = None) -> Array:
    """Each column with length 1, and positive in its given row: by default its leading one."""
    rows = leading_rows(_scaled_doubles(columns)) if rows is None else rows
    places = rows, np.arange(columns.shape[1])
    squares = (columns * conjugate(columns)).sum(axis=0)
    heads, lengths = columns[places], np.array([gmpy2.sqrt(total.real) for total in squares])
    result = columns * (np.abs(heads) / heads / lengths)
    result[places] = np.abs(heads) / lengths
    return result
