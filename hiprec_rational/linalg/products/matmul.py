"""The matrix product."""

import numpy as np
from flint import fmpz_mat
from gmpy2 import mpc, mpz

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    elementwise,
    exponents,
    imag_part,
    is_complex,
    powers_of_two,
    real_part,
    zeros,
)
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.linalg.products.planes import Planes
from hiprec_rational.memory import number_bytes, require

_GUARD_BITS = 12  # For the errors that a sum of many truncated products gathers.
# Converting an entry costs about as much as this many multiplications by it, and the calls to NumPy
# as much as the second number of them.
_CONVERSION_COST, _CALL_COST = 8, 2000
# Conversion to residues grows with the square of the precision, and FLINT's product more slowly.
_MAX_PLANE_BITS = 1500


def matmul(a: Array, b: Array) -> Array:
    """a·b. An entry's error is below eps times the largest entries of its row and its column."""
    (rows, inner), columns = a.shape, b.shape[1]
    if not inner:
        return zeros(rows, columns)
    if rows * inner * columns <= _CONVERSION_COST * (a.size + b.size + rows * columns) + _CALL_COST:
        return a @ b
    entry_bytes = number_bytes(working_bits(), is_complex(a[:1]) or is_complex(b[:1]))
    size = (a.size + b.size + 2 * rows * columns) * entry_bytes
    require(size, f"The product of a {rows}×{inner} and a {inner}×{columns} matrix")
    row_sizes, column_sizes = scale_exponents(a, axis=1), scale_exponents(b, axis=0)
    floor = -working_bits() - _GUARD_BITS
    if -floor > _MAX_PLANE_BITS:
        product = _integer_product(a, b, -floor - row_sizes, -floor - column_sizes)
        return product * powers_of_two(row_sizes + column_sizes + 2 * floor)
    left = Planes.from_array(a, floor, -row_sizes)
    right = Planes.from_array(b, floor, -column_sizes)
    return left.times(right, floor).to_array(row_sizes) * powers_of_two(column_sizes)


def entrywise_matmul(a: Array, b: Array) -> Array:
    """a·b, with errors below eps·|a|·|b| however widely the sizes within a row or column range."""
    spread = _spread(a, axis=1) + _spread(b, axis=0)
    if spread > 2 * working_bits():
        return a @ b
    with extra_bits(spread):
        product = matmul(a, b)
    return product * 1


def _spread(matrix: Array, axis: int) -> int:
    sizes = exponents(matrix)
    depths = sizes.max(axis=axis, keepdims=True) - sizes
    return int(depths[sizes != ZERO_EXPONENT].max(initial=0))


def scale_exponents(matrix: Array, axis: int) -> Array:
    """Exponents that scale each row or column below 1/4, where it needs no plane for units."""
    sizes = exponents(matrix).max(axis=axis, keepdims=True)
    return np.where(sizes == ZERO_EXPONENT, 0, sizes + 2)


def _integer_product(a: Array, b: Array, row_shifts: Array, column_shifts: Array) -> Array:
    """The product of a·2^row_shifts and b·2^column_shifts, each rounded to integers."""
    with extra_bits(2 * _GUARD_BITS):
        a, b = a * powers_of_two(row_shifts), b * powers_of_two(column_shifts)
    if not (is_complex(a) or is_complex(b)):
        return _from_flint(_to_flint(a) * _to_flint(b))
    p, q, r, s = (_to_flint(part(m)) for m in (a, b) for part in (real_part, imag_part))
    return elementwise(mpc, _from_flint(p * r - q * s), _from_flint(p * s + q * r))


def _to_flint(matrix: Array) -> fmpz_mat:
    return fmpz_mat(*matrix.shape, [int(mpz(entry)) for entry in matrix.flat])


def _from_flint(matrix: fmpz_mat) -> Array:
    entries = np.array([mpz(int(entry)) for entry in matrix.entries()], dtype=object)
    return entries.reshape(matrix.nrows(), matrix.ncols())
