"""How many digits does a fit need? Runs sweeps/precision.toml, and counts the right digits.

Usage: python scripts/sweep_precision.py OUT [GRID]
"""

import sys
from pathlib import Path

import mpmath

import hiprec_rational as hr


def main(out, grid=Path(__file__).parent / "sweeps" / "precision.toml"):
    table = hr.sweep(grid, out=out)
    table.to_csv(Path(out, "precision.csv"))
    table.plot("digits", file=Path(out, "precision.png"))
    for partition in dict.fromkeys(table["partition"]):
        runs = table.where(partition=partition, status="ok")
        reference = max(runs, key=lambda run: run["working_digits"])
        print(f"{partition}: against the error at {reference['digits']} digits")
        print("  precision  max error     right digits")
        for run in runs:
            if run is not reference:
                right = right_digits(run["max_error"], reference["max_error"])
                remark = "  (warned)" if run["message"] else ""
                precision = run["digits"] or run["backend"]
                print(f"  {precision:<9}  {run['max_error']:<12.5e}  {right:>5.1f}{remark}")


def right_digits(value, reference):
    with mpmath.workdps(30):
        return max(0, -mpmath.log10(abs((value - reference) / reference)))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else __doc__)
