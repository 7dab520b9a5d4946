"""The `mpmath` back end: dense, in `mpmath.matrix`, with mpmath's own algorithms."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import mpmath
import numpy as np

from hiprec_rational.arithmetic.arrays import (
    Array,
    adjoint,
    array,
    exponents,
    is_complex,
    to_matrix,
    zeros,
)
from hiprec_rational.arithmetic.precision import extra_bits
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.eigen.deflation import pencil_eigvals
from hiprec_rational.linalg.singular.svd import SVD
from hiprec_rational.linalg.systems.elimination import SingularError, equilibrate

# mpmath's iterations can stall at one precision and finish at another.
_RETRY_BITS = (0, 32, 96)

Result = TypeVar("Result")


def _matmul(a: Array, b: Array) -> Array:
    if not (a.size and b.size):
        return zeros(len(a), b.shape[1])
    return array(to_matrix(a) * to_matrix(b))


def _solve(a: Array, b: Array) -> Array:
    # mpmath takes a badly scaled matrix for a singular one.
    rows, columns = equilibrate(exponents(a))
    matrix = to_matrix(a * rows[:, None] * columns)
    sides = to_matrix(b.reshape(len(b), -1) * rows[:, None])
    try:
        solutions = [array(mpmath.lu_solve(matrix, sides[:, j])) for j in range(sides.cols)]
    except (ZeroDivisionError, TypeError) as error:
        raise SingularError("The matrix is singular at the working precision.") from error
    return (np.hstack(solutions) * columns[:, None]).reshape(b.shape)


def _svd(a: Array, vectors: int | None = None) -> SVD:
    u, s, vh = _with_retries(mpmath.svd_c if is_complex(a) else mpmath.svd_r, a)
    return SVD(array(u), array(s)[:, 0], adjoint(array(vh))).take(slice(vectors))


def _standard_eigvals(a: Array) -> Array:
    if len(a) == 1:
        return a[0]
    return array(_with_retries(lambda matrix: mpmath.eig(matrix, right=False), a))


def _eigvals(a: Array, b: Array | None = None) -> Array:
    return _standard_eigvals(a) if b is None else pencil_eigvals(a, b, _standard_eigvals)


def _with_retries(routine: Callable[[mpmath.matrix], Result], a: Array) -> Result:
    for bits in _RETRY_BITS:
        with extra_bits(bits), suppress(RuntimeError):
            return routine(to_matrix(a))
    raise ConvergenceError("mpmath's iteration did not converge. Try the fast back end.")


BACKEND = Backend("mpmath", _matmul, _solve, _svd, _eigvals)
