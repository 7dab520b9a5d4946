"""The lowest type (n, n) whose best error is within a tolerance, found in a few trials."""

import math
from dataclasses import dataclass, field, replace

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import from_mpmath
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import ConvergenceError, InputError
from hiprec_rational.limits import MAX_ORDER
from hiprec_rational.methods.minimax.fit import MinimaxFit
from hiprec_rational.methods.minimax.plane.solver import PlaneSolver
from hiprec_rational.methods.minimax.solver import Solver
from hiprec_rational.problem.constants import Constant, evaluate_constant

# A trend is followed to at most about this multiple of the last degree.
_GROWTH = 3
# One trial in this many bisects, in case the errors fall in steps and mislead the secant.
_BISECTION_PERIOD = 3
# From this degree on, a trend that ends far past the limit is believed.
_TRUSTED_DEGREE = 64
# The best error may lie some way below the tolerance.
_SPARE_DIGITS = 15
# A type that does not converge may take a minute, so the search passes over only this many.
_MOST_UNDECIDED = 4


@dataclass
class LowestType:
    """The best error never rises with n, so each trial narrows a bracket around the answer.

    `excess` has, for each n tried, log2 of a lower bound on its error over the tolerance. For an n
    that is `undecided`, no fit was found within the tolerance, and none was ruled out.
    """

    solver: Solver | PlaneSolver
    tolerance: Constant
    excess: dict[int, float] = field(default_factory=dict)
    undecided: set[int] = field(default_factory=set)

    def digits_needed(self) -> int:
        """Enough digits to resolve an error of the tolerance, for a function of size 1."""
        with working(DOUBLE_BITS):
            tolerance = evaluate_constant(self.tolerance)
            if not tolerance:
                raise InputError("tol must be positive.")
            return _SPARE_DIGITS - int(gmpy2.log10(tolerance))

    def run(self, digits: int) -> MinimaxFit:
        """The fit at the working precision. A later run keeps the bracket."""
        tolerance = evaluate_constant(self.tolerance)
        for _ in range(2 * MAX_ORDER + 2):  # Each pass tries a new degree, or rules one out.
            n = self._next_degree()
            self.solver = self.solver.for_type((n, n))
            if n not in self.excess:
                self.excess[n] = _excess(self._rough_error(n, tolerance, digits), tolerance)
                continue
            fit = self.solver.run(digits)
            error = from_mpmath(fit.max_error)
            if error <= tolerance or not fit.converged:
                doubt = f"No fit of type {n - 1, n - 1} was found within tol, but one may exist."
                return replace(fit, warnings=fit.warnings + (doubt,) * (n - 1 in self.undecided))
            self.excess[n] = max(_excess(error, tolerance), math.ulp(1))
        raise self._out_of_reach()

    def _rough_error(self, n: int, tolerance: mpfr, digits: int) -> mpfr:
        """A type that fails to converge need not be the answer, so its least error stands in."""
        try:
            return self.solver.rough_error(digits)
        except ConvergenceError as failure:
            if failure.best is None or len(self.undecided) >= _MOST_UNDECIDED:
                raise
            if from_mpmath(failure.best.lower_bound) <= tolerance:
                self.undecided.add(n)
            return from_mpmath(failure.best.max_error)

    def _next_degree(self) -> int:
        """The degree to try, or the answer once the bracket has closed."""
        failing = sorted(n for n, excess in self.excess.items() if excess > 0)
        low = max(failing, default=-1)
        high = min((n for n in self.excess if n > low), default=None)
        if high is None:
            return self._extrapolated(failing)
        if high == low + 1:
            return high
        share = 0.5
        if low >= 0 and len(self.excess) % _BISECTION_PERIOD:
            secant = self.excess[low] / (self.excess[low] - self.excess[high])
            share = secant if 0 < secant <= 1 else share
        return min(max(math.ceil(low + share * (high - low)), low + 1), high - 1)

    def _extrapolated(self, failing: list[int]) -> int:
        """Where the line through the last two errors meets the tolerance, within limits."""
        if len(failing) < 2:
            return 2 * len(failing)
        older, last = failing[-2:]
        slope = (self.excess[older] - self.excess[last]) / (last - older)
        goal = last + self.excess[last] / slope if 0 < slope < math.inf else math.inf
        if last >= MAX_ORDER or (last >= _TRUSTED_DEGREE and 2 * MAX_ORDER < goal < math.inf):
            raise self._out_of_reach()
        return max(math.ceil(min(goal, _GROWTH * last + _GROWTH - 1, MAX_ORDER)), last + 1)

    def _out_of_reach(self) -> InputError:
        return InputError(
            f"An error of {show(evaluate_constant(self.tolerance))} needs a degree past the limit "
            f"of {MAX_ORDER}, to judge by the errors up to degree {max(self.excess)}."
        )


def _excess(error: mpfr, tolerance: mpfr) -> float:
    return float(gmpy2.log2(error / tolerance))
