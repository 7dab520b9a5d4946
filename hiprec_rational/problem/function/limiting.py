"""The limit of a function at a point where it has no value, judged from points close by."""

from collections.abc import Callable
from itertools import pairwise

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import working, working_bits
from hiprec_rational.expressions.evaluation import TooLargeError

# The distances, in bits, for a function that computes in doubles: any closer, and a formula such
# as (1 − cos x)/x² loses every digit. Its values there agree to about a third of their bits.
_DOUBLE_APPROACH, _DOUBLE_AGREEMENT = (18, 22, 26), 18
# At a lower working precision the points would be too far off for a slow approach to show.
_FEWEST_BITS = 64
# Each point is at the square of the last one's distance. The limit is 0 if the values shrink by
# the first factor each time, and infinite if they grow by the second, as even log log x does.
_SHRINKING, _GROWING = 4, 1.1


def limit(f: Callable[[Scalar], Scalar], x: Scalar, *, doubles: bool = False) -> Scalar:
    """The limit, finite or not, that f has from each side on which it is defined, or NaN."""
    bits = max(working_bits(), _FEWEST_BITS)
    approach = _DOUBLE_APPROACH if doubles else (2 * bits, 4 * bits, 8 * bits)
    tolerance = scaled(mpfr(1), -_DOUBLE_AGREEMENT if doubles else 4 - working_bits())
    limits = []
    for side in (1, -1) if gmpy2.is_finite(x) else (gmpy2.sign(x),):
        values = [_near(f, x, side, approach[0])]
        # Only toward 0 and infinity do the nearer, dearer points differ at the working precision.
        if not gmpy2.is_nan(values[0]) or x == 0 or gmpy2.is_infinite(x):
            values += [_near(f, x, side, closeness) for closeness in approach[1:]]
        if not all(map(gmpy2.is_nan, values)):
            limits.append(_trend(values, tolerance))
    if not limits or not (limits[0] == limits[-1] or agree(limits[0], limits[-1], tolerance)):
        return gmpy2.nan()
    return (limits[0] + limits[-1]) / 2


def agree(u: Scalar, v: Scalar, tolerance: mpfr) -> bool:
    """Whether v is finite, and u is within a relative tolerance of it."""
    return gmpy2.is_finite(v) and abs(u - v) <= tolerance * abs(v)


def _near(f: Callable[[Scalar], Scalar], x: Scalar, side: int, closeness: int) -> Scalar:
    # The precision lets a callable cancel to second order, as (1 - cos x)/x² does.
    with working(working_bits() + 2 * closeness + x.real.precision):
        skew = side * gmpy2.sqrt(2)  # At powers of two, sin(pi*x) would seem to settle.
        if gmpy2.is_finite(x):
            point = x + skew * scaled(abs(x) or mpfr(1), -closeness)
        else:
            point = scaled(skew, closeness)
        try:
            return f(point)
        except TooLargeError:
            return gmpy2.nan()


def _trend(values: list[Scalar], tolerance: mpfr) -> Scalar:
    if gmpy2.is_infinite(values[-1]) or agree(values[-2], values[-1], tolerance):
        return values[-1]
    if all(_SHRINKING * abs(later) <= abs(earlier) for earlier, later in pairwise(values)):
        return mpfr(0)
    if all(isinstance(v, mpfr) and v / u > _GROWING for u, v in pairwise(values)):
        return gmpy2.inf(gmpy2.sign(values[-1]))
    return gmpy2.nan()
