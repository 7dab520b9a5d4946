"""The change of variable that folds a symmetric problem and makes a half-line finite."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import gmpy2
import numpy as np
from flint import arb_poly
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, vector
from hiprec_rational.arithmetic.convert import midpoint, to_ball
from hiprec_rational.arithmetic.precision import extra_bits
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees, Iterate

Parity: TypeAlias = Literal["even", "odd"] | None


@dataclass(frozen=True)
class Variable:
    """The variable t in which r(x) = factor(x)·R(t), with R rational and t bounded.

    Let u = direction·(x − origin). With a `parity`, y = u² and r is R or u·R, of half the degree;
    otherwise y = u. On a half-line t = y/(y + length), and otherwise t = y.
    """

    origin: mpfr
    direction: int = 1
    parity: Parity = None
    length: mpfr | None = None

    def reduced(self, degrees: Degrees) -> Degrees:
        """The type of R. An odd function with m = 0 gets m = −1, which leaves only R = 0."""
        m, n = degrees
        return degrees if self.parity is None else ((m - (self.parity == "odd")) // 2, n // 2)

    def to_x(self, t: Array) -> Array:
        y = t if self.length is None else self.length * t / (1 - t)
        u = y if self.parity is None else elementwise(gmpy2.sqrt, y)
        return self.origin + self.direction * u if self.origin or self.direction < 0 else u

    def all_x(self, t: Array) -> Array:
        """`to_x`, and the mirror images if there is a parity."""
        x = self.to_x(t)
        return np.r_[2 * self.origin - x[::-1], x] if self.parity else x

    def to_t(self, x: Array) -> Array:
        y = self._to_y(x)
        return y if self.length is None else 1 / (1 + self.length / y)

    def factor(self, x: Array, excess: int) -> Array | int:
        """r/R, where the degree of R's numerator is `excess` above that of its denominator."""
        factor = x - self.origin if self.parity == "odd" else 1
        if self.length is not None and excess:
            return factor * (self._to_y(x) + self.length) ** excess
        return factor

    def coefficients(self, iterate: Iterate, degrees: Degrees, spread: int) -> list[Array]:
        """The numerator and denominator of r in powers of x, given R of type `degrees`.

        `spread` is the number of leading bits that the ends of the interval share.
        """
        with extra_bits(iterate.guard + 2 * (spread + 4) * (max(degrees) + 1)):
            u = arb_poly([to_ball(-self.direction * self.origin), self.direction])
            y = u if self.parity is None else u * u
            p, q = (
                self._in_y(part, degree)(y)
                for part, degree in zip((iterate.p, iterate.q), degrees, strict=True)
            )
            if self.parity == "odd":
                p *= u
        return [vector(map(midpoint, part.coeffs() or [to_ball(0)])) for part in (p, q)]

    def _to_y(self, x: Array) -> Array:
        u = x - self.origin if self.direction > 0 else self.origin - x
        return u if self.parity is None else u * u

    def _in_y(self, coefficients: Array, degree: int) -> arb_poly:
        """P(t), times (y + length)^degree on a half-line, in powers of y."""
        polynomial = arb_poly([to_ball(c) for c in coefficients])
        if self.length is None:
            return polynomial
        # Reversal trades t for 1/t, which is linear in 1/y.
        inverse = _reversed(polynomial, degree)(arb_poly([1, to_ball(self.length)]))
        return _reversed(inverse, degree)


def _reversed(polynomial: arb_poly, degree: int) -> arb_poly:
    return arb_poly([polynomial[k] for k in range(degree, -1, -1)])
