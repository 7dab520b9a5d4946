"""Polynomials held by their values on a grid, in bases that stay well conditioned there."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, exponents
from hiprec_rational.arithmetic.binary import NotFinite
from hiprec_rational.arithmetic.precision import epsilon
from hiprec_rational.linalg.least_vector.cholesky import inverse_cholesky
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown

# A weight such as exp(−x) on a half-line has no bound on its range, and the precision must.
_MOST_UNEVEN_BITS = 1000


def orthonormal_polynomials(t: Array, factor: Array, degree: int) -> Array:
    """Orthonormal columns that span the values of factor·p at t, for p of at most this degree."""
    columns = _lagrange_basis(t, spaced(degree + 1, len(t))) * factor[:, None]
    columns = columns * elementwise(gmpy2.rec_sqrt, (columns * columns).sum(axis=0))
    return matmul(columns, orthonormalising(columns))


def unevenness_bits(weight: Array) -> int:
    """The bits that these positive weights span. `orthonormal_polynomials` may lose them twice."""
    return min(int(np.ptp(exponents(weight))), _MOST_UNEVEN_BITS)


def spaced(count: int, total: int) -> Array:
    """`count` indices below `total`, evenly spread."""
    return (2 * np.arange(count) + 1) * total // (2 * count)


def _lagrange_basis(t: Array, support: Array) -> Array:
    """Multiples of the Lagrange polynomials of t[support], at t."""
    gaps = t[:, None] - t[support]
    basis = np.prod(gaps, axis=1)[:, None] / gaps
    basis[support] = mpfr(0)
    for column, row in enumerate(support):
        basis[row, column] = np.prod(np.delete(gaps[row], column)) * mpfr(1)
    return basis


def orthonormalising(columns: Array) -> Array:
    """The triangular T that makes columns·T orthonormal, as far as the precision allows."""
    try:
        gram = matmul(columns.T, columns)
    except NotFinite as error:  # Points that coincide, or a denominator that vanishes at one.
        raise Breakdown from error
    return inverse_cholesky(gram, len(columns) * epsilon() * np.max(gram.diagonal()))
