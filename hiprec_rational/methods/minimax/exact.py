"""Recognition of a function that is itself rational, and so has no error to level."""

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import working
from hiprec_rational.methods.minimax.exchange.interpolant import Breakdown, Degrees, Iterate, thiele
from hiprec_rational.methods.minimax.standard_form.problem import Problem, probes
from hiprec_rational.methods.minimax.starts.continuation import chebyshev_nodes


def recover(problem: Problem, degrees: Degrees) -> Iterate | None:
    """f itself, in powers of x, if it seems to have at most this type.

    Thiele's fraction for a rational function ends: at one step all its remainders become equal, to
    far more bits than any step cancels for another function. Two spare nodes leave room to see it.
    """
    if not problem.scale:
        return Iterate(vector([mpfr(0)]), vector([mpfr(1)]))
    m, n = degrees
    sharpness = 2 * problem.resolution + 64
    task, (lower, upper) = problem.task, problem.anchors[[0, -1]]
    with working(2 * sharpness + (m + n + 3) * (8 + problem.narrowness)):
        tie = gmpy2.exp2(-sharpness)
        x = problem.variable.to_x(chebyshev_nodes(lower, upper, m + n + 3))
        try:
            p, q = thiele(x, task.real_values(task.function, x), (m + 1, n + 1), tie)
        except Breakdown:
            return None
        p, q = (_cleaned(part, largest(x), tie) for part in (p, q))
        if len(p) > m + 1 or len(q) > n + 1:
            return None
        x = problem.variable.all_x(lower + (upper - lower) * probes(32))
        target, weight = task.sample(x)
        if not (np.abs(target - weight * Iterate(p, q)(x)) <= tie * problem.scale).all():
            return None
    # Rounding gives back coefficients such as 1/2 exactly.
    with working(sharpness + (m + n) * problem.narrowness):
        return Iterate(p / q[-1], q / q[-1])


def _cleaned(coefficients: Array, reach: mpfr, tie: mpfr) -> Array:
    """Without the terms that are only what is left of a cancellation."""
    terms = np.abs(coefficients) * reach ** np.arange(len(coefficients), dtype=object)
    kept = terms >= tie * largest(terms)
    return np.where(kept, coefficients, mpfr(0))[: np.flatnonzero(kept)[-1] + 1]
