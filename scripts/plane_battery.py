"""Seeded minimax problems on complex domains, each checked against mpmath on a dense boundary.

    python scripts/plane_battery.py --count 100 --seed 1

A case is faulty if it raises, if mpmath sees an error above `max_error`, if a pole lies inside a
region, or if `lower_bound` exceeds the error of the fit. An open gap is reported, but is no fault.
"""

import argparse
import random
import sys
import time
import warnings
from itertools import pairwise

import mpmath
from mpmath import mp

import hiprec_rational as hr

# Each is analytic where Re x > −1, and continuous up to x = −1.
FUNCTIONS = {
    "exp({a}*x)": lambda z, a: mp.exp(a * z),
    "sin({a}*x+1)": lambda z, a: mp.sin(a * z + 1),
    "exp(i*{a}*x^2)": lambda z, a: mp.expj(a * z * z),
    "log(x+1+{a})": lambda z, a: mp.log(z + 1 + a),
    "sqrt(x+1)*exp(x/{a})": lambda z, a: mp.sqrt(z + 1) * mp.exp(z / a),
    "(x+1)^(1/3)+{a}*x": lambda z, a: mp.cbrt(z + 1) + a * z,
    "gamma(x+1+{a})": lambda z, a: mp.gamma(z + 1 + a),
}


def circle(centre, radius):
    return [centre + radius * mp.expjpi(mp.mpf(k) / 200) for k in range(400)]


def path(*corners):
    steps = [mp.sin(mp.pi * k / 300) ** 2 for k in range(151)]
    return [a + (b - a) * t for a, b in pairwise(corners) for t in steps]


# The boundary's points, and whether a point is inside.
DOMAINS = {
    "disc(0, 1)": (lambda: circle(0, 1), lambda z: abs(z) < 1),
    "circle(1/2, 1)": (lambda: circle(0.5, 1), lambda z: False),
    "segment(-1, 1+i)": (lambda: path(-1, 1 + 1j), lambda z: False),
    "polygon(-1, -i, 1, i)": (
        lambda: path(-1, -1j, 1, 1j, -1),
        lambda z: abs(z.real) + abs(z.imag) < 1,
    ),
    "disc(i, 1/2) + [0, 1]": (lambda: circle(1j, 0.5) + path(0, 1), lambda z: abs(z - 1j) < 0.5),
}


def check(draw):
    """The description of a random case, whether it converged, and its fault, if any."""
    form, domain = draw.choice(list(FUNCTIONS)), draw.choice(list(DOMAINS))
    a, degrees = draw.choice([0.5, 1, 2, 3]), (draw.randint(0, 9), draw.randint(0, 7))
    name, (boundary, is_inside) = f"{form.format(a=a)} on {domain}, {degrees}", DOMAINS[domain]
    try:
        fit = hr.minimax(form.format(a=a), domain, degrees)
    except Exception as error:
        return name, False, repr(error)
    with mpmath.workdps(fit.digits + 10):
        x = boundary()
        seen = max(abs(FUNCTIONS[form](z, a) - r) for z, r in zip(x, fit(x), strict=True))
        faults = {
            "the error is higher": seen > fit.max_error * (1 + 1e-12),
            "a pole is inside": any(map(is_inside, fit.rational.poles())),
            "the bounds cross": fit.lower_bound > fit.max_error,
        }
        name += (
            f": {float(fit.max_error):.3e}, gap {float(1 - fit.lower_bound / fit.max_error):.0e}"
        )
    return name, fit.converged, ", ".join(fault for fault, found in faults.items() if found)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", hr.HiprecWarning)
    draw, converged, faulty, slowest = random.Random(options.seed), 0, 0, 0.0
    for _ in range(options.count):
        start = time.process_time()
        name, is_converged, fault = check(draw)
        seconds = time.process_time() - start
        converged, faulty = converged + is_converged, faulty + bool(fault)
        slowest = max(slowest, seconds)
        if fault or not is_converged:
            print(f"{name} ({seconds:.1f} s) {fault}", flush=True)
    print(f"{converged} of {options.count} converged, {faulty} faulty, slowest {slowest:.1f} s.")
    sys.exit(bool(faulty))


if __name__ == "__main__":
    main()
