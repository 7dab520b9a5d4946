"""NumPy object arrays of gmpy2 numbers: the package's vectors and matrices."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any, TypeAlias

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpc, mpfr
from numpy.typing import NDArray

from hiprec_rational.arithmetic.convert import Scalar, rounded, to_mpmath
from hiprec_rational.arithmetic.public_types import Number

Array: TypeAlias = NDArray[Any]

# The binary exponent that stands for zero: below any real one, and safe to add to itself.
ZERO_EXPONENT = -(2**40)


def elementwise(function: Callable[..., Any], *arrays: Array | Scalar) -> Array:
    """Apply a scalar function across arrays, with broadcasting."""
    # MPFR's own conversions raise the hardware flags that NumPy would report.
    with np.errstate(all="ignore"):
        return np.frompyfunc(function, len(arrays), 1)(*arrays)


def array(values: Any) -> Array:
    """Numbers of any kind, nested or in a matrix, as an array at the working precision."""
    if isinstance(values, mpmath.matrix):
        values = values.tolist()
    return elementwise(rounded, np.array(values, dtype=object))


def vector(values: Iterable[Scalar]) -> Array:
    """The items of an iterable, untouched, as a one-dimensional array."""
    return np.fromiter(values, dtype=object)


def zeros(*shape: int) -> Array:
    """An array of real zeros."""
    return np.full(shape, mpfr(0), dtype=object)


def identity(size: int) -> Array:
    """The identity matrix."""
    matrix = zeros(size, size)
    np.fill_diagonal(matrix, mpfr(1))
    return matrix


def is_complex(values: Array) -> bool:
    """Whether any entry has the complex type."""
    return mpc in set(map(type, values.flat))


def real_part(values: Array) -> Array:
    """The real parts. NumPy's own `.real` and `.imag` do not look inside an object array."""
    return elementwise(attrgetter("real"), values)


def imag_part(values: Array) -> Array:
    """The imaginary parts."""
    return elementwise(attrgetter("imag"), values)


def real_if_possible(values: Array) -> Array:
    """The real parts, if every imaginary part is exactly zero."""
    return real_part(values) if is_complex(values) and not imag_part(values).any() else values


def conjugate(values: Array) -> Array:
    """The complex conjugates. A real array is returned as it is, and not copied."""
    return np.conjugate(values) if is_complex(values) else values


def adjoint(matrix: Array) -> Array:
    """The conjugate transpose."""
    return conjugate(matrix).T


def norm(values: Array) -> mpfr:
    """The Euclidean norm of all entries."""
    flat = values.ravel()
    return gmpy2.sqrt(mpfr(np.dot(conjugate(flat), flat).real))


def rms(values: Array) -> mpfr:
    """The root mean square of all entries."""
    return norm(values) / gmpy2.sqrt(values.size)


def ascending_order(points: Array) -> Array:
    """The indices that sort points by real part, and then by imaginary part."""
    return np.array(sorted(range(len(points)), key=lambda i: (points[i].real, points[i].imag)))


def largest(values: Array) -> mpfr:
    """The largest modulus, or 0 for no entries."""
    return max(map(abs, values.flat), default=mpfr(0))


def exponents(values: Array) -> NDArray[np.int64]:
    """For each entry, the least e with both parts below 2^e in size. Zero gets ZERO_EXPONENT."""
    if is_complex(values):
        return np.maximum(exponents(real_part(values)), exponents(imag_part(values)))
    found = np.fromiter(map(gmpy2.get_exp, values.flat), np.int64, values.size)
    return np.where(values.astype(bool), found.reshape(values.shape), ZERO_EXPONENT)


def powers_of_two(powers: NDArray[np.int64]) -> Array:
    """2^k for each integer k, exactly."""
    return elementwise(gmpy2.exp2, np.asarray(powers).astype(float))


def to_doubles(values: Array) -> Array:
    """float64 or complex128. Entries beyond the range of doubles become 0 or inf."""
    with np.errstate(all="ignore"):
        return values.astype(complex if is_complex(values) else float)


def from_doubles(values: Array) -> Array:
    """An array of float64 or complex128 as gmpy2 numbers, at the working precision."""
    return elementwise(mpc if np.iscomplexobj(values) else mpfr, values.astype(object))


def to_list(values: Iterable[Scalar]) -> list[Number]:
    """A list of mpmath numbers, with every bit."""
    return [to_mpmath(value) for value in values]


def to_matrix(values: Array) -> mpmath.matrix:
    """An `mpmath.matrix` with every bit. A vector becomes a column."""
    table = values[:, None] if values.ndim == 1 else values
    matrix = mpmath.matrix(*table.shape)
    for i, row in enumerate(table.tolist()):
        for j, value in enumerate(row):
            matrix[i, j] = to_mpmath(value)
    return matrix
