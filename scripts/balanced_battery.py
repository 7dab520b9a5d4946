"""Set `balanced`, `loewner` and `aaa` beside the best error, on a seeded battery of functions.

The best error is that of `minimax`. `loewner` gets 512 Chebyshev points, and so sits out on
half lines, while `aaa` lays its own samples. The script exits with status 1 if a balanced fit has a
pole, a lower bound above the best error or more than 3 times that error, or if fewer than 95% are
within 1.3 times.
"""

import argparse
import json
import math
import random
import statistics
import sys
import time
import warnings
from pathlib import Path

import mpmath

import hiprec_rational as hr

WHOLE, UNIT, HALF_LINE = (-1, 1), (0, 1), (0, "inf")
# Functions with parameters a in [0.1, 0.9] and k in 2…12.
FAMILIES = {
    "smooth": [("exp({k}*{a}*x)", WHOLE), ("log(1+{a}+x)", WHOLE), ("atan({k}*(x-{a}))", WHOLE)],
    "oscillating": [("sin(3*{k}*x+{a})", WHOLE), ("exp(x)*cos({k}*x^2+x)", WHOLE)],
    "odd": [("tanh(5*{k}*x)", WHOLE), ("x*abs(x)^{a}", WHOLE)],
    "even": [("abs(x)^(1+{a})", WHOLE), ("sqrt(1e-{k}+x^2)", WHOLE)],
    "one kink": [("abs(x-{a})*exp(x)", WHOLE), ("sqrt(abs(x+{a}))", WHOLE)],
    "several kinks": [("abs(x-{a})+abs(x+{a}/2)", WHOLE), ("abs(sin(3*x+{a}))", WHOLE)],
    "singular ends": [("x^{a}", UNIT), ("x*log({k}*x)", UNIT), ("sqrt(x*(1-x))*exp({a}*x)", UNIT)],
    "half line": [("exp(-{a}*x)*cos(x)", HALF_LINE), ("(1+x)^(-{a}-0.5)", HALF_LINE)],
}
METHODS = ("balanced", "loewner", "aaa")


def problems(count, seed):
    draw = random.Random(seed)
    families = [(kind, *entry) for kind, entries in FAMILIES.items() for entry in entries]
    for index in range(count):
        kind, text, interval = families[index % len(families)]
        function = text.format(a=round(draw.uniform(0.1, 0.9), 3), k=draw.randint(2, 12))
        yield kind, function, interval, round(4 * 15 ** draw.random())


def complete(row, interval, alone):
    """Add what the row lacks: the best error, and each method's error as a multiple of it."""
    function, order = row["function"], row["order"]
    if "best" not in row:
        row["best"] = str(hr.minimax(function, interval, (order, order), verify=4).max_error)
    best = mpmath.mpf(row["best"])
    if "balanced" not in row:
        near = hr.balanced(function, interval, order=order, verify=4)
        row["balanced"] = float(near.max_error / best)
        row["estimate"] = float(near.best_error_estimate / best)
        row["bound"] = float(near.lower_bound / best)
        row["digits"] = near.digits
    others = {"aaa": lambda: hr.aaa(function, interval, degree=order, digits=row["digits"] + 20)}
    if interval != HALF_LINE:
        samples = hr.sample(function, hr.points.chebyshev(512, interval=interval))
        others["loewner"] = lambda: hr.loewner(samples, order=order, verify=4)
    for name, fit in others.items():
        if name not in row and not alone:
            try:
                row[name] = float(fit().max_error / best)
            except hr.HiprecError:
                row[name] = None


def summary(name, rows):
    found = [row[name] for row in rows if row.get(name) is not None]
    refused = sum(name in row for row in rows) - len(found)
    shares = (sum(ratio <= limit for ratio in found) / len(found) for limit in (1.3, 3))
    finite = [ratio for ratio in found if ratio < math.inf]
    return (
        "{:9} {:3} fits, {:4.0%} within 1.3, {:4.0%} within 3, ".format(name, len(found), *shares)
        + f"median {statistics.median(found):.3g}, worst finite {max(finite):.3g}, "
        + f"{len(found) - len(finite)} with a pole, {refused} refused"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=108)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--log", type=Path, help="Keep the results here, and resume from them.")
    parser.add_argument(
        "--redo", nargs="+", default=[], choices=METHODS, help="Fit these anew, despite the log."
    )
    parser.add_argument("--alone", action="store_true", help="Leave out loewner and aaa.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", hr.HiprecWarning)
    has_log = options.log and options.log.exists()
    rows = [json.loads(line) for line in options.log.read_text().splitlines()] if has_log else []
    for index, (kind, function, interval, order) in enumerate(
        problems(options.count, options.seed)
    ):
        if index == len(rows):
            rows.append({"kind": kind, "function": function, "order": order})
        row, start = rows[index], time.process_time()
        if (row["function"], row["order"]) != (function, order):
            parser.error(f"{options.log} holds the results of another seed.")
        for key in ("failure", *options.redo):
            row.pop(key, None)
        try:
            complete(row, interval, options.alone)
        except hr.HiprecError as error:
            row["failure"] = str(error)
        print(f"{time.process_time() - start:5.1f} s", json.dumps(row), flush=True)
        if options.log:
            options.log.write_text("".join(json.dumps(row) + "\n" for row in rows))
    rows = rows[: options.count]
    solved = [row for row in rows if "failure" not in row]
    print(*(summary(name, solved) for name in METHODS[: 1 if options.alone else None]), sep="\n")
    estimates = [row["estimate"] for row in solved]
    print(
        f"σ/E from {min(estimates):.3f} to {max(estimates):.3f}; {len(rows) - len(solved)} failed"
    )
    is_sound = all(row["bound"] <= 1 and row["balanced"] <= 3 for row in solved)
    is_near = sum(row["balanced"] <= 1.3 for row in solved) >= 0.95 * len(rows)
    sys.exit(0 if is_sound and is_near and len(solved) == len(rows) else 1)


if __name__ == "__main__":
    main()
