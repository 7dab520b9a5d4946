"""The kinks and cusps of a callable, which has no expression to read them from.

Halving the step divides a fourth difference by 16 where f is smooth, and by only 2^α beside a
singularity like |x|^α. Each local maximum of that difference is followed for as long as it lasts.
"""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest
from hiprec_rational.arithmetic.precision import working_bits
from hiprec_rational.methods.minimax.standard_form.values import real_values
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.function import Function

# The first grid. Two kinks within a few cells of each other are seen as one.
_CELLS = 256
# Each candidate costs some hundred evaluations, so only the largest are followed.
_MAX_CANDIDATES = 64
_SMOOTHEST = 3  # The largest α that counts as a kink.
# On an infinite interval, the distances from the finite end that each get a grid.
_HALF_LINE_REACHES = (4, 64, 1024)
# A fourth difference magnifies rounding errors by 16, so it is noise up to about this many bits.
_NOISE_BITS = 8
# Two searches that end within this share of a cell have found the same kink.
_SAME_KINK = 1 / 1024
# Each halving looks this many steps to each side, and lets the difference dip this many bits.
_WINDOW, _DIP_BITS = 8, 4
# A difference that lasts this many halvings is a kink, or a singular end if still beside the end.
_HALVINGS_OF_A_KINK, _HALVINGS_OF_AN_END = 8, 32


def find_kinks(interval: Interval, f: Function, accuracy: int) -> list[mpfr]:
    """The kinks inside the interval, placed well enough to give `accuracy` bits of f there."""
    lower, upper = interval.ends()
    if interval.is_finite:
        return _kinks_between(f, lower, upper, accuracy)
    origin = min(lower, upper, key=abs) if gmpy2.is_finite(min(lower, upper, key=abs)) else 0
    found: list[mpfr] = []
    for reach in _HALF_LINE_REACHES:
        a, b = max(lower, mpfr(origin - reach)), min(upper, mpfr(origin + reach))
        new = _kinks_between(f, a, b, accuracy)
        found += [x for x in new if all(abs(x - old) > reach / _CELLS for old in found)]
    return found


def _kinks_between(f: Function, a: mpfr, b: mpfr, accuracy: int) -> list[mpfr]:
    # On multiples of a power of two, a kink at a binary number is met exactly.
    step = gmpy2.exp2(gmpy2.get_exp((b - a) / _CELLS) - 1)
    x = step * (gmpy2.floor(a / step) + np.arange(1, int((b - a) / step), dtype=object))
    values = real_values(f, x)
    floor = largest(values) * gmpy2.exp2(_NOISE_BITS - (f.accuracy_bits or accuracy))
    sizes = np.abs(np.diff(values, 4))
    tops = [i for i, size in enumerate(sizes) if floor < size == max(sizes[max(i - 3, 0) : i + 4])]
    tops = sorted(tops, key=lambda i: -sizes[i])[:_MAX_CANDIDATES]
    found: list[mpfr] = []
    for i in tops:
        kink = _followed(f, (a, b), x[i + 2], step, floor)
        if kink is not None and all(abs(kink - other) > step * _SAME_KINK for other in found):
            found.append(kink)
    return found


def _followed(
    f: Function, ends: tuple[mpfr, mpfr], x: mpfr, step: mpfr, floor: mpfr
) -> mpfr | None:
    """Close in on a singularity near x. None if f turns out smooth, or it leads to an end."""
    known: dict[mpfr, mpfr] = {}
    first = None
    for halvings in range(working_bits()):
        step /= 2
        points: Array = x + step * np.arange(-_WINDOW, _WINDOW + 1, dtype=object)
        points = points[(ends[0] < points) & (points < ends[1])]
        new = points[[point not in known for point in points]]
        known.update(zip(new, real_values(f, new), strict=True))
        sizes = np.abs(np.diff([known[point] for point in points], 4))
        x, size = points[2 + np.argmax(sizes)], max(sizes)
        first = first or size
        if size < first * gmpy2.exp2(-_SMOOTHEST * halvings - _DIP_BITS):
            return None
        if halvings > _HALVINGS_OF_AN_END and min(x - ends[0], ends[1] - x) < _WINDOW * step:
            return None
        resolution = (f.accuracy_bits or working_bits() - _NOISE_BITS) - 1
        if size <= floor or step <= abs(x) * gmpy2.exp2(-resolution):
            return x if halvings > _HALVINGS_OF_A_KINK and size > 0 else None
    return x
