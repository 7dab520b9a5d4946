"""Conversion between gmpy2, which the package computes in, and mpmath and FLINT.

Only `rounded`, `from_ball` and `scaled` round, to the working precision. The others keep every bit,
whatever precision the three libraries are set to.
"""

from functools import lru_cache
from typing import Any, TypeAlias

import gmpy2
import mpmath
from flint import acb, arb, arf, fmpq
from gmpy2 import mpc, mpfr, mpq, mpz
from mpmath.libmp import from_man_exp

from hiprec_rational.arithmetic.exact import ComplexRational, Exact, exact
from hiprec_rational.arithmetic.public_types import Number, NumberLike

Scalar: TypeAlias = Any  # An mpfr or a gmpy2 mpc.
Ball: TypeAlias = Any  # An arb or an acb.

_ZERO = mpmath.mpf(0)


def from_dyadic(mantissa: int, exponent: int) -> mpfr:
    """mantissa · 2^exponent."""
    context = _context(max(mantissa.bit_length(), 2))
    if exponent < 0:
        return context.div_2exp(mantissa, -exponent)
    return context.mul_2exp(mantissa, exponent)


@lru_cache(maxsize=1024)  # Making a context costs more than the conversion does.
def _context(bits: int) -> gmpy2.context:
    return gmpy2.context(precision=bits)


def make_complex(real: mpfr, imag: mpfr) -> mpc:
    """The complex number with these parts, each at its own precision."""
    return mpc(real, imag, precision=(real.precision, imag.precision))


def from_mpmath(value: Number) -> Scalar:
    """An mpmath number as a gmpy2 one."""
    if isinstance(value, mpmath.mpc):
        return make_complex(from_mpmath(value.real), from_mpmath(value.imag))
    if not mpmath.isfinite(value):
        return mpfr(float(value))
    mantissa, exponent = value.man_exp  # The mantissa comes without its sign.
    return from_dyadic(-abs(mantissa) if value < _ZERO else mantissa, exponent)


def to_mpmath(value: Scalar) -> Number:
    """A gmpy2 number as an mpmath one."""
    if isinstance(value, mpc):
        real, imag = to_mpmath(value.real), to_mpmath(value.imag)
        with mpmath.workprec(max(value.precision)):
            return mpmath.mpc(real, imag)
    if not isinstance(value, mpfr):
        return mpmath.mp.convert(int(value) if isinstance(value, mpz) else value)
    if not gmpy2.is_regular(value):
        return mpmath.mpf(float(value))
    mantissa, exponent = value.as_mantissa_exp()
    return mpmath.mp.make_mpf(from_man_exp(mantissa, int(exponent)))


def rounded(value: NumberLike | Scalar | Exact) -> Scalar:
    """Any number, or the text of one, at the working precision."""
    if isinstance(value, mpfr | mpc):
        return +value
    if isinstance(value, mpq | mpz | int | float):
        return mpfr(value)
    if isinstance(value, ComplexRational):
        return mpc(mpfr(value.real), mpfr(value.imag))
    if isinstance(value, type(mpmath.pi)):
        return from_mpmath(+value)
    if isinstance(value, mpmath.mpf | mpmath.mpc):
        return +from_mpmath(value)
    return rounded(exact(value))


def to_fmpq(value: mpfr | mpq) -> fmpq:
    """A finite real number as FLINT's exact rational."""
    return fmpq(*map(int, value.as_integer_ratio()))


def to_ball(value: Scalar | Exact) -> Ball:
    """A ball that holds a gmpy2 or exact number. Binary numbers give radius 0."""
    if isinstance(value, mpfr):
        if not gmpy2.is_regular(value):
            return arb(float(value))
        mantissa, exponent = value.as_mantissa_exp()
        return arb(arf((int(mantissa), int(exponent))))  # Twice as fast as arb of the pair.
    if isinstance(value, mpc | ComplexRational):
        return acb(to_ball(value.real), to_ball(value.imag))
    if isinstance(value, mpq):
        return arb(to_fmpq(value))
    return arb(int(value) if isinstance(value, mpz) else value)


def midpoint(ball: Ball) -> Scalar:
    """The midpoint of a ball, with all its bits. NaN if the ball is not finite."""
    if isinstance(ball, acb):
        return make_complex(midpoint(ball.real), midpoint(ball.imag))
    if not ball.is_finite():
        return gmpy2.nan()
    mantissa, exponent = ball.mid().man_exp()
    return from_dyadic(int(mantissa), int(exponent))


def from_ball(ball: Ball) -> Scalar:
    """The midpoint of a ball, at the working precision. NaN if the ball is not finite."""
    if isinstance(ball, acb):
        return mpc(from_ball(ball.real), from_ball(ball.imag))
    if not ball.is_finite():
        return gmpy2.nan()
    mantissa, exponent = ball.mid().man_exp()
    return scaled(int(mantissa), int(exponent))


def scaled(value: Scalar, exponent: int) -> Scalar:
    """value · 2^exponent, at the working precision. `value` may be an integer."""
    if exponent < 0:
        return gmpy2.div_2exp(value, -exponent)
    return gmpy2.mul_2exp(value, exponent)
