"""Taylor models: a polynomial in t, with a bound on its distance from a function for |t| ≤ 1."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from flint import acb, acb_poly, arb, arb_poly

from hiprec_rational.arithmetic.convert import Ball, to_ball
from hiprec_rational.expressions import Evaluator
from hiprec_rational.expressions.enclosures.intervals import Range
from hiprec_rational.expressions.series import from_terms, series_length

Polynomial: TypeAlias = Any  # An arb_poly or an acb_poly.

UNIT = arb(0, 1)


def polynomial(terms: list[Ball]) -> Polynomial:
    """The real or complex polynomial with these ascending coefficients."""
    return (acb_poly if any(isinstance(term, acb) for term in terms) else arb_poly)(terms)


def size_of(p: Polynomial) -> arb:
    """An upper bound of |p(t)| for |t| ≤ 1."""
    return p(UNIT).abs_upper()


@dataclass(frozen=True)
class TaylorModel:
    """|g(t) − polynomial(t)| ≤ remainder for real t in [−1, 1]."""

    polynomial: Polynomial
    remainder: arb

    def __sub__(self, other: "TaylorModel") -> "TaylorModel":
        return TaylorModel(self.polynomial - other.polynomial, self.remainder + other.remainder)

    def __mul__(self, other: "TaylorModel") -> "TaylorModel":
        remainder = (
            size_of(self.polynomial) * other.remainder
            + self.remainder * size_of(other.polynomial)
            + self.remainder * other.remainder
        )
        return TaylorModel(self.polynomial * other.polynomial, remainder)


def range_model(values: Range) -> TaylorModel | None:
    """A constant, with half the width of the range as its remainder."""
    if not values.is_finite:
        return None
    lower, upper = to_ball(values.lower), to_ball(values.upper)
    return TaylorModel(arb_poly([(lower + upper) / 2]), (upper - lower) / 2)


def ball_model(values: Ball) -> TaylorModel | None:
    """A constant, with the ball's radius as its remainder."""
    if not values.is_finite():
        return None
    return TaylorModel(polynomial([values.mid()]), values.real.rad() + values.imag.rad())


def series_model(f: Evaluator, centre: arb, radius: arb, length: int) -> TaylorModel | None:
    """f(centre + radius·t) by Taylor's theorem, with the next term enclosed over the piece."""
    around = f.taylor(centre + radius * UNIT, length + 1, radius)
    terms = around and f.taylor(centre, length, radius)
    if not around or not terms:
        return None
    return TaylorModel(polynomial(terms), around[length].abs_upper())


def quotient_model(p: Polynomial, q: Polynomial, length: int) -> TaylorModel | None:
    """p/q, with a proof that q has no zero for |t| ≤ 1, or None.

    Take any polynomials s ≈ 1/q and T ≈ p/q. If |1 − qs| ≤ δ < 1, then q has no zero and
    |p/q − T| = |(p − qT)s|/|qs| ≤ |(p − qT)s|/(1 − δ).
    """
    if q[0].contains(0):
        return None
    with series_length(length):
        inverse = from_terms(_midpoints(q.truncate(length))).inv()
        s = polynomial(_midpoints(inverse))
    margin = 1 - size_of(1 - q * s)
    if not margin > 0:
        return None
    approximant = polynomial(_midpoints((p.truncate(length) * s).truncate(length)))
    return TaylorModel(approximant, size_of((p - q * approximant) * s) / margin)


def _midpoints(p: Any) -> list[Ball]:
    return [term.mid() for term in p.coeffs()]
