"""The quotient p/q behind a `Rational`, in the gmpy2 numbers that the package computes in."""

from functools import cached_property

import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import (
    Array,
    elementwise,
    is_complex,
    real_if_possible,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import Scalar, make_complex, rounded
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.errors import InputError
from hiprec_rational.rational.algebra import ExactPolynomial, cancel_common_factor
from hiprec_rational.rational.evaluation import MatrixQuotient, Quotient
from hiprec_rational.rational.polynomial import Polynomial, trimmed
from hiprec_rational.rational.residues import residues
from hiprec_rational.rational.roots.locate import Root, located_roots, roots

# Poles and residues are held with these bits beyond `digits`, so that rounding them is right.
_GUARD_BITS = 16


class RationalCore:
    """p/q in lowest terms. The coefficients ascend, and those of p may be matrices.

    `pole_guesses` start the root finder, and change no result.
    """

    def __init__(self, p: Array, q: Array, digits: int, pole_guesses: Array | None = None) -> None:
        self.p, self.q = _lowest_terms(trimmed(_uniform(p)), trimmed(_uniform(q)))
        self.p.flags.writeable = self.q.flags.writeable = False
        self.digits, self.pole_guesses = digits, pole_guesses
        self.order, self.shape = len(self.q) - 1, self.p.shape[1:]

    @cached_property
    def is_real(self) -> bool:
        """Whether all the coefficients are real."""
        return not is_complex(self.p) and not is_complex(self.q)

    def values(self, x: Array) -> Array:
        """r(x), right to the working precision, with the shape x.shape + r.shape."""
        return self.derivatives(x, 0)

    def derivatives(self, x: Array, order: int = 1) -> Array:
        """The derivative of this order, as `values` gives r itself."""
        points = x.ravel()
        if order == 0 and len(self.entries) > 1:
            return self._matrix_quotient.evaluate(points).reshape(x.shape + self.shape)
        columns = [entry.evaluate(points, order) for entry in self.entries]
        return np.stack(columns, axis=-1).reshape(x.shape + self.shape)

    def poles(self) -> Array:
        """Right to `digits`. The real poles of a real function have the type mpfr."""
        return vector(value for value, _ in self.located_poles)

    def real_poles(self, a: mpfr, b: mpfr) -> list[mpfr]:
        """The distinct poles in [a, b], ascending."""
        return sorted({z.real for z in self.poles() if z.imag == 0 and a <= z.real <= b})

    def polynomial_part(self) -> Array:
        """The coefficients of the quotient of p by q, at the working precision."""
        part = zeros(max(len(self.p) - self.order, 1), *self.shape)
        skipped = max(2 * self.order + 1 - len(self.p), 0)  # These powers cannot reach it.
        if len(self.p) > self.order:
            q = ExactPolynomial.of(self.q[skipped:])
            for index in np.ndindex(self.shape):
                quotient = ExactPolynomial.of(self.p[skipped:, *index]) // q
                for power, value in enumerate(quotient.coefficients()):
                    part[power, *index] = rounded(value)
        return part

    @cached_property
    def entries(self) -> list[Quotient]:
        """An evaluator for each entry of a value."""
        q = Polynomial(self.q)
        return [Quotient(Polynomial(p), q) for p in _columns(self.p)]

    @cached_property
    def _matrix_quotient(self) -> MatrixQuotient:
        return MatrixQuotient(self.entries)

    @cached_property
    def located_poles(self) -> list[tuple[Scalar, Root]]:
        """Each pole, with the root object that can refine it further."""
        with working(bits_for(self.digits) + _GUARD_BITS):
            return located_roots(self.q, self.pole_guesses)

    @cached_property
    def zeros(self) -> Array:
        """The roots of a scalar p, right to `digits`."""
        with working(bits_for(self.digits) + _GUARD_BITS):
            return roots(self.p.ravel())

    @cached_property
    def residues(self) -> Array:
        """The residue at each of `poles()`, right to `digits`."""
        numerators, q = [entry.p for entry in self.entries], self.entries[0].q
        poles = [root for _, root in self.located_poles]
        with working(bits_for(self.digits) + _GUARD_BITS):
            return residues(numerators, q, poles).reshape(self.order, *self.shape)


def _uniform(values: Array) -> Array:
    """A copy whose entries are all mpfr, or else all mpc."""
    values = real_if_possible(values)
    if is_complex(values):
        return elementwise(lambda z: z if isinstance(z, mpc) else make_complex(z, mpfr(0)), values)
    return values.copy()


def _columns(p: Array) -> list[Array]:
    """The coefficients of each entry."""
    return list(p.reshape(len(p), -1).T)


def _lowest_terms(p: Array, q: Array) -> tuple[Array, Array]:
    if (q == 0).all():
        raise InputError("The denominator is zero.")
    if (p == 0).all():
        return p, vector([mpfr(1)])
    reduced, *entries = cancel_common_factor([q, *_columns(p)])
    if len(reduced) == len(q):
        return p, q
    table = zeros(len(p), len(entries))
    for column, entry in enumerate(entries):
        table[: len(entry), column] = entry
    return trimmed(_uniform(table.reshape(p.shape))), reduced
