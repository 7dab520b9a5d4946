"""Eigenvectors on the `mpmath` and `float64` back ends, by those libraries' own routines."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import gmpy2
import mpmath
import numpy as np

from hiprec_rational.arithmetic.arrays import (
    Array,
    array,
    conjugate,
    from_doubles,
    norm,
    to_doubles,
    to_matrix,
    vector,
)
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working_bits
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.linalg.backends.double import safe_scale
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.linalg.eigen.vectors import Eigensystem, generic_shift, normalised
from hiprec_rational.linalg.products.threads import scipy_part

Outcome = TypeVar("Outcome")

# mpmath's iterations can stall at one precision and finish at another.
_RETRY_BITS = (0, 32, 96)


def library_eig(a: Array, b: Array | None, engine: Backend) -> Eigensystem:
    """Values, and left and right vectors, each pair scaled so that yᵀ·B·x = 1 where it can be."""
    if b is not None or engine.name == "float64":
        # The back end refuses a singular pencil, and numbers beyond its range.
        infinite = sum(not gmpy2.is_finite(value) for value in engine.eigvals(a, b))
    if engine.name == "float64":
        values, left, right = _scipy_eig(a, b)
    elif b is None:
        values, left, right = _mpmath_eig(a)
    else:
        values, left, right = _mpmath_pencil_eig(a, b, infinite, engine)
    left, right = normalised(left), normalised(right)
    for k, value in enumerate(values):
        weight = b if gmpy2.is_finite(value) else a
        image = right[:, k] if weight is None else np.dot(weight, right[:, k])
        # The vectors of a defective eigenvalue are orthogonal, to about the root of the rounding.
        if abs(product := np.dot(left[:, k], image)) > epsilon() ** (1 / 3) * norm(image):
            left[:, k] /= product
    simplest = vector(value if value.imag else value.real for value in +values)
    return Eigensystem(simplest, left, right).in_order()


def library_eigh(a: Array, engine: Backend) -> Eigensystem:
    """The eigenvalues and orthonormal right vectors of a Hermitian matrix."""
    if engine.name == "float64":
        engine.matmul(a[:1], a)  # The back end refuses numbers beyond its range.
        values, right = map(from_doubles, np.linalg.eigh(to_doubles(a)))
    else:
        values, right = map(array, _with_retries(lambda: mpmath.eigh(to_matrix(a))))
    return Eigensystem(values.ravel(), None, normalised(right))


def _scipy_eig(a: Array, b: Array | None) -> tuple[Array, Array, Array]:
    scale = safe_scale(a, b)
    values, left, right = scipy_part("linalg").eig(
        to_doubles(a / scale), None if b is None else to_doubles(b), left=True
    )
    values = np.where(np.isinf(values), np.inf, values)
    return from_doubles(values) * scale, from_doubles(left.conj()), from_doubles(right)


def _mpmath_eig(a: Array) -> tuple[Array, Array, Array]:
    values, left, right = _with_retries(lambda: mpmath.eig(to_matrix(a), left=True))
    return array(values), array(left).T, array(right)


def _mpmath_pencil_eig(
    a: Array, b: Array, infinite: int, engine: Backend
) -> tuple[Array, Array, Array]:
    """From (A − sB)⁻¹B, whose eigenvalues are 1/(λ − s), at twice the precision for the inverse."""
    rounding = len(b) * epsilon()
    with extra_bits(working_bits()):
        shift = generic_shift(a, b)
        shifted = a - b * shift
        inverses, left, right = _mpmath_eig(engine.solve(shifted, b))
        values, left = shift + 1 / inverses, engine.solve(shifted.T, left)
        if infinite:
            # A chain at infinity spoils the computed vectors, so they are taken from B itself.
            places, found = np.argsort(np.abs(inverses))[:infinite], engine.svd(b)
            nullity = max(1, int(np.count_nonzero(found.s <= rounding * found.s[0])))
            null = -1 - np.arange(infinite) % nullity
            values[places], right[:, places] = gmpy2.inf(), found.v[:, null]
            left[:, places] = conjugate(found.u[:, null])
    return values, left, right


def _with_retries(routine: Callable[[], Outcome]) -> Outcome:
    for bits in _RETRY_BITS:
        with extra_bits(bits), suppress(RuntimeError):
            return routine()
    raise ConvergenceError("mpmath's iteration did not converge. Try the fast back end.")
