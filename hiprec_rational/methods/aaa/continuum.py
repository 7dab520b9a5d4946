"""AAA on a whole interval: it refines its samples until the error curve confirms the tolerance."""

from dataclasses import dataclass, replace
from itertools import pairwise

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import Array, is_complex, vector
from hiprec_rational.errors import ConvergenceError
from hiprec_rational.limits import MAX_SAMPLES
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.methods.aaa.data import Data
from hiprec_rational.methods.aaa.goal import Goal, Record, goes_past_rounding, not_met
from hiprec_rational.methods.aaa.greedy import Approximant, greedy_steps
from hiprec_rational.methods.aaa.grid import Trace, graded_grid
from hiprec_rational.methods.ties import TIE
from hiprec_rational.problem.domain import Interval
from hiprec_rational.problem.samples import Table
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.barycentric import BarycentricCore
from hiprec_rational.rational.function import Rational

# Gaps between support points that have at most the first number of cells call for a refinement,
# if they are more than this share of all. It fills the gaps that have at most the second number.
_THIN, _AMPLE, _THIN_SHARE = 2, 8, 0.05
# For Lawson's iteration, each gap between support points is cut into this many cells or more.
_DENSE = 24
# The grid resolves f this much better than the tolerance.
_GRID_MARGIN = 2.0**-6
# The samples must meet the tolerance with room for the error between them.
_SAMPLE_MARGIN = 0.8
# A refinement means a new factorisation, so the degree grows by this factor before the next.
_REFINEMENT_SPACING = 1.3
_MAX_REJECTIONS = 40


@dataclass(frozen=True)
class Confirmed:
    """A step, with its error on the whole interval."""

    data: Data
    step: Approximant
    quotient: BarycentricCore
    rational: Rational
    curve: ErrorCurve
    error: mpfr


class Continuum:
    """The samples of a function that AAA has chosen so far."""

    def __init__(
        self, trace: Trace, interval: Interval, goal: Goal, backend: Backend, record: Record
    ) -> None:
        self._interval, self._goal, self._backend, self._record = interval, goal, backend, record
        self._trace = trace
        self._values: dict[mpfr, Array] = {}
        self._seen: list[tuple[Data, Approximant]] = []
        # With only a degree to go by, expect the accuracy that a kink allows.
        expected = goal.tolerance or gmpy2.exp(-gmpy2.const_pi() * gmpy2.sqrt(goal.max_degree))
        with stage("sampling"):
            self._add(graded_grid(self._trace, min(expected, mpfr(1)) * _GRID_MARGIN))

    def fit(self) -> Confirmed:
        support, rejections, next_refinement = None, 0, 0.0
        while len(self._t) <= MAX_SAMPLES and rejections < _MAX_REJECTIONS:
            start = None if support is None else list(np.searchsorted(self._t, support))
            for step in greedy_steps(self._data, self._goal.max_degree, start):
                self._note(step)
                more: list[mpfr] = []
                if step.degree >= next_refinement and _is_undersampled(step):
                    break
                if self._is_promising(step):
                    confirmed = self.confirm(self._data, step, step.quotient)
                    if self._goal.is_met(confirmed.error, self._data.scale):
                        return confirmed
                    rejections += 1
                    if more := self._around(self._trouble(confirmed.curve)):
                        break
                if step.at_rounding:
                    goes_past_rounding(self._goal, self._data.scale, self._record)
                    return self._best(complain=False)
            else:
                break
            support = self._t[step.support]
            next_refinement = step.degree * _REFINEMENT_SPACING
            self._add(more + self._gap_fillers(step))
        return self._best(complain=True)

    @stage("checking the interval")
    def confirm(self, data: Data, step: Approximant, quotient: BarycentricCore) -> Confirmed:
        r = data.rational(quotient)
        curve = ErrorCurve(r, Target(self._trace.function, self._interval))
        return Confirmed(data, step, quotient, r, curve, abs(curve.maximum().error))

    def dense_data(self, quotient: BarycentricCore) -> Data:
        """Samples enough for Lawson's iteration to see the height of each peak of the error."""
        x, t, more = self._data.x, self._t, []
        nodes = np.searchsorted(x, np.sort(quotient.nodes))
        for first, last in pairwise([0, *nodes, len(t) - 1]):
            for left, right in pairwise(t[first : last + 1]):
                pieces = int(_DENSE * (right - left) / (t[last] - t[first]) + 1 - TIE)
                more += [left + (right - left) * k / pieces for k in range(1, pieces)]
        self._add(more)
        return self._data

    def _add(self, parameters: Array | list[mpfr]) -> None:
        new = vector(t for t in set(parameters) if t not in self._values)
        new = new[np.array([gmpy2.is_finite(x) for x in self._trace.arc.points(new)], bool)]
        if new.size:
            self._values.update(zip(new, self._trace.values(new), strict=True))
        self._t = vector(sorted(self._values))
        y = np.array([self._values[t] for t in self._t])
        table = Table(self._trace.arc.points(self._t), y, None, ())
        self._data = replace(Data.of(table, self._backend), on_continuum=True)

    def _note(self, step: Approximant) -> None:
        """A step on refined samples replaces the one of the same degree."""
        if self._seen and self._seen[-1][1].degree == step.degree:
            del self._seen[-1], self._record.steps[-1]
        self._seen.append((self._data, step))
        self._record.steps.append(step)

    def _gap_fillers(self, step: Approximant) -> list[mpfr]:
        gaps = list(pairwise(sorted(step.support)))
        thin = [range(left, right) for left, right in gaps if right - left <= _AMPLE]
        return self._subdivided([i for gap in thin for i in gap])

    def _around(self, places: list[mpfr]) -> list[mpfr]:
        parameters = [self._trace.arc.parameter(x) for x in places if gmpy2.is_finite(x)]
        cells = np.searchsorted(self._t, vector(parameters)) - 1
        more = self._subdivided([i for i in cells if 0 <= i < len(self._t) - 1])
        # Beyond the last sample of an infinite interval there is no cell to subdivide.
        for end, last in zip(self._trace.arc.span, self._t[[0, -1]], strict=True):
            if end != last and any(abs(self._trace.arc.parameter(x)) > abs(last) for x in places):
                more += [end + (last - end) / 2**k for k in range(1, 9)]
        return [t for t in more if t not in self._values and t not in self._trace.arc.span]

    def _subdivided(self, cells: list[int]) -> list[mpfr]:
        t = self._t
        thirds = (t[i] + (t[i + 1] - t[i]) * k / 3 for i in cells for k in (1, 2))
        return [point for point in thirds if point not in self._values]

    def _is_promising(self, step: Approximant) -> bool:
        met = self._goal.is_met(step.error / _SAMPLE_MARGIN, self._data.scale)
        return met and (step.at_rounding or not _has_sign_change(step))

    def _trouble(self, curve: ErrorCurve) -> list[mpfr]:
        """The poles in the interval, or else the peaks of the error that are too high."""
        return [
            extremum.x
            for extremum in curve.extrema()
            if not self._goal.is_met(abs(extremum.error) / _SAMPLE_MARGIN, self._data.scale)
        ]

    def _best(self, complain: bool) -> Confirmed:
        """The step with the least error on the interval, where the tolerance decides nothing."""
        best = None
        for data, step in sorted(self._seen, key=lambda seen: seen[1].error):
            if best is not None and step.error >= best.error:
                break
            if step.degree == 0 or step.at_rounding or not _has_sign_change(step):
                confirmed = self.confirm(data, step, step.quotient)
                if best is None or confirmed.error < best.error:
                    best = confirmed
        if best is None:
            raise ConvergenceError("Every step of AAA has a pole in the interval.")
        last, degree = self._seen[-1][1].degree, best.step.degree
        if complain and self._goal.tolerance is not None:
            relative = best.error / best.data.scale
            self._record.warnings.append(not_met(self._goal, last, degree, relative))
        elif complain and degree < last:
            self._record.warnings.append(
                f"Degree {degree} is returned, since each step from there to degree {last} has a "
                "pole in the interval or a larger error."
            )
        return best


def _is_undersampled(step: Approximant) -> bool:
    """A few thin gaps are left for the error curve to judge."""
    gaps = np.diff(sorted(step.support))
    return bool(np.count_nonzero(gaps <= _THIN) > _THIN_SHARE * len(gaps))


def _has_sign_change(step: Approximant) -> bool:
    """Real weights of neighbouring nodes that share a sign have a pole between them."""
    weights = step.quotient.denominator
    if is_complex(weights):
        return False
    signs = weights[np.argsort(step.quotient.nodes)] > 0
    return bool((signs[1:] == signs[:-1]).any())
