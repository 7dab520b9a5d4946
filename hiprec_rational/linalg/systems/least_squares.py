"""Linear least squares."""

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, adjoint, identity
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working_bits
from hiprec_rational.linalg.products.matmul import matmul
from hiprec_rational.linalg.systems.elimination import solve

_GUARD_BITS = 64  # The ridge must stand well above the rounding errors of the Gram matrix.


def least_squares(a: Array, b: Array) -> Array:
    """The x that minimises ‖a·x − b‖, column by column.

    The normal equations square the condition number, so they are solved at twice the precision.
    A ridge at the rounding level of each column settles dependent columns.
    """
    ridge = epsilon() ** 2
    with extra_bits(working_bits() + _GUARD_BITS):
        both = matmul(adjoint(a), np.hstack([a, b.reshape(len(b), -1)]))
        gram, sides = np.hsplit(both, [a.shape[1]])
        diagonal = np.where(gram.diagonal() != 0, gram.diagonal(), 1)
        x = solve(gram + identity(len(gram)) * (ridge * diagonal), sides)
    return (x * 1).reshape(a.shape[1], *b.shape[1:])
