"""How fast does each method converge? Runs sweeps/order.toml, and fits C·exp(−c·√n).

For |x| the best approximants have c = π. Usage: python scripts/sweep_order.py OUT [GRID]
"""

import math
import statistics
import sys
from pathlib import Path

import mpmath

import hiprec_rational as hr


def main(out, grid=Path(__file__).parent / "sweeps" / "order.toml"):
    table = hr.sweep(grid, out=out)
    table.to_csv(Path(out, "order.csv"))
    table.plot("order", file=Path(out, "order.png"))
    print("method   partition    c      least error  at order")
    for method, partition in dict.fromkeys(zip(table["method"], table["partition"], strict=True)):
        runs = table.where(method=method, partition=partition, status="ok")
        finite = [run for run in runs if run["max_error"] < math.inf]
        if len(finite) < 2:
            print(f"{method:<8} {partition or '':<12} too few finite errors")
            continue
        line = statistics.linear_regression(
            [math.sqrt(run["fitted_order"]) for run in finite],
            [float(mpmath.log(run["max_error"])) for run in finite],
        )
        best = min(finite, key=lambda run: run["max_error"])
        print(
            f"{method:<8} {partition or '':<12} {-line.slope:<6.3f} "
            f"{best['max_error']:<12.4e} {best['fitted_order']}"
        )


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else __doc__)
