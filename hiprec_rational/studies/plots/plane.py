"""Poles and zeros in the complex plane."""

import math
from collections.abc import Mapping
from typing import Any

from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import rounded
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.rational.function import core
from hiprec_rational.studies.plots.figures import Axes, finish
from hiprec_rational.studies.plots.scales import Linear, Scale, SymmetricLog, decade

# Roots whose sizes differ by more than this get logarithmic axes.
_SPREAD = 300


def draw_poles(ax: Axes, results: Mapping[str, Any]) -> None:
    """Crosses for poles, and rings for the zeros of a scalar function."""
    rationals = {label: getattr(item, "rational", item) for label, item in results.items()}
    with working(bits_for(max(r.digits for r in rationals.values()))):
        poles = {label: list(core(r).poles()) for label, r in rationals.items()}
        zeros = {
            label: [rounded(z) for z in r.zeros()] if math.prod(r.shape) == 1 else []
            for label, r in rationals.items()
        }
        scale = _scale(*([z for part in roots.values() for z in part] for roots in (poles, zeros)))
        for k, label in enumerate(rationals):
            for roots, name, marker, shade in ((poles, "poles", "x", 0), (zeros, "zeros", "o", 1)):
                if roots[label]:
                    ax.plot(
                        scale.positions(z.real for z in roots[label]),
                        scale.positions(z.imag for z in roots[label]),
                        marker,
                        color=f"C{k if len(rationals) > 1 else shade}",
                        markersize=5,
                        fillstyle="none",
                        label=f"{label} {name}".strip(),
                    )
        for line in (ax.axhline, ax.axvline):
            line(0, color="0.6", linewidth=0.7, zorder=1)
        _widen(ax)
        finish(ax, scale.label(ax.xaxis, "real part"), scale.label(ax.yaxis, "imaginary part"))


def _scale(poles: list[Any], zeros: list[Any]) -> Scale:
    """The poles set the smallest scale: a zero at the origin is rarely exactly there."""
    sizes = [abs(z) for z in poles + zeros if z != 0] or [mpfr(1)]
    least = min((abs(z) for z in poles if z != 0), default=max(sizes))
    if max(sizes) > _SPREAD * least:
        return SymmetricLog(mpfr(0), decade(least))
    return Linear.spanning(-max(sizes), max(sizes))


def _widen(ax: Axes) -> None:
    """Roots that lie on one axis but for rounding must not have the rounding magnified."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    least = max(right - left, top - bottom) / 20
    ax.set_xlim(min(left, -least), max(right, least))
    ax.set_ylim(min(bottom, -least), max(top, least))
