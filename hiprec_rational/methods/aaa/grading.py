"""The first samples of a function along an arc, graded toward wherever it is not smooth."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.features.resolution import ArcPanels, resolving_panels
from hiprec_rational.arithmetic.arrays import Array, elementwise, largest, vector, zeros
from hiprec_rational.arithmetic.precision import digits_for, epsilon, working_bits
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.problem.domain import Arc, Domain, RealArc
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.forms.barycentric import BarycentricCore

# A panel is judged by these Chebyshev coefficients of f's interpolant of this degree.
_DEGREE = 16
_MIDDLE, _LAST = (6, 7, 8), (14, 15, 16)
# f is smooth on a panel if its Chebyshev coefficients fall this much from the middle to the last.
_DECAY = 1e-3
# Coefficients within this many units of the accuracy of f are its rounding errors.
_NOISE_UNITS = 16
# An interpolant errs by a few times its last coefficients. This many times shows a missed feature.
_MISS_FACTOR = 16
# A witness stands at this share of its panel, which is in step with no simple period or symmetry.
_WITNESS_PLACE = 0.4721
# Coefficients that do not halve in this many bisections show a jump.
_PATIENCE = 32
# More panels than this would take AAA hours, and mostly mean that f oscillates without end.
_MAX_PANELS = 4000
# A panel narrower than this many units in the last place has no room for distinct samples.
_NARROWEST_UNITS = 2**12
# Support points crowd toward the ends of an arc, as Chebyshev points do. So the last few cells
# get this many more samples, whose distances from the end shrink by this ratio.
_END_CELLS, _END_SAMPLES, _END_RATIO = 4, 19, 0.7
# The fewest samples of a panel and of an arc. A panel gets one more for each few octaves that it
# lies above the deepest, since the density of support points falls linearly toward a singularity.
_PANEL_SAMPLES, _ARC_SAMPLES, _OCTAVES_PER_SAMPLE = 6, 32, 3


@dataclass(frozen=True)
class Trace:
    """f along an arc of the domain."""

    function: Function
    arc: Arc

    def values(self, t: Array) -> Array:
        """f(x(t)), which must be finite."""
        x = self.arc.points(t)
        y = self.function.limit_values(x)
        for point, value in zip(x, y.reshape(len(y), -1), strict=True):
            if not all(map(gmpy2.is_finite, value)):
                raise InputError(
                    f"{self.function.text} has no finite value at x = {show(point)}. "
                    "Check the domain, or give the sample points."
                )
        return y


@dataclass(frozen=True)
class _Panel:
    left: mpfr
    right: mpfr
    depth: int = 0
    earlier_tail: mpfr | None = None


def graded_parameters(traces: list[Trace], domain: Domain, tolerance: mpfr) -> list[Array]:
    """For each of the domain's arcs, ascending t that resolve f to a relative `tolerance`."""
    _check_limits(traces, tolerance)
    size = max(largest(trace.values(_chebyshev_points(*trace.arc.span))) for trace in traces)
    target = Target(traces[0].function, domain)
    resolving = resolving_panels(target, max(tolerance, epsilon()) * max(size, epsilon()))
    return [
        _graded(trace, panels, [*panels.breakpoints, *_toward_gaps(trace.arc, domain)], tolerance)
        for trace, panels in zip(traces, resolving, strict=True)
    ]


def _graded(trace: Trace, resolving: ArcPanels, cuts: list[mpfr], tolerance: mpfr) -> Array:
    lower, upper = trace.arc.span
    edges = sorted({lower, upper, *(t for t in cuts if lower < t < upper)})
    # One sample in each resolving panel reveals any feature that is too narrow for the others.
    t = vector(a + (b - a) * _WITNESS_PLACE for a, b in pairwise(resolving.edges))
    witnesses = t, trace.values(t).reshape(len(t), -1)
    first = [_Panel(*ends) for ends in pairwise(edges)]
    panels = _smooth_panels(trace, first, witnesses, tolerance)
    deepest = max(panel.depth for panel in panels)
    grid = {upper}
    for panel in panels:
        height = min(deepest - panel.depth, _octaves(tolerance))
        count = max(_PANEL_SAMPLES + height // _OCTAVES_PER_SAMPLE, _ARC_SAMPLES // len(panels))
        grid.update(panel.left + (panel.right - panel.left) * k / count for k in range(count))
    if not trace.arc.is_closed:
        ordered, ratios = (
            sorted(grid),
            mpfr(_END_RATIO) ** np.arange(1, _END_SAMPLES + 1, dtype=object),
        )
        for end, inner in ((lower, ordered[_END_CELLS]), (upper, ordered[-1 - _END_CELLS])):
            grid.update(end + (inner - end) * ratios)
    return vector(sorted(grid))


def _check_limits(traces: list[Trace], tolerance: mpfr) -> None:
    """Refuse a function with two values at infinity."""
    ends = [(trace, t) for trace in traces for t in trace.arc.span]
    ends = [(trace, t) for trace, t in ends if gmpy2.is_infinite(trace.arc.point(t))]
    if len(ends) == 2:
        trace = ends[0][0]
        y = np.concatenate([trace.values(vector([t])) for trace, t in ends])
        size = max(largest(y), largest(trace.values(vector([sum(trace.arc.span) / 2]))))
        if largest(y[:1] - y[1:]) > max(tolerance, _NOISE_UNITS * _accuracy(trace)) * size:
            raise InputError(
                f"{trace.function.text} has different limits at −inf and inf, "
                "but a rational function has only one."
            )


def _toward_gaps(arc: Arc, domain: Domain) -> list[mpfr]:
    """The t of points on an interval that are graded toward each gap beside it.

    Poles gather in a gap even where f is smooth on either side, as for sign(x).
    """
    if not isinstance(arc, RealArc):
        return []
    found = []
    for other in domain.intervals:
        start, stop = other.ends()
        end, far = (arc.lower, stop) if stop < arc.lower else (arc.upper, start)
        if not arc.lower <= far <= arc.upper:
            reach = arc.upper - arc.lower if arc.is_finite else 1 + abs(end)
            octaves = gmpy2.get_exp(reach / abs(end - far)) - 1
            found += [far + (end - far) * 2**k for k in range(1, octaves)]
    return [arc.parameter(x) for x in found]


def _octaves(tolerance: mpfr) -> int:
    return max(0, -gmpy2.get_exp(tolerance))


def _chebyshev_points(left: mpfr, right: mpfr) -> Array:
    """Descending, with exact ends."""
    t = np.clip((left + right) / 2 + (right - left) / 2 * _cosines(working_bits())[1], left, right)
    t[0], t[-1] = right, left
    return t


@cache
def _cosines(bits: int) -> Array:
    """T_k at the Chebyshev points, a row for each k, at the working precision of `bits`."""
    counts = np.arange(_DEGREE + 1)
    return elementwise(gmpy2.cos, np.outer(counts, counts * gmpy2.const_pi() / _DEGREE))


def _largest_miss(t: Array, y: Array, places: Array, values: Array) -> mpfr:
    """The error, at those of the places that it spans, of the polynomial through y at t."""
    inside = (t[-1] < places) & (places < t[0])
    if not inside.any():
        return mpfr(0)
    weights = (zeros(len(t)) - 1) ** np.arange(len(t), dtype=object)
    weights[[0, -1]] /= 2
    interpolant = BarycentricCore.interpolating(t, y, weights)
    return interpolant.errors_at(places[inside], values[inside]).max()


def _smooth_panels(
    trace: Trace, pending: list[_Panel], witnesses: tuple[Array, Array], tolerance: mpfr
) -> list[_Panel]:
    """Bisect until f is smooth, or negligibly rough, on each panel and its surroundings."""
    transform = _cosines(working_bits())[[*_MIDDLE, *_LAST]] * 2 / _DEGREE
    transform[:, [0, -1]] /= 2
    lower, upper = trace.arc.span
    accepted: list[_Panel] = []
    scale = largest(witnesses[1])
    for panel in pending:
        # The margin reveals a kink at the very edge of the panel.
        margin = (panel.right - panel.left) / 2
        left, right = max(panel.left - margin, lower), min(panel.right + margin, upper)
        t = _chebyshev_points(left, right)
        y = trace.values(t).reshape(len(t), -1)
        scale = max(scale, largest(y))
        middle, tail = map(largest, np.split(transform @ y, 2))
        negligible = max(tolerance, _NOISE_UNITS * _accuracy(trace)) * scale
        allowed = _MISS_FACTOR * max(tail, negligible)
        if tail > max(_DECAY * middle, negligible):
            pending += _halves(trace, panel, tail)
        elif (miss := _largest_miss(t, y, *witnesses)) > allowed:
            pending += _halves(trace, panel, miss)
        else:
            accepted.append(panel)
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
                f"x = {place}, so no fit can converge there. Give the sample points."
            )
        earlier = tail
    if panel.right - panel.left < _NARROWEST_UNITS * epsilon() * abs(middle):
        digits = 2 * digits_for(working_bits())
        raise PrecisionError(
            f"The samples near x = {place} are too close for this precision. Try {digits} digits.",
            digits,
        )
    ends = (panel.left, middle), (middle, panel.right)
    return [_Panel(left, right, panel.depth + 1, earlier) for left, right in ends]
