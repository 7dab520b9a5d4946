"""Lower bounds on a union of intervals, where a rival may have poles in the gaps.

Alternation rules out only those rivals whose denominators change sign across the same gaps as
that of r. Two further arguments rule out most of the rest, and `sign_classes.py` takes what
is left.

1. Reverse the sign of the error beyond each gap where the two denominators differ. If it still
   alternates often enough, de la Vallée Poussin's theorem holds for that pattern too.
2. On any m + n + 2 points, no function of type (m, n), wherever its poles are, has an error below
   the least modulus of an eigenvalue of the levelling equations. For if its error is at most h,
   the Cauchy–Schwarz inequality gives ‖Aq‖ ≤ h·‖q‖ for its denominator q.
"""

from itertools import product

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, elementwise, largest, vector
from hiprec_rational.arithmetic.precision import epsilon, working, working_bits
from hiprec_rational.methods.minimax.exchange.bases import spaced
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees, node_products
from hiprec_rational.methods.minimax.exchange.reference import alternating
from hiprec_rational.methods.minimax.standard_form.form import Flips, location_bits
from hiprec_rational.methods.minimax.standard_form.values import weighted_values
from hiprec_rational.methods.minimax.verdict import Verdict, alternations_needed
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import core

# The patterns double with each gap. Beyond this many gaps only the eigenvalues are asked.
MOST_GAPS = 10
_GUARD_BITS = 64


def global_lower_bound(
    target: Target, degrees: Degrees, verdicts: list[Verdict], known: dict[Flips, mpfr]
) -> mpfr:
    """A bound for all rivals, from the functions judged so far and the patterns' `known` bounds."""
    best = min(verdicts, key=lambda verdict: verdict.upper)
    if len(target.continuum()[1].intervals) == 1:
        return max(verdict.lower for verdict in verdicts)
    bounds = pattern_bounds(target, degrees, verdicts)
    by_pattern = min((max(h, known.get(key, h)) for key, h in bounds.items()), default=mpfr(0))
    level = best.lower * (1 - 2 * epsilon())
    if by_pattern < level and _has_no_smaller_eigenvalue(target, degrees, best, level):
        return level
    return by_pattern


def pattern_bounds(target: Target, degrees: Degrees, verdicts: list[Verdict]) -> dict[Flips, mpfr]:
    """For each pattern of sign changes across the gaps, a bound for the rivals that have it."""
    intervals = target.continuum()[1].intervals
    if len(intervals) - 1 > MOST_GAPS:
        return {}
    ends = [interval.ends() for interval in intervals]
    middles = vector((ends[k][1] + ends[k + 1][0]) / 2 for k in range(len(ends) - 1))
    patterns = product((False, True), repeat=len(middles))
    bounds = {flips: mpfr(0) for flips in patterns if sum(flips) <= degrees[1]}
    for verdict in verdicts:
        poles = [z.real for z in core(verdict.rational).poles() if z.imag == 0]
        own = [sum(ends[k][1] < x < ends[k + 1][0] for x in poles) for k in range(len(middles))]
        places = np.searchsorted(middles, verdict.extrema)
        needed = alternations_needed(verdict.rational, degrees)
        for flips in bounds:
            is_reversed = np.cumsum([0, *np.add(flips, own)])[places] % 2
            errors = np.where(is_reversed, -verdict.errors, verdict.errors)
            reference = alternating(errors, needed)
            if len(reference) == needed:
                bounds[flips] = max(bounds[flips], min(np.abs(errors[reference])))
    return bounds


def _has_no_smaller_eigenvalue(
    target: Target, degrees: Degrees, verdict: Verdict, level: mpfr
) -> bool:
    """Whether the levelling equations on the verdict's peaks have no eigenvalue in ±`level`."""
    reference, resolution = alternating(verdict.errors, sum(degrees) + 2), working_bits()
    if len(reference) < sum(degrees) + 2 or not level:
        return False
    errors = verdict.errors[reference]
    with working(location_bits(resolution)):
        x = _on_the_ends(target, verdict.extrema[reference], resolution)
        goal, weight = weighted_values(target, x)
    # The eigenvalue lies `depth` bits down, and the elimination may lose twice as many.
    depth = max(gmpy2.get_exp(largest(goal) / level), 0)
    with working(3 * depth + 2 * resolution + _GUARD_BITS):
        values = core(verdict.rational).values(x) + errors / weight
        signs, products = (-1) ** np.arange(len(x)), node_products(x)
        below, above = (
            _negative_eigenvalues(x, (signs * values - h / weight) / products, degrees[1])
            for h in (-level, level)
        )
    return below is not None and below == above


def _on_the_ends(target: Target, x: Array, resolution: int) -> Array:
    """The points, with each rounded end put back. A far point stands in for an infinite one."""
    far, x = gmpy2.exp2(working_bits()), x.copy()
    for interval in target.continuum()[1].intervals:
        for end in interval.ends():
            if gmpy2.is_finite(end):
                x[np.abs(x - end) <= gmpy2.mul_2exp(abs(end), 2 - resolution)] = end
    return np.clip(x, -far, far)


def _negative_eigenvalues(x: Array, masses: Array, degree: int) -> int | None:
    """The negative index of the form Σ masses·q(x)² on polynomials q. None if a pivot is 0.

    In a Lagrange basis its matrix has the entries (u_j·v_k − v_j·u_k)/(s_j − s_k) off the diagonal.
    Elimination keeps that form, so it takes O(n²) operations.
    """
    support = spaced(degree + 1, len(x))
    s, others = x[support], np.delete(np.arange(len(x)), support)
    gaps = x[others, None] - s
    terms = (masses[others] * np.prod(gaps, axis=1) ** 2)[:, None] / gaps
    own, squares = masses[support] * node_products(s) ** 2, terms / gaps
    v = elementwise(gmpy2.rec_sqrt, np.abs(own) + np.abs(squares).sum(axis=0))
    u, diagonal = v * terms.sum(axis=0), v * v * (own + squares.sum(axis=0))
    count = 0
    while len(s):
        k = np.argmax(np.abs(diagonal))
        pivot, rest = diagonal[k], np.arange(len(s)) != k
        if not gmpy2.is_regular(pivot):
            return None
        ratios = (u[rest] * v[k] - v[rest] * u[k]) / ((s[rest] - s[k]) * pivot)
        u, v, s = u[rest] - ratios * u[k], v[rest] - ratios * v[k], s[rest]
        diagonal, count = diagonal[rest] - ratios * ratios * pivot, count + (pivot < 0)
    return count
