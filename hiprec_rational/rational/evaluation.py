"""Values and derivatives of p/q, right to the working precision whatever cancels."""

import math
from itertools import accumulate
from operator import mul

import flint
import gmpy2
import numpy as np
from flint import acb_mat, arb, arb_mat
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import Ball, Scalar, to_ball
from hiprec_rational.arithmetic.exact import Exact
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.errors import PrecisionError
from hiprec_rational.rational.algebra import ExactPolynomial, cancel_common_factor
from hiprec_rational.rational.polynomial import MAX_BITS, SPARE_BITS, Polynomial, round_ball

# Each attempt has these bits beyond the estimate, since neighbouring points lose unequal amounts.
_MARGIN_BITS = 24
# A ball that still holds 0 at this multiple of the precision may be an exact 0, which is tested.
_ZERO_SUSPICION = 4


class Quotient:
    """One scalar quotient. It remembers the bits that cancelled at the last point."""

    def __init__(self, p: Polynomial, q: Polynomial) -> None:
        self.p, self.q = p, q
        self._lost = 0

    def evaluate(self, points: Array, order: int) -> Array:
        """The derivative of this order at a vector of gmpy2 or exact numbers."""
        with working(working_bits()), np.errstate(all="ignore"):
            return vector(self._at(x, order) for x in points)

    def _at(self, x: Scalar | Exact, order: int) -> Scalar:
        if isinstance(x, mpfr | mpc | float) and not gmpy2.is_finite(x):
            return self._at_infinity(x, order) if gmpy2.is_infinite(x) else gmpy2.nan()
        bits = working_bits()
        precision = bits + self._lost + SPARE_BITS + _MARGIN_BITS
        while precision <= MAX_BITS:
            flint.ctx.prec = precision
            ball = to_ball(x)
            above, below = self._fraction(ball, order)
            if below.is_zero():
                return self._at_pole(x, order)
            value = above / below
            accuracy = _accuracy(value, bits)
            if accuracy >= bits + SPARE_BITS:
                self._lost = min(max(precision - accuracy, 0), MAX_BITS // 2)
                return round_ball(value)
            if accuracy <= 0 and not ball.is_exact() and precision > _ZERO_SUSPICION * bits:
                # A point such as 1/3 has no exact ball, so only exact algebra can show a root.
                if below.contains(0) and self._is_root(self.q, x):
                    return self._at_pole(x, order)
                if above.contains(0) and self._is_stationary(x, order):
                    return round_ball(0 * above)
            precision += bits + SPARE_BITS + _MARGIN_BITS - accuracy if accuracy > 0 else precision
        raise PrecisionError(f"Evaluating the rational function needs over {MAX_BITS} bits.")

    def _fraction(self, x: Ball, order: int) -> tuple[Ball, Ball]:
        """Leibniz's rule on p = r q, times q^(order + 1): with no division, 0 comes out exact."""
        below = self.q(x)
        if order == 0:
            return self.p(x), below
        reach = min(order, self.q.degree)
        slopes = [self.q.derivative(j)(x) * below ** (j - 1) for j in range(1, reach + 1)]
        terms: list[Ball] = []
        for k in range(order + 1):
            term = self.p.derivative(k)(x) * below**k
            for j in range(1, min(k, reach) + 1):
                term -= math.comb(k, j) * slopes[j - 1] * terms[k - j]
            terms.append(term)
        return terms[-1], below ** (order + 1)

    def _at_pole(self, x: Scalar | Exact, order: int) -> Scalar:
        """Infinite, unless this is an entry of a matrix that does not have the pole."""
        q, p = cancel_common_factor([self.q.coefficients, self.p.coefficients])
        if len(q) == len(self.q.coefficients):
            return gmpy2.inf()
        return Quotient(Polynomial(p), Polynomial(q))._at(x, order)

    def _at_infinity(self, x: Scalar | Exact, order: int) -> Scalar:
        excess = self.p.degree - self.q.degree
        ratio = self.p.coefficients[-1] / self.q.coefficients[-1]
        if excess < order or ratio == 0:
            return mpfr(0)
        if excess == order:
            return ratio * math.factorial(order)
        if isinstance(ratio, mpc) or isinstance(x, mpc):
            return gmpy2.inf()
        return ratio * mpfr(x) ** (excess - order)

    def _is_stationary(self, x: Scalar | Exact, order: int) -> bool:
        """Whether the derivative of this order is exactly 0 at x."""
        above, q = ExactPolynomial.of(self.p.coefficients), ExactPolynomial.of(self.q.coefficients)
        for k in range(1, order + 1):
            above = above.derivative() * q - above * q.derivative().scaled(k)
        return above.vanishes_at(x)

    @staticmethod
    def _is_root(polynomial: Polynomial, x: Scalar | Exact) -> bool:
        return ExactPolynomial.of(polynomial.coefficients).vanishes_at(x)


class MatrixQuotient:
    """The values of many quotients over one q, from one product with the powers of x."""

    def __init__(self, entries: list[Quotient]) -> None:
        self._entries = entries
        polynomials = [entries[0].q, *(entry.p for entry in entries)]
        self._degree = max(polynomial.degree for polynomial in polynomials)
        kind = arb_mat if all(polynomial.is_real for polynomial in polynomials) else acb_mat
        self._table = kind(len(polynomials), self._degree + 1)
        for row, polynomial in enumerate(polynomials):
            for power, value in enumerate(polynomial.coefficients):
                self._table[row, power] = to_ball(value)

    def evaluate(self, points: Array) -> Array:
        """A row for each point. An entry that comes out with too few bits is done again alone."""
        bits = working_bits()
        with working(bits), np.errstate(all="ignore"):
            table = np.empty((len(points), len(self._entries)), dtype=object)
            for row, x in zip(table, points, strict=True):
                for k, (entry, ball) in enumerate(zip(self._entries, self._balls(x), strict=True)):
                    is_right = _accuracy(ball, bits) >= bits + SPARE_BITS
                    row[k] = round_ball(ball) if is_right else entry._at(x, 0)
        return table

    def _balls(self, x: Scalar | Exact) -> list[Ball]:
        if isinstance(x, mpfr | mpc | float) and not gmpy2.is_finite(x):
            return [arb.nan()] * len(self._entries)
        lost = max(entry._lost for entry in self._entries)
        flint.ctx.prec = working_bits() + lost + SPARE_BITS + 2 * _MARGIN_BITS
        ball = to_ball(x)
        powers = list(accumulate([ball] * self._degree, mul, initial=type(ball)(1)))
        column = (arb_mat if isinstance(ball, arb) else acb_mat)(len(powers), 1, powers)
        below, *above = (self._table * column).entries()
        inverse = 1 / below
        return [value * inverse for value in above]


def _accuracy(value: Ball, bits: int) -> int:
    """The correct bits of the worse part. A part that is negligible and may be 0 does not count."""
    if not value.is_finite():
        return 0
    if isinstance(value, arb):
        return value.rel_accuracy_bits()
    whole = value.rel_accuracy_bits()
    parts = min(value.real.rel_accuracy_bits(), value.imag.rel_accuracy_bits())
    return whole if whole > _ZERO_SUSPICION * (bits + SPARE_BITS) else parts
