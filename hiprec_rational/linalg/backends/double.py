"""The `float64` back end: NumPy and SciPy, for cross-checking only."""

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, from_doubles, to_doubles, vector
from hiprec_rational.errors import InputError
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.products.threads import scipy_part
from hiprec_rational.linalg.singular.starts import double_svd
from hiprec_rational.linalg.singular.svd import SVD
from hiprec_rational.linalg.systems.elimination import SingularError

# LAPACK rescales a matrix whose size is beyond about 2^±458, and in some builds of SciPy it returns
# the eigenvalues of the rescaled one. So matrices are brought within this exponent beforehand.
_UNSCALED_EXPONENT = 400


def safe_scale(a: Array, b: Array | None) -> gmpy2.mpfr:
    """The power of 2 by which to divide A before SciPy finds its eigenvalues. A pencil's is 1."""
    top = int(np.frexp(np.abs(_doubles(a)).max(initial=0))[1]) if b is None else 0
    return gmpy2.exp2(top - max(-_UNSCALED_EXPONENT, min(top, _UNSCALED_EXPONENT)))


def _doubles(values: Array) -> Array:
    doubles = to_doubles(values)
    if not np.isfinite(doubles).all() or (not doubles.any() and (values != 0).any()):
        raise InputError("The numbers are beyond the range of float64. Use the fast back end.")
    return doubles


def _matmul(a: Array, b: Array) -> Array:
    return from_doubles(_doubles(a) @ _doubles(b))


def _solve(a: Array, b: Array) -> Array:
    try:
        return from_doubles(np.linalg.solve(_doubles(a), _doubles(b)))
    except np.linalg.LinAlgError as error:
        raise SingularError("The matrix is singular in float64.") from error


def _svd(a: Array, vectors: int | None = None) -> SVD:
    u, s, vh = double_svd(_doubles(a))
    kept = slice(vectors)
    return SVD(from_doubles(u[:, kept]), from_doubles(s[kept]), from_doubles(vh[kept].conj().T))


def _eigvals(a: Array, b: Array | None = None) -> Array:
    scale = safe_scale(a, b)
    values = scipy_part("linalg").eigvals(_doubles(a / scale), None if b is None else _doubles(b))
    if (np.isnan(values) & ~np.isinf(values)).any():
        raise SingularError("The pencil is singular: every number is an eigenvalue.")
    return scale * vector(
        gmpy2.inf() if np.isinf(z) else gmpy2.mpc(z) if z.imag else gmpy2.mpfr(z.real)
        for z in np.sort_complex(values)
    )


BACKEND = Backend("float64", _matmul, _solve, _svd, _eigvals, in_doubles=True)
