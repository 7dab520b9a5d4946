"""The partial fractions of p/q, with the digits that their cancelling sum needs."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import gmpy2
import mpmath
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import (
    ZERO_EXPONENT,
    Array,
    exponents,
    real_part,
    to_list,
    to_matrix,
    vector,
    zeros,
)
from hiprec_rational.arithmetic.convert import Scalar, rounded, to_mpmath
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, bits_for, working
from hiprec_rational.arithmetic.public_types import Number, NumberLike, Real, Value
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.errors import HiprecWarning
from hiprec_rational.rational.core import RationalCore
from hiprec_rational.rational.residues import principal_parts
from hiprec_rational.rational.roots.locate import roots
from hiprec_rational.rational.roots.secular import beside

# Numbers are computed with these extra bits, so that rounding them is right.
_GUARD_BITS = 32
# The cancellation is seen at some points and by binary exponents only. This covers the rest.
_MARGIN_DIGITS = 2


@dataclass(frozen=True, repr=False)
class Term(Result):
    """coefficient/(x − pole)^power. It unpacks as (pole, power, coefficient)."""

    pole: Number
    power: int
    coefficient: Value

    def __iter__(self) -> Iterator[Value | int]:
        return iter((self.pole, self.power, self.coefficient))


@dataclass(frozen=True, repr=False)
class Section(Result):
    """numerator(x)/denominator(x)^power, with real ascending coefficients.

    For a conjugate pair that is (b₀ + b₁x)/(a₀ + a₁x + x²)^power, and for a real pole
    b₀/(a₀ + x)^power.
    """

    numerator: list[Value]
    denominator: list[Real]
    power: int


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PartialFractions(Result):
    """r(x) = Σ polynomial_part[k]·x^k + Σ coefficient/(x − pole)^power. Call it to take the sum.

    Attributes:
        polynomial_part: Its ascending coefficients.
        terms: Each a `Term`, ordered as `r.poles()` is, and by rising power at a multiple pole.
        sections: The same with conjugate terms added up, each a `Section`. None if r is not real.
        digits: Every number is right to this many digits.
        lost_digits: The sum loses at most about this many of them, relative to |r|, except very
            near a zero or a pole, or far beyond them all.
        warnings: Each caveat, as a sentence.
    """

    polynomial_part: list[Value]
    terms: list[Term]
    sections: list[Section] | None
    digits: int
    lost_digits: int
    warnings: tuple[str, ...] = ()

    @property
    def poles(self) -> list[Number]:
        """The pole of each term."""
        return [term.pole for term in self.terms]

    @property
    def powers(self) -> list[int]:
        """The power of each term."""
        return [term.power for term in self.terms]

    @property
    def coefficients(self) -> list[Value]:
        """The coefficient of each term. Where the power is 1, that is the residue."""
        return [term.coefficient for term in self.terms]

    def __call__(self, x: NumberLike) -> Value:
        """The sum at one finite point, in arithmetic of `digits` digits. It is `inf` at a pole."""
        with working(bits_for(self.digits)):
            point = to_mpmath(rounded(x))
            total = 0 * self.polynomial_part[0]
            for coefficient in reversed(self.polynomial_part):
                total = total * point + coefficient
            for pole, power, coefficient in self.terms:
                if point == pole:
                    return total + mpmath.inf
                total += coefficient / (point - pole) ** power
            if self.sections is None or isinstance(point, mpmath.mpc):
                return total
            return total.apply(mpmath.re) if isinstance(total, mpmath.matrix) else total.real


def partial_fractions(r: RationalCore, digits: int | None) -> PartialFractions:
    """The expansion to `digits` digits. By default its sum is right to those of r."""
    with working(bits_for(r.digits)):
        lost = math.ceil(_cancelling_bits(r) / BITS_PER_DIGIT) + _MARGIN_DIGITS
    digits = r.digits + lost if digits is None else digits
    bits = bits_for(digits)
    with working(bits + _GUARD_BITS + _pairing_bits(r)):
        parts = _principal_parts(r)
        pairs = [_real_sections(z, rows) for z, rows in parts if r.is_real and z.imag >= 0]
    with working(bits):
        terms = [
            Term(to_mpmath(+pole), power, _value(r, +row))
            for pole, rows in parts
            for power, row in enumerate(rows, 1)
        ]
        sections = [
            Section([_value(r, +row) for row in above], to_list(+below), power)
            for numerators, below in pairs
            for power, above in enumerate(numerators, 1)
        ]
        polynomial = [_value(r, np.ravel(row)) for row in r.polynomial_part()]
    caveats = (_TOO_FEW.format(lost, digits, r.digits + lost),) if digits <= lost else ()
    for caveat in caveats:
        warnings.warn(caveat, HiprecWarning, stacklevel=3)
    return PartialFractions(
        polynomial_part=polynomial,
        terms=terms,
        sections=sections if r.is_real else None,
        digits=digits,
        lost_digits=lost,
        warnings=caveats,
    )


_TOO_FEW = (
    "The partial fractions cancel by up to {} digits, so at {} digits their sum may have none "
    "right where the function is small. The default, {} digits, keeps them all."
)


def _value(r: RationalCore, entries: Array) -> Value:
    return to_matrix(entries.reshape(r.shape)) if r.shape else to_mpmath(entries[0])


def _principal_parts(r: RationalCore) -> list[tuple[Scalar, Array]]:
    """Each distinct pole with the rows of its principal part, at the working precision."""
    poles = [root for _, root in r.located_poles]
    parts = principal_parts([entry.p for entry in r.entries], r.entries[0].q, poles)
    return [(root.value(), rows) for root, rows in parts.items()]


def _cancelling_bits(r: RationalCore) -> int:
    """The bits by which the terms, and their change under a rounding of the poles, exceed |r|.

    The ratio is largest where r is small or a pole is near, so it is taken beside every zero and
    pole. A matrix is small only where all entries are, so the zeros of any one entry will do.
    """
    poles, numerator = r.poles(), max((entry.p for entry in r.entries), key=lambda p: p.degree)
    nulls = roots(numerator.coefficients) if r.shape else r.zeros
    x = beside(vector(dict.fromkeys([*poles, *nulls, mpfr(1)])), bits_for(r.digits))
    sizes, worst = exponents(x), np.full(len(x), ZERO_EXPONENT)
    for power, row in enumerate(r.polynomial_part().reshape(-1, len(r.entries))):
        worst = np.maximum(worst, exponents(row).max() + power * sizes)
    for pole, rows in _principal_parts(r):
        distances = exponents(x - pole)
        nearness = np.maximum(exponents(vector([pole])) - distances, 0)
        for power, size in enumerate(exponents(rows).max(axis=1), 1):
            # A section is more sensitive than its terms: its quadratic cancels twice as much.
            growth = 3 * power if r.is_real and pole.imag else 1
            worst = np.maximum(worst, size - power * distances + growth * nearness)
    values = r.values(x).reshape(len(x), -1)
    usable = np.array([all(map(gmpy2.is_finite, row)) and row.any() for row in values])
    excess = worst[usable] - exponents(values[usable]).max(axis=1, initial=ZERO_EXPONENT)
    return int(excess.max(initial=0)) + r.order.bit_length()


def _pairing_bits(r: RationalCore) -> int:
    """What may cancel when the terms of a pole near an axis are added to their conjugates."""
    return max(
        (
            2 * root.multiplicity * abs(gmpy2.get_exp(z.real) - gmpy2.get_exp(z.imag))
            for z, root in r.located_poles
            if r.is_real and z.real and z.imag
        ),
        default=0,
    )


def _real_sections(pole: Scalar, rows: Array) -> tuple[list[Array], Array]:
    """The numerator for each power, and the denominator, of a pole's terms and their conjugates.

    With Q = (x − z)(x − z̄), the terms add up to N/Q^m. Dividing N by Q again and again leaves
    the linear numerators as remainders, that of the highest power first.
    """
    if not pole.imag:
        return [row[None] for row in rows], vector([-pole.real, mpfr(1)])
    count, below = len(rows), vector([gmpy2.norm(pole), -2 * pole.real, mpfr(1)])
    above = zeros(0, rows.shape[1])
    for row in rows:
        above = _times_factor(above, pole)
        above[0] += row
    for _ in range(count):
        above = _times_factor(above, pole.conjugate())
    above, numerators = 2 * real_part(above), []
    for _ in range(count):
        for power in range(len(above) - 1, 1, -1):
            above[power - 2 : power] -= below[:2, None] * above[power]
        numerators.append(above[:2])
        above = above[2:]
    return numerators[::-1], below


def _times_factor(coefficients: Array, root: Scalar) -> Array:
    """The polynomials in the columns, times x − root."""
    padding = zeros(1, coefficients.shape[1])
    return np.vstack([padding, coefficients]) - root * np.vstack([coefficients, padding])
