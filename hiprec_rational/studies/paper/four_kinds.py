"""Figures 5 to 14: the four methods on 2048 points of each of four kinds."""

from functools import partial

import numpy as np

from hiprec_rational.studies.paper import printed
from hiprec_rational.studies.paper.common import (
    DIGITS,
    FOUR_METHODS,
    PARTITIONS,
    draw_orders,
    draw_runs,
    draw_spectra,
    four_runs,
)
from hiprec_rational.studies.paper.page import Grid, Page, Part, Tables, Value
from hiprec_rational.studies.plots.figures import Axes, finish
from hiprec_rational.studies.sweep import Run

_ORDER = 28
_ORDERS = range(6, 41, 2)
_SHOWN_VALUES = 100
_SPECTRUM_DIGITS = 80  # The split matrices fall by 70 decades in their first 100 values.


def _grids(kind: str) -> dict[str, Grid]:
    shared = {"points": kind, "count": 2048, "digits": DIGITS}
    return {
        "spectra": {
            **shared,
            "method": "spectrum",
            "partition": PARTITIONS,
            "digits": _SPECTRUM_DIGITS,
        },
        "orders": {**shared, **FOUR_METHODS, "order": _ORDERS},
        "split": {**shared, "partition": "split", "origin": False, "order": _ORDERS},
    }


def _linspace_grids() -> dict[str, Grid]:
    """The paper begins without the origin, and then shows what adding it gains."""
    grids = _grids("linspace")
    grids["spectra"]["origin"] = False
    return {**grids, "bare": {**grids["orders"], "origin": False, "order": _ORDER}}


def _write_linspace(page: Page, tables: Tables) -> None:
    bare = four_runs(tables["bare"])
    caption = (
        "Without the origin. Left: the first 100 singular values. Right: |x| and its four "
        "approximants of order 28, near 0, where alone they can be told apart."
    )
    with page.figure(5, caption, panels=2) as (left, right):
        draw_spectra(left, tables["spectra"], _SHOWN_VALUES)
        _draw_approximants(right, bare)
    caption = "Without the origin. Left: the errors. Right: their magnitudes. Each peaks at 0."
    with page.figure(6, caption, panels=2) as (left, right):
        draw_runs(left, bare, signed=True)
        draw_runs(right, bare)
    with page.figure(7, "The errors at order 28, with the origin among the samples.") as (ax,):
        draw_runs(ax, four_runs(tables["orders"], order=_ORDER))
    _write_orders(page, tables, 8)
    label = ("Error of same at order 28, without the origin",)
    cause = "Probably a misprint, since only the third digit differs."
    value = Value(label, printed.LINSPACE_SAME_WITHOUT_ORIGIN, bare["same"]["max_error"], cause)
    page.compare("From the text", ["Quantity"], [value])


def _write_kind(index: int, page: Page, tables: Tables) -> None:
    caption = "Left: the first 100 singular values. Right: the errors at order 28."
    with page.figure(index, caption, panels=2) as (left, right):
        draw_spectra(left, tables["spectra"], _SHOWN_VALUES)
        draw_runs(right, four_runs(tables["orders"], order=_ORDER))
    _write_orders(page, tables, index + 1)


def _write_orders(page: Page, tables: Tables, index: int) -> None:
    caption = (
        "The maximum errors at the even orders from 6 to 40. With the origin as a column, split "
        "has a real pole in the interval, so it is also shown without the origin."
    )
    with page.figure(index, caption) as (ax,):
        draw_orders(ax, tables["orders"], tables["split"])


def _draw_approximants(ax: Axes, runs: dict[str, Run]) -> None:
    x = np.linspace(-1.5e-3, 1.5e-3, 301)
    for label, run in runs.items():
        ax.plot(x, run.fit(x).astype(float), linewidth=1.1, label=label)
    ax.plot(x, abs(x), "k:", label="$|x|$")
    ax.ticklabel_format(scilimits=(0, 0), useMathText=True)
    finish(ax, "$x$", "$r(x)$")


PARTS = {
    "linspace": Part("Equally spaced points", _linspace_grids(), _write_linspace),
    "logspace": Part("Logarithmically spaced points", _grids("logspace"), partial(_write_kind, 9)),
    "chebyshev": Part("Chebyshev points", _grids("chebyshev"), partial(_write_kind, 11)),
    "zolotarev": Part("Zolotarev points", _grids("zolotarev"), partial(_write_kind, 13)),
}
