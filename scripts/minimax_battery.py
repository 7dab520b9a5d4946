"""Run `minimax` on a seeded battery of problems, and check each claim of convergence.

The check shares no code with the package: it evaluates its own copy of f and the returned
coefficients with mpmath, on a dense grid, and counts poles exactly. It exits with status 1 if a
claim is refuted or fewer than 98% of the problems converge.
"""

import argparse
import random
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import mpmath as mp
from flint import fmpq, fmpq_poly

import hiprec_rational as hr

TOLERANCE = 1e-12


@dataclass(frozen=True)
class Family:
    """Functions with parameters a in [0.1, 0.9] and k in 2…12, as text and as mpmath code."""

    kind: str
    text: str
    value: Callable
    interval: tuple[int, int] = (-1, 1)


FAMILIES = [
    Family("smooth", "exp({k}*{a}*x)", lambda x, a, k: mp.exp(k * a * x)),
    Family("smooth", "log(1+{a}+x)", lambda x, a, k: mp.log(1 + a + x)),
    Family("smooth", "atan({k}*(x-{a}))", lambda x, a, k: mp.atan(k * (x - a))),
    Family("smooth", "gamma(x+{a})", lambda x, a, k: mp.gamma(x + a), (0, 3)),
    Family("smooth", "exp(-{k}*(x-{a})^2)", lambda x, a, k: mp.exp(-k * (x - a) ** 2)),
    Family("smooth", "tanh({k}*x+{a})", lambda x, a, k: mp.tanh(k * x + a)),
    Family("singular", "x^{a}", lambda x, a, k: x**a, (0, 1)),
    Family("singular", "abs(x-{a})", lambda x, a, k: abs(x - a)),
    Family("singular", "sqrt(abs(x-{a}))", lambda x, a, k: mp.sqrt(abs(x - a))),
    Family("singular", "x*log({k}*x)", lambda x, a, k: x * mp.log(k * x) if x else x, (0, 1)),
    Family("singular", "abs(x)*exp({a}*x)", lambda x, a, k: abs(x) * mp.exp(a * x)),
    Family("singular", "acos(x)*(1+{a}*x)", lambda x, a, k: mp.acos(x) * (1 + a * x)),
    Family("oscillating", "sin({k}*x+{a})", lambda x, a, k: mp.sin(k * x + a)),
    Family("oscillating", "exp({a}*x)*cos({k}*x)", lambda x, a, k: mp.exp(a * x) * mp.cos(k * x)),
    Family("oscillating", "sin({k}*x^2)+{a}*x", lambda x, a, k: mp.sin(k * x**2) + a * x),
    Family("oscillating", "sin({k}*{a}*exp(x))", lambda x, a, k: mp.sin(k * a * mp.exp(x))),
    Family("oscillating", "cos({k}*x)/(1+{a}+x)", lambda x, a, k: mp.cos(k * x) / (1 + a + x)),
    Family("symmetric", "abs(x)^(1+{a})", lambda x, a, k: abs(x) ** (1 + a)),
    Family("symmetric", "cos({k}*x)", lambda x, a, k: mp.cos(k * x)),
    Family("symmetric", "erf({k}*x)", lambda x, a, k: mp.erf(k * x)),
    Family("symmetric", "x*abs(x)^{a}", lambda x, a, k: x * abs(x) ** a),
    Family("symmetric", "sqrt(1-x^2)+{a}", lambda x, a, k: mp.sqrt(1 - x**2) + a),
    Family("symmetric", "sin({k}*x)+{a}", lambda x, a, k: mp.sin(k * x) + a),
    Family("symmetric", "abs(x^2-{a}^2)", lambda x, a, k: abs(x**2 - a**2)),
]


@dataclass(frozen=True)
class Problem:
    family: Family
    a: str
    k: int
    degrees: tuple[int, int]

    @property
    def text(self):
        return self.family.text.format(a=self.a, k=self.k)

    def __str__(self):
        return f"{self.text} on {self.family.interval}, type {self.degrees}"


def battery(count, seed):
    """Each family in turn. A third of the types are diagonal, and the rest are any up to 12."""
    draw = random.Random(seed)
    for index in range(count):
        m, n = draw.randint(0, 12), draw.randint(0, 12)
        degrees = (m, m) if draw.random() < 1 / 3 else (m, n)
        family = FAMILIES[index % len(FAMILIES)]
        yield Problem(family, f"0.{draw.randint(10, 90)}", draw.randint(2, 12), degrees)


@mp.workdps(150)
def refutation(problem, fit):
    """Why `fit` is not the best approximation, or None if it is."""
    a, (lower, upper) = mp.mpf(problem.a), problem.family.interval
    p, q = fit.rational.numerator, fit.rational.denominator
    m, n = problem.degrees
    if len(p) > m + 1 or len(q) > n + 1:
        return "its type is too high"
    if count_roots(q, lower, upper):
        return "it has a pole in the interval"

    def error(x):
        r = mp.polyval(p, x, asc=True) / mp.polyval(q, x, asc=True)
        return problem.family.value(x, a, problem.k) - r

    # A point at a cusp is put back on it, since rounding would miss the height.
    points = [a if abs(x - a) < 10.0**-fit.digits else x for x in fit.alternation_points]
    peaks = [error(x) for x in points]
    defect = min(m + 1 - len(p), n + 1 - len(q)) if any(p) else n
    if len(peaks) < m + n + 2 - defect or points != sorted(points):
        return f"it has only {len(peaks)} alternation points"
    if any(left * right >= 0 for left, right in pairwise(peaks)):
        return "its error does not alternate"
    if min(map(abs, peaks)) < fit.max_error * (1 - TOLERANCE):
        return "its error is not level"
    knots = sorted({mp.mpf(lower), mp.mpf(upper), *points})
    grid = [x for left, right in pairwise(knots) for x in subdivision(left, right)]
    grid += mp.linspace(lower, upper, 1001)
    if max(abs(error(x)) for x in grid) > fit.max_error * (1 + TOLERANCE):
        return "its error is larger elsewhere"
    return None


def subdivision(left, right):
    """Evenly spaced points, and points that close in on both ends."""
    steps = [(right - left) / 4**k for k in range(3, 13)]
    return [
        *mp.linspace(left, right, 30)[1:-1],
        *(left + s for s in steps),
        *(right - s for s in steps),
    ]


def count_roots(coefficients, lower, upper):
    """The distinct roots in [lower, upper], by Sturm's theorem in exact arithmetic."""
    ratios = (Fraction(*c.as_integer_ratio()) for c in coefficients)
    chain = [fmpq_poly([fmpq(int(c.numerator), int(c.denominator)) for c in ratios])]
    following = chain[0].derivative()
    while following != 0:
        chain.append(following)
        following = -(chain[-2] % chain[-1])

    def changes(x):
        signs = [value > 0 for value in (polynomial(x) for polynomial in chain) if value != 0]
        return sum(left != right for left, right in pairwise(signs))

    return changes(lower) - changes(upper) + (chain[0](lower) == 0)


def outcome(problem):
    """Whether the problem converged, failed or was refuted, and why."""
    try:
        fit = hr.minimax(problem.text, problem.family.interval, problem.degrees)
    except hr.HiprecError as error:
        return "failed", str(error)
    reason = refutation(problem, fit)
    return ("refuted", reason) if reason else ("converged", mp.nstr(fit.max_error, 8))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=240)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--verbose", action="store_true", help="list the converged problems too")
    options = parser.parse_args()
    warnings.simplefilter("ignore", hr.HiprecWarning)
    tally = Counter()
    for problem in battery(options.count, options.seed):
        start = time.process_time()
        verdict, detail = outcome(problem)
        tally[problem.family.kind, verdict] += 1
        tally["all", verdict] += 1
        if options.verbose or verdict != "converged":
            print(
                f"{verdict}: {problem}: {detail} ({time.process_time() - start:.1f} s)", flush=True
            )
    print(f"{'kind':<12}{'converged':>10}{'failed':>10}{'refuted':>10}")
    for kind in dict.fromkeys([*(family.kind for family in FAMILIES), "all"]):
        counts = (tally[kind, verdict] for verdict in ("converged", "failed", "refuted"))
        print(f"{kind:<12}" + "".join(f"{count:>10}" for count in counts))
    return int(tally["all", "refuted"] > 0 or tally["all", "converged"] < 0.98 * options.count)


if __name__ == "__main__":
    sys.exit(main())
