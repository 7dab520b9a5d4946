"""Sequences against a count: singular values, an iteration's errors, and the errors of a sweep."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hiprec_rational.arithmetic.convert import Scalar, rounded
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.problem.target import Target
from hiprec_rational.studies.plots.charts import DASHES, Chart, Style, Trace
from hiprec_rational.studies.plots.references import stahl_guides
from hiprec_rational.studies.plots.scales import Counts

_PARTS = {"error_left": "left", "error_right": "right", "error_origin": "at the origin"}
_DOUBLE_EPSILON = float(np.finfo(float).eps)
_FLOOR_STYLE = {"color": "0.35", "linestyle": ":", "linewidth": 1.2}


def decay_chart(
    spectra: Mapping[str, Sequence[Scalar]],
    *,
    normalize: bool = True,
    balanced: Sequence[Target] = (),
) -> Chart:
    """σ_k or σ_k/σ_1 against k, with the level below which doubles cannot resolve them.

    `balanced` holds the targets of the balanced spectra. Their σ_k estimates the best error of
    order k − 1, so Stahl's curve is drawn for that order, unless the values are normalised.
    """
    traces, floor = [], []
    with working(DOUBLE_BITS):
        for label, spectrum in spectra.items():
            values = [rounded(value) for value in spectrum]
            if normalize and values and values[0]:
                values = [value / values[0] for value in values]
            traces.append(Trace(label, range(1, len(values) + 1), values))
            # Beside Stahl's curve the floor is drawn only if the values reach it.
            if values and (normalize or 0 < values[-1] < values[0] * _DOUBLE_EPSILON):
                floor.append(values[0] * _DOUBLE_EPSILON)
        longest = max(len(trace.y) for trace in traces)
        guides = [] if normalize else stahl_guides(balanced, range(longest), offset=1)
    if floor:
        guides.append(Trace("double-precision floor", None, [max(floor)], _FLOOR_STYLE))
    ylabel = r"$\sigma_k/\sigma_1$" if normalize else r"$\sigma_k$"
    return Chart(traces, Counts(), "$k$", ylabel, guides)


def history_chart(fits: Mapping[str, Any]) -> Chart:
    """The error at each step. One iterative Loewner fit shows its three parts as well."""
    by_degree = all(hasattr(fit.history[0], "degree") for fit in fits.values())
    traces = []
    for label, fit in fits.items():
        steps = [step.degree for step in fit.history] if by_degree else range(len(fit.history))
        traces.append(error_trace(label or "maximum", steps, [s.max_error for s in fit.history]))
        for k, (name, part) in enumerate(_PARTS.items() if len(fits) == 1 else ()):
            errors = [getattr(step, name, None) for step in fit.history]
            if any(errors):
                style: Style = {"linestyle": DASHES[k + 1], "linewidth": 1, "marker": ""}
                traces.append(Trace(part, steps, errors, style))
    return Chart(traces, Counts(), "degree" if by_degree else "step", "maximum error")


def error_trace(label: str, x: Sequence[Scalar], errors: Sequence[Scalar]) -> Trace:
    """Maximum errors against x. An infinite one, from a pole, is marked on the upper edge."""
    infinite = [place for place, error in zip(x, errors, strict=True) if error == math.inf]
    return Trace(label, x, errors, infinite_at=infinite)
