"""Minimax on a complex domain: Newton's method from above, and Lawson's bound from below."""

import math
from dataclasses import dataclass, field, replace

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import largest
from hiprec_rational.arithmetic.convert import Scalar, from_mpmath, rounded, to_mpmath
from hiprec_rational.arithmetic.precision import (
    bits_for,
    digits_for,
    epsilon,
    working,
    working_bits,
)
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError, PrecisionError
from hiprec_rational.limits import MAX_DIGITS
from hiprec_rational.methods.aaa.grid import Grid
from hiprec_rational.methods.minimax.fit import MinimaxFit
from hiprec_rational.methods.minimax.plane.charted import (
    Charted,
    grid_points,
    made_real,
    sample_errors,
)
from hiprec_rational.methods.minimax.plane.levelling import GAP, WIDEST_GAP, Levelling
from hiprec_rational.methods.minimax.plane.sampling import refuse_zeros
from hiprec_rational.methods.minimax.plane.start import free_of_poles, least_squares, sampled_by_aaa
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.function import Rational, core, from_coefficients

# The first working precision, which suits errors down to 1e-18.
FIRST_DIGITS = 40
# The precision must have these digits beyond those of the error, to fill a chart's doubles.
_SPARE_DIGITS = 22
# An error that is still rounding at the first number of digits, plus the second for each
# coefficient, is taken to show a rational function.
_EXACT_DIGITS, _DIGITS_PER_COEFFICIENT = 200, 10
# A real start is preferred unless its error is this many times as large.
_REAL_START = 2
# A search of the domain seldom finds a peak that the samples missed, and hardly ever twice.
_MAX_SEARCHES = 4
# Such a peak is not worth a new descent if it adds less than this many of the gaps aimed at, or
# less than this share of the gap that is open in any case.
_SLACK_GAPS, _SLACK_SHARE = 10, 1e-3
# The cell that holds it is cut into this many.
_PARTS = 3
# The descent stalls at a gap in this range if the best approximation has a lower type.
_DEFECT_GAPS = 1e-8, 1e-3
# Bounds that share this many digits count as converged. A defect leaves them only about six.
_CONVERGED_DIGITS = 5


@dataclass(frozen=True)
class _Measured:
    """A function with its largest error on the whole domain."""

    rational: Rational
    curve: ErrorCurve
    error: mpfr
    at: Scalar


@dataclass(frozen=True)
class PlaneSolver:
    """Solves at a precision of its own choice. The result is rounded to `digits`, if given.

    The two bounds confirm each other, so a result needs no second run.
    """

    target: Target
    degrees: tuple[int, int]
    backend: str
    digits: int | None
    _fits: dict[tuple[int, int], MinimaxFit] = field(default_factory=dict)

    def for_type(self, degrees: tuple[int, int]) -> "PlaneSolver":
        """The solver for another type, which shares the fits found so far."""
        return replace(self, degrees=degrees)

    def rough_error(self, digits: int) -> mpfr:
        """An error that this type attains."""
        return from_mpmath(self.run(digits).max_error)

    def run(self, digits: int) -> MinimaxFit:
        """The best fit found. The working precision starts from `digits`, and rises as needed."""
        if self.backend != "fast":
            raise InputError("On a complex domain, minimax has only the fast back end.")
        inner = max(digits, FIRST_DIGITS)
        most = _EXACT_DIGITS + _DIGITS_PER_COEFFICIENT * sum(self.degrees)
        while self.degrees not in self._fits:  # The digits rise each time, up to the limit.
            try:
                with working(bits_for(inner)):
                    best, lower = _bracket(self.target, self.degrees, may_be_exact=inner >= most)
                    best = _without_defect(self.target, self.degrees, best, lower)
                    fit = _result(self.target, self.degrees, best, lower, self.digits or inner)
                self._fits[self.degrees] = fit
            except PrecisionError as error:
                inner = max(int(error.suggested_digits or 0), inner + inner // 4)
                if inner > MAX_DIGITS:
                    raise
        return self._fits[self.degrees]


def _bracket(
    target: Target, degrees: tuple[int, int], may_be_exact: bool
) -> tuple[_Measured, mpfr | None]:
    """The best function found, and a lower bound on the error of every function of its type.

    There is no bound if the error is rounding alone.
    """
    # AAA shows where samples are needed, and least squares turns its fit into one of this type.
    grid, guide = sampled_by_aaa(target, degrees)
    if target.relative:
        refuse_zeros(grid)
    if guide.degrees[0] <= degrees[0] and _is_exact(target, grid, guide, may_be_exact):
        return _measured(target, _real_if_as_good(target, grid, guide, _REAL_START)), None
    charted, fit = least_squares(target, grid, guide, degrees)
    start = free_of_poles(target, grid, fit, guide, degrees)
    start = _real_if_as_good(target, grid, start, _REAL_START)
    if _is_exact(target, grid, start, may_be_exact):
        return _measured(target, start), None
    if not charted.holds(start):
        charted = Charted.around(target, grid, start, degrees)

    # Level the error on the samples, until a search of the whole domain finds no higher peak.
    levelling = Levelling(charted, charted.coordinates(start))
    found, excess = [], WIDEST_GAP
    for _ in range(_MAX_SEARCHES):
        level = levelling.level(excess)
        r = _real_if_as_good(target, grid, levelling.rational(), 1 + GAP)
        found.append(_measured(target, r))
        excess = float(found[-1].error / level - 1)
        if excess <= max(_SLACK_GAPS * GAP, _SLACK_SHARE * (1 - levelling.lower / level)):
            break
        for peak in found[-1].curve.extrema():
            if abs(peak.error) > level:
                grid.add([grid.nearest(peak.x), *grid.around(peak.x, _PARTS)])
        excess = min(excess, WIDEST_GAP)
    if found[-1].error > largest(sample_errors(start, grid_points(target, grid))):
        found.append(_measured(target, start))
    return min(found, key=lambda each: each.error), levelling.lower


def _without_defect(
    target: Target, degrees: tuple[int, int], best: _Measured, lower: mpfr | None
) -> _Measured:
    """An equally good function of lower type, if the gap stalled as it does when there is one.

    The best approximation of an even function, for one, has even degrees. The spare pole and zero
    can then cancel anywhere, which makes Newton's matrix singular.
    """
    (m, n), (narrowest, widest) = degrees, _DEFECT_GAPS
    if lower and min(m, n) and narrowest < 1 - lower / best.error < widest:
        other, bound = _bracket(target, (m - 1, n - 1), may_be_exact=False)
        if other.error < best.error * (1 + _SLACK_GAPS * GAP):
            return _without_defect(target, (m - 1, n - 1), other, bound)
    return best


def _is_exact(target: Target, grid: Grid, r: Rational, may_be_exact: bool) -> bool:
    """Whether r's error is rounding. That calls for more digits, unless it `may_be_exact`."""
    points, digits = grid_points(target, grid), digits_for(working_bits())
    error, size = largest(sample_errors(r, points)), largest(points.w * points.f)
    if error > size * mpfr(10) ** (_SPARE_DIGITS - digits):
        return False
    if error > size * mpfr(10) ** (_SPARE_DIGITS // 2 - digits):
        needed = math.ceil(gmpy2.log10(size / error)) + _SPARE_DIGITS + _SPARE_DIGITS // 4
    elif may_be_exact:
        return True
    else:
        needed = 2 * digits
    raise PrecisionError(f"The error is near the rounding level of {digits} digits.", needed)


def _real_if_as_good(target: Target, grid: Grid, r: Rational, factor: float) -> Rational:
    """r with real coefficients, if the error grows by no more than `factor`, as under symmetry."""
    if core(r).is_real or not grid.domain.is_self_conjugate:
        return r
    real, points = made_real(r), grid_points(target, grid)
    error = max(largest(sample_errors(r, points)), epsilon() * largest(points.w * points.f))
    if largest(sample_errors(real, points)) <= factor * error:
        return r if grid.domain.poles_on(core(real).poles()) else real
    return r


@stage("error")
def _measured(target: Target, r: Rational) -> _Measured:
    curve = ErrorCurve(r, target)
    worst = curve.maximum()
    return _Measured(r, curve, abs(worst.error), worst.x)


def _result(
    target: Target, degrees: tuple[int, int], best: _Measured, lower: mpfr | None, digits: int
) -> MinimaxFit:
    warnings = [*best.curve.warnings, *(text for f in target.functions for text in f.warnings)]
    shared = 0 if best.error else digits
    if lower and lower < best.error < gmpy2.inf():
        shared = math.floor(float(-gmpy2.log10(1 - lower / best.error)))
    if lower is None and best.error:
        warnings.append(
            f"The error is rounding alone at {digits_for(working_bits())} digits, so the function "
            "is rational as far as that shows."
        )
    elif shared < _CONVERGED_DIGITS and lower is not None:
        low, high = (show(bound, shared + 3) for bound in (lower, best.error))
        warnings.append(
            f"The best error lies between {low} and {high}, so this fit is not shown to be the "
            "best. There may be a better local minimum, or the lower bound may fall short."
        )
    r = core(best.rational)
    with working(bits_for(digits)):
        with gmpy2.context(gmpy2.get_context(), round=gmpy2.RoundDown):
            lower = +(lower or mpfr(0))
        return MinimaxFit(
            method="minimax",
            backend="fast",
            digits=digits,
            rational=from_coefficients(r.p, r.q, digits),
            max_error=to_mpmath(rounded(best.error)),
            max_error_at=to_mpmath(rounded(best.at)),
            verified_digits=min(shared, digits),
            warnings=tuple(warnings),
            degrees=degrees,
            lower_bound=to_mpmath(lower),
            alternation_points=[],
            converged=shared >= _CONVERGED_DIGITS or not best.error,
            _target=target,
        )
