"""The map of a half-line onto [0, 1] under which a rational function keeps its type.

An error search may use any smooth map. Best approximation needs a Möbius map, since it solves its
problem in the new variable.
"""

from dataclasses import dataclass

from flint import arb_poly
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import to_ball


@dataclass(frozen=True)
class MobiusMap:
    """t = y/(y + length), which takes y = 0, `length` and ∞ to t = 0, 1/2 and 1."""

    length: mpfr

    def to_t(self, y: Array) -> Array:
        """The images of points of [0, ∞]."""
        return 1 / (1 + self.length / y)

    def to_y(self, t: Array) -> Array:
        """The inverse of `to_t`."""
        return self.length * t / (1 - t)

    def denominator(self, y: Array) -> Array:
        """y + length. A polynomial of degree k in t is one in y, over the k-th power of this."""
        return y + self.length

    def in_powers_of_y(self, polynomial: arb_poly, degree: int) -> arb_poly:
        """P(t)·(y + length)^degree, for a polynomial P of at most that degree."""
        # Reversal trades t for 1/t, which is linear in 1/y.
        inverse = _reversed(polynomial, degree)(arb_poly([1, to_ball(self.length)]))
        return _reversed(inverse, degree)


def _reversed(polynomial: arb_poly, degree: int) -> arb_poly:
    return arb_poly([polynomial[k] for k in range(degree, -1, -1)])
