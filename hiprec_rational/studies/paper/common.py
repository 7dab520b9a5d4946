"""What the paper's experiments share: its four methods, and its three recurring plots."""

from collections.abc import Mapping
from typing import Any

from hiprec_rational.arithmetic.exact import exact
from hiprec_rational.problem.points import make_points
from hiprec_rational.studies.paper.page import Grid, one
from hiprec_rational.studies.plots.charts import draw_charts
from hiprec_rational.studies.plots.convergence import decay_chart
from hiprec_rational.studies.plots.curves import Curve, error_chart
from hiprec_rational.studies.plots.figures import Axes
from hiprec_rational.studies.plots.sweeps import sweep_chart
from hiprec_rational.studies.sweep import Run, SweepTable

KINDS = ["linspace", "chebyshev", "logspace", "zolotarev"]
PARTITIONS = ["split", "alternating", "same"]
METHODS = [*PARTITIONS, "AAA"]
FOUR_METHODS: Grid = {"method": ["loewner", "aaa"], "partition": PARTITIONS}
# The figures are computed at this precision. The tables find their own, and confirm it.
DIGITS = 50


def positive_points(kind: str, count: int) -> list[Any]:
    """The sample points of one kind that lie right of the origin."""
    return [x for x in make_points(kind, count).evaluate(digits=DIGITS) if x > 0]


def of_method(table: SweepTable, method: str) -> SweepTable:
    """The runs of AAA, or of Loewner with the partition of this name."""
    return table.where(method="aaa") if method == "AAA" else table.where(partition=method)


def four_runs(table: SweepTable, **settings: Any) -> dict[str, Run]:
    """For each of the paper's four methods, its one run with these settings."""
    return {method: one(of_method(table, method), **settings) for method in METHODS}


def count_above(run: Run, tolerance: str) -> int:
    """How many singular values have σ_k/σ_1 above the tolerance."""
    values = [exact(value) for value in run.singular_values]
    return sum(value > exact(tolerance) * values[0] for value in values)


def draw_spectra(ax: Axes, spectra: SweepTable, count: int) -> None:
    """The first `count` singular values of each partition."""
    values = {name: one(spectra, partition=name).singular_values[:count] for name in PARTITIONS}
    draw_charts([ax], [decay_chart(values)])


def draw_runs(ax: Axes, runs: Mapping[str, Run], **options: bool) -> None:
    """The error curves of the runs, under their labels."""
    curves = {label: Curve.of(run.fit) for label, run in runs.items()}
    draw_charts([ax], [error_chart(curves, **options)])


def draw_orders(ax: Axes, table: SweepTable, split_without_origin: SweepTable) -> None:
    """The maximum error against the order, for each method."""
    curves = {method: of_method(table, method) for method in METHODS}
    curves["split, no origin"] = split_without_origin
    fitted = {label: list(runs.where(status="ok")) for label, runs in curves.items()}
    draw_charts([ax], [sweep_chart(fitted, "order", column="order")])
