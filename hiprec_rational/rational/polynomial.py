"""Polynomials with exact binary coefficients, evaluated in ball arithmetic."""

from functools import cached_property

import numpy as np
from flint import acb_poly, arb_poly
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, is_complex, vector, zeros
from hiprec_rational.arithmetic.convert import Ball, to_ball
from hiprec_rational.arithmetic.precision import working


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
        return self._derivative.derivative(order - 1) if order else self

    @cached_property
    def _balls(self) -> arb_poly | acb_poly:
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


def ball_polynomial(coefficients: Array) -> arb_poly | acb_poly:
    kind = acb_poly if is_complex(coefficients) else arb_poly
    return kind([to_ball(value) for value in coefficients])
