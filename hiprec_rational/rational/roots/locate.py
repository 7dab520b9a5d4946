"""All roots of a polynomial with exact coefficients, to any precision.

Roots at 0, symmetry under x → −x and multiple roots are split off exactly. What is left is
isolated, which also decides which roots are real, and each root is polished by Newton's method.
"""

from dataclasses import dataclass

import flint
import gmpy2
from flint import acb, arb
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import ZERO_EXPONENT, Array, vector
from hiprec_rational.arithmetic.convert import Ball, Scalar, to_ball
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.rational.algebra import squarefree_factors
from hiprec_rational.rational.polynomial import (
    MAX_BITS,
    SPARE_BITS,
    Polynomial,
    ball_exponent,
    held_bits,
    round_ball,
)
from hiprec_rational.rational.roots.isolation import Disc, isolate

# Each step doubles the correct bits or the precision, so far fewer than this are ever needed.
_MAX_NEWTON_STEPS = 100
# The slope of a line through 0 that misses the axes and diagonals, where roots tend to lie.
_SLANT = 0.37


def roots(coefficients: Array, guesses: Array | None = None) -> Array:
    """The roots of Σ c_k x^k at the working precision, repeated by multiplicity.

    They are ordered by real part and then imaginary part. For real coefficients, real roots have
    the type mpfr and the others come in exactly conjugate pairs. `guesses` only save time.
    """
    return vector(value for value, _ in located_roots(coefficients, guesses))


def located_roots(coefficients: Array, guesses: Array | None = None) -> list[tuple[Scalar, "Root"]]:
    """As `roots`, each with an object that can enclose it more tightly."""
    polynomial = Polynomial(coefficients)
    found = [Root(None, polynomial.valuation)] if polynomial.valuation else []
    if len(polynomial.core) > 1:
        guesses = _core_guesses(polynomial, guesses)
        signs = (1, -1) if polynomial.in_squares else (0,)
        for factor, multiplicity in squarefree_factors(polynomial.core):
            found += [
                Root(newton, multiplicity, conjugated, sign)
                for newton, conjugated in _simple_roots(factor, guesses)
                for sign in signs
            ]
    pairs = sorted(((root.value(), root) for root in found), key=lambda pair: _place(pair[0]))
    return [pair for pair in pairs for _ in range(pair[1].multiplicity)]


@dataclass(frozen=True)
class Root:
    """A simple root y of a factor, or its conjugate, or with a `sign` ±√ of either. None is 0."""

    newton: "_Newton | None"
    multiplicity: int
    conjugated: bool = False
    sign: int = 0

    def enclosure(self, bits: int) -> Ball:
        """A ball with `bits` correct bits, which is an arb if the root is known to be real."""
        if self.newton is None:
            return arb(0)
        ball = self.newton.enclosure(bits)
        with working(bits + 8):
            if self.sign:
                ball = self.sign * _square_root(ball)
            return ball.conjugate() if self.conjugated else ball

    def value(self) -> Scalar:
        """At the working precision in each part, unless one is negligible beside the other."""
        bits = working_bits() + SPARE_BITS
        ball = self.enclosure(bits + 24)
        parts = (ball.real, ball.imag)
        if min(part.rel_accuracy_bits() for part in parts) < bits:
            ball = self.enclosure(2 * bits)
        return round_ball(ball)


class _Newton:
    """Newton's method on one isolated root. It goes on from where it last stopped."""

    def __init__(self, polynomial: Polynomial, disc: Disc, real: bool) -> None:
        self._polynomial, self._clearance, self._radius = polynomial, disc.clearance, disc.radius
        self._centre = to_ball(disc.centre.real if real else disc.centre)
        self._size = ball_exponent(self._centre)
        self._lost = disc.bits

    def enclosure(self, bits: int) -> Ball:
        goal = self._size - bits - 4
        if self._radius > goal:
            with working(bits):
                self._polish(goal)
        error = arb(0, (1, self._radius)) if self._radius > ZERO_EXPONENT // 2 else arb(0)
        with working(bits + 8):
            return self._centre + (acb(error, error) if isinstance(self._centre, acb) else error)

    def _polish(self, goal: int) -> None:
        """A step of length h leaves an error below 8n·h²/clearance, beside that of rounding."""
        slope = self._polynomial.derivative()
        growth = self._polynomial.degree.bit_length() + 3 - self._clearance
        for _ in range(_MAX_NEWTON_STEPS):
            aim = max(goal, 2 * self._radius + growth - 64)
            precision = self._size - aim + self._lost + 16
            if precision > MAX_BITS:
                break
            flint.ctx.prec = precision
            step = self._polynomial(self._centre) / slope(self._centre)
            centre = self._centre - step
            rounding = ball_exponent(centre.rad()) if step.is_finite() else self._radius
            if rounding >= self._radius - 4:
                self._lost += precision
                continue
            self._centre = centre.mid()
            self._radius = max(2 * ball_exponent(step) + growth, rounding) + 1
            self._lost = max(precision - self._size + rounding, 0)
            if self._radius <= goal:
                return
        raise ConvergenceError("Newton's method did not converge to an isolated root.")


def _simple_roots(coefficients: Array, guesses: Array | None) -> list[tuple[_Newton, bool]]:
    """The roots of a squarefree polynomial. A conjugate pair shares one Newton iteration."""
    polynomial = Polynomial(coefficients)
    if polynomial.degree == 1:
        with working(64):
            centre = -coefficients[0] / coefficients[1]
        size = ball_exponent(to_ball(centre))
        return [(_Newton(polynomial, Disc(centre, size - 60, size, 0), polynomial.is_real), False)]
    if guesses is not None and len(guesses) != polynomial.degree:
        guesses = None
    found = []
    for disc in isolate(coefficients, guesses):
        height = disc.centre.imag
        # The conjugate of a root is a root. If it lies in the same isolating disc, they are equal.
        real = polynomial.is_real and (height == 0 or gmpy2.get_exp(height) <= disc.radius + 1)
        if real or not polynomial.is_real:
            found.append((_Newton(polynomial, disc, real), False))
        elif height > 0:
            newton = _Newton(polynomial, disc, real)
            found += [(newton, False), (newton, True)]
    if len(found) != polynomial.degree:
        raise ConvergenceError("The roots of a real polynomial did not form conjugate pairs.")
    return found


def _core_guesses(polynomial: Polynomial, guesses: Array | None) -> Array | None:
    """Guesses at the roots of the core, or None if they do not fit."""
    if guesses is None or len(guesses) != polynomial.degree:
        return None
    if not all(map(gmpy2.is_finite, guesses)):
        return None
    kept = sorted(guesses, key=abs)[polynomial.valuation :]
    if polynomial.in_squares:
        # One of each pair ±x lies beyond a line through 0, slanted to miss both axes.
        with working(2 * held_bits(guesses)):
            kept = [x * x for x in kept if x.real + x.imag * mpfr(_SLANT) > 0]
    return vector(kept)


def _square_root(ball: Ball) -> Ball:
    """One of the square roots, away from the branch cut."""
    if ball.real.mid() < 0:
        return acb(0, 1) * (-ball).sqrt()
    return ball.sqrt()


def _place(value: Scalar) -> tuple[mpfr, mpfr]:
    return value.real, value.imag
