"""Projection of the Loewner pencil on leading singular vectors X and Y:

    E = −Xᴴ·L·Y,    A = −Xᴴ·Ls·Y,    B = Xᴴ·V,    C = W·Y.

The fast back end never forms L or Ls. It reads Xᴴ·L and Xᴴ·Ls off the SVD instead.
"""

from typing import NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    adjoint,
    conjugate,
    exponents,
    identity,
    is_complex,
    real_part,
    vector,
)
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.singular.svd import SVD
from hiprec_rational.linalg.systems.elimination import SingularError
from hiprec_rational.methods.loewner.sides import Interpolation
from hiprec_rational.methods.loewner.svd import LoewnerSVD
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.realization import Realization, from_realization
from hiprec_rational.rational.function import Rational

# Products carry these extra bits, so that an entry which a symmetry cancels can be told from a
# small one.
_GUARD_BITS = 24
# A singular vector whose overlap with its own conjugate exceeds this belongs to a simple value.
_SIMPLE_OVERLAP = 0.9


class _Reduced(NamedTuple):
    e: Array
    a: Array
    b: Array
    c: Array


def project(svd: LoewnerSVD, order: int) -> Realization:
    """The realization of this order. It is real if the samples are a real system's."""
    rows = svd.triplets(order + 1).take(slice(order))
    y = conjugate(svd.triplets(order, of_transpose=True).u) if svd.stacked else rows.v
    backend = svd.choices.backend
    with stage("projection"):
        reduced = (_from_svd if backend.structured else _by_definition)(svd, rows, y)
        if any(map(is_complex, reduced[1:])):
            reduced = _real_if_possible(reduced, rows.u, y, svd.matrices.data, backend)
    return Realization(*reduced)


@stage("poles")
def transfer_function(
    realization: Realization, data: Interpolation, digits: int, noise: mpfr | None
) -> Rational | None:
    """C (xE − A)⁻¹ B, or None if the pencil is singular. Terms below a relative `noise` go."""
    points = np.concatenate([data.left.points, data.right.points])
    try:
        return from_realization(realization, digits, points=points, noise=noise)
    except SingularError:
        return None


def _by_definition(svd: LoewnerSVD, rows: SVD, y: Array) -> _Reduced:
    times, xh, matrices = svd.choices.backend.matmul, adjoint(rows.u), svd.matrices
    e, a = (-times(xh, times(form.dense(), y)) for form in (matrices.plain, matrices.shifted))
    left, right = matrices.data.left, matrices.data.right
    return _Reduced(e, a, times(xh, left.values), times(right.values.T, y))


def _from_svd(svd: LoewnerSVD, rows: SVD, y: Array) -> _Reduced:
    data, s = svd.matrices.data, rows.s[:, None]
    b = _along(rows.u, data.left.values)
    c = adjoint(_along(y, conjugate(data.right.values)))
    if svd.stacked:  # Xᴴ·[L, Ls/scale] = S·Zᴴ
        plain, shifted = (_along(z, y) for z in np.vsplit(rows.v, 2))
        return _Reduced(-s * plain, -s * svd.matrices.scale * shifted, b, c)
    # Xᴴ·L = S·Yᴴ, and Ls = L·Λ + V·R.
    with extra_bits(_GUARD_BITS):
        moved = data.right.points[:, None] * y
    a = s * _along(y, moved) + b @ adjoint(_along(y, data.right.directions))
    return _Reduced(-s * identity(len(s)), -a, b, c)


def _real_if_possible(
    reduced: _Reduced, x: Array, y: Array, data: Interpolation, backend: Backend
) -> _Reduced:
    """For a real system, change to bases that conjugation leaves fixed."""
    rows, columns = data.left.conjugates, data.right.conjugates
    if rows is None or columns is None or not _has_real_slopes(data, rows, columns):
        return reduced
    times = backend.matmul
    p, q = adjoint(_real_basis(x, rows, backend)), _real_basis(y, columns, backend)
    e, a = (times(p, times(matrix, q)) for matrix in (reduced.e, reduced.a))
    return _Reduced(*map(real_part, (e, a, times(p, reduced.b), times(reduced.c, q))))


def _has_real_slopes(data: Interpolation, rows: Array, columns: Array) -> bool:
    slopes = dict(zip(zip(data.met_rows, data.met_columns, strict=True), data.slopes, strict=True))
    return all(slopes[rows[i], columns[j]] == slopes[i, j].conjugate() for i, j in slopes)


def _real_basis(vectors: Array, conjugates: Array, backend: Backend) -> Array:
    """Q for which the columns of vectors·Q are their own conjugates."""
    turned = backend.matmul(adjoint(vectors), conjugate(vectors[conjugates]))
    # The vector of a simple value is real but for a phase. For a multiple value, almost any
    # phases give an invertible Q, so unrelated ones are taken.
    phases = vector(
        gmpy2.sqrt(t + 0j) if abs(t) > _SIMPLE_OVERLAP else gmpy2.exp(mpfr(k + 1) * 1j)
        for k, t in enumerate(turned.diagonal())
    )
    return (identity(len(phases)) * phases + turned * conjugate(phases)) / 2


def _along(vectors: Array, b: Array) -> Array:
    """vectorsᴴ·b. What a symmetry cancels comes out as exactly zero, so r keeps the symmetry."""
    with extra_bits(_GUARD_BITS):
        product = matmul(adjoint(vectors), b)
    noise = exponents(b).max(axis=0, initial=ZERO_EXPONENT) - working_bits() - _GUARD_BITS // 2
    return np.where(exponents(product) < noise, mpfr(0), product) * 1
