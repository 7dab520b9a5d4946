"""Hide bumps, spikes and kinks in expressions, and check that `max_error` finds each.

    python scripts/features_battery.py [--count 240] [--seed 1] [--seconds 2]

A case adds one or two narrow features, at irrational places, to a smooth function. Its rational
function is a best approximation to the smooth part alone, so nothing in r points to the features.
A case is *missed* if `max_error` has no warning and lies below either of two lower bounds: the
lower end that `certify` proves, and the error at the planted places.
"""

import argparse
import random
import sys
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from functools import cache

import mpmath

import hiprec_rational as hr

DIGITS = 25
# The smooth part, its domain, and the range in which features are planted.
BASES = [
    ("exp(x)", (0, 1), (0.05, 0.95)),
    ("sqrt(x)", (0, 1), (0.001, 0.95)),
    ("log(x)", (1, 9), (1.1, 8.9)),
    ("atan(x)", (-2, 3), (0.1, 2.9)),
    ("abs(x)", (-1, 1), (0.01, 0.95)),
    ("exp(-x)", (0, "inf"), (0.1, 30)),
    ("1/sqrt(x)", "[0.1, 1] + [2, 5]", (2.1, 4.9)),
]
# Each has a zero at the x that goes with it, for a decimal c. None is of the form x − c.
PLACES = [
    ("(x^2 - {c})", lambda x: x**2, mpmath.sqrt),
    ("(x^3 - {c})", lambda x: x**3, mpmath.cbrt),
    ("(atan(x) - {c})", mpmath.atan, mpmath.tan),
    ("(log(3 + x) - {c})", lambda x: mpmath.log(3 + x), lambda c: mpmath.exp(c) - 3),
    ("(x - pi*{c})", lambda x: x / mpmath.pi, lambda c: c * mpmath.pi),
    ("(sqrt(1 + x^2) - {c})", lambda x: mpmath.hypot(1, x), lambda c: mpmath.sqrt(c * c - 1)),
]
# Each is about 1 where u is 0, and negligible beyond |u| = 1/k.
SHAPES = [
    "exp(-({k}*{u})^2)",
    "exp(-({k}*{u})^4)",
    "sech({k}*{u})",
    "1/(1 + ({k}*{u})^2)",
    "1/(1 + ({k}*{u})^2)^3",
    "exp(-{k}*abs({u}))",
    "max(0, 1 - {k}*abs({u}))",
    "max(0, 1 - ({k}*{u})^2)^2",
    "exp(-sqrt({k}*abs({u})))",
    "(tanh({k}*{u} + 1) - tanh({k}*{u} - 1))",
    "(erf({k}*{u} + 1) - erf({k}*{u} - 1))",
    "(atan({k}*{u} + 1) - atan({k}*{u} - 1))",
    "cos(3*{k}*{u})*exp(-({k}*{u})^2)",
    "log(1 + exp(-({k}*{u})^2))",
    "(1 + ({k}*{u})^2/1000)^-1000",
    "2^(-({k}*{u})^2)",
]


@dataclass(frozen=True)
class Case:
    base: int
    degree: int
    features: str
    places: tuple

    @property
    def text(self):
        return f"{BASES[self.base][0]} + {self.features}"

    def __str__(self):
        return f"{self.text} on {BASES[self.base][1]}, degree {self.degree}"


@cache
def smooth_fit(base, degree):
    text, domain, _ = BASES[base]
    hull = ("0.1", 5) if isinstance(domain, str) else domain
    return hr.minimax(text, hull, (degree, degree), digits=DIGITS)


def battery(count, seed):
    generator = random.Random(seed)
    for number in range(count):
        base, degree = generator.randrange(len(BASES)), generator.choice([2, 4])
        terms, places = [], []
        for extra in range(generator.choice([1, 1, 2])):
            form, forward, inverse = generator.choice(PLACES)
            with mpmath.workdps(2 * DIGITS):
                c = mpmath.nstr(forward(mpmath.mpf(generator.uniform(*BASES[base][2]))), 9)
                places.append(inverse(mpmath.mpf(c)))
            # From a few times the error of the fit up to far above it, and of either sign.
            size = float(smooth_fit(base, degree).max_error) * 10 ** generator.uniform(0.5, 5)
            shape = SHAPES[(number + 5 * extra) % len(SHAPES)]
            bump = shape.format(k=f"1e{generator.randint(3, 12)}", u=form.format(c=c))
            terms.append(f"({generator.choice([-1, 1]) * size:.2e})*{bump}")
        yield Case(base, degree, " + ".join(terms), tuple(places))


def planted_error(case, r):
    """The largest error at the planted places, which no search has chosen."""
    with mpmath.workdps(2 * DIGITS):
        x, y = hr.sample(case.text, list(case.places)).evaluate(digits=2 * DIGITS)
        return max(abs(value - r(point)) for point, value in zip(x, y, strict=True))


def outcome(case, seconds=2):
    """One of "found", "warned" and "missed", and whether `certify` gave a bound."""
    r, domain = smooth_fit(case.base, case.degree).rational, BASES[case.base][1]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = hr.max_error(r, case.text, domain)
        proof = hr.certify(r, case.text, domain, width="1e-6", max_seconds=seconds)
    with mpmath.workdps(2 * DIGITS):
        # The values of r have DIGITS digits, and the error is a small difference.
        least = max(planted_error(case, r) - mpmath.mpf(10) ** (3 - DIGITS), proof.lower or 0)
        is_low = found.value < least * (1 - mpmath.mpf(10) ** (2 - DIGITS))
        is_high = proof.proved and found.value > proof.upper * (1 + mpmath.mpf(10) ** (2 - DIGITS))
    if found.warnings:
        return "warned", proof.proved
    return "missed" if is_low or is_high else "found", proof.proved


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--count", type=int, default=240)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=2, help="the most for each proof")
    arguments = parser.parse_args()
    tally = Counter()
    for case in battery(arguments.count, arguments.seed):
        start = time.process_time()
        verdict, is_proved = outcome(case, arguments.seconds)
        tally.update([verdict, *["proved by certify"] * is_proved])
        if verdict != "found":
            print(f"{verdict} after {time.process_time() - start:.1f} s: {case}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in sorted(tally.items())))
    return 1 if tally["missed"] else 0


if __name__ == "__main__":
    sys.exit(main())
