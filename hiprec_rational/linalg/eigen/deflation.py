"""A pencil A − λB as one matrix with its finite eigenvalues, by deflating the infinite ones."""

from collections.abc import Callable

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    exponents,
    to_doubles,
    vector,
)
from hiprec_rational.arithmetic.precision import extra_bits, working, working_bits
from hiprec_rational.linalg.systems.elimination import SingularError, equilibrate, solve

# Eliminations lose some bits, which must not add to the uncertainty of the entries themselves.
_GUARD_BITS = 64
# Doubles settle that B is regular if its least singular value is this many bits above the
# rounding of its entries, of which doubles are trusted to hold the second number.
_REGULAR_MARGIN_BITS, _TRUSTED_DOUBLE_BITS = 8, 48
# An entry is taken to be uncertain in this many of its last bits, times the size of the matrix.
_UNCERTAIN_BITS = 3
_A, _B = 0, 1


def pencil_eigvals(a: Array, b: Array, standard_eigvals: Callable[[Array], Array]) -> Array:
    """The finite eigenvalues, as `standard_eigvals` finds them, and then the infinite ones."""
    data_bits = working_bits()
    with extra_bits(_GUARD_BITS):
        matrix = finite_part(a, b, data_bits)
        finite = list(standard_eigvals(matrix)) if len(matrix) else []
    return vector([+value for value in finite] + [gmpy2.inf()] * (len(a) - len(finite)))


def finite_part(a: Array, b: Array, data_bits: int) -> Array:
    """A matrix whose eigenvalues are the finite ones of the pencil.

    The entries are taken to hold `data_bits`, and B counts as singular if rounding them could have
    made it so. Each round removes one link from every Jordan chain at infinity.
    """
    rows, columns = equilibrate(exponents(b))
    if _is_clearly_regular(b * rows[:, None] * columns, data_bits):
        return solve(b, a)
    pencil = _Pencil(a, b, data_bits)
    while constraints := pencil.null_rows():
        pencil.remove(constraints)
    return solve(pencil.values[_B], pencil.values[_A])


def _is_clearly_regular(b: Array, data_bits: int) -> bool:
    sizes = np.linalg.svd(to_doubles(b), compute_uv=False)
    least = 2.0 ** (_REGULAR_MARGIN_BITS - min(data_bits, _TRUSTED_DOUBLE_BITS))
    return bool(sizes[-1] > sizes[0] * len(b) * least)


class _Pencil:
    """A and B under elimination, with log₂ of the uncertainty that each entry has gathered.

    An entry counts as zero if it is within its own uncertainty, however large its neighbours are.
    """

    def __init__(self, a: Array, b: Array, data_bits: int) -> None:
        sizes_a, sizes_b = exponents(a), exponents(b)
        rows, columns = equilibrate(np.maximum(sizes_a - sizes_a.max(), sizes_b - sizes_b.max()))
        self.values = np.stack([a, b]) * rows[:, None] * columns
        self._noise = _log_sizes(self.values) - data_bits + _UNCERTAIN_BITS + np.log2(len(a))

    def null_rows(self) -> list[int]:
        """Eliminate in B by row operations, and return the rows in which it then vanishes."""
        rows, columns = (list(range(len(self.values[_B]))) for _ in range(2))
        while pivot := self._rook_pivot(rows, columns):
            rows.remove(pivot[0])
            columns.remove(pivot[1])
            _clear(self.values, self._noise, _B, pivot, rows)
        self.values[_B, rows], self._noise[_B, rows] = mpfr(0), -np.inf
        return rows

    def remove(self, constraints: list[int]) -> None:
        """Each row without B is a linear constraint, which eliminates one unknown."""
        everything = range(len(self.values[_A]))
        columns = list(everything)
        for row in constraints:
            sizes = self._significant(_A, row, columns)
            if sizes.max() == -np.inf:
                raise SingularError(
                    "The pencil is singular: det(A − λB) is 0 for every λ, to the working "
                    "precision, so it has no eigenvalues."
                )
            column = columns.pop(int(sizes.argmax()))
            _clear(self.values.mT, self._noise.mT, _A, (column, row), columns)
        kept = np.ix_([_A, _B], [row for row in everything if row not in constraints], columns)
        self.values, self._noise = self.values[kept], self._noise[kept]

    def _rook_pivot(self, rows: list[int], columns: list[int]) -> tuple[int, int] | None:
        """An entry of B that is the largest of its row and of its column, if any is left."""
        for column in columns:
            row, best = rows[0], -np.inf
            while (sizes := self._significant(_B, rows, column)).max() > best:
                row = rows[int(sizes.argmax())]
                sizes = self._significant(_B, row, columns)
                column, best = columns[int(sizes.argmax())], sizes.max()
            if best > -np.inf:
                return row, column
        return None

    def _significant(self, layer: int, rows: int | list[int], columns: int | list[int]) -> Array:
        """log₂ of the entries along a row or a column, with −inf for those that count as zero."""
        sizes = _log_sizes(self.values[layer, rows, columns])
        return np.where(sizes > self._noise[layer, rows, columns], sizes, -np.inf)


def _clear(
    values: Array, noise: Array, layer: int, pivot: tuple[int, int], rows: list[int]
) -> None:
    """Subtract multiples of the pivot's row from `rows` in both matrices, to clear its column."""
    row, column = pivot
    rows = [k for k in rows if noise[layer, k, column] > -np.inf]
    multiples = values[layer, rows, column] / values[layer, row, column]
    sizes, row_sizes = _log_sizes(multiples), _log_sizes(values[:, row])
    doubt = np.maximum(noise[layer, rows, column], sizes + noise[layer, row, column])
    doubt -= row_sizes[layer, column]
    for k in (_A, _B):
        used = np.flatnonzero(noise[k, row] > -np.inf)
        block = np.ix_(np.array(rows, int), used)
        values[k][block] -= np.outer(multiples, values[k, row, used])
        inherited = np.maximum(
            sizes[:, None] + noise[k, row, used], doubt[:, None] + row_sizes[k, used]
        )
        noise[k][block] = np.maximum(noise[k][block], inherited)
    values[layer, rows, column], noise[layer, rows, column] = mpfr(0), -np.inf


def _log_sizes(values: Array) -> Array:
    """log₂ of each modulus, as doubles."""
    with working(32):
        return elementwise(gmpy2.log2, np.abs(values)).astype(float)
