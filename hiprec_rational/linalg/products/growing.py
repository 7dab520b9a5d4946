"""A tall matrix that grows by columns, kept as digit planes for fast products with vectors."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import ZERO_EXPONENT, Array, exponents, powers_of_two
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.linalg.products.digits import WIDTH
from hiprec_rational.linalg.products.planes import Planes
from hiprec_rational.memory import require

_FIRST_CAPACITY = 16  # Columns. The capacity then grows by half, so copies are few.


class GrowingMatrix:
    """Each column is rounded once, to `bits` bits of its largest entry, and then taken as exact."""

    def __init__(self, rows: int, bits: int, is_complex: bool) -> None:
        self._depth = -(-bits // WIDTH)
        kind = complex if is_complex else float
        size = 2 * self._depth * _FIRST_CAPACITY * rows * np.dtype(kind).itemsize
        require(size, f"A basis of vectors of length {rows:,}")
        self._digits = np.zeros((self._depth, _FIRST_CAPACITY, rows), kind)
        self._sizes = np.zeros(0, np.int64)  # Column j is stored divided by 2^sizes[j].

    def append(self, column: Array) -> Array:
        """Add a column a, and return Aᴴa at the working precision."""
        count = len(self._sizes)
        if count == self._digits.shape[1]:
            require(
                2 * self._digits.nbytes, f"A basis of {count} vectors of length {len(column):,}"
            )
            self._digits = np.pad(self._digits, ((0, 0), (0, count // 2), (0, 0)))
        size = int(exponents(column).max())
        size = 0 if size == ZERO_EXPONENT else size + 2
        digits = Planes.from_array(column, -WIDTH * self._depth, -size).digits
        self._digits[self._depth - len(digits) :, count] = digits
        self._sizes = np.append(self._sizes, size)
        return np.conjugate(self._left_product(self._transpose()[count:], size))

    def left_product(self, u: Array) -> Array:
        """uᴴA, at the working precision."""
        size = int(exponents(u).max()) + 2
        return self._left_product(Planes.from_array(u[None, :], -working_bits(), -size), size)

    def row(self, index: int) -> Array:
        """A row of the rounded matrix, at the working precision."""
        return self._transpose()[:, index].to_array(self._sizes)

    def estimate_product(self, v: Array, accuracy: mpfr) -> tuple[Array, float]:
        """A positive multiple of A·v in doubles, and a bound on the error of its entries.

        The bound answers to `accuracy` in A·v, unless the rounding of the columns is coarser.
        """
        top = int((exponents(v) + self._sizes).max())
        floor = max(gmpy2.get_exp(accuracy) - top, -WIDTH * self._depth)
        floor = min(floor, -WIDTH)
        factor = Planes.from_array(v[:, None], floor, (self._sizes - top)[:, None])
        stored = self._transpose()
        product = Planes(stored.digits.swapaxes(1, 2), stored.top).times(factor, floor)
        total = np.zeros(product.shape, product.digits.dtype)
        for plane in product.digits[::-1]:
            total = total / 2**WIDTH + plane
        return total[:, 0], 8 * len(v) * 2.0 ** min(floor - WIDTH * product.top, 2 * WIDTH)

    def _left_product(self, row: Planes, size: int) -> Array:
        products = self._transpose().times(row.adjoint(), -working_bits())
        return products.to_array(size)[:, 0] * powers_of_two(self._sizes)

    def _transpose(self) -> Planes:
        return Planes(self._digits[:, : len(self._sizes)], -1)
