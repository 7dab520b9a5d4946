"""What the paper's experiments share: its four methods, and its three recurring plots."""

from collections.abc import Mapping
from typing import Any

from hiprec_rational.arithmetic.exact import exact
from hiprec_rational.problem.points import make_points
from hiprec_rational.studies.paper.page import Grid, one
from hiprec_rational.studies.plots.convergence import (
    draw_bounds,
    draw_errors_against,
    finish_errors,
)
from hiprec_rational.studies.plots.curves import Curve, draw_curves
from hiprec_rational.studies.plots.decay import draw_decay, finish_decay
from hiprec_rational.studies.plots.figures import Axes
from hiprec_rational.studies.sweep import Run, SweepTable

KINDS = ["linspace", "chebyshev", "logspace", "zolotarev"]
PARTITIONS = ["split", "alternating", "same"]
METHODS = [*PARTITIONS, "AAA"]
FOUR_METHODS: Grid = {"method": ["loewner", "aaa"], "partition": PARTITIONS}
# The figures are computed at this precision. The tables find their own, and confirm it.
DIGITS = 50

_DASHES = {"split": "-", "alternating": "-", "same": "--"}  # The last two nearly coincide.


def positive_points(kind: str, count: int) -> list[Any]:
    return [x for x in make_points(kind, count).evaluate(digits=DIGITS) if x > 0]


def of_method(table: SweepTable, method: str) -> SweepTable:
    return table.where(method="aaa") if method == "AAA" else table.where(partition=method)


def four_runs(table: SweepTable, **settings: Any) -> dict[str, Run]:
    return {method: one(of_method(table, method), **settings) for method in METHODS}


def count_above(run: Run, tolerance: str) -> int:
    """How many singular values have σ_k/σ_1 above the tolerance."""
    values = [exact(value) for value in run.singular_values]
    return sum(value > exact(tolerance) * values[0] for value in values)


def draw_spectra(ax: Axes, spectra: SweepTable, count: int) -> None:
    for partition in PARTITIONS:
        values = one(spectra, partition=partition).singular_values[:count]
        draw_decay(ax, values, label=partition, linestyle=_DASHES[partition], marker="")
    finish_decay(ax)


def draw_runs(ax: Axes, runs: Mapping[str, Run], **options: bool) -> None:
    draw_curves(ax, {label: Curve.of(run.fit) for label, run in runs.items()}, **options)


def draw_orders(ax: Axes, table: SweepTable, split_without_origin: SweepTable) -> None:
    curves = {method: of_method(table, method) for method in METHODS}
    for label, runs in {**curves, "split, no origin": split_without_origin}.items():
        fitted = runs.where(status="ok")
        draw_errors_against(ax, fitted["order"], fitted["max_error"], label)
    draw_bounds(ax, min(table["order"]), max(table["order"]))
    finish_errors(ax, "order")
