"""Descriptor realizations r(x) = C (xE − A)⁻¹ B + D, and conversion both ways."""

from typing import Any

import mpmath
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    to_matrix,
    zeros,
)
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.errors import InputError
from hiprec_rational.pickles import Portable
from hiprec_rational.rational.forms.transfer import transfer_function
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.rational.polynomial import (
    held_bits,
)


class Realization(Portable):
    """The matrices of r(x) = C (xE − A)⁻¹ B + D, each an `mpmath.matrix` with every bit.

    E may be singular. Each access gives a new copy, so the realization itself cannot change.
    """

    _arrays: tuple[Array, Array, Array, Array, Array]

    def __init__(self, E: Array, A: Array, B: Array, C: Array, D: Array | None = None) -> None:
        size, ports = len(A), (len(C), B.shape[1])
        D = zeros(*ports) if D is None else D
        arrays = tuple(matrix.copy() for matrix in (E, A, B, C, D))
        shapes = [(size, size), (size, size), (size, ports[1]), (ports[0], size), ports]
        if [matrix.shape for matrix in arrays] != shapes:
            raise InputError("The sizes of E, A, B, C and D do not fit together.")
        for matrix in arrays:
            matrix.flags.writeable = False
        self.__dict__["_arrays"] = arrays

    @property
    def E(self) -> mpmath.matrix:
        """The n × n matrix that multiplies x."""
        return self._matrix(0)

    @property
    def A(self) -> mpmath.matrix:
        """The n × n state matrix."""
        return self._matrix(1)

    @property
    def B(self) -> mpmath.matrix:
        """The n × inputs matrix."""
        return self._matrix(2)

    @property
    def C(self) -> mpmath.matrix:
        """The outputs × n matrix."""
        return self._matrix(3)

    @property
    def D(self) -> mpmath.matrix:
        """The outputs × inputs feedthrough."""
        return self._matrix(4)

    def _matrix(self, index: int) -> mpmath.matrix:
        converted = self.__dict__.setdefault("_converted", {})
        if index not in converted:
            converted[index] = to_matrix(self._arrays[index])
        return converted[index].copy()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Realization):
            return NotImplemented
        return all(map(np.array_equal, self._arrays, other._arrays))

    def __hash__(self) -> int:
        return hash(tuple(self._arrays[2].flat))

    def __repr__(self) -> str:
        outputs, inputs = self._arrays[4].shape
        return f"<Realization of order {len(self._arrays[0])}, {outputs}×{inputs}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Realization, self._arrays

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A Realization is immutable.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Realization is immutable.")


def arrays_of(realization: Realization) -> tuple[Array, Array, Array, Array, Array]:
    """E, A, B, C and D as read-only gmpy2 arrays."""
    return realization._arrays


def from_realization(
    realization: Realization,
    digits: int,
    guard_bits: int = 32,
    *,
    points: Array | None = None,
    noise: mpfr | None = None,
) -> Rational:
    """The transfer function, right to `digits` and `guard_bits` more. One port gives a scalar.

    Degrees that change it only by `noise` on `points` are trimmed: see `trim_noise`. The points
    should be the samples'. By default they lie on a circle of radius ‖A‖/‖E‖.
    """
    return transfer_function(realization._arrays, digits, guard_bits, points, noise)


def realize(r: Rational) -> Realization:
    """A realization of r in controller form, with the coefficients themselves as its entries.

    Its states are x^k/q(x), for each input. If r does not vanish at infinity, E is singular.
    Nothing is rounded, but the form is as ill-conditioned as the coefficients are.
    """
    outputs, inputs = r.shape or (1, 1)
    m, n = r.degrees
    size = max(m + 1, n)
    e, a, b = zeros(size, size), zeros(size, size), zeros(size, 1)
    with working(held_bits(core(r).q)):
        for k in range(size - 1):
            e[k, k] = a[k, k + 1] = mpfr(1)
        if size == n:
            e[-1, -1] = core(r).q[-1]
        a[-1, : n + 1] = -core(r).q[:size]
        b[-1, 0] = mpfr(1)
    c = zeros(outputs, inputs, size)
    c[:, :, : m + 1] = np.moveaxis(core(r).p.reshape(m + 1, outputs, inputs), 0, -1)
    e, a, b = (_repeat(block, inputs) for block in (e, a, b))
    return Realization(e, a, b, c.reshape(outputs, -1))


def _repeat(block: Array, count: int) -> Array:
    """A block diagonal matrix."""
    rows, columns = block.shape
    matrix = zeros(count * rows, count * columns)
    for k in range(count):
        matrix[k * rows : (k + 1) * rows, k * columns : (k + 1) * columns] = block
    return matrix
