"""Exact algebra on polynomials: common factors, multiple roots and long division.

Exact conversion is slow on long coefficients, so a test modulo a prime rules out the usual case.
"""

from dataclasses import dataclass
from functools import reduce

import gmpy2
from flint import fmpq, fmpq_poly, fmpz, fmpz_poly, nmod_mat, nmod_poly
from gmpy2 import mpc, mpfr, mpq

from hiprec_rational.arithmetic.arrays import Array, real_if_possible, vector
from hiprec_rational.arithmetic.convert import Scalar, from_dyadic, make_complex, to_fmpq
from hiprec_rational.arithmetic.exact import Exact, exact_complex
from hiprec_rational.errors import ConvergenceError

# A prime of the form 8k + 5, for which 2^(2k + 1) is a square root of −1.
_PRIME = 2**62 - 171
_IMAGINARY_UNIT = pow(2, _PRIME // 4, _PRIME)


@dataclass(frozen=True)
class ExactPolynomial:
    """A polynomial over the Gaussian rationals."""

    real: fmpq_poly
    imag: fmpq_poly

    @classmethod
    def of(cls, coefficients: Array) -> "ExactPolynomial":
        """The polynomial with these ascending coefficients, which are gmpy2 or exact numbers."""
        return cls(
            fmpq_poly([to_fmpq(value.real) for value in coefficients]),
            fmpq_poly([to_fmpq(value.imag) for value in coefficients]),
        )

    @property
    def degree(self) -> int:
        """−1 for the zero polynomial."""
        return max(self.real.degree(), self.imag.degree())

    def coefficients(self) -> list[Exact]:
        """Ascending. The zero polynomial has the one coefficient 0."""
        return [
            exact_complex(_to_mpq(self.real[power]), _to_mpq(self.imag[power]))
            for power in range(max(self.degree, 0) + 1)
        ]

    def coefficient(self, power: int) -> "ExactPolynomial":
        """The coefficient of x^power, as a constant polynomial."""
        return ExactPolynomial(fmpq_poly([self.real[power]]), fmpq_poly([self.imag[power]]))

    def leading(self) -> "ExactPolynomial":
        """The leading coefficient of a polynomial that is not zero, as a constant polynomial."""
        return self.coefficient(self.degree)

    def denominator(self) -> fmpz:
        """The least whole number that makes all coefficients whole."""
        return self.real.denom().lcm(self.imag.denom())

    def scaled(self, factor: int | fmpz | fmpq) -> "ExactPolynomial":
        """The polynomial times a real number."""
        return ExactPolynomial(self.real * factor, self.imag * factor)

    def __add__(self, other: "ExactPolynomial") -> "ExactPolynomial":
        return ExactPolynomial(self.real + other.real, self.imag + other.imag)

    def __pow__(self, exponent: int) -> "ExactPolynomial":
        if self.imag.is_zero() or exponent == 0:
            return ExactPolynomial(self.real**exponent, fmpq_poly())
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __sub__(self, other: "ExactPolynomial") -> "ExactPolynomial":
        return ExactPolynomial(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: "ExactPolynomial") -> "ExactPolynomial":
        return ExactPolynomial(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )

    def __floordiv__(self, other: "ExactPolynomial") -> "ExactPolynomial":
        if other.imag.is_zero():
            return ExactPolynomial(self.real // other.real, self.imag // other.real)
        conjugate = ExactPolynomial(other.real, -other.imag)
        return (self * conjugate) // (other * conjugate)

    def derivative(self) -> "ExactPolynomial":
        """The first derivative."""
        return ExactPolynomial(self.real.derivative(), self.imag.derivative())

    def monic(self) -> "ExactPolynomial":
        """The polynomial divided by its leading coefficient."""
        return self // self.leading()

    def gcd(self, other: "ExactPolynomial") -> "ExactPolynomial":
        """The monic greatest common divisor."""
        if self.imag.is_zero() and other.imag.is_zero():
            return ExactPolynomial(self.real.gcd(other.real), self.imag)
        if min(self.degree, other.degree) < 0:
            return (self + other).monic()
        return _complex_gcd(self.scaled(self.denominator()), other.scaled(other.denominator()))

    def divides(self, other: "ExactPolynomial") -> bool:
        """Whether `other` is a multiple of this polynomial, which must not be zero."""
        return (other - (other // self) * self).degree < 0

    def vanishes_at(self, x: Exact) -> bool:
        """Whether x is exactly a root."""
        factor = ExactPolynomial.of(vector([x, mpq(0)]))
        factor -= ExactPolynomial.of(vector([mpq(0), mpq(1)]))
        return factor.divides(self)


def _complex_gcd(a: ExactPolynomial, b: ExactPolynomial) -> ExactPolynomial:
    """The monic divisor of two polynomials over the Gaussian integers, by Brown's modular method.

    Euclid's algorithm would take minutes at degree 100, as its coefficients grow. The monic divisor
    times a's leading coefficient has whole parts, which the Chinese remainder theorem collects
    until a further prime changes nothing. All but finitely many primes give the true degree, and
    the others a higher one, so the search ends.
    """
    degree, modulus, parts = a.degree + 1, fmpz(1), [fmpz_poly(), fmpz_poly()]
    for prime in filter(gmpy2.is_prime, range(_PRIME, 0, -8)):
        images = _divisor_images(a, b, prime)
        found = max(image.degree() for image in images)
        if found < 0 or found > degree:
            continue
        if found == 0:
            return a**0
        if found < degree:
            degree, modulus, parts = found, fmpz(1), [fmpz_poly(), fmpz_poly()]
        inverse = pow(int(modulus), -1, prime)
        steps = [
            (i - nmod_poly(part, prime)) * inverse for i, part in zip(images, parts, strict=True)
        ]
        if not any(steps):
            divisor = ExactPolynomial(*map(fmpq_poly, parts)).monic()
            if divisor.divides(a) and divisor.divides(b):
                return divisor
        for k, step in enumerate(steps):
            digits = [(int(c) + prime // 2) % prime - prime // 2 for c in step.coeffs()]
            parts[k] += modulus * fmpz_poly(digits)
        modulus *= prime
    raise ConvergenceError("No prime showed the common factor of two polynomials.")


def _divisor_images(a: ExactPolynomial, b: ExactPolynomial, prime: int) -> list[nmod_poly]:
    """The real and the imaginary part of that scaled divisor, modulo a prime of the form 8k + 5.

    They come from the two images in which i is either square root of −1. Both are 0 if those
    disagree in degree, or if the prime divides a's leading coefficient.
    """
    unit, images = pow(2, prime // 4, prime), []
    parts = [[nmod_poly(part.numer(), prime) for part in (p.real, p.imag)] for p in (a, b)]
    for root in (unit, prime - unit):
        first, second = (real + root * imag for real, imag in parts)
        images.append(first.gcd(second) * first[a.degree])
    plus, minus = images
    if plus.degree() != minus.degree():
        return [0 * plus, 0 * plus]
    return [(plus + minus) * pow(2, -1, prime), (plus - minus) * pow(2 * unit, -1, prime)]


def cancel_common_factor(polynomials: list[Array]) -> list[Array]:
    """The polynomials divided by their greatest common divisor. The first must not be zero."""
    common = _modular(polynomials[0])
    if common.degree() == len(polynomials[0]) - 1:
        for other in polynomials[1:]:
            common = common.gcd(_modular(other))
            if common.degree() == 0:
                return polynomials
    exact = [ExactPolynomial.of(coefficients) for coefficients in polynomials]
    divisor = reduce(ExactPolynomial.gcd, exact)
    return to_binary([(polynomial // divisor).coefficients() for polynomial in exact])


def squarefree_factors(coefficients: Array) -> list[tuple[Array, int]]:
    """Coprime factors with simple roots, each with its multiplicity (Yun's algorithm)."""
    image = _modular(coefficients)
    if image.degree() == len(coefficients) - 1 and image.gcd(image.derivative()).degree() == 0:
        return [(coefficients, 1)]
    rest = ExactPolynomial.of(coefficients)
    slope = rest.derivative()
    factors = []
    for multiplicity in range(len(coefficients)):
        factor = rest.gcd(slope)
        if multiplicity and factor.degree > 0:
            factors.append((to_binary([factor.coefficients()])[0], multiplicity))
        rest = rest // factor
        slope = slope // factor - rest.derivative()
        if rest.degree == 0:
            break
    return factors


def to_binary(polynomials: list[list[Exact]]) -> list[Array]:
    """The polynomials times the least odd number that makes every coefficient a binary number."""
    parts = (
        part for values in polynomials for value in values for part in (value.real, value.imag)
    )
    scale = gmpy2.remove(gmpy2.lcm(1, *(part.denominator for part in parts)), 2)[0]

    def binary(value: mpq) -> mpfr:
        value *= scale
        shift = gmpy2.bit_scan1(value.numerator) or 0
        return from_dyadic(value.numerator >> shift, shift + 1 - value.denominator.bit_length())

    return [
        real_if_possible(vector(make_complex(binary(v.real), binary(v.imag)) for v in values))
        for values in polynomials
    ]


def is_regular_at(e: Array, a: Array, x: Scalar | None) -> bool:
    """Whether xE − A, or E if x is None, is invertible modulo a large prime.

    That proves it invertible, which elimination in floating point cannot do.
    """
    matrix = nmod_mat(*e.shape, [_residue(value) for value in e.flat], _PRIME)
    if x is not None:
        matrix = matrix * _residue(x) - nmod_mat(*a.shape, list(map(_residue, a.flat)), _PRIME)
    return matrix.rank() == len(e)


def _modular(coefficients: Array) -> nmod_poly:
    return nmod_poly([_residue(value) for value in coefficients], _PRIME)


def _residue(value: Scalar) -> int:
    if isinstance(value, mpc):
        return (_residue(value.real) + _IMAGINARY_UNIT * _residue(value.imag)) % _PRIME
    mantissa, exponent = value.as_mantissa_exp()
    return int(mantissa * gmpy2.powmod(2, exponent, _PRIME) % _PRIME)


def _to_mpq(value: fmpq) -> mpq:
    return mpq(int(value.p), int(value.q))
