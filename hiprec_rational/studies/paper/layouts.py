"""Figures 3 and 4: the kinds of points, and the partitions."""

import numpy as np

from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.problem.partition import divide
from hiprec_rational.problem.points import laid_points, make_points
from hiprec_rational.studies.paper.common import KINDS, PARTITIONS, positive_points
from hiprec_rational.studies.paper.page import Page, Part, Tables
from hiprec_rational.studies.plots.figures import Axes, finish


def _write(page: Page, _: Tables) -> None:
    caption = "Four kinds of points in [2⁻¹⁰, 1]. Left: 1024 of each, counted. Right: 16 of each."
    with page.figure(3, caption, panels=2) as (left, right):
        for row, kind in enumerate(KINDS):
            many, few = (np.array(positive_points(kind, 2 * n), dtype=float) for n in (1024, 16))
            left.plot(many, range(1, len(many) + 1), label=kind)
            right.plot(few, [row] * len(few), "o", markersize=4)
        finish(left, "$x$", "points up to $x$")
        _name_rows(right, KINDS)
    caption = (
        "The partitions of 16 equally spaced points. A point stays with its mirror image, except "
        "in split. The partition same uses half of the points, so that its matrix has the size of "
        "the others. The origin, where it is added, joins the right set."
    )
    with page.figure(4, caption) as (ax,):
        _draw_partitions(ax)


def _draw_partitions(ax: Axes) -> None:
    with working(DOUBLE_BITS):
        x = laid_points(make_points("linspace", 16, inner="1/15", origin=False))
        partitions = [divide(x, name) for name in PARTITIONS]
    for row, sets in enumerate(partitions):
        for name, chosen, style in (("left", sets.left, "oC0"), ("right", sets.right, "xC3")):
            label = None if row else f"{name} set"
            places = x[chosen].astype(float), [row] * len(chosen)
            ax.plot(*places, style, markersize=9, fillstyle="none", label=label)
    _name_rows(ax, PARTITIONS)


def _name_rows(ax: Axes, names: list[str]) -> None:
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.8)
    finish(ax, "$x$", "")


POINTS = Part("Points and partitions", {}, _write)
