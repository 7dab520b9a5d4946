"""Residues and principal parts of p/q, right to the working precision whatever cancels."""

import math
from collections.abc import Sequence
from dataclasses import replace

import flint
import numpy as np
from flint import arb

from hiprec_rational.arithmetic.arrays import Array, conjugate, vector
from hiprec_rational.arithmetic.convert import Ball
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
    parts = principal_parts(numerators, q, poles)
    table = vector(value for pole in poles for value in parts[pole][0])
    return table.reshape(len(poles), len(numerators))


def principal_parts(
    numerators: list[Polynomial], q: Polynomial, poles: list[Root]
) -> dict[Root, Array]:
    """For each distinct pole, a table whose row k has the coefficients of 1/(x − pole)^(k + 1).

    Each row is right to the working precision relative to its largest entry.
    """
    bits, lost = working_bits() + SPARE_BITS, 0
    is_real = q.is_real and all(p.is_real for p in numerators)
    parts: dict[Root, Array] = {}
    with working(working_bits()):
        for pole in dict.fromkeys(poles):
            mirror = replace(pole, conjugated=not pole.conjugated)
            if is_real and mirror in parts:
                parts[pole] = conjugate(parts[mirror])
                continue
            rows, lost = _enclose(numerators, q, pole, bits, lost)
            parts[pole] = np.stack([vector(map(round_ball, row)) for row in rows])
    return parts


def _enclose(
    numerators: list[Polynomial], q: Polynomial, pole: Root, bits: int, lost: int
) -> tuple[list[tuple[Ball, ...]], int]:
    """The rows of one principal part, and the bits that cancelled in them."""
    precision, count = bits + lost + _MARGIN_BITS, pole.multiplicity
    while precision <= MAX_BITS:
        x = pole.enclosure(precision)
        flint.ctx.prec = precision
        below = _taylor(q, x, count, 2 * count)
        series = [series_quotient(_taylor(p, x, 0, count), below) for p in numerators]
        rows = list(zip(*series, strict=True))[::-1]
        accuracies = [_accuracy(row) for row in rows]
        accuracy = min(accuracies)
        if accuracy >= bits:
            return rows, max(precision - accuracy, 0)
        # The highest power's coefficient is not 0. Another may be, and no ball will show that.
        if accuracies[-1] > _ZERO_EVIDENCE * bits and not any(0 < a < bits for a in accuracies):
            return rows, lost
        precision += bits + _MARGIN_BITS - accuracy if accuracy > 0 else precision
    raise PrecisionError(f"A residue needs over {MAX_BITS} bits.")


def _taylor(polynomial: Polynomial, x: Ball, start: int, stop: int) -> list[Ball]:
    return [polynomial.derivative(k)(x) / math.factorial(k) for k in range(start, stop)]


def _accuracy(balls: Sequence[Ball]) -> int:
    """Correct bits, relative to the largest."""
    if not all(ball.is_finite() for ball in balls):
        return 0
    size = max(ball.abs_lower() for ball in balls)
    return arb(size, max(ball.rad() for ball in balls)).rel_accuracy_bits()
