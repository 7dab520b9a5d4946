"""Recompute the constants of Bernstein, Halphen and Stahl by extrapolating minimax errors.

Exits with status 1 if a limit is not the known one, to within its stated tolerance.
"""

import argparse
import sys

import mpmath as mp

import hiprec_rational as hr

DIGITS = 80


def best_error(function, interval, degrees):
    return hr.minimax(function, interval, degrees, digits=DIGITS).max_error


def bernstein():
    """n·E_n for |x| and polynomials of even degree n has an expansion in 1/n²."""
    n = range(40, 161, 8)
    values = [k * best_error("abs(x)", (-1, 1), (k, 0)) for k in n]
    return hr.richardson(n, values, power=2, digits=DIGITS), hr.bernstein_constant(digits=33), 1e-30


def halphen():
    """For exp(−x) on [0, ∞), √(E(n − 2, n − 2)/E(n, n)) tends to 1/H, in powers of 1/(n − ½)²."""
    n = range(42, 75, 2)
    errors = {k: best_error("exp(-x)", (0, "inf"), (k, k)) for k in (n[0] - 2, *n)}
    ratios = [mp.sqrt(errors[k - 2] / errors[k]) for k in n]
    limit = hr.richardson([k - 0.5 for k in n], ratios, power=2, digits=DIGITS)
    # H is the root in (0, 1) of Σ (2k + 1)²·(−H)^(k(k+1)/2).
    series = [((2 * k + 1) ** 2, k * (k + 1) // 2) for k in range(20)]
    root = mp.findroot(lambda h: mp.fsum(c * (-h) ** power for c, power in series), 0.1)
    return limit, 1 / root, 1e-30


def stahl():
    """exp(π√n)·E(n, n) for |x| tends to 8, in powers of 1/√n."""
    n = [2 * k * k for k in range(3, 15)]
    values = [mp.exp(mp.pi * mp.sqrt(k)) * best_error("sqrt(x)", (0, 1), (k // 2,) * 2) for k in n]
    return hr.richardson(n, values, power="1/2", digits=DIGITS), 8, 1e-10


CONSTANTS = {"bernstein": bernstein, "halphen": halphen, "stahl": stahl}


@mp.workdps(DIGITS)
def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", choices=CONSTANTS)
    only = parser.parse_args().only
    status = 0
    for name in [only] if only else CONSTANTS:
        limit, known, tolerance = CONSTANTS[name]()
        distance = abs(limit.value - known)
        print(
            f"{name:<10}{mp.nstr(limit.value, 33):<37}estimated error {mp.nstr(limit.error, 2)}, "
            f"distance from the known value {mp.nstr(distance, 2)}",
            flush=True,
        )
        status |= distance > tolerance
    return status


if __name__ == "__main__":
    sys.exit(main())
