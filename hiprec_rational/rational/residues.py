"""Residues of p/q, right to the working precision however near a zero lies to the pole."""

import math

import flint
from flint import arb

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.convert import Ball, Scalar
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.errors import PrecisionError
from hiprec_rational.rational.polynomial import (
    MAX_BITS,
    SPARE_BITS,
    Polynomial,
    round_ball,
    series_quotient,
)
from hiprec_rational.rational.roots.locate import Root

# Each attempt has these bits beyond the estimate, since neighbouring poles lose unequal amounts.
_MARGIN_BITS = 32
# A coefficient that still may be 0 when the leading one has this multiple of the bits is 0.
_ZERO_EVIDENCE = 8


def residues(numerators: list[Polynomial], q: Polynomial, poles: list[Root]) -> Array:
    """A row for each pole and a column for each numerator, right relative to the row's largest."""
    bits = working_bits() + SPARE_BITS
    rows: dict[Root, list[Scalar]] = {}
    lost = 0
    with working(working_bits()):
        for pole in dict.fromkeys(poles):
            balls, lost = _enclose(numerators, q, pole, bits, lost)
            rows[pole] = [round_ball(ball) for ball in balls]
    table = vector(value for pole in poles for value in rows[pole])
    return table.reshape(len(poles), len(numerators))


def _enclose(
    numerators: list[Polynomial], q: Polynomial, pole: Root, bits: int, lost: int
) -> tuple[list[Ball], int]:
    """The residues at one pole, and the bits that cancelled in them."""
    precision = bits + lost + _MARGIN_BITS
    while precision <= MAX_BITS:
        x = pole.enclosure(precision)
        flint.ctx.prec = precision
        count = pole.multiplicity
        below = _taylor(q, x, count, 2 * count)
        series = [series_quotient(_taylor(p, x, 0, count), below) for p in numerators]
        balls = [terms[-1] for terms in series]
        accuracy = _accuracy(balls)
        if accuracy >= bits:
            return balls, max(precision - accuracy, 0)
        # Only at a multiple pole can the residue be 0, and no ball will ever show that it is.
        if (
            count > 1
            and accuracy <= 0
            and _accuracy([terms[0] for terms in series]) > _ZERO_EVIDENCE * bits
        ):
            return balls, lost
        precision += bits + _MARGIN_BITS - accuracy if accuracy > 0 else precision
    raise PrecisionError(f"A residue needs over {MAX_BITS} bits.")


def _taylor(polynomial: Polynomial, x: Ball, start: int, stop: int) -> list[Ball]:
    return [polynomial.derivative(k)(x) / math.factorial(k) for k in range(start, stop)]


def _accuracy(balls: list[Ball]) -> int:
    """Correct bits, relative to the largest."""
    if not all(ball.is_finite() for ball in balls):
        return 0
    size = max(ball.abs_lower() for ball in balls)
    return arb(size, max(ball.rad() for ball in balls)).rel_accuracy_bits()
