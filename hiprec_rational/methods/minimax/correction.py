"""Differential correction: slow, but it converges from any start, on a finite set of points.

Given r = P/Q with the error h, a linear program finds the p and q, with bounded coefficients, that
minimise max (|target·q − weight·p| − h·q)/Q. The error of p/q is then smaller, and q is positive.
"""

from collections.abc import Iterator
from contextlib import suppress

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector, zeros
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.barycentric import from_values
from hiprec_rational.methods.minimax.continuation import chebyshev_nodes
from hiprec_rational.methods.minimax.interpolant import Breakdown, Degrees, Iterate
from hiprec_rational.methods.minimax.peaks import Trial, alternating, survey
from hiprec_rational.methods.minimax.problem import Problem
from hiprec_rational.methods.minimax.simplex import minimise_last
from hiprec_rational.progress import report

_GRIDS = 8
_STEPS = 40
# The exchange takes over once a step gains less than this share of the error.
_SMALL_GAIN = 0.002


def corrected(problem: Problem, degrees: Degrees, start: Iterate) -> Iterator[Trial]:
    """The best approximations on ever finer grids, where they have no pole between the points."""
    bits = 2 * problem.resolution + 192
    with working(bits):
        ends = problem.anchors[[0, -1]]
        grid = problem.grid(chebyshev_nodes(*ends, sum(degrees) // 2 + 1))
    for _ in range(_GRIDS):
        trial = None
        with working(bits):
            iterate = _best_on(problem, degrees, grid, start)
            peaks = grid[alternating(problem.errors(iterate, grid))]
            with suppress(Breakdown):
                trial = survey(problem, iterate, degrees, _refined(problem, grid, iterate, peaks))
            grid = _refined(problem, grid, iterate, peaks if trial is None else trial.points)
        if trial is not None:
            start = iterate
            yield trial


def _refined(problem: Problem, grid: Array, iterate: Iterate, peaks: Array) -> Array:
    """The grid with the peaks, and with more points where q comes near a zero."""
    q = np.abs(iterate.parts(grid)[1])
    steep = np.maximum(q[1:] / q[:-1], q[:-1] / q[1:]) > 3
    low, high = grid[:-1][steep], grid[1:][steep]
    shares = [gmpy2.exp2(-k) for k in (1, 2, 4, 7)]
    added = [end + (other - end) * s for end, other in ((low, high), (high, low)) for s in shares]
    return vector(sorted({*grid, *peaks, *np.concatenate(added)}))


def _best_on(problem: Problem, degrees: Degrees, grid: Array, start: Iterate) -> Iterate:
    m, n = degrees
    target, weight = problem.sample(grid)
    target = target / problem.scale
    basis = _chebyshev_basis(problem, grid, max(degrees))
    above, below = basis[:, : m + 1] * (weight / largest(weight))[:, None], basis[:, : n + 1]
    p, q = start.parts(grid)
    if not (q * q[0] > 0).all():
        p, q = 0 * p, q / q
    level, q = largest(target - weight * p / (q * problem.scale)), np.abs(q) / largest(q)
    bounds = vector([*[mpfr(2**24)] * (m + 1), *[mpfr(1)] * (n + 1), mpfr(2**64)])
    for step in range(_STEPS):
        report(f"type {degrees}, differential correction {step + 1}")
        sides = [
            np.hstack([-sign * above, (sign * target - level)[:, None] * below]) for sign in (1, -1)
        ]
        rows = np.vstack(sides) / np.r_[q, q][:, None]
        z = minimise_last(np.hstack([rows, zeros(len(rows), 1) - level]), bounds)
        if z[-1] > -_SMALL_GAIN / 1000:
            if not step:
                return start
            break
        a, b = z[: m + 1], z[m + 1 : -1]
        q, previous = np.dot(below, b), level
        level = largest(target - np.dot(above, a) / q)
        problem.check_resolved(level * problem.scale, degrees)
        if level > (1 - _SMALL_GAIN) * previous and z[-1] > -_SMALL_GAIN:
            break
    return _iterate(problem, a * (problem.scale / largest(weight)), b)


def _chebyshev_basis(problem: Problem, t: Array, degree: int) -> Array:
    lower, upper = problem.anchors[[0, -1]]
    return np.polynomial.chebyshev.chebvander((2 * t - lower - upper) / (upper - lower), degree)


def _iterate(problem: Problem, a: Array, b: Array) -> Iterate:
    """From the Chebyshev coefficients of p and q."""
    s, t = (chebyshev_nodes(*problem.anchors[[0, -1]], len(part)) for part in (a, b))
    p, q = (np.dot(_chebyshev_basis(problem, x, len(c) - 1), c) for x, c in ((s, a), (t, b)))
    return from_values(s, p, t, q, (len(a) - 1, len(b) - 1), 0)
