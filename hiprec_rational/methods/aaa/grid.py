"""The first samples of a function on an interval, graded toward wherever it is not smooth."""

from dataclasses import dataclass
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, largest, vector
from hiprec_rational.arithmetic.precision import digits_for, epsilon, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.problem.domain import Arc
from hiprec_rational.problem.function import Function

_DEGREE = 16
_MIDDLE, _LAST = (6, 7, 8), (14, 15, 16)
# f is smooth on a panel if its Chebyshev coefficients fall this much from the middle to the last.
_DECAY = 1e-3
# Coefficients that do not halve in this many bisections show a jump.
_PATIENCE = 32
_MAX_PANELS = 4000
_END_OCTAVES = 10
_LEAST_SAMPLES = 6


@dataclass(frozen=True)
class Trace:
    """f along an arc of the domain."""

    function: Function
    arc: Arc

    def values(self, t: Array) -> Array:
        x = self.arc.points(t)
        y = self.function.limit_values(x)
        for point, value in zip(x, y.reshape(len(y), -1), strict=True):
            if not all(map(gmpy2.is_finite, value)):
                raise InputError(
                    f"{self.function.text} has no finite value at x = {show(point)}. "
                    "Check the interval, or give the sample points."
                )
        return y


@dataclass(frozen=True)
class _Panel:
    left: mpfr
    right: mpfr
    depth: int = 0
    earlier_tail: mpfr | None = None


def graded_grid(trace: Trace, tolerance: mpfr) -> Array:
    """Ascending parameters, which resolve f to `tolerance` relative to its size."""
    lower, upper = trace.arc.span
    _check_limits(trace, tolerance)
    kinks = (
        trace.arc.parameter(x) for x in trace.function.breakpoints(trace.arc.lower, trace.arc.upper)
    )
    edges = sorted({lower, upper, *(t for t in kinks if lower < t < upper)})
    panels = _smooth_panels(trace, [_Panel(*ends) for ends in pairwise(edges)], tolerance)
    # Near a singularity the support points thin out: their density falls linearly with the depth.
    deepest = max(panel.depth for panel in panels)
    grid = {upper}
    for panel in panels:
        count = _LEAST_SAMPLES + min(deepest - panel.depth, _octaves(tolerance)) // 3
        count = max(count, 32 // len(panels))
        grid.update(panel.left + (panel.right - panel.left) * k / count for k in range(count))
    ordered = sorted(grid)
    # Support points crowd toward the ends, as Chebyshev points do.
    for end, inner in ((lower, ordered[4]), (upper, ordered[-5])):
        grid.update(end + (inner - end) * mpfr(0.7) ** k for k in range(1, 2 * _END_OCTAVES))
    return vector(sorted(grid))


def _check_limits(trace: Trace, tolerance: mpfr) -> None:
    if gmpy2.is_infinite(trace.arc.lower) and gmpy2.is_infinite(trace.arc.upper):
        y = trace.values(vector([mpfr(-1), mpfr(0), mpfr(1)]))
        if largest(y[:1] - y[2:]) > max(tolerance, 16 * _accuracy(trace)) * largest(y):
            raise InputError(
                f"{trace.function.text} has different limits at −inf and inf, "
                "but a rational function has only one."
            )


def _octaves(tolerance: mpfr) -> int:
    return max(0, -gmpy2.get_exp(tolerance))


def _smooth_panels(trace: Trace, pending: list[_Panel], tolerance: mpfr) -> list[_Panel]:
    """Bisect until f is smooth, or negligibly rough, on each panel and its surroundings."""
    angles = np.arange(_DEGREE + 1) * gmpy2.const_pi() / _DEGREE
    nodes = elementwise(gmpy2.cos, angles)
    transform = elementwise(gmpy2.cos, np.outer(_MIDDLE + _LAST, angles)) * 2 / _DEGREE
    transform[:, [0, -1]] /= 2
    lower, upper = trace.arc.span
    accepted: list[_Panel] = []
    scale = mpfr(0)
    for panel in pending:
        # The margin reveals a kink at the very edge of the panel.
        margin = (panel.right - panel.left) / 2
        left, right = max(panel.left - margin, lower), min(panel.right + margin, upper)
        t = np.clip((left + right) / 2 + (right - left) / 2 * nodes, left, right)
        t[0], t[-1] = right, left
        y = trace.values(t).reshape(len(t), -1)
        scale = max(scale, largest(y))
        middle, tail = map(largest, np.split(transform @ y, 2))
        if tail <= _DECAY * middle or tail <= max(tolerance, 16 * _accuracy(trace)) * scale:
            accepted.append(panel)
        else:
            pending += _halves(trace, panel, tail)
        if len(pending) > 2 * _MAX_PANELS:
            raise InputError(
                f"{trace.function.text} needs more than {_MAX_PANELS} panels to be resolved. "
                "Raise the tolerance, or give the sample points."
            )
    return accepted


def _accuracy(trace: Trace) -> mpfr:
    return max(epsilon(), gmpy2.exp2(-(trace.function.accuracy_bits or working_bits())))


def _halves(trace: Trace, panel: _Panel, tail: mpfr) -> list[_Panel]:
    middle, earlier = (panel.left + panel.right) / 2, panel.earlier_tail
    is_at_zero = abs(middle) <= 2 * (panel.right - panel.left)
    place = show(trace.arc.points(vector([mpfr(0) if is_at_zero else middle]))[0])
    if panel.depth % _PATIENCE == _PATIENCE // 4:
        if earlier is not None and tail > earlier / 2:
            raise InputError(
                f"{trace.function.text} jumps, oscillates without end or is unbounded near "
                f"x = {place}, so no fit can converge on the interval. Give the sample points."
            )
        earlier = tail
    if panel.right - panel.left < 2**12 * epsilon() * abs(middle):
        digits = 2 * digits_for(working_bits())
        raise PrecisionError(
            f"The samples near x = {place} are too close for this precision. Try {digits} digits.",
            digits,
        )
    ends = (panel.left, middle), (middle, panel.right)
    return [_Panel(left, right, panel.depth + 1, earlier) for left, right in ends]
