"""Run `minimax` on a seeded battery of problems, and check each claim of convergence.

The `ordinary` battery has smooth, singular, oscillating and symmetric functions. The `hard` one has
several kinks, unlike singularities at the two ends, relative errors over many decades or across
zeros, and more oscillations than the degree can follow.

The check shares no code with the package: it evaluates its own copy of f and the returned
coefficients with mpmath, on a dense grid, and counts poles exactly. The script exits with status 1
if a claim is refuted, a problem reaches the cap on CPU time, or fewer than 99% converge.
"""

import argparse
import json
import random
import signal
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import mpmath as mp
from flint import fmpq, fmpq_poly

import hiprec_rational as hr

TOLERANCE = 1e-12


@dataclass(frozen=True)
class Family:
    """Functions with parameters a in [0.1, 0.9] and k in 2…12, as text and as mpmath code.

    `degree` bounds the types drawn. Every kink that has an infinite slope is at a, −a/2 or 0.
    """

    kind: str
    text: str
    value: Callable
    interval: tuple[int, int] = (-1, 1)
    degree: int = 12
    relative: bool = False
    polynomial: bool = False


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


def kinks(text, value):
    return Family("kinks", text, value, degree=20)


def ends(text, value):
    return Family("ends", text, value, (0, 1), degree=16)


def relative(text, value, interval):
    return Family("relative", text, value, interval, degree=10, relative=True)


def waves(text, value, interval, **options):
    return Family("waves", text, value, interval, **options)


HARD_FAMILIES = [
    kinks("abs(x-{a})+abs(x+{a}/2)", lambda x, a, k: abs(x - a) + abs(x + a / 2)),
    kinks("abs(x-{a})-{k}*abs(x)/5", lambda x, a, k: abs(x - a) - k * abs(x) / 5),
    kinks("sqrt(abs(x-{a}))+abs(x+{a}/2)", lambda x, a, k: abs(x - a) ** 0.5 + abs(x + a / 2)),
    kinks("abs(sin({k}*x/2+{a}))", lambda x, a, k: abs(mp.sin(k * x / 2 + a))),
    kinks("max(exp(x)-1,{a},-{k}*x)", lambda x, a, k: max(mp.exp(x) - 1, a, -k * x)),
    ends("sqrt(x*(1-x))*exp({k}*x/4)", lambda x, a, k: mp.sqrt(x * (1 - x)) * mp.exp(k * x / 4)),
    ends("x^{a}*(1-x)^({k}/13)", lambda x, a, k: x**a * (1 - x) ** (mp.mpf(k) / 13)),
    ends("x^{a}+{k}*(1-x)^1.5", lambda x, a, k: x**a + k * (1 - x) ** 1.5),
    ends("x*log({k}*x)+(1-x)^{a}", lambda x, a, k: (x * mp.log(k * x) if x else 0) + (1 - x) ** a),
    ends("acos(x)*x^{a}", lambda x, a, k: mp.acos(x) * x**a),
    relative("erfc({k}*x/10+{a})", lambda x, a, k: mp.erfc(k * x / 10 + a), (0, 8)),
    relative("gamma({k}*x/6+{a})", lambda x, a, k: mp.gamma(k * x / 6 + a), (0, 10)),
    relative("exp(-{k}*x)/(x+{a})", lambda x, a, k: mp.exp(-k * x) / (x + a), (0, 5)),
    relative("(x+10^(-{k}))^(-{a})", lambda x, a, k: (x + mp.mpf(10) ** -k) ** -a, (0, 1)),
    relative("log(1+{k}*x)*exp(-{a}*x)", lambda x, a, k: mp.log1p(k * x) * mp.exp(-a * x), (0, 20)),
    waves(
        "sin(x)^2+sin({a}*x^2)",
        lambda x, a, k: mp.sin(x) ** 2 + mp.sin(a * x**2),
        (0, 15),
        degree=80,
        polynomial=True,
    ),
    waves(
        "exp(x)*sin({k}*10*x+{a})",
        lambda x, a, k: mp.exp(x) * mp.sin(k * 10 * x + a),
        (-1, 1),
        degree=60,
        polynomial=True,
    ),
    waves("sin({k}*x^2)+{a}*x", lambda x, a, k: mp.sin(k * x**2) + a * x, (0, 3)),
    waves("exp(-{a}*x)*cos({k}*x)", lambda x, a, k: mp.exp(-a * x) * mp.cos(k * x), (0, 6)),
    waves("besselj(0,{k}*x+{a})", lambda x, a, k: mp.besselj(0, k * x + a), (0, 5)),
]
BATTERIES = {"ordinary": (FAMILIES, 240), "hard": (HARD_FAMILIES, 300)}


@dataclass(frozen=True)
class Case:
    family: Family
    a: str
    k: int
    degrees: tuple[int, int]

    @property
    def text(self):
        return self.family.text.format(a=self.a, k=self.k)

    def __str__(self):
        kind = ", relative" if self.family.relative else ""
        return f"{self.text} on {self.family.interval}, type {self.degrees}{kind}"


def battery(count, seed, families=FAMILIES):
    """Each family in turn. A third of the types are diagonal, and the rest are any."""
    draw = random.Random(seed)
    for index in range(count):
        family = families[index % len(families)]
        # A relative error needs a numerator that can share a zero of f.
        m, n = draw.randint(family.relative, family.degree), draw.randint(0, family.degree)
        degrees = (m, m) if draw.random() < 1 / 3 else (m, n)
        degrees = (m, 0) if family.polynomial else degrees
        yield Case(family, f"0.{draw.randint(10, 90)}", draw.randint(2, 12), degrees)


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
        f = problem.family.value(x, a, problem.k)
        if problem.family.relative:
            return 1 - r / f if f else error(x + mp.mpf(10) ** -100)
        return f - r

    # A point at a cusp is put back on it, since rounding would miss the height.
    cusps = (a, -a / 2)
    points = [
        next((c for c in cusps if abs(x - c) < 10.0**-fit.digits), x)
        for x in fit.alternation_points
    ]
    shared = problem.family.relative and not problem.family.value(mp.mpf(lower), a, problem.k)
    # A relative error near 1 is judged by its distance from 1, as far as its digits show that.
    room = min(fit.max_error, 1 - fit.max_error) if problem.family.relative else fit.max_error
    slack = max(TOLERANCE * room, fit.max_error * mp.mpf(10) ** (2 - fit.digits))
    peaks = [error(x) for x in points]
    defect = min(m + 1 - len(p), n + 1 - len(q)) if any(p) else n
    if len(peaks) < m + n + 2 - defect - shared or points != sorted(points):
        return f"it has only {len(peaks)} alternation points"
    if any(left * right >= 0 for left, right in pairwise(peaks)):
        return "its error does not alternate"
    if min(map(abs, peaks)) < fit.max_error - slack:
        return "its error is not level"
    knots = sorted({mp.mpf(lower), mp.mpf(upper), *points})
    grid = [x for left, right in pairwise(knots) for x in subdivision(left, right)]
    grid += mp.linspace(lower, upper, 1001)
    if max(abs(error(x)) for x in grid) > fit.max_error + slack:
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


class OutOfTime(BaseException):
    """The cap on CPU time. It is no `Exception`, so that nothing in the package catches it."""


def stop(*_):
    raise OutOfTime


def outcome(problem, cap=0):
    """Whether the problem converged, failed, was refuted or was capped, why, and its seconds."""
    family, start = problem.family, time.process_time()
    if cap:
        signal.signal(signal.SIGPROF, stop)
        signal.setitimer(signal.ITIMER_PROF, cap)
    try:
        fit = hr.minimax(problem.text, family.interval, problem.degrees, relative=family.relative)
    except hr.HiprecError as error:
        return "failed", str(error), time.process_time() - start
    except OutOfTime:
        return "capped", "no answer", cap
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    seconds, reason = time.process_time() - start, refutation(problem, fit)
    verdict = ("refuted", reason) if reason else ("converged", mp.nstr(fit.max_error, 8))
    return *verdict, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("battery", nargs="?", choices=BATTERIES, default="ordinary")
    parser.add_argument("--count", type=int, help="by default 240 ordinary or 300 hard problems")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cap", type=float, default=60, help="CPU seconds for each problem")
    parser.add_argument("--log", type=Path, help="keep results in this file, and resume from it")
    parser.add_argument("--verbose", action="store_true", help="list the converged problems too")
    options = parser.parse_args()
    warnings.simplefilter("ignore", hr.HiprecWarning)
    families, count = BATTERIES[options.battery]
    count = options.count or count
    lines = options.log.read_text().splitlines() if options.log and options.log.exists() else []
    done, tally, times = dict(map(json.loads, lines)), Counter(), []
    for problem in battery(count, options.seed, families):
        verdict, detail, seconds = result = done.get(str(problem)) or outcome(problem, options.cap)
        if options.log and str(problem) not in done:
            with options.log.open("a") as log:
                print(json.dumps([str(problem), result]), file=log)
        tally.update([(problem.family.kind, verdict), ("all", verdict)])
        times.append(seconds)
        if options.verbose or verdict != "converged":
            print(f"{verdict}: {problem}: {detail} ({seconds:.1f} s)", flush=True)
    verdicts = ("converged", "failed", "capped", "refuted")
    print(f"{'kind':<12}" + "".join(f"{verdict:>10}" for verdict in verdicts))
    for kind in dict.fromkeys([*(family.kind for family in families), "all"]):
        print(f"{kind:<12}" + "".join(f"{tally[kind, verdict]:>10}" for verdict in verdicts))
    print(f"CPU seconds: median {sorted(times)[count // 2]:.1f}, longest {max(times):.1f}")
    is_sound = not tally["all", "refuted"] and not tally["all", "capped"]
    return int(not is_sound or tally["all", "converged"] < 0.99 * count)


if __name__ == "__main__":
    sys.exit(main())
