"""Making nearly orthonormal columns orthonormal, and completing them, by matrix products."""

import numpy as np

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    from_doubles,
    identity,
    largest,
    to_doubles,
)
from hiprec_rational.arithmetic.precision import epsilon, working_bits
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.linalg.products.matmul import matmul

_SPARE_STEPS = 10  # Each step doubles the digits, once these few have brought the first one.


def whitening(gram: Array) -> Array:
    """Z with Zᴴ·gram·Z = I, for a Gram matrix near I, by the Newton–Schulz iteration."""
    unit = z = identity(len(gram))
    for _ in range(working_bits().bit_length() + _SPARE_STEPS):
        defect = unit - matmul(adjoint(z), matmul(gram, z))
        z = z + matmul(z, defect) / 2
        if (len(gram) * largest(defect)) ** 2 < epsilon():
            return z
    raise ConvergenceError("A basis of singular vectors could not be made orthonormal.")


def completed(basis: Array, count: int) -> Array:
    """Orthonormal columns, followed by as many more as make `count`."""
    rows, have = basis.shape
    if have >= count:
        return basis
    # Householder's Q is orthonormal whatever follows the basis.
    padded = np.hstack([to_doubles(basis), np.zeros((rows, count - have))])
    more = from_doubles(np.linalg.qr(padded)[0][:, have:])
    more = more - matmul(basis, matmul(adjoint(basis), more))
    return np.hstack([basis, matmul(more, whitening(matmul(adjoint(more), more)))])
