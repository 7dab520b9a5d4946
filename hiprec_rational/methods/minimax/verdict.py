"""The check on the whole domain that every result passes through."""

from collections.abc import Iterable
from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import Array, largest, vector
from hiprec_rational.arithmetic.precision import epsilon, extra_bits, working_bits
from hiprec_rational.methods.minimax.exchange.interpolant import Degrees, all_finite
from hiprec_rational.methods.minimax.exchange.reference import alternating
from hiprec_rational.methods.minimax.standard_form.features import feature_points
from hiprec_rational.methods.minimax.standard_form.values import weighted_values
from hiprec_rational.methods.minimax.standard_form.zeros import Deflated, undeflated
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import Rational, core

_GUARD_BITS = 8
# Peaks that differ by no more than this many roundings are equally high.
_TIE_ROUNDINGS = 8
# If the lower bound is above this share of the upper, further peaks are listed with the reference:
# all that are below it by at most this multiple of the gap between the bounds.
_NEARLY_LEVEL, _LISTED_GAPS = 0.99, 16
# A second verdict subtracts values that may agree to the working precision, and to these bits more.
_CANCELLATION_BITS = 32


@dataclass(frozen=True)
class Verdict:
    """The extrema of a rational function's error, and the bounds on the best error they give."""

    rational: Rational
    extrema: Array
    errors: Array
    upper: mpfr
    at: mpfr
    lower: mpfr
    alternation_points: Array
    warnings: tuple[str, ...]

    def is_level(self, tolerance: mpfr) -> bool:
        """Whether the two bounds agree to this relative tolerance."""
        return gmpy2.is_finite(self.upper) and self.upper - self.lower <= tolerance * self.upper


@stage("error")
def judge(target: Target, r: Rational, degrees: Degrees, hints: Iterable[mpfr] = ()) -> Verdict:
    """Search the whole domain. `hints` at the extrema save time, and are not relied on."""
    g = target.function
    is_whole = isinstance(g, Deflated) and g.is_searched_whole
    with extra_bits(_GUARD_BITS):
        if isinstance(g, Deflated) and is_whole:
            curve = ErrorCurve(g.restored(r), undeflated(target))
        else:
            curve = ErrorCurve(r, target)
        extrema = curve.extrema(hints)
    x, errors = vector(e.x for e in extrema), vector(e.error for e in extrema)
    if is_whole and all_finite(errors):
        # It is the error in g that alternates. That in f changes sign at each zero besides.
        signs = _errors_at(target, r, x)
        with extra_bits(_GUARD_BITS):
            errors = np.where(signs * errors < 0, -errors, errors)
    elif isinstance(g, Deflated) and all_finite(errors):
        # That search saw only samples of g. Enclosures of f show where a feature could hide.
        hidden = feature_points(target, largest(errors))
        found = _errors_at(target, r, hidden)
        higher = np.abs(found) > largest(errors) * (1 + gmpy2.sqrt(epsilon()))
        x, errors = np.r_[x, hidden[higher]], np.r_[errors, found[higher]]
        x, errors = np.sort(x, kind="stable"), errors[np.argsort(x, kind="stable")]
    return _verdict(r, degrees, x, errors, curve.warnings)


def judge_again(target: Target, r: Rational, degrees: Degrees, earlier: Verdict) -> Verdict:
    """Judge r, which differs from the function of a level verdict only by rounding, at its extrema.

    They have moved by no more than r has, which changes their heights to second order only.
    """
    errors = _errors_at(target, r, earlier.extrema)
    return _verdict(r, degrees, earlier.extrema, errors, earlier.warnings)


def _errors_at(target: Target, r: Rational, x: Array) -> Array:
    with extra_bits(working_bits() + _CANCELLATION_BITS):
        goal, weight = weighted_values(target, x)
        return goal - weight * core(r).values(x)


def _verdict(
    r: Rational, degrees: Degrees, x: Array, errors: Array, warnings: tuple[str, ...]
) -> Verdict:
    """De la Vallée Poussin's theorem, on the errors at the extrema x.

    If they alternate in sign at m + n + 2 − d points, where d is the defect of r, then no function
    of type (m, n) has an error below the least of those peaks.
    """
    if not all_finite(errors):
        return Verdict(r, x, errors, gmpy2.inf(), x[-1], mpfr(0), x[:0], warnings)
    ties = _TIE_ROUNDINGS * epsilon()
    with extra_bits(_GUARD_BITS):
        sizes, needed = np.abs(errors), alternations_needed(r, degrees)
        reference = alternating(errors, needed)
        upper, lower = max(sizes), min(sizes[reference]) if len(reference) == needed else mpfr(0)
    if lower > _NEARLY_LEVEL * upper:
        # Symmetry gives more peaks of full height than the theorem needs. All are listed.
        high = np.flatnonzero(sizes >= lower - _LISTED_GAPS * (upper - lower) - ties * upper)
        reference = high[alternating(errors[high])].tolist()
    at = max(x[sizes >= upper * (1 - ties)], key=lambda point: (gmpy2.is_finite(point), point))
    return Verdict(r, x, errors, upper, at, lower, x[reference], warnings)


def alternations_needed(r: Rational, degrees: Degrees) -> int:
    """m + n + 2 − d. The defect d is the least by which a degree of r falls short of the type."""
    (m, n), (p_degree, q_degree) = degrees, r.degrees
    return m + n + 2 - (min(m - p_degree, n - q_degree) if (core(r).p != 0).any() else n)
