"""Recognition of a function that is itself rational, and so has no error to level."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Degrees, Iterate, thiele
from hiprec_rational.methods.minimax.standard_form.form import StandardForm, probes
from hiprec_rational.methods.minimax.standard_form.values import real_values, weighted_values
from hiprec_rational.methods.minimax.starts.continuation import chebyshev_nodes


def recover(form: StandardForm, degrees: Degrees) -> Iterate | None:
    """f itself, in powers of x, if it seems to have at most this type.

    Thiele's fraction for a rational function ends: at one step all its remainders become equal, to
    far more bits than any step cancels for another function. Two spare nodes leave room to see it.
    """
    if not form.scale:
        return Iterate(vector([mpfr(0)]), vector([mpfr(1)]))
    m, n = degrees
    sharpness = 2 * form.resolution + 64
    target, (lower, upper) = form.target, form.anchors[[0, -1]]
    with working(2 * sharpness + (m + n + 3) * (8 + form.narrowness)):
        tie = gmpy2.exp2(-sharpness)
        x = form.variable.to_x(chebyshev_nodes(lower, upper, m + n + 3))
        try:
            p, q = thiele(x, real_values(target.continuum()[0], x), (m + 1, n + 1), tie)
        except Breakdown:
            return None
        p, q = (_cleaned(part, largest(x), tie) for part in (p, q))
        if len(p) > m + 1 or len(q) > n + 1:
            return None
        x = form.variable.all_x(lower + (upper - lower) * probes(32))
        goal, weight = weighted_values(target, x)
        if not (np.abs(goal - weight * Iterate(p, q)(x)) <= tie * form.scale).all():
            return None
    # Rounding gives back coefficients such as 1/2 exactly.
    with working(sharpness + (m + n) * form.narrowness):
        return Iterate(p / q[-1], q / q[-1])


def _cleaned(coefficients: Array, reach: mpfr, tie: mpfr) -> Array:
    """Without the terms that are only what is left of a cancellation."""
    terms = np.abs(coefficients) * reach ** np.arange(len(coefficients), dtype=object)
    kept = terms >= tie * largest(terms)
    return np.where(kept, coefficients, mpfr(0))[: np.flatnonzero(kept)[-1] + 1]
