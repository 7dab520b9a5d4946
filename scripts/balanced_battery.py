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
import warnings
from pathlib import Path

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


def ratios(function, interval, order):
    """Each method's error over the best. None where a method does not apply or fails."""
    near = hr.balanced(function, interval, order=order, verify=4)
    best = hr.minimax(function, interval, (order, order), verify=4).max_error
    others = {"aaa": lambda: hr.aaa(function, interval, degree=order, digits=near.digits + 20)}
    if interval != HALF_LINE:
        samples = hr.sample(function, hr.points.chebyshev(512, interval=interval))
        others["loewner"] = lambda: hr.loewner(samples, order=order, verify=4)
    found = {
        "balanced": near.max_error,
        "estimate": near.best_error_estimate,
        "bound": near.lower_bound,
    }
    for name, fit in others.items():
        try:
            found[name] = fit().max_error
        except hr.HiprecError:
            continue
    return {name: float(value / best) for name, value in found.items()}


def summary(name, rows):
    found = [row[name] for row in rows if name in row]
    shares = (sum(ratio <= limit for ratio in found) / len(found) for limit in (1.3, 3))
    finite = [ratio for ratio in found if ratio < math.inf]
    return (
        "{:9} {:3} fits, {:4.0%} within 1.3, {:4.0%} within 3, ".format(name, len(found), *shares)
        + f"median {statistics.median(found):.3g}, worst finite {max(finite):.3g}, "
        + f"{len(found) - len(finite)} with a pole"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=108)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--log", type=Path, help="Keep the results here, and resume from them.")
    options = parser.parse_args()
    warnings.simplefilter("ignore", hr.HiprecWarning)
    has_log = options.log and options.log.exists()
    rows = [json.loads(line) for line in options.log.read_text().splitlines()] if has_log else []
    for kind, function, interval, order in list(problems(options.count, options.seed))[len(rows) :]:
        try:
            found = ratios(function, interval, order)
        except hr.HiprecError as error:
            found = {"failure": str(error)}
        rows.append({"kind": kind, "function": function, "order": order} | found)
        print(json.dumps(rows[-1]), flush=True)
        if options.log:
            options.log.write_text("".join(json.dumps(row) + "\n" for row in rows))
    solved = [row for row in rows if "failure" not in row]
    print(*(summary(name, solved) for name in METHODS), sep="\n")
    estimates = [row["estimate"] for row in solved]
    print(
        f"σ/E from {min(estimates):.3f} to {max(estimates):.3f}; {len(rows) - len(solved)} failed"
    )
    is_sound = all(row["bound"] <= 1 and row["balanced"] <= 3 for row in solved)
    is_near = sum(row["balanced"] <= 1.3 for row in solved) >= 0.95 * len(rows)
    sys.exit(0 if is_sound and is_near and len(solved) == len(rows) else 1)


if __name__ == "__main__":
    main()
