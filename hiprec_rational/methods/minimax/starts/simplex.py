"""A small dense linear program in multiprecision, by the dual simplex method."""

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, identity, vector, zeros
from hiprec_rational.arithmetic.precision import epsilon
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown

_ROUNDS = 60


def minimise_last(rows: Array, bounds: Array, likely: list[int]) -> tuple[Array, list[int]]:
    """The z with the least last entry, subject to rows·z ≤ 0 and |z| ≤ bounds.

    Also the rows that hold with equality. Those in `likely` are tried first.
    """
    size, small = len(bounds), gmpy2.sqrt(epsilon())
    table = np.vstack([rows, identity(size), -identity(size)])
    limits = np.r_[zeros(len(rows)), bounds, bounds]
    # The start is the lowest corner. Tiny costs on the other entries keep the method from cycling.
    z, inverse, active = -bounds, -identity(size), np.arange(len(table) - size, len(table))
    multipliers = vector([*(small * gmpy2.sqrt(k + 2) for k in range(size - 1)), gmpy2.mpfr(1)])
    chosen = np.array([*likely, *range(len(rows), len(table))])
    for _ in range(_ROUNDS):
        # Pricing every row is the main cost, so several pivots share a few promising rows.
        some_rows, some_limits = table[chosen], limits[chosen]
        for _ in range(2 * size):
            excess = np.dot(some_rows, z) - some_limits
            entering = np.argmax(excess)
            if excess[entering] <= small:
                break
            leaving = _pivot(inverse, multipliers, np.dot(some_rows[entering], inverse))
            z, active[leaving] = z - excess[entering] * inverse[:, leaving], chosen[entering]
        excess = np.dot(table, z) - limits
        worst = (excess > small) & (excess >= np.roll(excess, 1)) & (excess >= np.roll(excess, -1))
        if not worst.any():
            return z, active[active < len(rows)].tolist()
        chosen = np.flatnonzero(worst)
    raise Breakdown


def _pivot(inverse: Array, multipliers: Array, row: Array) -> int:
    """Bring in a constraint, given in terms of the active ones. Returns the place that it takes."""
    allowed = np.flatnonzero(row > max(np.abs(row)) * epsilon() ** 0.75)
    if not allowed.size:
        raise Breakdown
    leaving = allowed[np.argmin(multipliers[allowed] / row[allowed])]
    ratio, column = multipliers[leaving] / row[leaving], inverse[:, leaving] / row[leaving]
    multipliers -= ratio * row
    inverse -= np.outer(column, row)
    multipliers[leaving], inverse[:, leaving] = ratio, column
    return int(leaving)
