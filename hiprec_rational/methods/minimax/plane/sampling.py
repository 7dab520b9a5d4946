"""The samples of a minimax problem in the plane, and their refinement at the peaks of the error."""

import math

import gmpy2
import numpy as np
from gmpy2 import mpc, mpfr

from hiprec_rational.arithmetic.arrays import Array, vector, zeros
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.methods.aaa.grid import Grid, Place
from hiprec_rational.methods.minimax.plane.chart import Points
from hiprec_rational.problem.target import Target

# A peak gets two neighbours, at this share of its distance to the farther of the samples beside it.
_FLANK = 1 / 10
# Between neighbouring samples f turns by more than this angle only if it has a zero there.
_HALF_TURN = 3.0
# A place is rounded to this many bits of its arc, which is far finer than any spacing.
_SHARE_BITS = 30


def weighted_points(target: Target, x: Array, f: Array) -> Points:
    """The samples, with the modulus of the error's weight at each."""
    w = zeros(len(x)) + 1 if target.weight is None else np.abs(target.weight.limit_values(x))
    if f.ndim > 1 or w.ndim > 1:
        raise InputError("Minimax needs a function whose values are numbers, not matrices.")
    w = w / np.abs(f) if target.relative else w
    for point, value in zip(x, w, strict=True):
        if not gmpy2.is_finite(value):
            raise InputError(f"The weight of the error is not finite at x = {show(point)}.")
    if not w.any():
        raise InputError("The weight is zero on the whole domain.")
    return Points(x, f, w)


def refuse_zeros(grid: Grid) -> None:
    """The relative error needs an f with no zero on the arcs, nor, by its winding, inside them."""
    f = grid.table().y[grid.rows]
    arcs = grid.arcs
    if (f != 0).all():
        turns = np.array([float(gmpy2.phase(mpc(ratio))) for ratio in f[1:] / f[:-1]])
        turns[np.diff(arcs) != 0] = 0
        ends = np.cumsum([0, *(len(piece.arcs()) for piece in grid.domain.pieces)])
        windings = [
            turns[(first <= arcs[1:]) & (arcs[1:] < last)].sum()
            for piece, first, last in zip(grid.domain.pieces, ends, ends[1:], strict=False)
            if piece.has_inside
        ]
        if np.abs([*turns, *windings]).max() < _HALF_TURN:
            return
    raise InputError(
        f"{grid.function.text} has a zero on {grid.domain}, where the relative error has no value. "
        "Divide the zero out of the function, or give a weight."
    )


def spread_places(grid: Grid, count: int) -> list[Place]:
    """`count` places on each arc as a polynomial needs them: Chebyshev's, unless it is closed."""
    places = []
    for number, arc in enumerate(grid.domain.arcs()):
        lower, upper = arc.span
        shares = np.arange(1, count) / count
        shares = shares if arc.is_closed else np.sin(math.pi / 2 * shares) ** 2
        # Short binary fractions either coincide with the places that exist, or keep clear of them.
        shares = np.round(shares * 2**_SHARE_BITS) / 2**_SHARE_BITS
        places += [(number, t) for t in lower + (upper - lower) * vector(map(mpfr, shares))]
    return places


def missed_peaks(grid: Grid, errors: Array, tolerance: float) -> tuple[list[Place], float]:
    """Places at the peaks that rise above all the samples, and the relative excess of the highest.

    `errors` are moduli at the grid's places. A peak is that of a parabola through three squares.
    """
    squares, arcs = (errors / errors.max()) ** 2, np.array([-1, *grid.arcs, -1])
    left, middle, right = squares[:-2], squares[1:-1], squares[2:]
    is_first, is_last = arcs[:-4] != arcs[1:-3], arcs[3:-1] != arcs[4:]
    is_top = ((middle >= left) | is_first) & ((middle >= right) | is_last)
    places, excess = [], 0.0
    for k in np.flatnonzero(is_top & (arcs[1:-3] == arcs[3:-1])):
        (arc, start), (_, inner), (_, stop) = grid.places[k : k + 3]
        at = float((inner - start) / (stop - start))
        rise, fall = (middle[k] - left[k]) / at, (right[k] - middle[k]) / (1 - at)
        if not rise > fall:
            continue
        top = (at + rise / (rise - fall)) / 2
        height = (middle[k] + (rise - fall) * (top - at) ** 2 - 1) / 2
        if 0 < top < 1 and height > tolerance:
            reach = _FLANK * (at if top < at else 1 - at)
            shares = (share for share in (top - reach, top, top + reach) if 0 < share < 1)
            places += [(arc, start + (stop - start) * share) for share in shares]
            excess = max(excess, height)
    return places, excess
