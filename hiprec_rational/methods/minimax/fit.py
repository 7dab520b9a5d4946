"""The result of `minimax`, and the check on the whole interval that every result passes through."""

from dataclasses import dataclass, field
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, vector
from hiprec_rational.arithmetic.precision import extra_bits
from hiprec_rational.data.function import Function
from hiprec_rational.error.extrema import ErrorCurve
from hiprec_rational.methods.fit import Fit
from hiprec_rational.methods.minimax.peaks import alternating
from hiprec_rational.methods.minimax.task import Task
from hiprec_rational.rational.function import Rational


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MinimaxFit(Fit):
    """A best approximation of the type `degrees`, which is the type that was asked for.

    The least possible error lies between `lower_bound` and `max_error`. Both include the weight.
    The error alternates in sign at `alternation_points`, and is at least `lower_bound` there.
    """

    degrees: tuple[int, int]
    lower_bound: Any
    alternation_points: list[Any]
    converged: bool
    _weight: Function | None = field(default=None, repr=False)
    _relative: bool = field(default=False, repr=False)

    def _details(self) -> dict[str, Any]:
        return {
            "degrees": self.degrees,
            "converged": self.converged,
            "lower_bound": self.lower_bound,
            "alternation_points": self.alternation_points,
        }

    def _summary(self) -> list[tuple[str, str]]:
        attained = self.rational.degrees
        kind = f"{self.degrees}" + ("" if attained == self.degrees else f", attained at {attained}")
        rows = [("type", kind)]
        if self._weight is not None:
            rows.append(("weight", self._weight.text))
        if self._relative:
            rows.append(("error", "relative"))
        rows.append(("lower bound", self._brief(self.lower_bound)))
        rows.append(("alternation points", str(len(self.alternation_points))))
        return super()._summary() + rows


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


def judge(task: Task, r: Rational, degrees: tuple[int, int]) -> Verdict:
    """Search the whole interval, knowing nothing of how r was found.

    If the error alternates in sign at m + n + 2 − d points, where d is the defect of r, then no
    function of type (m, n) has an error below the least of those peaks.
    """
    with extra_bits(8):
        curve = ErrorCurve(r, task.function, task.interval, task.weight, task.relative)
        extrema = curve.extrema()
        x, errors = vector(e.x for e in extrema), vector(e.error for e in extrema)
        sizes = np.abs(errors)
        upper = max(sizes)
        needed = sum(degrees) + 2 - _defect(r, degrees)
        reference = alternating(errors, needed)
        complete = len(reference) == needed and gmpy2.is_finite(upper)
        lower = min(sizes[reference]) if complete else mpfr(0)
    # Symmetry gives more peaks of full height than the theorem needs. All of them are listed.
    high = np.flatnonzero(sizes >= lower - 16 * (upper - lower) - upper * _ties())
    points = x[high[alternating(errors[high])]] if lower > 0.99 * upper else x[reference]
    tops = x[sizes >= upper * (1 - _ties())]
    at = max(tops, key=lambda point: (gmpy2.is_finite(point), point))
    return Verdict(r, x, upper, at, lower, points, curve.warnings)


def _ties() -> mpfr:
    return gmpy2.exp2(4 - gmpy2.get_context().precision)


def _defect(r: Rational, degrees: tuple[int, int]) -> int:
    (m, n), (p_degree, q_degree) = degrees, r.degrees
    return min(m - p_degree, n - q_degree) if (r._p != 0).any() else n
