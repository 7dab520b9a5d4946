"""The inverse Cholesky factor of a Gram matrix, by matrix products, and its least eigenvector."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, adjoint, norm, to_doubles, zeros
from hiprec_rational.linalg.least_vector.dominant import dominant_eigenvector
from hiprec_rational.linalg.products.matmul import matmul


def inverse_cholesky(gram: Array, ridge: mpfr) -> Array:
    """The upper triangular T with Tᴴ(gram + ridge·I)T = I.

    The ridge must exceed the errors in `gram`, which is positive semidefinite but for them.
    """
    size = len(gram)
    if size == 1:
        return np.array([[1 / gmpy2.sqrt(max(gram[0, 0].real, 0) + ridge)]])
    head, tail = slice(size // 2), slice(size // 2, None)
    factor = zeros(size, size)
    factor[head, head] = first = inverse_cholesky(gram[head, head], ridge)
    border = matmul(adjoint(first), gram[head, tail])
    complement = gram[tail, tail] - matmul(adjoint(border), border)
    factor[tail, tail] = last = inverse_cholesky(complement, ridge)
    factor[head, tail] = -matmul(matmul(first, border), last)
    return factor


def least_eigenvector(gram: Array, ridge: mpfr, tolerance: mpfr) -> Array:
    """The unit eigenvector for the least eigenvalue, which is the dominant one of TTᴴ."""
    factor = inverse_cholesky(gram, ridge)
    transposed, sketch = adjoint(factor), to_doubles(factor / norm(factor))
    values, vectors = np.linalg.eigh(sketch @ sketch.conj().T)
    return dominant_eigenvector(lambda v: factor @ (transposed @ v), values, vectors, tolerance)[0]
