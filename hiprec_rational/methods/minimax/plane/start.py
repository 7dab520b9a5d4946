"""A first function of the wanted type, with no pole on the domain: AAA, then least squares."""

import math

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest
from hiprec_rational.linalg.backends.interface import get_backend
from hiprec_rational.methods.aaa.continuum import Continuum
from hiprec_rational.methods.aaa.goal import Goal, Record
from hiprec_rational.methods.aaa.grid import Grid
from hiprec_rational.methods.minimax.plane.chart import Rows
from hiprec_rational.methods.minimax.plane.charted import (
    CHART_RANGE,
    Charted,
    grid_points,
    sample_errors,
)
from hiprec_rational.methods.minimax.plane.sampling import spread_places
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import Rational, core

# The error turns twice from one of AAA's support points to the next, and once for each further
# coefficient. A parabola finds a peak from this many samples a turn.
_TURN_SAMPLES = 6
# The grid resolves f this much better than the error that a singularity allows.
_GRID_MARGIN = 2.0**-6
# Reweightings of least squares in one chart, and the charts that they may pass through.
_REWEIGHTINGS, _MAX_CHARTS = 8, 8


def sampled_by_aaa(target: Target, degrees: tuple[int, int]) -> tuple[Grid, Rational]:
    """A grid that is dense where the error will turn fast, and the AAA fit that shows where."""
    (m, n), (function, domain) = degrees, target.continuum()
    degree = min(n, math.ceil((m + n) / 2))
    expected = gmpy2.exp(-gmpy2.const_pi() * gmpy2.sqrt(degree)) / (1 + m - min(m, n)) ** 2
    grid = Grid.graded(function, domain, expected * _GRID_MARGIN)
    grid_points(target, grid)  # Refuses matrix values before any work is done.
    continuum = Continuum(grid, Goal(degree, None, True, False), get_backend("fast"), Record())
    with stage("AAA"):
        fit = continuum.fit()
    continuum.densify(fit.quotient, 2 * _TURN_SAMPLES)
    turns = m + n + 2 - 2 * fit.quotient.degree
    # One arc of several may need more than its share.
    grid.add(spread_places(grid, math.ceil(_TURN_SAMPLES * turns / len(domain.arcs()) ** 0.5)))
    return grid, fit.rational


@stage("least squares")
def least_squares(
    target: Target, grid: Grid, r: Rational, degrees: tuple[int, int]
) -> tuple[Charted, Rational]:
    """A chart, and in it a fit of this type that is reweighted from r's denominator."""
    for _ in range(_MAX_CHARTS):
        charted = Charted.around(target, grid, r, degrees)
        rows, heights = charted.rows(), charted.scaled_denominators(r)
        y = _reweighted(rows, heights)
        r, change = charted.rational(y), np.abs(rows.b @ y / heights)
        if change.max() <= CHART_RANGE * change.min():
            break
    return charted, r


def free_of_poles(
    target: Target, grid: Grid, fit: Rational, guide: Rational, degrees: tuple[int, int]
) -> Rational:
    """The best that has no pole on the domain: `fit`, AAA's `guide`, or fits with fewer poles."""
    (m, n), domain, points = degrees, grid.domain, grid_points(target, grid)
    found = [guide] if guide.degrees[0] <= m else []
    fewer = 1
    while domain.poles_on(core(fit).poles()):
        fit = least_squares(target, grid, guide, (m, max(n - fewer, 0)))[1]
        fewer *= 2  # So the last fit is a polynomial.

    def error(r: Rational) -> mpfr:
        return largest(sample_errors(r, points))

    return min([fit, *found], key=error)


def _reweighted(rows: Rows, heights: Array) -> Array:
    """Sanathanan and Koerner's steps: minimise ‖a·y/h‖ with mean(b·y/h) = 1, then let h = b·y."""
    found = []
    for _ in range(_REWEIGHTINGS):
        heights = np.where(heights != 0, heights, np.abs(heights).max())[:, None]
        inverse = np.linalg.pinv(np.linalg.qr(rows.a / heights, mode="r"))
        y = inverse @ (inverse.conj().T @ (rows.b / heights).sum(axis=0).conj())
        y = y / np.linalg.norm(y)
        found.append((np.nan_to_num(np.abs(rows.errors(y)).max(), nan=np.inf), y))
        heights = rows.b @ y
    return min(found, key=lambda pair: pair[0])[1]
