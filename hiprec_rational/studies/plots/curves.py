"""Error curves, on an axis that opens up the point where poles and extrema cluster."""

import math
from bisect import bisect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, real_part, vector
from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.public_types import Number
from hiprec_rational.methods.fit import Fit, target_of
from hiprec_rational.problem.domain import Arc, Domain
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.studies.plots.charts import Chart, Trace
from hiprec_rational.studies.plots.scales import Linear, SymmetricLog, decade

GUARD_BITS = 64  # The error is a difference of nearly equal values.

# A curve has enough points for a smooth line, and for a dozen to each of its 2n oscillations.
_LEAST_POINTS, _POINTS_PER_ORDER = 800, 24
# A pole this many times nearer to a point than the interval is long calls for a log axis there.
_CLUSTER_RATIO = 100
# Points are added at these multiples of a pole's distance from the domain, to draw its peak. A
# pole on the domain has no such distance, and takes this share of its size instead.
_BESIDE_A_POLE, _REAL_POLE_WIDTH = (-3, -1, -0.3, 0, 0.3, 1, 3), 1e-3
# An infinite end is cut off at this multiple of the last feature, where the error has levelled.
_INFINITE_REACH = 1000
# A signed error with a pole is drawn up to this multiple of its other peaks.
_POLE_HEADROOM = 2


@dataclass(frozen=True)
class Curve:
    """weight·(f − r) on a domain."""

    r: Rational
    target: Target
    marks: tuple[Number, ...] = ()  # Points that the drawing must not miss.

    @classmethod
    def of(cls, fit: Fit) -> "Curve":
        """The error curve of a fit of a function."""
        peak = [fit.max_error_at] if fit.max_error < math.inf else []  # Otherwise it is a pole.
        marks = (*peak, *(getattr(fit, "alternation_points", None) or ()))
        return cls(fit.rational, target_of(fit), marks)

    @property
    def domain(self) -> Domain:
        return self.target.continuum()[1]

    def along(self, arc: Arc) -> tuple[Array, Array, Array]:
        """Shares of the way along an arc, its points there, and the errors at those."""
        lower, upper = arc.span
        t = Linear(mpfr(0), 0).between(lower, upper, _steps(self, len(self.domain.arcs())))
        t += [lower, upper, *(arc.parameter(rounded(x)) for x in self.marks)]
        for pole in core(self.r).poles():
            t += [s for image in arc.preimages(pole) for s in _beside(image)]
        places = vector(sorted({s for s in t if lower <= s <= upper}))
        points = arc.points(places)
        kept = np.array([gmpy2.is_finite(z) for z in points])
        shares = (places[kept] - lower) / (upper - lower)
        return shares, points[kept], self.target.errors(self.r, points[kept])


def error_chart(
    curves: Mapping[str, Curve], *, signed: bool = False, linear: bool = False, native: bool = True
) -> Chart:
    """|error| on a log axis, or with `signed` the error itself.

    `linear` keeps the x axis linear. With `native` the axes hold x and the signed error themselves.
    """
    bits = bits_for(max(curve.r.digits for curve in curves.values())) + GUARD_BITS
    weighted = any(curve.target.is_weighted for curve in curves.values())
    name = "weighted error" if weighted else "$f - r$" if signed else "$|f - r|$"
    with working(bits), np.errstate(all="ignore"):
        if not all(curve.domain.is_real for curve in curves.values()):
            return _chart_along_arcs(curves, name, bits)
        scale = _scale(list(curves.values()), linear)
        spans = sorted(span for curve in curves.values() for span in _drawn_spans(curve))
        if native and isinstance(scale, SymmetricLog):
            scale = scale.natively(max(abs(end - scale.centre) for span in spans for end in span))
        traces = [_trace(label, curve, scale, signed) for label, curve in curves.items()]
        size = max(map(_reach, traces))
        height = Linear.spanning(-size, size, scaled=not native) if signed else None
        gaps = [
            (covered, spans[k][0])
            for k in range(1, len(spans))
            if (covered := max(end for _, end in spans[:k])) < spans[k][0]
        ]
    reach = size if signed and any(len(trace.infinite_at) for trace in traces) else None
    return Chart(traces, scale, "$x$", name, [], bits, True, gaps, height, reach)


def _reach(trace: Trace) -> mpfr:
    """The largest |error|, leaving out the flanks on which it rises steadily to a real pole."""
    drawn = [(x, y) for x, y in zip(trace.x or (), trace.y, strict=True) if gmpy2.is_finite(y)]
    places, sizes = [x for x, _ in drawn], np.abs(vector(y for _, y in drawn))
    if not (drawn and len(trace.infinite_at)):
        return largest(sizes)
    kept = np.ones(len(sizes), dtype=bool)
    for pole in trace.infinite_at:
        after = bisect(places, pole.real)
        for k, step in ((after - 1, -1), (after, 1)):
            while 0 <= k < len(sizes) and 0 <= k + step < len(sizes) and sizes[k + step] < sizes[k]:
                kept[k], k = False, k + step
    # Where the flanks are nearly all of the curve, half of it is still in view.
    return _POLE_HEADROOM * max(largest(sizes[kept]), sorted(sizes)[len(sizes) // 2])


def _trace(label: str, curve: Curve, scale: Linear | SymmetricLog, signed: bool) -> Trace:
    """The intervals of a union make one line, with a break in each gap."""
    x, y = [], []
    for lower, upper in _drawn_spans(curve):
        grid = _grid(curve, scale, lower, upper)
        errors = curve.target.errors(curve.r, grid)
        x += [*grid, upper]
        y += [*(real_part(errors) if signed else errors), gmpy2.nan()]
    return Trace(label, x[:-1], y[:-1], infinite_at=curve.domain.poles_on(core(curve.r).poles()))


def _chart_along_arcs(curves: Mapping[str, Curve], name: str, bits: int) -> Chart:
    """The error along a domain in the plane, whose arc k runs from k − 1 to k on the axis."""
    traces, count = [], 1
    for label, curve in curves.items():
        x, y, infinite = [], [], []
        poles = curve.domain.poles_on(core(curve.r).poles())
        for k, arc in enumerate(curve.domain.arcs()):
            shares, _, errors = curve.along(arc)
            x += [*(k + shares), mpfr(k + 1)]
            y += [*errors, gmpy2.nan()]
            lower, upper = arc.span
            infinite += [
                k + (arc.parameter(z) - lower) / (upper - lower) for z in poles if arc.holds(z)
            ]
            count = max(count, k + 1)
        traces.append(Trace(label, x[:-1], y[:-1], infinite_at=infinite))
    xlabel = "share of the way along the " + ("curve" if count == 1 else f"{count} arcs, in turn")
    return Chart(traces, Linear(mpfr(0), 0), xlabel, name, [], bits, True)


def _scale(curves: list[Curve], linear: bool) -> Linear | SymmetricLog:
    """Logarithmic about the kink, end or origin that a pole comes nearest to, if it is near."""
    spans = [span for curve in curves for span in _drawn_spans(curve)]
    lower, upper = min(span[0] for span in spans), max(span[1] for span in spans)
    distances = [
        (abs(pole - centre), centre)
        for curve in curves
        for centre in _centres(curve)
        for pole in core(curve.r).poles()
        if pole != centre
    ]
    if not linear and not all(curve.domain.is_finite for curve in curves):
        return SymmetricLog(min(max(lower, mpfr(0)), upper), decade(_features(curves)[0]) - 1)
    if not linear and distances and min(distances)[0] * _CLUSTER_RATIO < upper - lower:
        distance, centre = min(distances)
        # A centre in a gap needs no finer scale than the gap's own.
        clearance = min(max(start - centre, centre - stop, 0) for start, stop in spans)
        return SymmetricLog(centre, decade(clearance) if clearance else decade(distance) - 1)
    return Linear.spanning(lower, upper)


def _centres(curve: Curve) -> list[mpfr]:
    """Where poles may cluster: the ends, the origin, the kinks, and the middle of each gap."""
    spans = [interval.ends() for interval in curve.domain.intervals]
    function = curve.target.continuum()[0]
    candidates = [x for span in spans for x in (*span, *function.breakpoints(*span))]
    candidates += [mpfr(0), *((left[1] + right[0]) / 2 for left, right in pairwise(spans))]
    return [x for x in candidates if spans[0][0] <= x <= spans[-1][1] and gmpy2.is_finite(x)]


def _features(curves: Iterable[Curve]) -> list[mpfr]:
    """The sizes of the poles and marks, ascending: the scales on which anything happens."""
    points = (x for c in curves for x in (*core(c.r).poles(), *map(rounded, c.marks)))
    return sorted(abs(x) for x in points if x != 0 and gmpy2.is_finite(x)) or [mpfr(1)]


def _drawn_spans(curve: Curve) -> list[tuple[mpfr, mpfr]]:
    """The ends of each interval. An infinite end is cut off well beyond the last feature."""
    spans = [interval.ends() for interval in curve.domain.intervals]
    finite = [abs(end) for span in spans for end in span if gmpy2.is_finite(end)]
    reach = _INFINITE_REACH * max(_features([curve]) + finite)
    return [(max(lower, -reach), min(upper, reach)) for lower, upper in spans]


def _steps(curve: Curve, pieces: int) -> Array:
    """Places in (−1, 1) for one piece: evenly spaced, and a third as many near the ends."""
    count = max(_LEAST_POINTS // pieces, _POINTS_PER_ORDER * max(*curve.r.degrees, 2))
    steps = np.linspace(-1, 1, count)[1:-1]
    return np.concatenate([steps, np.sin(np.pi / 2 * steps[::3])])


def _beside(pole: gmpy2.mpc) -> list[mpfr]:
    """Real points across the peak that a pole causes."""
    width = abs(pole.imag) or abs(pole.real) * _REAL_POLE_WIDTH
    return [pole.real + width * step for step in _BESIDE_A_POLE if step or pole.imag]


def _grid(curve: Curve, scale: Linear | SymmetricLog, lower: mpfr, upper: mpfr) -> Array:
    """Even along the axis, denser at its ends, and with points beside every pole."""
    points = scale.between(lower, upper, _steps(curve, len(curve.domain.intervals)))
    points += [lower, upper, *_centres(curve), *(rounded(x).real for x in curve.marks)]
    points += [x for pole in core(curve.r).poles() for x in _beside(pole)]
    return vector(sorted({x for x in points if lower <= x <= upper}))
