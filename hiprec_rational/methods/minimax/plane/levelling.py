"""From samples to the whole domain: descend, add samples at the peaks between them, and repeat."""

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.methods.minimax.plane.bound import lower_bound, raised_bound
from hiprec_rational.methods.minimax.plane.charted import CHART_RANGE, Charted
from hiprec_rational.methods.minimax.plane.descent import descend
from hiprec_rational.methods.minimax.plane.sampling import missed_peaks
from hiprec_rational.progress import report, stage
from hiprec_rational.rational.function import Rational

# The relative distance between the bounds that is aimed at. Doubles in a chart allow little more.
GAP = 1e-10
# The gap from which a first descent starts.
WIDEST_GAP = 0.5
# A descent goes this far below the excess of the peaks that the samples had missed.
_AHEAD = 1e-3
# A refinement gains one or two digits, so this many are twice enough.
_MAX_REFINEMENTS = 14
# Bounds that are further apart than this are worth Lawson's steps on the lower one.
_OPEN_GAP = 1e-6


class Levelling:
    """The point `y` of a chart as it descends, and the best `lower` bound that it has met."""

    def __init__(self, charted: Charted, y: Array) -> None:
        self._charted, self._y = charted, y
        self.lower = mpfr(0)

    def rational(self) -> Rational:
        """The function that the descent has reached."""
        return self._charted.rational(self._y)

    @stage("levelling")
    def level(self, excess: float) -> mpfr:
        """The least error on samples that hold its peaks. It is now too high by `excess` of it."""
        grid = self._charted.grid
        for _ in range(_MAX_REFINEMENTS):
            report(f"{len(grid.places)} samples")
            rows, unit = self._charted.rows(), self._charted.chart.unit
            gap = max(_AHEAD * excess, GAP)
            solutions = descend(rows, self._y, min(excess, WIDEST_GAP), gap)
            self._y, weights = solutions[-1].y, solutions[-1].weights
            local, errors = rows.at(self._y), np.abs(rows.errors(self._y))
            bounds = (lower_bound(rows.at(each.y), each.weights) for each in solutions)
            self.lower = max(self.lower, unit * max(bounds))
            self._keep_in_range(np.abs(rows.b @ self._y))
            places, excess = missed_peaks(grid, errors[grid.rows], GAP)
            if not places and gap == GAP:
                break
            grid.add(places)
            excess = max(excess, gap)
        if self.lower < unit * errors.max() * (1 - _OPEN_GAP):
            self.lower = max(self.lower, unit * raised_bound(local, weights))
        return unit * errors.max()

    def _keep_in_range(self, heights: Array) -> None:
        """Make a new chart if the denominator has come to cancel in the old one."""
        if heights.max() > CHART_RANGE**2 * heights.min():
            old, r = self._charted, self.rational()
            self._charted = Charted.around(old.target, old.grid, r, old.chart.degrees)
            self._y = self._charted.coordinates(r)
