"""Do more points help? Runs sweeps/count.toml, and finds the best count for each kind.

Usage: python scripts/sweep_count.py OUT [GRID]
"""

import sys
from pathlib import Path

import hiprec_rational as hr


def main(out, grid=Path(__file__).parent / "sweeps" / "count.toml"):
    table = hr.sweep(grid, out=out)
    table.to_csv(Path(out, "count.csv"))
    table.plot("count", file=Path(out, "count.png"))
    print("points     best count  its error   error with the most points")
    succeeded = table.where(status="ok")
    for kind in dict.fromkeys(succeeded["points"]):
        runs = succeeded.where(points=kind)
        best = min(runs, key=lambda run: run["max_error"])
        most = max(runs, key=lambda run: run["count"])
        print(f"{kind:<10} {best['count']:<11} {best['max_error']:<11.3e} {most['max_error']:.3e}")


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else __doc__)
