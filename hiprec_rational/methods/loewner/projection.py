"""Projection of the Loewner pencil on leading singular vectors X and Y:

    E = −Xᴴ·L·Y,    A = −Xᴴ·Ls·Y,    B = Xᴴ·V,    C = W·Y.

The fast back end never forms L or Ls. It reads Xᴴ·L and Xᴴ·Ls off the SVD instead.
"""

from dataclasses import dataclass
from functools import cached_property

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
    largest,
    real_part,
    vector,
)
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.cauchy.decomposition import Decomposition, decompose
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.singular.svd import SVD
from hiprec_rational.methods.loewner.matrices import (
    loewner_matrix,
    shifted_matrix,
    stacked_matrix,
    transposed,
)
from hiprec_rational.methods.loewner.sides import Interpolation
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.realization import Realization

_GUARD_BITS = 24


@dataclass(frozen=True)
class _Reduced:
    e: Array
    a: Array
    b: Array
    c: Array


class Projection:
    """The SVD of L, or those of [L, Ls] and [L; Ls], which serve every order."""

    def __init__(
        self,
        data: Interpolation,
        backend: Backend,
        *,
        stacked: bool,
        negligible: mpfr,
        noisy: bool,
        reserve: int,
    ) -> None:
        self._data, self._backend, self.stacked, self._reserve = data, backend, stacked, reserve
        self._options = {"negligible": negligible, "noisy": noisy}
        self._scale = max(largest(data.left.points), largest(data.right.points))
        self._rows = self._decompose(data)
        self._found: dict[tuple[bool, int], SVD] = {}
        self.log_values = self._rows.log_values

    def _decompose(self, data: Interpolation) -> Decomposition:
        matrix = stacked_matrix(data, self._scale) if self.stacked else loewner_matrix(data)
        return decompose(matrix, self._backend, **self._options)

    @cached_property
    def _columns(self) -> Decomposition:
        return self._decompose(transposed(self._data))

    @property
    def capacity(self) -> int:
        """The largest order that there are singular vectors for."""
        return min(
            len(self.log_values), len((self._columns if self.stacked else self._rows).log_values)
        )

    def triplets(self, count: int, *, of_transpose: bool = False) -> SVD:
        """One refinement serves every count up to the reserve, which so has the same bits."""
        served = (total for side, total in self._found if side == of_transpose and total >= count)
        key = of_transpose, min(served, default=max(count, self._reserve + 1))
        if key not in self._found:
            self._found[key] = (self._columns if of_transpose else self._rows).leading(key[1])
        return self._found[key].take(slice(count))

    def realization(self, order: int) -> Realization:
        rows = self.triplets(order + 1).take(slice(order))
        y = conjugate(self.triplets(order, of_transpose=True).u) if self.stacked else rows.v
        with stage("projection"):
            reduced = (self._from_svd if self._backend.structured else self._by_definition)(rows, y)
            if is_complex(reduced.a) or is_complex(reduced.b) or is_complex(reduced.c):
                reduced = self._real_if_possible(reduced, rows.u, y)
        return Realization(reduced.e, reduced.a, reduced.b, reduced.c)

    def _by_definition(self, rows: SVD, y: Array) -> _Reduced:
        times, xh, data = self._backend.matmul, adjoint(rows.u), self._data
        e, a = (
            -times(xh, times(form(data).dense(), y)) for form in (loewner_matrix, shifted_matrix)
        )
        return _Reduced(e, a, times(xh, data.left.values), times(data.right.values.T, y))

    def _from_svd(self, rows: SVD, y: Array) -> _Reduced:
        right, s = self._data.right, rows.s[:, None]
        b = _along(rows.u, self._data.left.values)
        c = adjoint(_along(y, conjugate(right.values)))
        if self.stacked:  # Xᴴ·[L, Ls/scale] = S·Zᴴ
            plain, shifted = (_along(z, y) for z in np.vsplit(rows.v, 2))
            return _Reduced(-s * plain, -s * self._scale * shifted, b, c)
        # Xᴴ·L = S·Yᴴ, and Ls = L·Λ + V·R.
        with extra_bits(_GUARD_BITS):
            moved = right.points[:, None] * y
        a = s * _along(y, moved) + b @ adjoint(_along(y, right.directions))
        return _Reduced(-s * identity(len(s)), -a, b, c)

    def _real_if_possible(self, reduced: _Reduced, x: Array, y: Array) -> _Reduced:
        """For a real system, change to bases that conjugation leaves fixed."""
        rows, columns = self._data.left.conjugates, self._data.right.conjugates
        if rows is None or columns is None or not self._has_real_slopes(rows, columns):
            return reduced
        times = self._backend.matmul
        p, q = adjoint(self._real_basis(x, rows)), self._real_basis(y, columns)
        e, a = (times(p, times(matrix, q)) for matrix in (reduced.e, reduced.a))
        return _Reduced(*map(real_part, (e, a, times(p, reduced.b), times(reduced.c, q))))

    def _has_real_slopes(self, rows: Array, columns: Array) -> bool:
        data = self._data
        slopes = dict(
            zip(zip(data.met_rows, data.met_columns, strict=True), data.slopes, strict=True)
        )
        return all(slopes[rows[i], columns[j]] == slopes[i, j].conjugate() for i, j in slopes)

    def _real_basis(self, vectors: Array, conjugates: Array) -> Array:
        """Q for which the columns of vectors·Q are their own conjugates."""
        turned = self._backend.matmul(adjoint(vectors), conjugate(vectors[conjugates]))
        # A simple singular vector is real but for a phase. In a tie, phases in general position do.
        phases = vector(
            gmpy2.sqrt(t + 0j) if abs(t) > 0.9 else gmpy2.exp(mpfr(k + 1) * 1j)
            for k, t in enumerate(turned.diagonal())
        )
        return (identity(len(phases)) * phases + turned * conjugate(phases)) / 2


def _along(vectors: Array, b: Array) -> Array:
    """vectorsᴴ·b. What a symmetry cancels comes out as exactly zero, so r keeps the symmetry."""
    with extra_bits(_GUARD_BITS):
        product = matmul(adjoint(vectors), b)
    noise = exponents(b).max(axis=0, initial=ZERO_EXPONENT) - working_bits() - _GUARD_BITS // 2
    return np.where(exponents(product) < noise, mpfr(0), product) * 1
