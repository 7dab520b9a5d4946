"""The complex plane: poles and zeros, and a domain coloured by the size of the error."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import median

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, imag_part, real_part
from hiprec_rational.arithmetic.convert import Scalar, rounded
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.methods.fit import Fit
from hiprec_rational.problem.domain import Arc
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.studies.plots.curves import GUARD_BITS, Curve
from hiprec_rational.studies.plots.figures import Axes, finish
from hiprec_rational.studies.plots.scales import (
    Floats,
    Linear,
    Scale,
    SymmetricLog,
    decade,
    exponents,
    label_as_powers,
)

# Roots whose sizes differ by more than this get logarithmic axes.
_SPREAD = 300
# The shorter side of the view is at least this share of the longer.
_LEAST_SIDE = 1 / 20
# The view of a domain reaches to twice the distance of the median root, but stays between these
# multiples of the domain's radius: far roots would shrink the domain to a dot.
_FRAME_RADII = (3, 30)
# The colours span at least the first number of decades below the largest error, so that a level
# error looks level, and leave out this percentile of the errors, which lie beside zeros.
_LEAST_DECADES, _LOWEST_PERCENTILE = 1, 3
_ROOT_MARKERS = {"poles": "x", "zeros": "o"}


def draw_poles(ax: Axes, results: Mapping[str, Fit | Rational], native: bool) -> None:
    """Crosses for poles, and rings for the zeros of a scalar function."""
    rationals = [item.rational if isinstance(item, Fit) else item for item in results.values()]
    with working(bits_for(max(r.digits for r in rationals))):
        roots = [_roots(r) for r in rationals]
        poles, zeros = ([z for found in roots for z in found[name]] for name in _ROOT_MARKERS)
        scale = _scale(poles, zeros, native)
        for k, (label, found) in enumerate(zip(results, roots, strict=True)):
            # Later results get smaller markers, which leave the earlier ones visible.
            size = 5 + 2.5 * min(len(results) - 1 - k, 3)
            color = None  # Matplotlib picks the next. A named result keeps it for its zeros.
            for name, points in found.items():
                if points:
                    x, y = (
                        scale.positions(part(np.array(points))) for part in (real_part, imag_part)
                    )
                    style = {"color": color, "markersize": size, "fillstyle": "none"}
                    name_shown = f"{label} {name}".strip()
                    (line,) = ax.plot(x, y, _ROOT_MARKERS[name], label=name_shown, **style)
                    color = line.get_color() if label else None
        for line in (ax.axhline, ax.axvline):
            line(0, color="0.6", linewidth=0.7, zorder=1)
        if isinstance(scale, SymmetricLog) and scale.native:
            for axis in (ax.xaxis, ax.yaxis):
                scale.label(axis, "")  # The view to be widened depends on the scale.
            ax.autoscale_view()
        _widen(ax)
        finish(ax, scale.label(ax.xaxis, "real part"), scale.label(ax.yaxis, "imaginary part"))


def draw_domain(ax: Axes, fit: Fit) -> None:
    """The domain's curves coloured by the error, its regions shaded, and the poles and zeros."""
    curve = Curve.of(fit)
    with working(bits_for(fit.rational.digits) + GUARD_BITS), np.errstate(all="ignore"):
        outlines = [curve.along(arc)[1:] for arc in curve.domain.arcs()]
        points = np.concatenate([x for x, _ in outlines])
        sides = [(min(part), max(part)) for part in (real_part(points), imag_part(points))]
        middle = gmpy2.mpc(*((low + high) / 2 for low, high in sides))
        radius = max(abs(points - middle))
        unit = Linear.spanning(-radius, radius).exponent
        scales = [
            replace(Linear.spanning(centre - radius, centre + radius), exponent=unit)
            for centre in (middle.real, middle.imag)
        ]

        def places(z: Array) -> Floats:
            parts = zip(scales, (real_part(z), imag_part(z)), strict=True)
            return np.column_stack([scale.positions(part) for scale, part in parts])

        for piece in curve.domain.pieces:
            if piece.has_inside:
                edge = np.concatenate([_outline(arc) for arc in piece.arcs()])
                ax.fill(*places(edge).T, color="0.92", linewidth=0, zorder=1.6)
        name = "weighted error" if curve.target.is_weighted else "$|f - r|$"
        _draw_coloured(ax, [(places(x), exponents(errors)) for x, errors in outlines], name)
        found = _roots(fit.rational)
        distances = [abs(z - middle) / radius for roots in found.values() for z in roots]
        reach = radius * sorted([*_FRAME_RADII, 2 * median(distances or [0])])[1]
        for (name, roots), color in zip(found.items(), ("C3", "0.2"), strict=True):
            near = [z for z in roots if abs(z - middle) <= reach]
            beyond = f" ({len(roots) - len(near)} out of view)" if len(near) < len(roots) else ""
            if roots:
                style = {
                    "color": color,
                    "markersize": 5,
                    "fillstyle": "none",
                    "label": name + beyond,
                }
                ax.plot(*places(np.array(near, dtype=object)).T, _ROOT_MARKERS[name], **style)
        ax.set_aspect("equal", adjustable="datalim")
        titles = zip(scales, (ax.xaxis, ax.yaxis), ("real part", "imaginary part"), strict=True)
        finish(ax, *(scale.label(axis, title) for scale, axis, title in titles))


def _outline(arc: Arc) -> Array:
    """Enough points along an arc to shade the region within."""
    return arc.points(np.array(Linear(mpfr(0), 0).between(*arc.span, np.linspace(-1, 1, 200))))


def _draw_coloured(ax: Axes, outlines: list[tuple[Floats, Floats]], name: str) -> None:
    """Paths coloured by log₁₀ of the error at their points, and the key to the colours."""
    from matplotlib.collections import LineCollection

    segments = np.concatenate([np.stack([xy[:-1], xy[1:]], axis=1) for xy, _ in outlines])
    logs = np.concatenate([np.fmax(y[:-1], y[1:]) for _, y in outlines])
    known = logs[np.isfinite(logs)] if np.isfinite(logs).any() else np.zeros(1)
    high = known.max()
    low = min(np.percentile(known, _LOWEST_PERCENTILE), high - _LEAST_DECADES)
    lines = LineCollection(list(segments), linewidths=3, capstyle="round", zorder=1.8)
    lines.set(array=np.nan_to_num(logs, nan=low), clim=(low, high), cmap="viridis")
    ax.add_collection(lines)
    ax.autoscale_view()
    key = ax.figure.colorbar(lines, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=name)
    label_as_powers(key.ax.yaxis)


def _roots(r: Rational) -> dict[str, list[Scalar]]:
    """The poles, and the zeros of a scalar function."""
    zeros = [rounded(z) for z in r.zeros()] if math.prod(r.shape) == 1 else []
    return {"poles": list(core(r).poles()), "zeros": zeros}


def _scale(poles: list[Scalar], zeros: list[Scalar], native: bool) -> Scale:
    """The poles set the smallest scale: a zero at the origin is rarely exactly there."""
    sizes = [abs(z) for z in poles + zeros if z != 0] or [mpfr(1)]
    least = min((abs(z) for z in poles if z != 0), default=max(sizes))
    if max(sizes) > _SPREAD * least:
        scale = SymmetricLog(mpfr(0), decade(least))
        return scale.natively(max(sizes)) if native else scale
    return Linear.spanning(-max(sizes), max(sizes))


def _widen(ax: Axes) -> None:
    """Roots that lie on one axis but for rounding must not have the rounding magnified."""
    (left, bottom), (right, top) = ax.transScale.transform(ax.viewLim.get_points())
    least = max(right - left, top - bottom) * _LEAST_SIDE
    corners = [[min(left, -least), min(bottom, -least)], [max(right, least), max(top, least)]]
    xlim, ylim = ax.transScale.inverted().transform(corners).T
    ax.set(xlim=xlim, ylim=ylim)
