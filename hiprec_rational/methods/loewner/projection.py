"""Projection of the Loewner pencil on leading singular vectors X and Y:

    E = −Xᴴ·L·Y,    A = −Xᴴ·Ls·Y,    B = Xᴴ·V,    C = W·Y.

The fast back end never forms L or Ls. It reads Xᴴ·L and Xᴴ·Ls off the SVD instead.
"""

from typing import NamedTuple, cast

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    conjugate,
    from_doubles,
    identity,
    is_complex,
    real_part,
    to_doubles,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.precision import extra_bits
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.cauchy.triplets import DenseVectors, PlaneVectors, Triplets
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.systems.elimination import SingularError
from hiprec_rational.methods.loewner.sides import Interpolation
from hiprec_rational.methods.loewner.svd import LoewnerSVD
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.realization import Realization, from_realization
from hiprec_rational.rational.function import Rational

_GUARD_BITS = 24  # For inner products of singular vectors, which cancel.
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
    # Y is the conjugate of the left vectors of the transpose of [L; Ls].
    columns = svd.triplets(order, of_transpose=True) if svd.stacked else None
    with stage("projection"):
        if not svd.choices.backend.structured:
            reduced = _by_definition(svd, rows, columns)
        elif columns is None:
            reduced = _from_svd(svd, rows)
        else:
            reduced = _from_stacked_svds(svd, rows, columns)
        if any(map(is_complex, reduced[1:])) and _is_real_system(svd.matrices.data):
            y = rows.v if columns is None else conjugate(columns.u)
            reduced = _in_real_bases(reduced, rows.u, y, svd.matrices.data, svd.choices.backend)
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


def _by_definition(svd: LoewnerSVD, rows: Triplets, columns: Triplets | None) -> _Reduced:
    matrices, backend = svd.matrices, svd.choices.backend
    x = cast(DenseVectors, rows.left).values
    y = cast(DenseVectors, rows.right if columns is None else columns.left).values
    xh, y = x.conj().T, y if columns is None else y.conj()
    v, w = matrices.data.left.values, matrices.data.right.values.T
    forms = matrices.plain, matrices.shifted
    if backend.in_doubles:
        e, a = (-xh @ (form.in_doubles() @ y) for form in forms)
        return _Reduced(*map(from_doubles, (e, a, xh @ to_doubles(v), to_doubles(w) @ y)))
    e, a = (-backend.matmul(xh, backend.matmul(form.dense(), y)) for form in forms)
    return _Reduced(e, a, backend.matmul(xh, v), backend.matmul(w, y))


def _from_svd(svd: LoewnerSVD, rows: Triplets) -> _Reduced:
    """Xᴴ·L = S·Yᴴ, and Ls = L·Λ + V·R."""
    x, y = cast(PlaneVectors, rows.left), cast(PlaneVectors, rows.right)
    left, right, s = svd.matrices.data.left, svd.matrices.data.right, rows.s
    b, c = x.along(left.values), adjoint(y.along(conjugate(right.values)))
    a = -s[:, None] * y.compressed(right.points) - b @ adjoint(y.along(right.directions))
    e = zeros(len(s), len(s))
    np.fill_diagonal(e, -s)
    return _Reduced(e, a, b, c)


def _from_stacked_svds(svd: LoewnerSVD, rows: Triplets, columns: Triplets) -> _Reduced:
    """Xᴴ·[L, Ls/scale] = S·Zᴴ."""
    data, s, y = svd.matrices.data, rows.s[:, None], conjugate(columns.u)
    b = cast(PlaneVectors, rows.left).along(data.left.values)
    c = cast(PlaneVectors, columns.left).along(data.right.values).T
    with extra_bits(_GUARD_BITS):
        plain, shifted = (matmul(adjoint(z), y) for z in np.vsplit(rows.v, 2))
    return _Reduced(-s * plain, -s * svd.matrices.scale * shifted, b, c)


def _in_real_bases(
    reduced: _Reduced, x: Array, y: Array, data: Interpolation, backend: Backend
) -> _Reduced:
    """The same model in bases that conjugation leaves fixed, where its matrices are real."""
    rows, columns = cast(Array, data.left.conjugates), cast(Array, data.right.conjugates)
    times = backend.matmul
    p, q = adjoint(_real_basis(x, rows, backend)), _real_basis(y, columns, backend)
    e, a = (times(p, times(matrix, q)) for matrix in (reduced.e, reduced.a))
    return _Reduced(*map(real_part, (e, a, times(p, reduced.b), times(reduced.c, q))))


def _is_real_system(data: Interpolation) -> bool:
    """Whether each side holds the conjugate of each of its samples, derivatives included."""
    rows, columns = data.left.conjugates, data.right.conjugates
    if rows is None or columns is None:
        return False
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
