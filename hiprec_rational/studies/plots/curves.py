"""Error curves, on an axis that opens up the point where poles and extrema cluster."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.methods.fit import target_of
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.studies.plots.figures import Axes, finish
from hiprec_rational.studies.plots.scales import (
    Linear,
    Scale,
    SymmetricLog,
    decade,
    exponents,
    label_as_powers,
    mark_at_top,
)

POLE_LABEL = "pole in the interval"

_GUARD_BITS = 64
_LEAST_POINTS = 800
_POINTS_PER_ORDER = 24
# A pole this many times nearer to a point than the interval is long calls for a log axis there.
_CLUSTER_RATIO = 100
_BESIDE_A_POLE = (-3, -1, -0.3, 0, 0.3, 1, 3)


@dataclass(frozen=True)
class Curve:
    """weight·(f − r) on an interval."""

    r: Rational
    target: Target
    marks: tuple[Any, ...] = ()  # Points that the drawing must not miss.

    @classmethod
    def of(cls, fit: Any) -> "Curve":
        peak = [fit.max_error_at] if fit.max_error < math.inf else []  # Otherwise it is a pole.
        marks = (*peak, *getattr(fit, "alternation_points", ()))
        return cls(fit.rational, target_of(fit), marks)

    @property
    def interval(self) -> Interval:
        return self.target.continuum()[1]


def draw_errors(ax: Axes, fits: Mapping[str, Any]) -> None:
    draw_curves(ax, {label: Curve.of(fit) for label, fit in fits.items()})


def draw_signed_errors(ax: Axes, fits: Mapping[str, Any]) -> None:
    draw_curves(ax, {label: Curve.of(fit) for label, fit in fits.items()}, signed=True)


def draw_curves(
    ax: Axes, curves: Mapping[str, Curve], *, signed: bool = False, linear: bool = False
) -> None:
    """|error| on a log axis, or with `signed` the error itself. `linear` refers to x."""
    digits = max(curve.r.digits for curve in curves.values())
    with working(bits_for(digits) + _GUARD_BITS), np.errstate(all="ignore"):
        scale = _scale(list(curves.values()), linear)
        grids = [_grid(curve, scale) for curve in curves.values()]
        errors = [
            curve.target.errors(curve.r, x) for curve, x in zip(curves.values(), grids, strict=True)
        ]
        size = largest(vector(filter(gmpy2.is_finite, np.concatenate(errors))))
        height = Linear.spanning(-size, size, scaled=True)
        for (label, curve), x, error in zip(curves.items(), grids, errors, strict=True):
            y = height.positions(e.real for e in error) if signed else exponents(error)
            (line,) = ax.plot(scale.positions(x), y, linewidth=0.9, label=label)
            poles = curve.interval.poles_on(core(curve.r).poles())
            mark_at_top(ax, scale.positions(poles), line.get_color(), POLE_LABEL)
        ax.margins(x=0.01)
        xlabel = scale.label(ax.xaxis, "$x$")
    weighted = any(curve.target.is_weighted for curve in curves.values())
    name = "weighted error" if weighted else "$f - r$" if signed else "$|f - r|$"
    if not signed:
        _cut_off_zeros(ax)
        label_as_powers(ax.yaxis)
    finish(ax, xlabel, height.label(ax.yaxis, name) if signed else name)


def _scale(curves: list[Curve], linear: bool) -> Scale:
    """Logarithmic about the kink, end or origin that a pole comes nearest to, if it is near."""
    spans = [_drawn_ends(curve) for curve in curves]
    lower, upper = min(span[0] for span in spans), max(span[1] for span in spans)
    distances = [
        (abs(pole - centre), centre)
        for curve in curves
        for centre in _centres(curve)
        for pole in core(curve.r).poles()
        if pole != centre
    ]
    if not linear and not all(curve.interval.is_finite for curve in curves):
        return SymmetricLog(min(max(lower, mpfr(0)), upper), decade(_features(curves)[0]) - 1)
    if not linear and distances and min(distances)[0] * _CLUSTER_RATIO < upper - lower:
        distance, centre = min(distances)
        return SymmetricLog(centre, decade(distance) - 1)
    return Linear.spanning(lower, upper)


def _centres(curve: Curve) -> list[mpfr]:
    lower, upper = curve.interval.ends()
    candidates = [lower, upper, mpfr(0), *curve.target.continuum()[0].breakpoints(lower, upper)]
    return [x for x in candidates if lower <= x <= upper and gmpy2.is_finite(x)]


def _features(curves: Iterable[Curve]) -> list[mpfr]:
    """The sizes of the poles and marks, ascending: the scales on which anything happens."""
    points = (x for c in curves for x in (*core(c.r).poles(), *map(rounded, c.marks)))
    return sorted(abs(x) for x in points if x != 0 and gmpy2.is_finite(x)) or [mpfr(1)]


def _drawn_ends(curve: Curve) -> tuple[mpfr, mpfr]:
    """An infinite end is cut off well beyond the last feature."""
    lower, upper = curve.interval.ends()
    finite = [abs(end) for end in (lower, upper) if gmpy2.is_finite(end)]
    reach = 1000 * max(_features([curve]) + finite)
    return max(lower, -reach), min(upper, reach)


def _grid(curve: Curve, scale: Scale) -> Array:
    """Even along the axis, denser at its ends, and with points beside every pole."""
    lower, upper = _drawn_ends(curve)
    start, stop = scale.positions([lower, upper])
    count = max(_LEAST_POINTS, _POINTS_PER_ORDER * max(curve.r.degrees))
    steps = np.linspace(-1, 1, count)[1:-1]
    steps = np.concatenate([steps, np.sin(np.pi / 2 * steps[::3])])
    points = [scale.value(u) for u in ((start + stop) / 2 + (stop - start) / 2 * steps).tolist()]
    points += [lower, upper, *_centres(curve), *(rounded(x).real for x in curve.marks)]
    for pole in core(curve.r).poles():
        width = abs(pole.imag) or abs(pole.real) / 1000
        points += [pole.real + width * step for step in _BESIDE_A_POLE if step or pole.imag]
    return vector(sorted({x for x in points if lower <= x <= upper}))


def _cut_off_zeros(ax: Axes) -> None:
    """A point that happens to lie on a zero of the error must not stretch the axis."""
    heights = [np.asarray(line.get_ydata(), float) for line in ax.lines if line.get_marker() != "^"]
    heights = [y[np.isfinite(y)] for y in heights if np.isfinite(y).any()]
    if heights:
        low, high = min(np.percentile(y, 3) for y in heights) - 1, max(map(np.max, heights))
        ax.set_ylim(low, high + 0.06 * (high - low))
