"""The samples as AAA sees them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    conjugate,
    largest,
    real_if_possible,
    real_part,
    vector,
)
from hiprec_rational.arithmetic.precision import digits_for, epsilon, working_bits
from hiprec_rational.linalg.backends import Backend
from hiprec_rational.methods.quotient import Quotient
from hiprec_rational.rational.barycentric import from_barycentric
from hiprec_rational.rational.function import Rational

# An error within this factor of what rounding alone would cause is taken to be rounding.
ROUNDING_MARGIN = 32


@dataclass(frozen=True)
class Problem:
    x: Array
    f: Array  # A row for each point, and a column for each entry of a value.
    shape: tuple[int, ...]  # That of a value.
    backend: Backend
    mirror: Array | None = None  # For a real system, the index of each point's conjugate.

    @staticmethod
    def of(x: Array, y: Array, backend: Backend, real_system: bool = False) -> "Problem":
        """A real system's samples are completed by their conjugates."""
        f = y.reshape(len(y), -1)
        if not real_system:
            return Problem(real_if_possible(x), real_if_possible(f), y.shape[1:], backend)
        completed: dict[object, Array] = {}
        for point, value in zip(x, f, strict=True):
            if point.imag == 0:
                completed[point.real] = (value + conjugate(value)) / 2
            elif point not in completed:
                completed[point], completed[point.conjugate()] = value, conjugate(value)
        points = vector(completed)
        position = {point: i for i, point in enumerate(points)}
        mirror = np.array([position[point.conjugate()] for point in points])
        return Problem(points, np.array(list(completed.values())), y.shape[1:], backend, mirror)

    @cached_property
    def scale(self) -> mpfr:
        """max|f|, to which tolerances are relative."""
        return largest(self.f)

    @cached_property
    def radius(self) -> mpfr:
        return largest(self.x - self.x[0]) or mpfr(1)

    @property
    def rounding_level(self) -> mpfr:
        return ROUNDING_MARGIN * epsilon() * self.scale

    def with_conjugate(self, index: int) -> list[int]:
        """The samples that enter or leave the support together."""
        return [index] if self.mirror is None else sorted({index, int(self.mirror[index])})

    def rational(self, quotient: Quotient) -> Rational:
        digits = digits_for(working_bits())
        numerator = quotient.numerator.reshape(len(quotient.nodes), *self.shape)
        r = from_barycentric(quotient.nodes, numerator, quotient.denominator, digits)
        if self.mirror is not None and not r._is_real:
            return Rational._exact(real_part(r._p), real_part(r._q), digits)
        return r
