"""AAA on a whole domain: it refines its samples until the error curve confirms the tolerance."""

from dataclasses import dataclass

import gmpy2
import numpy as np
from gmpy2 import mpfr

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import is_complex, largest
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import ConvergenceError, InputError
from hiprec_rational.limits import MAX_SAMPLES
from hiprec_rational.linalg.backends.interface import Backend
from hiprec_rational.methods.aaa.data import Data
from hiprec_rational.methods.aaa.goal import Goal, Record, goes_past_rounding, not_met
from hiprec_rational.methods.aaa.greedy import Approximant, greedy_steps
from hiprec_rational.methods.aaa.grid import Grid, Place
from hiprec_rational.problem.domain import Domain
from hiprec_rational.problem.function import Function
from hiprec_rational.problem.target import Target
from hiprec_rational.progress import stage
from hiprec_rational.rational.forms.barycentric import BarycentricCore
from hiprec_rational.rational.function import Rational, core

# Gaps between support points that have at most the first number of cells call for a refinement,
# if they are more than this share of all. It fills the gaps that have at most the second number.
_THIN, _AMPLE, _THIN_SHARE = 2, 8, 0.05
# A refinement cuts a cell into this many.
_PARTS = 3
# For Lawson's iteration, each gap between support points is cut into this many cells or more.
_DENSE = 24
# The grid resolves f this much better than the tolerance.
_GRID_MARGIN = 2.0**-6
# The samples must meet the tolerance with room for the error between them.
_SAMPLE_MARGIN = 0.8
# A refinement means a new factorisation, so the degree grows by this factor before the next.
_REFINEMENT_SPACING = 1.3
# A step that the error curve rejects is usually mended by the next few. This many are hopeless.
_MAX_REJECTIONS = 40
# A spurious pole adds about as much as the error. One inside a region that adds this many times
# as much on the boundary belongs to f.
_GENUINE_POLE = 1e5


@dataclass(frozen=True)
class Confirmed:
    """A step, with its error on the whole domain."""

    data: Data
    step: Approximant
    quotient: BarycentricCore
    rational: Rational
    curve: ErrorCurve
    error: mpfr


def first_grid(function: Function, domain: Domain, goal: Goal) -> Grid:
    """Samples that resolve f a little better than the goal asks."""
    # With only a degree to go by, expect the accuracy that a kink allows.
    expected = goal.tolerance or gmpy2.exp(-gmpy2.const_pi() * gmpy2.sqrt(goal.max_degree))
    return Grid.graded(function, domain, min(expected, mpfr(1)) * _GRID_MARGIN)


class Continuum:
    """A run of AAA that refines `grid` in place, and notes its steps in `record`."""

    def __init__(self, grid: Grid, goal: Goal, backend: Backend, record: Record) -> None:
        self._grid, self._goal, self._backend, self._record = grid, goal, backend, record
        self._seen: list[tuple[Data, Approximant]] = []

    def fit(self) -> Confirmed:
        """The first step that meets the tolerance on the domain, or else the best step."""
        grid, goal = self._grid, self._goal
        support: list[Place] = []
        rejections, next_refinement, blend = 0, 0.0, False
        while len(grid.places) <= MAX_SAMPLES and rejections < _MAX_REJECTIONS:
            data = grid.data(self._backend)
            blend = blend or not data.is_interval
            for step in greedy_steps(data, goal.max_degree, grid.rows_of(support), blend):
                self._note(data, step)
                more: list[Place] = []
                if step.degree >= next_refinement and self._is_undersampled(step):
                    break
                is_met = goal.is_met(step.error / _SAMPLE_MARGIN, data.scale)
                if is_met and self._may_lack_poles(step):
                    confirmed = self.confirm(data, step, step.quotient)
                    if goal.is_met(confirmed.error, data.scale):
                        return confirmed
                    rejections += 1
                    if more := self._around_faults(confirmed):
                        break
                if step.at_rounding:
                    goes_past_rounding(goal, data.scale, self._record)
                    return self._best(complain=False)
            else:
                break
            support, blend = grid.places_of(step.support), step.is_blended
            next_refinement = step.degree * _REFINEMENT_SPACING
            thin = (gap for gap in grid.gaps(step.support) if len(gap) <= _AMPLE)
            grid.add(more + grid.dividing((cell for gap in thin for cell in gap), _PARTS))
        return self._best(complain=True)

    @stage("checking the domain")
    def confirm(self, data: Data, step: Approximant, quotient: BarycentricCore) -> Confirmed:
        """Measure the error of the step's quotient, or of a refinement of it, on the domain."""
        r = data.rational(quotient)
        curve = ErrorCurve(r, Target(self._grid.function, self._grid.domain))
        error = abs(curve.maximum().error)
        if gmpy2.is_infinite(error) and self._grid.domain.has_inside:
            self._refuse_singularity_inside(data, step, r)
        return Confirmed(data, step, quotient, r, curve, error)

    def densify(self, quotient: BarycentricCore, cells: int = _DENSE) -> None:
        """Add samples enough to show the height of each peak of the error between the nodes."""
        grid, nodes = self._grid, set(quotient.nodes)
        rows = [row for row, x in enumerate(grid.table().x) if x in nodes]
        grid.add(p for gap in grid.gaps(rows, with_ends=True) for p in grid.filling(gap, cells))

    def _note(self, data: Data, step: Approximant) -> None:
        """A step on refined samples replaces the one of the same degree."""
        if self._seen and self._seen[-1][1].degree == step.degree:
            del self._seen[-1], self._record.steps[-1]
        self._seen.append((data, step))
        self._record.steps.append(step)

    def _is_undersampled(self, step: Approximant) -> bool:
        """Whether support points crowd the samples. A few thin gaps are left to the error curve."""
        gaps = self._grid.gaps(step.support)
        return sum(len(gap) <= _THIN for gap in gaps) > _THIN_SHARE * len(gaps)

    def _may_lack_poles(self, step: Approximant) -> bool:
        """False if neighbouring nodes of an interval have real weights of one sign: a pole."""
        weights, nodes = step.quotient.denominator, step.quotient.nodes
        if step.at_rounding or is_complex(weights) or is_complex(nodes):
            return True
        order = np.argsort(nodes)
        pieces = np.array([self._grid.nearest(z)[0] for z in nodes[order]])
        signs = weights[order] > 0
        return not ((signs[1:] == signs[:-1]) & (pieces[1:] == pieces[:-1])).any()

    def _around_faults(self, confirmed: Confirmed) -> list[Place]:
        """New places at the poles on the domain, or else at the peaks that are too high."""
        return [
            place
            for peak in confirmed.curve.extrema()
            if not self._goal.is_met(abs(peak.error) / _SAMPLE_MARGIN, confirmed.data.scale)
            for place in self._grid.around(peak.x, _PARTS)
        ]

    def _refuse_singularity_inside(self, data: Data, step: Approximant, r: Rational) -> None:
        domain, noise = self._grid.domain, max(step.error, data.rounding_level)
        for pole, residue in zip(core(r).poles(), core(r).residues, strict=True):
            effect = largest(np.atleast_1d(residue)) / largest(data.x - pole)
            if effect > _GENUINE_POLE * noise and domain.encloses(pole):
                raise InputError(
                    f"{self._grid.function.text} is not analytic inside {domain}: a fit on the "
                    f"boundary needs a pole at x = {show(pole)}. To fit on the boundary alone, "
                    "give it as a circle or as segments."
                )

    def _best(self, complain: bool) -> Confirmed:
        """The step with the least error on the domain, where the tolerance decides nothing."""
        best = None
        for data, step in sorted(self._seen, key=lambda seen: seen[1].error):
            if best is not None and step.error >= best.error:
                break
            if self._may_lack_poles(step):
                confirmed = self.confirm(data, step, step.quotient)
                if best is None or confirmed.error < best.error:
                    best = confirmed
        if best is None:
            raise ConvergenceError("Every step of AAA has a pole on the domain.")
        last, degree = self._seen[-1][1].degree, best.step.degree
        if complain and self._goal.tolerance is not None:
            relative = best.error / best.data.scale
            self._record.warnings.append(not_met(self._goal, last, degree, relative))
        elif degree < last:
            self._record.warnings.append(
                f"Degree {degree} is returned, since each step from there to degree {last} has a "
                "pole on the domain or a larger error."
            )
        return best
