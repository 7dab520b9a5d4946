"""Derivatives of callables, by central differences that notice a kink."""

from collections.abc import Callable
from typing import TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise
from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, extra_bits, working_bits

_Callable: TypeAlias = Callable[[Scalar], Scalar | Array]

# The step is this many bits below the working precision, so that truncation does not show.
_GUARD_BITS = 32
# This many last bits of a value may be wrong, and are no evidence of a kink.
_NOISY_BITS = 6
# A fourth-order formula balances its own error against that of doubles near this step.
_DOUBLE_CLOSENESS = 13
# Relative steps, in bits: two that a double resolves, and two that it rounds away.
_PROBE_STEPS = (26, 30, 70, 74)
# The slopes over those differ if they are this many times their scatter apart, and this much of
# their size. Curvature alone does neither.
_SCATTER_FACTOR, _LEAST_CHANGE = 100, 2.0**-20
# Doubling the step at least doubles the rise and quadruples the bend of a smooth f. At a kink the
# bend only doubles, and at a jump or a cusp the rise does not. These lie between the cases.
_LEAST_BEND_RATIO, _LEAST_RISE_RATIO = 2.5, 1.9


def difference_quotient(f: _Callable, x: Scalar) -> Scalar | Array:
    """f′(x) to the working precision, for an f that computes at any precision."""
    closeness, size = working_bits() + _GUARD_BITS, gmpy2.get_exp(abs(x))
    with extra_bits(2 * closeness + abs(size)):
        slope = _central(f, x, scaled(mpfr(1), size - closeness), working_bits())
    return elementwise(lambda value: +value, slope)


def double_difference_quotient(f: _Callable, x: Scalar) -> Scalar | Array:
    """f′(x) to about 10 digits, for an f that computes in doubles."""
    with extra_bits(DOUBLE_BITS):
        step = scaled(mpfr(1), gmpy2.get_exp(abs(x)) - _DOUBLE_CLOSENESS)
        slope = _central(f, x, step, DOUBLE_BITS)
        # Near 0, a step in proportion to x may not move f out of its own rounding.
        if abs(x) < 1 and np.all(abs(slope * step) < abs(f(x)) / 4**_DOUBLE_CLOSENESS):
            wider = _central(f, x, scaled(mpfr(1), -_DOUBLE_CLOSENESS), DOUBLE_BITS)
            slope = elementwise(lambda u, v: u if gmpy2.is_finite(u) else v, wider, slope)
    return elementwise(lambda value: +value, slope)


def rounds_to_doubles(f: _Callable, x: Scalar) -> bool:
    """Whether f has one slope over steps that doubles can see, and another over shorter ones."""
    with extra_bits(4 * DOUBLE_BITS):
        start, steps = f(x), [scaled(abs(x), -closeness) for closeness in _PROBE_STEPS]
        long, less_long, short, shorter = ((f(x + h) - start) / h for h in steps)
        scatter = abs(long - less_long) + abs(short - shorter)
        return bool(
            np.any(abs(less_long - short) > _SCATTER_FACTOR * scatter + abs(long) * _LEAST_CHANGE)
        )


def _central(f: _Callable, x: Scalar, step: mpfr, accuracy: int) -> Scalar | Array:
    def slope(*values: Scalar) -> Scalar:
        far_left, left, middle, right, far_right = values
        rise, wide_rise = right - left, far_right - far_left
        bend, wide_bend = right - 2 * middle + left, far_right - 2 * middle + far_left
        noise = scaled(abs(left) + abs(right), _NOISY_BITS - accuracy)
        kink = (
            _LEAST_BEND_RATIO * abs(bend)
            > abs(wide_bend) + noise + abs(rise) / 2**_DOUBLE_CLOSENESS
        )
        jump = _LEAST_RISE_RATIO * abs(rise) > abs(wide_rise) + noise + abs(bend)
        if kink or jump or not gmpy2.is_finite(middle):
            return gmpy2.nan()
        return (8 * rise - wide_rise) / (12 * step)

    return elementwise(slope, *(f(x + k * step) for k in range(-2, 3)))
