"""Figures 1 and 2: best approximation, and the classical bounds."""

from hiprec_rational.accuracy.bounds import newman_bounds
from hiprec_rational.studies.paper.common import DIGITS, draw_runs
from hiprec_rational.studies.paper.page import Page, Part, Tables, number, one
from hiprec_rational.studies.plots.charts import draw_charts
from hiprec_rational.studies.plots.sweeps import sweep_chart

_LAST = 40


def _write(page: Page, tables: Tables) -> None:
    best = one(tables["best"], order=28)
    caption = (
        f"The error of the best approximant of type (28, 28), of size {number(best['max_error'])}. "
        "Left: on a linear axis. Right: with the cluster at 0 opened up."
    )
    with page.figure(1, caption, panels=2) as (left, right):
        draw_runs(left, {"": best}, signed=True, linear=True)
        draw_runs(right, {"": best}, signed=True)
    caption = (
        f"The best errors of type (n, n) for n up to {_LAST}, and those of Newman's approximant. "
        "An odd n gains nothing, since the best approximant is even. Stahl's 8·exp(−π√n) is a "
        "limit and not a bound: the best errors of even n lie below it. Newman's lower bound "
        f"reaches {number(newman_bounds(_LAST)[0], 2)}, and is left out of every figure."
    )
    with page.figure(2, caption) as (ax,):
        curves = {"minimax": list(tables["best"]), "Newman's": list(tables["newman"])}
        draw_charts([ax], [sweep_chart(curves, "order", column="order")])


MINIMAX = Part(
    "Best approximation",
    {
        "best": {"method": "minimax", "order": range(1, _LAST + 1), "digits": DIGITS},
        "newman": {"method": "newman", "order": range(4, _LAST + 1), "digits": DIGITS},
    },
    _write,
)
