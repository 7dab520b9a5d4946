"""Polynomials with exact binary coefficients, evaluated in ball arithmetic."""

from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import acb, acb_poly, arb_poly
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import ZERO_EXPONENT, Array, is_complex, vector, zeros
from hiprec_rational.arithmetic.convert import Ball, Scalar, from_ball, to_ball
from hiprec_rational.arithmetic.precision import working

# A ball is rounded once it holds this many spare bits, so the precision that was tried first
# changes a result with a chance of about 2^-40.
SPARE_BITS = 40
# Every loop that raises the precision stops here, where one product takes a fraction of a second.
MAX_BITS = 2**22
# Enough for a quantity of which only the binary exponent is wanted.
_MAGNITUDE_BITS = 32

BallPolynomial: TypeAlias = Any  # An arb_poly or an acb_poly.


class Polynomial:
    """Ascending coefficients, held as x^valuation · g(x), or x^valuation · g(x²) if possible."""

    def __init__(self, coefficients: Array) -> None:
        self.coefficients = trimmed(coefficients)
        self.degree = len(self.coefficients) - 1
        self.is_real = not is_complex(self.coefficients)
        powers = np.flatnonzero(self.coefficients != 0)
        self.valuation = int(powers[0]) if len(powers) else 0
        self.in_squares = len(powers) > 1 and not ((powers - self.valuation) % 2).any()
        self.core = self.coefficients[self.valuation :: 2 if self.in_squares else 1]

    def __call__(self, x: Ball) -> Ball:
        value = self._balls(x * x if self.in_squares else x)
        if self.valuation == 0:
            return value
        return value * (x if self.valuation == 1 else x**self.valuation)

    def derivative(self, order: int = 1) -> "Polynomial":
        """The derivative of this order, with exact coefficients."""
        result = self
        for _ in range(min(order, self.degree + 1)):
            result = result._derivative
        return result

    @cached_property
    def _balls(self) -> BallPolynomial:
        return ball_polynomial(self.core)

    @cached_property
    def _derivative(self) -> "Polynomial":
        with working(held_bits(self.coefficients) + self.degree.bit_length()):
            terms = [power * value for power, value in enumerate(self.coefficients)]
        return Polynomial(vector(terms[1:] or [mpfr(0)]))


def trimmed(coefficients: Array) -> Array:
    """Without leading zeros, which may be matrices. The zero polynomial keeps one coefficient."""
    if not len(coefficients):
        return zeros(1, *coefficients.shape[1:])
    powers = np.nonzero(coefficients != 0)[0]
    return coefficients[: powers[-1] + 1 if len(powers) else 1]


def held_bits(values: Array) -> int:
    """The highest precision of any entry."""
    return max(max(value.real.precision, value.imag.precision) for value in values.flat)


def ball_polynomial(coefficients: Array) -> BallPolynomial:
    """The FLINT polynomial with exactly these ascending coefficients."""
    kind = acb_poly if is_complex(coefficients) else arb_poly
    return kind([to_ball(value) for value in coefficients])


def round_ball(ball: Ball) -> Scalar:
    """The midpoint at the working precision, with 0 for a part that may be 0."""
    if isinstance(ball, acb):
        return mpc(round_ball(ball.real), round_ball(ball.imag))
    return mpfr(0) if ball.contains(0) else from_ball(ball)


def ball_exponent(ball: Ball) -> int:
    """The least e with |ball| < 2^e."""
    mantissa, exponent = ball.abs_upper().man_exp()
    return int(exponent) + mantissa.bit_length() if mantissa else ZERO_EXPONENT


def round_polynomials(polynomials: list[BallPolynomial]) -> Array:
    """A table of rounded coefficients, with a column for each polynomial."""
    table = zeros(max(1, *map(len, polynomials)), len(polynomials))
    for column, polynomial in enumerate(polynomials):
        table[: len(polynomial), column] = [round_ball(ball) for ball in polynomial.coeffs()]
    return table


def uncertainty(polynomials: list[BallPolynomial], points: Array) -> Array:
    """For each point, the binary exponent of a bound on the error that the radii of the
    coefficients cause in the value of any of the polynomials.
    """
    with working(_MAGNITUDE_BITS):
        length = max(map(len, polynomials))
        radii = arb_poly([max(each[k].rad() for each in polynomials) for k in range(length)])
        return np.array([ball_exponent(radii(to_ball(abs(x)))) for x in points])


def series_quotient(above: list[Ball], below: list[Ball]) -> list[Ball]:
    """The quotient of two power series, to as many terms as `above` has."""
    terms: list[Ball] = []
    for value in above:
        known = sum(b * term for b, term in zip(below[1:], reversed(terms), strict=False))
        terms.append((value - known) / below[0])
    return terms
