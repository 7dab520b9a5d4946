"""Maximum errors against a count: an iteration's steps, or a sweep's order, digits or points."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hiprec_rational.accuracy.bounds import bulanov_bound, newman_bounds, stahl_limit
from hiprec_rational.expressions import parse
from hiprec_rational.studies.plots.curves import POLE_LABEL
from hiprec_rational.studies.plots.figures import Axes, finish, plain
from hiprec_rational.studies.plots.scales import (
    exponents,
    label_as_counts,
    label_as_powers,
    mark_at_top,
)
from hiprec_rational.studies.sweep import Run, SweepTable
from hiprec_rational.studies.sweep.display import series

# For each kind of plot: the column on the x axis, the settings that may vary along a curve, and
# the title of the axis.
SWEEP_AXES = {
    "order": ("fitted_order", ("order", "tol"), "order"),
    "digits": ("working_digits", ("digits",), "working precision (digits)"),
    "count": ("count", ("count",), "number of points"),
    "numerator_degree": ("numerator_degree", ("numerator_degree",), "degree of the numerator"),
}

_MARKERS = "osDv<>"
_COLORS = 10
_PARTS = {"error_left": "left", "error_right": "right", "error_origin": "at the origin"}
_NEWMAN_FROM = 4  # His inequalities are proved from this order on.


def draw_history(ax: Axes, fits: Mapping[str, Any]) -> None:
    """The error at each step. One iterative Loewner fit shows its three parts as well."""
    by_degree = all(hasattr(fit.history[0], "degree") for fit in fits.values())
    for label, fit in fits.items():
        steps = [step.degree for step in fit.history] if by_degree else range(len(fit.history))
        draw_errors_against(ax, steps, [step.max_error for step in fit.history], label or "maximum")
        for name, part in _PARTS.items() if len(fits) == 1 else ():
            errors = [getattr(step, name, None) for step in fit.history]
            if any(errors):
                ax.plot(steps, exponents(errors), "--", linewidth=1, label=part)
    finish_errors(ax, "degree" if by_degree else "step")


def draw_sweep(ax: Axes, table: SweepTable, kind: str) -> None:
    """One curve for each combination of the other settings."""
    column, along, title = SWEEP_AXES[kind]
    table = drawable(table, kind)
    for k, (label, runs) in enumerate(series(list(table), along).items()):
        runs = sorted(runs, key=lambda run: run[column])
        x, errors = [run[column] for run in runs], [run["max_error"] for run in runs]
        marker = _MARKERS[k // _COLORS % len(_MARKERS)]
        draw_errors_against(ax, x, errors, plain(label), marker=marker)
    if kind == "order" and all(map(_is_classical, table)):
        draw_bounds(ax, min(table[column]), max(table[column]))
    finish_errors(ax, title)
    if kind == "count":
        ax.set_xscale("log", base=2)
        ax.xaxis.set_major_formatter("{x:.0f}")


def drawable(table: SweepTable, kind: str) -> SweepTable:
    """The runs that have an error, and a place on the axis."""
    column = SWEEP_AXES[kind][0]
    return SweepTable(r for r in table if r["max_error"] is not None and r[column] is not None)


def draw_errors_against(
    ax: Axes, x: Sequence[int], errors: Sequence[Any], label: str, marker: str = "o"
) -> None:
    (line,) = ax.plot(x, exponents(errors), marker=marker, markersize=3, linewidth=1.2, label=label)
    infinite = (place for place, error in zip(x, errors, strict=True) if error == math.inf)
    mark_at_top(ax, infinite, line.get_color(), POLE_LABEL)


def draw_bounds(ax: Axes, first: int, last: int) -> None:
    """What is known of the best error for |x| on [−1, 1].

    Newman's lower bound lies so far below the rest that it is left out.
    """
    orders = np.unique(np.linspace(first, last, 60).round().astype(int)).tolist()
    proved = [n for n in orders if n >= _NEWMAN_FROM]
    style = {"color": "0.3", "linewidth": 1, "zorder": 1.5}
    upper = exponents(newman_bounds(n)[1] for n in proved)
    ax.plot(proved, upper, "-.", label="Newman's upper bound", **style)
    ax.plot(orders, exponents(map(stahl_limit, orders)), "--", label="Stahl's limit", **style)
    lower = exponents(map(bulanov_bound, orders))
    ax.plot(orders, lower, ":", label="Bulanov's lower bound", **style)


def finish_errors(ax: Axes, xlabel: str) -> None:
    label_as_counts(ax.xaxis)
    label_as_powers(ax.yaxis)
    finish(ax, xlabel, "maximum error")


def _is_classical(run: Run) -> bool:
    """Whether the run approximates |x| on [−1, 1], which the bounds are about."""
    if run["weight"] or run["relative"] or run["numerator_degree"] is not None:
        return False
    if run["method"] == "newman":
        return True
    return parse(run["function"]) == parse("abs(x)") and run["interval"] == ("-1", "1")
