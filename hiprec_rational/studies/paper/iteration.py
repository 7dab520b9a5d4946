"""Figures 21 to 24: the iterative Loewner method."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hiprec_rational.accuracy.bounds import stahl_limit
from hiprec_rational.arithmetic.exact import exact
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.text import decimal
from hiprec_rational.methods.loewner import spectrum
from hiprec_rational.problem.samples import sample
from hiprec_rational.progress import report
from hiprec_rational.studies.paper import printed
from hiprec_rational.studies.paper.common import DIGITS, draw_runs, positive_points
from hiprec_rational.studies.paper.page import Grid, Page, Part, Tables, Value, one
from hiprec_rational.studies.plots.charts import draw_charts
from hiprec_rational.studies.plots.convergence import decay_chart
from hiprec_rational.studies.plots.curves import Curve, error_chart
from hiprec_rational.studies.plots.figures import Axes
from hiprec_rational.studies.sweep import Run

_ORDER = 48
_TARGET = "1e-7"
_SHOWN_STEPS = (0, 5, 11)
_SHOWN_VALUES = 200
_SPECTRUM_DIGITS = 60
_PROBLEM: Grid = {"points": "chebyshev", "count": 2048, "origin": False, "partition": "same"}
_UNSTATED = (
    "The paper does not say which side a new point joins, and the path of a greedy method depends "
    "on that. Here it joins both sides, and the origin the right one alone."
)


def _write(page: Page, tables: Tables) -> None:
    run, best = one(tables["iteration"]), one(tables["best"])
    steps = run.history
    caption = f"The first {_SHOWN_VALUES} singular values at each of the {len(steps)} steps."
    with page.figure(21, caption) as (ax,):
        _draw_steps(ax, steps)
    with page.figure(22, "The errors at three of the steps.") as (ax,):
        curve = Curve.of(run.fit)
        shown = (step for step in steps if step.step in _SHOWN_STEPS)
        curves = {f"step {step.step}": replace(curve, r=step.rational) for step in shown}
        draw_charts([ax], [error_chart(curves)])
    caption = (
        "The error at the origin, and its highest peak on each side. The iteration has the "
        "paper's 22 steps at most, and ends sooner if it stagnates."
    )
    with page.figure(23, caption) as (ax,):
        run.plot("history", ax=ax)
    with page.figure(24, "The iteration's best step, and the best approximant.") as (ax,):
        draw_runs(ax, {"iterative Loewner, type (47, 48)": run, "minimax, type (48, 48)": best})
    page.compare("From the text", ["Quantity"], _values(run, best))


def _values(run: Run, best: Run) -> list[Value]:
    steps = run.history
    reached = next((s for s in steps if exact(s.max_error) < exact(_TARGET)), steps[-1])
    not_best = (
        "The printed value is not the least error. Ours equioscillates at "
        f"{len(best.fit.alternation_points)} points, which proves that none is below "
        f"{decimal(best.fit.lower_bound, 8, 'D')}."
    )
    return [
        Value(("Error at step 0",), printed.ITERATION_START, steps[0].max_error),
        Value(("First step below 1e-7",), printed.ITERATION_STEPS, reached.step, _UNSTATED),
        Value(("Its error",), printed.ITERATION_END, reached.max_error, _UNSTATED),
        Value(("Best error of type (48, 48)",), printed.MINIMAX_48, best["max_error"], not_best),
        Value(("Stahl's limit at order 48",), printed.STAHL[_ORDER], stahl_limit(_ORDER)),
    ]


def _draw_steps(ax: Axes, steps: list[Any]) -> None:
    from matplotlib import colormaps

    spectra, styles = {}, {}
    for step, values in zip(steps, _spectra(steps), strict=True):
        # Matplotlib leaves a label that starts with an underscore out of the legend.
        label = "_" * (step.step not in (*_SHOWN_STEPS, len(steps) - 1)) + f"step {step.step}"
        spectra[label] = values[:_SHOWN_VALUES]
        color = colormaps["viridis"](step.step / len(steps))
        styles[label] = {"color": color, "linewidth": 0.9, "linestyle": "-", "marker": ""}
    draw_charts([ax], [decay_chart(spectra)], styles=styles)


def _spectra(steps: list[Any]) -> Iterator[list[Any]]:
    """A step keeps only the singular values up to its order, so its matrix is formed again."""
    positive = positive_points(_PROBLEM["points"], _PROBLEM["count"])[::2]
    with working(bits_for(DIGITS)):
        points = [-x for x in positive] + positive
    for step in steps:
        report(f"spectrum of step {step.step}")
        points += step.added
        samples, left = sample("abs(x)", points), [x for x in points if x]
        yield spectrum(samples, left=left, right=points, digits=_SPECTRUM_DIGITS).singular_values


ITERATION = Part(
    "The iterative Loewner method",
    {
        "iteration": {
            **_PROBLEM,
            "method": "iterate",
            "order": _ORDER,
            "max_steps": 21,
            "digits": 40,
        },
        "best": {"method": "minimax", "order": _ORDER},
    },
    _write,
)
