"""Inverse Cholesky factors of Gram matrices, and the least eigenvector of a pair of them."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, adjoint, largest, to_doubles, zeros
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


def least_eigenvector(factor: Array, metric: Array, metric_factor: Array, tolerance: mpfr) -> Array:
    """The v that minimises vᴴGv/vᴴBv, from the inverse Cholesky factors T of G and S of B.

    It is T times the dominant eigenvector of TᴴBT, which is (S⁻¹T)ᴴ(S⁻¹T). B has a unit diagonal.
    """
    transposed = adjoint(factor)
    sketch = np.linalg.solve(
        to_doubles(metric_factor), to_doubles(factor / largest(factor.diagonal()))
    )
    values, vectors = np.linalg.eigh(sketch.conj().T @ sketch)

    def apply(v: Array) -> Array:
        return transposed @ (metric @ (factor @ v))

    return factor @ dominant_eigenvector(apply, values, vectors, tolerance)[0]
