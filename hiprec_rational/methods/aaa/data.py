"""The samples as AAA sees them: flat arrays of points and values, with their symmetry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, real_if_possible, real_part, zeros
from hiprec_rational.arithmetic.precision import digits_for, epsilon, working_bits
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.problem.conjugates import completed, conjugate_positions
from hiprec_rational.problem.samples import Table
from hiprec_rational.rational.forms.barycentric import BarycentricCore, from_barycentric
from hiprec_rational.rational.function import Rational, core, from_coefficients

# An error within this factor of what rounding alone would cause is taken to be rounding.
ROUNDING_MARGIN = 32


@dataclass(frozen=True)
class Data:
    """Values f at distinct points x, at the working precision."""

    x: Array
    f: Array  # A row for each point, and a column for each entry of a value.
    shape: tuple[int, ...]  # That of a value.
    backend: Backend
    mirror: Array | None = None  # For a real system, the index of each point's conjugate.
    # If the samples stand for a whole domain, the root of the share of it that each one has.
    spacing_weights: Array | None = None
    is_interval: bool = False  # Whether that domain is one interval, along which x ascends.

    @staticmethod
    def of(table: Table, backend: Backend, real_system: bool = False) -> "Data":
        """The table's samples. A real system's are completed by their conjugates."""
        table = completed(table) if real_system else table
        x, f = real_if_possible(table.x), real_if_possible(table.y.reshape(len(table.y), -1))
        mirror = conjugate_positions(x, f) if real_system else None
        return Data(x, f, table.y.shape[1:], backend, mirror)

    @cached_property
    def scale(self) -> mpfr:
        """max|f|, to which tolerances are relative."""
        return largest(self.f)

    @cached_property
    def radius(self) -> mpfr:
        """A length of the size of the set of points."""
        return largest(self.x - self.x[0]) or mpfr(1)

    @property
    def rounding_level(self) -> mpfr:
        """The error below which a fit follows only the rounding of f."""
        return ROUNDING_MARGIN * epsilon() * self.scale

    @cached_property
    def row_weights(self) -> Array:
        """On a continuum, the weights that turn sums of squares over the samples into integrals."""
        return zeros(len(self.x)) + 1 if self.spacing_weights is None else self.spacing_weights

    def with_conjugate(self, index: int) -> list[int]:
        """The sample and, for a real system, its conjugate: they enter the support together."""
        return [index] if self.mirror is None else sorted({index, int(self.mirror[index])})

    def rational(self, quotient: BarycentricCore) -> Rational:
        """A fit to these samples as p/q, with real coefficients for a real system."""
        digits = digits_for(working_bits())
        numerator = quotient.numerator.reshape(len(quotient.nodes), *self.shape)
        r = from_barycentric(quotient.nodes, numerator, quotient.denominator, digits)
        if self.mirror is not None and not core(r).is_real:
            return from_coefficients(real_part(core(r).p), real_part(core(r).q), digits)
        return r


def root_spacing(x: Array) -> Array:
    """The square root of the share of their span that each of two or more ascending points has."""
    gaps = np.diff(x) / (x[-1] - x[0])
    return (np.append(gaps[0], gaps) + np.append(gaps, gaps[-1])) ** 0.5
