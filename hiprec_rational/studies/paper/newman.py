"""Figures 15 to 19: Newman points, 256 of them and then 2048."""

from hiprec_rational.accuracy.bounds import stahl_limit
from hiprec_rational.studies.paper import printed
from hiprec_rational.studies.paper.common import (
    DIGITS,
    FOUR_METHODS,
    PARTITIONS,
    count_above,
    draw_orders,
    draw_runs,
    draw_spectra,
    four_runs,
    positive_points,
)
from hiprec_rational.studies.paper.page import Page, Part, Tables, Value, number, one

_ORDERS = range(6, 81, 2)
_FEW = {"points": "newman", "count": 256}
_MANY = {"points": "newman", "count": 2048}
_LONG_PARTITIONS = ["alternating", "same"]


def _write_few(page: Page, tables: Tables) -> None:
    caption = "Left: the 128 singular values. Right: the errors at order 48."
    with page.figure(15, caption, panels=2) as (left, right):
        draw_spectra(left, tables["spectra"], 128)
        draw_runs(right, four_runs(tables["orders"], order=48))
    runs = four_runs(tables["orders"], order=76)
    runs["split"] = one(tables["orders"], partition="split", order=40)
    with page.figure(16, "The errors at the orders that δ = 1e-13 gives.") as (ax,):
        draw_runs(ax, {f"{label}, order {run['order']}": run for label, run in runs.items()})
    smallest = positive_points("newman", 256)[0]
    caption = (
        "The maximum errors at the even orders from 6 to 80. They level off because no sample "
        f"lies between 0 and {number(smallest, 3)}, and not because of rounding."
    )
    with page.figure(17, caption) as (ax,):
        draw_orders(ax, tables["orders"], tables["split"])
    value = Value(("Stahl's limit at order 76",), printed.STAHL[76], stahl_limit(76))
    page.compare("From the text", ["Quantity"], [value])


def _write_many(page: Page, tables: Tables) -> None:
    caption = "The first 300 singular values. In doubles, all three would end at the dotted line."
    with page.figure(18, caption) as (ax,):
        draw_spectra(ax, tables["spectra"], 300)
    runs = {name: one(tables["fits"], partition=name) for name in _LONG_PARTITIONS}
    with page.figure(19, "The errors at order 210.") as (ax,):
        draw_runs(ax, runs)
    fit, points = runs["alternating"], positive_points("newman", 2048)
    last = fit.singular_values[209] / fit.singular_values[0]
    rounding = (
        f"Rounding. The last singular value that the fit keeps is {number(last, 2)} of the "
        "largest, two decades above the floor of doubles. "
        f"Ours is confirmed to {fit['verified_digits']} digits."
    )
    counts = [
        Value(
            (f"Singular values above 1e-14, {name}",),
            printed.COUNT_ABOVE_1E_14,
            count_above(one(tables["spectra"], partition=name), "1e-14"),
        )
        for name in _LONG_PARTITIONS
    ]
    values = [
        Value(("Smallest positive point",), printed.NEWMAN_SMALLEST_POINT, points[0]),
        Value(("Largest point",), printed.NEWMAN_LARGEST_POINT, points[-1]),
        *counts,
        Value(("Error of alternating",), printed.ERROR_AT_ORDER_210, fit["max_error"], rounding),
        Value(("Stahl's limit at order 210",), printed.STAHL[210], stahl_limit(210)),
    ]
    page.compare("From the text", ["Quantity"], values)
    page.text(
        "Rounding changes only the last digits of this error, and does not explain its size. "
        f"The maximum is at |x| = {float(abs(fit['max_error_at'])):g}, beyond the last sample. "
        f"Between the samples the error is {number(fit['max_error_inside'], 3)}, and the best "
        f"error of type (210, 210) is {number(one(tables['best'])['max_error'])}."
    )


NEWMAN = Part(
    "256 Newman points",
    {
        "spectra": {**_FEW, "method": "spectrum", "partition": PARTITIONS, "digits": 130},
        "orders": {**_FEW, **FOUR_METHODS, "order": _ORDERS, "digits": DIGITS},
        "split": {
            **_FEW,
            "partition": "split",
            "origin": False,
            "order": _ORDERS,
            "digits": DIGITS,
        },
    },
    _write_few,
)
ORDER_210 = Part(
    "2048 Newman points, at order 210",
    {
        "spectra": {**_MANY, "method": "spectrum", "partition": PARTITIONS, "digits": DIGITS},
        "fits": {**_MANY, "partition": _LONG_PARTITIONS, "order": 210},
        "best": {"method": "minimax", "order": 210},
    },
    _write_many,
)
