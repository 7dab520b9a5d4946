"""The four tables. Each explanation of a difference quotes the computation that supports it."""

from collections.abc import Iterator
from typing import Any

from hiprec_rational.studies.paper import printed
from hiprec_rational.studies.paper.common import (
    DIGITS,
    FOUR_METHODS,
    KINDS,
    METHODS,
    PARTITIONS,
    count_above,
    of_method,
)
from hiprec_rational.studies.paper.page import Page, Part, Tables, Value, agrees, number, one
from hiprec_rational.studies.paper.variants import count_in_doubles, error_with_origin_on_both_sides
from hiprec_rational.studies.sweep import Run, SweepTable

_MACHINE_PRECISION = "2.2204e-16"
_NEAR = 1e-3
_FOUR_KINDS = {"points": KINDS, "count": 2048}
_NEWMAN = {"points": "newman", "count": 256}
_SPECTRA = {"method": "spectrum", "partition": PARTITIONS, "digits": DIGITS}
# The errors of the last table are those at the orders that the paper prints.
_SPLIT_ORDERS = [int(row[0]) for row in printed.ORDERS_BY_TOLERANCE.values()]
_OTHER_ORDERS = [int(row[1]) for row in printed.ORDERS_BY_TOLERANCE.values()]


def _write_counts(page: Page, tables: Tables) -> None:
    page.text(
        "Rounding errors in a Loewner matrix have singular values of their own, at about machine "
        "precision times the largest. A count in doubles at that threshold takes some of them in, "
        "and how many depends on the LAPACK build."
    )
    values = []
    for kind, row in printed.COUNTS.items():
        for partition, count in zip(PARTITIONS, row, strict=True):
            run = one(tables["spectra"], points=kind, partition=partition)
            cause = f"Rounding. In float64 we count {count_in_doubles(run, _MACHINE_PRECISION)}."
            ours = count_above(run, _MACHINE_PRECISION)
            values.append(Value((kind, partition), count, ours, cause))
    caption = f"Table 1. The number of singular values with σₖ/σ₁ above {_MACHINE_PRECISION}"
    page.compare(caption, ["Points", "Partition"], values)


def _write_order_28(page: Page, tables: Tables) -> None:
    values = []
    for kind, row in printed.ERRORS_AT_ORDER_28.items():
        for method, error in zip(METHODS, row, strict=True):
            runs = of_method(tables["fits"], method).where(points=kind)
            values.append(_error((kind, method), error, runs))
    page.compare("Table 2. The maximum errors at order 28", ["Points", "Method"], values)
    _note_precision(page, tables["fits"])


def _write_tolerances(page: Page, tables: Tables) -> None:
    page.text(
        "The order is the number of singular values with σₖ/σ₁ above δ, rounded up to an even one, "
        "since those of an even function come in close pairs."
    )
    caption = "Table 3. The order for each tolerance δ"
    page.compare(caption, ["δ", "Partition"], list(_orders(tables["spectra"])))
    fits = SweepTable(run for name in ("split", "others", "doubles") for run in tables[name])
    values = []
    for k, (tolerance, row) in enumerate(printed.ERRORS_BY_TOLERANCE.items()):
        for method, error in zip(METHODS, row, strict=True):
            order = (_SPLIT_ORDERS if method == "split" else _OTHER_ORDERS)[k]
            runs = of_method(fits, method).where(order=order)
            values.append(_error((tolerance, method, str(order)), error, runs))
    page.compare("Table 4. The maximum errors at those orders", ["δ", "Method", "Order"], values)
    _note_precision(page, fits.where(backend="fast"))


def _orders(spectra: SweepTable) -> Iterator[Value]:
    for tolerance, row in printed.ORDERS_BY_TOLERANCE.items():
        for partition, order in zip(PARTITIONS, row, strict=True):
            count = count_above(one(spectra, partition=partition), tolerance)
            yield Value((tolerance, partition), order, count + count % 2)


def _error(labels: tuple[str, ...], shown: str, runs: SweepTable) -> Value:
    """`runs` holds the fit as the paper describes it, and its variants."""
    run = one(runs, origin=True, backend="fast")
    cause = "" if agrees(shown, run["max_error"]) else _cause(shown, run, runs)
    return Value(labels, shown, run["max_error"], cause)


def _cause(shown: str, run: Run, variants: SweepTable) -> str:
    bare = [other["max_error"] for other in variants.where(origin=False, status="ok")]
    double = [other["max_error"] for other in variants.where(backend="float64", status="ok")]
    if bare and abs(_ratio(bare[0], shown) - 1) < _NEAR:
        match = (
            "the printed value" if agrees(shown, bare[0]) else "within 0.1% of the printed value"
        )
        return f"The row was computed without the origin. That gives {number(bare[0])}, {match}."
    if run["partition"] == "split":
        return (
            f"{_describe_pole(run)}Leaving the origin out gives {number(bare[0])}, and putting it "
            f"in both sets {number(error_with_origin_on_both_sides(run))}. Neither gives the "
            "printed value, whose set-up we could not identify."
        )
    if run["method"] == "aaa":
        return (
            f"Ours is {_ratio(run['max_error'], shown):.4f} times it. The likely cause is the "
            "greedy choice of points, which meets ties and near-ties here that rounding can settle."
        )
    if double:
        return f"Rounding. The same fit in float64 has the error {number(double[0])} here."
    return ""


def _ratio(ours: Any, shown: str) -> float:
    return float(ours) / float(shown)


def _describe_pole(run: Run) -> str:
    if run["max_error"] < float("inf"):
        return ""
    return f"The fit has a real pole at {number(run['max_error_at'], 3)}. "


def _note_precision(page: Page, fits: SweepTable) -> None:
    verified = min(run["verified_digits"] or 0 for run in fits.where(status="ok"))
    page.text(
        f"A run at higher precision confirmed each of our errors to {verified} digits or more."
    )


COUNTS = Part(
    "Singular values above machine precision", {"spectra": _FOUR_KINDS | _SPECTRA}, _write_counts
)
ORDER_28 = Part(
    "Errors at order 28",
    {"fits": {**_FOUR_KINDS, **FOUR_METHODS, "order": 28, "origin": [True, False]}},
    _write_order_28,
)
_OTHERS = {**_NEWMAN, "partition": PARTITIONS[1:], "order": _OTHER_ORDERS}
TOLERANCES = Part(
    "Orders and errors by tolerance, on 256 Newman points",
    {
        "spectra": _NEWMAN | _SPECTRA,
        "split": {**_NEWMAN, "partition": "split", "order": _SPLIT_ORDERS, "origin": [True, False]},
        "others": {**_OTHERS, "method": ["loewner", "aaa"]},
        "doubles": {**_OTHERS, "backend": "float64", "force": True},
    },
    _write_tolerances,
)
