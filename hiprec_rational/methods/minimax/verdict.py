"""The check on the whole interval that every result passes through."""

from collections.abc import Iterable
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working_bits
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees, all_finite
from hiprec_rational.methods.minimax.exchange.reference import alternating
from hiprec_rational.methods.minimax.standard_form.values import weighted_values
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import Rational, core


@dataclass(frozen=True)
class Verdict:
    """The extrema of a rational function's error, and the bounds on the best error they give."""

    rational: Rational
    extrema: Array
    upper: mpfr
    at: mpfr
    lower: mpfr
    alternation_points: Array
    warnings: tuple[str, ...]

    def is_level(self, tolerance: mpfr) -> bool:
        return gmpy2.is_finite(self.upper) and self.upper - self.lower <= tolerance * self.upper


@stage("error")
def judge(target: Target, r: Rational, degrees: Degrees, hints: Iterable[mpfr] = ()) -> Verdict:
    """Search the whole interval. `hints` at the extrema save time, and are not relied on."""
    with extra_bits(8):
        curve = ErrorCurve(r, target)
        extrema = curve.extrema(hints)
    x, errors = vector(e.x for e in extrema), vector(e.error for e in extrema)
    return _verdict(r, degrees, x, errors, curve.warnings)


def judge_again(target: Target, r: Rational, degrees: Degrees, earlier: Verdict) -> Verdict:
    """Judge r, which differs from the function of a level verdict only by rounding, at its extrema.

    They have moved by no more than r has, which changes their heights to second order only.
    """
    with extra_bits(working_bits() + 32):
        goal, weight = weighted_values(target, earlier.extrema)
        errors = goal - weight * core(r).values(earlier.extrema)
    return _verdict(r, degrees, earlier.extrema, errors, earlier.warnings)


def _verdict(
    r: Rational, degrees: Degrees, x: Array, errors: Array, warnings: tuple[str, ...]
) -> Verdict:
    """De la Vallée Poussin's theorem, on the errors at the extrema x.

    If they alternate in sign at m + n + 2 − d points, where d is the defect of r, then no function
    of type (m, n) has an error below the least of those peaks.
    """
    if not all_finite(errors):
        return Verdict(r, x, gmpy2.inf(), x[-1], mpfr(0), x[:0], warnings)
    ties = 8 * epsilon()
    with extra_bits(8):
        sizes, needed = np.abs(errors), sum(degrees) + 2 - _defect(r, degrees)
        reference = alternating(errors, needed)
        upper, lower = max(sizes), min(sizes[reference]) if len(reference) == needed else mpfr(0)
    if lower > 0.99 * upper:
        # Symmetry gives more peaks of full height than the theorem needs. All are listed.
        high = np.flatnonzero(sizes >= lower - 16 * (upper - lower) - ties * upper)
        reference = high[alternating(errors[high])].tolist()
    at = max(x[sizes >= upper * (1 - ties)], key=lambda point: (gmpy2.is_finite(point), point))
    return Verdict(r, x, upper, at, lower, x[reference], warnings)


def _defect(r: Rational, degrees: Degrees) -> int:
    (m, n), (p_degree, q_degree) = degrees, r.degrees
    return min(m - p_degree, n - q_degree) if (core(r).p != 0).any() else n
