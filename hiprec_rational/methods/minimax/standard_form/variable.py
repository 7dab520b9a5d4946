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
from hiprec_rational.problem.domain.mobius import MobiusMap

Parity: TypeAlias = Literal["even", "odd"] | None

# A shift of the origin cancels at most this many bits a degree, on an interval that is not narrow.
_BITS_PER_DEGREE = 4


@dataclass(frozen=True)
class Variable:
    """The variable t in which r(x) = factor(x)·R(t), with R rational and t bounded.

    Let u = direction·(x − origin). With a `parity`, y = u² and r is R or u·R, of half the degree;
    otherwise y = u. On a half-line `mobius` takes y to t, and on a finite interval t = y.
    """

    origin: mpfr
    direction: int = 1
    parity: Parity = None
    mobius: MobiusMap | None = None

    def reduced(self, degrees: Degrees) -> Degrees:
        """The type of R. An odd function with m = 0 gets m = −1, which leaves only R = 0."""
        m, n = degrees
        return degrees if self.parity is None else ((m - (self.parity == "odd")) // 2, n // 2)

    def to_x(self, t: Array) -> Array:
        """The x of each t. With a parity, the one on the right of the origin."""
        y = t if self.mobius is None else self.mobius.to_y(t)
        u = y if self.parity is None else elementwise(gmpy2.sqrt, y)
        return self.origin + self.direction * u if self.origin or self.direction < 0 else u

    def all_x(self, t: Array) -> Array:
        """`to_x`, and the mirror images if there is a parity."""
        x = self.to_x(t)
        return np.r_[2 * self.origin - x[::-1], x] if self.parity else x

    def to_t(self, x: Array) -> Array:
        """The t of each x."""
        y = self._to_y(x)
        return y if self.mobius is None else self.mobius.to_t(y)

    def factor(self, x: Array, excess: int) -> Array | int:
        """r/R, where the degree of R's numerator is `excess` above that of its denominator."""
        factor = x - self.origin if self.parity == "odd" else 1
        if self.mobius is not None and excess:
            return factor * self.mobius.denominator(self._to_y(x)) ** excess
        return factor

    def coefficients(self, iterate: Iterate, degrees: Degrees, spread: int) -> list[Array]:
        """The numerator and denominator of r in powers of x, given R of type `degrees`.

        `spread` is the number of leading bits that the ends of the interval share.
        """
        with extra_bits(iterate.guard + 2 * (spread + _BITS_PER_DEGREE) * (max(degrees) + 1)):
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
        """P(t), cleared of the denominator of any Möbius map, in powers of y."""
        polynomial = arb_poly([to_ball(c) for c in coefficients])
        return polynomial if self.mobius is None else self.mobius.in_powers_of_y(polynomial, degree)
